"""Put a network together from a scenario and the user's own tables."""

import numpy as np

from hetnet._common import qos as curves
from hetnet._common.arrays import Ints, starts_of
from hetnet._common.errors import InputError
from hetnet._common.network import Users
from hetnet._common.radio import presets
from hetnet._common.radio.areas import discs_around, hexagonal_tiles, square_tiles
from hetnet._common.radio.channel import Channel, Pattern
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.columns import filled, require_positions
from hetnet._common.radio.demand import classes_of, demand_of_table
from hetnet._common.radio.farfield import NearAndFar
from hetnet._common.radio.hearing import AllPairs, Hearing, Measured
from hetnet._common.radio.hilbert import hilbert_order
from hetnet._common.radio.meter import Meter
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.radio.sites import Sites, complete_stations, generate_stations
from hetnet._common.radio.unused import unused_propagation, unused_qos, unused_tiers
from hetnet._common.radio.user_sources import Hotspots, ListedUsers, UserSource, generated_users
from hetnet._common.scenario.network import Layout, Tier
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import Radio
from hetnet._common.tables import MeasurementTable, Tables, UserTable

USERS_PER_LISTED_STATION = 10
MOST_GENERATED_USERS = 10**9


def build_network(
    *,
    seed: int,
    layout: Layout,
    tiers: dict[str, Tier],
    radio: Radio,
    qos: Qos,
    tables: Tables,
    calls: int = 0,
) -> RadioNetwork:
    """The network that the scenario describes. Whatever the tables lack is generated.

    With `calls`, which is about the most that will be in progress, generated users only stand in
    for them, to shape the groups.
    """
    model = presets.resolve(radio, tiers)
    spacing_m = layout.spacing_m or model.spacing_m
    bps_per_rate = 1000 * radio.block_khz
    classes = classes_of(qos, bps_per_rate)
    notes = list(tables.notes)

    table, tiles = tables.stations, None
    if table is None:
        if tables.tracks is not None:
            raise InputError(
                "Tracks were given without stations. Add --stations FILE with positions in the "
                "same coordinates."
            )
        if tables.users is not None:
            raise InputError(
                "Users were given without stations. Add --stations FILE with positions in the "
                "same coordinates, or --measurements FILE with each user's received powers."
            )
        tiling = hexagonal_tiles if layout.layout == "hexagonal" else square_tiles
        tiles = tiling(layout.macros, spacing_m)
        table = generate_stations(seed, tiles, model.tiers, layout.layout == "poisson")
    sites = complete_stations(table, model.tiers, radio.user_height_m)
    stations = sites.stations
    if tables.measurements is None:
        require_positions("Station", stations.names, stations.x_m, stations.y_m)

    source: UserSource
    hearing: Hearing
    first_heard = _at_first_samples(tables)
    if tables.users is not None:
        listed = _listed_users(tables.users, first_heard, classes, seed, bps_per_rate)
        source, users = ListedUsers(listed), len(listed.number)
        any_outage = bool(listed.outage_target.any())
    else:
        if tiles is not None:
            areas, weight = tiles, np.ones(len(tiles), np.int64)
            usual = (Layout() if calls else layout).users_per_macro * len(tiles)
        else:
            areas, weight = discs_around(stations.x_m, stations.y_m, spacing_m)
            usual = USERS_PER_LISTED_STATION * len(stations)
        users = max(usual, calls) if calls else layout.users or usual
        if tiles is None and not calls:
            notes.append(
                f"{users:,} users were generated around the stations; network.users sets how many."
            )
        if users > MOST_GENERATED_USERS:
            raise InputError(
                f"{users:,} users are asked for; at most {MOST_GENERATED_USERS:,} can be generated."
            )
        hotspots = Hotspots(layout.hotspots, layout.hotspot_share, layout.hotspot_radius_m)
        source = generated_users(seed, hotspots, classes, areas, weight, users)
        any_outage = classes.any_outage

    notes += unused_tiers(tiers, radio, table, sites)
    notes += unused_qos(qos, tables.users, seed, bps_per_rate)

    if first_heard is not None:
        hearing = measured(first_heard, np.argsort(listed.row), listed.names, stations.names)
    else:
        channel = _channel(seed, sites, model, radio)
        notes += unused_propagation(radio, channel)
        hearing = AllPairs(channel) if radio.far_field == "exact" else NearAndFar(channel)

    meter = Meter(
        hearing=hearing,
        budget=stations.budget,
        carrier=sites.carrier,
        noise_mw=10 ** (presets.noise_dbm(radio) / 10),
        curve_width=curves.OUTAGE_WIDTH if any_outage else curves.RATE_WIDTH,
        utility=curves.Utility(qos.alpha, qos.rate_bonus, qos.outage_bonus),
    )
    network = RadioNetwork(stations, source, users, layout.group_size, meter)
    network.crs, network.bps_per_rate, network.notes = tables.crs, bps_per_rate, tuple(notes)
    return network


