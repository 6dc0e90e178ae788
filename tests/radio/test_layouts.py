import numpy as np
import pytest

from hetnet._common.arrays import segment_of, starts_of
from hetnet._common.radio.hilbert import hilbert_index
from tests.radio.networks import build, everyone, stations_at, users_at


def points(things):
    return things.x_m + 1j * things.y_m


def test_the_papers_network():
    network = build(network={"macros": 5})
    stations, users = network.stations, everyone(network).users()
    assert stations.names[:2] == ["s0", "s1"]
    assert stations.budget.tolist() == ([200] + [100] * 5 + [50] * 10) * 5
    assert stations.power_dbm[:16].tolist() == [46] + [35] * 5 + [20] * 10
    macros = points(stations)[::16]
    assert macros.tolist() == [500 + 500j, 1500 + 500j, 2500 + 500j, 500 + 1500j, 1500 + 1500j]
    assert sorted(users.row) == list(range(1000))
    assert users.names == [f"u{row}" for row in users.row]
    for offset in (points(stations) - macros.repeat(16), points(users) - macros[users.row // 200]):
        assert 450 < np.maximum(abs(offset.real), abs(offset.imag)).max() < 500


@pytest.mark.parametrize("layout", ["squares", "hexagonal", "poisson"])
def test_more_femtos_move_nothing_else(layout):
    keys = {"macros": 4, "layout": layout}
    before = build(network=keys)
    after = build(network=keys | {"group_size": 7}, tiers={"femto": {"per_macro": 20}})
    assert len(after.stations) == 4 * 26
    assert np.array_equal(
        points(after.stations).reshape(4, 26)[:, :16].ravel(), points(before.stations)
    )
    assert np.array_equal(points(everyone(before).users()), points(everyone(after).users()))
    assert not np.isin(
        points(everyone(build(seed=2, network=keys)).users()), points(everyone(before).users())
    ).any()


def test_hexagons_hold_their_own_users_evenly():
    network = build(network={"macros": 7, "layout": "hexagonal", "users_per_macro": 3000})
    macros, users = points(network.stations)[::16], everyone(network).users()
    assert abs(macros) == pytest.approx([0] + [1000] * 6)
    distance_m = abs(points(users)[:, None] - macros)
    assert np.array_equal(distance_m.argmin(axis=1), users.row // 3000)
    assert np.mean(distance_m.min(axis=1) < 500) == pytest.approx(np.pi / 12**0.5, abs=0.01)


def test_poisson_counts_vary_from_square_to_square():
    stations = build(network={"macros": 400, "layout": "poisson"}).stations
    counts = np.bincount((stations.x_m // 1000 * 20 + stations.y_m // 1000).astype(int))
    assert counts.var() == pytest.approx(16, rel=0.25)


def test_a_hotspot_gathers_its_share():
    place = points(
        everyone(build(network={"hotspots": 1, "hotspot_share": 0.7, "users": 1000})).users()
    )
    assert (abs(place[:, None] - place) < 80).mean(axis=1).max() == pytest.approx(0.7, abs=0.05)


def test_sectors_are_stations_of_one_site():
    stations = build(radio={"preset": "3gpp-uma"}, tiers={"micro": {"per_macro": 2}}).stations
    assert stations.tier.tolist() == [0, 0, 0, 1, 1]
    assert len(set(points(stations))) == 3


def test_users_are_generated_near_listed_stations_only():
    rng = np.random.default_rng(0)
    x_m = np.concatenate((rng.uniform(0, 1000, 90), rng.uniform(0, 1000, 10) + 1e5))
    network = build(stations=stations_at(x_m, rng.uniform(0, 1000, 100)))
    users = everyone(network).users()
    assert "1,000 users" in network.notes[0]
    assert np.sum(users.x_m > 5e4) == 100
    assert abs(points(users)[:, None] - points(network.stations)).min(axis=1).max() <= 500


@pytest.mark.parametrize("listed", [False, True])
def test_groups_are_compact_and_in_order(listed):
    if listed:
        place = np.random.default_rng(0).uniform(0, 4000, (2, 3200))
        network = build(stations=stations_at([0]), users=users_at(*place))
    else:
        network = build(network={"macros": 16})
    assert network.group_sizes.tolist() == [50] * 64
    centre = network.group_x_m + 1j * network.group_y_m
    group = segment_of(starts_of(network.group_sizes))
    assert abs(points(everyone(network).users()) - centre[group]).mean() < 300
    assert abs(np.diff(centre)).mean() < 800


def test_the_hilbert_curve_steps_to_a_neighbour():
    column, row = np.indices((16, 16)).reshape(2, -1)
    order = np.argsort(hilbert_index(column, row, 4))
    assert (abs(np.diff(column[order])) + abs(np.diff(row[order])) == 1).all()
