"""The map: stations among their users, or shades of price where symbols would not fit."""

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._coordinator.events import Opening
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas, Span, width_of
from hetnet._coordinator.monitor.moving_users import MARKS_KEY, MovingUsers
from hetnet._coordinator.monitor.plot import draw_dots
from hetnet._coordinator.monitor.state import RunState

Key = tuple[Span, ...]

_SHADE_GLYPHS = np.array([" ", *theme.SHADES], object)
_SHADE_STYLES = np.array(["", theme.FAINT, "blue", "cyan", "yellow", "red"], object)
_MAX_STRETCH = 2.0  # a small map is easier to read wide than true to scale


class NetworkMap:
    """Keeps where the stations fall on the screen, until the terminal or the viewport changes."""

    def __init__(self, opening: Opening) -> None:
        self._opening = opening
        stations = np.isfinite(opening.station_x_m + opening.station_y_m)
        users = np.isfinite(opening.user_x_m + opening.user_y_m)
        self._x_m = np.append(opening.station_x_m[stations], opening.user_x_m[users])
        self._y_m = np.append(opening.station_y_m[stations], opening.user_y_m[users])
        self.has_positions = bool(stations.any())
        self._fitted: tuple[float, ...] = ()

    def draw(self, area: Canvas, state: RunState) -> None:
        """Draw the map, with a key to its symbols if there is room."""
        assert state.latest is not None
        if area.width < 4 or area.height < 3:
            return
        body = area.rows(1, area.height - 1)
        corners = state.viewport.corners() if state.viewport else None
        self._fit(body, *(corners or (self._x_m, self._y_m)))
        keys = self._draw_step(body, state) if state.step else self._draw_snapshot(body, state)
        extent = (("Map ", theme.TITLE), (self._extent, theme.FAINT))
        if width_of(*extent, *keys[0]) < area.width:
            area.heading(*extent, aside=keys[0])
        else:
            area.heading(("Map", theme.TITLE), aside=keys[1])
        ranking, marked = state.ranking, None
        for stations, mark in ((ranking.asleep, theme.ASLEEP), (ranking.down, ("✗", theme.BAD))):
            for cell in np.unique(self._cell[stations[self._placed]]).tolist():
                body.put(cell % body.width, cell // body.width, *mark)
            marked = mark[0] if state.selected is not None and stations[state.selected] else marked
        if state.selected is not None and not state.over:
            symbol, colour = theme.tier(int(self._opening.station_tier[state.selected]))
            for cell in self._cell[self._placed == state.selected].tolist():
                body.put(
                    cell % body.width, cell // body.width, marked or symbol, f"reverse {colour}"
                )

    def _fit(self, area: Canvas, x_m: Floats, y_m: Floats) -> None:
        """Scale the map so that it holds these points."""
        west, east, south, north = map(float, (x_m.min(), x_m.max(), y_m.min(), y_m.max()))
        if self._fitted == (fitted := (area.width, area.height, west, east, south, north)):
            return
        self._fitted, self._dots = fitted, (area.width * 2, area.height * 4)
        wide_m, tall_m = max(east - west, 1), max(north - south, 1)
        across, down = (self._dots[0] - 1) / wide_m, (self._dots[1] - 1) / tall_m
        self._dots_per_m = min(across, down * _MAX_STRETCH), -min(down, across)
        self._middle_m = (west + east) / 2, (south + north) / 2
        column, row = self._project(self._opening.station_x_m, self._opening.station_y_m)
        self._placed = np.flatnonzero(column >= 0)
        self._cell = (row // 4 * area.width + column // 2)[self._placed]
        self._stations_in_cell = np.bincount(self._cell, minlength=area.width * area.height)
        self._extent = f"{wide_m / 1000:.1f} x {tall_m / 1000:.1f} km"

    def _project(self, x_m: Floats, y_m: Floats) -> tuple[Ints, Ints]:
        dots = np.array(self._dots)
        from_middle = (np.column_stack((x_m, y_m)) - self._middle_m) * self._dots_per_m
        inside = (abs(from_middle) <= dots / 2).all(axis=1, keepdims=True)
        dot = np.where(inside, np.rint(from_middle + (dots - 1) / 2).clip(0, dots - 1), -1)
        return dot[:, 0].astype(int), dot[:, 1].astype(int)

    def _draw_snapshot(self, area: Canvas, state: RunState) -> tuple[Key, Key]:
        """Returns the key, and what is left of it where room is short."""
        if _crowd(area, len(self._placed)):
            return (self._draw_shades(area, state),) * 2
        column, row = self._project(self._opening.user_x_m, self._opening.user_y_m)
        column, row = column[column >= 0], row[column >= 0]
        dots = np.zeros(self._dots[::-1], bool)
        every = len(row) * 2 // (area.width * area.height) + 1  # more would be a grey blur
        dots[row[::every], column[::every]] = True
        draw_dots(area, (dots, theme.FAINT, "."))
        return self._draw_symbols(area, slice(None)), ()

    def _draw_step(self, area: Canvas, state: RunState) -> tuple[Key, Key]:
        """Users come first here: idle stations give way to them, then small ones, then all."""
        assert state.step is not None and state.latest is not None
        users = MovingUsers(area, self._opening, state.step, self._project)
        users.draw_dots()
        tiers, busy = self._opening.station_tier[self._placed], state.latest.load[self._placed] > 0
        choices = np.arange(len(busy)), np.flatnonzero(busy), np.flatnonzero(busy & (tiers == 0))
        stations = next((few for few in choices if not _crowd(area, 4 * len(few))), slice(0))
        key = self._draw_symbols(area, stations)
        users.draw_marks()
        return (*key, *MARKS_KEY), MARKS_KEY

    def _draw_symbols(self, area: Canvas, stations: Ints | slice) -> Key:
        """`stations` are places among those on the map."""
        tiers, cells = self._opening.station_tier[self._placed[stations]], self._cell[stations]
        for tier, cell in sorted(zip(tiers.tolist(), cells.tolist(), strict=True))[::-1]:
            area.put(cell % area.width, cell // area.width, *theme.tier(tier))
        key: list[Span] = []
        for tier in np.unique(tiers).tolist():
            symbol, colour = theme.tier(tier)
            key += [(f" {symbol} ", colour), (self._opening.tier_names[tier], theme.FAINT)]
        return tuple(key)

    def _draw_shades(self, area: Canvas, state: RunState) -> Key:
        ranking = state.ranking
        name, values = ("price", ranking.price) if ranking.top_price else ("load", ranking.share)
        count = self._stations_in_cell
        mean = np.bincount(self._cell, values[self._placed], len(count)) / np.maximum(count, 1)
        above = (mean - mean[count > 0].min()).clip(0)
        # Squared, so that hot spots stand out.
        level = 1 + np.rint((above / (above.max() or 1)) ** 2 * 4).astype(int)
        level = np.where(count > 0, level, 0).reshape(area.height, area.width)
        for y, levels in enumerate(level):
            area.stamp(y, _SHADE_GLYPHS[levels].tolist(), _SHADE_STYLES[levels].tolist())
        return ((f"{name} ", theme.FAINT), *zip(theme.SHADES, _SHADE_STYLES[1:], strict=True))


def _crowd(area: Canvas, symbols: int) -> bool:
    return symbols * 4 > area.width * area.height
