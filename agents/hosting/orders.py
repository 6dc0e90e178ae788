"""All that passes between the coordinator and a host: set-up, orders, and totals in return."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hetnet._agents.protocol.rules import Rules
from hetnet._agents.world.observer import GroupTotals, StationTotals
from hetnet._common.arrays import Floats, Ints
from hetnet._common.messages import Batch
from hetnet._common.network import Population
from hetnet._common.timeline.changes import Changes
from hetnet._common.timeline.crowd import Headcount
from hetnet._common.timeline.timeline import Timeline


@dataclass(frozen=True)
class Setup:
    """A host's share of the network, and the directory of everyone else's."""

    number: int
    rules: Rules
    population: Population | None
    must_assign: bool
    group_sizes: Ints
    host_of_station: Ints
    host_of_group: Ints
    timeline: Timeline | None = None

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
    best_round: int = -1  # the round whose trial is the best so far


@dataclass(frozen=True)
class Census:
    """What a host found when its users first measured."""

    links: int = 0
    linked_users: int = 0
    stake: Floats = field(default_factory=lambda: np.zeros(0))  # by group
    x_m: Floats = field(default_factory=lambda: np.zeros(0))  # a sample, for the monitor's map
    y_m: Floats = field(default_factory=lambda: np.zeros(0))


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
    stations: StationTotals | None = None
    groups: list[GroupTotals] = field(default_factory=list)  # as `Observer.audit` gives them
    # Terms of the bounds, by group or by station. The last two only come in some rounds.
    best_index: Floats | None = None
    fees: Floats | None = None
    packings: Floats | None = None
    bound_bonus: float = 0.0  # that those include for each user
    # Over time: who has begun less who has ended; at a step's end, who is here and what changed.
    growth: Headcount | None = None
    headcount: Headcount | None = None
    changes: Changes | None = None

    def count(self, sent: Batch) -> None:
        """Add messages that agents have sent."""
        self.messages += len(sent)
        self.bytes += sent.payload_bytes
        if sent.kind == "forward":
            receiver = sent.on_rows(sent.head["receiver"])
            self.forwards += int((sent.rows["station"] == receiver).sum())
