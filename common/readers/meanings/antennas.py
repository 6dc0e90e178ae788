"""What each station radiates: its power, and its antenna's gain, direction and beam."""

import re

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats
from hetnet._common.readers import columns
from hetnet._common.readers.formats.numbers import (
    read_numbers,
    read_where_sound,
    read_within,
    unless_empty,
)
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import names

_DEGREES = "°|deg"
_OMNI = re.compile(r"omni|non.?dir|rundstr|isotrop|dook[oó]l|^(nd|o)$")
_DIRECTIONAL = re.compile(r"d|dir.*|sect.*")
DIPOLE_DBI = 2.15
_UNIT = "dbm|dbw|kw|mw|watts?|w"
_DBM_OF_ONE = {"kw": 60.0, "mw": 0.0, "w": 30.0, "watt": 30.0, "watts": 30.0}
_MOST_DBM = 100


def read_beams(sheet: Sheet) -> tuple[Floats | None, Floats | None]:
    """Azimuths and horizontal beamwidths. An omnidirectional antenna has neither."""
    omni = _take_out_omni(sheet, "azimuth_deg") | _take_out_omni(sheet, "beamwidth_deg")
    nothing = np.full(len(sheet), np.nan)
    azimuth = read_within(sheet, "azimuth_deg", -360, 360, unit=_DEGREES)
    azimuth = nothing if azimuth is None else azimuth
    width = read_where_sound(sheet, "beamwidth_deg", 0, 360, unit=_DEGREES)
    width = nothing if width is None else width
    turned = azimuth % 360 > 0
    if not (width > 0).any() and (turned & (width == 0)).any():
        width = nothing  # zeros beside real azimuths only say that it is not known
    omni |= (width == 0) | (width >= 359) | _indicated(sheet, turned) | _of_omni_type(sheet)
    # Where angles run from 0 to 360, -1 is a code.
    if (azimuth > 180).any() and (azimuth[azimuth < 0] == -1).all():
        omni |= azimuth == -1
    sheet.note_rows(omni & ~np.isnan(azimuth), "are omnidirectional, so their azimuth is not used.")
    aimless = ~omni & np.isnan(azimuth) & ~np.isnan(width)
    sheet.note_rows(aimless, "with a beamwidth but no azimuth: omnidirectional.")
    azimuth, width = np.where(omni, np.nan, [azimuth, width])
    return unless_empty(azimuth), unless_empty(width)


def _saying(pattern: re.Pattern[str], cells: list[str]) -> Bools:
    return each(cells, lambda cell: bool(pattern.search(columns.folded(cell))))


def _take_out_omni(sheet: Sheet, field: str) -> Bools:
    """The rows with "omni" where an angle belongs. Their cells are emptied."""
    if (omni := _saying(_OMNI, sheet.peek(field))).any():
        sheet.cells[sheet.column(field)] = np.where(omni, "", sheet.peek(field)).tolist()
    return omni


def _of_omni_type(sheet: Sheet) -> Bools:
    omni = np.zeros(len(sheet), np.bool_)
    for column in sheet.fields.get("antenna_type", ()):
        if (found := _saying(_OMNI, sheet.cells[column])).any():
            sheet.used.setdefault(column, "antenna_type")
            omni |= found
    for column in sheet.fields.get("kind", ()):  # here "O" is as likely to mean outdoor
        omni |= _saying(re.compile("omni"), sheet.cells[column])
    return omni


def _indicated(sheet: Sheet, turned: Bools) -> Bools:
    """The rows that a yes-or-no column calls omnidirectional, or not directional."""
    omni = np.zeros(len(sheet), np.bool_)
    for field in ("omni", "directional"):
        if not (labels := sheet.labels(field)):
            continue
        words = {label: columns.folded(label) for label in set(labels) - {""}}
        # Canada's "omni indicator" is D for directional and N for non-directional.
        only_n = set(words.values()) == {"n"} and "ind" in sheet.key(field) and not turned.any()
        n_is_omni = "d" in words.values() or only_n
        meanings: dict[str, bool | None] = {"": False}
        for label, word in words.items():
            is_omni = bool(_OMNI.search(word)) or (word == "n" and n_is_omni)
            if is_omni or _DIRECTIONAL.fullmatch(word):
                meanings[label] = is_omni
            elif (answer := names.yes_or_no(word)) is not None:
                meanings[label] = answer == (field == "omni")
        said = each(labels, meanings.get, float)
        sheet.pass_over(np.isnan(said), sheet.column(field), "neither yes nor no")
        omni |= said == 1
    return omni


def read_tilts(sheet: Sheet) -> Floats | None:
    """Degrees below the horizon: the whole tilt, else the sum of its parts."""
    whole = _angles(sheet, "tilt_deg")
    if whole is not None and not np.isnan(whole).any():
        return _checked_tilts(sheet, whole, "tilt_deg")
    found = {field: _angles(sheet, field) for field in ("electrical_tilt", "mechanical_tilt")}
    # Beside a mechanical tilt, an elevation angle would say the same again.
    if whole is None and found["mechanical_tilt"] is None:
        upward = _angles(sheet, "elevation_angle")
        found["elevation_angle"] = None if upward is None else 0 - upward
    parts = {field: part for field, part in found.items() if part is not None}
    if not parts:
        return whole
    stacked = np.array(list(parts.values()))
    summed = np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))
    if list(parts) not in (["electrical_tilt"], ["mechanical_tilt"]):
        terms = (f"{'-' if it == 'elevation_angle' else '+'} {sheet.name(it)}" for it in parts)
        sheet.note(f"the tilt below the horizon is {' '.join(terms).removeprefix('+ ')}.")
    tilts = summed if whole is None else np.where(np.isnan(whole), summed, whole)
    sheet.refuse(np.abs(tilts) > 90, sheet.column(next(iter(parts))), "for a tilt of over 90°.")
    return _checked_tilts(sheet, tilts, list(parts)[-1])


