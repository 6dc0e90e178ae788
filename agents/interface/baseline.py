"""A baseline sees the whole network: what it is given, and what it hands back."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet._agents.numerics.water_filling import share_spare
from hetnet._common.actions import Setting
from hetnet._common.arrays import Array, Bools, Floats, Ints, pair_key, segment_of
from hetnet._common.demand.fair import FairDemand
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.outcome import NO_LINK, NO_ROOM, SERVED, Outcome
from hetnet._common.population import Links, Users
from hetnet._common.scenario.fault import PROBLEM_KINDS, Fault
from hetnet._common.scenario.scenario import PolicyChoice, Scenario

# A crash is of a station's agent, which falls silent and loses its memory.
_NETWORK_KINDS = tuple(kind for kind in PROBLEM_KINDS if kind != "crash")


# Gives the usable links, and so many of each user's strongest.
Measure = Callable[[int], Links]


@dataclass(frozen=True)
class Problem:
    """A whole network at one moment, measured."""

    network: Network
    choice: PolicyChoice
    users: Users
    links: Links
    group: Ints  # by user
    budget: Ints  # by station
    attached: Ints  # by user: its station when the last step ended, or -1
    offsets: Setting
    block_w: Floats  # by station: the watts that a block in use adds
    least_served: float = 0.0  # a constraint, when users are served first

    @cached_property
    def owner(self) -> Ints:
        """Each link's user."""
        return segment_of(self.links.start)

    def offset_db(self) -> Floats:
        """By link: what its user has been told to add to its level."""
        station, serving = self.links.station, self.attached[self.owner]
        of_serving: Floats = self.offsets.at(pair_key(serving, station), 0.0) * (serving != station)
        return self.offsets.at(pair_key(station, station), 0.0) + of_serving

    @property
    def must_assign(self) -> bool:
        """Whether this is an assignment benchmark."""
        return self.network.demand.must_assign

    @property
    def spare(self) -> bool:
        """Whether users may get more blocks than they need."""
        return self.network.demand.spare(self.choice.spare)

    def counting(self) -> "Problem | None":
        """When users are served first: the problem of serving the most, to solve before this."""
        if not self.choice.serve_first or self.must_assign:
            return None
        choice = self.choice.model_copy(update={"spare": False, "serve_first": False})
        return replace(
            self, choice=choice, links=replace(self.links, value=np.ones(len(self.owner)))
        )

    def best_links(self, score: Floats) -> Ints:
        """The link that each user scores highest, if not at -inf. The lower station wins a tie."""
        tops = np.flatnonzero((score == self.best_scores(score)[self.owner]) & (score > -np.inf))
        return tops[np.diff(self.owner[tops], prepend=-1) > 0]

    def best_scores(self, score: Floats) -> Floats:
        """By user: the highest score of its links, or -inf."""
        best = np.full(len(self.users.number), -np.inf)
        np.maximum.at(best, self.owner, score)
        return best

    def by_station(self, chosen: Ints, amount: Array) -> Floats:
        """The total of an amount that is given for each chosen link."""
        return np.bincount(self.links.station[chosen], amount, len(self.budget)).astype(np.float64)

    def demand(self, chosen: Ints) -> Ints:
        """By station: the blocks that the users of these links need."""
        return self.by_station(chosen, self.links.blocks_needed[chosen]).astype(np.int64)

    def best_split(self, chosen: Ints) -> Array:
        """For each chosen link: the blocks it needs, and its part of any that are spare."""
        links, demand = self.links, self.network.demand
        blocks, station = links.blocks_needed[chosen].astype(np.int64), links.station[chosen]
        if isinstance(demand, FairDemand):
            return demand.shares(station, links.curve[chosen], blocks, self.budget)
        if self.spare and len(chosen):
            order = np.argsort(station, kind="stable")
            # An overloaded station has nothing spare, rather than a negative amount.
            room, curve = np.maximum(self.budget, self.demand(chosen)), links.curve[chosen[order]]
            blocks[order] = share_spare(
                station[order],
                blocks[order],
                room,
                lambda grant, blocks: demand.value(curve[grant], blocks),
            )
        return blocks

    def outcome(self, chosen: Ints, blocks: Array) -> Outcome:
        """What becomes of each user, in the order of their numbers."""
        links, demand = self.links, self.network.demand
        if demand.has_fair_users:  # where the others take every block, they are not served
            some_left = (self.demand(chosen) < self.budget)[links.station[chosen]]
            kept = some_left | (links.blocks_needed[chosen] > 0)
            chosen, blocks = chosen[kept], blocks[kept]
        served, usable = self.owner[chosen], demand.fits(links, self.budget)
        status = np.full(len(self.users.number), NO_LINK)
        status[self.owner[usable]] = NO_ROOM
        station, given = np.full(len(status), -1), np.zeros(len(status), blocks.dtype)
        status[served], station[served], given[served] = SERVED, links.station[chosen], blocks
        return Outcome.of(self.users, self.group, links, demand, status, station, given)


@dataclass(frozen=True)
class Answer:
    """A baseline's association after one round."""

    outcome: Outcome
    demand: Ints  # by station: the blocks its users need, which may be more than it has
    price: Floats | None = None
    bound: float | None = None  # on associations that keep every budget and QoS
    stopped_by: str = "settled"  # or "gap", "round limit" or "time limit"


class Standing(NamedTuple):
    """What counts when saving energy."""

    served: int
    watts: float


def baselines_take(faults: Iterable[Fault]) -> bool:
    """Whether all these faults change the network, and none the protocol."""
    return all(fault.kind in _NETWORK_KINDS for fault in faults)


class Baseline(ABC):
    """The scenario's `policy.options` are passed to the constructor by name."""

    needs_radio = True
    """Whether it goes by signal strength, which an assignment benchmark does not have."""

    reads_offsets = False

    coupled_passes = 1
    first_activity = 1.0
    """If interference follows the load: how often it solves, and what it first assumes."""

    sleeps = False
    """Whether it saves energy, by `asleep`."""

    def asleep(self, stations: int, attempt: Callable[[Bools], Standing]) -> Bools:
        """The stations to put to sleep. `attempt` solves the network without some."""
        return np.zeros(stations, bool)

    def refuse_unless_it_applies(self, scenario: Scenario) -> None:
        """Raise InputError for a scenario that this baseline cannot run."""
        for fault in (it for it in scenario.fault if not baselines_take([it])):
            instead = "Leave this one out, or use a distributed policy such as market."
            if fault.kind == "crash":
                instead = (
                    "For a station that serves nobody but still interferes, shrink with share=0."
                )
            raise InputError(
                f"{scenario.policy.name} is a baseline, with no agents or messages for the fault "
                f"{fault.spec} to act on. It takes those that change the network: "
                f"{', '.join(_NETWORK_KINDS)}. {instead}"
            )
        if self.needs_radio and scenario.input.gap:
            raise InputError(
                f"{scenario.policy.name} goes by signal strength, which a GAP file does not have. "
                "The baselines for one are lp, lp-rounding and milp."
            )

    def max_rounds(self, choice: PolicyChoice) -> int:
        """The most answers that `solve` gives."""
        return 1

    def measure(self, unmeasured: Problem, measure: Measure) -> Links:
        """The links to choose among."""
        return measure(0)

    def alternatives(self, problem: Problem) -> Iterator[Answer]:
        """If interference follows the load: results to try, until one serves everyone."""
        yield deque(self.solve(problem), maxlen=1)[0]

    @abstractmethod
    def solve(self, problem: Problem) -> Iterator[Answer]:
        """One answer for each round, and at least one. The last is the result."""
