import numpy as np
import pytest

from hetnet._common import qos
from hetnet._common.arrays import segment_of
from hetnet._common.demand.mixed import MixedDemand
from hetnet._common.radio import faded_efficiency
from tests.radio.networks import build, everyone, exact_outage, measured, paper_powers_mw

REFERENCE_DBM = [[-80, -85, -95]]
OUTAGE = {"problem": "outage"}


def test_reference_link_for_rate():
    links = everyone(measured(REFERENCE_DBM, qos={"gamma": 2})).measure()
    assert qos.SHANNON.efficiency(links.curve) == pytest.approx(
        [1.951920, 0.385510, 0.034233], abs=1e-6
    )
    assert links.blocks_needed.tolist() == [2, 6, 59]
    assert links.value == pytest.approx([1.590019, 1.197873, 1.105172], abs=1e-6)


def test_reference_link_for_outage():
    links = everyone(measured(REFERENCE_DBM, qos=OUTAGE)).measure()
    outage = MixedDemand().outage(links.curve, links.blocks_needed)
    assert links.blocks_needed.tolist() == [3, 21, 266]
    assert outage == pytest.approx([0.083655, 0.099030, 0.099765], abs=1e-6)
    assert links.value == pytest.approx(1 + np.log1p(-outage))


@pytest.mark.parametrize("target", [0.01, 0.1, 0.7])
def test_outage_is_just_above_the_exact_product(target):
    network = build(network={"macros": 4, "users": 100}, qos=OUTAGE | {"outage_target": target})
    links, powers_mw = everyone(network).measure(strongest=9), paper_powers_mw(network)
    exact = np.array(
        [
            exact_outage(powers_mw[user], station, 1, blocks)
            for user, station, blocks in zip(
                segment_of(links.start), links.station, links.blocks_needed, strict=True
            )
        ]
    )
    ours = MixedDemand().outage(links.curve, links.blocks_needed)
    assert (ours >= exact * (1 - 1e-10)).all()
    assert (ours <= exact * (1 + 1e-4)).all()


def test_outage_agrees_with_drawn_fading():
    network = build(network={"users": 30}, qos=OUTAGE)
    links = everyone(network).measure(strongest=1)
    first, draws = links.start[:-1], 20_000
    blocks = links.blocks_needed[first]
    rates = blocks[:, None] * faded_efficiency(network, links.station[first], draws, seed=3)
    outage = MixedDemand().outage(links.curve[first], blocks)
    error = np.sqrt(outage * (1 - outage) / draws)
    assert (abs((rates < 1).mean(axis=1) - outage) < 4.5 * error + 1 / draws).all()


def test_fading_is_zero_when_blocked_and_the_same_for_any_association():
    network = measured([[-80, -85], [-90, -70], [np.nan, -75]], network={"group_size": 1})
    some = faded_efficiency(network, np.array([0, -1, -1]), 50, seed=2)
    all_served = faded_efficiency(network, np.array([0, 1, 1]), 50, seed=2)
    assert not some[1:].any()
    assert all_served.all()
    assert np.array_equal(some[0], all_served[0])


@pytest.mark.parametrize("demand", [{"gamma": 2.5}, OUTAGE, OUTAGE | {"outage_target": 0.8}])
def test_usable_links_and_their_blocks_against_counting_up(demand):
    network = build(network={"users": 60}, qos=demand)
    every = everyone(network).measure(strongest=16)
    counted = np.full(len(every.station), 201)
    for blocks in range(200, 0, -1):
        counted[MixedDemand().meets_qos(every.curve, np.full(len(counted), blocks))] = blocks
    assert np.array_equal(np.minimum(every.blocks_needed, 201), counted)
    usable = counted <= network.stations.budget[every.station]
    assert np.array_equal(everyone(network).measure().curve, every.curve[usable])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gamma", [1e-9, 1, 1e9])
@pytest.mark.parametrize("problem", ["rate", "outage"])
def test_extreme_sinr_stays_finite(problem, gamma):
    rx_dbm = [[100] + [-300] * 7, [-300] * 8, [100] * 8]
    network = measured(rx_dbm, qos={"problem": problem, "gamma": gamma})
    population = everyone(network)
    links = population.measure(strongest=8)
    assert len(links.station) == 24
    assert np.isfinite(links.curve).all()
    assert np.isfinite(links.value).all()
    # Interference found by subtracting this signal from the total would be lost to rounding.
    assert links.curve[:, qos.SINR].max() == pytest.approx(10**21.145)
    reachable = links.blocks_needed < qos.MOST_BLOCKS
    assert MixedDemand().meets_qos(links.curve, links.blocks_needed)[reachable].all()


@pytest.mark.parametrize("demand", [{"alpha": 0.5}, {"alpha": 2}, OUTAGE])
def test_value_rises_and_is_concave_in_blocks(demand):
    network = build(network={"users": 20}, qos=demand)
    curve = everyone(network).measure().curve
    values = [network.demand.value(curve, np.full(len(curve), n)) for n in range(1, 60)]
    assert (np.diff(values, axis=0) > 0).all()
    assert (np.diff(values, 2, axis=0) < 1e-12).all()
