"""Gathers a grid's data into a sheet, without the blanks, comments, units and totals around it."""

import re
from collections.abc import Collection

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, exports, limits
from hetnet._common.readers.formats.grid import Grid, Row, cell_text
from hetnet._common.readers.formats.sheet import PADDING, PERCENT_ENCODED, Sheet
from hetnet._common.scenario.inputs import Input

TOTAL = re.compile(r"(?i)\s*((grand )?totals?|sum|summe|gesamt):?\s*")
_UNIT = re.compile(r"(?i)[\[(]?(-*|:-+:?|°|deg|degrees?|k?m|ft|db[mw]?|w|%|[kmg]?bps|[mg]hz)[\])]?")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?")
_NO_DATA = "passed over as comments, units or repeated headers"
_SHORT = "shorter than the header, read with the last cells empty"


def read_sheet(grid: Grid, role: columns.Role, spec: Input, also: Collection[int]) -> Sheet:
    """Gather the columns that the role knows, and these others."""
    chosen = dict(columns.choices(role, grid.header, spec.column).values())
    if (export := exports.recognised(grid.header)) and export.role == role:
        chosen, spec = export.applied(grid.header, chosen, spec)
        grid.notes += [f"read as {export.description}."] * bool(export.fields or export.settings)
    elif export and role == "stations" and not (grid.header_line or chosen):
        raise InputError(f"{grid.path}: this is {export.name}'s. Give it with --{export.role}.")
    fields = columns.map_fields(role, grid.header, chosen)
    wanted = sorted({*also, *(at for found in fields.values() for at in found)})
    if (matrix := grid.matrix) is not None:
        # A bare matrix of levels may be large, so it is not turned into text.
        texts = {at: list(map(cell_text, matrix[:, at].tolist())) for at in wanted if fields}
        return Sheet(grid, role, spec, fields, set(chosen), texts, np.arange(len(matrix)) + 1)
    limits.check_size(grid.path, grid.most_rows * len(wanted), limits.MOST_CELLS, "cells")
    cells: dict[int, list[str]] = {at: [] for at in wanted}
    lines, last = _gather(grid, cells)
    sheet = Sheet(grid, role, spec, fields, set(chosen), cells, np.array(lines, np.int64))
    if not lines:
        raise sheet.header_error("there are no rows below the header. Check the export.")
    if len(lines) > 1 and grid.title != PERCENT_ENCODED and TOTAL.fullmatch(last):
        is_last = np.arange(len(lines)) == len(lines) - 1
        if _ends_at_a_place(sheet):
            sheet.note_rows(is_last, "named like a total, but with its own position: kept.")
        else:
            sheet.leave_out(is_last, "a total")
    return sheet


def _gather(grid: Grid, cells: dict[int, list[str]]) -> tuple[list[int], str]:
    """Fill the columns. Returns each row's line, and the first cell of the last row."""
    lines: list[int] = []
    odd: dict[str, list[int]] = {_NO_DATA: [], _SHORT: []}
    last = ""
    for numbers, rows in grid.batches:
        uniform = lines and set(map(len, rows)) == {len(grid.header)}
        table = list(zip(*rows, strict=True)) if uniform else []
        # A quick test that most batches pass: the first two columns hold nothing unusual.
        is_plain = table and all(all(map(str.strip, column)) for column in table[:2])
        if is_plain and grid.header[0] not in table[0] and "#" not in "".join(table[0]):
            lines += numbers
        else:
            kept = []
            for line, row in zip(numbers, map(list, rows), strict=True):
                if _is_data(grid, line, row, odd, at_top=not (lines or odd[_NO_DATA])):
                    lines.append(line)
                    kept.append(row)
            table = list(zip(*kept, strict=True))
        for at, column in cells.items() if table else ():
            column.extend(table[at])
        last = table[0][-1] if table else last
    for what, found in ((what, found) for what, found in odd.items() if found):
        grid.notes.append(f"{counted(len(found), 'row')} {what} (first: {grid.place} {found[0]}).")
    return lines, last


def _is_data(grid: Grid, line: int, row: Row, odd: dict[str, list[int]], *, at_top: bool) -> bool:
    """If it is, the row is also made as wide as the header."""
    cells, width = [cell.strip(PADDING) for cell in row], len(grid.header)
    if not any(cells):
        return False
    alone = width > 1 and not any(cells[1:])
    is_comment = cells[0][:1] == "#" and (len(row) != width or (alone and cells[0][1:2] == " "))
    # A footer such as "Source: ..." has words, where a lone id or number has none.
    is_footer = alone and len(row) == 1 and (" " in cells[0] or cells[0] == "```")
    is_heading = cells == grid.header or (at_top and all(map(_UNIT.fullmatch, cells)))
    if is_comment or is_footer or (is_heading and width > 1):
        odd[_NO_DATA].append(line)
        return False
    if any(cells[width:]):
        raise InputError(
            f"{grid.path}, {grid.place} {line}: {len(row)} cells, but the header has {width}. Put "
            "quotes around cells that contain the separator, decimal commas too, or add the header."
        )
    odd[_SHORT] += [line] * (len(row) < width)
    row[:] = row[:width] + [""] * (width - len(row))
    return True


def _ends_at_a_place(sheet: Sheet) -> bool:
    """Whether the last row has coordinates that are not just the sums of those above."""
    for axes in (("lat", "lon"), ("lat_degrees", "lon_degrees"), ("x", "y"), ("wkt",)):
        if all(axis in sheet for axis in axes):
            cells = list(map(sheet.peek, axes))
            filled = all(any(map(str.isdigit, column[-1])) for column in cells)
            return filled and not all(map(_ends_in_its_sum, cells))
    return False


def _ends_in_its_sum(cells: list[str]) -> bool:
    *parts, total = (cell.strip(PADDING).replace(",", ".") for cell in cells)
    added = sum(map(float, filter(_NUMBER.fullmatch, parts)))
    rounding = 0.5 / 10.0 ** min(len(total.partition(".")[2]), 6) + 1e-6 * abs(added)
    return bool(_NUMBER.fullmatch(total)) and abs(added - float(total)) <= rounding
