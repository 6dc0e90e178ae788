"""The state of the world in a round, as faults, a caller's actions and policies have made it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnet._common import keyed
from hetnet._common.actions import NO_ACTIONS, Actions
from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.energy import Draw
from hetnet._common.population import Radios, Stations
from hetnet._common.scenario.fault import LINK_KINDS, Fault


@dataclass(frozen=True)
class ScheduledFault:
    """A fault and the numbers of what it targets. None means that it names no such target."""

    fault: Fault
    stations: Ints | None
    groups: Ints | None
    peers: Ints | None

    def agents_hit(self, round: int, seed: int, stations: int, groups: int) -> int:
        """How many stations and groups a fault on agents acts on in this round."""
        if self.fault.kind in LINK_KINDS or not self.fault.acts_in(round):
            return 0
        if self.fault.kind == "stall":
            return sum(map(len, self.stalling(round, seed, stations, groups)))
        named = [targets for targets in (self.stations, self.groups) if targets is not None]
        return sum(map(len, named)) or groups

    def stalling(self, round: int, seed: int, stations: int, groups: int) -> list[Ints]:
        """The stations and the groups that skip this round of a `stall`."""
        fault, everyone, skipping = self.fault, self.stations is None and self.groups is None, []
        for side, (named, count) in enumerate(((self.stations, stations), (self.groups, groups))):
            agents = np.arange(count * everyone) if named is None else named
            if fault.every:
                skips = np.full(len(agents), round % fault.every > 0)
            else:
                draws = keyed.uniform(seed, fault.spec, side, agents, round)
                skips = draws < fault.amount("probability")
            skipping.append(agents[skips])
        return skipping


@dataclass(frozen=True)
class Conditions:
    """What holds for each station and each user group during one round."""

    crashed: Bools
    silent: Bools  # radio off, or put to sleep by the caller
    dormant: Bools  # asleep by its own decision, and so listening for a cause to wake; or waking
    asleep: Bools  # in either way. One that is waking is not, and draws its idle watts
    power_dbm: Floats
    gain_db: Floats  # of that power over the scenario's
    budget_awake: Ints  # 0 while crashed or silent
    false_price: Floats  # NaN where the station tells the truth
    stalled_stations: Bools
    stalled_groups: Bools
    away: Bools
    epoch: Ints  # by group: the round in which a fault last gave it cause to measure
    noise: tuple[ScheduledFault, ...]
    actions: Actions  # all of the caller's that hold
    delayed: bool  # whether a delay has begun, so that agents must expect late answers

    @cached_property
    def budget(self) -> Ints:
        """The blocks that each station can grant now."""
        return np.where(self.dormant, 0, self.budget_awake)

    @cached_property
    def alive(self) -> Bools:
        """The stations that a user can be connected to."""
        return ~(self.crashed | self.silent | self.dormant)

    @cached_property
    def resting(self) -> Bools:
        """Asleep or waking."""
        return self.asleep | self.dormant

    @cached_property
    def radios(self) -> Radios:
        """What users' measurements depend on."""
        return Radios.of(self.silent, self.dormant, self.gain_db)

    def draw(self, stations: Stations) -> Draw:
        """A crashed station's radio is still on."""
        if stations.consumption is None:
            return Draw(*np.full((2, len(stations)), np.nan))
        return stations.consumption.draw(self.silent | self.asleep, self.gain_db)

    @classmethod
    def at(
        cls,
        round: int,
        faults: Sequence[ScheduledFault],
        seed: int,
        stations: Stations,
        groups: int,
        actions: Actions = NO_ACTIONS,
        decisions: Actions = NO_ACTIONS,
        waking: Ints | None = None,
    ) -> "Conditions":
        """Every actor works out the same. The caller's `actions` override stations' `decisions`."""
        crashed, silent, stalled_stations = np.zeros((3, len(stations)), bool)
        budget, false_price = stations.budget.astype(np.int64), np.full(len(stations), np.nan)
        away, joining, joined, stalled_groups = np.zeros((4, groups), bool)
        epoch = np.zeros(groups, np.int32)
        for scheduled in faults:
            fault = scheduled.fault
            # The prices of round 1 are sent in round 0.
            active = fault.acts_in(max(round, fault.kind == "false-price"))
            if fault.kind in ("radio-off", "noise"):
                # A radio changes the interference for everyone.
                who = scheduled.groups if scheduled.groups is not None else slice(None)
                latest = max((edge for edge in fault.edges if edge <= round), default=0)
                epoch[who] = np.maximum(epoch[who], latest)
            elif fault.kind == "join":
                joining[scheduled.groups] = True
                joined[scheduled.groups] |= active
            if not active:
                continue
            if fault.kind == "crash":
                crashed[scheduled.stations] = True
            elif fault.kind == "radio-off":
                silent[scheduled.stations] = True
            elif fault.kind == "shrink":
                # The nudge keeps 0.29 * 100 from becoming 28.
                budget[scheduled.stations] = (
                    budget[scheduled.stations] * fault.amount("share") + 1e-9
                )
            elif fault.kind == "false-price":
                false_price[scheduled.stations] = fault.amount("price")
            elif fault.kind == "leave":
                away[scheduled.groups] = True
            elif fault.kind == "stall":
                skipping, stalling = scheduled.stalling(round, seed, len(budget), groups)
                stalled_stations[skipping], stalled_groups[stalling] = True, True
        asleep = dormant = np.zeros(len(stations), bool)
        power_dbm, gain_db = stations.power_dbm, np.zeros(len(stations))
        if actions.asleep or decisions.asleep:
            told = actions.asleep.at(everyone := np.arange(len(stations)))
            asleep = actions.asleep.at(everyone, decisions.asleep.at(everyone)) == 1
            silent |= told == 1
            dormant = asleep & ~silent
            if waking is not None:
                dormant[waking] |= np.isnan(told[waking]) & ~silent[waking]
        if actions.power_dbm or decisions.power_dbm:
            own_dbm = decisions.power_dbm.at(everyone := np.arange(len(stations)), power_dbm)
            power_dbm = actions.power_dbm.at(everyone, own_dbm)
            gain_db = power_dbm - stations.power_dbm
        budget[crashed | silent] = 0
        away |= joining & ~joined
        stalled = stalled_stations & ~(crashed | silent), stalled_groups & ~away
        noise = tuple(a for a in faults if a.fault.kind == "noise" and a.fault.acts_in(round))
        radios = silent, dormant, asleep, power_dbm, gain_db
        delayed = any(it.fault.kind == "delay" and it.fault.first <= round for it in faults)
        return cls(
            crashed, *radios, budget, false_price, *stalled, away, epoch, noise, actions, delayed
        )
