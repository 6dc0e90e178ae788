"""Which columns of a wide measurement file are stations, and whether it is wide at all.

Any table with a column of negative numbers reads as a wide file, and gives nonsense if it is none:
a column for "the strongest cell" or for "frame number" looks just like one for a station.
"""

import re
from collections import Counter
from itertools import permutations
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import MEASURE
from hetnet._common.readers.formats.sheet import Sheet, is_spreadsheet_error
from hetnet._common.readers.levels import decibels
from hetnet._common.readers.levels.decibels import QUANTITIES, Look, look_of, stated_in
from hetnet._common.readers.meanings import names

_LOOKS_LIKE_A_LEVEL = re.compile(r"\s*'?[-\u2212\u2013]\d+([.,]\d+)?(e[-+]?\d+)?\s*(dbm)?\s*", re.I)
# "Frame Number" is made of nothing but such words, where "Power Plant" and "Level 2" are not.
_NO_STATION = re.compile(rf".*(rsrq|sinr|snr|ecio|ecno).*|unnamed\d+|(({MEASURE})+|z)m?|")
_RANKED_CELL = re.compile(r"(n\d*)?(n?pci|cellid)\d+|n\d+(pci|cellid)")
_CELL_ID = re.compile(r".*(pci|psc|bsic|cellid|physicalcell|scrambling|ssid|beacon|gateway).*|mac")
# Headers that say what a level is, but not whose.
_NO_ONE_STATION = re.compile(
    r".*(serving|neighbou?r|pcell|detected|strongest|voisin|nachbar|vecin|activeset|monitored).*"
    r"|(rx|signal)?(level|strength)(dbm)?|rxlev|.*rsrp(rx|ant|port)\d|.*(rx|ant|port)\drsrp"
    r"|(rsrp|level|rxlev)?(best|top|nbr|ncell|rank)\d*(rsrp|level|rxlev)?\d*(dbm)?"
)
_ONE_ROW_EACH = (
    "Give one row for each level (user,station,rsrp), one column for each station, or pairs such "
    "as PCI,RSRP,N1_PCI,N1_RSRP; --column station=NAME --column rsrp=NAME names one pair."
)


class LevelColumn(NamedTuple):
    """The filled cells of a column of numbers."""

    column: int
    rows: Ints
    values: Floats
    look: Look | None
    quantity: str | None  # if its header names one


def find_station_columns(sheet: Sheet, known: set[int], *, as_log: bool) -> list[LevelColumn]:
    """The columns of levels. An unrecognised first column of labels becomes the user's id.

    known: the columns that are named in the station file.
    """
    keys = [columns.key(name)[:40] for name in sheet.header]
    taken = {sheet.column(field) for field in ("user", *columns.USER_FIELDS) if field in sheet}
    if "lon" in sheet.used.values() and all(plane := [columns.candidates(it, keys) for it in "xy"]):
        taken.update(*(set(axis) - known for axis in plane))
    free = [at for at in sheet.cells if at not in taken and at not in sheet.used]
    found = [_numbers(sheet, at) for at in free if at in known]
    unlisted = [at for at in free if at not in known and not _NO_STATION.fullmatch(keys[at])]
    unlisted += [at for at in {*free} - known - {*unlisted} if _NO_ONE_STATION.fullmatch(keys[at])]
    candidates = [it for at in unlisted if (it := _numbers_if_any(sheet, at))]
    found = sorted(found + _stations_among(sheet, candidates, found), key=lambda it: it.column)
    levels = [it.column for it in found]
    if not found:
        remedy = "If they are not dBm, say what they are: --set input.measured_as=loss_db."
        raise sheet.missing("a station's levels in dBm", f"{_ONE_ROW_EACH} {remedy}")
    if not known and "station" not in sheet.chosen:
        _refuse_if_not_wide(sheet, levels, sorted(set(unlisted) - set(levels)))
    has_user = "user" in sheet or "user" in sheet.chosen
    if not has_user and 0 in free and 0 not in levels and sheet.is_filled(0):
        sheet.fields["user"] = [0]
        if as_log:
            sheet.note("its first column is taken for the user's id. If it is not: --column user=.")
    return found


