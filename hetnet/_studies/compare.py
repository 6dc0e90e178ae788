"""Several policies on the same drops."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import hetnet
from hetnet._baselines import BASELINES
from hetnet._baselines.baseline import Baseline
from hetnet._baselines.fault_windows import baselines_take
from hetnet._baselines.runner import refuse_unless_it_applies
from hetnet._catalogue import DISTRIBUTED, load_policy
from hetnet._common.arrays import Floats
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.events import gap
from hetnet._execute import execute, network_of
from hetnet._result import Result
from hetnet._scenario import Source, load_scenario
from hetnet._studies.grid import seeds_from
from hetnet._studies.measures import measure_names, measures_of
from hetnet._studies.policies import Listed, listed_policies
from hetnet._studies.progress import Tally
from hetnet._studies.sweep import gathered
from hetnet._studies.table import Row, StudyTable, as_curves

# Programs may count on the order of these columns.
_FIRST_COLUMNS = (
    *("policy", "seed", "users", "served", "qos_met", "blocked_share", "overloaded_stations"),
    *("feasible", "objective", "bound", "gap", "beats_bound", "rate_p10", "rate_median"),
    *("jain_index", "rounds", "messages", "seconds", "stopped_by"),
)


@dataclass(frozen=True)
class Comparison:
    """Its table, and what is said in printing it."""

    table: StudyTable
    seeds: list[int]
    breaches: list[str]
    clock: Clock | None
    serve_first: bool


def scenarios_for(
    source: Source, settings: Mapping[str, Any], policies: Listed, arrays: Tables | None = None
) -> dict[str, Scenario]:
    """Each policy's scenario, checked now so that a slip in the last does not waste the others."""
    base = load_scenario(source, settings)
    if "backend" not in base.runtime.model_fields_set and not base.runtime.address:
        settings = {**settings, "runtime.backend": "local"}
    scenarios = {}
    for name, own in (policies or listed_policies(_default_policies(base, arrays))).items():
        scenario = scenarios[name] = load_scenario(source, {**settings, **own})
        if isinstance(policy := load_policy(scenario.policy), Baseline):
            refuse_unless_it_applies(scenario, policy)
    return scenarios


def run_comparison(
    scenarios: Mapping[str, Scenario],
    seed_count: int,
    on_progress: Callable[[Tally], object],
    arrays: Tables | None = None,
) -> Comparison:
    """Run every policy on each seed, counting up from the scenario's."""
    base = next(iter(scenarios.values()))
    seeds, total = list(seeds_from(base.seed, seed_count)), seed_count * len(scenarios)
    on_progress(Tally(0, 0, total))
    clock = network_of(base, arrays).clock
    _warm_up(list(scenarios.values()), bool(clock))
    rows: list[Row] = []
    curves, breaches, notes = [], [], []
    for seed in seeds:
        runs = {}
        for policy, scenario in scenarios.items():
            drop = scenario.model_copy(update={"seed": seed})
            result = execute(drop, arrays=arrays, weigh_faults="together")
            runs[policy] = result.summary, measures_of(drop, result), _bounds(result)
            on_progress(Tally(len(rows) + len(runs), 0, total))
        for policy, (summary, measures, _) in runs.items():
            peers = [runs[peer][2] for peer in _same_problem(policy, scenarios, bool(clock))]
            rows.append(_row(policy, scenarios[policy], summary, measures, peers))
            curves.append(as_curves(measures["curves"]))
            breaches += [f"{policy}, seed {seed}, {breach}" for breach in summary["breaches"]]
            notes += [(policy, note) for note in summary["notes"]]
    said, real = gathered(notes, len(scenarios)), summary["in_real_units"]
    table = StudyTable("compare", (), rows, curves, said, measures["calls"], real)
    serve_first = any(scenario.policy.serve_first for scenario in scenarios.values())
    return Comparison(table, seeds, breaches, clock, serve_first)


def _default_policies(scenario: Scenario, arrays: Tables | None) -> list[str]:
    """A handover rule needs time, and an LP for every step would take longer than all the rest."""
    over_time = bool(network_of(scenario, arrays).clock)
    names = [scenario.policy.name, *(name for name in DISTRIBUTED if over_time or name != "a3")]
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


def _bounds(result: Result) -> Floats:
    """One for each step, or a snapshot's only one. NaN where nothing is proven."""
    return np.array(result.steps.get("bound", [result.bound]), np.float64)


def _same_problem(policy: str, scenarios: Mapping[str, Scenario], over_time: bool) -> list[str]:
    """The policies whose bounds hold for this one too."""
    own = scenarios[policy]
    if own.fault and not over_time:  # another round limit may end with other stations down
        limit = own.policy.last_round
        scenarios = {peer: it for peer, it in scenarios.items() if it.policy.last_round == limit}
    if own.policy.serve_first:  # each bound is on those that serve as many as that policy
        return [policy]
    if own.has_calls:  # each has lost other calls, and so has other users
        return [policy]
    alike = {peer: it.policy for peer, it in scenarios.items() if not it.policy.serve_first}
    return [peer for peer, other in alike.items() if other.spare == own.policy.spare]


def _row(
    policy: str, scenario: Scenario, summary: Row, measures: Row, bounds: Sequence[Floats]
) -> Row:
    """As a sweep's, but with the tightest of the bounds, and the time of the rounds alone."""
    minimise = summary["sense"] == "min"
    bound = float((np.fmax if minimise else np.fmin).reduce(bounds).mean())
    # The cost of only some of the jobs says nothing about the cost of all.
    incomplete = bool(scenario.input.gap and summary["blocked"])
    shortfall = math.nan if incomplete else gap(measures["objective"], bound, minimise)
    row = {name: measures[name] for name in measure_names("time" in summary)} | {
        "policy": policy,
        "seed": summary["seed"],
        "feasible": measures["feasible"] and not incomplete,
        "bound": None if math.isnan(bound) else bound,
        "gap": None if math.isnan(shortfall) else 0.0 if abs(shortfall) < 1e-9 else shortfall,
        "beats_bound": shortfall <= -1e-9,
        "messages": None if scenario.policy.name in BASELINES else summary["messages"],
        "seconds": summary["seconds"]["associate"],
        "stopped_by": summary["stopped_by"],
        "status": "failed" if "error" in measures else "ok",
        "hetnet": hetnet.__version__,
        "error": measures.get("error"),
    }
    return dict.fromkeys(_FIRST_COLUMNS) | row
