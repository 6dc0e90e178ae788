"""The fault schedule: names resolved to numbers, and what it means for the length of a run."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat

import numpy as np

from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.state.rules import LEASE_ROUNDS
from hetnet._common.arrays import Ints
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import InputError, suggestion
from hetnet._common.network import Network
from hetnet._common.scenario.fault import LINK_KINDS, PROBLEM_KINDS, REAL_KINDS, Fault
from hetnet._coordinator.deployment import Experiment

# A random stall is waited out until fewer than this share of agents would still be in it.
_RARE = 0.05
_LONGEST_STALL = 30


@dataclass
class Schedule:
    """Faults that would do nothing are checked and then left out, so they change nothing."""

    network: Network
    seed: int
    takes_real: bool  # whether `kill` and `pause` are allowed
    faults: list[ScheduledFault] = field(default_factory=list)

    @classmethod
    def of(cls, run: Experiment, passes_over_real: bool = False) -> "Schedule":
        """The scenario's faults, in the run's own rounds."""
        scenario = run.scenario
        if isinstance(run.policy, Baseline):
            run.policy.refuse_unless_it_applies(scenario)
        schedule = cls(run.network, scenario.seed, run.on_ray or passes_over_real)
        for fault in scenario.fault:
            schedule.add(fault)
        return schedule.for_a_baseline(scenario.policy.last_round) if run.central else schedule

    def for_a_baseline(self, last_round: int | None) -> "Schedule":
        """A baseline solves what the protocol faces in the last round of each step.

        Its round 1 is the first step. A fault that acts in none of them ends before it begins.
        """
        # Only a round limit stops the protocol before the schedule has played out.
        timeline, end = self.network.timeline, last_round or self.last_change
        clock = timeline.ticks if timeline else None

        def moved(fault: Fault) -> Fault:
            if clock is None:
                return fault.during(1, None if fault.acts_in(end) else 0)
            last = None if fault.last is None else clock.step_of(fault.last + 1)
            return fault.during(clock.step_of(fault.first) + 1, last)

        return replace(self, faults=[replace(it, fault=moved(it.fault)) for it in self.faults])

    @property
    def modelled(self) -> list[ScheduledFault]:
        """The faults that agents feel."""
        return [scheduled for scheduled in self.faults if scheduled.fault.kind not in REAL_KINDS]

    @property
    def real(self) -> list[ScheduledFault]:
        """The faults that strike processes."""
        return [scheduled for scheduled in self.faults if scheduled.fault.kind in REAL_KINDS]

    def add(self, fault: Fault) -> None:
        """Check a fault against the network, and schedule it."""
        network, stations = self.network, self.network.stations
        if network.timeline:
            fault = fault.on(network.timeline.ticks)
        elif fault.in_seconds or fault.by_ms is not None:
            raise InputError(
                f"Fault {fault.spec}: a snapshot has rounds but no time. Count in rounds, or give "
                "--duration."
            )
        if fault.kind in REAL_KINDS and not self.takes_real:
            raise InputError(
                f"Fault {fault.spec}: the local backend has no process to {fault.kind}. "
                "Use --backend ray, or model the failure with crash."
            )
        if fault.kind == "noise" and not network.demand.has_radio:
            raise InputError(f"Fault {fault.spec}: a GAP file has no radio measurements.")
        targets = _numbers(fault, "station", fault.station, stations.names)
        if (tiers := _numbers(fault, "tier", fault.tier, stations.tier_names)) is not None:
            in_tiers = np.flatnonzero(np.isin(stations.tier, tiers))
            if not len(in_tiers):
                raise InputError(f"Fault {fault.spec}: no station is in that tier.")
            targets = in_tiers if targets is None else np.union1d(targets, in_tiers)
        group_names = [f"g{group}" for group in range(len(network.group_sizes))]
        groups = _numbers(fault, "group", fault.group, group_names)
        peers = _numbers(fault, "station", fault.peer, stations.names)
        if not fault.harmless:
            self.faults.append(ScheduledFault(fault, targets, groups, peers))

    def add_hits(self, hits: Sequence[int], round: int, messages: Counter[int]) -> list[int]:
        """Each modelled fault's hits so far: messages, or agents times rounds."""
        sizes = len(self.network.stations), len(self.network.group_sizes)
        so_far = chain(hits, repeat(0))  # a key may have added a fault
        return [
            before + messages[place] + scheduled.agents_hit(round, self.seed, *sizes)
            for place, (scheduled, before) in enumerate(zip(self.modelled, so_far, strict=False))
        ]

    def without(self, left_out: Sequence[ScheduledFault]) -> "Schedule":
        """The other modelled faults."""
        others = [it for it in self.modelled if not any(it is out for out in left_out)]
        return replace(self, faults=others)

    def changes_problem(self, round: int) -> bool:
        """Whether earlier bounds stop holding in this round."""
        return any(a.fault.kind in PROBLEM_KINDS and round in a.fault.edges for a in self.faults)

    @property
    def last_change(self) -> int:
        """The last round in which a modelled fault starts or stops, or a late message lands."""
        rounds = [0]
        for fault in (scheduled.fault for scheduled in self.modelled):
            late = (
                fault.kind in LINK_KINDS and fault.last and fault.kind not in ("loss", "partition")
            )
            rounds.append(fault.edges[-1] + (int(fault.amount("by")) if late else 0))
        return max(rounds)

    @property
    def disturbs(self) -> bool:
        """Whether any fault can change what agents do. Copies of messages cannot."""
        return any(scheduled.fault.kind != "duplicate" for scheduled in self.modelled)

    @property
    def lag(self) -> int:
        """The most rounds that faults without an end are likely to hold a message back."""
        return sum(_lag(it.fault) for it in self.modelled if it.fault.last is None)

    @property
    def calm_from(self) -> int:
        """The first round in which the run may be called converged."""
        if not self.disturbs:
            return self.last_change
        # Silences and leases take a while to play out, and a grant takes five messages in a row.
        return self.last_change + LEASE_ROUNDS + 1 + 5 * self.lag


def _lag(fault: Fault) -> int:
    if fault.kind != "stall":
        return int(fault.amount("by")) if fault.kind in ("delay", "reorder") else 0
    if fault.every:
        return fault.every - 1
    chance = fault.amount("probability")
    return 0 if chance == 1 else min(int(math.log(_RARE) / math.log(chance)), _LONGEST_STALL)


def _numbers(
    fault: Fault, what: str, wanted: Sequence[str] | None, names: Sequence[str]
) -> Ints | None:
    if wanted is None:
        return None
    number = {name: position for position, name in enumerate(names)}
    for name in wanted:
        if name not in number:
            few = len(names) <= 20
            hint = (
                suggestion(name, names) if few else f"They run from {names[0]!r} to {names[-1]!r}."
            )
            raise InputError(f"Fault {fault.spec}: there is no {what} {name!r}. {hint}")
    return np.unique([number[name] for name in wanted])
