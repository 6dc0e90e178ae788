"""The map over time. The stations are drawn here, and `player.js` draws each frame's users."""

import json
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.plain_text import counted
from hetnet._coordinator.monitor.figures import in_full, percent
from hetnet._plot_style import ALARM, INK, colour
from hetnet._report.film import Film, Frame
from hetnet._report.map_drawing import (
    CROSS,
    HOW_TO_MOVE,
    MapDrawing,
    common_legend,
    legend_entry,
    station_marker,
)
from hetnet._report.markup import Markup, Parts, aside, tag
from hetnet._report.reading import Run

_MOST_STATIONS = 2000
# Among more stations than this, their markers shrink and fade so that the users stay in sight.
_ROOM_FOR_MARKERS = 150
_RING = "M-5 0a5 5 0 1 1 0 .1"
_UNSERVED, _ELSEWHERE = -1, -2  # in place of a station


def map_player(run: Run, film: Film, x_m: Floats, y_m: Floats) -> Parts:
    """The frames within these corners, with their controls and what they leave out."""
    drawing, stations, frames = MapDrawing(x_m, y_m), run.stations, film.frames
    shown, left_out = _stations_to_show(run, frames, drawing)
    has_position = np.isfinite(stations["x_m"] + stations["y_m"])[shown]
    drawn, unplaced = shown[has_position], shown[~has_position]
    points = drawing.points(stations["x_m"][drawn], stations["y_m"][drawn])
    markers = (
        station_marker(run, k, at, f"{stations['station'][k]} ({stations['tier'][k]})")
        for k, at in zip(drawn.tolist(), points, strict=True)
    )
    cells = (
        _cell(stroke=colour(run.tier[k]), data_station=k, data_at=at)
        for k, at in zip(drawn.tolist(), points, strict=True)
    )
    size = min(max((_ROOM_FOR_MARKERS / max(len(drawn), 1)) ** 0.5, 0.4), 1)
    data = [_frame_data(run, frame, drawing, shown, drawn) for frame in frames]
    conditions = {name for frame in data for name in ("down", "asleep") if frame[name]}
    yield tag(
        "p",
        *common_legend(run, drawn, conditions, len(unplaced)),
        legend_entry("unserved", CROSS, stroke=ALARM, stroke_width=1.6),
        legend_entry("handed over", _RING, stroke=INK, fill="none", stroke_width=1.6),
        legend_entry("dropped", _RING, stroke=ALARM, fill="none", stroke_width=1.6),
        class_="legend",
    )
    yield tag(
        "div",
        tag("button", "Play"),
        tag("input", type="range", max=len(frames) - 1, value=0, aria_label="Time"),
        tag("output"),
        id="player",
        data_frames=json.dumps(data, separators=(",", ":")),
    )
    yield tag("noscript", tag("p", "The users appear only where the page's script may run."))
    yield drawing.around(
        tag("g", *markers, style=f"--size:{size:.2f};opacity:{size**1.5:.2f}", id="stations"),
        *cells,
        *(_cell(stroke=colour(n), data_station=k) for n, k in enumerate(unplaced.tolist())),
        _cell(stroke="#777777", data_station=_ELSEWHERE),
        tag("path", id="unserved", stroke=ALARM, class_="mark"),
        tag("path", id="handed-over", stroke=INK, class_="mark"),
        tag("path", id="dropped", stroke=ALARM, class_="mark"),
    )
    omissions = _omissions(run, film, left_out)
    how_to_pick = f"Click a {'station' if len(drawn) else 'user'} to pick out its cell."
    yield aside(" ".join([*omissions, how_to_pick, HOW_TO_MOVE]))


def _cell(**attributes: object) -> Markup:
    paths = (tag("path", class_=part) for part in ("links", "user"))
    return tag("g", *paths, class_="cell", **attributes)


def _stations_to_show(run: Run, frames: list[Frame], drawing: MapDrawing) -> tuple[Ints, int]:
    """Those in sight or serving, the most used first; and how many more there are."""
    x_m, y_m = run.stations["x_m"], run.stations["y_m"]
    serving = np.concatenate([frame.station for frame in frames])
    uses = np.bincount(serving[serving >= 0], minlength=len(x_m))
    wanted = np.flatnonzero(drawing.holds(x_m, y_m) | (uses > 0))
    shown = np.sort(wanted[np.argsort(-uses[wanted], kind="stable")[:_MOST_STATIONS]])
    return shown, len(wanted) - len(shown)


def _frame_data(
    run: Run, frame: Frame, drawing: MapDrawing, shown: Ints, drawn: Ints
) -> dict[str, Any]:
    """Places are in tenths of the drawing's unit. The caption counts all users, not the sample."""
    x, y = (np.rint(10 * axis).astype(int) for axis in drawing.project(frame.x_m, frame.y_m))
    known = np.isin(frame.station, shown) | (frame.station == _UNSERVED)
    step = {name: column[frame.step] for name, column in run.history.items()}
    return {
        "time": f"{in_full(step['time_s'])} s",
        "caption": f"QoS met for {step['qos_met']:,} of {step['present']:,}, "
        f"{counted(step['handovers'], 'handover')}, {counted(step['dropped'], 'drop')}"
        + f", {len(frame.asleep):,} asleep"
        * bool(len(frame.asleep)),
        "x": x.tolist(),
        "y": y.tolist(),
        "station": np.where(known, frame.station, _ELSEWHERE).tolist(),
        "handedOver": frame.handed_over.tolist(),
        "dropped": frame.dropped.tolist(),
        "asleep": np.intersect1d(frame.asleep, drawn).tolist(),
        "down": np.intersect1d(frame.down, drawn).tolist(),
    }


def _omissions(run: Run, film: Film, stations_left_out: int) -> list[str]:
    present, said = run.history["present"], []
    if (last := film.frames[-1].step) + 1 < len(present):
        said.append(f"The trace ends early, at {in_full(run.history['time_s'][last])} s.")
    if film.stride > 1:
        said.append(
            f"To keep the page small, one step in {film.stride:,} is shown, with only its own "
            "handovers and drops."
        )
    shown = sum(len(frame.station) for frame in film.frames)
    if shown < (everyone := sum(present[frame.step] for frame in film.frames)):
        said.append(f"The map has {percent(shown / everyone)} of the users; the counts have all.")
    if stations_left_out:
        said.append(f"Not drawn: the {counted(stations_left_out, 'station')} used least.")
    return said
