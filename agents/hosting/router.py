"""A host's mail: counted, passed through the link faults, and sorted by destination or by kind."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hetnet._agents.hosting.orders import Report, Setup
from hetnet._agents.hosting.pacing import ByHost
from hetnet._agents.state.situation import RoundPlan
from hetnet._agents.state.user_links import UserLinks
from hetnet._agents.world.link_faults import LinkFaults
from hetnet._common.arrays import Ints, pair_key, segments_of_equal, spans, split_key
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
    "request": ("hello", "bid", "request", "report"),
    "admit": ("forward",),
    "grant": ("grant",),
    "confirm": ("confirm",),
    "close": ("price", "neighbour", "table", "offsets"),
}
# These wait for a stalled receiver. Any other kind only replaces what the receiver has noted.
_CALL_FOR_ACTION = ("request", "forward", "grant")


class Router:
    """Mail between a host's own agents takes the same way as any other."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.link_faults = LinkFaults(setup.rules.seed, setup.rules.clock)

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
        if len(self._setup.hosts) == 1:
            return {0: batches} if (batches := list(filter(len, batches))) else {}
        outbox: ByHost = defaultdict(list)
        for batch in batches:
            to_groups = batch.kind in FOR_GROUPS_HOSTS
            directory = self._setup.host_of_group if to_groups else self._setup.host_of_station
            host = directory[batch.head["receiver"]]
            for number in np.flatnonzero(np.bincount(host)).tolist():
                outbox[number].append(batch.take(np.flatnonzero(host == number)))
        return dict(outbox)


class Routes:
    """Which hosts are a host's neighbours. Users' links decide, so their hosts tell the others.

    A route stays once it is known, since late mail may still take it.
    """

    def __init__(self, setup: Setup, state: Sequence[Sequence[int]] = ((), (), ())) -> None:
        self._setup = setup
        # Hosts with stations that this one's users can use; with users that can use its stations;
        # and with stations that share a user with its own.
        self.stations, self.groups, self.peers = (set[int](hosts) for hosts in state)

    def state(self) -> list[list[int]]:
        """For a checkpoint."""
        return [sorted(hosts) for hosts in (self.stations, self.groups, self.peers)]

    def survey(self, links: UserLinks) -> ByHost:
        """Note the routes of this host's users, and tell the hosts at their other ends."""
        me, host_of = self._setup.number, self._setup.host_of_station
        reached = np.unique(host_of[links.pair_station]).tolist()
        self.stations |= set(reached) - {me}
        peers: dict[int, list[int]] = defaultdict(list)
        abroad = links.links_of(np.flatnonzero(host_of[links.pair_station] != me))
        for one, other in _sharing_a_user(links, np.unique(links.owner[abroad]), host_of):
            peers[one].append(other)
        head = {"sender": np.array([me])}
        return {
            host: [Batch("routes", head, {"peer": np.array(peers[host], np.int64)})]
            for host in reached
        }

    def note(self, surveys: list[Batch]) -> None:
        """Take in what the hosts of users have found."""
        for survey in surveys:
            self.groups |= set(survey.head["sender"].tolist()) - {self._setup.number}
            self.peers |= set(survey.rows["peer"].tolist())


def _sharing_a_user(links: UserLinks, users: Ints, host_of: Ints) -> list[tuple[int, int]]:
    """Each two hosts, both ways round, at which one of these users has a link."""
    own = links.links_of_users(users)
    user, host = split_key(np.unique(pair_key(links.owner[own], host_of[links.station[own]])))
    start = segments_of_equal(user)
    count = np.diff(start)
    times = np.repeat(count, count)
    one, other = np.repeat(host, times), host[spans(np.repeat(start[:-1], count), times)]
    one, other = split_key(np.unique(pair_key(one, other)[one != other]))
    return list(zip(one.tolist(), other.tolist(), strict=True))
