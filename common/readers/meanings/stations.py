"""Site lists.

Two transmitters at one position, on one carrier and pointing one way, jam each other: nobody gets
more than 0 dB from either. Lists of cells and licences are full of such rows, so they are told
apart by operator and radio where the file allows, and merged where it does not.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers.formats.numbers import read_numbers, read_within
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.carriers import read_carriers
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.positions import read_positions
from hetnet._common.tables import StationTable

_CELL_IDENTITY = ("radio", "mcc", "operator", "area", "station")
_USUAL_TIERS = {"", "macro", "micro", "pico", "femto"}
_DBM_OF_ONE = {"kw": 60.0, "mw": 0.0, "w": 30.0, "watt": 30.0, "watts": 30.0}
_FOOT_M = 0.3048
# Ids that real lists repeat for each sector of a site.
_SITE_ID = re.compile(".*site.*|tower.*|enb.*|enodeb.*|gnb.*|gnodeb.*|idstacji|stanmanfr")


def read_stations(sheet: Sheet, *, measured: bool) -> Located[StationTable]:
    """With measurements, stations need ids; without, positions."""
    positions = read_positions(sheet, required=not measured)
    identities = None if measured else _cell_identities(sheet)
    ids = identities or names.read_ids(sheet, "station")
    if measured and ids is None:
        raise sheet.missing("the id that measurements use", "Name it with --column station=NAME.")
    table = StationTable(
        names=ids or [""] * len(sheet),
        tier=_tiers(sheet),
        power_dbm=_power_dbm(sheet),
        blocks=_blocks(sheet),
        height_m=_height_m(sheet),
        azimuth_deg=_azimuth_deg(sheet),
        carrier=read_carriers(sheet),
    )
    stations = Located(table, positions, sheet)
    named = ids is not None and _make_ids_unique(stations, strict=measured)
    if not measured:
        _handle_colocated(stations, named=named and identities is None)
    complete = names.complete(sheet, stations.table.names if named else None, "s", len(sheet))
    stations.table = replace(stations.table, names=complete)
    return stations


def _cell_identities(sheet: Sheet) -> list[str] | None:
    """OpenCelliD's `cell` is unique only with radio, country, network and area before it."""
    if "station" in sheet.chosen or not all(field in sheet for field in _CELL_IDENTITY):
        return None
    if not names.LOCAL_ID.fullmatch(sheet.key("station")) or sheet.key("station").endswith("name"):
        return None
    radio, *numbers = (sheet.texts(sheet.column(field)) for field in _CELL_IDENTITY[:-1])
    cells = names.read_ids(sheet, "station") or [""] * len(sheet)
    return list(map("-".join, zip(map(str.upper, radio), *numbers, cells, strict=True)))


def _tiers(sheet: Sheet) -> list[str] | None:
    if "tier" in sheet or "tier" in sheet.chosen:
        tiers = names.read_labels(sheet, "tier")
    else:
        # A "type" may as well be "mast" or "rooftop".
        tiers = names.read_labels(sheet, "kind")
        if tiers and not {tier.lower() for tier in tiers} <= _USUAL_TIERS:
            header = sheet.grid.header[sheet.column("kind")]
            del sheet.used[sheet.column("kind")]
            sheet.note(f"{header} is not read as the tier; --column tier={header} would do so.")
            return None
    return tiers and [tier.lower() if tier.lower() in _USUAL_TIERS else tier for tier in tiers]


def _power_dbm(sheet: Sheet) -> Floats | None:
    if "power_dbm" not in sheet:
        return None
    column = sheet.column("power_dbm")
    unit = re.search("(dbm|dbw|kw|mw|watts?|w)?$", sheet.key("power_dbm"))
    assert unit
    power = read_numbers(sheet, column, unit=unit[0] or "dbm", large=unit[0] in _DBM_OF_ONE)
    if unit[0] in _DBM_OF_ONE:
        sheet.refuse(power <= 0, column, "but a power in watts is above 0. Correct it.")
        power = 10 * np.log10(power) + _DBM_OF_ONE[unit[0]]
    elif unit[0] == "dbw":
        power += 30
    elif not unit[0]:
        sheet.note(f"{sheet.grid.header[column]} has no unit; read as dBm. For watts: power_w.")
    sheet.refuse(
        np.abs(power) > 100, column, "which is not within ±100 dBm. For watts, name it power_w."
    )
    return None if np.isnan(power).all() else power


def _blocks(sheet: Sheet) -> Floats | None:
    blocks = read_within(sheet, "blocks", 0, 1e6)
    if blocks is not None:
        sheet.refuse(blocks % 1 > 0, sheet.column("blocks"), "not a whole number. Correct it.")
    return blocks


def _height_m(sheet: Sheet) -> Floats | None:
    in_feet = "height_m" in sheet and re.search("(ft|feet)(agl)?$", sheet.key("height_m"))
    unit, scale = ("ft|feet", _FOOT_M) if in_feet else ("m", 1.0)
    return read_within(sheet, "height_m", 0, 1000, unit=unit, scale=scale)


def _azimuth_deg(sheet: Sheet) -> Floats | None:
    if "azimuth_deg" not in sheet:
        return None
    column = sheet.column("azimuth_deg")
    sheet.cells[column] = [
        "" if cell.strip().lower().startswith("omni") else cell for cell in sheet.cells[column]
    ]
    return read_within(sheet, "azimuth_deg", -360, 360, unit="°|deg")


def _make_ids_unique(stations: Located[StationTable], *, strict: bool) -> bool:
    """Deal with ids that recur. False if the column turns out not to hold ids."""
    sheet = stations.sheet
    if not names.repeats(names.first_with_id(stations.table.names)).any():
        return True
    same = names.first_of_equal_rows([stations.table.names, *stations.attributes()])
    has_id = np.array([bool(name) for name in stations.table.names])
    stations.leave_out(names.repeats(same) & has_id, "duplicate of an earlier row")

    first = names.first_with_id(stations.table.names)
    reused = names.repeats(first)
    if reused.any() and not strict and stations.positions:
        if names.LOCAL_ID.fullmatch(sheet.key("station")) and "station" not in sheet.chosen:
            header = sheet.grid.header[sheet.column("station")]
            sheet.note(f"{header} recurs in {sheet.rows(reused)}, so ids were made: s0, s1, ...")
            return False
        if _SITE_ID.fullmatch(sheet.key("station")):
            place = names.first_of_equal_rows([stations.positions.east, stations.positions.north])
            names.refuse_reused_ids(sheet, "station", place != place[first], first)
            sheet.note(f"{sheet.rows(reused)} are more cells of a site; named SITE/2, SITE/3, ...")
            stations.table = replace(stations.table, names=_numbered(stations.table.names))
            return True
    names.refuse_reused_ids(sheet, "station", reused, first)
    return True


def _numbered(ids: list[str]) -> list[str]:
    taken, seen, unique = set(ids), Counter[str](), []
    for site in ids:
        seen[site] += 1
        while site and seen[site] > 1 and f"{site}/{seen[site]}" in taken:
            seen[site] += 1
        unique.append(f"{site}/{seen[site]}" if site and seen[site] > 1 else site)
    return unique


def _handle_colocated(stations: Located[StationTable], *, named: bool) -> None:
    sheet, table, positions = stations.sheet, stations.table, stations.positions
    assert positions
    policy = sheet.spec.colocated
    apart = [column for column in (table.carrier, table.azimuth_deg) if column is not None]
    jamming = [positions.east, positions.north, *apart]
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
