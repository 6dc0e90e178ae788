"""Sorts rows into samples, and settles those that have the same user and time."""

from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Bools, Ints, segment_of, segments_of_equal
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.positions import Positions
from hetnet._common.readers.tracks.movers import Movers
from hetnet._common.readers.tracks.samples import Samples
from hetnet._common.readers.tracks.times import time_column

_MOST_IN_A_SECOND_M = 100.0


def one_sample_at_a_time(rows: Samples, movers: Movers, *, logged: bool) -> tuple[Samples, Ints]:
    """The sorted samples and, for a log, the sample of each row.

    The rows of a log that share a user and a time are one sample. In a track they are repeats, or
    the fixes of a receiver that is quicker than its clock.
    """
    sheet, positions = rows.sheet, rows.positions
    newest_first = np.sign(np.diff(rows.time_s)[rows.legs()]).sum() < 0
    order = rows.rows[::-1] if newest_first and not logged else rows.rows
    if positions and logged:
        order = order[np.argsort(~positions.known()[order], kind="stable")]
    elif positions:
        place = [rows.user.astype(np.float64), rows.time_s, positions.east, positions.north]
        if (repeats := names.repeats(names.first_of_equal_rows(place))).any():
            sheet.note(f"merged {sheet.rows(repeats)} with an earlier duplicate.")
            order = order[~repeats[order]]
    order = order[np.lexsort((rows.time_s[order], rows.user[order]))]
    ordered = rows.select(order)
    is_first = np.append(True, ~ordered.legs() | (np.diff(ordered.time_s) != 0))
    starts = segments_of_equal(np.cumsum(is_first))
    moment = segment_of(starts)
    of_row = np.full(len(sheet), -1)
    of_row[order] = moment

    if positions:
        first_row = order[starts[moment]]
        moved = _refuse_two_places(rows, positions, movers, order, first_row)
        if moved.any():
            outcome = "joined into one sample" if logged else "spread evenly over that second"
            sheet.note(f"{sheet.rows(moved)} in the same second as another fix: {outcome}.")
    if logged:
        return ordered.select(is_first), of_row
    share = (np.arange(len(order)) - starts[moment]) / np.diff(starts)[moment]
    return replace(ordered, time_s=ordered.time_s + share), of_row


def _refuse_two_places(
    rows: Samples, positions: Positions, movers: Movers, order: Ints, first_row: Ints
) -> Bools:
    """The rows elsewhere than the first at their time, if a GPS log's clock explains it."""
    apart_m = positions[order].metres_to(positions[first_row])
    whole_seconds = movers.times.by_calendar and not (rows.time_s % 1).any()
    allowed_m = _MOST_IN_A_SECOND_M if whole_seconds and positions.geographic else 0
    if len(wrong := np.flatnonzero(apart_m > allowed_m)):
        at = wrong[order[wrong].argmin()]
        earlier, later = sorted((int(first_row[at]), int(order[at])))
        who = f"user {rows.users.names[rows.user[later]]!r}" if movers.named else "the one user"
        remedy = (
            "Remove one of the rows, give finer times, or choose other ids"
            if movers.named
            else "If there are several users, name the column of their ids"
        )
        raise rows.sheet.cell_error(
            later,
            time_column(rows.sheet),
            f"when {who} is at another position on {rows.sheet.place(earlier)}. "
            f"{remedy}: --column user=NAME.",
        )
    moved = np.zeros(len(rows.user), np.bool_)
    moved[order] = apart_m > 0
    return moved
