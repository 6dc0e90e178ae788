"""A run over time as a whole: its clock, its files, its faults, and what policies see of it."""

import csv
import gc
import json
import tracemalloc

import numpy as np
import pytest

import hetnet
from hetnet._scenario import load_scenario
from hetnet._simulator import execute
from tests.runs import ROOT, command, local
from tests.time.timed import assert_sound, associations, events, timed


@pytest.mark.parametrize(
    ("duration", "step_s", "times"),
    [(3, 1, [0, 1, 2]), (2.5, 1, [0, 1, 2]), (0.4, 0.1, [0, 0.1, 0.2, 0.3]), (0.5, 2, [0])],
)
def test_steps_lie_below_the_duration(duration, step_s, times):
    result = timed(
        duration=duration, time__step_s=step_s, time__rounds_per_step=2, network__users=9
    )
    assert result.steps["time_s"].tolist() == times
    assert result.rounds["time_s"].tolist() == [0] * 28 + np.repeat(times, 2).tolist()


@pytest.mark.slow
def test_the_command_writes_steps_events_and_their_summary(tmp_path):
    done = command(
        "run",
        "--backend=local",
        "--duration=10",
        "--speed=60km/h",
        "--no-spare",
        f"--out={tmp_path}",
    )
    assert done.returncode == 0, done.stderr
    assert "of the users present over 10 s" in done.stdout
    with (tmp_path / "events.csv").open() as file:
        assert next(csv.reader(file)) == ["time_s", "user", "event", "from", "to", "cause"]
    result, time = (
        hetnet.load(tmp_path),
        json.loads((tmp_path / "summary.json").read_text())["time"],
    )
    assert list(result.steps)[:6] == [
        "time_s",
        "present",
        "served",
        "objective",
        "bound",
        "handovers",
    ]
    assert_sound(result)
    user_minutes = 200 * 10 / 60
    assert time["served_share"] == sum(map(len, associations(result))) / 2000
    assert time["handovers_per_user_min"] == pytest.approx(
        len(events(result, "handover")) / user_minutes
    )
    assert time["drops_per_user_min"] == pytest.approx(len(events(result, "drop")) / user_minutes)
    assert time["blocking"] == len(events(result, "block")) / 200
    assert result.summary["handovers"] == time["handovers"] > 0
    local(out=tmp_path / "snapshot")
    assert not hetnet.load(tmp_path / "snapshot").steps
    hetnet.run(backend="local", out=tmp_path, force=True)
    assert not (tmp_path / "events.csv").exists()


def test_a_users_own_events_file_is_in_the_way_of_a_run_over_time_alone(tmp_path):
    (tmp_path / "events.csv").write_text("mine")
    with pytest.raises(hetnet.InputError, match=r"events\.csv that is not from a run"):
        timed(out=tmp_path, force=True)
    local(out=tmp_path)
    assert (tmp_path / "events.csv").read_text() == "mine"


@pytest.mark.parametrize("spare", [False, True])
def test_each_steps_bound_holds_for_that_steps_optimum(spare):
    market, lp = (
        timed(policy=name, duration=5, policy__spare=spare).steps for name in ("market", "lp")
    )
    assert (market["objective"] <= lp["objective"]).all()
    assert (lp["objective"] <= market["bound"]).all()
    assert (market["bound"] < 1.05 * lp["objective"]).all()
    assert (market["objective"] > 0.92 * lp["objective"]).all()


def test_market_serves_users_first_and_a_higher_cost_buys_fewer_handovers():
    results = [timed(duration=15, policy__handover_cost=cost) for cost in (0, 0.3, 30)]
    counts = [result.summary["handovers"] for result in results]
    assert counts[0] > 1.2 * counts[1] > 1.2**2 * counts[2]
    assert "priced out" not in results[1].summary["blocked_by_reason"]
    assert results[1].steps["served"][0] > local().served


@pytest.mark.parametrize(("share_of_the_gain", "handovers"), [(0.95, 1), (1.05, 0)])
def test_the_handover_cost_is_in_units_of_the_objective(share_of_the_gain, handovers):
    tracks = {"user": ["a", "a"], "time": [0, 1], "x": [100, 600], "y": [0, 0]}
    network = {"stations": [[0, 0], [1000, 0]], "tracks": tracks, "duration": None, "speed": None}
    network |= {"policy__spare": False, "qos__gamma": 0.2}
    moved, stayed = (timed(policy__handover_cost=cost, **network).objective for cost in (0, 1e3))
    result = timed(policy__handover_cost=share_of_the_gain * (moved - stayed), **network)
    assert result.summary["handovers"] == handovers


def test_a_policy_sees_the_time_and_where_users_were():
    seen = []

    class Spy(hetnet.Policy):
        def admits_at(self, time):
            return False

        def rank(self, users):
            seen.append((users.time, users.attached.sum(), users.handover_cost))
            assert (np.diff(users.user) >= 0).all()
            return super().rank(users)

    result = timed(
        policy=Spy,
        duration=1,
        time__step_s=0.5,
        time__rounds_per_step=2,
        policy__handover_cost=0.25,
    )
    times = [(t.seconds, t.step, t.round, t.round_in_step, t.rounds_left) for t, *_ in seen]
    assert times[-3:] == [(0, 0, 30, 30, 0), (0.5, 1, 31, 1, 1), (0.5, 1, 32, 2, 0)]
    assert result.rounds["served"][:29].max() == seen[29][1] == 0
    assert 150 < seen[30][1] <= result.steps["served"][0]
    assert seen[0][2] == 0.25


