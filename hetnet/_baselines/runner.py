"""Runs a baseline, and reports it as a distributed run is reported."""

import time

import numpy as np

from hetnet._baselines.baseline import Answer, Baseline, Problem
from hetnet._common.arrays import Ints
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.outcome import Outcome
from hetnet._common.scenario.scenario import TOLERANCE, Scenario
from hetnet._coordinator.events import Listener, Progress, Round
from hetnet._coordinator.summary import Finished, opening, summarise
from hetnet._coordinator.verdict import verdict

_MAP_SAMPLE = 3000


def refuse_unless_it_applies(scenario: Scenario, baseline: Baseline) -> None:
    """Raise InputError for a scenario that this baseline cannot run."""
    name = scenario.policy.name
    if scenario.fault:
        raise InputError(
            f"{name} is a baseline, with no agents or messages for a fault to act on. "
            "Leave the faults out, or use a distributed policy such as market."
        )
    if baseline.needs_radio and scenario.input.gap:
        raise InputError(
            f"{name} goes by signal strength, which a GAP file does not have. "
            "The baselines for one are lp, lp-rounding and milp."
        )


def run_baseline(
    scenario: Scenario, network: Network, baseline: Baseline, listener: Listener
) -> Finished:
    """Events go to the listener, all but `Closing`."""
    refuse_unless_it_applies(scenario, baseline)
    began = time.monotonic()
    listener(Progress("measuring links"))
    population = network.population(np.arange(len(network.group_sizes)))
    users = population.users()
    problem = Problem(network, scenario.policy, users, baseline.measure(network, population))
    measured = time.monotonic()
    sample = slice(None, None, -(-len(users.number) // _MAP_SAMPLE))
    limit = baseline.max_rounds(scenario.policy)
    listener(Progress("solving"))
    listener(
        opening(
            scenario, network, limit, users.x_m[sample], users.y_m[sample], None, takes_faults=False
        )
    )
    history: list[Round] = []
    before = np.full(len(users.number), -1)
    for round, answer in enumerate(baseline.solve(problem), 1):
        last = _record(problem, answer, round, before, time.monotonic() - measured)
        before = answer.outcome.station
        history.append(last.totals())
        listener(last)
    ended = time.monotonic()
    outcome = Outcome.join([answer.outcome])
    summary = summarise(scenario, network, outcome, history)
    summary |= {
        "backend": "local",
        "links": len(problem.owner),
        "stopped_by": answer.stopped_by,
        "violations": last.violations,
        "overloaded_stations": int((last.load > last.budget).sum()),
    }
    tolerance = TOLERANCE if scenario.policy.tolerance is None else scenario.policy.tolerance
    summary |= verdict(summary, answer.stopped_by in ("gap", "settled"), tolerance, searches=False)
    summary["seconds"] |= {
        "measure": measured - began,
        "associate": ended - measured,
        "total": ended - began,
    }
    return Finished(summary, outcome, history, last)


def _record(problem: Problem, answer: Answer, round: int, before: Ints, seconds: float) -> Round:
    outcome, scoring = answer.outcome, problem.network.scoring
    served = outcome.station >= 0
    objective = scoring.sign * float((outcome.value[served] - (scoring.offset or 0.0)).sum()) + 0.0
    violations = int((answer.demand > problem.budget).sum() + (served & ~outcome.qos_met).sum())
    bound = answer.bound
    if bound is not None and not violations:
        # Sums in another order may leave a proven optimum a last digit beyond its own bound.
        bound = max(bound, objective) if scoring.sign > 0 else min(bound, objective)
    return Round(
        round=round,
        objective=objective,
        bound=bound,
        served=int(served.sum()),
        qos_met=int(outcome.qos_met.sum()),
        present=len(served),
        dropped=int(((before >= 0) & ~served).sum()),
        handovers=int(((before >= 0) & served & (outcome.station != before)).sum()),
        forwards=0,
        messages=0,
        bytes=0,
        lost=0,
        violations=violations,
        noise_misses=0,
        seconds=seconds,
        load=answer.demand,
        budget=problem.budget,
        price=np.zeros(len(problem.budget)) if answer.price is None else answer.price,
    )
