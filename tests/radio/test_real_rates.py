"""Attenuated and capped rates, load, block counts, and what a run says of them."""

import json

import numpy as np
import pytest

import hetnet
from hetnet._common.errors import InputError
from tests.radio.networks import NOISE_MW, build, everyone, measured
from tests.runs import local, on_matrix, random_matrix

TR_36_942 = {"attenuation": 0.6, "max_efficiency": 4.4, "min_sinr_db": -10}
SETTINGS = {f"radio.{key}": value for key, value in TR_36_942.items()}


def efficiency(sinr):
    return np.where(sinr >= 0.1, np.minimum(0.6 * np.log2(1 + sinr), 4.4), 0)


def test_blocks_needed_follow_the_capped_rate():
    sinr_db = np.array([-10.1, -9.9, 0, 15, 23, 60])
    rx_dbm = (sinr_db + 10 * np.log10(NOISE_MW))[:, None]
    links = everyone(measured(rx_dbm, radio=TR_36_942, qos={"gamma": 20})).measure()
    assert np.diff(links.start).tolist() == [0, 1, 1, 1, 1, 1]
    assert (
        links.blocks_needed.tolist() == np.ceil(20 / efficiency(10 ** (sinr_db[1:] / 10))).tolist()
    )


@pytest.mark.parametrize("load", [1, 0.3])
@pytest.mark.parametrize(("gamma", "signal_dbm"), [(0.3, -80), (3, -75), (20, -40)])
def test_outage_agrees_with_simulated_fading(gamma, signal_dbm, load):
    """The three cases are decided by the least SINR, by the formula, and by the cap."""
    rx_dbm = np.array([signal_dbm, -85, -88.0])
    qos = {"problem": "outage", "gamma": gamma, "outage_target": 0.1}
    network = measured([rx_dbm], radio=TR_36_942 | {"load": load}, qos=qos)
    links = everyone(network).measure()
    faded = 10 ** (rx_dbm / 10) * np.random.default_rng(0).exponential(size=(200_000, 3))
    per_block = efficiency(faded[:, 0] / (load * faded[:, 1:].sum(axis=1) + NOISE_MW))
    needed = links.blocks_needed[0]
    stated = network.demand.outage(links.curve[:1], np.array([needed]))[0]
    assert stated == pytest.approx((needed * per_block < gamma).mean(), abs=0.002)
    assert stated <= 0.1 < ((needed - 1) * per_block < gamma).mean()


def test_load_scales_interference_and_not_noise():
    rx_dbm, budget = random_matrix(0, 20, 3, 90)
    users = on_matrix(rx_dbm - 22, budget, "max-sinr", {"radio.load": 0.25}).users
    power = 10 ** ((rx_dbm - 22) / 10)
    best = power.max(axis=1)
    sinr = best / (0.25 * (power.sum(axis=1) - best) + NOISE_MW)
    assert users["sinr_db"] == pytest.approx(10 * np.log10(sinr))


@pytest.mark.parametrize("problem", ["rate", "outage"])
def test_market_and_its_bound_hold_with_capped_rates(problem):
    rx_dbm, budget = random_matrix(4, 14, 3, 40)
    rx_dbm[::3, 0] += 40
    settings = SETTINGS | {"qos.problem": problem, "qos.outage_target": 0.3}
    market, best = (on_matrix(rx_dbm, budget, name, settings) for name in ("market", "milp"))
    assert 0.97 * best.objective <= market.objective <= best.objective + 1e-6 <= market.bound + 2e-6
    served = market.users["status"] == "served"
    given = market.users["blocks"] * efficiency(10 ** (market.users["sinr_db"] / 10))
    assert market.users["rate"][served] == pytest.approx(given[served])
    assert market.users["qos_met"][served].all()


@pytest.mark.parametrize(
    ("radio", "blocks", "kbps"),
    [
        ({"preset": "nr"}, 273, 360),
        ({"preset": "nr", "bandwidth_mhz": 20, "subcarrier_khz": 15}, 106, 180),
        ({"subcarrier_khz": 120, "bandwidth_mhz": 400}, 264, 1440),
        ({"preset": "lte"}, 100, 180),
        ({"preset": "lte", "bandwidth_mhz": 0.2}, 1, 180),
    ],
)
def test_block_counts(radio, blocks, kbps):
    network = build(radio=radio)
    assert (network.stations.budget[0], network.bps_per_rate) == (blocks, 1000 * kbps)


def test_a_channel_that_nr_lacks_is_refused_and_an_nr_block_width_is_advised_on():
    with pytest.raises(InputError, match="no channel of 33 MHz"):
        build(radio={"preset": "nr", "bandwidth_mhz": 33})
    notes = build(radio={"block_khz": 360, "bandwidth_mhz": 100}).notes
    assert any("radio.subcarrier_khz=30" in note for note in notes)


def test_real_data_with_the_papers_preset_says_what_it_assumed():
    def notes(**settings):
        sites = np.array([[0.0, 0], [600, 0]])
        result = hetnet.run(stations=sites, policy="max-sinr", settings=settings)
        return " ".join(result.summary["notes"])

    assert all(words in notes() for words in ("200 blocks", "--preset lte", "--preset nr"))
    assert "overstates" not in notes(**{"radio.preset": "lte"})
    assert "80 % of users indoors" in notes(**{"radio.preset": "lte"})
    assert not local(policy="max-sinr").summary["notes"]


@pytest.mark.parametrize("policy", ["market", "lp-rounding"])
def test_blocked_users_get_their_best_station(policy):
    rx_dbm = np.array([[-60, -70], [-140, -135], [np.nan, np.nan], [-62, -90]])
    result = on_matrix(rx_dbm, [1, 1], policy, {"qos.rate": "540kbps"})
    users, summary = result.users, result.summary
    assert users["best_station"].tolist() == ["s0", "s1", "", "s0"]
    assert users["covered"].tolist() == [True, False, False, True]
    assert users["status"].tolist() == ["blocked", "blocked", "blocked", "served"]
    assert users["best_sinr_db"][:2] == pytest.approx([10, -135 + 111.45], abs=0.01)
    assert users["rate_mbps"] == pytest.approx(users["rate"] * 0.18)
    assert summary["covered_share"] == 0.5
    assert summary["throughput_mbps"] == pytest.approx(result.stations["rate_mbps"].sum())
    assert summary["in_real_units"]


def test_needed_blocks_leave_out_the_spare_ones():
    result = local()
    needed = local(policy__spare=False).stations
    assert needed["needed"].tolist() == needed["load"].tolist()
    users, stations = result.users, result.stations
    per_block = np.log2(1 + 10 ** (users["sinr_db"] / 10))
    assert users["blocks_needed"] == pytest.approx(np.nan_to_num(np.ceil(3 / per_block)))
    assert stations["needed"].sum() == users["blocks_needed"].sum() < stations["load"].sum()
    assert not result.summary["in_real_units"]


def test_a_line_across_the_antimeridian_is_cut(tmp_path):
    hetnet.run(
        stations={"lat": [-16.8], "lon": [179.999]},
        users={"lat": [-16.803, -16.801], "lon": [-179.998, 179.998]},
        policy="max-sinr",
        out=tmp_path,
    )
    _, across, beside = json.loads((tmp_path / "association.geojson").read_text())["features"]
    assert across["geometry"]["coordinates"] == [
        [[-179.998, -16.803], [-180, -16.801]],
        [[180, -16.801], [179.999, -16.8]],
    ]
    assert beside["geometry"]["type"] == "LineString"
