"""Cell range expansion: the strongest station, after a bias that favours small cells."""

from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet._baselines.max_sinr import MaxSinr
from hetnet._baselines.sharing import Overload
from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError, suggestion
from hetnet._common.network import Network
from hetnet._common.radio.presets import MACRO

_SMALL_CELL_BIAS_DB = 6.0

Decibels = Annotated[float, Field(ge=-100, le=100)]


class RangeExpansion(MaxSinr):
    """`bias_db` is one number for every tier but the macros, or a table by tier."""

    def __init__(
        self,
        bias_db: Decibels | dict[str, Decibels] = _SMALL_CELL_BIAS_DB,
        overload: Overload = "intervals",
    ) -> None:
        super().__init__(overload)
        self._by_tier = bias_db if isinstance(bias_db, dict) else {}
        self._small_cells_db = _SMALL_CELL_BIAS_DB if isinstance(bias_db, dict) else bias_db

    def station_bias_db(self, network: Network) -> Floats:
        tiers = network.stations.tier_names
        for tier in self._by_tier:
            if tier not in tiers:
                raise InputError(
                    f"policy.options.bias_db: there is no tier {tier!r}. {suggestion(tier, tiers)}"
                )
        by_tier = dict.fromkeys(tiers, self._small_cells_db) | {MACRO: 0.0} | self._by_tier
        return np.array([by_tier[tier] for tier in tiers])[network.stations.tier]
