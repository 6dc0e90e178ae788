"""A network too large to draw user by user: totals on a grid, and a window worth a closer look."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from hetnet._common.arrays import Floats, Ints
from hetnet._plot_style import INK
from hetnet._report.charts import WIDTH_INCHES
from hetnet._report.reading import Run

_MOST_CELLS_ACROSS = 120
_USERS_PER_CELL = 40  # fewer would make a cell's blocked share mostly noise


def overview(run: Run, placed: Ints, window_users: int) -> tuple[Figure, Ints]:
    """The map of the `placed` users, and those nearest the cell where most are blocked."""
    users = run.users
    x_km, y_km = users.x_m[placed] / 1000, users.y_m[placed] / 1000
    across = min(_MOST_CELLS_ACROSS, int(np.sqrt(len(placed) / _USERS_PER_CELL)) + 1)
    side_km = max(np.ptp(x_km), np.ptp(y_km), 1e-3) / across * (1 + 1e-9)
    column, row = (((km - km.min()) / side_km).astype(np.int64) for km in (x_km, y_km))
    shape = row.max() + 1, column.max() + 1
    cell = row * shape[1] + column

    def total(weights: Floats | None = None) -> Floats:
        return np.bincount(cell, weights, shape[0] * shape[1]).astype(np.float64)

    count, blocked = total(), total(users.blocked[placed].astype(np.float64))
    there = cell == np.argmax(blocked if blocked.any() else count)
    distance = np.maximum(abs(x_km - np.median(x_km[there])), abs(y_km - np.median(y_km[there])))
    window = np.sort(np.argpartition(distance, window_users)[:window_users])

    count[count == 0] = np.nan
    layers = (
        ("Users per km²", count / side_km**2, "Blues"),
        ("Blocked, %", 100 * blocked / count, "OrRd"),
    )
    west, south = x_km.min(), y_km.min()
    extent = west, west + shape[1] * side_km, south, south + shape[0] * side_km
    figure = Figure(
        (WIDTH_INCHES, 1 + 3.4 * float(np.clip(shape[0] / shape[1], 0.3, 1.2))),
        layout="constrained",
    )
    for axes, (title, values, colours) in zip(figure.subplots(1, 2), layers, strict=True):
        image = axes.imshow(
            values.reshape(shape),
            colours,
            origin="lower",
            extent=extent,
            interpolation="none",
            vmin=0,
            vmax=np.nanmax(values) or 1,
        )
        corner = x_km[window].min(), y_km[window].min()
        size = np.ptp(x_km[window]), np.ptp(y_km[window])
        axes.add_patch(Rectangle(corner, *size, fill=False, edgecolor=INK, linewidth=1.5))
        axes.set(title=title, xlabel="km", ylabel="km")
        axes.grid(False)
        figure.colorbar(image, shrink=0.85)
    return figure, placed[window]
