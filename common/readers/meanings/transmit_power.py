"""Each station's power and antenna gain, which a radiated power includes already."""

import re

import numpy as np

from hetnet._common.arrays import Array, Floats
from hetnet._common.readers.formats.numbers import read_numbers, read_where_sound, unless_empty
from hetnet._common.readers.formats.sheet import Sheet, each

DIPOLE_DBI = 2.15
_UNIT = "dbm|dbw|kw|mw|watts?|w"
_DBM_OF_ONE = {"kw": 60.0, "mw": 0.0, "w": 30.0, "watt": 30.0, "watts": 30.0}
_MOST_DBM = 100


def read_power_and_gain(sheet: Sheet) -> tuple[Floats | None, Floats | None]:
    """In dBm and dBi. A radiated power is used only where there is no transmitter's."""
    gain = _gain_dbi(sheet)
    field = "power_dbm" if "power_dbm" in {*sheet.fields, *sheet.chosen} else "radiated_power"
    power = _power_dbm(sheet, field) if field in sheet else None
    if power is None:
        return None, gain
    header = sheet.name(field)
    is_erp = re.search(r"(?i)(?<![a-z])e\.?r\.?p(?![a-z])", header) or re.fullmatch(
        f"(max|tx|power)*erp(power)?({_UNIT})?", sheet.key(field)
    )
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
