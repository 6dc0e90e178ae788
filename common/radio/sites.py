"""A table of stations, with their tiers' defaults filled in."""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.energy import Consumption
from hetnet._common.errors import InputError
from hetnet._common.population import Stations
from hetnet._common.radio.antennas import Horizontal, Vertical, sharpness_of
from hetnet._common.radio.columns import EMPTY, UNKNOWN, filled, places_among, refuse_unless
from hetnet._common.radio.model import how_to_get_tier, mast_height_m
from hetnet._common.radio.presets import RadioModel
from hetnet._common.readers import projection
from hetnet._common.tables import StationTable

# Vertical beamwidth and side-lobe level: a whole panel's (TR 36.814), an element's (TR 38.901).
_PANEL, _ELEMENT = (10.0, 20.0), (65.0, 30.0)


@dataclass(frozen=True)
class Sites:
    """Stations, with the facts that only the radio model needs."""

    stations: Stations
    carrier: Ints
    frequency_ghz: Floats
    own_frequency: Bools  # from the station's row or its tier, not from `[radio]`
    height_m: Floats  # NaN if neither the station, its tier nor its law has one
    element_gain_db: Floats
    horizontal: Horizontal | None
    vertical: Vertical | None
    untilted: Bools  # has a tilt, but no height at which to apply it


def _tier_numbers(table: StationTable, known: list[str]) -> Ints:
    if table.tier is None:
        return np.zeros(len(table.names), np.int64)
    place = places_among(known, table.tier)
    for row in np.flatnonzero(place == UNKNOWN):
        raise InputError(
            f"Station {table.names[row]!r} has the unknown tier {table.tier[row]!r}. "
            f"{how_to_get_tier(table.tier[row], known)}"
        )
    return np.where(place == EMPTY, 0, place)


class _Cells:
    """The table's columns. Where a cell is empty, the station's tier decides."""

    def __init__(self, table: StationTable, model: RadioModel) -> None:
        self.table, self.models = table, list(model.tiers.values())
        self.tier = _tier_numbers(table, list(model.tiers))

    def of_tier(self, key: str) -> Floats:
        return np.array([getattr(model, key) for model in self.models], float)[self.tier]

    def own(self, key: str, least: float, most: float) -> Floats:
        """NaN where the row has none."""
        values = filled(getattr(self.table, key), np.full(len(self.tier), np.nan))
        valid, expected = ~((values < least) | (values > most)), f"from {least:,g} to {most:,.10g}"
        refuse_unless(valid, "Station", self.table.names, key, values, expected)
        return values

    def read(self, key: str, least: float, most: float) -> Floats:
        return filled(self.own(key, least, most), self.of_tier(key))


def complete_stations(table: StationTable, model: RadioModel, crs: str | None) -> Sites:
    """The table's stations, checked."""
    if not table.names:
        raise InputError("There are no stations.")
    cells, unknown = _Cells(table, model), np.full(len(table.names), np.nan)
    blocks = filled(table.blocks, cells.of_tier("blocks"))
    whole = (blocks >= 0) & (blocks <= 1e6) & (blocks == np.floor(blocks))
    expected = "a whole number from 0 to 1,000,000"
    refuse_unless(whole, "Station", table.names, "blocks", blocks, expected)
    power_dbm = cells.read("power_dbm", -150, 150)
    stations = Stations(
        names=table.names,
        tier_names=list(model.tiers),
        tier=cells.tier,
        budget=blocks.astype(np.int64),
        power_dbm=power_dbm,
        x_m=filled(table.x_m, unknown),
        y_m=filled(table.y_m, unknown),
        consumption=_consumption(cells, list(model.tiers), power_dbm),
    )
    masts_m = np.array([mast_height_m(tier) for tier in cells.models])
    height_m = filled(cells.own("height_m", 0, 1e4), masts_m[cells.tier])
    own_ghz = cells.read("frequency_ghz", 1e-3, 1000)
    frequency_ghz = filled(own_ghz, np.array(model.frequency_ghz))
    vertical, untilted = _vertical(cells, ~np.isnan(height_m))
    # A data sheet gives the gain of the whole antenna, and a tier that of one element.
    array_db = 10 * np.log10(vertical.elements) if vertical else 0.0
    gain_db = cells.own("antenna_gain_db", -100, 100) - array_db
    return Sites(
        stations=stations,
        carrier=_carriers(cells, frequency_ghz),
        frequency_ghz=frequency_ghz,
        own_frequency=~np.isnan(own_ghz),
        height_m=height_m,
        element_gain_db=filled(gain_db, cells.of_tier("antenna_gain_db")),
        horizontal=_horizontal(cells, stations, crs),
        vertical=vertical,
        untilted=untilted,
    )