def test_a_policys_memory_follows_its_users_between_actors():
    class Diary(hetnet.Policy):
        def rank(self, users):
            owner, rounds = users.memory("owner", -1), users.memory("rounds")
            assert ((owner == users.user) | (owner == -1)).all()
            # Nobody loses all its links within a step, so everyone remembers every round.
            assert (users.max(rounds) == users.round - 1).all()
            owner[:], rounds[:] = users.user, users.round
            return super().rank(users)

    result = timed(policy=Diary, duration=20, qos__gamma=0.5, runtime__actors=4)
    first = timed(policy=Diary, duration=1, qos__gamma=0.5)
    assert (result.users["group"] != first.users["group"]).mean() > 0.2


def test_a_faults_window_in_seconds_includes_both_ends():
    result = timed("crash:station=s0,from=1.5s,until=4s", "loss:probability=0.5,from=50s")
    on_macro = ["s0" in step.values() for step in associations(result)]
    assert on_macro == [True, True, False, False, False, True, True, True]
    crash, late = result.summary["faults"]
    assert (crash["fault"], crash["first_s"], crash["last_s"]) == (
        "crash:station=s0,from=1.5s,until=4s",
        2,
        4,
    )
    assert crash["dip"] > 0.05
    assert crash["users_dropped"] > 10
    assert late["hits"] == 0
    assert any("ended before it starts" in note for note in result.summary["notes"])
    assert result.summary["undisturbed"]["time"] == timed().summary["time"]


def test_a_seat_that_has_not_grown_is_not_used():
    # Stations never learn that users need more, so those users go unserved, not below their QoS.
    result = timed("loss:probability=1,message=hello,from=1s", policy__spare=False)
    assert_sound(result)
    assert (result.steps["qos_met"] == result.steps["served"]).all()
    assert 0 < result.steps["served"][-1] < 0.8 * result.steps["served"][0]


@pytest.mark.parametrize("rounds", [1, 7])
@pytest.mark.parametrize("policy", ["market", "a3"])
def test_answers_that_come_after_users_have_moved_still_serve_them(policy, rounds):
    result = timed(
        f"delay:by={rounds}", policy=policy, duration=12, speed="3km/h", policy__spare=False
    )
    assert_sound(result)
    assert result.steps["served"][-1] > 150


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"movement.speed": "3km/h"}, "movement.speed is for a run over time"),
        ({"time.duration_s": 5, "movement.speed": 30}, "has no unit"),
        ({"time.duration_s": 5, "policy.rounds": 9}, "--rounds-per-step"),
        ({"time.duration_s": 1e9}, "shorter --duration"),
        ({"fault": "crash:station=s0,at=5s"}, "a snapshot has rounds but no time"),
        ({"time.duration_s": 5, "fault": "crash:station=s0,from=1,until=3s"}, "both in seconds"),
        ({"time.duration_s": 5, "fault": "crash:station=s0,from=3s,until=1s"}, "before the start"),
    ],
)
def test_bad_times_are_refused(settings, words):
    with pytest.raises(hetnet.InputError, match=words):
        hetnet.run(backend="local", settings=settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"duration": None, "policy__handover_cost": 1}, "handover_cost has no effect: a snapshot"),
        ({"policy": "a3", "policy__handover_cost": 1}, "does not weigh it"),
        ({"movement__pause_s": 1, "speed": "1m/s"}, "there are no waypoints"),
        ({}, "Nothing changes over time"),
        ({"traffic__arrivals_per_s": 1, "traffic__mean_hold_s": 1}, "shorter than a step"),
    ],
)
def test_what_could_mislead_gets_a_note(settings, words):
    result = timed(**{"duration": 2, "speed": None, "network__macros": 1} | settings)
    assert any(words in note for note in result.summary["notes"])


@pytest.mark.slow
def test_memory_does_not_grow_with_the_duration():
    held = []

    def weigh(event):
        if getattr(event, "time_s", None) in (100, 400) and hasattr(event, "event_user"):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])

    settings = {"time.duration_s": 401, "time.rounds_per_step": 1, "movement.speed": "90km/h"}
    settings |= {"traffic.arrivals_per_s": 20, "traffic.mean_hold_s": 6, "runtime.backend": "local"}
    tracemalloc.start()
    try:
        execute(load_scenario(None, settings | {"policy.spare": False}), listeners=[weigh])
    finally:
        tracemalloc.stop()
    # What does grow is the rows of rounds.csv and steps.csv. The 6,000 calls would be 1 MB.
    assert held[1] - held[0] < 300 * 600


@pytest.mark.slow
def test_the_luxembourg_cars_drive_among_its_real_cells():
    data = ROOT.parent / "shared" / "data"
    files = data / "opencellid/270.csv", data / "tracks/luxembourg_fcd_geo.xml"
    if not all(file.exists() for file in files):
        pytest.skip("the public data are not beside this checkout")
    result = timed(
        duration=None,
        speed=None,
        input__stations=files[0],
        input__where="radio=LTE",
        input__tracks=files[1],
    )
    assert_sound(result)
    assert len(result.steps["time_s"]) == result.summary["time"]["arrivals"] == 120
    assert result.summary["time"]["served_share"] > 0.99
    assert result.summary["time"]["handovers"] > 120
