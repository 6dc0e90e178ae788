"""What each action does, in the step that it is given to, and what a bad one does not."""

import numpy as np
import pandas
import pytest

import hetnet
from tests.runs import NOISE_MW, ROOT
from tests.simulation.stepping import (
    CALLS,
    MOVING,
    TWO_CELLS,
    everything,
    played,
    same,
    simulation,
)
from tests.time.timed import assert_sound, events, story

EVERY_KIND = ["a3", "market", "paper", "max-sinr", "log-utility", "lp", "lp-rounding", "milp"]


def two_cells(policy, *faults, **changes):
    stepped = simulation(*faults, policy=policy, **TWO_CELLS | changes)
    assert stepped.reset().users["station"].all()
    return stepped


def stations_of(state):
    return "".join(station or "-" for station in state.users["station"])


def sinr_db(own_dbm, *others_dbm):
    return own_dbm - 10 * np.log10(NOISE_MW + sum(10 ** (it / 10) for it in others_dbm))


@pytest.mark.parametrize("policy", EVERY_KIND)
def test_a_sleeping_station_neither_serves_nor_interferes(policy):
    stepped = two_cells(policy)
    for state in (stepped.step(asleep={"a": True}), stepped.step()):
        assert stations_of(state) == "bbb"
        assert state.users["sinr_db"] == pytest.approx([sinr_db(it) for it in (-84, -84, -80)])
        assert state.stations["asleep"].tolist() == [True, False]
        assert state.totals["stations_asleep"] == 1
        assert "a" not in state.links["station"]
    assert stepped.step(asleep={"a": False}).users["best_sinr_db"] == pytest.approx(
        sinr_db(-80, -84)
    )


@pytest.mark.parametrize("policy", ["a3", "market", "max-sinr"])
@pytest.mark.slow
def test_sleep_is_a_radio_off_that_the_caller_times(policy):
    def sleep(state):
        return {"asleep": {"s0": 1 <= state.time_s < 5}}

    asleep = played(simulation(policy=policy), sleep)
    off = played(simulation("radio-off:station=s0,from=2s,until=5s", policy=policy))
    assert events(asleep) == events(off)
    same(asleep.rounds, off.rounds)


def test_a_station_is_asked_at_once_when_it_wakes_but_a_crashed_one_is_given_up():
    settings = TWO_CELLS["settings"] | {"time.duration_s": 20, "time.rounds_per_step": 1}
    stepped = two_cells("paper", "crash:station=b,from=8s", settings=settings)
    for _ in range(6):
        stepped.step(asleep={"a": True})
    assert stations_of(stepped.step(asleep={"a": False}, station={"u0": "a"}))[0] == "a"
    states = [stepped.step(power_dbm={"a": 40 + k / 10}) for k in range(6)]
    assert stations_of(states[-1]) == "aaa"


@pytest.mark.parametrize("policy", EVERY_KIND)
def test_power_changes_everyones_levels(policy):
    stepped = two_cells(policy)
    state = stepped.step(power_dbm={"a": 37})
    links = dict(
        zip(state.links["user"] + state.links["station"], state.links["sinr_db"], strict=True)
    )
    assert links["u0a"] == pytest.approx(sinr_db(-83, -84))
    assert links["u2b"] == pytest.approx(sinr_db(-80, -87))
    assert stepped.step().stations["power_dbm"].tolist() == [37, 40]
    assert stepped.step(power_dbm={"a": None}).stations["power_dbm"].tolist() == [40, 40]


@pytest.mark.parametrize("preset", ["paper", "lte"])
def test_a_power_that_is_set_is_one_that_the_scenario_could_have_had(preset):
    settings = MOVING | {"radio.preset": preset}
    steered = simulation(settings=settings)
    macros = (stations := steered.reset().stations)["station"][stations["tier"] == "macro"]
    planned = simulation(settings=settings | {"tiers.macro.power_dbm": 33})
    planned.reset()
    ours, theirs = steered.step(power_dbm=dict.fromkeys(macros, 33)), planned.step()
    assert ours.links["sinr_db"] == pytest.approx(theirs.links["sinr_db"], abs=1e-9)
    assert ours.users["coupling_gain_db"] == pytest.approx(theirs.users["coupling_gain_db"])


def test_a_power_that_was_only_assumed_gets_a_note():
    def notes(stations):
        stepped = two_cells("a3", stations=stations)
        stepped.step(power_dbm={"a": 30})
        return " ".join(stepped.result().summary["notes"])

    assert "station a are taken to have been measured" in notes({"station": ["a", "b"]})
    assert "taken to have been" not in notes(TWO_CELLS["stations"])


