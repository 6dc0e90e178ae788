from pathlib import Path

import numpy as np
import pytest

from hetnet._common import qos
from hetnet._common.arrays import find, segment_of
from hetnet._common.population import Radios
from hetnet._common.radio.channel import Storey
from hetnet._common.radio.farfield.kinds import kinds_of
from hetnet._common.radio.farfield.squares import squares_of
from hetnet._common.radio.farfield.tree import build_tree
from hetnet._common.radio.farfield.walk import split_stations
from hetnet._common.radio.hearing import Listeners
from hetnet._common.readers import load_tables
from hetnet._common.scenario.inputs import Input
from tests.radio.networks import (
    NOISE_MW,
    assert_split_changes_nothing,
    build,
    everyone,
    exact_outage,
    link_keys,
    moved,
    paper_powers_mw,
    stations_at,
    users_at,
)

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
GRID = {"macros": 150, "users": 300}


def towns(seed, count=2500, sectors=True, antennas=False):
    """An uneven list: dense towns, empty land, shared masts, and any height, power and azimuth."""
    rng = np.random.default_rng(seed)
    town = rng.integers(12, size=count)
    place = rng.uniform(-4e4, 4e4, (2, 12))[:, town]
    place += rng.normal(size=(2, count)) * np.geomspace(100, 1e4, 12)[town]
    place[:, : count // 10] = place[:, rng.integers(count - 40, count, count // 10)]
    is_sector = rng.random(count) < (0.7 if sectors else 0)
    own = {"tilt_deg": (0, 14), "beamwidth_deg": (30, 120), "antenna_gain_db": (10, 21)}
    return stations_at(
        *place,
        power_dbm=rng.uniform(20, 49, count),
        height_m=rng.uniform(8, 60, count),
        azimuth_deg=np.where(is_sector, rng.uniform(0, 360, count), np.nan),
        **{name: rng.uniform(*span, count) for name, span in own.items() if antennas},
    )


def assert_close_to_all_pairs(scenario, silent=(), strongest=0, moved_m=None, **radios):
    network = build(**scenario)
    exact_radio = scenario.get("radio", {}) | {"far_field": "exact"}
    users, meter = everyone(network).users(), everyone(network).meter
    if moved_m:
        meter.measure(moved(users, moved_m / 2))
        users = moved(users, moved_m)
    ours = meter.measure(users, Radios(tuple(silent), **radios), strongest)
    exact_meter = everyone(build(**scenario | {"radio": exact_radio})).meter
    exact = exact_meter.measure(users, Radios(tuple(silent), **radios), strongest)
    place = find(link_keys(exact), link_keys(ours))
    assert (place >= 0).all()
    low_db = 10 * np.log10(exact.curve[place, qos.SINR] / ours.curve[:, qos.SINR])
    assert low_db.min() > -1e-10
    assert 1e-6 < low_db.max() <= 0.05, "no error at all would mean that nothing was aggregated"
    law = network.demand
    handicapped = qos.amplified(exact.curve, np.full(len(exact.station), -0.05))
    clearly_usable = law.blocks_needed(handicapped) <= network.stations.budget[exact.station]
    assert np.isin(np.flatnonzero(clearly_usable), place).all()
    assert (np.diff(ours.start) >= strongest).all()
    if ours.curve.shape[1] == qos.OUTAGE_WIDTH:
        outage = law.outage(ours.curve, ours.blocks_needed)
        assert (outage <= law.outage(handicapped[place], ours.blocks_needed)).all()


CASES = {
    "paper": {"network": GRID},
    "outage": {"network": GRID, "qos": {"problem": "outage"}},
    "faint links are usable": {"network": GRID, "qos": {"gamma": 0.005}},
    "no noise": {"network": GRID | {"layout": "poisson"}, "radio": {"noise_dbm": -300}},
    "shadowing": {"network": GRID, "radio": {"shadowing_db": 8}},
    "carriers": {"network": GRID, "tiers": {"femto": {"carrier": "high"}}},
    "free space": {
        "network": GRID,
        "tiers": {"femto": {"path_loss": {"intercept_db": 40, "slope_db": 20}}},
    },
    "uma": {"network": GRID | {"macros": 700}, "radio": {"preset": "3gpp-uma"}},
    "towns": {"stations": towns(1), "network": {"users": 300}},
    "towns, uma": {
        "stations": towns(2),
        "network": {"users": 300},
        "radio": {"preset": "3gpp-uma"},
    },
    "arrays, indoors": {
        "network": GRID | {"macros": 700, "layout": "hexagonal"},
        "radio": {"preset": "3gpp-uma-calibration", "shadowing_range_m": 1500},
    },
    "towns, lte, own antennas": {
        "stations": towns(4, antennas=True),
        "network": {"users": 150},
        "radio": {"preset": "lte", "shadowing_range_m": 1500},
        "qos": {"problem": "outage"},
    },
    "users far outside": {
        "stations": towns(3),
        "users": users_at(np.geomspace(1, 9e7, 100)),
        "radio": {"noise_dbm": -300},
    },
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_close_to_all_pairs(case):
    assert_close_to_all_pairs(CASES[case])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["outage", "faint links are usable", "shadowing", "towns, uma"])
def test_close_to_all_pairs_on_the_move(case):
    assert_close_to_all_pairs(CASES[case], moved_m=400)


def test_silent_stations_and_the_strongest():
    assert_close_to_all_pairs({"network": GRID}, silent=range(0, 1200, 2), strongest=40)


def test_own_law_with_a_jump(tmp_path):
    path = tmp_path / "law.py"
    path.write_text("import numpy as np\ndef loss(d): return 30*np.log10(d) + 30 + 9*(d < 3000)")
    assert_close_to_all_pairs({"network": GRID, "tiers": {"micro": {"path_loss": f"{path}:loss"}}})


@pytest.mark.parametrize("name", ["arcep/sites.csv", "opencellid/270.csv"])
@pytest.mark.slow
def test_real_site_lists(name):
    if not (DATA / name).exists():
        pytest.skip("the public data sets are not beside the checkout")
    stations = load_tables(Input(stations=str(DATA / name))).stations
    assert_close_to_all_pairs({"stations": stations, "network": {"users": 200}})


def test_outage_is_never_below_the_exact_product():
    network = build(network=GRID, qos={"problem": "outage"})
    links, powers_mw = everyone(network).measure(), paper_powers_mw(network)
    each = zip(segment_of(links.start), links.station, links.blocks_needed, strict=True)
    exact = [exact_outage(powers_mw[user], station, 1, blocks) for user, station, blocks in each]
    assert (network.demand.outage(links.curve, links.blocks_needed) >= exact).all()


@pytest.mark.parametrize("coarseness", [1, 100, 10_000])
@pytest.mark.parametrize("antenna", ["omni", "sector", "panel", "array"])
@pytest.mark.parametrize("law", ["paper-femto", "uma-los"])
def test_bounds_hold_however_coarse_the_walk(law, antenna, coarseness):
    tier = {"path_loss": law, "shadowing_db": 0, "front_to_back_db": 15}
    population = everyone(
        build(
            stations=towns(coarseness, 600, antenna != "omni", antenna in ("panel", "array")),
            network={"users": 300},
            tiers={"macro": tier | {"array_elements": 8 if antenna == "array" else 1}},
        )
    )
    channel, users, stations = population.meter.hearing.channel, population.users(), np.arange(600)
    kinds, kind = kinds_of(channel, stations, Storey(1.5, False))
    tree = build_tree(channel, stations, kind)
    cells, home = squares_of(users.x_m, users.y_m, channel.x_m, channel.y_m)
    split = split_stations(tree, kinds, cells, NOISE_MW, coarseness)
    is_far = np.ones((len(cells), 600), bool)
    is_far[segment_of(split.start), split.near] = False
    far_mw = channel.received_mw(users, np.arange(300), stations) * is_far[home]

    most_mw, gap_mw = split.far_power_mw(home, users.x_m, users.y_m)
    assert (far_mw.sum(axis=1) <= most_mw).all()
    assert (far_mw.sum(axis=1) >= most_mw - gap_mw).all()
    assert (far_mw.max(axis=1) <= split.loudest_far_mw[home]).all()


@pytest.mark.parametrize("case", ["outage", "shadowing", "towns"])
def test_split_changes_nothing(case):
    assert_split_changes_nothing(build(**CASES[case]), radios=Radios((5,)), strongest=1)


def test_work_for_each_user_does_not_grow_with_the_network():
    def pairs(macros):
        population = everyone(build(network={"macros": macros, "users": 400}))
        listeners = Listeners(population.users(), NOISE_MW, np.full(400, 0.01), 0)
        return sum(heard.power_mw.size for heard in population.meter.listen(listeners))

    assert pairs(2500) < 1.3 * pairs(250)


def test_changed_powers_and_sleeping_stations():
    gain_db = tuple((station, station % 41 - 25.0) for station in range(0, 1200, 3))
    assert_close_to_all_pairs({"network": GRID}, dormant=tuple(range(5, 1200, 11)), gain_db=gain_db)
