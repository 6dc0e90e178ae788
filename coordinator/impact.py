"""What each fault cost, measured against the same run without it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from hetnet._common.conditions import ScheduledFault
from hetnet._common.scenario.fault import Fault
from hetnet._coordinator.events import RECOVERY_TOLERANCE, Round, gap


@dataclass
class Impact:
    """Counted from the fault's first round until recovery."""

    fault: Fault
    hits: int
    users_dropped: int = 0
    dip: float = 0.0
    rounds_to_recover: int | None = None
    extra_messages: int = 0

    def entry(self) -> dict[str, Any]:
        """The fault's line in the summary."""
        return vars(self) | {"fault": self.fault.spec}

    def overlaps(self, other: "Impact") -> bool:
        """Whether each began before the run had recovered from the other."""
        return all(
            one.hits and (one.rounds_to_recover is None or two.fault.first <= one._last_round)
            for one, two in ((self, other), (other, self))
        )

    @property
    def _last_round(self) -> int:
        return self.fault.edges[-1] + (self.rounds_to_recover or 0)


def impacts(
    faults: Sequence[ScheduledFault],
    hits: Sequence[int],
    rounds: Sequence[Round],
    undisturbed: Sequence[Round],
    without: Callable[[ScheduledFault], Iterable[Round]] | None,
    minimise: bool,
) -> list[Impact]:
    """A fault that overlaps another is weighed against the run `without` it alone."""
    found = [
        _impact(scheduled.fault, count, rounds, undisturbed, minimise)
        for scheduled, count in zip(faults, hits, strict=True)
    ]
    return [
        _impact(own.fault, own.hits, rounds, without(scheduled), minimise)
        if without and any(own.overlaps(other) for other in found if other is not own)
        else own
        for scheduled, own in zip(faults, found, strict=True)
    ]


def _impact(
    fault: Fault, hits: int, rounds: Sequence[Round], twins: Iterable[Round], minimise: bool
) -> Impact:
    cost = Impact(fault, hits)
    for record, twin in (
        islice(zip(rounds, twins, strict=False), fault.first - 1, None) if hits else ()
    ):
        shortfall = gap(record.objective, twin.objective, minimise)
        if minimise and record.served < twin.served:
            # A cost falls when jobs are left out, so their share stands in for the shortfall.
            shortfall = max(shortfall, 1 - record.served / twin.served)
        cost.users_dropped += max(record.dropped - twin.dropped, 0)
        cost.extra_messages += record.messages - twin.messages
        cost.dip = max(cost.dip, shortfall)
        whole = not minimise or record.served >= twin.served
        over = fault.last is not None and record.round > fault.last
        if over and whole and shortfall <= RECOVERY_TOLERANCE:
            cost.rounds_to_recover = record.round - fault.edges[-1]
            break
    return cost


def never_hit(entry: dict[str, Any], rounds: int) -> str:
    """The warning for a fault whose `hits` are 0."""
    fault = Fault.model_validate(entry["fault"])
    cause = "no message or agent matched it"
    if fault.first > rounds:
        cause = f"it starts in round {fault.first}, and the run ended before that"
    return f"The fault {fault.spec} never hit: {cause}. The run says nothing about it."
