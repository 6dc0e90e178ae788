"""Every user joins its strongest station, however full that is: as it is, or after a bias."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet._agents.interface.baseline import Answer, Baseline, Measure, Problem
from hetnet._baselines.sharing import Overload, scheduled_blocks
from hetnet._common import qos
from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError, suggestion
from hetnet._common.network import Network
from hetnet._common.population import Links
from hetnet._common.radio.presets import MACRO


class MaxSinr(Baseline):
    """Nobody is refused: a user who needs more than a whole budget overloads its station."""

    reads_offsets = True

    def __init__(self, overload: Overload = "intervals") -> None:
        self._overload = overload

    def station_bias_db(self, network: Network) -> Floats:
        """What users add to each station's signal before they compare."""
        return np.zeros(len(network.stations))

    def measure(self, unmeasured: Problem, measure: Measure) -> Links:
        """Ever more of each user's strongest stations, until no weaker one could be its choice."""
        bias_db, offsets = self._bias_db(unmeasured), unmeasured.offsets
        if (bias_db == bias_db[0]).all() and not offsets:
            return measure(1)
        # A link can have two offsets: its station's own, and the serving station's for it.
        most_db = bias_db.max() + 2 * np.fmax.reduce(offsets.value, initial=0)
        strongest = 8
        while True:
            problem = replace(unmeasured, links=measure(strongest))
            if strongest >= len(bias_db) or self._decided(problem, strongest, most_db):
                return problem.links
            strongest *= 4

    def solve(self, problem: Problem) -> Iterator[Answer]:
        chosen = problem.best_links(self._score_db(problem))
        # Below the least SINR there is no connection to make.
        chosen = chosen[problem.network.demand.rate(problem.links.curve[chosen], np.ones(1)) > 0]
        blocks = scheduled_blocks(problem, chosen, self._overload)
        yield Answer(problem.outcome(chosen, blocks), problem.demand(chosen))

    def _bias_db(self, problem: Problem) -> Floats:
        """A station without blocks only interferes."""
        return np.where(problem.budget > 0, self.station_bias_db(problem.network), -np.inf)

    def _score_db(self, problem: Problem) -> Floats:
        score_db = _signal_db(problem) + self._bias_db(problem)[problem.links.station]
        return score_db + problem.offset_db() if problem.offsets else score_db

    def _decided(self, problem: Problem, strongest: int, most_bias_db: float) -> bool:
        start, signal_db = problem.links.start, _signal_db(problem)
        may_hear_more = np.flatnonzero(np.diff(start) >= strongest)
        falling_db = signal_db[np.lexsort((-signal_db, problem.owner))]
        weakest_db = falling_db[start[may_hear_more] + strongest - 1]
        best_db = problem.best_scores(self._score_db(problem))[may_hear_more]
        return bool((best_db >= weakest_db + most_bias_db).all())


def _signal_db(problem: Problem) -> Floats:
    """Received power as a share of all that is heard on its carrier. It rises with the SINR."""
    at_full_load = problem.links.curve[:, qos.SINR] * problem.network.interferer_load
    signal_db: Floats = -10 / np.log(10) * np.log1p(1 / at_full_load.clip(1e-300))
    return signal_db


_SMALL_CELL_BIAS_DB = 6.0

Decibels = Annotated[float, Field(ge=-100, le=100)]


class RangeExpansion(MaxSinr):
    """Cell range expansion. `bias_db` is one number for all but the macros, or a table by tier."""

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
