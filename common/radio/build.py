"""Put a network together from a scenario and the user's own tables."""

import math
from dataclasses import replace

import numpy as np

from hetnet._common import qos as curves
from hetnet._common.arrays import Floats
from hetnet._common.demand.fair import FairDemand, least_useful_rate
from hetnet._common.demand.mixed import MixedDemand
from hetnet._common.demand.outage import OutageDemand
from hetnet._common.demand.own_utility import load_utility
from hetnet._common.demand.rate import RadioDemand, RateDemand
from hetnet._common.errors import InputError
from hetnet._common.population import Stations
from hetnet._common.radio import unused
from hetnet._common.radio.areas import Areas, hexagonal_tiles, square_tiles
from hetnet._common.radio.assumptions import assumptions
from hetnet._common.radio.channel import Channel
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.columns import filled, require_positions
from hetnet._common.radio.coupling import Reach
from hetnet._common.radio.farfield import NearAndFar
from hetnet._common.radio.hearing import AllPairs, Hearing
from hetnet._common.radio.identity import mast_keys
from hetnet._common.radio.indoor import Buildings
from hetnet._common.radio.measured import at_first_samples, measured
from hetnet._common.radio.meter import Meter
from hetnet._common.radio.model import (
    advice_on_blocks,
    blocks_sharing_power,
    law_of,
    noise_dbm,
    rate_law,
    resolve,
)
from hetnet._common.radio.placing_users import Placed, place_users
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.radio.presets import RadioModel
from hetnet._common.radio.shadowing import Shadowing
from hetnet._common.radio.sites import Sites, complete_stations
from hetnet._common.radio.station_layout import generate_stations
from hetnet._common.radio.user_qos import classes_of, worthless_rates
from hetnet._common.radio.user_sources import ListedUsers
from hetnet._common.radio.wrap_around import shifts_of
from hetnet._common.scenario.network import Layout, Tier
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import COUPLED, Radio
from hetnet._common.tables import Tables


def build_network(
    *,
    seed: int,
    layout: Layout,
    tiers: dict[str, Tier],
    radio: Radio,
    qos: Qos,
    tables: Tables,
    calls: int = 0,
    moving: bool = False,
) -> RadioNetwork:
    """The network that the scenario describes. Whatever the tables lack is generated.

    With `calls`, which is about the most that will be in progress, generated users only stand in
    for them, to shape the groups.
    """
    model, notes = resolve(radio, tiers), [*tables.notes, *advice_on_blocks(radio)]
    if tables.measurements:  # walls are in the levels
        model = replace(model, indoor_share=0.0)
    elif (moving or tables.tracks) and model.indoor_share and radio.indoor_share is None:
        model = replace(model, indoor_share=0.0)
        notes.append("Users who move are outdoors; radio.indoor_share puts some behind walls.")
    layout = layout.model_copy(update={"spacing_m": layout.spacing_m or model.spacing_m})
    classes = classes_of(qos, 1000 * model.block_khz)

    tiles = None if tables.stations else _tiles(layout, tables)
    table = tables.stations
    if table is None:
        assert tiles
        table = generate_stations(seed, tiles, model.tiers, layout.layout == "poisson")
    sites = complete_stations(table, model, tables.crs)
    stations, levels = sites.stations, at_first_samples(tables)
    if levels is None:
        require_positions("Station", stations.names, stations.x_m, stations.y_m)
    placed = place_users(seed, layout, model, classes, tables, tiles or stations, calls)
    source = placed.source
    notes += placed.notes
    notes += unused.unused_tiers(tiers, radio, tables, sites)
    notes += unused.unused_qos(qos, classes, tables.users, placed.drawn_class)

    sharers = blocks_sharing_power(model, stations.budget)
    sent_dbm = stations.power_dbm - 10 * np.log10(sharers)
    hearing: Hearing
    shadowing_range_m = math.inf
    if levels:
        assert isinstance(source, ListedUsers)
        users = np.argsort(source.listed.row), source.listed.names
        hearing = measured(levels, *users, stations.names, sent_dbm)
        if not levels.are_gains:  # a tier's power says nothing of what these stations sent
            unknown = table.power_dbm is None or np.isnan(table.power_dbm)
            sent_dbm = np.where(unknown, np.nan, sent_dbm)
    else:
        # Users generated around the sites move with the list, so only listed ones can be followed.
        crs = tables.crs if isinstance(source, ListedUsers) else None
        shifts = shifts_of(tiles) if tiles and layout.wrap_around else None
        channel = _channel(seed, sites, model, radio, sharers, crs, shifts)
        notes += unused.unused_propagation(radio, sites, channel, placed.any_indoor)
        is_exact = radio.far_field == "exact" or shifts is not None
        hearing = AllPairs(channel) if is_exact else NearAndFar(channel)
        if shifts is None and any(law.is_random for law in channel.laws):
            shadowing_range_m = radio.shadowing_range_m
    if tables.stations:
        notes += assumptions(radio, model, qos, tables, sites)

    demand = _demand(qos, rate_law(model), classes, placed, stations, notes)
    meter = Meter(
        hearing=hearing,
        budget=stations.budget,
        carrier=sites.carrier,
        sent_dbm=sent_dbm,
        noise_mw=10 ** (noise_dbm(model, radio) / 10),
        load=model.load,
        curve_width=curves.OUTAGE_WIDTH if (placed.targets > 0).any() else curves.RATE_WIDTH,
        demand=demand,
        reach=Reach.of(placed.count, stations.budget, radio.far_field == "exact")
        if radio.load == COUPLED
        else None,
    )
    network = RadioNetwork(stations, source, placed.count, layout.group_size, meter)
    network.crs, network.bps_per_rate = tables.crs, classes.bps_per_rate
    network.notes, network.shadowing_range_m = tuple(notes), shadowing_range_m
    network.assumed_powers = set(np.flatnonzero(np.isnan(sent_dbm)).tolist())
    network.in_real_units = bool(
        tables.stations
        or radio.preset != "paper"
        or radio.bandwidth_mhz
        or model.block_khz != Radio().block_khz
        or any(demand.rate for demand in (qos, *qos.classes.values()))
    )
    return network


