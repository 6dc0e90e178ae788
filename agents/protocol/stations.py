"""The station agents of one actor, stepped together. Messages in, messages out.

A station knows its budget, its price, and what users have sent it. Nothing here lets one station
see another's entries, so a region behaves exactly like as many single stations.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from hetnet._agents.interface.policy import StationView, consult
from hetnet._agents.protocol.admission import Admission
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.rules import KEPT, LEASE_ROUNDS, TRIAL, Rules
from hetnet._agents.protocol.seats import FREE, HELD, Book
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._common.arrays import Bools, Floats, Ints, find, segments_of_equal, sum_by
from hetnet._common.messages import BID_SUMS, Batch, Mail, newest

_HIGHEST_PRICE = 1e30


class Region:
    """One or more stations."""

    def __init__(self, rules: Rules, stations: Ints) -> None:
        self.rules = rules
        self.links = StationLinks.empty(stations)
        self.books = [Book(len(stations)) for _ in rules.books]
        self._by_station = Memory(
            len(stations), price=float(rules.policy.start_price), awake_since=0, demand=0
        )
        self._by_pair = Memory(
            0,
            bid_sent=-1,
            request_sent=-1,
            confirm_sent=-1,
            heard=0,
            **dict.fromkeys(BID_SUMS, 0.0),
        )
        self._by_link = Memory(0, bid=np.nan, quote=np.nan, asked=np.int32(0))
        self._admission: Admission | None = None
        self._offers: Ints = np.zeros(0, np.int64)

    @property
    def price(self) -> Floats:
        """Each station's true price."""
        return self._by_station["price"]

    def crash(self, round: int, crashed: Bools) -> None:
        """These stations forget everything, and will not listen to anything sent before."""
        if crashed[self.links.pair_station].any():
            self._relink(self.links.without(crashed))
        for memory in (self._by_station, *(book.by_station for book in self.books)):
            memory.wipe(crashed)
        self._by_station["awake_since"][crashed] = round + 1

    def keep_trial(self, round: int) -> None:
        """The trial association of this round is the best so far."""
        self.books[KEPT].copy_from(self.books[TRIAL], round)

    def listen(self, round: int, mail: Mail) -> None:
        """Take in measurements and bids."""
        if (hello := self._addressed(mail, "hello")) is not None:
            self._relink(self.links.told(hello))
            self._by_pair["heard"][self.links.pairs_of(hello)] = round
        if (news := self._news(round, mail, "bid")) is not None:
            bids, pair = news
            for name in BID_SUMS:
                self._by_pair[name][pair] = bids.head[name]
            usable = (bids.head["size"] > 0) & (bids.head["epoch"] == self.links.pair_epoch[pair])
            by_link = bids.take(np.flatnonzero(usable)).rows["bid"]
            self._by_link["bid"][self.links.links_of(pair[usable])] = by_link

    def admit(self, round: int, mail: Mail, budget: Ints) -> list[Batch]:
        """Start the round's admission with the users' own requests."""
        links, trial = self.links, self.books[TRIAL]
        news = self._news(round, mail, "request")
        # Blocks stay taken where no word has come that their holders are asking again.
        unheard = ~self._lapsed(round)
        if news is not None:
            unheard[news[1]] = False
        seats = trial.seats
        seats = seats[unheard[links.pair[seats]] & (trial.by_link["standing"][seats] == HELD)]
        room = budget - links.by_station(seats, links.blocks_needed[seats]).astype(np.int64)
        self._admission = Admission(
            self.rules.policy, round, links, np.maximum(room, 0), self._by_link["asked"]
        )
        forwards = None if news is None else self._admission.admit(0, news[0])
        self._by_station["demand"][:] = self._admission.demand
        return [] if forwards is None else [forwards]

    def take_forwards(self, wave: int, mail: Mail) -> list[Batch]:
        """Go on with the requests that other stations could not admit."""
        arrived = self._addressed(mail, "forward")
        if arrived is None or self._admission is None:
            return []
        forwards = self._admission.admit(wave, arrived)
        return [] if forwards is None else [forwards]

    def grant(self, round: int) -> list[Batch]:
        """Answer the requests that ended here."""
        if self._admission is None:
            return []
        link, asked, granted = self._admission.answers()
        self._admission, self._offers = None, link[granted]
        start = segments_of_equal(self.links.pair[link])
        pairs = self.links.pair[link[start[:-1]]]
        rows = {"user": self.links.user[link], "asked": asked.astype(np.int32), "granted": granted}
        return [Batch.of("grant", round, 0, self.address(pairs, np.diff(start)), rows)]

    def close(self, round: int, mail: Mail, budget: Ints) -> None:
        """Settle the seats and share out spare blocks."""
        links = self.links
        confirmed_in = np.full(len(links.pair_key), -1)
        claimed, in_books = np.zeros(0, np.int64), np.zeros(0, np.uint8)
        if (news := self._news(round, mail, "confirm")) is not None:
            confirms, pair = news
            confirmed_in[pair] = confirms.head["round"]
            station = confirms.on_rows(confirms.head["receiver"])
            claimed = links.find(station, confirms.rows["user"])
            # Under other measurements a claim can keep a seat, but not get one.
            current = confirms.on_rows(confirms.head["epoch"] == links.pair_epoch[pair])
            known = claimed >= 0
            claimed, in_books, current = (
                claimed[known],
                confirms.rows["books"][known],
                current[known],
            )
            for number, book in enumerate(self.books):
                invalid = ~current & (book.by_link["standing"][claimed] == FREE)
                in_books[invalid] &= np.uint8(~(1 << number) & 0xFF)
        lapsed = self._lapsed(round)
        for number, book in enumerate(self.books):
            offers = self._offers if number == TRIAL else self._offers[:0]
            claims = claimed[(in_books & (1 << number)) > 0]
            book.close(round, links, budget, offers, claims, confirmed_in, lapsed)
            book.share_blocks(self.rules, links, budget)
        self._offers = self._offers[:0]

    def update_prices(self, round: int, budget: Ints) -> None:
        """Let the policy set the next prices. A station with no budget stands still."""
        links, seats = self.links, self.books[TRIAL].seats
        present = ~self._lapsed(round)
        if not present.all():
            self._by_link["bid"][~present[links.pair]] = np.nan
        view = StationView(
            round,
            links.stations.copy(),
            budget.copy(),
            self.price.copy(),
            links.by_station(seats, links.blocks_needed[seats]).astype(np.int64),
            self._by_station["demand"],
            self._by_station,
            self._by_link,
            links.start,
            links.blocks_needed,
            links.value,
            self.rules.link_values(links.curve),
            lambda name: sum_by(links.pair_station, self._by_pair[name] * present, len(budget)),
        )
        with self._by_station.shielded(np.flatnonzero(budget == 0)):
            price = consult(self.rules.policy.update, view, budget > 0)
        np.copyto(self.price, np.clip(price, 0, _HIGHEST_PRICE), where=budget > 0)

    def broadcast(self, round: int, on_air: Bools, false_price: Floats) -> list[Batch]:
        """Send each group in earshot the price, and any quotes for its links."""
        links, quote = self.links, self._by_link["quote"]
        pairs = np.flatnonzero(on_air[links.pair_station])
        station = links.pair_station[pairs]
        honest = np.isnan(false_price)
        quoted = honest[station] & (links.pair_size[pairs] > 0)
        quoted[quoted] = ~np.isnan(quote[links.pair_start[pairs[quoted]]])
        seated = np.zeros(len(links.pair_key), bool)
        for book in self.books:
            seated[links.pair[book.seats]] = True
        head = self.address(pairs, links.pair_size[pairs] * quoted)
        head |= {
            "price": np.where(honest, self.price, false_price)[station],
            "seats": seated[pairs],
        }
        rows = {"quote": quote[links.links_of(pairs[quoted])].astype(np.float32)}
        return [Batch.of("price", round, 0, head, rows)]

    def certificate_prices(self) -> Floats:
        """The prices at which to work out the bound. Any that are not negative give a true one."""
        if not self.rules.spare or self.rules.policy._prices_spare_blocks:
            return self.price
        # Such a policy's prices leave spare blocks free. What one more would earn does better.
        links, book = self.links, self.books[TRIAL]
        seats, level = book.seats, np.zeros(len(self.price))
        if len(seats):
            curve, blocks = links.curve[seats], book.by_link["blocks"][seats]
            value = self.rules.utility.value
            np.maximum.at(
                level, links.station[seats], value(curve, blocks + 1) - value(curve, blocks)
            )
        return level

    def address(self, pairs: Ints, size: Ints) -> dict[str, Any]:
        """The envelopes of messages to these pairs' groups."""
        sender, receiver = np.divmod(self.links.pair_key[pairs], 1 << 32)
        epoch = self.links.pair_epoch[pairs]
        return {"sender": sender, "receiver": receiver, "size": size, "epoch": epoch}

    def _lapsed(self, round: int) -> Bools:
        lapsed: Bools = round - self._by_pair["heard"] > LEASE_ROUNDS
        return lapsed

    def _addressed(self, mail: Mail, kind: str) -> Batch | None:
        """The messages of a kind that were sent since their station last woke."""
        if kind not in mail:
            return None
        batch, awake_since = mail[kind], self._by_station["awake_since"]
        if awake_since.any():
            station = np.searchsorted(self.links.stations, batch.head["receiver"])
            batch = batch.take(np.flatnonzero(batch.head["round"] >= awake_since[station]))
        return batch if len(batch) else None

    def _news(self, round: int, mail: Mail, kind: str) -> tuple[Batch, Ints] | None:
        """The newest message of a kind from each known group, and the pair it came by."""
        if (batch := self._addressed(mail, kind)) is None:
            return None
        batch, pair = newest(batch, self.links.pairs_of(batch), self._by_pair[f"{kind}_sent"])
        self._by_pair["heard"][pair] = round
        return (batch, pair) if len(batch) else None

    def _relink(self, links: StationLinks) -> None:
        if links is self.links:
            return
        old = find(self.links.key, links.key)
        old_pair = find(self.links.pair_key, links.pair_key)
        self._by_pair.carry(old_pair)
        self._by_link.carry(old)
        retold = old_pair < 0
        retold[~retold] = self.links.pair_epoch[old_pair[~retold]] != links.pair_epoch[~retold]
        self._by_link["quote"][retold[links.pair]] = np.nan
        for name in BID_SUMS:
            self._by_pair[name][links.pair_size == 0] = 0
        for book in self.books:
            book.by_link.carry(old)
            seats = book.seats
            grew = links.blocks_needed[seats] > self.links.blocks_needed[old[seats]]
            book.by_link.wipe(seats[grew])
            book.by_station["shared"][links.pair_station[retold]] = -1
        self.links = links

    @property
    def memories(self) -> list[Memory]:
        """All that changes from round to round, besides `links`."""
        books = [memory for book in self.books for memory in (book.by_link, book.by_station)]
        return [self._by_station, self._by_pair, self._by_link, *books]

    def link_state(self) -> list[Any]:
        """For a checkpoint; `StationLinks(*state)` reverses it."""
        return [getattr(self.links, field.name) for field in fields(self.links)]
