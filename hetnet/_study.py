"""A comparison or a sweep, as the API returns it."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnet._common.arrays import Array
from hetnet._common.errors import InputError, checked
from hetnet._result_tables import Columns, as_frame
from hetnet._scenario import parse_value
from hetnet._studies.folder import curve_parts, study_folder
from hetnet._studies.looks import look_of
from hetnet._studies.measures import CURVES
from hetnet._studies.table import FLAGS, TEXTS, Row, StudyTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Study:
    """Runs of several policies, seeds and settings. `compare`, `sweep` and `load` make one.

    Every table is a dict of arrays. Intervals are 95 % Student-t intervals over the seeds, and
    leave out the points that failed.
    """

    def __init__(self, table: StudyTable, /) -> None:
        self._table = table

    @cached_property
    def points(self) -> Columns:
        """A row for each run, as in `sweep.csv`."""
        return _as_columns(self._table.rows, self._table.varied)

    @cached_property
    def curves(self) -> Columns:
        """A row for each round of each run, or over time for each step."""
        parts = list(curve_parts(self._table))
        whole = {name: np.concatenate([it[name] for it in parts]) for name in next(iter(parts), ())}
        return whole | {key: _typed(whole[key].tolist()) for key in self._table.varied if whole}

    @property
    def notes(self) -> list[str]:
        """What the runs noted, such as a setting without effect."""
        return list(self._table.notes)

    def means(self) -> Columns:
        """For each place, policy and `measure`: `mean`, `half_width` and `seeds`."""
        return _as_columns(self._table.means(), self._table.varied)

    def differences(self, against: str | None = None) -> Columns:
        """The same for each policy's measure less another's on the same drop.

        against: that other policy. By default it is the first.
        """
        return _as_columns(self._table.differences(against), self._table.varied)

    def to_frame(self, table: str = "points") -> Any:
        """`points`, `curves`, `means` or `differences`, as a pandas data frame."""
        found = getattr(self, checked("table", table, ("points", "curves", "means", "differences")))
        return as_frame(found() if callable(found) else found)

    def plot(
        self,
        measure: str = "qos_met_share",
        ax: "Axes | None" = None,
        *,
        x: str | None = None,
        where: Mapping[str, Any] | None = None,
        against: str | None = None,
    ) -> "Axes":
        """Draw a measure's means and intervals, on `ax` or on a new figure.

        x: the varied key along x. By default it is the first that has several values.
        where: keeps some values of varied keys or of `policy`, as in {"qos.gamma": [1, 2]}.
        against: draw the paired differences from this policy.
        """
        from hetnet._plot_style import callers_axes, literal
        from hetnet._studies.plots import draw_means

        table, samples = self._table, self._table.selected(where or {})
        title = look_of(checked("measure", measure, table.measures)).title
        if (measure, table.kind) == ("gap", "compare"):
            title = "Gap to the tightest bound that holds"
        if against:
            checked("policy", against, table.policies)
            samples = [sample for sample in samples if sample.policy != against]
            title += f"\nless that of {literal(against)}"
        if not any(sample.mean(measure).seeds for sample in samples):
            raise InputError(f"None of the points to be drawn has a value of {measure}.")
        several = (key for key in table.varied if len({it.place[key] for it in samples}) > 1)
        along = checked("varied key", x, table.varied) if x else next(several, None)
        draw_means(axes := callers_axes(ax), table, samples, measure, along, against)
        axes.set_ylabel(title)
        if along:
            axes.legend()
        return axes

    def plot_curves(
        self,
        measure: str = "objective",
        ax: "Axes | None" = None,
        *,
        where: Mapping[str, Any] | None = None,
    ) -> "Axes":
        """Draw a column of `curves` by round or by time, with its interval as a band.

        A run that has ended counts with its last round.
        """
        from hetnet._plot_style import callers_axes
        from hetnet._studies.plots import draw_curves

        checked("curve", measure, CURVES)
        samples = [sample for sample in self._table.selected(where or {}) if sample.curves]
        if not samples:
            raise InputError("These points have no curves: they failed, or hetnet 0.1.0 ran them.")
        draw_curves(axes := callers_axes(ax), self._table, samples, measure)
        axes.set_ylabel(look_of(measure).title)
        axes.legend()
        return axes

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the tables and figures, for `load`. An earlier study there needs `force`."""
        with study_folder(Path(folder), self._table.kind, force) as write:
            for note in write(self._table):
                warnings.warn(note, stacklevel=2)

    def __repr__(self) -> str:
        table = self._table
        size = f"points={len(table.rows)}, failed={len(table.failures)}"
        return f"Study(policies={table.policies}, varied={list(table.varied)}, {size})"

    def _repr_html_(self) -> str:
        from hetnet._notebook.tables import study_html

        return study_html(self._table)


def _as_columns(rows: Sequence[Row], varied: Sequence[str]) -> Columns:
    """No value is NaN among numbers, "" among text, and None among true and false."""
    columns: Columns = {}
    for name in rows[0] if rows else ():
        values = [row[name] for row in rows]
        if name in varied:
            columns[name] = _typed(values)
        elif name in TEXTS:
            columns[name] = np.array([value or "" for value in values], object)
        elif name in FLAGS:
            columns[name] = np.array(values, object if None in values else bool)
        else:
            columns[name] = np.array([math.nan if value is None else value for value in values])
    return columns


def _typed(texts: Sequence[str]) -> Array:
    """A varied key's column: numbers, or true and false, if all its values are. Else the texts."""
    values = {text: parse_value(text) for text in set(texts)}
    kinds = set(map(type, values.values()))
    if kinds <= {int, float} or kinds == {bool}:
        return np.array([values[text] for text in texts])
    return np.array(texts, object)
