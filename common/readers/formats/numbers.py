"""Columns of numbers and angles, however they are spelled. A missing value is NaN."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import compress

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers.columns import LEVEL_FIELDS
from hetnet._common.readers.formats.sheet import MISSING, Sheet, each, is_missing

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u202f\u2009\u2019", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d\d\d?)*,\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_EITHER_MARK = ".,"
_NUMERIC_FIELDS = ("x", "y", "lat", "lon", "power_dbm", "height_m", "gamma", "rate", *LEVEL_FIELDS)
_EVIDENCE_ROWS = 1000
_DECIMAL = r"\d+(?:[.,]\d+)?"
_MARKS = r"""[\s:°º˚'"\u2032\u2033\u2019\u201d\u00b4`dms-]"""
_PARTS = re.compile(rf"({_DECIMAL})(?:{_MARKS}+({_DECIMAL}))?(?:{_MARKS}+({_DECIMAL}))?{_MARKS}*")
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
_WORDS = re.compile(r"(?i)\b(north|south|east|west)\b")
_NO_ANGLE = """which is not an angle. Write 48.8582, 48°51'29.5"N or 48 51 29.5 N."""


def read_numbers(
    sheet: Sheet,
    column: int,
    *,
    unit: str = "",
    large: bool = False,
    otherwise: Callable[[str], float] | None = None,
    in_bulk: Callable[[list[str]], Floats] | None = None,
) -> Floats:
    """Parse a column.

    unit: a pattern for a unit that may follow each number.
    large: values may reach the thousands, so "1,234" has two readings.
    otherwise: parses cells that are not numbers, or raises ValueError with the cause.
    in_bulk: a quicker `otherwise` for a whole column, giving NaN where it is unsure.
    """
    cells = sheet.cells[column]
    mark = _decimal_mark(sheet) if large else None
    if (values := _plain_numbers(cells, large, mark)) is not None:
        return values
    sheet.refuse_failed_formulas(column)
    suffix = re.compile(rf"\s*({unit})$", re.IGNORECASE)
    values = in_bulk(cells) if in_bulk else np.full(len(cells), np.nan)
    unread = np.isnan(values)

    def number(cell: str) -> float:
        text = _bare(cell)
        try:
            if large and not mark and "," in text and _EITHER_WAY.fullmatch(suffix.sub("", text)):
                raise ValueError(
                    "where the comma may mark decimals or thousands. "
                    "Say what marks decimals: --set input.decimal=, or --set input.decimal=."
                )
            with suppress(ValueError):
                return np.nan if is_missing(text) else _parse(suffix.sub("", text), mark)
            if otherwise:
                return otherwise(text)
            raise ValueError("which is not a number. Correct it, or leave the cell empty.")
        except ValueError as error:
            raise sheet.cell_error(cells.index(cell), column, str(error)) from None

    values[unread] = each(list(compress(cells, unread.tolist())), number, np.float64)
    return values


def read_within(
    sheet: Sheet, field: str, low: float, high: float, *, unit: str = "", scale: float = 1.0
) -> Floats | None:
    """An optional field, scaled and checked against its range. None if no cell is filled."""
    if field not in sheet:
        return None
    column = sheet.column(field)
    values = read_numbers(sheet, column, unit=unit, large=high / scale > 5000) * scale
    remedy = f"Correct it, or ignore the column with --column {field}=."
    cause = f"but {field} must be from {low:g} to {high:g}. {remedy}"
    sheet.refuse((values < low) | (values > high), column, cause)
    return unless_empty(values)


def read_where_sound(
    sheet: Sheet, field: str, low: float, high: float, *, unit: str = ""
) -> Floats | None:
    """An optional field under a name that may mean something else: odd cells are passed over."""
    if field not in sheet or sheet.is_certain(field):
        return read_within(sheet, field, low, high, unit=unit)
    column = sheet.column(field)
    values = read_numbers(sheet, column, unit=unit, otherwise=lambda _: np.inf)
    odd = (values < low) | (values > high)
    sheet.pass_over(odd, column, f"not a number from {low:g} to {high:g}")
    values[odd] = np.nan
    return unless_empty(values)


def unless_empty(values: Floats) -> Floats | None:
    """None for a column in which no cell is filled."""
    return None if np.isnan(values).all() else values


def _plain_numbers(cells: list[str], large: bool, mark: str | None) -> Floats | None:
    """The quick way, for a column that `float` reads rightly once its gaps are filled."""
    joined = "\n".join(cells)
    if "_" in joined or (mark == "," and "." in joined) or joined.count("\n") >= len(cells):
        return None
    if "," in joined:
        if large and mark not in (",", _EITHER_MARK):
            return None
        cells = joined.replace(",", ".").split("\n")
    with suppress(ValueError):
        return np.fromiter(map(float, cells), np.float64, len(cells))
    with suppress(ValueError):
        return np.array([np.nan if cell.lower() in MISSING else float(cell) for cell in cells])
    return None


def _bare(cell: str) -> str:
    """A cell without odd spaces and signs, or the wrapping that makes spreadsheets keep text."""
    text = cell[:200].translate(_PLAIN).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _parse(text: str, mark: str | None) -> float:
    if _GROUPED_BY_SPACES.fullmatch(text):
        return float(re.sub("[ ']", "", text).replace(",", "."))
    if _EITHER_WAY.fullmatch(text):
        marks = [mark] if mark in _WRITTEN_WITH else ["," if "," in text else "."]
    else:
        marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
    if not marks:
        return float(text if text.lower().lstrip("+-") in ("inf", "infinity") else "")
    return float(text.replace("," if marks[0] == "." else ".", "").replace(",", "."))


def _decimal_mark(sheet: Sheet) -> str | None:
    """What marks decimals in this file: ".", ",", either, or None if it does not show."""
    if sheet.grid.place == "feature":
        return "."
    seen = {sheet.spec.decimal} if sheet.spec.decimal else _marks_in_use(sheet)
    if sheet.grid.place == "row" and "," in seen:
        return _EITHER_MARK  # a workbook's real numbers arrive with a point
    if not seen and sheet.grid.facts.get("separator") == "semicolon":
        return _EITHER_MARK  # semicolons are used because the comma is taken
    return next(iter(seen)) if len(seen) == 1 else None


def _marks_in_use(sheet: Sheet) -> set[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    cells = {cell for it in sheet.peek_all(*_NUMERIC_FIELDS) for cell in it[:_EVIDENCE_ROWS]}
    texts = {_bare(cell).replace(" ", "") for cell in cells if "," in cell or "." in cell} - {*".,"}
    fits = ([mark for mark, it in _WRITTEN_WITH.items() if it.fullmatch(text)] for text in texts)
    return {marks[0] for marks in fits if len(marks) == 1}


def parse_usual_angles(cells: list[str], hemispheres: str) -> Floats:
    """Quickly read the cells written like 48°51'29.5"N or -48 51 29.5; NaN for the others."""
    marks = r"""[ :°º'"\u2032\u2033]"""
    sixty = "[0-5]?[0-9]"
    parts = rf"([0-9]{{1,3}}){marks}+({sixty}){marks}+({sixty}(?:\.[0-9]+)?){marks}*"
    angles = []
    for match in map(re.compile(f"(-?){parts}([{hemispheres}]?)").fullmatch, cells):
        if match is None or (match[1] and match[5]):
            angles.append(np.nan)
            continue
        minus, degrees, minutes, seconds, letter = match.groups()
        angle = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
        angles.append(-angle if minus or letter == hemispheres[1] else angle)
    return np.array(angles)


def parse_angle(text: str, hemispheres: str) -> float:
    """Signed degrees. `hemispheres` is "NS" or "EW"; its letter may lead, follow or part them."""
    text = _WORDS.sub(lambda word: word[0][0].upper(), text).replace("deg", "°")
    if re.search(r"(?i)\d\s*d.*\d\s*m.*\d\s*s", text):  # here an "s" stands for seconds
        text = re.sub(r"(?i)(\d\s*)s", r"\1 ", text, count=1)
    letters = re.findall("[NSEW]", text.upper())
    if len(letters) > 1 or text.endswith("-"):  # a sign there would pass for a separator
        raise ValueError(_NO_ANGLE)
    body = re.sub("[nsew]", " ", text.lower()).strip()
    negative = body.startswith("-")
    body = body.removeprefix("-").removeprefix("+").lstrip()
    match = (letters and _PACKED.fullmatch(body)) or _PARTS.fullmatch(body)
    if not match:
        raise ValueError(_NO_ANGLE)
    if letters and letters[0] not in hemispheres:
        raise ValueError(
            f"but should be {' or '.join(hemispheres)}. If latitude and longitude are swapped, "
            "name them with --column lat=NAME --column lon=NAME."
        )
    if negative and letters == [hemispheres[0]]:
        raise ValueError("where the sign and the letter disagree. Remove one of them.")
    parts = [float(part.replace(",", ".")) for part in match.groups() if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError("but minutes and seconds follow whole numbers and are below 60. Mend it.")
    degrees = sum(part / 60**at for at, part in enumerate(parts))
    return -degrees if negative or letters == [hemispheres[1]] else degrees
