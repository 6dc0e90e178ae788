"""`hetnet inspect`: how a file is understood, shown as far as it could be."""

import os
import re
from dataclasses import fields

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hetnet._common.errors import InputError, checked
from hetnet._common.plain_text import counted, printable
from hetnet._common.readers import columns, exports
from hetnet._common.readers.doubts import NOT_USED, unused_columns
from hetnet._common.readers.formats.data_rows import read_sheet
from hetnet._common.readers.formats.detect import open_grid
from hetnet._common.readers.formats.gap import read_gap
from hetnet._common.readers.formats.grid import Grid
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.load import check_options_apply, tables_from
from hetnet._common.readers.meanings.filters import commonest
from hetnet._common.readers.projection import to_lon_lat
from hetnet._common.readers.roles import guess_role, looks_like_gap
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import Tables

_ROLES = (*columns.FIELDS, "gap")
_SAMPLE_ROWS = 5
_MOST_FILTER_VALUES = 30
_MOST_FILTER_COLUMNS = 8

Facts = list[tuple[str, str]]


def inspect_file(
    path: str | os.PathLike[str], role: str | None, spec: Input, console: Console
) -> None:
    """Print how the file is read. If it cannot be, print what was learnt and raise InputError."""
    name = str(path)
    if role is not None:
        checked("role", role, _ROLES)
    if role == "gap" or (role is None and looks_like_gap(name)):
        _print_facts(console, name, _gap_facts(name, spec))
        return
    given = next((known for known in columns.FIELDS if known == role), None)
    grid = open_grid(name, given, spec)
    taken_as = given or guess_role(grid, spec)
    facts = [*_layout_facts(grid), ("role", taken_as + ("" if given else " (guessed)"))]
    try:
        check_options_apply({taken_as: grid}, spec)
        sheet = read_sheet(grid, taken_as, spec, range(len(grid.header)))
    except InputError:
        _print_facts(console, name, facts)
        raise
    filters = _filter_facts(sheet)
    # A file like `station,blocks` is sound, as long as measurements come with it.
    placed = any(field.startswith(("lat", "lon", "wkt", "x", "y")) for field in sheet.fields)
    companion = not placed and all(columns.is_known(name) for name in grid.header if name)
    try:
        tables = tables_from({taken_as: sheet}, spec, by_id=companion)
    except InputError:
        _print_facts(console, name, facts + _column_facts(sheet) + filters)
        raise
    facts += _column_facts(sheet) + _row_facts(sheet, tables) + _time_facts(sheet, tables)
    facts += _place_facts(tables) + filters
    notes = [("note", note) for note in sheet.grid.notes if not note.startswith(NOT_USED)]
    _print_facts(console, name, facts + notes)
    _print_rows(console, tables)


def _gap_facts(path: str, spec: Input) -> Facts:
    gap = read_gap(path, spec.instance)
    agents, jobs = gap.cost.shape
    return [
        ("role", "gap (generalized assignment)"),
        ("size", f"{counted(agents, 'agent')}, {counted(jobs, 'job')}"),
        ("cost", f"{gap.cost.min()} to {gap.cost.max()}"),
        ("use", f"{gap.use.min()} to {gap.use.max()}"),
        ("capacity", f"{gap.capacity.min()} to {gap.capacity.max()}"),
        *(("note", note) for note in gap.notes),
    ]


def _layout_facts(grid: Grid) -> Facts:
    facts = list(grid.facts.items())
    if grid.header_line:
        facts.append(("header", f"{grid.place} {grid.header_line}"))
    elif grid.numbered:
        facts.append(("header", "none; columns are numbered"))
    if export := exports.recognised(grid.header):
        facts.append(("layout", export.name))
    return facts


def _column_facts(sheet: Sheet) -> Facts:
    header = sheet.grid.header
    used = sheet.used or {found[0]: field for field, found in sheet.fields.items()}
    mapped = [f"{field} = {header[at]}" for at, field in sorted(used.items()) if field != "level"]
    levels = [header[at] for at, field in used.items() if field == "level"]
    ignored = unused_columns(sheet, used)
    facts = [("columns", ", ".join(mapped) or "none recognised")]
    if levels:
        facts.append(("levels", f"one column for each station: {columns.listing(levels, 5)}"))
    return [*facts, ("ignored", ignored)] if ignored else facts


