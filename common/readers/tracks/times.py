"""When each row was: seconds, epoch times, dates, clock times or day numbers.

A column of dates has many values but few shapes, such as "0000-00-00 00:00". Each shape is matched
once, and NumPy then reads the digits of all its cells.
"""

import re
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Array, Floats, Ints, segments_of_equal
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import SECONDS_IN, TIME
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet, each, is_missing
from hetnet._common.readers.meanings.names import first_of_equals

_DAY_S = 86400.0
_EPOCH_S = (6.3e8, 4.1e9)  # the years 1990 to 2100
# The number that each kind of day count gives 1970-01-01. GeoLife counts as spreadsheets do.
_DAY_COUNTS = {"a spreadsheet's": 25569, "MATLAB's": 719529}
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[ _-]?\d{6}([.,]\d+)?")
_SAY_UNIT = "--set input.time_unit=s (or ms, us, ns, min, h, days)"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?P<name>{'|'.join(_MONTHS)})[a-z]*\\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DATES = (
    r"(?P<year>0000)[-/.:](?P<month>00?)[-/.:](?P<day>00?)",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?(?P<year>0000|00)",
    rf"(?P<day>00?)(?:st|nd|rd|th)?[-. ]*{_MONTH}[-, ]*(?P<year>0000|00)",
    rf"{_MONTH} (?P<day>00?)(?:st|nd|rd|th)?,? (?P<year>0000)",
)
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCK = rf"(?P<hours>00?)[:.-](?P<minutes>00)(?:[:.-](?P<seconds>00){_FRACTION})?"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_ZONE = r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<zone_h>00?):?(?P<zone_min>00)?)?"
_SHAPES = [
    re.compile(pattern)
    for pattern in (
        *(rf"{_WEEKDAY}{date}(?:(?:t|[ _,]+){_CLOCK}{_HALF}{_ZONE})?" for date in _DATES),
        r"(?P<year>0000)(?P<month>00)(?P<day>00)"
        rf"(?:[t _-]?(?P<hours>00):?(?P<minutes>00):?(?P<seconds>00){_FRACTION}{_ZONE})?",
        r"(?:(?P<days>0+)(?: days?,? |:))?(?P<hours>0{1,4}):(?P<minutes>00):(?P<seconds>00)"
        rf"{_FRACTION}{_HALF}{_ZONE}",
        r"(?P<minutes>00?):(?P<seconds>00)[.,](?P<fraction>0+)",
        rf"(?P<hours>00?):(?P<minutes>00){_HALF}",
    )
]
_DATE_PARTS = ("year", "month", "day", "first", "second")
_CLOCK_PARTS = ("days", "hours", "minutes", "seconds", "fraction", "zone_h", "zone_min")
_TO_SHAPE = str.maketrans("123456789\xa0\u202f\u2212", "000000000  -")
_UNREADABLE = "which is not a time. Write seconds, 14:05:09 or 2025-01-31 14:05:09."


class Times(NamedTuple):
    """Seconds on the file's own clock."""

    seconds: Floats
    by_calendar: bool  # read off a wall clock, as against counted from some start
    may_be_ms: bool = False  # whole numbers that nothing gives a unit


def looks_like_a_time(text: str) -> str:
    """As what: "clock", "date", "number", or not at all."""
    text = text.strip().lstrip("'")[:64]
    if re.search(r"\D", text) and (shape := _match_shape(text)):
        return "clock" if shape["minutes"] else "date"
    is_number = re.fullmatch(r"\W{0,3}\d[\d.,'\s]*([eE][-+]?\d+)?\s*[^\W\d]*\W?", text)
    return "number" if is_number else ""


def time_column(sheet: Sheet) -> int:
    """The column of times, which may be the one called a date."""
    if "time" not in sheet and "date" not in sheet:
        raise sheet.missing("the time", "Name it with --column time=NAME.")
    return sheet.column("time" if "time" in sheet else "date")


