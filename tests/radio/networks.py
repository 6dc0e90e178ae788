"""Short ways to build and measure networks, and a naive radio model to check them against."""

from dataclasses import fields, replace

import numpy as np

from hetnet._common.arrays import segment_of, spans
from hetnet._common.population import Links
from hetnet._common.radio import build_network
from hetnet._common.scenario.network import Layout, Tier
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import Radio
from hetnet._common.tables import MeasurementTable, StationTable, Tables, UserTable

NOISE_MW = 10**-11.145


def build(*, seed=1, network=None, tiers=None, radio=None, qos=None, **tables):
    return build_network(
        seed=seed,
        layout=Layout(**network or {}),
        tiers={name: Tier(**keys) for name, keys in (tiers or {}).items()},
        radio=Radio(**radio or {}),
        qos=Qos(**qos or {}),
        tables=Tables(**tables),
    )


def everyone(network):
    return network.population(np.arange(len(network.group_sizes)))


def _columns(columns):
    return {
        key: values if isinstance(values[0], str) else np.array(values, float)
        for key, values in columns.items()
    }


def stations_at(x_m, y_m=None, **columns):
    y_m = np.zeros(len(x_m)) if y_m is None else y_m
    names = [f"site{number}" for number in range(len(x_m))]
    return StationTable(names, **_columns({"x_m": x_m, "y_m": y_m, **columns}))


def users_at(x_m, y_m=None, **columns):
    y_m = np.zeros(len(x_m)) if y_m is None else y_m
    names = [f"user{number}" for number in range(len(x_m))]
    return UserTable(names, **_columns({"x_m": x_m, "y_m": y_m, **columns}))


def measured(rx_dbm, blocks=300, **scenario):
    """A network from a users-by-stations table of powers, with NaN for not heard."""
    rx_dbm = np.array(rx_dbm, float)
    users, stations = rx_dbm.shape
    user, station = np.nonzero(~np.isnan(rx_dbm))
    return build(
        stations=StationTable([f"s{k}" for k in range(stations)], blocks=np.full(stations, blocks)),
        users=UserTable([f"u{k}" for k in range(users)]),
        measurements=MeasurementTable(user, station, rx_dbm[user, station]),
        **scenario,
    )


def paper_powers_mw(network):
    """The paper's model, written out: (users, stations)."""
    users, stations = everyone(network).users(), network.stations
    distance_m = np.hypot(users.x_m[:, None] - stations.x_m, users.y_m[:, None] - stations.y_m)
    decades = np.log10(np.maximum(distance_m, 1))
    is_femto = np.array(stations.tier_names)[stations.tier] == "femto"
    return 10 ** (
        (stations.power_dbm - np.where(is_femto, 37 + 30 * decades, 34 + 40 * decades)) / 10
    )


def exact_outage(powers_mw, station, gamma, blocks):
    """The paper's product over every interferer, for one link."""
    threshold = np.expm1(gamma / blocks * np.log(2)) / powers_mw[station]
    others_mw = np.delete(powers_mw, station)
    return -np.expm1(-threshold * NOISE_MW - np.log1p(threshold * others_mw).sum())


def link_keys(links):
    return segment_of(links.start) * 2**32 + links.station


def moved(users, spread_m, seed=0):
    """The users, each after a straight way of its own."""
    east_m, north_m = np.random.default_rng(seed).normal(0, spread_m, (2, len(users.number)))
    x_m, y_m = users.x_m + east_m, users.y_m + north_m
    return replace(users, x_m=x_m, y_m=y_m, travelled_m=np.hypot(east_m, north_m))


def assert_same_links(links, whole, place=slice(None)):
    """To the last bit, the links are those that the users at these places have in `whole`."""
    count = np.diff(whole.start)[place]
    assert np.array_equal(np.diff(links.start), count)
    assert count.any()
    theirs = spans(whole.start[:-1][place], count)
    for field in fields(Links)[1:]:
        assert np.array_equal(getattr(links, field.name), getattr(whole, field.name)[theirs])


def assert_split_changes_nothing(network, **options):
    whole = everyone(network).measure(**options)
    groups = np.arange(len(network.group_sizes))
    for part in (groups[:1], groups[1::2], groups[2:]):
        population = network.population(part)
        assert_same_links(population.measure(**options), whole, population.users().number)


def received_dbm(network):
    """(users in the order of the input, stations), for stations on one frequency."""
    population = everyone(network)
    users, stations = population.users(), np.arange(len(network.stations))
    channel = population.meter.hearing.channel
    return 10 * np.log10(channel.received_mw(users, np.argsort(users.row), stations))
