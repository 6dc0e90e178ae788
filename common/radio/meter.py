"""From users to their links: what they hear, and the blocks that they would need."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    place_in_segment,
    segment_of,
    segments_of_equal,
    spans,
    starts_of,
)
from hetnet._common.demand.rate import RadioDemand
from hetnet._common.population import AS_PLANNED, BestLinks, Links, Population, Radios, Users
from hetnet._common.radio.coupling import Coupling, Reach
from hetnet._common.radio.curves import candidate_curves, discovered, least_share
from hetnet._common.radio.hearing import Heard, Hearing, Listeners

_LINKS_PER_BATCH = 2**14


@dataclass(frozen=True)
class Meter:
    """Arrays are by station.

    Interferers at a share of their power leave the same SINR as full ones do, if the noise and the
    signal are both that much stronger. So hearing need not know of the load.
    """

    hearing: Hearing
    budget: Ints
    carrier: Ints
    sent_dbm: Floats  # on a block, before the antenna; NaN if not known
    noise_mw: float
    load: float
    curve_width: int
    demand: RadioDemand
    reach: Reach | None = None  # if interference follows the load
    faintest_sinr: float = math.inf  # a link that is no weaker is measured, usable or not

    def part(self, number: Ints) -> Self:
        """For the users with these numbers, in this order."""
        hearing = self.hearing.part(number)
        return self if hearing is self.hearing else replace(self, hearing=hearing)

    def listen(self, listeners: Listeners, radios: Radios = AS_PLANNED) -> Iterator[Heard]:
        """What the users hear, one carrier after another."""
        hearing, carrier, dormant = self.hearing, self.carrier, np.zeros(len(self.carrier), bool)
        if radios != AS_PLANNED:
            carrier = carrier.copy()
            carrier[list(radios.silent)], dormant[list(radios.dormant)] = -1, True
        if radios.gain_db:
            gain, (station, gain_db) = np.ones(len(carrier)), zip(*radios.gain_db, strict=True)
            gain[list(station)] = 10 ** (np.array(gain_db) / 10)
            hearing = hearing.amplified(gain)
        for number in np.flatnonzero(np.bincount(carrier[carrier >= 0])):
            awake, asleep = (np.flatnonzero((carrier == number) & it) for it in (~dormant, dormant))
            total_mw = np.full(len(listeners.least_share), listeners.noise_mw)
            for heard in hearing.listen(listeners, awake) if len(awake) else ():
                if len(asleep):
                    total_mw[heard.user] = heard.background_mw + heard.power_mw.sum(axis=1)
                yield heard
            for heard in hearing.listen(listeners, asleep) if len(asleep) else ():
                yield discovered(heard, listeners, total_mw)

    def measure(self, users: Users, radios: Radios = AS_PLANNED, strongest: int = 0) -> Links:
        """As `Population.measure`."""
        budget, parts = self.budget, []
        demand = self.demand
        share = self._least_share(users, self.load)
        heard_at_least = max(strongest, demand.has_fair_users)
        listeners = Listeners(users, self.noise_mw / self.load, share, heard_at_least)
        for user, station, curve, rx_mw in self._candidates(listeners, radios):
            if self.load != 1:
                curve = qos.amplified(curve, np.full(len(curve), -10 * np.log10(self.load)))
            needed = demand.blocks_needed(curve)
            kept = self._worth_knowing(curve, needed, station)
            if demand.has_fair_users:  # they are served however faint their best station is
                faint = np.bincount(user, kept)[user] == 0
                kept |= faint & (needed == 0) & (budget[station] > 0)
            if strongest:
                kept |= _rank(user, station, curve) < strongest
            chosen = np.flatnonzero(kept)
            chosen = chosen[_by_station(user[chosen], station[chosen], len(budget))]
            needed, curve = needed[chosen], curve.take(chosen, axis=0)
            value = demand.link_value(curve, needed, budget[station[chosen]])
            parts.append((user[chosen], station[chosen], needed, value, curve, rx_mw[chosen]))
        user, station, needed, value, curve, rx_mw = _joined(parts)
        parts.clear()
        order = _by_user(user)
        if self.carrier.any() or radios.dormant:  # a user has several sorted runs, to be merged
            order = order[np.argsort((user * len(budget) + station)[order], kind="stable")]
        if strongest and self.carrier.any():  # each carrier has offered its own strongest
            kept = (demand.least_room(needed) <= budget[station]) | (
                _rank(user, station, curve) < strongest
            )
            order = order[(kept | (curve[:, qos.SINR] >= self.faintest_sinr))[order]]
        start = starts_of(np.bincount(user[order], minlength=len(users.number)))
        columns: list[Array] = [station, needed, value, curve, rx_mw]
        return Links(start, *(column.take(order, axis=0) for column in columns))

    def couple(self, users: Users, radios: Radios, strongest: int) -> Coupling:
        """As `RadioUsers.couple`. A station that is off is heard too, but never active."""
        assert self.reach
        share = self._least_share(users, 1.0)
        listeners = Listeners(users, self.noise_mw, share, max(strongest, 1))
        hearing = replace(listeners, least_share=share * self.reach.least_activity)
        heard = self.listen(hearing, Radios(gain_db=radios.gain_db))
        whole = self.curve_width, self.demand, self.budget, self.carrier
        coupling = Coupling.of(heard, listeners, self.reach, *whole)
        kept = ~np.isin(coupling.station, radios.silent)
        if self.reach.least_activity:  # hearing knows only of the largest budget
            curve = coupling.curves(np.full(len(self.budget), self.reach.least_activity))
            useful = self._worth_knowing(curve, self.demand.blocks_needed(curve), coupling.station)
            kept &= useful | (_rank(coupling.owner, coupling.station, curve) < listeners.strongest)
        return coupling if kept.all() else coupling.only(np.flatnonzero(kept))

    def best_links(self, users: Users, links: Links, radios: Radios) -> BestLinks:
        """As `Population.best_links`. Only users with a poor best usable link measure again."""
        usable = segment_of(links.start)[self.demand.fits(links, self.budget)]
        best = BestLinks.unknown(np.bincount(usable, minlength=len(users.number)) > 0)
        sent_dbm = self.sent_dbm.copy()
        for station, gain_db in radios.gain_db:
            sent_dbm[station] += gain_db

        def note(user: Ints, found: Links, link: Ints) -> None:
            best.station[user] = station = found.station[link]
            best.sinr_db[user] = qos.sinr_db(found.curve[link])
            best.coupling_gain_db[user] = 10 * np.log10(found.rx_mw[link]) - sent_dbm[station]

        user, link = _highest_sinr(links)
        note(user, links, link)
        if self.reach:  # the strongest are among the candidates
            return best
        # Any link with a higher SINR would then be usable too, and so among those known.
        certain = self.demand.blocks_enough(links.curve[link]) <= self.budget.min()
        unsure = np.setdiff1d(np.arange(len(users.number)), user[certain], assume_unique=True)
        if len(unsure):
            meter = replace(self, hearing=self.hearing.take(unsure))
            found = meter.measure(users.take(unsure), radios, strongest=1)
            user, link = _highest_sinr(found)
            is_new = found.station[link] != best.station[unsure[user]]
            note(unsure[user[is_new]], found, link[is_new])
        return best

    def _least_share(self, users: Users, load: float) -> Floats:
        share = least_share(users, int(self.budget.max()), self.demand, load)
        return np.minimum(share, 1 / (1 + 1 / (self.faintest_sinr * load)))

    def _worth_knowing(self, curve: Floats, needed: Ints, station: Ints) -> Bools:
        usable = self.demand.usable(curve, needed, self.budget[station])
        return usable | (curve[:, qos.SINR] >= self.faintest_sinr)

    def _candidates(self, listeners: Listeners, radios: Radios) -> Iterator[list[Array]]:
        """Users, stations, curves and powers, in at least one batch that is worth a call."""
        width = self.curve_width
        nothing = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, width)), np.zeros(0)
        waiting: list[tuple[Ints, Ints, Floats, Floats]] = [nothing]
        count = 0
        for heard in self.listen(listeners, radios):
            waiting.append(candidate_curves(heard, listeners, width))
            count += len(waiting[-1][0])
            if count >= _LINKS_PER_BATCH:
                yield _joined(waiting)
                waiting, count = [nothing], 0
        yield _joined(waiting)


class RadioUsers(Population):
    """Users whose links a meter measures."""

    @abstractmethod
    def metered(self) -> tuple[Meter, Users]:
        """The meter for these users, and they, perhaps without their names."""

    def measure(self, radios: Radios = AS_PLANNED, strongest: int = 0) -> Links:
        meter, users = self.metered()
        return meter.measure(users, radios, strongest)

    def couple(self, radios: Radios, strongest: int = 0) -> Coupling:
        """In place of `measure`, if interference follows the load."""
        meter, users = self.metered()
        return meter.couple(users, radios, strongest)

    def measure_at(self, activity: Floats, radios: Radios, strongest: int) -> Links:
        """What `measure` would give if interference stayed as it is at these activities."""
        coupling = self.couple(radios, strongest)
        links, demand = coupling.links(activity), coupling.demand
        strong = _rank(coupling.owner, links.station, links.curve) < strongest
        return links.only(strong | demand.fits(links, coupling.budget))


def _joined(parts: Sequence[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _by_station(user: Ints, station: Ints, stations: int) -> Ints:
    """The order that sorts each run of one user's links by station, and leaves it where it is."""
    # Such keys are nearly in order already, which a stable sort is quick to notice.
    return np.argsort(segment_of(segments_of_equal(user)) * stations + station, kind="stable")


def _by_user(user: Ints) -> Ints:
    """An order by user that keeps each run of one user's links whole. Only the runs are sorted."""
    start = segments_of_equal(user)
    run = np.argsort(user[start[:-1]])
    return spans(start[run], np.diff(start)[run])


def _highest_sinr(links: Links) -> tuple[Ints, Ints]:
    """The users who have links, and the best of each. The lower station wins a tie."""
    user, sinr = np.flatnonzero(np.diff(links.start)), links.curve[:, qos.SINR]
    highest = np.maximum.reduceat(sinr, links.start[user])
    tops = np.flatnonzero(sinr == np.repeat(highest, np.diff(links.start)[user]))
    return user, tops[np.searchsorted(tops, links.start[user])]


def _rank(user: Ints, station: Ints, curve: Floats) -> Ints:
    """Each link's place among its user's by SINR, from 0. The lower station wins a tie."""
    order = np.lexsort((station, -curve[:, qos.SINR], user))
    rank = np.empty(len(user), np.int64)
    rank[order] = place_in_segment(segments_of_equal(user[order]))
    return rank