def _angles(sheet: Sheet, field: str) -> Floats | None:
    return read_where_sound(sheet, field, -90, 90, unit=_DEGREES)


def _checked_tilts(sheet: Sheet, tilts: Floats, field: str) -> Floats:
    if (tilts < 0).sum() > (tilts > 0).sum():
        other = "tilt_deg" if field == "elevation_angle" else "elevation_angle"
        sheet.note(
            "most antennas point above the horizon; used as given. If the sign is meant the "
            f"other way: {columns.flag('column', other, sheet.name(field))}."
        )
    return tilts


def read_power_and_gain(sheet: Sheet) -> tuple[Floats | None, Floats | None]:
    """In dBm and dBi. A radiated power is used only where there is no transmitter's."""
    gain = _gain_dbi(sheet)
    field = "power_dbm" if "power_dbm" in {*sheet.fields, *sheet.chosen} else "radiated_power"
    power = _power_dbm(sheet, field) if field in sheet else None
    if power is None:
        return None, gain
    header = sheet.name(field)
    is_erp = re.fullmatch(f"(max|tx|power)*erp(power)?({_UNIT})?", sheet.key(field))
    is_erp = is_erp or re.search(r"(?i)(?<![a-z])e\.?r\.?p(?![a-z])", header)
    if not (is_erp or field == "radiated_power" or re.search("eirp|pire", sheet.key(field))):
        return power, gain
    included = DIPOLE_DBI if is_erp else 0.0
    sheet.note(
        f"{header} is read as {'ERP' if is_erp else 'EIRP'}, which includes the antenna's gain: "
        f"the gain is {included:g} dBi wherever it is given."
    )
    return power, np.where(np.isnan(power), np.nan if gain is None else gain, included)


def _units(sheet: Sheet, column: int, pattern: str) -> Array:
    """The unit that each cell ends in, in lower case."""
    suffix = re.compile(rf"({pattern})?\s*$")
    return each(sheet.cells[column], lambda it: suffix.findall(it[-20:].lower())[0], "U5")


def _gain_dbi(sheet: Sheet) -> Floats | None:
    gain = read_where_sound(sheet, "antenna_gain_db", -30, 60, unit="db[id]?")
    if gain is None:
        return None
    units = _units(sheet, sheet.column("antenna_gain_db"), "db[id]")
    over_dipole = (units == "dbd") | ((units == "") & sheet.key("antenna_gain_db").endswith("dbd"))
    if over_dipole.any():
        sheet.note(f"gains in dBd converted to dBi: +{DIPOLE_DBI} dB.")
    return np.where(over_dipole, gain + DIPOLE_DBI, gain)


def _power_dbm(sheet: Sheet, field: str) -> Floats | None:
    """A cell's own unit wins over a column of units, and that over the header's."""
    column, guessed = sheet.column(field), field == "radiated_power" and field not in sheet.chosen
    units = _units(sheet, column, _UNIT)
    if "power_unit" in sheet:
        units = np.where(units == "", _units(sheet, sheet.column("power_unit"), _UNIT), units)
    if in_header := re.search(f"({_UNIT})$", sheet.key(field)):
        units[units == ""] = in_header[0]
    large = guessed or bool(np.isin(units, list(_DBM_OF_ONE)).any())
    otherwise = (lambda _: np.inf) if guessed else None
    values = read_numbers(sheet, column, unit=_UNIT, large=large, otherwise=otherwise)
    if (bare := (units == "") & ~np.isnan(values)).any():
        in_watts = guessed and bool((values[bare & np.isfinite(values)] > _MOST_DBM).any())
        units[bare] = "w" if in_watts else "dbm"
        sheet.note(
            f"{sheet.name(field)} has no unit; read as {'watts' if in_watts else 'dBm'}. "
            f"For another, end its name in {'_dbm, _mw' if in_watts else '_w, _dbw'} or _kw."
        )
    power, linear = values.copy(), np.isin(units, list(_DBM_OF_ONE))
    if not guessed:
        sheet.refuse(linear & (values <= 0), column, "but a power in watts is above 0. Correct it.")
    with np.errstate(divide="ignore"):
        power[linear] = 10 * np.log10(np.maximum(values[linear], 0))
    power[units == "dbw"] += 30
    for unit, offset in _DBM_OF_ONE.items():
        power[units == unit] += offset
    odd = np.abs(power) > _MOST_DBM
    if not guessed:
        sheet.refuse(odd, column, "which is not within ±100 dBm. For watts, name it power_w.")
    sheet.pass_over(odd, column, "not a power within ±100 dBm")
    return unless_empty(np.where(odd, np.nan, power))