def _consumption(cells: _Cells, tier_names: list[str], power_dbm: Floats) -> Consumption:
    given = [cells.read(key, 0, 1e6) for key in ("sleep_w", "idle_w", "full_load_w")]
    it = Consumption.of(tier_names, cells.tier, power_dbm, given)
    for key, wrong, side in (
        ("sleep_w", it.sleep_w > it.idle_w, "more"),
        ("full_load_w", it.full_load_w < it.idle_w, "less"),
    ):
        for row in np.flatnonzero(wrong):
            raise InputError(
                f"Station {cells.table.names[row]!r} has {key} {getattr(it, key)[row]:g}, which is "
                f"{side} than its idle_w, {it.idle_w[row]:g}. Give both, for it or for its tier."
            )
    return it


def _carriers(cells: _Cells, frequency_ghz: Floats) -> Ints:
    """Stations interfere if they have the same label and the same frequency."""
    labels = np.array([model.carrier for model in cells.models])[cells.tier]
    if cells.table.carrier is not None:
        own = np.array(cells.table.carrier)
        labels = np.where(own == "", labels, own)
    label, band = (np.unique(it, return_inverse=True)[1] for it in (labels, frequency_ghz.round(9)))
    return np.unique(label * len(labels) + band, return_inverse=True)[1]


def _horizontal(cells: _Cells, stations: Stations, crs: str | None) -> Horizontal | None:
    azimuth_deg = cells.own("azimuth_deg", -1e9, 1e9)
    own_width_deg = cells.own("beamwidth_deg", 0, 360)
    is_sector = ~np.isnan(azimuth_deg) & (own_width_deg != 0) & (own_width_deg != 360)
    if not is_sector.any():
        return None
    if crs:  # the plane's north is true only along its middle
        north_deg = projection.north_deg(crs, stations.x_m, stations.y_m)
        azimuth_deg = azimuth_deg + np.nan_to_num(north_deg)
    width_deg = filled(np.maximum(own_width_deg, 1), cells.of_tier("beamwidth_deg"))
    back_gain = 10 ** (-cells.of_tier("front_to_back_db") / 10)
    columns = np.radians(azimuth_deg % 360), sharpness_of(width_deg), back_gain
    return Horizontal(*np.where(is_sector, columns, 0.0))


def _vertical(cells: _Cells, has_mast: Bools) -> tuple[Vertical | None, Bools]:
    """The patterns, and which stations go without theirs for want of a mast."""
    tilt_deg, elements = cells.read("tilt_deg", -90, 90), cells.of_tier("array_elements")
    width_deg, side_db = cells.of_tier("vertical_beamwidth_deg"), cells.of_tier("side_lobe_db")
    wanted = ~np.isnan(tilt_deg) | ~np.isnan(width_deg) | (elements > 1)
    applies = wanted & has_mast
    if not applies.any():
        return None, wanted
    usual_width_deg, usual_side_db = np.where(elements[:, None] > 1, _ELEMENT, _PANEL).T
    vertical = Vertical(
        tilt_rad=np.radians(np.nan_to_num(tilt_deg)) * applies,
        sharpness=sharpness_of(filled(width_deg, usual_width_deg)) * applies,
        side_gain=10 ** (-filled(side_db, usual_side_db) / 10) * applies,
        elements=np.where(applies, elements, 1.0),
    )
    return vertical, wanted & ~applies
