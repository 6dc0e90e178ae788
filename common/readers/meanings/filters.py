"""`--where`: values of one column are alternatives, less those excluded; all columns must match."""

import re
import string
from collections import Counter
from collections.abc import Sequence

from hetnet._common.errors import InputError
from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.scenario.row_filter import NOT_A_FILTER, RowFilter


def filters_by_column(header: Sequence[str], where: Sequence[str]) -> dict[int, list[str]]:
    """The filters that a file has a column for."""
    found: dict[int, list[str]] = {}
    for text in where:
        chosen = RowFilter.parse(text)
        if (column := columns.meant_by(chosen.column, header)) is not None:
            if chosen.has_other_operator(header):
                raise InputError(f"--where {text} {NOT_A_FILTER}")
            found.setdefault(column, []).append(text)
    return found


def apply_filters(sheet: Sheet) -> None:
    """Leave out the rows that do not match."""
    for column, filters in filters_by_column(sheet.header, sheet.spec.where).items():
        sheet.used.setdefault(column, "--where")
        sheet.refuse_failed_formulas(column)
        cells = sheet.cells[column]
        comparable = {cell: _comparable(cell) for cell in set(cells)}
        present = set(comparable.values())
        kept: set[str] = set()
        excluded: set[str] = set()
        for text in filters:
            chosen = RowFilter.parse(text)
            whole = _comparable(chosen.values) in present
            for part in [chosen.values] if whole else chosen.values.split(","):
                if _comparable(part) not in present and re.search(r"=|^\s*[!~<>'\"]|[*|;]", part):
                    raise sheet.header_error(
                        f"--where {text}: no row has the value {part!r}. Give one column to each "
                        "--where, and plain values with commas between them."
                    )
                (excluded if chosen.excludes else kept).add(_comparable(part))
        wanted = (kept or present) - excluded
        flags = " ".join(f"--where {text}" for text in filters)
        if not wanted & present:
            among = " among the rows that the other filters leave" if sheet.left_out else ""
            values = f"Values of {sheet.header[column]}: {commonest(cells)}."
            raise sheet.header_error(f"no row matches {flags}{among}. {values}")
        if absent := sorted((kept | excluded) - present):
            sheet.note(f"no row has {sheet.header[column]} {columns.listing(absent)}.")
        named = {value.strip(string.punctuation) for value in kept | excluded} - {""}
        others = present - kept - excluded
        if alike := sorted(it for it in others if it.strip(string.punctuation) in named):
            sheet.note(f"{flags} takes {columns.listing(alike)} for another value.")
        unwanted = {cell for cell, value in comparable.items() if value not in wanted}
        sheet.leave_out(each(cells, unwanted.__contains__), f"not {flags}")


def commonest(cells: Sequence[str], most: int = 12) -> str:
    """A column's values with their counts, for choosing a filter."""
    counts = Counter(map(str.strip, cells)).most_common()
    return columns.listing([f"{value[:28] or 'empty'} ({n:,})" for value, n in counts], most)


def _comparable(text: str) -> str:
    """Case, padding and Unicode form do not count, and network "01" is network 1 and 1.0."""
    text = columns.folded(text)
    whole = re.fullmatch(r"([0-9]+)(\.0+)?", text.replace(" ", ""))
    return whole[1].lstrip("0") or "0" if whole else text
