"""A run's answer, as the API returns it."""

import copy
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hetnet._common.errors import checked
from hetnet._origin import Origin
from hetnet._result_tables import Columns, RunTables, as_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLES = (
    "users",
    "stations",
    "rounds",
    "steps",
    "events",
    "actions",
    "links",
    "station_steps",
    "pairs",
    "cells",
)


@dataclass(frozen=True, eq=False, repr=False)
class Result(RunTables):
    """The tables are the CSV files' columns, ready for a data frame.

    A snapshot has only `users`, `stations` and `rounds`, and `actions` if it was steered.
    Over time, `users` and `stations` are the last step's, as are `objective`, `bound` and `served`.
    """

    _origin: Origin | None = field(default=None, kw_only=True)

    @property
    def objective(self) -> float:
        """The sum of the served users' values, or a GAP file's total."""
        return float(self.summary["objective"])

    @property
    def bound(self) -> float | None:
        """A proven limit on the objective, if the policy has one."""
        bound: float | None = self.summary["bound"]
        return bound

    @property
    def served(self) -> int:
        """How many users have a station."""
        return int(self.summary["served"])

    def links(self, strongest: int = 1) -> Columns:
        """Each user's usable links, and its `strongest` best by SINR, as they were at the end.

        Columns: user, station, serving, usable, rx_dbm, sinr_db, blocks_needed and value.
        They are measured again from the scenario, which runs any function that it names.
        """
        from hetnet._link_table import links_again

        return links_again(self, self._origin or Origin.of(self.scenario), strongest)

    def to_frame(self, table: str = "users") -> Any:
        """One of the tables, or `links`, as a pandas data frame."""
        checked("table", table, _TABLES)
        return as_frame(self.links() if table == "links" else getattr(self, table))

    def plot(self, what: str = "objective", ax: "Axes | None" = None, **look: Any) -> "Axes":
        """Draw on `ax`, or on a new figure.

        what: a column of `rounds` (over time, of `steps`) as a line; a column of `users` as a
            distribution; or "map".
        look: matplotlib's properties for the line, such as `label` and `color`.
        """
        from hetnet._result_plots import plot_result

        return plot_result(self, what, ax, look)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a result folder, with no trace or GeoJSON. An earlier run there needs `force`."""
        from hetnet._output.recorder import save_tables

        own = replace(self, summary=copy.deepcopy(self.summary))  # notes on the folder are added
        save_tables(own, self._origin or Origin.of(self.scenario), Path(folder), force)

    def _repr_html_(self) -> str:
        from hetnet._notebook.tables import result_html

        return result_html(self.summary)

    def __repr__(self) -> str:
        keys = ("policy", "users", "served", "objective", "bound", "rounds")
        return f"Result({', '.join(f'{key}={self.summary[key]!r}' for key in keys)})"