def leave_out_untimed(sheet: Sheet) -> None:
    """Leave out the rows with no time. A row of units hands its unit to the header."""
    column = time_column(sheet)
    first = columns.key(sheet.cells[column][0])
    if _seconds_in(first) or first in ("hhmmss", "utc"):
        sheet.header[column] += f" ({first})"
        sheet.leave_out(np.arange(len(sheet)) == 0, "units")
    if blank := {cell for cell in set(sheet.cells[column]) if is_missing(cell) or cell == "NaT"}:
        sheet.leave_out(each(sheet.cells[column], blank.__contains__), "no time")


def read_times(sheet: Sheet, user: Ints) -> Times:
    """The time of each row, together with its date if that has a column of its own."""
    column = time_column(sheet)
    first = sheet.cells[column][0].strip()[:64]
    if re.fullmatch(r"\d\d?[-.]\d\d[-.]\d\d", first):
        cause = "which may be a date or a clock time. Write 14:05:09 or 2025-01-31."
        raise sheet.cell_error(0, column, cause)
    has_dates = "time" in sheet and "date" in sheet
    if looks_like_a_time(first) == "number" and not _PACKED_DATE.fullmatch(first):
        times = _from_numbers(sheet, column)
        if has_dates and times.seconds.max() <= _DAY_S and np.ptp(_days(sheet)):
            raise sheet.header_error(
                f"there are several dates, and {sheet.header[column]} may count from each "
                "midnight or from the start. Write clock times (14:05:09), or ignore the dates "
                "with --column date=."
            )
        return times
    if sheet.spec.time_unit:
        sheet.note(f"{sheet.header[column]} holds clock times, which need no input.time_unit.")
    day, clock_s = _read_stamps(sheet, column)
    if not np.isnan(day).all():
        sheet.refuse(np.isnan(day), column, "with no date, where other rows have one. Add it.")
    elif has_dates:
        day = _days(sheet)
    else:
        return Times(_past_midnight(sheet, column, clock_s, user), by_calendar=True)
    return Times(day * _DAY_S + clock_s, by_calendar=True)


def _days(sheet: Sheet) -> Floats:
    column = sheet.column("date")
    if all(re.fullmatch(r"\s*\d{5}\s*", cell) for cell in set(sheet.cells[column])):
        return read_numbers(sheet, column) - _DAY_COUNTS["a spreadsheet's"]
    days = _read_stamps(sheet, column)[0]
    sheet.refuse(np.isnan(days), column, "which is not a date. Write it like 2025-01-31.")
    return days


def _past_midnight(sheet: Sheet, column: int, clock_s: Floats, user: Ints) -> Floats:
    """A short log that has both ends of the day ran through midnight."""
    distinct = np.unique(clock_s)
    waits = np.diff(distinct)
    if len(waits) and waits.max() > 20 * 3600 and distinct[-1] < _DAY_S:
        sheet.note("the clock times pass midnight; the early ones are taken for the next day.")
        return np.where(clock_s <= distinct[waits.argmax()], clock_s + _DAY_S, clock_s)
    order = np.argsort(user, kind="stable")
    steps = np.where(np.diff(user[order]) == 0, np.diff(clock_s[order]), 0)
    if (steps < 0).any() and (steps[steps < 0] < -_DAY_S / 2).all():
        row = int(order[steps.argmin() + 1])
        raise sheet.cell_error(row, column, "which may be on the next day. Add the dates.")
    return clock_s


def _seconds_in(unit: str | None) -> float | None:
    return next((it for name, it in SECONDS_IN.items() if re.fullmatch(name, unit or "")), None)


def _stated_unit(sheet: Sheet, column: int) -> str | None:
    """From the scenario, the first cell ("1.5 s") or the header."""
    header = sheet.header[column]
    in_cell = re.search(r"[^\W\d]+$", sheet.cells[column][0].strip())
    in_key = next(filter(None, (re.fullmatch(it, columns.key(header)) for it in TIME)), None)
    last_word = columns.key(re.split(r"[\W_]+", header.strip(" )]"))[-1])
    stated = (sheet.spec.time_unit, in_cell and in_cell[0].casefold(), in_key and in_key[1])
    return next((unit for unit in (*stated, last_word) if unit and _seconds_in(unit)), None)


