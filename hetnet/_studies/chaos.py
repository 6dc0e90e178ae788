"""Runs a fault schedule and judges it: safe throughout, and recovered once healed."""

from collections.abc import Sequence
from dataclasses import dataclass

from hetnet._common.errors import InputError
from hetnet._common.scenario.fault import REAL_KINDS, Fault
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.timeline.clock import Clock
from hetnet._network import network_of
from hetnet._result import Result
from hetnet._simulator import execute
from hetnet._studies import recovery
from hetnet._studies.recovery import Recovery
from hetnet._studies.schedules import random_schedule, shrink


@dataclass(frozen=True)
class Trial:
    """`failure` is "violation", "error", "slow recovery", or empty."""

    seed: int
    faults: list[Fault]
    failure: str = ""
    detail: str = ""
    rounds_to_recover: int | None = None
    seconds_to_recover: float | None = None  # over time


def try_seed(scenario: Scenario, seed: int, within: float) -> Trial:
    """Run this seed's network under this seed's schedule."""
    if scenario.fault:
        raise InputError("chaos draws its own faults; give it a scenario without any.")
    scenario = scenario.model_copy(update={"seed": seed})
    network = network_of(scenario)
    faults = random_schedule(seed, network, scenario.runtime.backend == "ray")
    return _Judge(scenario, network.clock, within).trial(faults)


def shrunk(scenario: Scenario, trial: Trial, within: float) -> Trial:
    """A trial with as little as possible left of its schedule, which fails in the same way."""
    scenario = scenario.model_copy(update={"seed": trial.seed})
    judge = _Judge(scenario, network_of(scenario).clock, within)

    def fails(faults: list[Fault]) -> bool:
        return judge.trial(faults).failure == trial.failure

    return judge.trial(shrink(trial.faults, fails, judge.clock))


@dataclass
class _Judge:
    """Of schedules on one network."""

    scenario: Scenario
    clock: Clock | None
    within: float
    _undisturbed: Result | Trial | None = None

    def trial(self, schedule: Sequence[Fault]) -> Trial:
        faults, clock = list(schedule), self.clock
        result = self._run(faults)
        if isinstance(result, Trial):
            return result
        modelled = [it.on(clock) if clock else it for it in faults if it.kind not in REAL_KINDS]
        healed = max((fault.edges[-1] for fault in modelled), default=0)
        if not healed:
            found = Recovery(0, 0.0 if clock else None)
        elif not clock:
            found = recovery.of_objective(result, healed, self.within)
        else:
            calm = self._undisturbed = self._undisturbed or self._run([])
            if isinstance(calm, Trial):
                return calm
            calls = self.scenario.has_calls
            found = recovery.of_service(result.steps, calm.steps, clock, calls, healed, self.within)
        failure = "slow recovery" if found.lacking else ""
        return Trial(
            self.scenario.seed, faults, failure, found.lacking, found.rounds, found.seconds
        )

    def _run(self, faults: list[Fault]) -> Result | Trial:
        """The result of a run that was safe, or the failed trial."""
        seed, scenario = self.scenario.seed, self.scenario.model_copy(update={"fault": (*faults,)})
        try:
            # A summary keeps none of the undisturbed run's steps, so over time that is run apart.
            result = execute(scenario, weigh_faults="no" if self.clock else "together")
        except InputError:
            raise
        except Exception as error:
            return Trial(seed, faults, "error", f"{type(error).__name__}: {error}")
        breaches = result.summary["breaches"]
        return Trial(seed, faults, "violation", breaches[0]) if breaches else result
