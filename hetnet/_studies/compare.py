"""A comparison: a sweep with nothing varied, whose policies share their bounds.

Its points run in turn in the caller's process, so their times can be compared, and each may have
Ray's actors to itself.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hetnet._agents.interface.baseline import baselines_take
from hetnet._baselines import BASELINES
from hetnet._catalogue import DISTRIBUTED
from hetnet._common.demand.kind import gap
from hetnet._common.errors import InputError, RunError
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.events import Opening
from hetnet._scenario import Source, load_scenario
from hetnet._simulator import execute
from hetnet._studies.grid import Cell, expand
from hetnet._studies.measures import measures_of
from hetnet._studies.packing import Checker
from hetnet._studies.points import Measures, Point, failure
from hetnet._studies.policies import Listed, listed_policies
from hetnet._studies.progress import Tally
from hetnet._studies.running import Results, failure_report, run_missing
from hetnet._studies.sweep import tabulated
from hetnet._studies.table import StudyTable


@dataclass(frozen=True)
class Comparison:
    """What is to be run: a cell for each policy."""

    cells: list[Cell]
    clock: Clock | None
    arrays: Tables | None

    @property
    def seeds(self) -> range:
        return self.cells[0].seeds

    def run(self, on_progress: Callable[[Tally], object]) -> StudyTable:
        """Raises RunError if no point has any figures, since there is nothing to show or keep."""
        results = run_missing(self.cells, self._in_turn, on_progress)
        for cell in self.cells:
            peers = self._with_same_problem(cell)
            for seed in self.seeds:
                _tighten(
                    results[Point(cell.case, seed).key],
                    [results[Point(peer.case, seed).key] for peer in peers],
                )
        table = tabulated("compare", self.cells, results)
        if all(row["users"] is None for row in table.rows):
            raise RunError(failure_report(table.failures, "That is all of them."))
        return table

    @contextlib.contextmanager
    def _in_turn(self, points: list[Point]) -> Iterator[Results]:
        scenarios = {cell.case.key: cell.scenario for cell in self.cells}
        _warm_up(list(scenarios.values()), bool(self.clock))
        drops = (scenarios[it.case.key].model_copy(update={"seed": it.seed}) for it in points)
        yield zip(points, (_measure(drop, self.arrays) for drop in drops), strict=True)

    def _with_same_problem(self, cell: Cell) -> list[Cell]:
        """The cells whose bounds hold for this one too."""
        own, others = cell.scenario.policy, self.cells
        if own.serve_first:  # each bound is on those that serve as many as that policy
            return [cell]
        if cell.scenario.has_calls:  # each has lost other calls, and so has other users
            return [cell]
        # Another round limit may end with other stations down.
        if cell.scenario.fault and not self.clock:
            others = [it for it in others if it.scenario.policy.last_round == own.last_round]
        others = [it for it in others if not it.scenario.policy.serve_first]
        return [it for it in others if it.scenario.policy.spare == own.spare]


def plan_comparison(
    source: Source,
    settings: Mapping[str, Any],
    policies: Listed,
    seed_count: int,
    arrays: Tables | None = None,
) -> Comparison:
    """Checked now, so that a slip in the last policy does not waste the runs of the others."""
    base = load_scenario(source, settings)
    if "backend" not in base.runtime.model_fields_set and not base.runtime.address:
        settings = {**settings, "runtime.backend": "local"}
        base = load_scenario(source, settings)
    checker = Checker(arrays)
    clock = checker.network_of(base).clock
    policies = policies or listed_policies(_default_policies(base, bool(clock)))
    return Comparison(expand(source, settings, {}, policies, seed_count, checker), clock, arrays)


def _default_policies(scenario: Scenario, over_time: bool) -> list[str]:
    """A handover rule needs time, and an LP for every step would take longer than all the rest."""
    names = [scenario.policy.name, "market", "paper", *["a3"] * over_time]
    if baselines_take(scenario.fault):
        by_signal = [] if scenario.input.gap else ["max-sinr", "range-expansion", "log-utility"]
        names += by_signal if over_time else [*by_signal, "lp"]
    return list(dict.fromkeys(names))


def _warm_up(scenarios: Sequence[Scenario], over_time: bool) -> None:
    """Load compiled kernels and SciPy on a small network, so that no policy is timed for that."""
    # Crowded, so that a policy goes through all its steps.
    toy = {"runtime.backend": "local", "qos.problem": "outage", "policy.tolerance": 0}
    if over_time:
        toy |= {"time.duration_s": 2, "movement.speed": "30km/h"}
    for name, spare in {(scenario.policy.name, scenario.policy.spare) for scenario in scenarios}:
        if name in DISTRIBUTED or name in BASELINES:
            chosen = {"policy.name": "lp" if name == "milp" else name, "policy.spare": spare}
            execute(load_scenario(None, toy | chosen))


def _measure(scenario: Scenario, arrays: Tables | None) -> Measures:
    """As a sweep's, but with the time of the rounds alone, and what `_tighten` needs."""
    announced: set[type] = set()
    try:
        listeners = [lambda event: announced.add(type(event))]
        result = execute(scenario, arrays=arrays, listeners=listeners, weigh_faults="together")
    except Exception as error:
        # Every other point would wait for the same cluster in vain.
        never_deployed = scenario.runtime.backend == "ray" and Opening not in announced
        if isinstance(error, InputError) or never_deployed:
            raise
        return failure(error)
    measures, summary = measures_of(scenario, result), result.summary
    jobs_left_out = bool(scenario.input.gap and summary["blocked"])
    return measures | {
        "feasible": measures["feasible"] and not jobs_left_out,
        "messages": None if scenario.policy.name in BASELINES else summary["messages"],
        "seconds": summary["seconds"]["associate"],
        "stopped_by": summary["stopped_by"],
        "minimise": summary["sense"] == "min",
        "jobs_left_out": jobs_left_out,
        # One for each step, or a snapshot's only one. NaN where nothing is proven.
        "own_bounds": np.array(result.steps.get("bound", [result.bound]), np.float64),
    }


def _tighten(found: Measures, peers: Sequence[Measures]) -> None:
    """Give a point the tightest of the bounds proven on its drop, and its gap to that."""
    if "own_bounds" not in found:
        return
    minimise, bounds = found["minimise"], [it["own_bounds"] for it in peers if "own_bounds" in it]
    bound = float((np.fmax if minimise else np.fmin).reduce(bounds).mean())
    # The cost of only some of the jobs says nothing about the cost of all.
    shortfall = math.nan if found["jobs_left_out"] else gap(found["objective"], bound, minimise)
    found["bound"] = None if math.isnan(bound) else bound
    found["gap"] = None if math.isnan(shortfall) else 0.0 if abs(shortfall) < 1e-9 else shortfall
    found["beats_bound"] = shortfall <= -1e-9
