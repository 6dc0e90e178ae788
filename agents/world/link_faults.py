"""Faults on the logical links between agents, applied as messages leave an actor.

Whether a message is hit depends only on the seed, the fault and the message's envelope. So it
makes no difference whether sender and receiver share an actor.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Bools, Ints
from hetnet._common.conditions import ScheduledFault
from hetnet._common.messages import BETWEEN_STATIONS, KINDS, TO_GROUPS, TO_STATIONS, Batch
from hetnet._common.scenario.fault import LINK_KINDS, Fault
from hetnet._common.timeline.clock import Ticks


def _among(numbers: Ints, targets: Ints | None, applies: bool) -> Bools:
    if targets is None or not applies:
        return np.zeros(len(numbers), bool)
    return np.isin(numbers, targets)


def _targeted(scheduled: ScheduledFault, batch: Batch) -> Bools:
    fault, sender, receiver = scheduled.fault, batch.head["sender"], batch.head["receiver"]
    up, down = batch.kind in TO_STATIONS, batch.kind in TO_GROUPS
    wrong_way = (fault.direction == "up" and not up) or (fault.direction == "down" and not down)
    if wrong_way or (fault.message and batch.kind not in fault.message):
        return np.zeros(len(batch), bool)
    if scheduled.stations is None and scheduled.groups is None:
        return np.ones(len(batch), bool)
    from_station = _among(sender, scheduled.stations, not up)
    to_station = _among(receiver, scheduled.stations, not down)
    from_group = _among(sender, scheduled.groups, up)
    to_group = _among(receiver, scheduled.groups, down)
    outward, inward = from_station | from_group, to_station | to_group
    if fault.kind == "partition":
        outward, inward = outward & ~inward, inward & ~outward
    elif scheduled.stations is not None and (
        scheduled.groups is not None or scheduled.peers is not None
    ):
        outward = from_station & (to_group | _among(receiver, scheduled.peers, not down))
        inward = to_station & (from_group | _among(sender, scheduled.peers, not up))
    return {"in": inward, "out": outward}.get(fault.direction or "", inward | outward)


class LinkFaults:
    """Loses, copies and holds back messages."""

    def __init__(self, seed: int, ticks: Ticks | None) -> None:
        self._seed, self._ticks = seed, ticks
        self._held: list[tuple[int, Batch]] = []

    def send(
        self, round: int, batch: Batch, faults: Sequence[ScheduledFault], hits: Counter[int]
    ) -> tuple[list[Batch], int]:
        """What arrives now, and how many messages are lost. `hits` counts by place in `faults`."""
        acting = {
            place: scheduled
            for place, scheduled in enumerate(faults)
            if scheduled.fault.kind in LINK_KINDS and scheduled.fault.acts_in(round)
        }
        if not acting:
            return [batch], 0
        lost, delay = np.zeros(len(batch), bool), np.zeros(len(batch), np.int64)
        copies: list[tuple[Bools, Ints]] = []
        link = KINDS.index(batch.kind), batch.head["sender"], batch.head["receiver"]
        for place, scheduled in acting.items():
            fault, hit = scheduled.fault, _targeted(scheduled, batch)
            if fault.kind == "partition" or not hit.any():
                lost |= hit
                hits[place] += int(hit.sum())
                continue
            # The same fault given twice strikes twice.
            purpose = fault.spec + "+" * sum(other.fault == fault for other in faults[:place])
            moment: tuple[Any, ...] = (*link, round, batch.head["wave"])
            if fault.kind == "loss" and (burst := int(fault.amount("burst"))) > 1:
                ends = (batch.kind in TO_GROUPS, *link[1:])  # a burst takes every kind
                offset = keyed.bits(self._seed, purpose, *ends) % np.uint64(burst)
                moment = (*ends, batch.kind in BETWEEN_STATIONS, (round + offset) // burst)
            hit &= keyed.uniform(self._seed, purpose, *moment) < fault.amount("probability")
            hits[place] += int(hit.sum())
            if fault.kind == "loss":
                lost |= hit
            elif fault.kind == "duplicate":
                copies.append((hit, self._rounds_late(fault, round, purpose, moment)))
            else:
                delay += hit * self._rounds_late(fault, round, purpose, moment)
        now = []
        for chosen, later in [(~lost, 0 * delay), *copies]:
            late = np.where(chosen & ~lost, delay + later, -1)
            for rounds in np.unique(late[late >= 0]).tolist():
                part = batch.take(np.flatnonzero(late == rounds))
                if rounds:
                    self.hold(round + rounds, part)
                else:
                    now.append(part)
        return now, int(lost.sum())

    def _rounds_late(self, fault: Fault, round: int, purpose: str, moment: tuple[Any, ...]) -> Ints:
        """Agents' clocks are not aligned, so a delay in time is a whole round with some chance."""
        share = keyed.uniform(self._seed, purpose, *moment, 1) if fault.kind == "reorder" else None
        if fault.by_ms is None:
            by = int(fault.amount("by"))
            return np.array(by) if share is None else (share * (by + 1)).astype(np.int64)
        assert self._ticks
        # The phase is the same for any delay, so that a sweep's points differ by the delay alone.
        phase = keyed.uniform(self._seed, "phase", *moment)
        delay_s = fault.by_ms / 1000 * (1 if share is None else share)
        return self._ticks.rounds_later(round, phase, delay_s)

    def hold(self, until: int, batch: Batch) -> None:
        """Keep messages back until this round."""
        self._held.append((until, batch))

    def release(self, round: int, kinds: Sequence[str]) -> list[Batch]:
        """The held messages of these kinds whose time has come."""
        due = [batch for when, batch in self._held if when <= round and batch.kind in kinds]
        self._held = [(when, b) for when, b in self._held if when > round or b.kind not in kinds]
        return due

    def state(self) -> list[Any]:
        """For a checkpoint."""
        return [[when, batch.plain()] for when, batch in self._held]

    def restore(self, state: list[Any]) -> None:
        """From a checkpoint."""
        self._held = [(when, Batch(*plain)) for when, plain in state]
