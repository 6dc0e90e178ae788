from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from hetnet._common.population import Users
from tests.radio.networks import (
    assert_same_links,
    build,
    everyone,
    measured,
    moved,
    stations_at,
    users_at,
)

LINKS = np.arange(20_000)


def loss_db(law, key, travelled_m, *, x_m=100.0, masts=1, seed=1, **radio):
    """(users, masts): users who have moved, but are all at one place. Arguments broadcast."""
    network = build(
        seed=seed,
        stations=stations_at(np.zeros(masts), np.arange(masts) / 100),
        users=users_at([0]),
        tiers={"macro": {"path_loss": law}},
        radio=radio,
    )
    key, travelled_m, x_m = np.broadcast_arrays(key, np.atleast_1d(travelled_m), x_m)
    number, zeros = np.arange(len(key)), np.zeros(len(key))
    users = Users(number, key, [], x_m, zeros, zeros, zeros, travelled_m=travelled_m + zeros)
    channel = everyone(network).meter.hearing.channel
    return -10 * np.log10(channel.received_mw(users, number, np.arange(masts))).squeeze()


def in_sight(law, key, travelled_m, x_m=100.0):
    clear_db = loss_db(f"{law}-los", 0, 0, x_m=x_m, shadowing_db=0)
    return loss_db(law, key, travelled_m, x_m=x_m, shadowing_db=0) < clear_db + 1e-6


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1]


DISTANCES = [
    ("uma-los", {}, 37),
    ("uma-nlos", {}, 50),
    ("umi-los", {}, 10),
    ("umi-nlos", {}, 13),
    ("3gpp-pico", {}, 50),
    ("umi-los", {"shadowing_distance_m": 200}, 200),
    ("paper-macro", {"shadowing_distance_m": 3, "shadowing_db": 8}, 3),
]


@pytest.mark.parametrize("start_m", [0, 7.7, 123_456])
@pytest.mark.parametrize(("law", "radio", "distance_m"), DISTANCES)
def test_correlation_across_links(law, radio, distance_m, start_m):
    before = loss_db(law, LINKS, start_m, **radio)
    for lag in (0.05, 0.3, 1, 2, 6):
        after = loss_db(law, LINKS, start_m + lag * distance_m, **radio)
        assert correlation(before, after) == pytest.approx(np.exp(-lag), abs=0.025)


@pytest.mark.parametrize(("law", "radio", "distance_m"), DISTANCES)
def test_one_way_has_the_statistics_of_all_links(law, radio, distance_m):
    way = loss_db(law, 5, np.arange(100_000) * distance_m / 10, **radio)
    snapshot = loss_db(law, LINKS, 0, **radio)
    assert way.mean() == pytest.approx(snapshot.mean(), abs=0.06 * snapshot.std())
    assert way.std() == pytest.approx(snapshot.std(), rel=0.03)
    for steps in (1, 3, 10, 20, 60):
        expected = np.exp(-steps / 10)
        assert correlation(way[steps:], way[:-steps]) == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize(("law", "distances_m"), [("uma", (37, 50)), ("umi", (10, 13))])
def test_a_drawn_state_has_its_own_distance(law, distances_m):
    key, ends_m = np.arange(100_000), (500, 510)
    before, after = (loss_db(law, key, end_m) for end_m in ends_m)
    sights = np.array([in_sight(law, key, end_m) for end_m in ends_m])
    for stays, distance_m in zip((sights.all(0), ~sights.any(0)), distances_m, strict=True):
        expected = np.exp(-10 / distance_m)
        assert correlation(before[stays], after[stays]) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("travelled_m", [0.4, 20, 50, 1e7])
def test_shadowing_stays_normal(travelled_m):
    median_db = loss_db("uma-nlos", 0, 0, shadowing_db=0)
    deviates = (loss_db("uma-nlos", np.arange(400_000), travelled_m) - median_db) / 6
    assert deviates.std() == pytest.approx(1, abs=0.004)
    for limit in (-3, -2, -1, 0, 1, 2, 3):
        share = NormalDist().cdf(limit)
        error = np.sqrt(share * (1 - share) / len(deviates))
        assert np.mean(deviates < limit) == pytest.approx(share, abs=5 * error)


