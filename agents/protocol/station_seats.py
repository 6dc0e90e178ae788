"""Keeps the stations' books: the room for new requests, offers, claims and spare blocks."""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.request_views import SeatView
from hetnet._agents.protocol.rules import KEPT, TRIAL
from hetnet._agents.protocol.seat_book import FREE, HELD
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.value_mail import Outbox
from hetnet._common.arrays import Array, Ints
from hetnet._common.errors import RunError
from hetnet._common.messages import Batch

_NONE = np.zeros(0, np.int64)


class StationSeats:
    """Offers last from a round's grant to its close."""

    def __init__(self, records: StationRecords) -> None:
        self._records = records
        self._offers: Ints = _NONE

    def room(self, now: StationSituation, asking: Ints) -> Ints:
        """Blocks stay taken where no word has come that their holders are asking again."""
        links, trial = self._records.links, self._records.books[TRIAL]
        unheard = ~self._records.lapsed(now.round)
        unheard[asking] = False
        seats = trial.seats
        seats = seats[unheard[links.pair[seats]] & (trial.by_link["standing"][seats] == HELD)]
        taken = links.by_station(seats, links.blocks_needed[seats]).astype(np.int64)
        room: Ints = np.maximum(now.budget - taken, 0)
        return room

    def offer(self, links: Ints) -> None:
        """These links have been granted."""
        self._offers = links

    def settle(self, now: StationSituation, confirms: Batch | None, pair: Ints) -> None:
        """Close each book on what users have confirmed."""
        records = self._records
        confirmed_in = np.full(len(records.links.pair_key), -1)
        claimed, in_books = _NONE, np.zeros(0, np.uint8)
        if confirms is not None:
            confirmed_in[pair] = confirms.head["round"]
            claimed, in_books = self._claims(confirms, pair)
        lapsed = records.lapsed(now.round)
        for number, book in enumerate(records.books):
            offers = self._offers if number == TRIAL else _NONE
            claims = claimed[(in_books & (1 << number)) > 0]
            book.close(now.round, records.links, now.budget, offers, claims, confirmed_in, lapsed)
        self._offers = _NONE

    def share_blocks(self, now: StationSituation) -> None:
        """Give each seat its blocks. The default split changes only with the seats or budget."""
        rules, links = self._records.rules, self._records.links
        own_split = rules.spare and type(rules.policy).share_blocks is not Policy.share_blocks
        for book in self._records.books:
            changed = (book.by_station["shared"] != now.budget) | own_split
            if not changed.any():
                continue
            seats = book.seats
            seats = seats[changed[links.station[seats]]]
            blocks, value = links.blocks_needed[seats], links.value[seats]
            if rules.spare and len(seats):
                blocks = self._split(now, seats)
                value = rules.utility.value(links.curve[seats], blocks)
            book.by_link["blocks"][seats] = blocks
            total = links.by_station(seats, value * (book.by_link["standing"][seats] == HELD))
            book.by_station["value"][changed] = total[changed]
            book.by_station["shared"][:] = now.budget

    def keep_trial(self, round: int) -> None:
        """Copy the trial seats to the book that serves."""
        self._records.books[KEPT].copy_from(self._records.books[TRIAL], round)

    def _claims(self, confirms: Batch, pair: Ints) -> tuple[Ints, Array]:
        """The links that users say they hold, and a bit for each book in which they do."""
        links = self._records.links
        claimed = links.find(confirms.on_rows(confirms.head["receiver"]), confirms.rows["user"])
        known = claimed >= 0
        current = confirms.on_rows(confirms.head["epoch"] == links.pair_epoch[pair])[known]
        claimed, in_books = claimed[known], confirms.rows["books"][known]
        if self._records.rules.clock:  # users then see for themselves that a seat is large enough
            return claimed, in_books
        for number, book in enumerate(self._records.books):
            # Under other measurements a claim can keep a seat, but not get one.
            invalid = ~current & (book.by_link["standing"][claimed] == FREE)
            in_books[invalid] &= np.uint8(~(1 << number) & 0xFF)
        return claimed, in_books

    def _split(self, now: StationSituation, seats: Ints) -> Ints:
        records, links = self._records, self._records.links
        method = records.rules.policy.share_blocks
        blocks = np.floor(consult(method, SeatView(records.view(now, Outbox()).links, seats)))
        too_few = (blocks < links.blocks_needed[seats]).any()
        if too_few or (links.by_station(seats, blocks) > now.budget).any():
            fault = "a user fewer blocks than it needs" if too_few else "more than a budget"
            raise RunError(
                f"The policy's {method.__qualname__}() gave {fault} in round {now.round}."
            )
        return blocks.astype(np.int64)
