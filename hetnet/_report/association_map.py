"""Stations, users and who serves whom, as a drawing that `map.js` lets the reader explore."""

from collections.abc import Iterator

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.plain_text import counted
from hetnet._plot_style import ALARM, colour
from hetnet._report.markup import Markup, join, tag
from hetnet._report.reading import Run

_WIDTH, _TALLEST, _LOWEST, _MARGIN = 1000, 720, 260, 24
_MOST_IDLE_STATIONS = 1500
_SHAPES = ("M0-9 8 6H-8Z", "M0-7 7 0 0 7-7 0Z", "M-4-4H4V4H-4Z", "M0 7 6-5H-6Z")
_CROSS = "M-3-3 3 3M-3 3 3-3"
_AWAY = "#aaaaaa"


def association_map(run: Run, shown: Ints, whole: bool) -> Markup:
    """These users with their stations. Unless `whole`, the frame fits the users alone."""
    users, stations = run.users, run.stations
    x_m, y_m = users.x_m[shown], users.y_m[shown]
    drawn = _stations_to_draw(run, shown, whole)
    if whole:
        x_m, y_m = np.append(x_m, stations["x_m"][drawn]), np.append(y_m, stations["y_m"][drawn])
    metres = max(np.ptp(x_m) / (_WIDTH - 2 * _MARGIN), np.ptp(y_m) / (_TALLEST - 2 * _MARGIN)) or 1
    height = max(round(np.ptp(y_m) / metres) + 2 * _MARGIN, _LOWEST)
    middle_x, middle_y = (x_m.min() + x_m.max()) / 2, (y_m.min() + y_m.max()) / 2

    def on_page(x_m: Floats, y_m: Floats) -> list[str]:
        x, y = _WIDTH / 2 + (x_m - middle_x) / metres, height / 2 - (y_m - middle_y) / metres
        return [f"{across:.2f} {down:.2f}" for across, down in zip(x, y, strict=True)]

    user_at = dict(zip(shown.tolist(), on_page(users.x_m[shown], users.y_m[shown]), strict=True))
    station_at = on_page(stations["x_m"][drawn], stations["y_m"][drawn])
    cells, markers = [], []
    for station, at in zip(drawn.tolist(), station_at, strict=True):
        own = shown[users.station[shown] == station].tolist()
        links = tag("path", d="".join(f"M{at} {user_at[user]}" for user in own), class_="links")
        dots = (_dot(user_at[user], _about_user(run, user)) for user in own)
        paint = colour(run.tier[station])
        cells.append(tag("g", links, *dots, stroke=paint, class_="cell", data_station=station))
        shape, down = _SHAPES[run.tier[station] % len(_SHAPES)], stations["budget"][station] == 0
        marker = tag("path", d=shape, fill="white" if down else paint, class_="station")
        markers.append(_placed(at, _about_station(run, station), marker, data_station=station))
    for user in shown[users.station[shown] < 0].tolist():
        cross = tag("path", d=_CROSS, stroke=ALARM if users.blocked[user] else _AWAY, class_="out")
        cells.append(_placed(user_at[user], _about_user(run, user), cross))
    drawing = tag(
        "svg",
        *cells,
        *markers,
        id="map-drawing",
        viewBox=f"0 0 {_WIDTH} {height}",
        role="img",
        aria_label="Map of stations and associations",
        data_metres=metres,
    )
    buttons = (("in", "+"), ("out", "\N{MINUS SIGN}"), ("reset", "Reset"))
    controls = tag("div", *(tag("button", text, data_zoom=to) for to, text in buttons), id="zoom")
    return join(
        [
            tag("p", *_legend(run, drawn, shown), class_="legend"),
            tag("div", drawing, controls, tag("div", id="scale"), class_="map"),
        ]
    )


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


def _placed(at: str, about: str, shape: Markup, **attributes: object) -> Markup:
    return tag("g", tag("title", about), shape, transform=f"translate({at})", **attributes)


def _about_user(run: Run, user: int) -> str:
    users = run.users
    if users.station[user] < 0:
        return f"{users.name(user)}: {'blocked' if users.blocked[user] else 'away'}"
    station = run.stations["station"][users.station[user]]
    given = f"blocks {users.blocks[user]:.4g}, rate {users.rate[user]:,.2f}"
    return f"{users.name(user)} on {station}: {given}"


def _about_station(run: Run, station: int) -> str:
    row = {name: column[station] for name, column in run.stations.items()}
    load = f"{row['load']:g} of {row['budget']} blocks" if row["budget"] else "down"
    return f"{row['station']} ({row['tier']}): {counted(row['users'], 'user')}, {load}"


def _legend(run: Run, drawn: Ints, shown: Ints) -> Iterator[Markup]:
    def entry(name: str, shape: str, **look: object) -> Markup:
        return tag("span", tag("svg", tag("path", d=shape, **look), viewBox="-10 -10 20 20"), name)

    for k in np.unique(run.tier[drawn])[:12]:
        yield entry(run.tier_names[k], _SHAPES[k % len(_SHAPES)], fill=colour(k))
    if (run.stations["budget"][drawn] == 0).any():
        yield entry("station down", _SHAPES[0], fill="white", stroke="black")
    yield entry("user, joined to its station", "M-9 0H3a3 3 0 1 1 0 .1", stroke="#555", fill="#555")
    blocked = run.users.blocked[shown]
    if blocked.any():
        yield entry("blocked user", _CROSS, stroke=ALARM, stroke_width=1.6)
    if (~blocked & (run.users.station[shown] < 0)).any():
        yield entry("user away", _CROSS, stroke=_AWAY, stroke_width=1.6)
