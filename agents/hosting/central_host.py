"""A host that holds the whole network, and has a baseline decide for it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hetnet._agents.audit.observer import GroupTotals, StationTotals
from hetnet._agents.hosting.host import Host, State
from hetnet._agents.hosting.orders import Census, Order, Report, Setup, Solved
from hetnet._agents.hosting.pacing import Paced
from hetnet._agents.interface.baseline import Answer, Baseline, Problem
from hetnet._agents.world.region import Region
from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of, starts_of
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.network import Network
from hetnet._common.outcome import AWAY, NO_LINK, STATION_DOWN, Outcome
from hetnet._common.population import Links
from hetnet._common.scenario.scenario import PolicyChoice


class CentralHost(Host):
    """A snapshot has a round for each of the baseline's answers, and a step one for its last.

    The baseline is handed an ordinary problem, so none has to know of faults or actions.
    """

    def __init__(
        self, setup: Setup, baseline: Baseline, network: Network, choice: PolicyChoice
    ) -> None:
        super().__init__(setup)
        self._baseline, self._network, self._choice = baseline, network, choice
        self._as_planned: Problem | None = None

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], state: State | None = None
    ) -> None:
        super().begin(typical_value, faults, state)
        self._answers: Iterator[Answer] | None = None

    def _census(self, region: Region, sample: Census) -> Census:
        rules = self.setup.rules
        if not rules.clock:
            world = Conditions.at(1, (), rules.seed, rules.stations, len(region.groups))
            self._as_planned = self._pose(region, world)
        return sample

    def _decide(self, order: Order, before: Conditions, moves: bool, report: Report) -> Paced[None]:
        yield from ()  # there is no other host to wait for
        region, world = self.region, self.world
        assert region
        if moves:
            report.growth = region.advance()[1]
            region.welcome([])
        if not order.round:
            return
        if self._answers is None or self.rules.clock:
            self._before = region.attached
            known = None if self.faults or world.actions else self._as_planned
            self._problem = known or self._pose(region, world)
            self._answers = self._solve(self._problem)
        answer = deque(self._answers, maxlen=1)[0] if self.rules.clock else next(self._answers)
        away, budget = world.away[region.group], world.budget
        outcome = self._found = self._with_the_away(region, answer.outcome, away)
        served = np.flatnonzero(outcome.station >= 0)
        found = away, served, outcome.value[served], int((~outcome.qos_met[served]).sum())
        totals = GroupTotals.of(region.group, len(region.groups), *found)
        report.groups.append(totals.since(self._before, outcome.station, away))
        self._before = outcome.station
        price = np.zeros(len(budget)) if answer.price is None else answer.price
        overloaded = [int((answer.demand > budget).sum())]
        in_use = np.bincount(outcome.station[served], outcome.blocks[served], len(budget))
        report.stations = StationTotals(
            answer.demand[None], np.zeros((1, 0)), overloaded, price, in_use
        )
        report.solved = Solved(len(self._problem.owner), answer.bound, answer.stopped_by)
        report.offsets_read = self._baseline.reads_offsets

    def _service(self) -> tuple[Ints, Floats]:
        return self._found.station, np.nan_to_num(self._found.rate)

    def _outcome(self, region: Region, best_round: int) -> Outcome:
        outcome, world, problem = self._found, self.world, self._problem
        if not (self.faults or world.actions):  # then the problem has every user and link
            best = region.population.best_links(problem.users, problem.links, world.radios)
            return outcome.with_best(best)
        cut_off = (outcome.status == NO_LINK) & (
            region.if_unserved(world, self.rules.demand) == STATION_DOWN
        )
        outcome = replace(outcome, status=np.where(cut_off, STATION_DOWN, outcome.status))
        return region.with_best_links(outcome, region.users(), world)

    def _pose(self, region: Region, world: Conditions) -> Problem:
        """The users who are present, among the radios that are on and the blocks that are left."""
        present, users = ~world.away[region.group], region.users()

        def measure(strongest: int) -> Links:
            links = region.population.measure(world.radios, strongest)
            usable = self._network.demand.fits(links, world.budget)
            kept = np.repeat(present, np.diff(links.start)) & (usable | bool(strongest))
            if world.actions.station:
                pinned, barred = region.pins(world.actions, links)
                kept &= ~barred & (usable | ~pinned)
            return links if kept.all() and present.all() else _only(links, kept, present)

        users = users if present.all() else users.take(np.flatnonzero(present))
        problem = Problem(
            self._network,
            self._choice,
            users,
            Links.none(len(users.number)),
            region.group[present],
            world.budget,
            region.attached[present],
            world.actions.offset_db,
        )
        return replace(problem, links=self._baseline.measure(problem, measure))

    def _solve(self, problem: Problem) -> Iterator[Answer]:
        if len(problem.group):
            return self._baseline.solve(problem)
        nobody = np.zeros(0, np.int64)
        return iter([Answer(problem.outcome(nobody, nobody), problem.demand(nobody), bound=0.0)])

    def _with_the_away(self, region: Region, outcome: Outcome, away: Bools) -> Outcome:
        if not away.any():
            return outcome

        def filled(blank: Array, column: Array) -> Array:
            whole = blank.astype(column.dtype)
            whole[~away] = column
            return whole

        nobody = Outcome.unserved(region.users(), region.group, AWAY)
        return Outcome(*map(filled, vars(nobody).values(), vars(outcome).values()))


def _only(links: Links, kept: Bools, users: Bools) -> Links:
    """These links, which are all of these users."""
    counts = np.bincount(segment_of(links.start)[kept], minlength=len(users))[users]
    columns = {name: column[kept] for name, column in vars(links).items() if name != "start"}
    return Links(start=starts_of(counts), **columns)
