import pickle
import subprocess
import sys

import numpy as np
import pytest

from hetnet._common import qos
from hetnet._common.arrays import segment_of
from hetnet._common.population import Radios
from tests.radio.networks import (
    NOISE_MW,
    assert_split_changes_nothing,
    build,
    everyone,
    measured,
    paper_powers_mw,
    stations_at,
    users_at,
)


@pytest.mark.parametrize("strongest", [0, 1, 7])
@pytest.mark.parametrize("silent", [(), (0, 3, 20)])
@pytest.mark.parametrize("femto_carrier", ["", "high"])
def test_links_match_the_model_written_out(femto_carrier, silent, strongest):
    network = build(network={"macros": 2}, tiers={"femto": {"carrier": femto_carrier}})
    powers_mw = paper_powers_mw(network)
    powers_mw[:, list(silent)] = 0
    apart = (network.stations.tier == 2) & bool(femto_carrier)
    interferes = (apart[:, None] == apart) & ~np.eye(len(apart), dtype=bool)
    sinr = powers_mw / (powers_mw @ interferes + NOISE_MW)
    usable = network.stations.budget * np.log2(1 + sinr) >= 3
    user, station = np.nonzero(usable | (np.argsort(np.argsort(-sinr)) < strongest))

    links = everyone(network).measure(Radios(silent), strongest)
    assert np.array_equal(segment_of(links.start), user)
    assert np.array_equal(links.station, station)
    assert links.curve[:, qos.SINR] == pytest.approx(sinr[user, station], rel=1e-9)


def test_no_links_when_all_stations_are_silent_or_there_are_no_groups():
    network = build()
    links = everyone(network).measure(Radios(tuple(range(16))), strongest=1)
    assert links.start.tolist() == [0] * 201
    assert links.curve.shape == (0, qos.RATE_WIDTH)
    assert network.population(np.zeros(0, int)).measure().start.tolist() == [0]


def test_a_user_who_hears_nothing_has_no_links():
    population = everyone(measured([[np.nan, np.nan], [np.nan, -80]]))
    links = population.measure(strongest=2)
    assert population.users().row[segment_of(links.start)].tolist() == [1]
    assert links.station.tolist() == [1]


@pytest.mark.parametrize("preset", ["paper", "3gpp-uma"])
def test_split_changes_nothing(preset):
    network = build(network={"macros": 3}, radio={"preset": preset}, qos={"problem": "outage"})
    assert_split_changes_nothing(network, radios=Radios((1,)), strongest=2)


def test_split_changes_nothing_with_measurements():
    rng = np.random.default_rng(0)
    rx_dbm = np.where(rng.random((300, 40)) < 0.4, rng.uniform(-120, -70, (300, 40)), np.nan)
    assert_split_changes_nothing(measured(rx_dbm, qos={"problem": "outage"}))


def test_a_population_carries_only_its_own_users():
    def size(network):
        return len(pickle.dumps(network.population(np.array([0]))))

    def listed(count):
        return build(stations=stations_at([0]), users=users_at(np.arange(count)))

    assert size(listed(20_000)) < 1.1 * size(listed(100))
    assert size(measured(np.full((5000, 4), -80))) < 1.1 * size(measured(np.full((100, 4), -80)))
    assert size(build(network={"users": 10**6})) < 1.1 * size(build())


def test_small_networks_import_nothing_heavy():
    program = (
        "import pickle, sys; pickle.load(sys.stdin.buffer).measure(); "
        "print(*{'scipy', 'numba', 'pydantic'} & set(sys.modules))"
    )
    pickled = pickle.dumps(everyone(build(network={"macros": 9})))
    assert not subprocess.check_output([sys.executable, "-c", program], input=pickled).strip()
