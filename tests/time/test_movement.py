"""Where users are at each step: generated movement, tracks, and logged measurements."""

import numpy as np
import pytest

import hetnet
from hetnet._common.timeline.presence import Presence
from hetnet._network import network_of
from hetnet._scenario import load_scenario
from tests.time.timed import assert_sound, events, timed

MODELS = ("straight", "waypoints", "streets")
TWO_STATIONS = {"station": ["A", "B"], "x": [0, 1000], "y": [0, 0]}


def ways(steps, step_s=1.0, speed="10m/s", **settings):
    """Positions as complex numbers, (steps, users), and the roster at the end."""
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    timing = {"time.duration_s": steps * step_s, "time.step_s": step_s, "movement.speed": speed}
    network = network_of(load_scenario(None, timing | settings))
    groups = np.arange(len(network.group_sizes))
    presence, places = Presence(network.timeline, groups, network.population(groups).users()), []
    for _ in range(steps):
        presence.advance()
        places.append(presence.states.x_m + 1j * presence.states.y_m)
    return np.array(places), presence.states


@pytest.mark.parametrize("model", MODELS)
def test_users_keep_their_speed_and_their_way_does_not_depend_on_the_step(model):
    fine, users = ways(121, movement__model=model)
    hop_m = abs(np.diff(fine, axis=0))
    assert hop_m.max() == pytest.approx(10) == np.median(hop_m)
    assert users.travelled_m == pytest.approx(1200)
    assert ways(5, 30, movement__model=model)[0] == pytest.approx(fine[::30], abs=1e-6)


@pytest.mark.parametrize("model", ["straight", "streets"])
def test_users_stay_evenly_spread_over_the_tiles(model):
    # Three squares make an L, whose fourth corner has no station.
    assert ways(20, movement__model=model)[0].real.min() >= 0
    last = ways(11, 60, movement__model=model, network__macros=3)[0][-1]
    count = np.histogram2d(last.real, last.imag, [[0, 1000, 2000]] * 2)[0]
    assert count.sum() == 600
    assert count[1, 1] == 0
    assert np.delete(count, 3) == pytest.approx(200, rel=0.2)


def test_users_stay_within_hexagons():
    last = ways(6, 100, network__layout="hexagonal")[0][-1]
    along_sides = (last[:, None] * np.exp(1j * np.pi / 3 * np.arange(6))).real
    assert 480 < along_sides.max() <= 500


def test_users_keep_to_the_streets_and_turn_at_half_the_crossings():
    places, _ = ways(
        60, 4, movement__model="streets", movement__street_spacing_m=40, network__macros=9
    )
    off_m = (abs((axis - 20 + 20) % 40 - 20) for axis in (places.real, places.imag))
    assert np.minimum(*off_m).max() < 1e-6
    turned = abs(np.diff(places, axis=0)) < 40 - 1e-6
    assert turned.mean() == pytest.approx(0.5, abs=0.02)


def test_users_pause_at_waypoints():
    places, _ = ways(600, movement__model="waypoints", movement__pause_s=50)
    # A mean leg in a square of 1 km is 521 m long.
    assert (np.diff(places, axis=0)[200:] == 0).mean() == pytest.approx(49 / 102, abs=0.04)


def test_each_class_has_its_own_speed():
    classes = {"car": {"speed": "72km/h"}, "house": {"speed": "0"}, "walker": {}}
    _, users = ways(11, speed="1.5m/s", qos__classes=classes)
    assert users.travelled_m == pytest.approx(np.array([0, 200, 0, 15])[users.qos_class])
    assert set(users.qos_class) == {1, 2, 3}


def test_the_first_step_is_the_snapshots_network():
    settings = {"policy.name": "lp", "radio.preset": "3gpp-uma", "runtime.backend": "local"}
    moving = hetnet.run(settings=settings | {"time.duration_s": 2, "movement.speed": "9m/s"})
    first, second = moving.steps["objective"]
    assert first == hetnet.run(settings=settings).objective != second


def on_tracks(rows, **settings):
    tracks = dict(zip(("user", "time", "x"), zip(*rows, strict=True), strict=True))
    tracks["y"] = np.zeros(len(rows))
    return timed(
        **{"duration": None, "speed": None} | settings, stations=TWO_STATIONS, tracks=tracks
    )


@pytest.mark.parametrize("policy", ["market", "max-sinr"])
def test_users_come_and_go_with_their_tracks(policy):
    rows = [
        ("a", 0, 10),
        ("a", 3.5, 20),
        ("b", 1.5, 990),
        ("b", 6, 900),
        ("c", 2.2, 5),
        ("c", 2.4, 6),
    ]
    result = on_tracks(rows, policy=policy, runtime__actors=2, network__group_size=1)
    assert result.steps["present"].tolist() == [1, 1, 2, 2, 1, 1, 1]
    assert events(result) == [
        (0, "a", "attach", "", "A"),
        (2, "b", "attach", "", "B"),
        (4, "a", "leave", "A", ""),
    ]
    assert result.users["status"].tolist() == ["away", "served", "away"]
    assert_sound(result)


@pytest.mark.parametrize(("duration", "x_m"), [(1, 0), (2, 100), (3, 112.5), (6, 150)])
def test_uneven_times_are_interpolated(duration, x_m):
    rows = [("a", 0, 0), ("a", 0.25, 70), ("a", 1, 100), ("a", 9, 200)]
    assert on_tracks(rows, duration=duration).users["x_m"] == pytest.approx([x_m])


def test_a_call_follows_a_track_and_ends_with_it():
    rows = [("a", 0, 10), ("a", 10, 990), ("b", 20, 10), ("b", 22, 10)]
    result = on_tracks(rows, traffic__arrivals_per_s=2, traffic__mean_hold_s=1e6)
    assert {row[3:] for row in events(result, "handover")} == {("A", "B")}
    assert {row[0] for row in events(result, "leave")} == {11}
    assert not result.steps["present"][11:20].any()
    assert_sound(result)


def test_measurements_play_as_they_were_logged(tmp_path):
    log = "user,time,A,B\nx,0,-60,-90\nx,2.5,-90,-60\nx,4,,\nx,5,-70,\ny,1,,-65\ny,2,,-65\n"
    (tmp_path / "log.csv").write_text(log)
    result = timed(
        policy="max-sinr", duration=7, speed=None, input__measurements=tmp_path / "log.csv"
    )
    assert events(result) == [
        (0, "x", "attach", "", "A"),
        (1, "y", "attach", "", "B"),
        (3, "x", "handover", "A", "B"),
        (3, "y", "leave", "B", ""),
        (4, "x", "drop", "B", ""),
        (5, "x", "attach", "", "A"),
        (6, "x", "leave", "A", ""),
    ]
    on_agents = timed(duration=7, speed=None, input__measurements=tmp_path / "log.csv")
    assert events(on_agents) == events(result)
