"""A host's mail: counted, passed through the link faults, and sorted by destination or by kind."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hetnet._agents.hosting.orders import Report, Setup
from hetnet._agents.hosting.pacing import ByHost
from hetnet._agents.interface.calls import RoundPlan
from hetnet._agents.world.link_faults import LinkFaults
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import (
    FOR_GROUPS_HOSTS,
    OF_THE_WORLD,
    TO_GROUPS,
    TO_STATIONS,
    Batch,
    Mail,
)

# The kinds that each phase sends, which is also when late ones of those kinds arrive.
_SENDS = {
    "request": ("hello", "bid", "request"),
    "admit": ("forward",),
    "grant": ("grant",),
    "confirm": ("confirm",),
    "close": ("price", "neighbour"),
}
# These wait for a stalled receiver. Any other kind only replaces what the receiver has noted.
_CALL_FOR_ACTION = ("request", "forward", "grant")


class PostOffice:
    """Mail between a host's own agents takes the same way as any other."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.link_faults = LinkFaults(setup.rules.seed)

    def receive(self, arrived: list[Batch], world: Conditions) -> Mail:
        """The mail by kind, less what was sent to a station that cannot hear it."""
        by_kind = defaultdict(list)
        for batch in arrived:
            by_kind[batch.kind].append(batch)
        mail = {kind: Batch.join(batches) for kind, batches in by_kind.items()}
        if (deaf := world.crashed | world.silent).any():
            for kind in mail.keys() - {*TO_GROUPS, *OF_THE_WORLD}:
                mail[kind] = mail[kind].take(np.flatnonzero(~deaf[mail[kind].head["receiver"]]))
        return mail

    def send(
        self,
        phase: str,
        round: int,
        plan: RoundPlan,
        batches: list[Batch],
        faults: Sequence[ScheduledFault],
        world: Conditions,
        report: Report,
    ) -> ByHost:
        """What leaves now, late mail included. The counts go in the report."""
        # Nobody would read a request in a round without admission.
        due = [kind for kind in _SENDS.get(phase, ()) if plan.admits or kind != "request"]
        leaving = self.link_faults.release(round, due)
        for batch in filter(len, batches):
            if batch.kind in OF_THE_WORLD:
                leaving.append(batch)
                continue
            stalled = world.stalled_groups if batch.kind in TO_STATIONS else world.stalled_stations
            if stalled.any():
                batch = batch.take(np.flatnonzero(~stalled[batch.head["sender"]]))
            report.count(batch)
            passed, lost = self.link_faults.send(round, batch, faults, report.hits)
            leaving += passed
            report.lost += lost
        return self._route([self._less_waiting(round, it, world) for it in leaving])

    def _less_waiting(self, round: int, batch: Batch, world: Conditions) -> Batch:
        stalled = world.stalled_groups if batch.kind in TO_GROUPS else world.stalled_stations
        if batch.kind not in _CALL_FOR_ACTION or not stalled.any():
            return batch
        waits = stalled[batch.head["receiver"]]
        if waits.any():
            self.link_faults.hold(round + 1, batch.take(np.flatnonzero(waits)))
        return batch.take(np.flatnonzero(~waits))

    def _route(self, batches: list[Batch]) -> ByHost:
        outbox: ByHost = defaultdict(list)
        for batch in batches:
            to_groups = batch.kind in FOR_GROUPS_HOSTS
            directory = self._setup.host_of_group if to_groups else self._setup.host_of_station
            host = directory[batch.head["receiver"]]
            for number in np.flatnonzero(np.bincount(host)).tolist():
                outbox[number].append(batch.take(np.flatnonzero(host == number)))
        return dict(outbox)
