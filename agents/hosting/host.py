"""Carries some stations and some user groups through the phases of a round.

A host takes the mail of one phase and returns the mail for the next, sorted by destination host.
It has no clock and does no I/O; the backends move the mail.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._agents.protocol.stations import Region
from hetnet._agents.protocol.users import UserGroups
from hetnet._agents.world.link_faults import LinkFaults
from hetnet._agents.world.measurements import Measurements
from hetnet._agents.world.observer import Observer, open_books
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.messages import AUDIT, TO_GROUPS, Batch, Mail
from hetnet._common.outcome import Outcome

_GROUP_PHASES = ("request", "confirm", "audit")
# The kinds that each phase sends, which is also when late ones of those kinds arrive.
_SENDS = {
    "request": ("hello", "bid", "request"),
    "admit": ("forward",),
    "grant": ("grant",),
    "confirm": ("confirm",),
    "close": ("price",),
}


class Host:
    """The same on both backends."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._stations = np.flatnonzero(setup.host_of_station == setup.number)
        self._round, self._best_round = 0, -1
        self._measurements: Measurements | None = None

    def measure(self, sample_every: int) -> Census:
        """Make this host's users and measure their links."""
        if self._setup.population is None:
            return Census()
        self._measurements = Measurements(self._setup, self._setup.population)
        return self._measurements.census(sample_every)

    def begin(
        self, value_scale: float, faults: Sequence[ScheduledFault], state: Any = None
    ) -> None:
        """Make the agents: new ones, or as a checkpoint has them."""
        rules = self._rules = replace(self._setup.rules, value_scale=value_scale)
        self._faults = faults
        self._link_faults = LinkFaults(rules.seed)
        self._own_mail: list[Batch] = []
        self._round, self._best_round = (0, -1) if state is None else state["rounds"]
        self._world = self._conditions()
        self._region = Region(rules, self._stations)
        if self._measurements:
            links = self._measurements.believed(
                self._world, None if state is None else state["pairs"]
            )
            self._groups = UserGroups(rules, links, self._setup.budget)
            self._observer = Observer(rules, self._measurements.group)
        if state is not None:
            self._region.links = StationLinks(*state["links"])
            self._link_faults.restore(state["transit"])
            for memory, saved in zip(self._memories(), state["memories"], strict=True):
                memory.restore(saved)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Take a schedule with more faults in later rounds."""
        self._faults = faults

    def state(self) -> dict[str, Any]:
        """Everything that `begin` needs to go on after a round. Links are measured again."""
        return {
            "rounds": [self._round, self._best_round],
            "pairs": None if self._measurements is None else self._groups.links.pair_key,
            "links": self._region.link_state(),
            "transit": self._link_faults.state(),
            "memories": [memory.state() for memory in self._memories()],
        }

    def step(self, order: Order, arrived: list[Batch]) -> tuple[dict[int, list[Batch]], Report]:
        """Run one phase. Returns the mail for other hosts."""
        if order.best_round > self._best_round:
            self._best_round = order.best_round
            self._region.keep_trial(order.best_round)
            if self._measurements:
                self._groups.keep_trial()
        if order.round > self._round:
            self._start_round(order.round)
        report = Report()
        mail = self._sort(arrived)
        act = self._groups_act if order.phase in _GROUP_PHASES else self._stations_act
        sent = act(order, mail, report)
        due = _SENDS.get(order.phase, ())
        if not self._rules.policy._admits(order.round):
            due = tuple(kind for kind in due if kind != "request")  # nobody would read them
        leaving = self._link_faults.release(order.round, due)
        for batch in filter(len, sent):
            if batch.kind == AUDIT:
                leaving.append(batch)
                continue
            report.messages += len(batch)
            report.bytes += batch.payload_bytes
            passed, lost = self._link_faults.send(order.round, batch, self._faults)
            leaving += passed
            report.lost += lost
        outbox = self._route(leaving)
        report.mailed = sorted(outbox)
        self._own_mail = outbox.pop(self._setup.number, [])
        return outbox, report

    def outcome(self) -> Outcome | None:
        """What became of this host's users, as of the last round."""
        if self._measurements is None:
            return None
        seen, truth = self._observer.memory, self._measurements.truth(self._world)
        status = self._observer.status(
            self._groups, truth, self._measurements.in_reach, self._world
        )
        found = status, seen["station"].copy(), seen["blocks"].copy()
        return Outcome.of(
            self._measurements.users, self._measurements.group, truth, self._rules.utility, *found
        )

    def _groups_act(self, order: Order, mail: Mail, report: Report) -> list[Batch]:
        assert self._measurements
        groups, away = self._groups, self._world.away
        if order.phase == "request":
            return (groups.request if order.round else groups.introduce)(order.round, away)
        if order.phase == "confirm":
            return groups.confirm(order.round, mail, away)
        groups.hear_prices(order.round, mail)
        # If this round's trial was adopted, the stations copy it at their next phase.
        book = 0 if self._best_round == order.round else -1
        truth = self._measurements.truth(self._world)
        report.groups = self._observer.totals(groups, truth, mail.get(AUDIT), book, self._world)
        return []

    def _stations_act(self, order: Order, mail: Mail, report: Report) -> list[Batch]:
        region, round, world = self._region, order.round, self._world
        budget = world.budget[self._stations]
        region.listen(round, mail)
        if order.phase in ("admit", "forward"):
            if order.phase == "admit":
                sent = region.admit(round, mail, budget)
            else:
                sent = region.take_forwards(order.wave, mail)
            for batch in sent:
                receiver = batch.on_rows(batch.head["receiver"])
                report.forwards += int((batch.rows["station"] == receiver).sum())
            return sent
        if order.phase == "grant":
            return region.grant(round)
        region.close(round, mail, budget)
        if round:
            region.update_prices(round, budget)
        books, report.stations = open_books(round, region, budget)
        on_air = ~(world.crashed | world.silent)[self._stations]
        return [books, *region.broadcast(round, on_air, world.false_price[self._stations])]

    def _start_round(self, round: int) -> None:
        self._round = round
        if not self._faults:
            return
        before, self._world = self._world, self._conditions()
        if (crashed := self._world.crashed[self._stations]).any():
            self._region.crash(round, crashed)
        if (
            self._measurements
            and (before.epoch != self._world.epoch)[self._measurements.group].any()
        ):
            self._groups.remeasure(
                self._measurements.believed(self._world, self._groups.links.pair_key)
            )

    def _conditions(self) -> Conditions:
        setup = self._setup
        return Conditions.at(self._round, self._faults, setup.budget, len(setup.group_sizes))

    def _memories(self) -> list[Memory]:
        if self._measurements is None:
            return self._region.memories
        return [*self._region.memories, *self._groups.memories, self._observer.memory]

    def _sort(self, arrived: list[Batch]) -> Mail:
        """The mail by kind, less what was sent to a station that cannot hear it."""
        by_kind = defaultdict(list)
        for batch in (*self._own_mail, *arrived):
            by_kind[batch.kind].append(batch)
        mail = {kind: Batch.join(batches) for kind, batches in by_kind.items()}
        if (deaf := self._world.crashed | self._world.silent).any():
            for kind in mail.keys() - {*TO_GROUPS, AUDIT}:
                mail[kind] = mail[kind].take(np.flatnonzero(~deaf[mail[kind].head["receiver"]]))
        return mail

    def _route(self, batches: list[Batch]) -> dict[int, list[Batch]]:
        outbox: dict[int, list[Batch]] = defaultdict(list)
        for batch in batches:
            to_groups = batch.kind in (*TO_GROUPS, AUDIT)
            directory = self._setup.host_of_group if to_groups else self._setup.host_of_station
            host = directory[batch.head["receiver"]]
            for number in np.flatnonzero(np.bincount(host)).tolist():
                outbox[number].append(batch.take(np.flatnonzero(host == number)))
        return dict(outbox)