def _row_facts(sheet: Sheet, tables: Tables) -> Facts:
    left_out = sum(sheet.left_out.values())
    facts = [
        ("rows", f"{len(sheet) + left_out:,} read, {len(sheet):,} used, {left_out:,} left out")
    ]
    if tables.measurements and tables.users and tables.stations:
        levels = tables.measurements.rx_dbm
        who = counted(len(tables.users.names), "user")
        if tables.tracks:
            who = counted(len(tables.tracks.user), "sample")
        heard = (
            f"{counted(len(levels), 'link')} between {who} "
            f"and {counted(len(tables.stations.names), 'station')}, "
            f"{levels.min():.1f} to {levels.max():.1f} "
            + ("dB of path gain" if tables.measurements.are_gains else "dBm per block")
        )
        facts.append(("heard", heard))
    return facts


def _time_facts(sheet: Sheet, tables: Tables) -> Facts:
    tracks = tables.tracks
    if not (tracks and tables.users):
        if "time" not in sheet:
            return []
        name = sheet.grid.header[sheet.fields["time"][0]]
        return [("time", f"shown as a snapshot; a run over time plays it by {name}")]
    span = f"0 to {tracks.time_s.max():,.10g} s"
    waits = np.diff(tracks.time_s)[np.diff(tracks.user) == 0]
    if len(waits):
        span += f"; usually {np.median(waits):.3g} s between a user's samples"
    counts = f"{counted(len(tables.users.names), 'user')}, {counted(len(tracks.user), 'sample')}"
    return [("tracks", counts), ("time", span)]


def _place_facts(tables: Tables) -> Facts:
    placed = tables.users and tables.users.x_m is not None
    table = (tables.tracks if placed else None) or tables.users or tables.stations
    if table is None or table.x_m is None or table.y_m is None:
        return [("extent", "no positions, so usable only with measurements")]
    x, y, digits = table.x_m, table.y_m, 0
    size = " x ".join(f"{(np.nanmax(axis) - np.nanmin(axis)) / 1000:,.2f}" for axis in (x, y))
    if tables.crs:
        (x, y), digits = to_lon_lat(tables.crs, x, y), 5
    corners = (np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y))
    box = ",".join(f"{corner:.{digits}f}" for corner in corners)
    return [
        ("extent", f"{size} km; west,south,east,north = {box}"),
        ("projection", tables.crs or "none; x and y are metres"),
    ]


def _filter_facts(sheet: Sheet) -> Facts:
    """Columns with a few values that recur: operators, radios, regions."""
    facts = []
    for at, cells in sheet.cells.items():
        values = set(cells)
        few = 1 < len(values) <= min(_MOST_FILTER_VALUES, len(cells) / 2)
        if few and not any(re.match(r"-?\d+[.,]\d*[1-9]|-\d\d", value) for value in values):
            facts.append(("--where", f"{sheet.grid.header[at]} = {commonest(cells, 10)}"))
    return facts[:_MOST_FILTER_COLUMNS]


def _print_facts(console: Console, path: str, facts: Facts) -> None:
    console.print(Text(printable(path), style="bold"), soft_wrap=True)
    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in facts:
        table.add_row(label, Text(printable(value)))
    console.print(table)


def _print_rows(console: Console, tables: Tables) -> None:
    source = tables.users or tables.stations
    assert source
    shown = {"user" if tables.users else "station": source.names}
    shown.update({field.name: getattr(source, field.name) for field in fields(source)[1:]})
    levels, tracks = tables.measurements, tables.tracks
    rows = levels.user[:_SAMPLE_ROWS] if levels else slice(_SAMPLE_ROWS)
    if tracks:
        shown = {"user": [source.names[row] for row in tracks.user[rows]]}
        numbers = ("time_s",) if levels else ("time_s", "x_m", "y_m")
        shown.update({name: getattr(tracks, name)[rows] for name in numbers})
    elif levels:
        shown = {"user": [source.names[row] for row in levels.user[:_SAMPLE_ROWS]]}
    if levels and tables.stations:
        shown |= {
            "station": [tables.stations.names[row] for row in levels.station[:_SAMPLE_ROWS]],
            "gain_db" if levels.are_gains else "rx_dbm": levels.rx_dbm[:_SAMPLE_ROWS].tolist(),
        }
    shown = {name: column[:_SAMPLE_ROWS] for name, column in shown.items() if column is not None}
    table = Table(*shown, box=None, header_style="cyan", pad_edge=False)
    for row in zip(*shown.values(), strict=True):
        table.add_row(*(Text(_cell(value)) for value in row))
    console.print()
    console.print(table)


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return printable(value)
    return "" if np.isnan(value) else f"{round(value, 3):.10g}"
