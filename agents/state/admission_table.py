"""An admission table: whom an actor's stations keep blocks for, and how many.

A grant is at first only an offer. It is held once the round closes, if there is room beside the
users who have not let go of theirs. So no lost message can take a station over its budget, or a
grant from a user who is still waiting for an answer.
"""

import numpy as np

from hetnet._agents.numerics.segments import fit, fit_with_shares
from hetnet._agents.state.memory import Column, Memory
from hetnet._agents.state.rules import LEASE_ROUNDS, Rules
from hetnet._agents.state.station_links import StationLinks
from hetnet._common.arrays import Bools, Ints

# Who gives way when blocks run short, from first to last.
FREE, OFFERED, LAPSED, CLAIMED, HELD = range(5)
_LATE_LEASES = 2


class _ByLink(Memory):
    standing = Column(np.int8(FREE))
    since = Column(np.int32(0))
    blocks = Column(np.int32(0))


class _ByStation(Memory):
    shared = Column(np.int64(-1))  # the budget that the spare blocks were last shared out of
    value = Column(np.float64(0))


class AdmissionTable:
    """A standing for each link. Between rounds it is FREE, OFFERED (unconfirmed) or HELD."""

    def __init__(self, rules: Rules, stations: int, links: int) -> None:
        self.by_link, self.by_station = _ByLink(links, blocks=rules.no_blocks), _ByStation(stations)
        self.fit = fit_with_shares if rules.demand.has_fair_users else fit

    @property
    def granted(self) -> Bools:
        """Which links have blocks set aside."""
        return self.by_link.standing > FREE

    @property
    def grants(self) -> Ints:
        """The links with blocks set aside."""
        return np.flatnonzero(self.granted)

    def copy_from(self, other: "AdmissionTable", round: int) -> None:
        """Take over another table's grants."""
        self.by_link.restore(other.by_link.state())
        self.by_station.restore(other.by_station.state())
        self.by_link.since[:] = round

    def close(
        self,
        round: int,
        links: StationLinks,
        budget: Ints,
        offers: Ints,
        claims: Ints,
        confirmed_in: Ints,
        lapsed: Bools,
        delayed: bool,
    ) -> None:
        """Settle the grants.

        `claims` are the links that users say they hold. By pair, `confirmed_in` is the round of
        the confirmation that has just come, or -1, and `lapsed` marks those silent for too long.
        If mail is `delayed`, a confirmation may have crossed an offer, which then only expires.
        """
        standing, since = self.by_link.standing, self.by_link.since
        untouched = not len(offers) and (confirmed_in < 0).all() and not (standing == OFFERED).any()
        if untouched and (self.by_station.shared == budget).all():
            return
        before = standing.copy()
        new = offers[before[offers] != HELD]
        standing[new], since[new] = OFFERED, round
        grants = self.grants
        released = since[grants] <= confirmed_in[links.pair[grants]]
        offered, lease = standing[grants] == OFFERED, LEASE_ROUNDS * (1 + _LATE_LEASES * delayed)
        expired = offered & (round - since[grants] >= lease)
        standing[grants[released & ~(offered & delayed) | expired]] = FREE
        earlier = before[claims]
        standing[claims] = np.where(earlier == HELD, np.int8(HELD), np.int8(CLAIMED))
        since[claims[earlier == FREE]] = round

        grants = self.grants
        needed, rank = links.blocks_needed[grants], standing[grants]
        if lapsed.any():
            rank[(rank == HELD) & lapsed[links.pair[grants]]] = LAPSED
        fits = self.fit(links.station[grants], needed, rank - needed / 2.0**32, budget)
        standing[standing == CLAIMED] = HELD
        standing[grants[~fits]] = FREE
        self.by_station.shared[links.station[standing != before]] = -1
