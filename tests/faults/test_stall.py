"""An agent that skips rounds with its memory intact."""

import numpy as np
import pytest

import hetnet
from tests.runs import course, local


class Counter(hetnet.Policy):
    """A station's price counts its updates, and each user tells of its own."""

    turns = hetnet.ToStation()

    def rank(self, users):
        users.memory("turns")[:] += 1
        users.send(self.turns, users.memory("turns"))
        return users.value

    def update(self, stations):
        stations.memory("turns")[:] += 1
        return stations.memory("turns")


class UsersTurns(Counter):
    def update(self, stations):
        return stations.links.max(stations.links.received(self.turns), 0)


def test_a_station_that_acts_every_third_round_keeps_its_memory_and_its_users():
    records = []
    fault = "stall:station=s0,every=3,from=4"
    local(fault, policy=Counter, policy__rounds=12, on_round=records.append)
    assert [record.price[0] for record in records] == [1, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6]
    assert records[-1].price[1] == 12
    assert min(record.load[0] for record in records) == 200
    assert records[3].messages < records[2].messages


def test_agents_skip_their_share_of_rounds_independently():
    turns = local("stall:probability=0.3", policy=Counter, policy__rounds=60).stations["price"]
    assert turns.mean() == pytest.approx(42, abs=2.5)
    assert len(set(turns)) > 4


def test_a_stalled_group_thinks_and_sends_nothing():
    fault = "stall:group=g0+g1+g2+g3,from=3,until=7"
    result = local(fault, policy=UsersTurns, policy__rounds=10)
    assert set(result.stations["price"]) == {5}
    assert len(set(result.rounds["served"])) == 1


@pytest.mark.parametrize("policy", ["paper", "market"])
@pytest.mark.parametrize(
    "fault", ["stall:every=7", "stall:probability=0.5", "stall:tier=macro,every=5"]
)
@pytest.mark.slow
def test_the_protocol_works_however_slow_the_agents_are(policy, fault):
    result = local(fault, policy=policy, policy__spare=False, qos__gamma=2, policy__max_rounds=45)
    assert result.served >= 190
    assert np.all(result.rounds["violations"] == 0)


def test_acting_in_every_round_is_no_fault():
    assert course(local("stall:every=1", "stall:probability=0")) == course(local())
    with pytest.raises(hetnet.InputError, match="not both"):
        local("stall:every=2,probability=0.5")
