"""Reads a traffic profile: a factor on the rate of arrivals that changes with time."""

import re
from collections.abc import Sequence

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_csv import number_in, read_rows
from hetnet._common.timeline.calls import Profile

_COLUMNS = "time_s|time|hour", "factor"
_MOST_FACTOR = 1e6


def read_profile(given: str | Sequence[Sequence[float]] | None) -> Profile:
    """From `traffic.profile`: a file, or rows of seconds and factor."""
    source, rows = "traffic.profile", [(0.0, 1.0)] if given is None else given
    if isinstance(rows, str):
        source, rows = rows, read_rows(rows, _COLUMNS, _of_row)
    time_s, factor = np.array(rows, float).reshape(-1, 2).T
    for wrong, values, cause in (
        (~(np.isfinite(time_s) & (time_s >= 0)), time_s, "a time of {:g} s; times start at 0"),
        (np.diff(time_s, prepend=0) < 0, time_s, "{:g} s after a later time; sort its rows"),
        (
            ~((factor >= 0) & (factor <= _MOST_FACTOR)),
            factor,
            "a factor of {:g}; give one from 0 to a million",
        ),
    ):
        if wrong.any():
            raise InputError(f"{source} has {cause.format(values[wrong][0])}.")
    if not factor.any():
        raise InputError(f"{source} has no factor above 0, so no call would ever arrive.")
    return Profile(time_s, factor)


def _of_row(row: dict[str, str]) -> tuple[float, float]:
    factor = number_in(row["factor"], "factor")
    if "time" not in row:
        name = "hour" if "hour" in row else "time_s"
        return number_in(row[name], name) * (3600 if name == "hour" else 1), factor
    if not (clock := re.fullmatch("([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?", row["time"])):
        raise InputError(
            f"time is {row['time']!r}, not a time of day such as 7:30. For plain numbers, name "
            "the column time_s or hour."
        )
    hours, minutes, seconds = map(int, clock.groups("0"))
    return 3600 * hours + 60 * minutes + seconds, factor
