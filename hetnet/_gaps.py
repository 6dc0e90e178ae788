"""A run's gap, round by round or step by step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.demand.kind import gap


def is_logarithmic(summary: Mapping[str, Any]) -> bool:
    """Whether the gap is that of the geometric mean rate."""
    return bool(summary.get("gap_of", "objective") != "objective")


def gaps_along(history: Mapping[str, Any], summary: Mapping[str, Any]) -> Floats:
    """One for each row of a table of rounds or steps; NaN where there is none to give."""
    minimise, logarithms = summary["sense"] == "min", history["served"] * is_logarithmic(summary)
    rows = zip(history["objective"], history["bound"].astype(np.float64), logarithms, strict=True)
    gaps = np.array([gap(objective, bound, minimise, count) for objective, bound, count in rows])
    if minimise:  # a cost that leaves jobs out is not comparable with the bound
        gaps[history["served"] < history["present"]] = np.nan
    return gaps
