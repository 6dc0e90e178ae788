"""Spreadsheets: xlsx, and the other formats that calamine reads."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.readers import limits
from hetnet._common.readers.formats.grid import BATCH_ROWS, Batch, Grid, Source, cell_text
from hetnet._common.readers.formats.header import grid_below_header, guess_header
from hetnet._common.readers.formats.text import Archive

# A cell that holds an error, or a formula with no stored result. Calamine reads both as empty.
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_UNCALCULATED_CELL = re.compile(
    rb"""<((?:\w+:)?)c(?![^<>]*\bt=["']str)(\s+r=["']\w+["'])?(?:\s[^<>]*)?>\s*"""
    rb"<\1f\b[^<>]*(?:/>|>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_UNCALCULATED = rb'<\1c\2 t="str"><\1v>#NOT CALCULATED!</\1v></\1c>'


def open_workbook(source: Source, data: bytes) -> Grid:
    """Open `input.sheet`, or the one sheet that looks like the table."""
    import python_calamine as calamine

    path, spec, chosen = source.path, source.spec, source.spec.column.values()
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and (spec.sheet or sheet.visible == calamine.SheetVisibleEnum.Visible)
        ]
        sheets = {name: book.get_sheet_by_name(name) for name in source.shortlist(names, "sheet")}
    except calamine.CalamineError as error:
        cause = f"the workbook cannot be read ({error}). Save it again as xlsx or CSV."
        raise InputError(f"{path}: {cause}") from None
    filled = {name: next(_batches(it))[1] for name, it in sheets.items() if it.start is not None}
    if not (known := {it: guess_header(rows, chosen).known_names for it, rows in filled.items()}):
        raise InputError(f"{path}: the workbook is empty. It needs a header and rows below it.")
    tables = [name for name in known if known[name] >= min(2, max(known.values()))]
    name, _ = source.choose(tables, "sheet")
    grid = grid_below_header(path, _batches(sheets[name]), chosen)
    grid.place = "row"
    if len(names) > 1 and not spec.sheet:
        grid.notes.append(f"read sheet {name!r} of {len(names)}; input.sheet chooses another.")
    if b"xl/workbook.xml" not in data:
        grid.notes.append("outside xlsx, a cell with an error such as #REF! may be read as empty.")
    return grid.described(format="workbook", sheet=name)


def prepared(data: bytes, archive: Archive) -> bytes:
    """A zipped workbook, checked for size, and with its failed formulas turned into text."""
    changed = {}
    for member in archive.names:
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            xml = archive.read(member)
            _check_extent(archive.path, xml)
            if re.search(rb"""t=["']e["']|[<:]f[ >]""", xml):
                spelled = _UNCALCULATED_CELL.sub(_UNCALCULATED, _ERROR_CELL.sub(rb'\1"str"', xml))
                changed.update({member: spelled} if spelled != xml else {})
    if not changed:
        return data
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for member in archive.names:
            copy.writestr(member, changed.get(member) or archive.read(member))
    return content.getvalue()


def _check_extent(path: str, xml: bytes) -> None:
    """Refuse a sheet with a stray far-off cell: calamine would allocate every cell up to it."""
    far_columns = set(re.findall(rb""" r=["']([A-Z]{2,})[0-9]""", xml))
    last = max(far_columns, key=lambda letters: (len(letters), letters), default=b"Z")
    width = sum((letter - 64) * 26**at for at, letter in enumerate(last[::-1][:9]))
    far_rows = re.findall(rb""" r=["'][A-Z]+([0-9]{4,12})""", xml)
    height = max(map(int, far_rows), default=1000)
    limits.check_size(path, width * height, limits.MOST_CELLS, "cells in a sheet")


def _batches(sheet: Any) -> Iterator[Batch]:
    rows = sheet.iter_rows()
    for first in count(1, BATCH_ROWS):
        batch = [list(map(cell_text, row)) for row in islice(rows, BATCH_ROWS)]
        if not batch:
            return
        yield range(first, first + len(batch)), batch
