"""A book of seats: whom an actor's stations keep blocks for, and how many.

A grant is only an offer. It becomes a seat when the round closes, if there is room beside the
users who have not let go of theirs. So no lost message can take a station over its budget, or a
seat from a user who is still waiting for an answer.
"""

import numpy as np

from hetnet._agents.numerics.segments import fit
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.rules import LEASE_ROUNDS
from hetnet._agents.protocol.station_links import StationLinks
from hetnet._common.arrays import Bools, Ints

# Who gives way when blocks run short, from first to last.
FREE, OFFERED, LAPSED, CLAIMED, HELD = range(5)


class Book:
    """A standing for each link. Between rounds it is FREE, OFFERED (unconfirmed) or HELD."""

    def __init__(self, stations: int, links: int) -> None:
        self.by_link = Memory(links, standing=np.int8(FREE), since=np.int32(0), blocks=np.int32(0))
        # `shared` is the budget that the spare blocks were last shared out of.
        self.by_station = Memory(stations, shared=-1, value=0.0)

    @property
    def seated(self) -> Bools:
        """Which links have blocks set aside."""
        return self.by_link["standing"] > FREE

    @property
    def seats(self) -> Ints:
        """The links with blocks set aside."""
        return np.flatnonzero(self.seated)

    def copy_from(self, other: "Book", round: int) -> None:
        """Take over another book's seats."""
        self.by_link.restore(other.by_link.state())
        self.by_station.restore(other.by_station.state())
        self.by_link["since"][:] = round

    def close(
        self,
        round: int,
        links: StationLinks,
        budget: Ints,
        offers: Ints,
        claims: Ints,
        confirmed_in: Ints,
        lapsed: Bools,
    ) -> None:
        """Settle the seats.

        `claims` are the links that users say they hold. By pair, `confirmed_in` is the round of
        the confirmation that has just come, or -1, and `lapsed` marks those silent for too long.
        """
        standing, since = self.by_link["standing"], self.by_link["since"]
        untouched = not len(offers) and (confirmed_in < 0).all() and not (standing == OFFERED).any()
        if untouched and (self.by_station["shared"] == budget).all():
            return
        before = standing.copy()
        offered = offers[before[offers] != HELD]
        standing[offered], since[offered] = OFFERED, round
        seats = self.seats
        released = since[seats] <= confirmed_in[links.pair[seats]]
        expired = (standing[seats] == OFFERED) & (round - since[seats] >= LEASE_ROUNDS)
        standing[seats[released | expired]] = FREE
        earlier = before[claims]
        standing[claims] = np.where(earlier == HELD, np.int8(HELD), np.int8(CLAIMED))
        since[claims[earlier == FREE]] = round

        seats = self.seats
        needed, rank = links.blocks_needed[seats], standing[seats]
        if lapsed.any():
            rank[(rank == HELD) & lapsed[links.pair[seats]]] = LAPSED
        fits = fit(links.station[seats], needed, rank - needed / 2.0**32, budget)
        standing[standing == CLAIMED] = HELD
        standing[seats[~fits]] = FREE
        self.by_station["shared"][links.station[standing != before]] = -1
