"""Stations, users and who serves whom, as a drawing that `map.js` lets the reader explore."""

from collections.abc import Iterator

import numpy as np

from hetnet._common.arrays import Ints
from hetnet._common.plain_text import counted
from hetnet._plot_style import ALARM, colour
from hetnet._report.map_drawing import (
    CROSS,
    MapDrawing,
    common_legend,
    legend_entry,
    placed,
    station_marker,
)
from hetnet._report.markup import Markup, join, tag
from hetnet._report.reading import Run

_MOST_IDLE_STATIONS = 1500
_AWAY = "#aaaaaa"


def association_map(run: Run, shown: Ints, whole: bool) -> Markup:
    """These users with their stations. Unless `whole`, the frame fits the users alone."""
    users, stations = run.users, run.stations
    x_m, y_m = users.x_m[shown], users.y_m[shown]
    drawn = _stations_to_draw(run, shown, whole)
    if whole:
        x_m, y_m = np.append(x_m, stations["x_m"][drawn]), np.append(y_m, stations["y_m"][drawn])
    drawing = MapDrawing(x_m, y_m)
    user_points = drawing.points(users.x_m[shown], users.y_m[shown])
    user_at = dict(zip(shown.tolist(), user_points, strict=True))
    station_at = drawing.points(stations["x_m"][drawn], stations["y_m"][drawn])
    cells, markers = [], []
    for station, at in zip(drawn.tolist(), station_at, strict=True):
        own = shown[users.station[shown] == station].tolist()
        links = tag("path", d="".join(f"M{at} {user_at[user]}" for user in own), class_="links")
        dots = (_dot(user_at[user], _about_user(run, user)) for user in own)
        paint, condition = colour(run.tier[station]), run.condition(station)
        cells.append(tag("g", links, *dots, stroke=paint, class_="cell", data_station=station))
        markers.append(station_marker(run, station, at, _about_station(run, station), condition))
    # A station without a position shows only as the colour that its users share.
    unplaced = np.setdiff1d(users.station[shown], [-1, *drawn])
    for number, station in enumerate(unplaced.tolist()):
        own = shown[users.station[shown] == station].tolist()
        dots = (_dot(user_at[user], _about_user(run, user)) for user in own)
        cells.append(tag("g", *dots, stroke=colour(number), class_="cell", data_station=station))
    for user in shown[users.station[shown] < 0].tolist():
        cross = tag("path", d=CROSS, stroke=ALARM if users.blocked[user] else _AWAY, class_="out")
        cells.append(placed(user_at[user], _about_user(run, user), cross))
    legend = tag("p", *_legend(run, drawn, shown, len(unplaced)), class_="legend")
    return join([legend, drawing.around(*cells, *markers)])


def _stations_to_draw(run: Run, shown: Ints, whole: bool) -> Ints:
    """Those that serve a shown user, and the nearest of the others."""
    x_m, y_m = run.users.x_m[shown], run.users.y_m[shown]
    outside_m = np.maximum(
        abs(run.stations["x_m"] - x_m.min() - np.ptp(x_m) / 2) - np.ptp(x_m) / 2,
        abs(run.stations["y_m"] - y_m.min() - np.ptp(y_m) / 2) - np.ptp(y_m) / 2,
    )
    nearest = np.argsort(outside_m)[:_MOST_IDLE_STATIONS]
    nearest = nearest if whole else nearest[outside_m[nearest] <= 0]
    serving = run.users.station[shown]
    wanted = np.union1d(nearest, serving[serving >= 0])
    drawn: Ints = wanted[np.isfinite(outside_m[wanted])]
    return drawn


def _dot(at: str, about: str) -> Markup:
    return tag("path", tag("title", about), d=f"M{at}h0", class_="user")


def _about_user(run: Run, user: int) -> str:
    users, names = run.users, run.stations["station"]
    if users.station[user] < 0:
        about = f"{users.name(user)}: {'blocked' if users.blocked[user] else 'away'}"
        if users.best_station[user] < 0:
            return about
        best = names[users.best_station[user]]
        return f"{about}; hears {best} best, at an SINR of {users.best_sinr_db[user]:z.1f} dB"
    about = f"{users.name(user)} on {names[users.station[user]]}: blocks {users.blocks[user]:.4g}"
    return f"{about}, rate {run.rate(users.rate[user])}, SINR {users.sinr_db[user]:z.1f} dB"


def _about_station(run: Run, station: int) -> str:
    row = {name: column[station] for name, column in run.stations.items()}
    load = run.condition(station) or f"{row['load']:g} of {row['budget']} blocks"
    if row["budget"] and "needed" in row:
        load += f", {row['needed']:,} needed"
    return f"{row['station']} ({row['tier']}): {counted(row['users'], 'user')}, {load}"


def _legend(run: Run, drawn: Ints, shown: Ints, unplaced: int) -> Iterator[Markup]:
    yield from common_legend(run, drawn, set(map(run.condition, drawn)), unplaced)
    blocked = run.users.blocked[shown]
    if blocked.any():
        yield legend_entry("blocked user", CROSS, stroke=ALARM, stroke_width=1.6)
    if (~blocked & (run.users.station[shown] < 0)).any():
        yield legend_entry("user away", CROSS, stroke=_AWAY, stroke_width=1.6)
