"""Stations decide their own sleep, power and offsets, and send their users tables."""

import numpy as np
import pytest

import hetnet
from hetnet._scenario import load_scenario
from hetnet._studies.policy_check import BrokenRule, check_policy
from tests.policies.steering import Thrifty
from tests.runs import ROOT, course, local
from tests.simulation.stepping import MOVING, TWO_CELLS, played, same, simulation
from tests.simulation.test_actions import sinr_db, stations_of
from tests.time.timed import assert_sound, story


def deciding(decide, base=hetnet.A3):
    class Deciding(base):
        unused = hetnet.ToNeighbour()

        def update(self, stations):
            decide(stations)
            return super().update(stations)

    return Deciding


def states_of(policy, *faults, **changes):
    with simulation(*faults, policy=policy, **TWO_CELLS | changes) as stepped:
        states = [stepped.reset()]
        while states[-1].links and not states[-1].done:
            states.append(stepped.step())
    return states


@pytest.mark.parametrize("base", [hetnet.A3, hetnet.Market, hetnet.Paper, hetnet.Policy])
def test_a_decision_takes_effect_in_the_next_step(base):
    def decide(stations):
        stations.set_asleep((stations.station == 0) & (stations.time.step == 1))
        stations.set_power_dbm(np.where(stations.time.step == 3, [np.nan, 43], np.nan))

    states = states_of(deciding(decide, base))
    assert [state.stations["asleep"][0] for state in states] == [0, 0, 1, 0, 0, 0]
    assert stations_of(states[2]) == "bbb"
    assert states[2].users["sinr_db"][0] == pytest.approx(sinr_db(-84))
    assert states[2].users["best_station"].tolist() == ["b"] * 3
    assert [state.stations["power_dbm"][1] for state in states] == [40] * 4 + [43] * 2
    assert states[5].users["best_sinr_db"][2] == pytest.approx(sinr_db(-77, -84))


@pytest.mark.parametrize("problem", ["rate", "outage"])
def test_a_sleeping_station_hears_who_could_use_it_and_its_neighbours(problem):
    seen = {}

    class Listening(hetnet.Policy):
        load = hetnet.ToNeighbour()

        def rank(self, users):
            seen["users"] = users.asleep, users.audible, users.sinr_db
            return super().rank(users)

        def update(self, stations):
            stations.set_asleep(stations.station == 0)
            stations.send(self.load, stations.load)
            heard = stations.neighbours.received(self.load)
            seen["stations"] = stations.asleep, stations.budget, stations.links.user, heard
            return stations.price

    settings = TWO_CELLS["settings"] | {"qos.problem": problem}
    last = states_of(Listening, settings=settings)[-1]
    asleep, audible, measured_db = seen["users"]
    assert asleep.tolist() == (~audible).tolist() == [True, False] * 3
    assert measured_db[:2] == pytest.approx([sinr_db(-80, -84), sinr_db(-84)])
    assert [column.tolist() for column in seen["stations"]] == [
        [True, False],
        [40, 40],
        [0, 1, 2, 0, 1, 2],
        [last.stations["load"][1], 0],
    ]


def test_the_caller_overrides_a_station_until_it_takes_its_action_back():
    with simulation(policy=deciding(lambda it: it.set_asleep([1, 0])), **TWO_CELLS) as stepped:
        stepped.reset()
        told = [{"a": False}, {}, {"a": None}]
        assert [stepped.step(asleep=it).stations["asleep"][0] for it in told] == [0, 0, 1]


def test_a_crash_forgets_what_a_station_had_set_and_a_stalled_one_sets_nothing():
    def decide(stations):
        if stations.time.step == 0:
            stations.set_power_dbm(30)
            stations.set_offset_db([0, 9])

    states = states_of(deciding(decide), "crash:station=b,at=2s", "stall:station=a,until=0s")
    powers = [state.stations["power_dbm"].tolist() for state in states]
    assert powers == [[40, 40], [40, 30]] + [[40, 40]] * 4
    luring = deciding(lambda it: it.set_offset_db([0, 9] if it.time.step == 0 else np.nan))
    states = states_of(luring, "crash:station=b,at=2s")
    assert [stations_of(states[step]) for step in (1, 5)] == ["bbb", "aab"]


def test_offsets_reach_users_by_messages():
    def decide(stations):
        stations.neighbours.set_offset_db(np.where(stations.neighbours.station == 0, 8, np.nan))
        assert stations.neighbours.offset_db.tolist() == [8 * (stations.round > 1), 0]

    assert stations_of(states_of(deciding(decide))[1]) == "bbb"
    lost = states_of(deciding(decide), "loss:probability=1,message=offsets,until=2s")
    assert [stations_of(state) for state in lost[2:5]] == ["aab", "aab", "bbb"]