@pytest.mark.parametrize("policy", EVERY_KIND)
def test_a_user_asks_the_station_that_it_is_given_until_it_is_given_back(policy):
    stepped = two_cells(policy)
    for state in (stepped.step(station={"u0": "b", "u1": "a", "u2": "a"}), stepped.step()):
        assert stations_of(state) == "baa"
    state = stepped.step(asleep={"b": True})
    assert (stations_of(state), state.users["reason"][0]) == ("-aa", "stations down")
    assert stations_of(stepped.step(station={"u0": None})) == "aaa"


@pytest.mark.parametrize("policy", ["a3", "market", "paper", "milp"])
def test_a_user_who_is_refused_or_has_no_link_there_has_no_service(policy):
    stations = {"station": ["a", "b", "far"], "blocks": [40, 8, 40]}
    rx_dbm = [[-80, -84, -130], [-80, -84, -130], [-80, -90, -130]]
    stepped = two_cells(policy, stations=stations, rx_dbm=rx_dbm)
    state = stepped.step(station={"u0": "b", "u1": "b", "u2": "far"})
    assert sorted(stations_of(state)) == ["-", "-", "b"]
    assert sorted(state.users["reason"]) == ["", "no room", "no usable link"]
    assert state.totals["violations"] == 0


def test_users_can_swap_full_stations_in_one_round():
    stations = {"station": ["a", "b"], "blocks": [7, 7]}
    settings = TWO_CELLS["settings"] | {"time.rounds_per_step": 1, "network.group_size": 1}
    stepped = two_cells("a3", stations=stations, rx_dbm=[[-80, -84], [-84, -80]], settings=settings)
    assert stations_of(stepped.step(station={"u0": "b", "u1": "a"})) == "ba"


def test_the_bound_is_still_that_of_the_best_association_when_users_are_given_stations():
    stepped, free = two_cells("market"), two_cells("milp")
    totals = stepped.step(station={"u0": "b", "u1": "b", "u2": "a"}).totals
    assert totals["bound"] >= free.step().totals["objective"] > totals["objective"]


@pytest.mark.parametrize("policy", ["a3", "max-sinr"])
def test_offsets_are_added_by_a_stations_users_or_by_all(policy):
    stepped = two_cells(policy)
    assert stations_of(stepped.step(offset_db={("a", "b"): 3})) == "aab"
    assert stations_of(stepped.step(offset_db={("b", "a"): 8, ("a", "b"): 0})) == "aaa"
    assert stations_of(stepped.step(offset_db={("b", "a"): None, "b": 8})) == "bbb"
    assert stations_of(stepped.step()) == "bbb"  # it also counts while that cell serves
    assert stations_of(stepped.step(offset_db={"b": 4, ("b", "a"): 12})) == "aaa"
    assert not any("offsets" in note for note in stepped.result().summary["notes"])


def test_an_offset_for_all_users_is_one_of_a3s_own(tmp_path):
    (tmp_path / "at_once.csv").write_text(
        "time_s,action,user,station,neighbour,value\n0,offset_db,,,s0,-7\n"
    )
    own = {"policy.options.cell_offset_db.s0": -3}
    steered = played(
        simulation(settings=MOVING | own | {"input.actions": tmp_path / "at_once.csv"})
    )
    summed = played(simulation(settings=MOVING | {"policy.options.cell_offset_db.s0": -10}))
    assert events(steered) == events(summed) != events(played(simulation(settings=MOVING | own)))


def test_offsets_that_the_policy_does_not_read_get_a_note():
    stepped = two_cells("market")
    stepped.step(offset_db={"b": 20})
    assert "The offsets had no effect: market" in " ".join(stepped.result().summary["notes"])


@pytest.mark.parametrize("settings", [MOVING, CALLS], ids=["moving", "calls"])
def test_arrays_do_what_dicts_do(settings):
    def as_arrays(state):
        draw, count = np.random.default_rng(int(state.time_s)), len(state.stations["station"])
        pairs = draw.uniform(-6, 6, (count, count)) * ~np.eye(count, dtype=bool)
        return {
            "station": draw.integers(-1, 2, len(state.users["user"])),
            "asleep": draw.random(count) < 0.3,
            "power_dbm": state.stations["power_dbm"] - draw.integers(0, 3, count),
            "offset_db": pairs if state.time_s % 2 else pairs[0],
        }

    def as_dicts(state):
        given, names = as_arrays(state), [*state.stations["station"], None]
        by_name = {key: dict(zip(names, array, strict=False)) for key, array in given.items()}
        asked = [names[row] for row in given["station"]]
        by_name["station"] = dict(zip(state.users["user"], asked, strict=True))
        if given["offset_db"].ndim == 2:
            pairs = np.ndenumerate(given["offset_db"])
            by_name["offset_db"] = {(names[i], names[j]): db for (i, j), db in pairs if i != j}
        return by_name | {"asleep": pandas.Series(by_name["asleep"]).iloc[::-1]}

    def with_names(state):
        return as_arrays(state) | {"station": list(as_dicts(state)["station"].values())}

    with simulation(settings=settings) as stepped:
        arrays, dicts, names = (played(stepped, it) for it in (as_arrays, as_dicts, with_names))
    assert story(arrays) == story(dicts) == story(names)
    same(arrays.actions, dicts.actions)


