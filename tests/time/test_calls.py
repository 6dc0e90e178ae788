"""Calls against the theory of loss systems, and against an event-by-event simulation."""

import heapq

import numpy as np
import pytest

import hetnet
from hetnet._network import network_of
from hetnet._scenario import load_scenario
from tests.time.timed import assert_sound, events, timed

ONE_STATION = {
    "tiers__micro__per_macro": 0,
    "tiers__femto__per_macro": 0,
    "tiers__macro__blocks": 50,
}
# No loss with distance, and noise as strong as the signal: each block carries exactly 1.
FLAT = {"tiers__macro__path_loss": {"intercept_db": 46, "slope_db": 0}, "radio__noise_dbm": 0}


def classes(hold_s, **erlang_and_blocks):
    return {
        name: {"gamma": blocks, "arrivals_per_s": erlang / hold_s, "mean_hold_s": hold_s}
        for name, (erlang, blocks) in erlang_and_blocks.items()
    }


def loss_system(qos_classes, duration, policy="a3", **more):
    settings = ONE_STATION | FLAT | {"time__rounds_per_step": 1, "policy__spare": False} | more
    return timed(policy=policy, duration=duration, speed=None, qos__classes=qos_classes, **settings)


def kaufman_roberts(blocks, loads):
    """Each class's blocking. With one class of one block, this is Erlang B."""
    weight = [1.0]
    for busy in range(1, blocks + 1):
        weight.append(sum(a * b * weight[busy - b] for a, b in loads if b <= busy) / busy)
    return [sum(weight[blocks - size + 1 :]) / sum(weight) for _, size in loads]


def event_by_event(scenario):
    """A run's calls, and which of them a station of 50 blocks refuses at the instant of each."""
    timeline = network_of(load_scenario(scenario)).timeline
    clock = timeline.clock
    calls, _ = timeline.calls.arrivals((0, 0.0), clock, clock.steps - 1)
    ends_s = np.maximum(calls.ends_s, clock.steps_from(calls.arrived_s) * clock.step_s)
    in_progress, busy, refused = [], 0, []
    columns = (column.tolist() for column in (calls.arrived_s, ends_s, calls.gamma))
    for arrived_s, end_s, blocks in zip(*columns, strict=True):
        while in_progress and in_progress[0][0] <= arrived_s:
            busy -= heapq.heappop(in_progress)[1]
        refused.append(busy + blocks > 50)
        if not refused[-1]:
            heapq.heappush(in_progress, (end_s, blocks))
            busy += blocks
    return calls, np.array(refused)


@pytest.mark.parametrize(
    ("policy", "more"),
    [
        ("a3", {}),
        ("paper", {"time__rounds_per_step": 3}),
        ("market", {"time__rounds_per_step": 5, "policy__spare": True, "time__step_s": 2.5}),
    ],
)
def test_a_station_refuses_the_calls_that_a_continuous_one_would(policy, more):
    result = loss_system(classes(8, voice=(30, 1), video=(6, 4)), 80, policy, **more)
    refused = [user for _, user, *_ in events(result, "block")]
    assert len(refused) > 20
    assert refused == [f"c{call}" for call in np.flatnonzero(event_by_event(result.scenario)[1])]
    assert not events(result, "drop")
    assert_sound(result)


@pytest.mark.parametrize(
    ("loads", "published"),
    [({"a": (40, 1)}, [0.01869]), ({"a": (20, 1), "b": (5, 4)}, [0.02553, 0.11751])],
    ids=["Erlang B", "Kaufman-Roberts"],
)
@pytest.mark.slow
def test_blocking_is_that_of_the_theory(loads, published):
    assert kaufman_roberts(50, list(loads.values())) == pytest.approx(published, abs=1e-5)
    # The agents refuse the very calls that the simulation does, and that can go on far longer.
    result = loss_system(classes(20, **loads), 300)
    calls, refused = event_by_event(result.scenario)
    shares = {name: refused[calls.qos_class == k].mean() for k, name in enumerate(loads, 1)}
    assert result.summary["time"]["blocking_by_class"] == shares
    assert refused.any()
    calls, refused = event_by_event(result.scenario | {"time": {"duration_s": 400_000}})
    shares = [refused[calls.qos_class == k].mean() for k, _ in enumerate(loads, 1)]
    assert shares == pytest.approx(published, rel=0.07)


class Fickle(hetnet.Policy):
    """It would rather have anyone else, anywhere else."""

    def rank(self, users):
        return np.where(users.serving, -np.inf, users.random(users.round))

    def priority(self, requests):
        return requests.user

    def forward_waves_in(self, round):
        return 0


@pytest.mark.parametrize("policy", ["market", "paper", "a3", Fickle], ids=str)
@pytest.mark.slow
def test_no_call_is_dropped_for_another_whatever_the_policy(policy):
    overload = {"traffic__arrivals_per_s": 60, "traffic__mean_hold_s": 20, "runtime__actors": 2}
    result = timed(policy=policy, duration=14, speed=None, **overload)
    assert result.summary["time"]["blocking"] > 0.1
    assert not events(result, "drop")
    assert_sound(result)


def test_a_refused_or_dropped_call_is_lost_and_the_network_starts_empty():
    overload = {"traffic__arrivals_per_s": 60, "traffic__mean_hold_s": 20}
    result = timed("crash:station=s0,at=6s", duration=12, **overload)
    assert result.steps["present"][0] == 0
    last_event = {user: (time_s, event) for time_s, user, event, *_ in events(result)}
    lost = events(result, "drop", "block")
    assert {event for _, _, event, *_ in lost} == {"drop", "block"}
    assert all(last_event[user] == (time_s, event) for time_s, user, event, *_ in lost)


def test_every_policy_and_step_meets_the_same_calls():
    def arrivals(policy, step_s):
        traffic = {"traffic__arrivals_per_s": 3, "traffic__mean_hold_s": 30}
        result = timed(policy=policy, duration=6.1, speed=None, time__step_s=step_s, **traffic)
        return (
            result.users["user"].tolist(),
            result.users["x_m"].tolist(),
            result.summary["time"]["arrivals"],
        )

    coarse, fine = arrivals("market", 2), arrivals("max-sinr", 0.5)
    assert coarse[2] == fine[2] > 10
    assert set(zip(*fine[:2], strict=True)) <= set(zip(*coarse[:2], strict=True))


def test_calls_take_the_places_of_listed_users():
    settings = {"time.duration_s": 20, "traffic.arrivals_per_s": 2, "traffic.mean_hold_s": 50}
    rx_dbm = [[-60.0, np.nan], [np.nan, -70.0], [np.nan, -80.0]]
    users = hetnet.run(rx_dbm=rx_dbm, backend="local", settings=settings).users
    heard = {
        (station, round(sinr))
        for station, sinr in zip(users["station"], users["sinr_db"], strict=True)
    }
    assert heard == {("s0", 51), ("s1", 41), ("s1", 31)}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"traffic__arrivals_per_s": 1}, "mean holding time"),
        ({"traffic__mean_hold_s": 1}, "No call would ever arrive"),
        ({"traffic__arrivals_per_s": 1, "qos__classes": classes(5, voice=(1, 1))}, "Leave it out"),
    ],
)
def test_half_a_traffic_model_is_refused(settings, words):
    with pytest.raises(hetnet.InputError, match=words):
        timed(**settings)