def _numbers(sheet: Sheet, column: int) -> LevelColumn:
    values = decibels.read_values(sheet, column)
    rows = np.flatnonzero(~np.isnan(values))
    look = look_of(values[rows])
    return LevelColumn(column, rows, values[rows], look, stated_in(sheet.header[column], look))


def _numbers_if_any(sheet: Sheet, column: int) -> LevelColumn | None:
    """Text among levels is a flaw; a column of text is just something else."""
    try:
        return _numbers(sheet, column)
    except InputError:
        filled = [cell for cell in sheet.cells[column] if cell.strip()]
        numeric = sum(bool(re.fullmatch(r"\s*\d+[.,][\d.eE+-]+\s*", cell)) for cell in filled)
        said = sheet.spec.measured_as and QUANTITIES[sheet.spec.measured_as].look != "negative"
        may_be_positive = said or stated_in(sheet.header[column], "positive")
        failed = all(map(is_spreadsheet_error, filled))
        mostly_numbers = may_be_positive and 2 * numeric >= len(filled)
        if failed or mostly_numbers or any(map(_LOOKS_LIKE_A_LEVEL.fullmatch, filled)):
            raise
        return None


def _stations_among(
    sheet: Sheet, candidates: list[LevelColumn], listed: list[LevelColumn]
) -> list[LevelColumn]:
    """The columns that are alike in what they hold, and those in which nothing is heard."""
    look = _look_wanted(sheet, listed or candidates)
    alike = [it for it in candidates if it.look == look]
    if look != "negative":  # counters and speeds are positive too
        named = [it for it in alike if it.quantity]
        alike = named or [it for it in alike if look == "tiny" or _could_be_losses(sheet, it)]
    # RSSI is a total over all stations, unless the file has nothing else.
    own = [it for it in alike if "rssi" not in columns.key(sheet.header[it.column])]
    alike = own if own or listed or len(alike) < 2 else alike
    is_gain = {it.column: QUANTITIES[it.quantity or "rx_dbm"].is_gain for it in alike + listed}
    are_gains = 2 * sum(is_gain[it.column] for it in listed or alike) > len(listed or alike)
    if not (alike := [it for it in alike if is_gain[it.column] == are_gains]) and not listed:
        return []
    every = np.concatenate([it.values for it in alike + listed])
    sign = -1 if look == "positive" else 1
    high = decibels.find_codes(sign * every).high
    codes = [0.0] if look == "tiny" else [sign * it for it in high]
    if look == "negative" and np.median(every[every < 0]) < -50:
        alike = [it for it in alike if it.quantity or _could_be_dbm(it.values)]
    silent = [it for it in candidates if it.look != look and np.isin(it.values, codes).all()]
    return alike + silent if alike or listed else []


def _look_wanted(sheet: Sheet, candidates: list[LevelColumn]) -> Look:
    looks = {it.look for it in candidates}
    if sheet.spec.measured_as and (said := QUANTITIES[sheet.spec.measured_as].look) in looks:
        return said
    named = [it.look for it in candidates if it.quantity and it.look]
    lowest = [it.values.min() for it in candidates if it.look == "negative"]
    # A lone negative column may be a longitude or a temperature.
    if min(lowest, default=0) < -25 and (len(named) < 2 or len(lowest) > 1):
        return "negative"
    if named:
        return Counter(named).most_common(1)[0][0]
    return "negative" if "negative" in looks else "tiny" if "tiny" in looks else "positive"


def _could_be_dbm(values: Floats) -> bool:
    """An offset or a temperature is small or changes its sign, and a longitude hardly moves."""
    signed = len(np.unique(values[values > 0])) > 1 + len(values) // 10
    return bool(values.min() < -25 and not signed and not is_coordinate(values))


def is_coordinate(values: Floats) -> bool:
    """Whether these differ, but only in decimals that no level has."""
    is_narrow = len(np.unique(values)) > 2 and np.ptp(values) < 0.5 and np.abs(values).min() > 1
    return bool(is_narrow and (values != values.round(3)).any())


def _could_be_losses(sheet: Sheet, numbers: LevelColumn) -> bool:
    """A first column that counts up names the rows."""
    values, is_known = numbers.values, columns.is_known(sheet.header[numbers.column])
    counts = numbers.column == 0 and len(values) > 2 and (np.diff(values) == 1).all()
    losses = values[(values > 0) & (values < 999)]
    return bool(len(losses) and 30 <= np.median(losses) <= 300) and not (counts or is_known)


