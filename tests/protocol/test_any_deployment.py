"""The answer depends on neither the number of hosts nor the order in which mail arrives."""

import random

import numpy as np
import pytest

from hetnet._agents.hosting.pacing import Packet
from hetnet._agents.hosting.router import Router
from hetnet._coordinator.placement import place
from hetnet._network import network_of
from hetnet._scenario import load_scenario
from hetnet._simulator import execute
from hetnet._studies.schedules import random_schedule
from tests.runs import ROOT, course, local

PLUG_IN = f"{ROOT}/examples/headroom_policy.py:Headroom"


@pytest.fixture
def unruly_mail(monkeypatch):
    """Mail goes through msgpack, and arrives in any order."""
    receive, draw = Router.receive, random.Random(0)

    def shuffled(post, arrived, world):
        copies = Packet.unpacked(Packet({0: arrived}).packed()).mail[0]
        return receive(post, draw.sample(copies, len(copies)), world)

    monkeypatch.setattr(Router, "receive", shuffled)


@pytest.mark.parametrize("policy", ["paper", "market", PLUG_IN], ids=["paper", "market", "plug-in"])
@pytest.mark.parametrize(("problem", "spare"), [("rate", True), ("outage", False)])
def test_any_number_of_hosts_takes_the_same_course(unruly_mail, policy, problem, spare):
    settings = {"qos__problem": problem, "policy__spare": spare, "policy__max_rounds": 18}
    one, three, all_ = (local(policy=policy, runtime__actors=n, **settings) for n in (1, 3, 16))
    assert course(one) == course(three) == course(all_)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_faults_strike_the_same_messages_on_any_deployment(unruly_mail, seed):
    network = network_of(load_scenario(None, {"seed": seed}))
    faults = [fault.spec for fault in random_schedule(seed, network, real_faults=False)]
    faults += ["loss:probability=0.1", "reorder:probability=0.2", "duplicate:probability=0.2,by=1"]
    policy = ("market", "paper")[seed % 2]
    settings = {"fault": faults, "policy.name": policy, "seed": seed, "policy.max_rounds": 42}
    settings["runtime.backend"] = "local"
    one, five = (
        execute(load_scenario(None, settings | {"runtime.actors": n}), weigh_faults="no")
        for n in (1, 5)
    )
    assert one.summary["lost"] > 0
    assert course(one) == course(five)


def test_each_station_has_its_own_actor_up_to_32_and_regions_follow_geography_beyond():
    small = place(network_of(load_scenario(None, {"network.macros": 2})), None, cores=2)
    assert small.host_of_station.tolist() == list(range(32))
    assert min(small.host_of_group) == 32

    network = network_of(load_scenario(None, {"network.macros": 36}))
    large = place(network, None, cores=4)
    assert np.bincount(large.host_of_station).tolist() == [144] * 4
    links = network.population(np.arange(len(network.group_sizes))).measure()
    user_host = np.repeat(large.host_of_group, network.group_sizes)
    inside = np.repeat(user_host, np.diff(links.start)) == large.host_of_station[links.station]
    assert inside.mean() > 0.8
    assert len(place(network, 576, cores=4).station_hosts) == 576


@pytest.mark.slow
def test_late_totals_from_a_group_that_has_lost_its_links_count_nowhere():
    faults = (
        "crash:station=s1,from=4,until=9",
        "stall:probability=0.2",
        "delay:probability=0.3,by=2",
    )
    faults += "leave:group=g0,from=6,until=11", "radio-off:tier=femto,from=14,until=18"
    settings = {"seed": 3, "policy.spare": False, "policy.max_rounds": 28, "network.users": 150}
    one, all_ = (
        execute(
            load_scenario(
                {"fault": faults}, settings | {"runtime": {"backend": "local", "actors": n}}
            ),
            weigh_faults="no",
        )
        for n in (1, 16)
    )
    assert course(one) == course(all_)
