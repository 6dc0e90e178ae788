"""The network as a baseline is handed it, and what becomes of its answer under coupled load."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hetnet._agents.hosting.pacing import play_together
from hetnet._agents.interface.baseline import Answer, Baseline, Problem, Standing
from hetnet._agents.world import activity
from hetnet._agents.world.region import Region
from hetnet._common import qos
from hetnet._common.arrays import Floats, Ints, find, pair_key, segment_of
from hetnet._common.conditions import Conditions
from hetnet._common.energy import activity_of
from hetnet._common.network import Network
from hetnet._common.population import Links
from hetnet._common.radio.meter import RadioUsers
from hetnet._common.scenario.scenario import PolicyChoice

_MARGIN, _LEAST_ACTIVITY, _LEAST_WEIGHT = 1.2, 0.02, 0.4


@dataclass(frozen=True)
class Poser:
    """The baseline is handed an ordinary problem, so none has to know of faults or actions."""

    baseline: Baseline
    network: Network
    choice: PolicyChoice
    region: Region
    allowed: Ints | None = None  # if only some links are: their rising keys of user and station

    def pose(self, world: Conditions, at: Floats | None = None) -> Problem:
        """The users who are present, among the radios that are on and the blocks that are left.

        If interference follows the load, it is as `at` these activities.
        """
        region, population, radios = self.region, self.region.population, world.radios.on_air()
        present, users = ~world.away[region.group], region.users()

        def measure(strongest: int) -> Links:
            if at is None:
                links = population.measure(radios, strongest)
            else:
                assert isinstance(population, RadioUsers)
                links = population.measure_at(at, radios, strongest)
            usable = self.network.demand.fits(links, world.budget)
            kept = np.repeat(present, np.diff(links.start)) & (usable | bool(strongest))
            if world.actions.station:
                pinned, barred = region.pins(world.actions, links)
                kept &= ~barred & (usable | ~pinned)
            if self.allowed is not None:
                kept &= find(self.allowed, pair_key(segment_of(links.start), links.station)) >= 0
            return links if kept.all() and present.all() else links.only(kept, present)

        users = users if present.all() else users.take(np.flatnonzero(present))
        problem = Problem(
            self.network,
            self.choice,
            users,
            Links.none(len(users.number)),
            region.group[present],
            world.budget,
            region.attached[present],
            world.actions.offset_db,
            world.draw(stations := self.network.stations).load_w / np.maximum(stations.budget, 1),
        )
        return replace(problem, links=self.baseline.measure(problem, measure))

    def solve(self, problem: Problem) -> Iterator[Answer]:
        """The baseline's answers."""
        if len(problem.group):
            return self.baseline.solve(problem)
        nobody = np.zeros(0, np.int64)
        return iter([Answer(problem.outcome(nobody, nobody), problem.demand(nobody), bound=0.0)])

    def solve_coupled(self, world: Conditions) -> tuple[Problem, Answer, Floats]:
        """The best of a few passes. No bound is left, since each is on other activities.

        A pass assumes a little more than the mean activities that the earlier ones reached, so
        that few users are shed.
        """

        def merit(found: tuple[Problem, Answer, Floats]) -> tuple[int, float]:
            outcome, (served, watts) = found[1].outcome, self._standing(world, found[1])
            value = float(outcome.value[outcome.station >= 0].sum())
            counted = served * bool(self.choice.serve_first)
            return counted, -watts if self.choice.save_energy else value

        on_air, best = 1.0 * ~(world.silent | world.dormant), []
        at = mean = on_air * self.baseline.first_activity
        for passes in range(1, self.baseline.coupled_passes + 1):
            problem, tried = self.pose(world, at), []
            answers = self.baseline.alternatives if len(problem.group) else self.solve
            for answer in answers(problem):
                tried.append(self._carried(world, problem, answer))
                if (tried[-1][1].outcome.station >= 0).all():
                    break
            best.append(max(tried, key=merit))
            mean = mean + max(1 / passes, _LEAST_WEIGHT) * (best[-1][2] - mean)
            before, at = at, np.minimum(_MARGIN * mean + _LEAST_ACTIVITY, on_air)
            if np.allclose(at, before, atol=_LEAST_ACTIVITY / 2):
                break
        return max(best, key=merit)

    def attempt(self, world: Conditions) -> Standing:
        """What the baseline achieves in such a world."""
        if self.network.coupled:
            return self._standing(world, self.solve_coupled(world)[1])
        return self._standing(world, deque(self.solve(self.pose(world)), maxlen=1)[0])

    def _standing(self, world: Conditions, answer: Answer) -> Standing:
        stations = self.network.stations
        watts = world.draw(stations).watts(activity_of(answer.demand, stations.budget))
        return Standing(int((answer.outcome.station >= 0).sum()), float(watts.sum()))

    def _carried(
        self, world: Conditions, problem: Problem, answer: Answer
    ) -> tuple[Problem, Answer, Floats]:
        region, present = self.region, ~world.away[self.region.group]
        placed, coupling = answer.outcome.station >= 0, region.coupling(world.radios)
        user, station = np.flatnonzero(present)[placed], answer.outcome.station[placed]
        link = find(pair_key(coupling.owner, coupling.station), pair_key(user, station))
        user, link = user[link >= 0], link[link >= 0]
        served, fills = coupling.only(link), None
        if problem.spare:
            fills = qos.is_fair(served.curve) | (not served.demand.has_fair_users)
        passes = activity.as_needed(
            served, region.number[user], world.budget, activity.alone, fills
        )
        (carried,) = play_together([passes])
        reached, kept = activity_of(carried.in_use, coupling.budget), present[coupling.owner]
        problem = replace(problem, links=coupling.links(reached).only(kept, present))
        chosen = (kept.cumsum() - 1)[link[carried.kept]]
        outcome = problem.outcome(chosen, problem.best_split(chosen))
        return problem, Answer(outcome, problem.demand(chosen), answer.price), reached