def _demand(
    qos: Qos,
    law: curves.RateLaw,
    classes: Classes,
    placed: Placed,
    stations: Stations,
    notes: list[str],
) -> RadioDemand:
    """The simplest kind that covers every user."""
    own, fair = load_utility(qos.utility) if qos.utility else None, placed.targets == curves.FAIR
    of_rate = RateDemand(law, qos.alpha, qos.rate_bonus, own)
    mixed = MixedDemand(law, of_rate, OutageDemand(law, qos.outage_bonus))
    demand = mixed if (placed.targets > 0).any() else of_rate
    if not fair.any():
        notes += worthless_rates(of_rate, classes)
        return demand
    if own:
        raise InputError(
            "Fair users are valued by qos.alpha, so qos.utility cannot be used with them."
        )
    least_rate = least_useful_rate(placed.count, stations.budget)
    return FairDemand(law, qos.alpha, least_rate, demand, has_floors=not fair.all())


def _tiles(layout: Layout, tables: Tables) -> Areas:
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
    assert layout.spacing_m
    tiling = hexagonal_tiles if layout.layout == "hexagonal" else square_tiles
    return tiling(layout.macros, layout.spacing_m)


def _channel(
    seed: int,
    sites: Sites,
    model: RadioModel,
    radio: Radio,
    sharers: Floats,
    crs: str | None,
    shifts: Floats | None,
) -> Channel:
    """`sharers` is the number of blocks that share each station's power."""
    stations, tiers = sites.stations, list(model.tiers.values())
    band = np.unique(sites.frequency_ghz, return_inverse=True)[1]
    case = (stations.tier * len(stations) + band) * 2 + sites.own_frequency
    _, first, law = np.unique(case, return_index=True, return_inverse=True)
    return Channel(
        laws=tuple(
            law_of(
                tiers[stations.tier[at]], float(sites.frequency_ghz[at]), sites.own_frequency[at]
            )
            for at in first
        ),
        shadowing=Shadowing(
            seed, radio.shadowing_range_m, radio.shadowing_distance_m, model.shadowing_correlation
        ),
        buildings=Buildings(seed, model.high_loss_share),
        user_height_m=radio.user_height_m,
        shifts=shifts,
        law=law,
        frequency_ghz=sites.frequency_ghz,
        mast_key=mast_keys(seed, stations.x_m, stations.y_m, crs),
        x_m=stations.x_m,
        y_m=stations.y_m,
        height_m=filled(sites.height_m, np.array(radio.user_height_m)),
        horizontal=sites.horizontal,
        vertical=sites.vertical,
        sent_mw=10 ** ((stations.power_dbm + sites.element_gain_db) / 10) / sharers,
    )
