"""Whether a run came back once its faults had healed, judged against the same run without them.

A snapshot must regain its objective. Over time it need not: a policy that shuns handovers may keep
another association for good, and lost calls stay lost. There it must serve users as well again.
"""

import math
from dataclasses import dataclass

from hetnet._common.errors import InputError
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.impact import Yardstick
from hetnet._result import Result
from hetnet._result_tables import Columns

RECOVERY_ROUNDS = 30
_JUDGED_STEPS = 5
_FEWEST_FAULTY_STEPS = 4
# Two sound runs leave different numbers unserved. This many Poisson deviations count as chance.
_CHANCE = 2


@dataclass(frozen=True)
class Recovery:
    """How long it took, or else what was still lacking when the time was up."""

    rounds: int | None = None
    seconds: float | None = None
    lacking: str = ""


def last_faulty_step(clock: Clock) -> int:
    """After it there is just time to recover, and to show it."""
    calm = _steps_to_recover(clock) + _JUDGED_STEPS
    if clock.steps < calm + _FEWEST_FAULTY_STEPS:
        raise InputError(
            f"The run is too short for chaos: faults need {_FEWEST_FAULTY_STEPS} steps, and "
            f"recovery {calm} more, but it has {clock.steps}. Give --duration "
            f"{clock.time_s(calm + _FEWEST_FAULTY_STEPS):.15g} or more, or a shorter --step."
        )
    return clock.steps - calm - 1


def of_objective(result: Result, healed: int, within: float) -> Recovery:
    """It counts from the round `healed`, or from the undisturbed run's last round if later."""
    summary, rounds, undisturbed = result.summary, result.rounds, result.summary["undisturbed"]
    yardstick = Yardstick(
        summary["sense"] == "min", bool(result.scenario["policy"].get("serve_first"))
    )
    start, calm = (
        max(healed, undisturbed["rounds"]),
        (undisturbed["objective"], undisturbed["served"]),
    )
    for waited in range(RECOVERY_ROUNDS + 1):
        last = min(start + waited, len(rounds["round"])) - 1
        standing = rounds["objective"][last], rounds["served"][last]
        if yardstick.is_level(standing, calm, within):
            return Recovery(waited)
    shortfall = yardstick.shortfall(standing, calm)
    return Recovery(
        lacking=f"{shortfall:.2%} short of the undisturbed objective in round {last + 1}"
    )


def of_service(
    steps: Columns, undisturbed: Columns, clock: Clock, calls: bool, healed: int, within: float
) -> Recovery:
    """It counts from the round `healed` to the first of several steps that serve well enough."""
    # A call without service is gone by the next step, so those add up. Other users stay.
    repeats = 1 if calls else _JUDGED_STEPS
    for waited in range(_steps_to_recover(clock) + 1):
        first = clock.step_of(healed) + waited
        span = slice(first, first + _JUDGED_STEPS)
        unserved, usual = (
            (run["present"] - run["served"])[span].sum() / repeats for run in (steps, undisturbed)
        )
        users = undisturbed["arrivals" if calls else "present"][span].sum() / repeats
        if unserved - usual <= within * users + _CHANCE * math.sqrt(usual + 1):
            return Recovery(waited * clock.rounds_per_step, clock.time_s(waited))
    what = "calls were lost" if calls else "users a step had no service"
    return Recovery(
        lacking=f"from {clock.time_s(first):g} s to {clock.time_s(span.stop - 1):g} s, "
        f"{unserved:,.0f} {what}, against {usual:,.0f} without faults"
    )


def _steps_to_recover(clock: Clock) -> int:
    return math.ceil(RECOVERY_ROUNDS / clock.rounds_per_step)
