"""Runs a fault schedule and judges it: safe throughout, and recovered once healed."""

from collections.abc import Sequence
from dataclasses import dataclass

from hetnet._common.errors import InputError
from hetnet._common.scenario.fault import Fault
from hetnet._common.scenario.scenario import Scenario
from hetnet._coordinator.events import gap
from hetnet._execute import execute, network_of
from hetnet._studies.schedules import random_schedule, shrink

RECOVERY_ROUNDS = 30


@dataclass(frozen=True)
class Trial:
    """`failure` is "violation", "error", "slow recovery", or empty."""

    seed: int
    faults: list[Fault]
    failure: str = ""
    detail: str = ""
    rounds_to_recover: int | None = None


def try_seed(scenario: Scenario, seed: int, within: float) -> Trial:
    """Run this seed's network under this seed's schedule."""
    if scenario.fault:
        raise InputError("chaos draws its own faults; give it a scenario without any.")
    scenario = scenario.model_copy(update={"seed": seed})
    faults = random_schedule(seed, network_of(scenario), scenario.runtime.backend == "ray")
    return try_schedule(scenario, seed, faults, within)


def shrunk(scenario: Scenario, trial: Trial, within: float) -> Trial:
    """A trial with as little as possible left of its schedule, which fails in the same way."""

    def fails(faults: list[Fault]) -> bool:
        return try_schedule(scenario, trial.seed, faults, within).failure == trial.failure

    return try_schedule(scenario, trial.seed, shrink(trial.faults, fails), within)


def try_schedule(scenario: Scenario, seed: int, faults: Sequence[Fault], within: float) -> Trial:
    """Recovery counts from the healing, or from the undisturbed run's last round if later."""
    faults = list(faults)
    try:
        result = execute(
            scenario.model_copy(update={"seed": seed, "fault": tuple(faults)}),
            weigh_faults="together",
        )
    except InputError:
        raise
    except Exception as error:
        return Trial(seed, faults, "error", f"{type(error).__name__}: {error}")
    summary, undisturbed = result.summary, result.summary["undisturbed"]
    if summary["breaches"]:
        return Trial(seed, faults, "violation", summary["breaches"][0])
    if undisturbed is None:
        return Trial(seed, faults, rounds_to_recover=0)
    healed = max(fault.edges[-1] for fault in faults if fault.kind != "kill")
    start, minimise = max(healed, undisturbed["rounds"]), summary["sense"] == "min"
    objectives, served = result.rounds["objective"], result.rounds["served"]
    for waited in range(RECOVERY_ROUNDS + 1):
        last = min(start + waited, len(objectives)) - 1
        shortfall = gap(objectives[last], undisturbed["objective"], minimise)
        if shortfall <= within and (not minimise or served[last] >= undisturbed["served"]):
            return Trial(seed, faults, rounds_to_recover=waited)
    detail = f"{shortfall:.2%} short of the undisturbed objective in round {last + 1}"
    return Trial(seed, faults, "slow recovery", detail)
