"""What SUMO's output leaves open, as XML or as CSV: persons among vehicles, and x and y's unit."""

import numpy as np

from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats import sumo_fcd
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.tracks.doubts import degrees_or_metres, fit_on_the_globe

_FIELDS = {"user": "id", "x": "x", "y": "y"}
_WIDEST_SCENARIO_DEG = 3


def columns_in_use(header: list[str]) -> list[int]:
    """SUMO's columns that go by no usual name."""
    in_table = [at for fields in _table_columns(header).values() for at in fields.values()]
    return in_table + columns.named("element", header)


def _table_columns(header: list[str]) -> dict[str, dict[str, int]]:
    """In a table from xml2csv, the columns of each field, for vehicles and for persons."""
    at = {columns.key(name): column for column, name in enumerate(header)}
    return {
        kind: {field: at[kind + name] for field, name in _FIELDS.items()}
        for kind in ("vehicle", "person")
        if all(kind + name in at for name in _FIELDS.values())
    }


def gather_persons(sheet: Sheet) -> bool:
    """Bring vehicles and persons into the same columns. False if the sheet is not SUMO's."""
    header = sheet.grid.header
    if sheet.grid.facts.get("format") == sumo_fcd.FORMAT:
        kinds = sheet.cells[header.index("element")]
        _tell_ids_apart(sheet, 0, [kind == "person" for kind in kinds])
        return True
    found = _table_columns(header)
    if not found:
        return False
    main, *others = found.values()
    for field, column in main.items():
        if field not in sheet.chosen:
            sheet.fields[field] = [column]
    for persons in others:
        is_person = [not text.strip() for text in sheet.cells[main["user"]]]
        for field, column in main.items():
            pairs = zip(sheet.cells[column], sheet.cells[persons[field]], strict=True)
            sheet.cells[column] = [it[second] for it, second in zip(pairs, is_person, strict=True)]
            sheet.used[persons[field]] = field
        _tell_ids_apart(sheet, main["user"], is_person)
    return True


def _tell_ids_apart(sheet: Sheet, column: int, is_person: list[bool]) -> None:
    """SUMO lets a person and a vehicle have the same id."""
    if not any(is_person):
        return
    rows = list(zip(sheet.cells[column], is_person, strict=True))
    distinct = set(rows)
    if shared := {row for row in distinct if row[1] and (row[0], False) in distinct}:
        sheet.cells[column] = [f"person:{row[0]}" if row in shared else row[0] for row in rows]
        sheet.note(f"{counted(len(shared), 'person')} with a vehicle's id: named person:ID.")


def settle_coordinates(sheet: Sheet) -> None:
    """With fcd-output.geo, x and y are longitude and latitude under the same names."""
    if sheet.chosen & {"x", "y", "lat", "lon"}:
        return
    points = np.array([read_numbers(sheet, sheet.column(axis)) for axis in "xy"])
    points = points[:, ~np.isnan(points).any(axis=0)]
    said = sheet.grid.facts.get("coordinates")
    if not points.size or not fit_on_the_globe(points):
        if said == "degrees":  # SUMO ignores the option on a network with no projection
            sheet.note("x and y read as metres despite fcd-output.geo: too large for degrees.")
        return
    if said != "degrees":
        if np.ptp(points, axis=1).max() >= _WIDEST_SCENARIO_DEG:
            return
        # SUMO writes metres with two decimals, and degrees with six.
        if (points == points.round(2)).all():
            if said == "metres":
                return
            raise degrees_or_metres(sheet)
        if said == "metres":
            raise degrees_or_metres(sheet)
        sheet.note(
            "x and y read as longitude and latitude: as metres, all would happen within "
            f"{_WIDEST_SCENARIO_DEG} m. If it does: --column tracks.x={sheet.column('x') + 1}."
        )
    sheet.fields["lon"], sheet.fields["lat"] = sheet.fields.pop("x"), sheet.fields.pop("y")
