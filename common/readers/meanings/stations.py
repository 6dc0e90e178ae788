"""Site lists.

Two transmitters at one position, on one carrier and pointing one way, jam each other: nobody gets
more than 0 dB from either. Lists of cells and licences are full of such rows, so they are told
apart by operator and radio where the file allows, and merged where it does not.
"""

import re
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers import columns
from hetnet._common.readers.formats.numbers import read_where_sound, read_within, unless_empty
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.antennas import read_beams, read_tilts
from hetnet._common.readers.meanings.carriers import read_carriers
from hetnet._common.readers.meanings.frequencies import read_frequencies
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.plausibility import note_unlikely_stations
from hetnet._common.readers.meanings.positions import read_positions
from hetnet._common.readers.meanings.station_ids import cell_identities, make_ids_unique
from hetnet._common.readers.meanings.transmit_power import read_power_and_gain
from hetnet._common.tables import StationTable

_USUAL_TIERS = {"", "macro", "micro", "pico", "femto"}
_MOST_HEIGHT_M = 1000
_FOOT_M = 0.3048


def read_stations(sheet: Sheet, *, measured: bool) -> Located[StationTable]:
    """With measurements, stations need ids; without, positions."""
    positions = read_positions(sheet, required=not measured)
    identities = None if measured else cell_identities(sheet)
    ids = identities or names.read_ids(sheet, "station")
    if measured and ids is None:
        raise sheet.missing("the id that measurements use", "Name it with --column station=NAME.")
    power_dbm, gain_db = read_power_and_gain(sheet)
    azimuth_deg, beamwidth_deg = read_beams(sheet)
    table = StationTable(
        names=ids or [""] * len(sheet),
        tier=_tiers(sheet),
        power_dbm=power_dbm,
        blocks=_blocks(sheet),
        height_m=_height_m(sheet),
        azimuth_deg=azimuth_deg,
        carrier=read_carriers(sheet),
        frequency_ghz=read_frequencies(sheet),
        antenna_gain_db=gain_db,
        beamwidth_deg=beamwidth_deg,
        tilt_deg=read_tilts(sheet),
        sleep_w=read_within(sheet, "sleep_w", 0, 1e6, unit="w"),
        idle_w=read_within(sheet, "idle_w", 0, 1e6, unit="w"),
        full_load_w=read_within(sheet, "full_load_w", 0, 1e6, unit="w"),
    )
    stations = Located(table, positions, sheet)
    named = ids is not None and make_ids_unique(stations, strict=measured)
    if not measured:
        _handle_colocated(stations, named=named and identities is None)
        note_unlikely_stations(stations)
    complete = names.complete(sheet, stations.table.names if named else None, "s", len(sheet))
    stations.table = replace(stations.table, names=complete)
    return stations


def _tiers(sheet: Sheet) -> list[str] | None:
    if "tier" in sheet or "tier" in sheet.chosen:
        tiers = names.read_labels(sheet, "tier")
    else:
        # A "type" may as well be "mast" or "rooftop".
        tiers = names.read_labels(sheet, "kind")
        if tiers and not {tier.lower() for tier in tiers} <= _USUAL_TIERS:
            header = sheet.name("kind")
            del sheet.used[sheet.column("kind")]
            choice = columns.flag("column", "tier", header)
            sheet.note(f"{header} is not read as the tier; {choice} would do so.")
            return None
    return tiers and [tier.lower() if tier.lower() in _USUAL_TIERS else tier for tier in tiers]


def _blocks(sheet: Sheet) -> Floats | None:
    blocks = read_within(sheet, "blocks", 0, 1e6)
    if blocks is not None:
        sheet.refuse(blocks % 1 > 0, sheet.column("blocks"), "not a whole number. Correct it.")
    return blocks


def _height_m(sheet: Sheet) -> Floats | None:
    """The antenna's; failing that, the height of what it is mounted on."""
    field = "height_m" if "height_m" in {*sheet.fields, *sheet.chosen} else "structure_height"
    in_feet = field in sheet and re.search("(ft|feet)(agl)?$", sheet.key(field))
    unit, scale = ("ft|feet", _FOOT_M) if in_feet else ("m", 1.0)
    if field == "height_m":
        return read_within(sheet, field, 0, _MOST_HEIGHT_M, unit=unit, scale=scale)
    heights = read_where_sound(sheet, field, 0, _MOST_HEIGHT_M / scale, unit=unit)
    if heights is None:
        return None
    sheet.note(f"{sheet.name(field)} is a structure's height; antennas are taken to be at its top.")
    return unless_empty(np.where(heights > 0, heights * scale, np.nan))


def _handle_colocated(stations: Located[StationTable], *, named: bool) -> None:
    sheet, table, positions = stations.sheet, stations.table, stations.positions
    assert positions
    policy = sheet.spec.colocated
    apart = (table.carrier, table.frequency_ghz, table.azimuth_deg)
    jamming = [positions.east, positions.north, *(it for it in apart if it is not None)]
    shared = names.repeats(names.first_of_equal_rows(jamming))
    if shared.any() and (policy == "merge" or (policy == "auto" and not named)):
        # By itself, merge only rows that the model cannot tell apart at all.
        if policy == "auto":
            merged = names.repeats(names.first_of_equal_rows(stations.attributes()))
        else:
            merged = shared
        stations.leave_out(
            merged,
            "merged into an earlier row with the same position and carrier "
            "(--set input.colocated=keep keeps them)",
        )
        shared = shared[~merged]
    if shared.any():
        sheet.note(
            f"{sheet.rows(shared)} at the same position and on the same carrier as an earlier "
            "row: kept, so they interfere. Give them a carrier or an azimuth, "
            "or merge them with --set input.colocated=merge."
        )
