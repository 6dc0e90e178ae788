"""A run's gap, round by round or step by step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.demand.kind import gap


def gaps_along(history: Mapping[str, Any], minimise: bool) -> Floats:
    """One for each row of a table of rounds or steps; NaN where there is none to give."""
    pairs = zip(history["objective"], history["bound"].astype(np.float64), strict=True)
    gaps = np.array([gap(objective, bound, minimise) for objective, bound in pairs])
    if minimise:  # a cost that leaves jobs out is not comparable with the bound
        gaps[history["served"] < history["present"]] = np.nan
    return gaps
