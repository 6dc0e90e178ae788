import pickle
import subprocess
import sys

import numpy as np
import pytest

from hetnet._common import qos
from hetnet._common.errors import InputError
from tests.radio.networks import build, everyone, stations_at, users_at


def loss_db(x_m, y_m=None, *, tier=None, radio=None, **columns):
    """The loss to each place from a lone station at the origin."""
    network = build(
        stations=stations_at([0], power_dbm=[0], blocks=[1], **columns),
        users=users_at(x_m, y_m),
        tiers={"macro": {"antenna_gain_db": 0} | (tier or {})},
        radio={"noise_dbm": 0} | (radio or {}),
    )
    population = everyone(network)
    sinr = population.measure(strongest=1).curve[:, qos.SINR]
    return -10 * np.log10(sinr[np.argsort(population.users().row)])


# The 38.901 values are those of ns-3's test suite.
@pytest.mark.parametrize(
    ("law", "expected_db"),
    [
        ("uma-los", [72.938, 86.236, 109.725]),
        ("uma-nlos", [82.513, 106.136, 144.764]),
        ("umi-los", [69.859, 88.412, 119.311]),
        ("umi-nlos", [76.756, 107.943, 143.189]),
        ("3gpp-macro", [128.1 + 37.6 * np.log10(0.035), 90.5, 128.1]),
        ("3gpp-pico", [67.3, 104.0, 140.7]),
        ("paper-macro", [74, 114, 154]),
        ("paper-femto", [67, 97, 127]),
        ({"intercept_db": 40, "slope_db": 20}, [60, 80, 100]),
    ],
)
def test_reference_losses(law, expected_db):
    radio = {"frequency_ghz": 5, "shadowing_db": 0}
    losses = loss_db([10, 100, 1000], tier={"path_loss": law}, radio=radio)
    assert losses == pytest.approx(expected_db, abs=0.01)


def test_distance_is_at_least_a_metre_and_includes_the_mast():
    assert loss_db([0, 0.5]) == pytest.approx([34, 34])
    assert loss_db([80], height_m=[61.5]) == pytest.approx([114])


@pytest.mark.parametrize(("law", "share"), [("uma", 0.3477), ("umi", 0.2310)])
def test_line_of_sight_share_at_100_m(law, share):
    losses = loss_db(np.full(20_000, 100), tier={"path_loss": law}, radio={"shadowing_db": 0})
    assert np.mean(losses < losses.mean()) == pytest.approx(share, abs=0.012)


@pytest.mark.parametrize(
    ("law", "spread_db"), [("uma-los", 4), ("uma-nlos", 6), ("umi-nlos", 7.82), ("3gpp-pico", 10)]
)
def test_shadowing_is_normal_in_db(law, spread_db):
    tier = {"path_loss": law}
    median_db = loss_db([200], tier=tier, radio={"shadowing_db": 0})
    deviates = (loss_db(np.full(20_000, 200), tier=tier) - median_db) / spread_db
    assert np.percentile(deviates, [2.275, 50, 84.13]) == pytest.approx([-2, 0, 1], abs=0.06)


def test_a_link_past_the_shadowing_range_has_its_mean_power():
    tier = {"path_loss": "uma"}
    drawn_db = loss_db(np.full(100_000, 300), tier=tier)
    beyond_db = loss_db([300, 300], tier=tier, radio={"shadowing_range_m": 299})
    assert beyond_db == pytest.approx(-10 * np.log10(np.mean(10 ** (-drawn_db / 10))), abs=0.3)


def test_sector_pattern_turns_clockwise_from_north():
    bearing = np.radians([90, 90 + 32.5, 90 - 65, 270])
    losses = loss_db(100 * np.sin(bearing), 100 * np.cos(bearing), azimuth_deg=[90])
    assert losses - 114 == pytest.approx([0, 3, 12, 30])


def test_stations_on_one_mast_share_their_shadowing():
    network = build(stations=stations_at([5, 5]), users=users_at([90]), radio={"shadowing_db": 8})
    first, second = everyone(network).measure().curve[:, qos.SINR]
    assert first == pytest.approx(second)


def test_3gpp_presets_spread_power_over_the_blocks_of_the_bandwidth():
    network = build(
        stations=stations_at([0]),
        users=users_at([1000]),
        radio={"preset": "3gpp-hetnet", "shadowing_db": 0, "bandwidth_mhz": 20},
    )
    sinr_db = 10 * np.log10(everyone(network).measure().curve[0, qos.SINR])
    assert network.stations.budget.tolist() == [100]
    assert sinr_db == pytest.approx(46 - 20 + 14 - 128.1 - (-121.45 + 9))


def test_own_function_travels_without_its_file(tmp_path):
    path = tmp_path / "law.py"
    path.write_text("import numpy as np\ndef loss(d):\n    return 34 + 40 * np.log10(d)\n")
    pickled = pickle.dumps(everyone(build(tiers={"macro": {"path_loss": f"{path}:loss"}})))
    path.unlink()
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).measure().value.sum())"
    output = subprocess.check_output([sys.executable, "-c", program], input=pickled)
    assert float(output) == pytest.approx(everyone(build()).measure().value.sum())


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "cannot be read"),
        ("def loss(d:", "SyntaxError"),
        ("def los(d): return d", "Did you mean 'los'"),
        ("import math\ndef loss(d): return math.log10(d)", "array of distances"),
        ("def loss(d): return d * float('nan')", "loss of nan dB at 1 m"),
    ],
)
def test_broken_function_is_refused_at_the_start(tmp_path, source, message):
    path = tmp_path / "law.py"
    if source:
        path.write_text(source)
    with pytest.raises(InputError, match=message):
        build(tiers={"macro": {"path_loss": f"{path}:loss"}})
