"""What each fault cost, measured against the same run without faults."""

from collections.abc import Sequence
from typing import Any

from hetnet._common.scenario.fault import Fault
from hetnet._coordinator.events import RECOVERY_TOLERANCE, Round, gap


def impact(
    fault: Fault, rounds: Sequence[Round], undisturbed: Sequence[Round], minimise: bool
) -> dict[str, Any]:
    """Counts from the fault's first round until recovery. Faults that overlap share their counts.

    `undisturbed` is at least as long as `rounds`.
    """
    dropped = extra_messages = 0
    dip, rounds_to_recover = 0.0, None
    for record, twin in zip(
        rounds[fault.first - 1 :], undisturbed[fault.first - 1 :], strict=False
    ):
        shortfall = gap(record.objective, twin.objective, minimise)
        if minimise and record.served < twin.served:
            # A cost falls when jobs are left out, so their share stands in for the shortfall.
            shortfall = max(shortfall, 1 - record.served / twin.served)
        dropped += max(record.dropped - twin.dropped, 0)
        extra_messages += record.messages - twin.messages
        dip = max(dip, shortfall)
        whole = not minimise or record.served >= twin.served
        over = fault.last is not None and record.round > fault.last
        if over and whole and shortfall <= RECOVERY_TOLERANCE:
            rounds_to_recover = record.round - fault.edges[-1]
            break
    return entry(fault, dropped, dip, rounds_to_recover, extra_messages)


def entry(
    fault: Fault, dropped: int, dip: float, rounds_to_recover: int | None, extra_messages: int
) -> dict[str, Any]:
    """A fault's line in the summary."""
    return {
        "fault": fault.spec,
        "users_dropped": dropped,
        "dip": dip,
        "rounds_to_recover": rounds_to_recover,
        "extra_messages": extra_messages,
    }