def _from_numbers(sheet: Sheet, column: int) -> Times:
    unit = _stated_unit(sheet, column)
    values = read_numbers(sheet, column, unit=unit or "", large=True)
    sheet.refuse(~np.isfinite(values), column, "which is not a time. Correct it.")
    scale = _seconds_in(unit) or _unit_by_magnitude(sheet, column, values)
    if scale == _DAY_S:
        values = values - _DAY_COUNTS.get(_day_count(values), 0)
    # Dividing gives 0.007 for 7 ms, where multiplying may be off in the last digit.
    seconds = values * scale if scale >= 1 else values / round(1 / scale)
    if scale == _DAY_S:
        seconds = seconds.round(3)
    by_calendar = scale == _DAY_S or bool(seconds.min() > _EPOCH_S[0])
    return Times(seconds, by_calendar, not (unit or by_calendar or (values % 1).any()))


def _day_count(days: Floats) -> str:
    """The kind that puts these day numbers in the same years as epoch times, if any does."""
    low, high = np.array(_EPOCH_S) / _DAY_S
    fits = (it for it, zero in _DAY_COUNTS.items() if low + zero < days.min() < high + zero)
    return next(fits, "")


def _unit_by_magnitude(sheet: Sheet, column: int, values: Floats) -> float:
    header, distinct = sheet.header[column], np.unique(values)
    least, most = distinct[0], distinct[-1]
    for name, scale in _EPOCH_UNITS.items():
        if _EPOCH_S[0] < least * scale and most * scale < _EPOCH_S[1]:
            sheet.note(f"{header} read as {name} since 1970. If not: {_SAY_UNIT}.")
            return scale
    if most > _EPOCH_S[0]:
        cause = f"and the least is {least:.15g}: they count neither from a start nor all from 1970"
        sheet.refuse(values == most, column, f"{cause}. Mend them, or give a unit: {_SAY_UNIT}.")
    usual_step = np.median(np.diff(distinct)) if len(distinct) > 1 else np.inf
    if (distinct != distinct.round(3)).any():
        is_date = _day_count(distinct)
        on_whole_seconds = np.abs(distinct * _DAY_S - (distinct * _DAY_S).round()).max() < 0.01
        if (is_date and usual_step < 1e-3) or (on_whole_seconds and (is_date or most < 1)):
            sheet.note(f"{header} read as {is_date or 'a count of'} days. If not: {_SAY_UNIT}.")
            return _DAY_S
    skips_sixty_to_hundred = (distinct % 100 < 60).all() and least // 100 < most // 100
    if skips_sixty_to_hundred and least > 1000 and most < 240000 and usual_step <= 10:
        remedy = "Add them (14:05:09), or say that these are seconds: --set input.time_unit=s."
        raise sheet.cell_error(0, column, f"which may be a clock time without colons. {remedy}")
    return 1.0


def _match_shape(text: str) -> re.Match[str] | None:
    """How a date or a clock time is laid out, if the text is one."""
    shape = text.translate(_TO_SHAPE).lower()
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _SHAPES)), None)


