"""All that passes between the coordinator and a host: set-up, orders, and totals in return."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet._agents.audit.observer import GroupTotals, StationTotals
from hetnet._agents.state.rules import Rules
from hetnet._common.actions import Actions, Setting
from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.energy import Draw
from hetnet._common.messages import Batch
from hetnet._common.population import Population
from hetnet._common.timeline.presence import Headcount
from hetnet._common.timeline.settling import Settled
from hetnet._common.timeline.timeline import Timeline


@dataclass(frozen=True)
class Setup:
    """A host's share of the network, and the directory of everyone else's."""

    number: int
    rules: Rules
    population: Population | None
    group_sizes: Ints
    host_of_station: Ints
    host_of_group: Ints
    timeline: Timeline | None = None
    offsets: Setting = field(default_factory=Setting)  # the scenario's own

    @property
    def groups(self) -> Ints:
        """The host's."""
        return np.flatnonzero(self.host_of_group == self.number)

    @cached_property
    def hosts(self) -> range:
        """Everyone's numbers."""
        return range(max(self.host_of_station.max(), self.host_of_group.max(initial=0)) + 1)

    @cached_property
    def station_hosts(self) -> list[int]:
        """Those that have stations."""
        return list(np.unique(self.host_of_station).tolist())


@dataclass(frozen=True)
class Order:
    """The coordinator's word to play a round. Round 0 only introduces users to stations."""

    round: int
    best_round: int = -1  # the round whose candidate is the best so far
    actions: Actions | None = None  # the caller's, as a step begins
    retune: bool = False  # in a snapshot: what stations have decided of their radios goes on air


@dataclass(frozen=True)
class Census:
    """What a host found when its users first measured."""

    links: int = 0
    linked_users: int = 0
    value_range: Floats = field(default_factory=lambda: np.zeros(0))  # by group
    x_m: Floats = field(default_factory=lambda: np.zeros(0))  # a sample, for the monitor's map
    y_m: Floats = field(default_factory=lambda: np.zeros(0))


class RadioState(NamedTuple):
    """By station."""

    budget: Ints
    asleep: Bools
    power_dbm: Floats
    standing_w: Floats  # this and the next are as in `Draw`; NaN for an assignment benchmark
    load_w: Floats

    def watts(self, activity: Floats) -> Floats:
        """What each draws."""
        return Draw(self.standing_w, self.load_w).watts(activity)


class Solved(NamedTuple):
    """What a baseline says of its answer."""

    links: int
    bound: float | None
    stopped_by: str


@dataclass
class Report:
    """All that the coordinator learns of a host's round."""

    messages: int = 0
    bytes: int = 0
    lost: int = 0
    forwards: int = 0
    # What really left the actor.
    wire_bytes: int = 0
    peer_calls: int = 0
    hits: Counter[int] = field(default_factory=Counter)  # messages, by modelled fault
    values_changed: bool = False
    offsets_read: bool = False
    stations: StationTotals | None = None
    groups: list[GroupTotals] = field(default_factory=list)  # any candidate's, then those served
    radios: RadioState | None = None  # whenever they may have changed
    retuned: bool = False  # whether any did
    activity_moved: bool = False  # whether the interference has followed the load
    undecided: bool = False  # whether a station has decided something that is not on air yet
    # Terms of the two bounds, by group and by station. The second pair only comes in some rounds.
    best_index: Floats | None = None
    certificate: Floats | None = None
    multipliers: Floats | None = None
    packings: Floats | None = None
    bound_bonus: float = 0.0  # that those include for each user
    solved: Solved | None = None  # in their place
    # Over time: who has begun less who has ended; at a tick's end, who is here and what changed.
    growth: Headcount | None = None
    headcount: Headcount | None = None
    settled: Settled | None = None
    rates: Floats | None = None  # of the served users
    loads: Ints | None = None  # as `Served.by_station`

    def __getstate__(self) -> dict[str, object]:
        """Most fields are None in any one round, and need not travel."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def count(self, sent: Batch) -> None:
        """Add messages that agents have sent."""
        self.messages += len(sent)
        self.bytes += sent.payload_bytes
        if sent.kind == "forward":
            receiver = sent.on_rows(sent.head["receiver"])
            self.forwards += int((sent.rows["station"] == receiver).sum())
