"""Counts and checks what stations set aside and what users receive. Only totals leave an actor."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hetnet._agents.audit import checks
from hetnet._agents.audit.price_bound import best_indices, certificate_prices
from hetnet._agents.state.admission_table import HELD, AdmissionTable
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.user_records import UserRecords
from hetnet._agents.world.data_plane import BLOCKS, Service
from hetnet._common.arrays import Array, Bools, Floats, Ints, sum_by
from hetnet._common.conditions import Conditions
from hetnet._common.messages import Batch
from hetnet._common.population import Links

# One more user served then outweighs any loss of value that serving it could bring.
_COUNT_WEIGHT = 1e4


@dataclass(frozen=True)
class StationTotals:
    """By station. The first three have an entry for each admission table."""

    load: Ints
    value: Floats  # of the confirmed grants, as the stations see it
    over_budget: list[int]  # how many stations are
    price: Floats
    in_use: Array | None = None  # the blocks that carry data, where those are not the load
    # With fair users, whose values can be of any size: by table, the other users served, and they.
    served: Ints | None = None


@dataclass(frozen=True)
class GroupTotals:
    """By group for the arrays; for the whole actor otherwise."""

    value: Floats
    served: Ints
    blocked: Ints
    away: Ints
    served_twice: int
    qos_missed: int
    noise_misses: int = 0
    outgrown: int = 0  # served below their QoS while their stations have yet to hear of it
    dropped: int = 0
    handovers: int = 0
    changed: int = 0
    waiting: int = 0  # unserved users whose request has had no answer
    left_out: int = 0  # unserved fair users whom a station could serve

    @classmethod
    def of(
        cls, place: Ints, groups: int, away: Bools, owner: Ints, value: Floats, qos_missed: int
    ) -> Self:
        """`place`, of its group, and `away` are by user. `owner` and `value` are by served link."""
        unserved = ~away
        unserved[owner] = False
        counts = (np.bincount(place[users], minlength=groups) for users in (owner, unserved, away))
        served, blocked, absent = counts
        total, twice = sum_by(place[owner], value, groups), len(checks.served_twice(owner))
        return cls(total, served, blocked, absent, twice, qos_missed)

    def since(self, before: Ints, station: Ints, away: Bools, waiting: int = 0) -> Self:
        """With the changes from each user's station a round ago to the one that it has now."""
        moved = np.flatnonzero(station != before)
        had, has = before[moved] >= 0, station[moved] >= 0
        dropped, handovers = int((had & ~has & ~away[moved]).sum()), int((had & has).sum())
        return replace(
            self, dropped=dropped, handovers=handovers, changed=len(moved), waiting=waiting
        )


def audit_stations(
    round: int, records: StationRecords, schedule: Batch, budget: Ints
) -> tuple[StationTotals, Floats, Batch]:
    """Their totals; their terms of the bound from prices; and the schedule with those prices."""
    links, price = records.links, certificate_prices(round, records, budget)
    station = schedule.on_rows(links.pair_station)
    taken = [np.maximum(schedule.rows[BLOCKS[table]], 0) for table in records.rules.tables]
    load, demand = (
        np.array([np.bincount(station, row, len(budget)) for row in taken]),
        records.rules.demand,
    )
    totals = StationTotals(
        load=np.rint(load).astype(np.int32),
        value=np.array([_worth(records, table) for table in records.tables]),
        over_budget=[len(checks.over_budget(station, row, budget)) for row in taken],
        price=records.price.copy(),
        served=_served(records) if demand.has_fair_users else None,
    )
    priced = replace(schedule, head=schedule.head | {"price": price[links.pair_station]})
    return totals, demand.station_terms(price, budget), priced


def _served(records: StationRecords) -> Ints:
    needs = (records.links.blocks_needed[it.by_link.standing == HELD] for it in records.tables)
    return np.array([np.bincount(needed == 0, minlength=2) for needed in needs])


def _worth(records: StationRecords, table: AdmissionTable) -> Floats:
    """By station: what candidates are compared by."""
    rules, value = records.rules, table.by_station.value
    if not rules.counts_first or rules.demand.has_fair_users:
        return value
    held = np.flatnonzero(table.by_link.standing == HELD)
    count = np.bincount(records.links.station[held], minlength=len(value))
    worth: Floats = value + _COUNT_WEIGHT * rules.service_bonus * count
    return worth


class Observer:
    """Follows one actor's users for one set of measurements. `truth` has no measurement noise."""

    def __init__(self, records: UserRecords, truth: Links, groups: Ints) -> None:
        self._records, self._truth, self._groups = records, truth, groups
        self._place = np.searchsorted(groups, records.links.group)
        self._checked: deque[tuple[Service, Conditions, GroupTotals]] = deque(maxlen=3)

    def totals(self, service: Service, world: Conditions) -> GroupTotals:
        """Of a service that the users have yet to sense."""
        by_user, away = self._records.by_user, world.away[self._records.links.group]
        known = (it for seen, then, it in self._checked if seen is service and then is world)
        if (totals := next(known, None)) is None:
            totals = self._check(service, away, world.budget, self._records.rules.patient(world))
            self._checked.append((service, world, totals))
        waiting = int((by_user.waiting & (service.station < 0)).sum())
        return totals.since(by_user.station, service.station, away, waiting)

    def best_indices(self, schedules: Batch | None, world: Conditions) -> Floats:
        """Each group's term in the bound from prices."""
        links = self._records.links
        price = np.zeros(len(links.pair_key))
        if schedules is not None:
            pair = links.pairs_of(schedules)
            price[pair[pair >= 0]] = schedules.head["price"][pair >= 0]
        budget = world.budget.take(links.pair_station)
        return self.by_group(best_indices(self._records, self._truth, price, budget), world)

    def by_group(self, amount: Floats, world: Conditions) -> Floats:
        """Totals over the users who are present."""
        return sum_by(self._place, amount, len(self._groups)) * ~world.away[self._groups]

    def _check(self, service: Service, away: Bools, budget: Ints, patient: bool) -> GroupTotals:
        links, demand = self._records.links, self._records.rules.demand
        curve, blocks = self._truth.curve.take(service.link, axis=0), service.link_blocks
        missed = np.flatnonzero(~demand.meets_qos(curve, blocks))
        misled = outgrown = 0
        if len(missed):
            as_measured = demand.meets_qos(links.curve[service.link[missed]], blocks[missed])
            asking = ~self._records.large_enough(service.link[missed]) & ~as_measured
            misled, outgrown = int(as_measured.sum()), int(asking.sum()) * patient
        served = links.owner[service.link], demand.value(curve, blocks)
        broken = len(missed) - misled - outgrown
        totals = GroupTotals.of(self._place, len(self._groups), away, *served, broken)
        left_out = 0
        if demand.has_fair_users:
            own = links.links_of_users(np.flatnonzero((service.station < 0) & ~away))
            own = own[(self._truth.blocks_needed[own] == 0) & (budget[links.station[own]] > 0)]
            left_out = len(np.unique(links.owner[own]))
        return replace(totals, noise_misses=misled, outgrown=outgrown, left_out=left_out)
