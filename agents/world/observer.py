"""The observer beside the agents: who is really served, the checks, and the bound.

A user is served when it holds a seat and the station keeps that seat for it. Under faults neither
can be sure of the other, so stations' books are copied to the users' actors on a channel that no
fault touches and no agent reads. Only totals go on to the coordinator.
"""

from dataclasses import dataclass, replace

import numpy as np

from hetnet._agents.protocol.seat_book import HELD, Book
from hetnet._agents.protocol.station_mail import envelopes
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.user_links import UserLinks
from hetnet._agents.protocol.user_records import UserRecords
from hetnet._agents.protocol.users import UserGroups
from hetnet._agents.world.bound import best_indices, certificate_prices
from hetnet._common import checks
from hetnet._common.arrays import Array, Floats, Ints, sum_by
from hetnet._common.conditions import Conditions
from hetnet._common.messages import AUDIT, Batch
from hetnet._common.network import Links
from hetnet._common.outcome import (
    AWAY,
    NO_LINK,
    NO_ROOM,
    PRICED_OUT,
    SERVED,
    STATION_DOWN,
    UNANSWERED,
)

# One more user served then outweighs any loss of value that serving it could bring.
_COUNT_WEIGHT = 1e4


@dataclass(frozen=True)
class StationTotals:
    """By station. The first two have a row for each book."""

    load: Ints
    value: Floats  # of the confirmed seats, as the stations see it
    price: Floats
    certificate: Floats  # price times budget
    over_budget: list[Ints]  # station numbers, for each book


@dataclass(frozen=True)
class GroupTotals:
    """By group for the arrays; for the whole actor otherwise."""

    value: Floats
    best_index: Floats
    served: Ints
    blocked: Ints
    away: Ints
    dropped: int
    handovers: int
    changed: int
    waiting: int  # unserved users whose request has had no answer
    served_twice: int
    qos_missed: int
    noise_misses: int
    service_bonus: float = 0.0  # that `best_index` includes


def open_books(round: int, records: StationRecords, budget: Ints) -> tuple[Batch, StationTotals]:
    """Copy out the stations' seats, and check their budgets."""
    links, price = records.links, certificate_prices(round, records, budget)
    standing = [book.by_link["standing"] for book in records.books]
    seats = np.flatnonzero((standing[0] | standing[-1]) > 0)
    given = np.column_stack(
        [
            np.where(seated[seats] > 0, book.by_link["blocks"][seats], -1)
            for seated, book in zip(standing, records.books, strict=True)
        ]
    )
    pairs = np.arange(len(links.pair_key))
    head = envelopes(links, pairs, np.bincount(links.pair[seats], minlength=len(pairs)))
    head["price"] = price[links.pair_station]
    batch = Batch.of(AUDIT, round, 0, head, {"user": links.user[seats], "blocks": given})
    station, taken = links.station[seats], np.maximum(given, 0).T
    return batch, StationTotals(
        load=np.array([np.bincount(station, row, len(budget)) for row in taken], np.int32),
        value=np.array([_worth(records, book) for book in records.books]),
        price=records.price.copy(),
        certificate=price * budget,
        over_budget=[links.stations[checks.over_budget(station, row, budget)] for row in taken],
    )


def _worth(records: StationRecords, book: Book) -> Floats:
    """By station: what trials are compared by."""
    rules, value = records.rules, book.by_station["value"]
    if not rules.counts_first:
        return value
    held = np.flatnonzero(book.by_link["standing"] == HELD)
    count = np.bincount(records.links.station[held], minlength=len(value))
    worth: Floats = value + _COUNT_WEIGHT * rules.service_bonus * count
    return worth