def test_a_user_reads_the_table_of_the_station_that_serves_it():
    seen = {}

    class Telling(hetnet.A3):
        hint = hetnet.ToUser(per_neighbour=True)

        def rank(self, users):
            seen[users.round] = users.received(self.hint, -1), users.age(self.hint)
            return super().rank(users)

        def update(self, stations):
            if stations.round == 2:
                neighbours = stations.neighbours
                neighbours.send(self.hint, 10 * neighbours.station + neighbours.neighbour)
            return stations.price

    rx_dbm = [[-80, -84, -85], [-84, -80, -85], [-84, -85, -80]]
    states_of(Telling, stations={"station": ["a", "b", "c"]}, rx_dbm=rx_dbm)
    assert seen[2][0].tolist() == [-1] * 9
    assert seen[7][0].tolist() == [-1, 1, 2, 10, -1, 12, 20, 21, -1]
    assert seen[7][1][:3].tolist() == [np.inf, 5, 5]


@pytest.mark.parametrize("base", [hetnet.Policy, hetnet.Market])
@pytest.mark.slow
def test_a_snapshot_does_not_end_before_its_radios_have_followed(base):
    policy = deciding(lambda stations: stations.set_asleep(stations.station == 0), base)
    rounds, spare = [], {"policy__spare": False}
    result = local(policy=policy, on_round=rounds.append, **spare)
    assert [record.asleep[0] for record in rounds[:4]] == [False, False, True, True]
    assert result.summary["violations"] == result.stations["users"][0] == 0
    assert result.bound >= local("radio-off:station=s0", policy="milp", **spare).objective
    assert course(local(policy=policy, runtime__actors=16, **spare)) == course(result)
    assert "s0" not in result.links()["station"]


@pytest.mark.parametrize(
    "faults", [(), ("loss:probability=0.2", "reorder:probability=0.3", "stall:probability=0.1")]
)
@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_deployment(faults):
    one, four = (
        played(simulation(*faults, policy=Thrifty, settings=MOVING | {"runtime.actors": actors}))
        for actors in (1, 4)
    )
    assert_sound(one)
    assert len(set(one.steps["stations_asleep"][1:])) > 1
    assert story(one) == story(four)
    same(one.stations, four.stations)


def checked(policy):
    name = hetnet._catalogue.name_of(policy)
    settings = {"policy.name": name, "policy.spare": False, "network.users": 60}
    return list(check_policy(load_scenario(None, settings)))


@pytest.mark.slow
def test_check_policy_passes_a_policy_that_steers_by_the_rules():
    assert any("moving users" in trial for trial in checked(Thrifty))


@pytest.mark.parametrize(
    ("control", "decide"),
    [
        ("set_asleep", lambda it: it.set_asleep(it.load < it.load.mean() - 5)),
        ("set_power_dbm", lambda it: it.set_power_dbm(30 + len(it.station) / 1e6)),
        ("set_offset_db", lambda it: it.neighbours.set_offset_db(it.load.max() / 1e6)),
    ],
)
def test_check_policy_names_a_control_that_is_not_local(control, decide):
    with pytest.raises(BrokenRule, match=rf"{control}\(\) in round") as broken:
        checked(deciding(decide, hetnet.Policy))
    assert broken.value.rule == "local"


def test_a_control_out_of_range_or_without_a_radio_is_an_error():
    with pytest.raises(hetnet.RunError, match=r"round 1.*power_dbm is 400 at station s0"):
        local(policy=deciding(lambda stations: stations.set_power_dbm(400)))
    with pytest.raises(hetnet.RunError, match="GAP file has no radio"):
        policy = deciding(lambda stations: stations.set_offset_db(1), hetnet.Policy)
        local(policy=policy, input__gap=ROOT / "examples/data/assignment.gap")


@pytest.mark.parametrize(
    ("method", "answer", "words"),
    [
        (
            "share_blocks",
            lambda view: view.blocks_needed - (view.station == 1),
            r"In round 1 .* fewer blocks than it needs to user z at station b: 1, where it needs 2",
        ),
        ("share_blocks", lambda view: 30, "more than a budget at station a: 60 blocks of its 40"),
        ("rank", lambda view: view.value / (view.user != 2) * 0, "NaN for user z at station a"),
        ("rank", lambda view: view.value[:2], r"round 1 it gave an array of shape \(2,\) for 6"),
        ("update", lambda view: [0, np.nan], "In round 1 it gave NaN for station b"),
        ("update", lambda view: None, "it gave None for station a"),
    ],
)
def test_a_bad_answer_is_named_by_station_user_round_and_numbers(method, answer, words):
    def rank(self, users):
        return users.rx_dbm

    policy = type("Bad", (hetnet.Policy,), {"rank": rank, method: lambda self, it: answer(it)})
    arrays = {"stations": TWO_CELLS["stations"], "rx_dbm": TWO_CELLS["rx_dbm"]}
    with pytest.raises(hetnet.RunError, match=words):
        hetnet.run(policy=policy, users={"user": ["x", "y", "z"]}, backend="local", **arrays)
