"""Stations, generated over tiles or taken from a table, with their tiers' defaults filled in."""

from dataclasses import dataclass

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.network import Stations
from hetnet._common.radio.areas import Areas
from hetnet._common.radio.columns import filled, refuse_unless
from hetnet._common.radio.presets import MACRO, TierModel, how_to_get_tier, mast_height_m
from hetnet._common.tables import StationTable

MOST_GENERATED_STATIONS = 10_000_000


@dataclass(frozen=True)
class Sites:
    """Stations, with the facts that only the radio model needs."""

    stations: Stations
    height_m: Floats
    azimuth_deg: Floats  # NaN for an omnidirectional antenna
    carrier: Ints


def generate_stations(
    seed: int, tiles: Areas, tiers: dict[str, TierModel], poisson: bool
) -> StationTable:
    """Each tile's macro, then its other tiers. A site with sectors is one station for each."""
    count = len(tiles) * sum(tier.per_macro * tier.sectors for tier in tiers.values())
    if count > MOST_GENERATED_STATIONS:
        raise InputError(
            f"This layout has {count:,} stations; at most {MOST_GENERATED_STATIONS:,} can be "
            "generated. Lower network.macros or a tier's per_macro."
        )
    columns, tier_names = [], []
    for name, tier in tiers.items():
        tile, place, sector = np.indices((len(tiles), tier.per_macro, tier.sectors)).reshape(3, -1)
        host = tile
        if poisson:  # any tile, so that each tier is uniform over the whole area
            host = (keyed.uniform(seed, f"tile of {name}", tile, place) * len(tiles)).astype(int)
        x_m, y_m = tiles.x_m[host], tiles.y_m[host]
        if poisson or name != MACRO:
            x_m, y_m = tiles.take(host).scatter(seed, f"station of {name}", tile, place)
        azimuth_deg = 360 * sector / tier.sectors + (60 if tier.sectors > 1 else np.nan)
        columns.append(np.reshape((x_m, y_m, azimuth_deg % 360), (3, len(tiles), -1)))
        tier_names += [name] * (tier.per_macro * tier.sectors)
    x_m, y_m, azimuth_deg = np.concatenate(columns, axis=2).reshape(3, -1)
    names = [f"s{number}" for number in range(count)]
    return StationTable(names, x_m, y_m, tier=tier_names * len(tiles), azimuth_deg=azimuth_deg)


def _tier_numbers(table: StationTable, known: list[str]) -> Ints:
    if table.tier is None:
        return np.zeros(len(table.names), np.int64)
    spellings = {name.casefold(): number for number, name in enumerate(known)} | {"": 0}
    numbers = {}
    for name in dict.fromkeys(table.tier):
        if name.casefold() not in spellings:
            raise InputError(
                f"Station {table.names[table.tier.index(name)]!r} has the unknown tier {name!r}. "
                f"{how_to_get_tier(name, known)}"
            )
        numbers[name] = known.index(name) if name in known else spellings[name.casefold()]
    return np.array([numbers[name] for name in table.tier])


def complete_stations(
    table: StationTable, tiers: dict[str, TierModel], user_height_m: float
) -> Sites:
    """The table's stations. Where a cell is empty, the station's tier decides."""
    if not table.names:
        raise InputError("There are no stations.")
    names, models = table.names, list(tiers.values())
    tier = _tier_numbers(table, list(tiers))
    blocks = filled(table.blocks, np.array([model.blocks for model in models])[tier])
    power_dbm = filled(table.power_dbm, np.array([model.power_dbm for model in models])[tier])
    masts_m = np.array([mast_height_m(model, user_height_m) for model in models])
    height_m = filled(table.height_m, masts_m[tier])
    unknown = np.full(len(names), np.nan)
    azimuth_deg = filled(table.azimuth_deg, unknown)
    whole = (blocks >= 0) & (blocks <= 1e6) & (blocks == np.floor(blocks))
    for column, values, valid, expected in (
        ("blocks", blocks, whole, "a whole number from 0 to 1,000,000"),
        ("power_dbm", power_dbm, abs(power_dbm) <= 150, "from -150 to 150"),
        ("height_m", height_m, (height_m >= 0) & (height_m <= 1e4), "from 0 to 10,000"),
        ("azimuth_deg", azimuth_deg, ~np.isinf(azimuth_deg), "finite"),
    ):
        refuse_unless(valid, "Station", names, column, values, expected)
    carriers = np.array([model.carrier for model in models])[tier]
    if table.carrier is not None:
        own = np.array(table.carrier)
        carriers = np.where(own == "", carriers, own)
    x_m, y_m = filled(table.x_m, unknown), filled(table.y_m, unknown)
    stations = Stations(names, list(tiers), tier, blocks.astype(np.int64), power_dbm, x_m, y_m)
    return Sites(stations, height_m, azimuth_deg % 360, np.unique(carriers, return_inverse=True)[1])
