"""Columns of dates and clock times, taken apart into numbers.

A column has many values but few shapes, such as "0000-00-00 00:00". Each shape is matched once,
and NumPy then reads the digits of all its cells.
"""

import re
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Array, Floats, segments_of_equal
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings.names import first_of_equals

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


class Stamps(NamedTuple):
    """One entry for each row."""

    day: Floats  # since 1970; NaN without a date
    clock_s: Floats  # since midnight, in UTC if a zone is given
    has_seconds: bool  # whether any clock time goes beyond hours and minutes


def match_shape(text: str) -> re.Match[str] | None:
    """How a date or a clock time is laid out, if the text is one."""
    shape = text.translate(_TO_SHAPE).lower()
    return next(filter(None, (pattern.fullmatch(shape) for pattern in _SHAPES)), None)


def read_stamps(sheet: Sheet, column: int) -> Stamps:
    """Parse a column with no empty cell."""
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
        if not (match := match_shape(shapes[rows[0]])):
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
    days, hours, minutes, seconds, fraction, zone_h, zone_min = (
        np.nan_to_num(parts[name]) for name in _CLOCK_PARTS
    )
    day = _day_number(sheet, column, parts)
    too_late = (minutes > 59) | (seconds > 60) | (hours < 0) | ((hours > 24) & ~np.isnan(day))
    sheet.refuse(too_late, column, "which no clock shows. Correct it.")
    clock_s = ((days * 24 + hours - zone_h) * 60 + minutes - zone_min) * 60 + seconds + fraction
    return Stamps(day, clock_s, not np.isnan(parts["seconds"]).all())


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