class Observer:
    """Follows the users of one actor. `truth` is their links without measurement noise."""

    def __init__(self, records: UserRecords, groups: Ints) -> None:
        """It is for the users that `records` has now. `groups` are the actor's."""
        self._best_blocks = records.best_blocks if records.rules.spare else None
        self._rules, self._service, self._group = (
            records.rules,
            records.service,
            records.links.group,
        )
        self._groups, self._place = groups, np.searchsorted(groups, self._group)
        self._checked: tuple[Conditions, list[Array], GroupTotals] | None = None

    def totals(
        self, agents: UserGroups, truth: Links, books: Batch | None, book: int, world: Conditions
    ) -> GroupTotals:
        """Join one of the stations' books with what the users hold."""
        links = agents.records.links
        price = np.zeros(len(links.pair_key))
        seats = [np.zeros(0, np.int32)] * 3
        if books is not None:
            pair = links.pairs_of(books)
            price[pair[pair >= 0]] = books.head["price"][pair >= 0]
            seats = [books.on_rows(pair), books.rows["user"], books.rows["blocks"][:, book]]
        evidence = [agents.seats.in_use(), *seats]
        last = self._checked
        if last and last[0] is world and all(map(np.array_equal, last[1], evidence)):
            totals = replace(last[2], dropped=0, handovers=0, changed=0)
        else:
            totals = self._check(links, truth, world, *evidence)
        self._checked = world, evidence, totals
        budget = world.budget.take(links.station)
        best = best_indices(truth, links.start, price.take(links.pair), budget, self._best_blocks)
        bonus = self._rules.service_bonus * self._rules.counts_first
        best = np.maximum(best + bonus, 0)
        waiting = agents.records.by_user["waiting"]
        return replace(
            totals,
            best_index=sum_by(self._place, best * ~world.away[self._group], len(self._groups)),
            service_bonus=bonus,
            waiting=int((waiting & (self._service["station"] < 0)).sum()),
        )

    def status(self, agents: UserGroups, truth: Links, in_reach: Array, world: Conditions) -> Ints:
        """What became of each user in the last round."""
        links, users = agents.records.links, agents.records.by_user
        status = np.where(in_reach | (np.diff(links.start) > 0), STATION_DOWN, NO_LINK)
        status[links.owner[truth.blocks_needed <= world.budget[links.station]]] = NO_ROOM
        status[users["declined"] & (status == NO_ROOM)] = PRICED_OUT
        unanswered = users["waiting"] | users["cut_off"]
        unanswered[links.owner[agents.seats.holds(self._rules.books[-1])]] = True
        status[unanswered & (status == NO_ROOM)] = UNANSWERED
        status[world.away[self._group]] = AWAY
        status[self._service["station"] >= 0] = SERVED
        return status

    def _check(
        self, links: UserLinks, truth: Links, world: Conditions, *evidence: Array
    ) -> GroupTotals:
        holds, seat_pair, seat_user, seat_blocks = evidence
        seat = links.find(seat_pair, seat_user)
        # The last place takes the seats on links that users no longer have.
        by_link = np.full(len(links) + 1, -1, np.int32)
        by_link[seat] = seat_blocks
        served = np.flatnonzero(holds & (by_link[:-1] >= 0))
        blocks, owner = by_link[served], links.owner[served]
        if not self._rules.spare:
            # A signal that is better than either end believes leaves some blocks unused.
            blocks = np.minimum(blocks, truth.blocks_needed[served])
            blocks = np.minimum(blocks, links.blocks_needed[served])
        curve = truth.curve.take(served, axis=0)
        missed = checks.qos_missed(curve, truth.blocks_needed[served], blocks)
        believed = links.curve[served[missed]], links.blocks_needed[served[missed]]
        misled = ~checks.qos_missed(*believed, blocks[missed])
        value = self._rules.utility.value(curve, blocks) if curve.shape[1] else truth.value[served]

        away, station = world.away[self._group], self._service["station"]
        before = station.copy()
        station[:], self._service["blocks"][:] = -1, 0
        station[owner], self._service["blocks"][owner] = links.station[served], blocks
        return GroupTotals(
            value=sum_by(self._place[owner], value, len(self._groups)),
            best_index=np.zeros(0),
            served=self._count(owner),
            blocked=self._count((station < 0) & ~away),
            away=self._count(away),
            dropped=int(((before >= 0) & (station < 0) & ~away).sum()),
            handovers=int(((before >= 0) & (station >= 0) & (station != before)).sum()),
            changed=int((station != before).sum()),
            waiting=0,
            served_twice=len(checks.served_twice(owner)),
            qos_missed=int((~misled).sum()),
            noise_misses=int(misled.sum()),
        )

    def _count(self, users: Array) -> Ints:
        return np.bincount(self._place[users], minlength=len(self._groups))