def test_shadowing_is_continuous():
    for start_m in (0, 1e6):
        way = loss_db("umi-nlos", 3, start_m + np.arange(20_000) * 1e-3)
        assert 0 < abs(np.diff(way)).max() < 0.05


@pytest.mark.parametrize(
    ("law", "x_m", "share"),
    [("uma", 100, 0.3477), ("umi", 100, 0.2310), ("uma", 900, 0.02), ("umi", 15, 1)],
)
def test_share_in_sight_follows_the_law(law, x_m, share):
    tolerance = 0.035 * np.sqrt(share * (1 - share))
    for key, travelled_m in ((LINKS, 30), (LINKS, 5000), (9, 100 * LINKS)):
        assert in_sight(law, key, travelled_m, x_m).mean() == pytest.approx(share, abs=tolerance)


@pytest.mark.parametrize("lag_m", [5, 25, 50, 150])
@pytest.mark.parametrize(("key", "start_m"), [(LINKS, 0), (LINKS, 999), (4, 100 * LINKS)])
def test_sight_follows_a_normal_with_a_distance_of_50_m(key, start_m, lag_m):
    # Half the links of 52.1 m are in sight, and then Sheppard's formula gives the changes.
    before, after = (in_sight("umi", key, start_m + way_m, 52.1) for way_m in (0, lag_m))
    expected = np.arccos(np.exp(-lag_m / 50)) / np.pi
    assert np.mean(before != after) == pytest.approx(expected, abs=0.015)


def test_users_masts_seeds_and_sight_are_independent():
    for key, travelled_m in ((LINKS, 300), (7, 20 * LINKS)):
        ways = [
            *loss_db("uma-los", key, travelled_m, masts=3).T,
            loss_db("uma-los", key + 1, travelled_m),
            loss_db("uma-los", key, travelled_m, seed=2),
            in_sight("uma", key, travelled_m),
        ]
        assert abs(np.corrcoef(ways) - np.eye(len(ways))).max() < 0.05


@pytest.mark.parametrize("preset", ["paper", "3gpp-uma", "3gpp-umi", "3gpp-hetnet"])
def test_the_start_of_the_way_is_the_snapshot(preset):
    population = everyone(build(network={"macros": 4}, radio={"preset": preset}))
    users = replace(population.users(), travelled_m=np.zeros(800))
    assert_same_links(population.meter.measure(users), population.measure())


@pytest.mark.parametrize("macros", [3, 80])
@pytest.mark.parametrize("preset", ["3gpp-uma", "3gpp-hetnet"])
def test_split_changes_nothing(preset, macros):
    population = everyone(build(network={"macros": macros, "users": 200}, radio={"preset": preset}))
    users = moved(population.users(), 300)
    whole = population.meter.measure(users)
    for part in (np.array([17]), np.arange(0, 200, 3), np.arange(200)[::-1]):
        assert_same_links(population.meter.measure(users.take(part)), whole, part)


@pytest.mark.parametrize("strongest", [0, 2])
@pytest.mark.parametrize(
    "network",
    [
        lambda: build(radio={"far_field": "exact", "preset": "3gpp-uma"}),
        lambda: build(qos={"problem": "outage"}, tiers={"femto": {"carrier": "high"}}),
        lambda: build(network={"macros": 80, "users": 50}),
        lambda: measured([[-80, -90]]),
    ],
)
def test_nobody_can_be_measured(network, strongest):
    population = everyone(network())
    nobody = moved(population.users(), 1).take(np.zeros(0, int))
    links = population.meter.part(nobody.number).measure(nobody, strongest=strongest)
    assert links.start.tolist() == [0]
    assert links.curve.shape == (0, population.meter.curve_width)


def test_a_distance_without_shadowing_is_noted():
    assert "shadowing_distance_m has no effect" in build(radio={"shadowing_distance_m": 9}).notes[0]
    assert not build(radio={"shadowing_distance_m": 9, "shadowing_db": 4}).notes
