"""The map: stations among their users, or shades of price where symbols would not fit."""

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._coordinator.events import Opening
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas, Span, width_of
from hetnet._coordinator.monitor.plot import draw_dots
from hetnet._coordinator.monitor.state import RunState

_SHADE_GLYPHS = np.array([" ", *theme.SHADES], object)
_SHADE_STYLES = np.array(["", theme.FAINT, "blue", "cyan", "yellow", "red"], object)
_MAX_STRETCH = 2.0  # a small map is easier to read wide than true to scale


class NetworkMap:
    """Keeps where everything falls on the screen, which changes only with the terminal's size."""

    def __init__(self, opening: Opening) -> None:
        self._opening = opening
        self._placed = np.flatnonzero(np.isfinite(opening.station_x_m + opening.station_y_m))
        users = np.isfinite(opening.user_x_m + opening.user_y_m)
        self._x_m = np.append(opening.station_x_m[self._placed], opening.user_x_m[users])
        self._y_m = np.append(opening.station_y_m[self._placed], opening.user_y_m[users])
        self.has_positions = bool(len(self._placed))
        self._size = (0, 0)

    def draw(self, area: Canvas, state: RunState) -> None:
        """Draw the map, with a key to its symbols if there is room."""
        assert state.latest is not None
        if area.width < 4 or area.height < 3:
            return
        body = area.rows(1, area.height - 1)
        if self._size != (body.width, body.height):
            self._project(body.width, body.height)
        crowded = len(self._placed) * 4 > body.width * body.height
        key = self._draw_shades(body, state) if crowded else self._draw_symbols(body, state)
        if width_of(*key) + 5 + len(self._extent) > area.width:
            area.heading(("Map", theme.TITLE), aside=key if crowded else ())
        else:
            area.heading(("Map ", theme.TITLE), (self._extent, theme.FAINT), aside=key)
        if state.ranking.down:
            for cell in np.unique(self._cell[state.latest.budget[self._placed] == 0]).tolist():
                body.put(cell % body.width, cell // body.width, "✗", theme.BAD)
        if state.selected is not None and not state.over:
            symbol, colour = theme.tier(int(self._opening.station_tier[state.selected]))
            for cell in self._cell[self._placed == state.selected].tolist():
                glyph = symbol if state.latest.budget[state.selected] else "✗"
                body.put(cell % body.width, cell // body.width, glyph, f"reverse {colour}")

    def _project(self, width: int, height: int) -> None:
        wide_m, tall_m = (max(float(np.ptp(axis)), 1) for axis in (self._x_m, self._y_m))
        across, down = (width * 2 - 1) / wide_m, (height * 4 - 1) / tall_m  # dots per metre
        across, down = min(across, down * _MAX_STRETCH), min(down, across)
        column = _centred(self._x_m * across, width * 2)
        row = _centred(-self._y_m * down, height * 4)
        stations = len(self._placed)
        self._cell = row[:stations] // 4 * width + column[:stations] // 2
        self._stations_in_cell = np.bincount(self._cell, minlength=width * height)
        self._user_dots = np.zeros((height * 4, width * 2), bool)
        every = (len(row) - stations) * 2 // (width * height) + 1  # more would be a grey blur
        self._user_dots[row[stations::every], column[stations::every]] = True
        self._extent = f"{wide_m / 1000:.1f} x {tall_m / 1000:.1f} km"
        self._size = (width, height)

    def _draw_symbols(self, area: Canvas, state: RunState) -> tuple[Span, ...]:
        draw_dots(area, (self._user_dots, theme.FAINT, "."))
        tiers = self._opening.station_tier[self._placed]
        for tier, cell in sorted(zip(tiers.tolist(), self._cell.tolist(), strict=True))[::-1]:
            area.put(cell % area.width, cell // area.width, *theme.tier(tier))
        key: list[Span] = []
        for tier in np.unique(tiers).tolist():
            symbol, colour = theme.tier(tier)
            key += [(f" {symbol} ", colour), (self._opening.tier_names[tier], theme.FAINT)]
        return tuple(key)

    def _draw_shades(self, area: Canvas, state: RunState) -> tuple[Span, ...]:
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


def _centred(position: Floats, dots: int) -> Ints:
    middle = (position.min() + position.max()) / 2
    centred: Ints = np.rint(position - middle + (dots - 1) / 2).astype(int).clip(0, dots - 1)
    return centred