def _channel(seed: int, sites: Sites, model: presets.RadioModel, radio: Radio) -> Channel:
    stations, tiers = sites.stations, model.tiers.values()
    gain_db = np.array([tier.antenna_gain_db for tier in tiers])[stations.tier]
    sent_mw = 10 ** ((stations.power_dbm + gain_db) / 10)
    return Channel(
        seed=seed,
        laws=tuple(presets.law_of(tier, model.frequency_ghz) for tier in tiers),
        patterns=tuple(Pattern(tier.beamwidth_deg, tier.front_to_back_db) for tier in tiers),
        user_height_m=radio.user_height_m,
        shadowing_range_m=radio.shadowing_range_m,
        shadowing_distance_m=radio.shadowing_distance_m,
        tier=stations.tier,
        x_m=stations.x_m,
        y_m=stations.y_m,
        height_m=sites.height_m,
        azimuth_rad=np.radians(sites.azimuth_deg),
        sent_mw=sent_mw / np.maximum(stations.budget, 1) if model.spreads_power else sent_mw,
    )


def _listed_users(
    table: UserTable,
    measurements: MeasurementTable | None,
    classes: Classes,
    seed: int,
    bps_per_rate: float,
) -> Users:
    count = len(table.names)
    if not count:
        raise InputError("There are no users.")
    x_m, y_m = (filled(axis, np.full(count, np.nan)) for axis in (table.x_m, table.y_m))
    if measurements is None:
        require_positions("User", table.names, x_m, y_m)
    if measurements is None or np.isfinite(x_m + y_m).all():
        row = hilbert_order(x_m, y_m)
    else:
        row = _order_by_best_station(measurements, count)
    gamma, target, member = demand_of_table(table, classes, seed, bps_per_rate)
    names = [table.names[index] for index in row.tolist()]
    demand = gamma[row], target[row], member[row]
    return Users(np.arange(count), row, names, x_m[row], y_m[row], *demand)


def _order_by_best_station(measurements: MeasurementTable, users: int) -> Ints:
    """Without positions, users are near each other if they hear the same station best."""
    loudest_dbm = np.full(users, -np.inf)
    np.fmax.at(loudest_dbm, measurements.user, measurements.rx_dbm)
    is_best = measurements.rx_dbm == loudest_dbm[measurements.user]
    best = np.full(users, -1)
    np.maximum.at(best, measurements.user[is_best], measurements.station[is_best])
    return np.argsort(best, kind="stable")


def _at_first_samples(tables: Tables) -> MeasurementTable | None:
    """The measurements by user. Of a log over time, that is each one's first."""
    levels, tracks = tables.measurements, tables.tracks
    if levels is None or tracks is None:
        return levels
    first = np.diff(tracks.user, prepend=-1)[levels.user] > 0
    return MeasurementTable(
        tracks.user[levels.user[first]], levels.station[first], levels.rx_dbm[first]
    )


def measured(
    table: MeasurementTable, numbers: Ints, names: list[str], station_names: list[str]
) -> Measured:
    """`numbers` has an entry for each row that `table.user` can name, and `names` by number."""
    heard = np.flatnonzero(~np.isnan(table.rx_dbm))
    number = numbers[table.user[heard]]
    pair = number * len(station_names) + table.station[heard]
    order = np.argsort(pair, kind="stable")
    number, station, rx_dbm = number[order], table.station[heard[order]], table.rx_dbm[heard[order]]
    for wrong, cause in (
        (np.diff(pair[order], prepend=-1) == 0, "is measured twice"),
        (rx_dbm > 150, "is above 150 dBm"),
    ):
        if wrong.any():
            entry = wrong.argmax()
            raise InputError(
                f"The power of station {station_names[station[entry]]!r} at user "
                f"{names[number[entry]]!r} {cause}."
            )
    start = starts_of(np.bincount(number, minlength=len(numbers)))
    power_mw = 10 ** (rx_dbm.astype(float) / 10)
    return Measured(np.arange(len(numbers)), start, station.astype(np.int64), power_mw)
