import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from hetnet._common.population import Radios
from hetnet._common.radio.farfield import splitter
from hetnet._common.radio.farfield.squares import squares_of
from tests.radio.networks import assert_same_links, build, everyone, moved

LARGE = {"macros": 110, "users": 200}


def meter_and_users(**scenario):
    population = everyone(build(network=LARGE, **scenario))
    return population.meter, population.users()


@pytest.fixture
def walked(monkeypatch):
    """The number of squares in each walk."""
    counts, walk = [], splitter.split_stations

    def counted(tree, kinds, squares, *rest):
        counts.append(len(squares))
        return walk(tree, kinds, squares, *rest)

    monkeypatch.setattr(splitter, "split_stations", counted)
    return counts


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"qos": {"classes": {"faint": {"gamma": 0.05}, "voice": {"problem": "outage"}}}},
        {"radio": {"shadowing_db": 8}, "tiers": {"femto": {"carrier": "high"}}},
    ],
)
def test_what_was_measured_before_changes_nothing(scenario):
    meter, users = meter_and_users(**scenario)
    for step, silent in enumerate([(), (), (0, 40), (), (3,), (0, 40)]):
        now, part = moved(users, 150 * step), np.arange(step % 3, 200, 1 + step % 2)
        links = meter.part(part).measure(now.take(part), Radios(silent), strongest=1)
        fresh = meter_and_users(**scenario)[0]
        assert_same_links(links, fresh.measure(now, Radios(silent), strongest=1), part)


def test_other_noise_is_not_answered_from_what_was_kept():
    meter, users = meter_and_users()
    users = moved(users, 10)
    meter.measure(users)
    noisy, fresh = (replace(it, noise_mw=1e-8) for it in (meter, meter_and_users()[0]))
    assert_same_links(noisy.measure(users), fresh.measure(users))


def test_a_square_is_walked_once_with_and_once_without_silent_stations(walked):
    meter, users = meter_and_users(tiers={"macro": {"carrier": "low"}})
    users = moved(users, 10)
    for silent in ((), (7,)):
        meter.measure(users, Radios(silent))
    first = sum(walked)
    for silent in ((), (7,), (), (0,)):  # station 0 is on the other carrier
        meter.part(users.number).measure(users, Radios(silent))
    assert sum(walked) == first
    meter.measure(moved(users, 10))
    assert first < sum(walked) < 1.1 * first


def test_a_snapshot_keeps_nothing(walked):
    meter, users = meter_and_users()
    meter.measure(users)
    first = sum(walked)
    meter.measure(users)
    assert sum(walked) == 2 * first


def test_nothing_kept_is_pickled():
    meter, users = meter_and_users()
    meter.measure(users)
    size = len(pickle.dumps(meter))
    links = meter.measure(moved(users, 10))
    assert len(pickle.dumps(meter)) == size
    assert_same_links(pickle.loads(pickle.dumps(meter)).measure(moved(users, 10)), links)


def test_memory_does_not_grow_with_the_outages():
    meter, users = meter_and_users()
    users, held = moved(users, 10).take(np.arange(5)), []
    tracemalloc.start()
    try:
        for station in range(7):
            meter.measure(users, Radios((station,)))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] < 1.2 * held[2]


def test_every_point_is_in_its_square_whatever_the_other_points():
    rng = np.random.default_rng(0)
    stations = rng.normal(size=(2, 3000)) * np.geomspace(0.1, 1e5, 3000)
    x_m, y_m = rng.normal(size=(2, 500)) * np.geomspace(0.1, 1e7, 500)
    squares, home = squares_of(x_m, y_m, *stations)
    own = squares.take(home)
    assert (np.maximum(abs(x_m - own.x_m), abs(y_m - own.y_m)) <= own.side_m / 2).all()
    few, their_home = squares_of(x_m[::7], y_m[::7], *stations)
    assert np.array_equal(squares.find(few)[their_home], home[::7])
