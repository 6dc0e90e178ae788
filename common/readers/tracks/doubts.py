"""Notes and refusals for tracks that can be read, but may not be what was meant."""

from collections import Counter

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers.formats import movements
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.tracks.samples import Samples

_SLOWEST_M_PER_S = 0.005  # in degrees, this would be faster than an airliner
_FASTEST_M_PER_S = 300.0
_GAP_INTERVALS = 10
_FAR_M = 200.0


def fit_on_the_globe(points: Floats) -> bool:
    """Whether rows of x and of y could be longitudes and latitudes."""
    return bool((np.abs(points).max(axis=1) <= (180, 90)).all())


def degrees_or_metres(sheet: Sheet) -> InputError:
    """The error for an x and a y that could be either."""
    x, y = (sheet.grid.header[sheet.column(axis)] for axis in "xy")
    return sheet.header_error(
        f"{x} and {y} may be degrees or metres. Say which: --column tracks.lon={x} "
        f"--column tracks.lat={y}, or --column tracks.x={x} for metres."
    )


def refuse_degrees_as_metres(samples: Samples) -> None:
    """Degrees taken for metres show in the speed, however wide an area they span."""
    sheet, positions = samples.sheet, samples.positions
    if not positions or positions.geographic or "x" in sheet.chosen or sheet.key("x")[-1] != "x":
        return
    metres, seconds = _legs(samples)
    if (metres > 0).any() and fit_on_the_globe(np.array([positions.east, positions.north])):
        speeds = metres[metres > 0] / seconds[metres > 0]
        if np.median(speeds) < _SLOWEST_M_PER_S and (positions.east % 1).any():
            raise degrees_or_metres(sheet)


def note_unlikely_legs(samples: Samples) -> None:
    """A straight line is a poor guess across a hole in a recording, and hides a wrong unit."""
    if (
        samples.sheet.grid.facts.get("format") in (movements.NS2, movements.BONNMOTION)
        or not samples.legs().any()
    ):
        return
    metres, seconds = _legs(samples)
    far = metres > _FAR_M
    usual_s = np.median(seconds[samples.legs()])
    _note_legs(
        samples,
        far & (seconds > _GAP_INTERVALS * usual_s),
        "long gap",
        "between samples, crossed in a straight line",
    )
    _note_legs(
        samples,
        far & (metres > _FASTEST_M_PER_S * seconds),
        "jump",
        f"faster than {_FASTEST_M_PER_S:g} m/s, used as given; check the ids, times and positions",
    )


def _legs(samples: Samples) -> tuple[Floats, Floats]:
    """The length and duration from each sample to the next. Between users, the length is 0."""
    assert samples.positions
    ends = np.arange(1, len(samples.user))
    metres = samples.positions[ends - 1].metres_to(samples.positions[ends])
    return np.where(samples.legs(), metres, 0), np.diff(samples.time_s)


def _note_legs(samples: Samples, legs: Bools, noun: str, what: str) -> None:
    if legs.any():
        place = samples.sheet.place(int(samples.rows[1:][legs].min()))
        samples.sheet.note(f"{counted(int(legs.sum()), noun)} {what} (first: before {place}).")


def note_single_samples(samples: Samples) -> None:
    """A user is present from its first sample to its last, which is then no time at all."""
    if single := int((np.bincount(samples.user) == 1).sum()):
        samples.sheet.note(f"{counted(single, 'user')} with one sample: present only at that time.")


def note_thinned_tracks(before: Sheet, after: Sheet) -> None:
    """A filter on something that changes along the way takes pieces out of tracks."""
    if len(before) == len(after):
        return
    had, has = (
        Counter(it.cells[it.fields["user"][0]] if "user" in it else [""] * len(it))
        for it in (before, after)
    )
    if thinned := sum(count < had[name] for name, count in has.items()):
        after.note(
            f"--where removes a part of {counted(thinned, 'track')}; "
            "users go in a straight line between the samples that are left."
        )