@pytest.mark.parametrize(
    "faults",
    [(), ("loss:probability=0.2", "delay:probability=0.3,by=7", "crash:station=s1,at=3s")],
    ids=["calm", "storm"],
)
@pytest.mark.parametrize("settings", [MOVING, CALLS], ids=["moving", "calls"])
@pytest.mark.parametrize("policy", ["a3", "market", f"{ROOT}/examples/policies/admm.py:Admm"])
@pytest.mark.slow
def test_no_action_breaks_an_invariant_or_depends_on_the_deployment(policy, settings, faults):
    pinned = {}

    def checked(state):
        stations = dict(zip(state.users["user"], state.users["station"], strict=True))
        assert all(stations.get(user, "") in (to, "") for user, to in pinned.items() if to)
        assert not state.stations["users"][state.stations["asleep"]].any()
        pinned.update((actions := everything(state))["station"])
        return actions

    one = played(simulation(*faults, policy=policy, settings=settings), checked)
    three = simulation(*faults, policy=policy, settings=settings | {"runtime.actors": 3})
    assert_sound(one)
    assert story(played(three, everything)) == story(one)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"asleep": {"c": True}}, "asleep: there is no station 'c'"),
        ({"asleep": {"a": "no"}}, "'a' is given 'no', which is not true or false"),
        ({"asleep": {"a": 2}}, "not true or false"),
        ({"asleep": {"a": np.nan}}, "not true or false"),
        ({"asleep": [True]}, r"shape \(2,\), not shape \(1,\)"),
        ({"asleep": True}, "an entry for each station"),
        ({"asleep": {"a"}}, "give a dict by name"),
        ({"asleep": ["a", "b"]}, "each entry must be true or false"),
        ({"station": {"u9": "a"}}, "station: there is no user 'u9'"),
        ({"station": {"u0": "A"}}, "Did you mean 'a'"),
        ({"station": {"u0": np.nan}}, "there is no station nan"),
        ({"station": {"u0": ["a"]}}, "there is no station"),
        ({"station": {"u0": np.array(["a", "b"])}}, "there is no station"),
        ({"station": [0, 1]}, "an entry for each user"),
        ({"station": [0, 1, 2]}, "'u2' is given 2"),
        ({"station": [0, 0.5, 1]}, "'u1' is given 0.5"),
        ({"station": [0, np.nan, 1]}, "'u1' is given nan"),
        ({"station": [True, False, True]}, "give stations' names"),
        ({"power_dbm": {"a": np.nan}}, "'a' is given nan, which is not a number from -100 to 150"),
        ({"power_dbm": {"a": np.inf}}, "is given inf"),
        ({"power_dbm": {"a": 10**400}}, "not a number from"),
        ({"power_dbm": {"a": "30"}}, "not a number"),
        ({"power_dbm": {"a": True}}, "not a number"),
        ({"power_dbm": [30, np.nan]}, "'b' is given nan"),
        ({"power_dbm": [[30], [30, 30]]}, "differ in length"),
        ({"offset_db": {("a", "a"): 1}}, "not a station and another"),
        ({"offset_db": {("a", "b", "a"): 1}}, "not a station and another"),
        ({"offset_db": {("a", "c"): 1}}, "there is no station 'c'"),
        ({"offset_db": [[1, 1], [1, 0]]}, "diagonal"),
        ({"offset_db": {"a": 1000}}, "from -100 to 100"),
    ],
    ids=lambda it: str(it)[:40],
)
def test_a_bad_action_changes_nothing(bad, words):
    good = {"station": {"u1": "b"}, "asleep": {"a": True}, "power_dbm": {"b": 0}}
    stepped = two_cells("a3")
    with pytest.raises(hetnet.InputError, match=words):
        stepped.step(**good | bad)
    state = stepped.step()
    assert (state.time_s, stations_of(state), stepped.result().actions) == (1, "aab", {})


def test_a_call_can_be_named_once_it_has_arrived():
    with simulation(settings=CALLS) as stepped:
        stepped.reset()
        calls = stepped.step().users["user"]
        with pytest.raises(hetnet.InputError, match=f"no call 'c{len(calls)}' has arrived"):
            stepped.step(station={f"c{len(calls)}": "s0"})
        state = stepped.step(station=dict.fromkeys(calls, "s0"))
    assert set(state.users["station"][np.isin(state.users["user"], calls)]) <= {"s0", ""}