def _refuse_if_not_wide(sheet: Sheet, levels: list[int], others: list[int]) -> None:
    """By the columns' names, or by a column of ids that goes with each column of levels."""
    header, keys, labels = sheet.header, list(map(columns.key, sheet.header)), {}
    for at in others[:300]:
        values = set(cells := [cell.strip() for cell in sheet.cells[at][:500]]) - {""}
        is_measure = any(re.fullmatch(r"-\d\d.*|-?\d+[.,]\d*[1-9]\d*", it) for it in values)
        if len(values) > 1 and not is_measure and not values & set(header):
            labels[at] = cells
    signs = [at for at in others if _RANKED_CELL.fullmatch(keys[at]) and sheet.is_filled(at)]
    signs += [at for at in levels if _NO_ONE_STATION.fullmatch(keys[at])]
    ids = [at for at in labels if _CELL_ID.fullmatch(keys[at])]
    signs += ids if len(ids) >= len(levels) else _trading_ids(sheet, labels, len(levels))
    # Stations have names of their own, or are told apart by numbers or letters.
    words = [columns.words(decibels.without_quantity(header[at])) for at in levels]
    if all(len(word) > 1 and word.isalpha() for it in words for word in it):
        are_measures = all(any(re.fullmatch(MEASURE, word) for word in it) for it in words)
        signs += levels * (are_measures and (len(levels) < 3 or len({it[0] for it in words}) > 1))
        recurring = [at for at, cells in labels.items() if at and len(set(cells)) < len(cells)]
        signs += recurring * (len(levels) == 1)
    if len(levels) == 1 and levels[0]:
        signs += [at for at in labels if _tells_rows_apart(sheet, at)]
    if signs:
        raise sheet.header_error(
            f"{header[signs[0]]} suggests that a column's station changes from row to row. "
            f"{_ONE_ROW_EACH} If each column is one station after all: --column station=."
        )
    for first in sorted(labels) if len(levels) > 1 else ():
        if all(at + first - levels[0] in labels for at in levels):
            doubt = f"If {header[first]} says whose level it is, the result means nothing"
            sheet.note(f"{header[levels[0]]} is read as one station. {doubt}. {_ONE_ROW_EACH}")
            break


def _tells_rows_apart(sheet: Sheet, column: int) -> bool:
    """Whether it recurs, and is all that sets apart the rows of one user, time and place."""
    who = sheet.peek_all("user", "time", "lat", "lon", "x", "y") or [sheet.cells[0]]
    tables = who, [sheet.cells[column]], [*who, sheet.cells[column]]
    return [names.repeats(names.first_of_equal_rows(it)).any() for it in tables] == [1, 1, 0]


def _trading_ids(sheet: Sheet, labels: dict[int, list[str]], count: int) -> list[int]:
    """Columns that share their values, but never within a row, as a serving cell and neighbours."""
    values, trading = {at: set(cells) - {"", "-1", "-"} for at, cells in labels.items()}, set()
    for at, other in permutations(labels, 2):
        ties = (a == b and a in values[at] for a, b in zip(labels[at], labels[other], strict=True))
        if values[at] & values[other] and 10 * sum(ties) < len(labels[at]):
            trading.add(at)
    # Counters may share values too, so the ids must be laid out as the levels are.
    stems = Counter(re.sub(r"\d+", "", columns.key(sheet.header[at])) for at in trading)
    is_series = max(stems.values(), default=0) >= max(count - 1, 2)
    return sorted(trading) if count > 1 and (is_series or len(trading) == count) else []


def note_if_sorted(sheet: Sheet, rows: Ints, station: Ints, levels: Floats) -> None:
    """Entries by column. Real stations take turns at being the strongest."""
    heard = np.flatnonzero(~np.isnan(levels))
    order = heard[np.argsort(rows[heard], kind="stable")]
    same_row = np.diff(rows[order]) == 0
    falling = (np.diff(levels[order]) <= 0) & (np.diff(station[order]) == 1)
    if same_row.sum() >= 6 and falling[same_row].all() and not station[order][1:][~same_row].any():
        sheet.note(
            "in every row the levels fall from left to right. If the columns are ranks and not "
            f"stations, the result means nothing. {_ONE_ROW_EACH}"
        )