def _read_stamps(sheet: Sheet, column: int) -> tuple[Floats, Floats]:
    """Days since 1970, or NaN; and seconds since midnight, in UTC if a zone is given."""
    texts = [text.lstrip("'")[:64] for text in sheet.texts(column)]
    shapes = "\0".join(texts).translate(_TO_SHAPE).split("\0")
    if len(shapes) != len(texts):
        sheet.refuse(np.array(["\0" in text for text in texts]), column, _UNREADABLE)
    parts = {name: np.full(len(texts), np.nan) for name in (*_DATE_PARTS, *_CLOCK_PARTS)}
    first = first_of_equals(shapes)
    order = np.argsort(first, kind="stable")
    zones: dict[str, int] = {}
    marks = set()
    for rows in np.split(order, segments_of_equal(first[order])[1:-1]):
        if not (match := _match_shape(shapes[rows[0]])):
            raise sheet.cell_error(rows[0], column, _UNREADABLE)
        found = {name: text for name, text in match.groupdict().items() if text}
        cells = np.array([texts[row] for row in rows.tolist()])
        for name, values in _numbers(match, found, cells).items():
            parts[name][rows] = values
        marks.add(found.get("mark", "."))
        if "hours" in found:
            in_utc = "sign" in found or found.get("zone") in ("z", "utc", "gmt")
            zones.setdefault("utc" if in_utc else found.get("zone", ""), rows[0])
    if len(zones) > 1:
        one, other = list(zones.values())[:2]
        cause = f"whose time zone cannot be compared with that on {sheet.place(one)}."
        raise sheet.cell_error(other, column, f"{cause} Give every time an offset, or none.")
    _settle_day_and_month(sheet, column, parts, dotted=marks == {"."})
    clock = (np.nan_to_num(parts[name]) for name in _CLOCK_PARTS)
    days, hours, minutes, seconds, fraction, zone_h, zone_min = clock
    day = _day_number(sheet, column, parts)
    too_late = (minutes > 59) | (seconds > 60) | (hours < 0) | ((hours > 24) & ~np.isnan(day))
    sheet.refuse(too_late, column, "which no clock shows. Correct it.")
    clock_s = ((days * 24 + hours - zone_h) * 60 + minutes - zone_min) * 60 + seconds + fraction
    if np.isnan(day).all() and np.isnan(parts["seconds"]).all():
        sheet.note(f"times like {texts[0]} read as hours and minutes.")
    return day, clock_s


def _numbers(match: re.Match[str], found: dict[str, str], cells: Array) -> dict[str, Floats]:
    """The parts of cells that all have the matched shape."""
    characters = cells.view(np.uint32).reshape(len(cells), -1)
    parts = {}
    for name in found.keys() & {*_DATE_PARTS, *_CLOCK_PARTS}:
        digits = characters[:, slice(*match.span(name))] - ord("0")
        parts[name] = digits @ 10.0 ** np.arange(digits.shape[1])[::-1]
    if "fraction" in found:
        parts["fraction"] /= 10.0 ** len(found["fraction"])
    if "name" in found:
        parts["month"] = np.full(len(cells), _MONTHS.index(found["name"]) + 1.0)
    if "half" in found:
        hours = parts["hours"]
        parts["hours"] = np.where(hours > 12, -1, hours % 12 + 12 * (found["half"] == "p"))
    if found.get("sign") == "-":
        parts.update({name: -parts[name] for name in ("zone_h", "zone_min") if name in parts})
    return parts


def _settle_day_and_month(
    sheet: Sheet, column: int, parts: dict[str, Floats], *, dotted: bool
) -> None:
    """Fill in the dates written like 01/02/2025. Within one day, the order makes no difference."""
    first, second = parts["first"], parts["second"]
    unsettled = ~np.isnan(first)
    if not unsettled.any():
        return
    order, year = sheet.spec.date_order, parts["year"]
    if order is None:
        if np.ptp(year) and not np.ptp(first):
            sheet.refuse(year < 100, column, "where the year may come first. Write it in full.")
        one_day = all((part == part[0]).all() for part in (first, second, year))
        order = "mdy" if (second > 12).any() else "dmy"
        if not (one_day or dotted or (first > 12).any() or (second > 12).any()):
            remedy = "Say which: --set input.date_order=dmy, or --set input.date_order=mdy."
            sheet.refuse(unsettled, column, f"where the day or the month may come first. {remedy}")
        if not one_day:
            sheet.note(f"dates read with the {'day' if order == 'dmy' else 'month'} first.")
    day, month = (first, second) if order == "dmy" else (second, first)
    parts["day"][unsettled], parts["month"][unsettled] = day[unsettled], month[unsettled]


def _day_number(sheet: Sheet, column: int, parts: dict[str, Floats]) -> Floats:
    dated = ~np.isnan(parts["year"])
    year, month, day = (np.where(dated, parts[name], 1).astype(int) for name in _DATE_PARTS[:3])
    year = np.where(year < 100, (year + 30) % 100 + 1970, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    wrong = (month < 1) | (month > 12) | (dates.astype("datetime64[M]") != months)
    sheet.refuse(wrong, column, "which is not in the calendar. Write dates like 2025-01-31.")
    return np.where(dated, dates.astype(np.float64), np.nan)
