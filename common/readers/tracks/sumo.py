"""What SUMO's output leaves open: persons among vehicles, x and y's unit, and who is absent."""

import re

import numpy as np

from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats import sumo_fcd
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings.names import first_of_equals
from hetnet._common.readers.meanings.positions import Positions, degrees_or_metres
from hetnet._common.readers.tracks.samples import Samples

_WIDEST_SCENARIO_DEG = 3


def prepare(sheet: Sheet) -> None:
    """Settle these, if the sheet is SUMO's XML, table or ns-2 trace. Filters come after."""
    at = {columns.key(name): column for column, name in enumerate(sheet.header)}
    table = [[at.get(kind + it, -1) for it in ("id", "x", "y")] for kind in ("vehicle", "person")]
    table = [own for own in table if -1 not in own]
    is_xml = sheet.grid.facts.get("format") == sumo_fcd.FORMAT
    for field, column in zip(("user", "x", "y"), table[0] if table else (), strict=False):
        sheet.fields |= {} if field in sheet.chosen else {field: [column]}
    if len(table) == 2:
        is_person = ~each(sheet.cells[table[0][0]], str.strip)
        for main, other in zip(*table, strict=True):
            sheet.cells[main] = np.where(is_person, sheet.cells[other], sheet.cells[main]).tolist()
            sheet.used[other] = "person"
        _tell_ids_apart(sheet, table[0][0], is_person.tolist())
    elif is_xml:
        _tell_ids_apart(sheet, 0, [kind == "person" for kind in sheet.cells[at["element"]]])
    if (table or is_xml) and not sheet.chosen & {"x", "y", "lat", "lon"}:
        _settle_coordinates(sheet)
    if sheet.grid.ticks or (table and "timesteptime" in at):
        _number_the_stays(sheet, sheet.grid.ticks or sheet.peek("time"))


def _tell_ids_apart(sheet: Sheet, column: int, is_person: list[bool]) -> None:
    """SUMO lets a person and a vehicle have the same id."""
    rows = list(zip(sheet.cells[column], is_person, strict=True)) if any(is_person) else []
    distinct = set(rows)
    if shared := {row for row in distinct if row[1] and (row[0], False) in distinct}:
        sheet.cells[column] = [f"person:{row[0]}" if row in shared else row[0] for row in rows]
        sheet.note(f"{counted(len(shared), 'person')} with a vehicle's id: named person:ID.")


def _settle_coordinates(sheet: Sheet) -> None:
    """With fcd-output.geo, x and y are longitude and latitude under the same names."""
    points = np.array([read_numbers(sheet, sheet.column(axis)) for axis in "xy"])
    points, said = points[:, ~np.isnan(points).any(axis=0)], sheet.grid.facts.get("coordinates")
    if not points.size or not Positions(points[0], points[1], False).could_be_degrees():
        if said == "degrees":  # SUMO ignores the option on a network with no projection
            sheet.note("x and y read as metres despite fcd-output.geo: too large for degrees.")
        return
    if said != "degrees":
        # SUMO writes metres with two decimals, and degrees with six.
        is_coarse = (points == points.round(2)).all()
        if np.ptp(points, axis=1).max() >= _WIDEST_SCENARIO_DEG or (is_coarse and said):
            return
        if is_coarse or said:
            raise degrees_or_metres(sheet)
        sheet.note(
            "x and y read as longitude and latitude: as metres, all would happen within "
            f"{_WIDEST_SCENARIO_DEG} m. If it does: --column tracks.x={sheet.column('x') + 1}."
        )
    sheet.fields["lon"], sheet.fields["lat"] = sheet.fields.pop("x"), sheet.fields.pop("y")


def _number_the_stays(sheet: Sheet, ticks: list[str]) -> None:
    """A vehicle that is parked or teleported is left out of the time steps until it is back."""

    def in_order(time: str) -> float:
        parts = re.findall(r"\d+(?:\.\d*)?(?:e[-+]?\d\d?)?", time[:40].replace(",", "."))
        return sum(float(part) * 60**at for at, part in enumerate(reversed(parts)))

    clock = np.unique(each(ticks, in_order, float))
    step = clock.searchsorted(each(sheet.peek("time"), in_order, float), "right")
    user = first_of_equals(sheet.peek("user"))
    order = np.lexsort((step, user))
    legs = np.flatnonzero(np.diff(user[order]) == 0)
    steps, owner = np.diff(step[order])[legs], user[order][legs]
    # A vehicle may have a longer period of its own.
    period = np.full(len(sheet), len(ticks))
    np.minimum.at(period, owner, np.maximum(steps, 1))
    period[np.bincount(owner, minlength=len(sheet)) < 2] = 1
    if len(returns := legs[steps > 1.5 * period[owner]] + 1):
        stay = np.cumsum(np.bincount(returns, minlength=len(sheet)))[np.argsort(order)]
        sheet.add_column("stay", "stay", list(map(str, stay.tolist())))


def while_present(samples: Samples) -> Samples:
    """The tracks, cut wherever their users are missing from the time steps."""
    if "stay" not in samples.sheet:
        return samples
    stay = np.array(samples.sheet.peek("stay"), np.int64)[samples.rows]
    pieces = samples.select(np.arange(len(stay)), continues=np.diff(stay, prepend=-1) == 0)
    if returns := len(pieces.users.names) - len(samples.users.names):
        samples.sheet.note(
            f"a user is missing from time steps and comes back, {counted(returns, 'time')}. It is "
            "absent in between, and returns as a user of its own: NAME/2, NAME/3, ..."
        )
    return pieces
