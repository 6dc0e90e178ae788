"""A host that holds the whole network, and has a baseline decide for it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hetnet._agents.audit.observer import GroupTotals, StationTotals
from hetnet._agents.hosting.central_problem import Poser
from hetnet._agents.hosting.host import Host, State
from hetnet._agents.hosting.orders import Census, Order, Report, Setup, Solved
from hetnet._agents.hosting.pacing import Paced
from hetnet._agents.interface.baseline import Answer, Baseline, Problem, Standing
from hetnet._agents.world.region import Region
from hetnet._common.actions import Actions, Setting
from hetnet._common.arrays import Array, Bools, pair_key, segment_of
from hetnet._common.conditions import Conditions, ScheduledFault
from hetnet._common.network import Network
from hetnet._common.outcome import AWAY, NO_LINK, STATION_DOWN, Outcome
from hetnet._common.scenario.scenario import PolicyChoice
from hetnet._common.timeline.connections import Connections
from hetnet._common.timeline.settling import Served


class CentralHost(Host):
    """A snapshot has a round for each of the baseline's answers, and a step one for its last."""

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
        self._poser = Poser(self._baseline, self._network, self._choice, region)
        if not (rules.clock or rules.coupled):
            world = Conditions.at(1, (), rules.seed, rules.stations, len(region.groups))
            self._as_planned = self._poser.pose(world)
        return sample

    def _decide(self, order: Order, before: Conditions, moves: bool, report: Report) -> Paced[None]:
        yield from ()  # there is no other host to wait for
        region = self.region
        assert region
        if moves:
            report.growth = region.advance()[1]
            region.welcome([])
        if not order.round:
            return
        if self._answers is None or self.rules.clock:
            self._before = self._attached = region.attached
            if self._baseline.sleeps and not self.rules.between_steps(order.round):
                self._sleep(self._baseline.asleep(len(self.own), self._attempt))
            self._answers = self._solve(self._poser, self.world)
        world = self.world
        answer = deque(self._answers, maxlen=1)[0] if self.rules.clock else next(self._answers)
        away, budget = world.away[region.group], world.budget
        outcome = self._with_the_away(region, answer.outcome, away)
        self._could = self._problem
        if region.connections:
            answer, outcome = self._in_time(region, region.connections, answer, outcome)
        self._found = outcome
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

    def _sleep(self, asleep: Bools) -> None:
        self._put_on_air(Actions(asleep=Setting(self.own, 1.0 * asleep)))

    def _attempt(self, asleep: Bools) -> Standing:
        self._sleep(asleep)
        return self._poser.attempt(self.world)

    @property
    def _disturbed(self) -> bool:
        steered = self.faults or self._actions or self._on_air
        return bool(steered or self.rules.knows_unusable_links)

    def _solve(self, poser: Poser, world: Conditions) -> Iterator[Answer]:
        if self.rules.coupled:
            self._problem, answer, poser.region.activity = poser.solve_coupled(world)
            return iter([answer])
        known = None if self._disturbed else self._as_planned
        self._problem = known or poser.pose(world)
        return poser.solve(self._problem)

    def _in_time(
        self, region: Region, connections: Connections, wished: Answer, outcome: Outcome
    ) -> tuple[Answer, Outcome]:
        """Its answer triggers handovers. It then solves again, on the links that can be asked."""
        world, links, answer = self.world, region.links(self.world.radios), wished
        owner, away = segment_of(links.start), world.away[region.group]
        chosen = links.station == outcome.station[owner]
        free = (region.attached[owner] < 0) | (links.station == region.attached[owner])
        open = ~connections.unsuitable(links) & world.alive[links.station] & ~away[owner]
        index = np.where(open & (chosen | free), 1.0 * chosen, -np.inf)
        allowed = connections.gate(links, world.alive, index, open, None) > -np.inf
        if chosen.sum() < (outcome.station >= 0).sum() or (chosen & ~allowed).any():
            poser = replace(self._poser, allowed=pair_key(owner, links.station)[allowed])
            answer = replace(deque(self._solve(poser, world), maxlen=1)[0], bound=wished.bound)
            outcome = self._with_the_away(region, answer.outcome, away)
        can = region.conclude(world, outcome.station, outcome.station != connections.target)
        return answer, outcome.without(
            ~away & np.where(outcome.station < 0, connections.interrupted, ~can)
        )

    def _served(self) -> Served:
        assert self.region
        found, problem, present = self._found, self._could, ~self.world.away[self.region.group]
        usable = self._network.demand.fits(problem.links, problem.budget)
        own = usable & (problem.links.station == self._attached[present][problem.owner])
        in_reach, could_stay = np.zeros((2, len(present)), bool)
        in_reach[np.flatnonzero(present)[problem.owner[usable]]] = True
        could_stay[np.flatnonzero(present)[problem.owner[own]]] = True
        told = self.world.actions.station.at(self.region.label, -1) >= 0
        got = found.station, found.blocks, found.blocks_needed, np.nan_to_num(found.rate)
        return Served(*got, found.qos_met, ~(could_stay | told), in_reach, np.zeros_like(told))

    def _outcome(self, region: Region, best_round: int) -> Outcome:
        outcome, world, problem = self._found, self.world, self._problem
        if not self._disturbed:  # then the problem has every user and link
            best = region.population.best_links(problem.users, problem.links, world.radios)
            return outcome.with_best(best)
        cut_off = (outcome.status == NO_LINK) & (
            region.if_unserved(world, self.rules) == STATION_DOWN
        )
        outcome = replace(outcome, status=np.where(cut_off, STATION_DOWN, outcome.status))
        return region.with_best_links(outcome, region.users(), world)

    def _with_the_away(self, region: Region, outcome: Outcome, away: Bools) -> Outcome:
        if not away.any():
            return outcome

        def filled(blank: Array, column: Array) -> Array:
            whole = blank.astype(column.dtype)
            whole[~away] = column
            return whole

        nobody = Outcome.unserved(region.users(), region.group, AWAY)
        return Outcome(*map(filled, vars(nobody).values(), vars(outcome).values()))
