"""Stations, users and the links between them.

Stations are numbered in input order. Users are numbered group by group, and neighbouring groups
lie near each other. Neither numbering depends on how many actors there are.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints, segment_of, starts_of
from hetnet._common.energy import Consumption


@dataclass(frozen=True)
class Stations:
    """The fixed facts of all stations. Positions are NaN where the input has none."""

    names: list[str]
    tier_names: list[str]
    tier: Ints
    budget: Ints
    power_dbm: Floats
    x_m: Floats
    y_m: Floats
    consumption: Consumption | None = None  # None for an assignment benchmark

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Users:
    """The users of some groups, in the order of their numbers."""

    number: Ints
    row: Ints  # place in the input, which is also the place in the results
    names: list[str]
    x_m: Floats
    y_m: Floats
    gamma: Floats
    outage_target: Floats  # 0 in the rate problem, and `qos.FAIR` in the fair one
    qos_class: Ints | None = None  # see radio.classes; None for an assignment benchmark
    travelled_m: Floats | None = None  # along each one's way so far; None in a snapshot
    indoor: Bools | None = None  # None if nobody is
    own_key: Ints | None = None  # of a listed user, whose row may change; see radio.identity

    @property
    def key(self) -> Ints:
        """What each one's random draws depend on."""
        return self.row if self.own_key is None else self.own_key

    def take(self, place: Ints) -> "Users":
        """The users at these places."""
        arrays = {key: it[place] for key, it in vars(self).items() if isinstance(it, np.ndarray)}
        names = [self.names[at] for at in place.tolist()] if self.names else []
        return replace(self, names=names, **arrays)


@dataclass(frozen=True)
class Links:
    """The links of some users. User k's are `start[k]:start[k + 1]`, by rising station number."""

    start: Ints
    station: Ints
    blocks_needed: Ints
    value: Floats  # at `blocks_needed`; for a fair user, at the station's whole budget
    curve: Floats  # what the network's `Demand` needs to know of it; see common.qos
    rx_mw: Floats  # the mean power on a block; NaN for an assignment benchmark

    @classmethod
    def none(cls, users: int) -> "Links":
        """For users who have none, or have not measured yet."""
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return cls(np.zeros(users + 1, np.int64), whole, whole, real, np.zeros((0, 0)), real)

    def only(self, kept: Bools, users: Bools | slice = slice(None)) -> "Links":
        """These links, which are all of these users."""
        counts = np.bincount(segment_of(self.start)[kept], minlength=len(self.start) - 1)[users]
        columns = {name: column[kept] for name, column in vars(self).items() if name != "start"}
        return Links(start=starts_of(counts), **columns)


class BestLinks(NamedTuple):
    """Each user's station with the highest SINR, usable or not: -1 and NaN if it hears none."""

    station: Ints
    sinr_db: Floats
    coupling_gain_db: Floats  # received over sent power; NaN if the latter is not known
    covered: Bools  # whether any of its links is usable

    @classmethod
    def unknown(cls, covered: Bools) -> "BestLinks":
        """For users who hear nothing, or have not listened yet."""
        sinr_db, gain_db = np.full((2, len(covered)), np.nan)
        return cls(np.full(len(covered), -1), sinr_db, gain_db, covered)


@dataclass(frozen=True)
class Radios:
    """The stations whose radios are not as the scenario has them, by rising number."""

    silent: tuple[int, ...] = ()  # they neither serve nor interfere
    # Nor do these, but users measure their discovery signals, and so the links they would have.
    dormant: tuple[int, ...] = ()
    gain_db: tuple[tuple[int, float], ...] = ()  # a station, and the change in its power

    @classmethod
    def of(cls, silent: Bools, dormant: Bools, gain_db: Floats) -> "Radios":
        """From arrays by station."""
        off, listening, retuned = (it.nonzero()[0].tolist() for it in (silent, dormant, gain_db))
        gains = zip(retuned, gain_db[retuned].tolist(), strict=True)
        return cls(tuple(off), tuple(listening), tuple(gains))

    def on_air(self) -> "Radios":
        """Without the links that stations would only have if they woke."""
        return Radios(tuple(sorted(self.silent + self.dormant)), (), self.gain_db)


AS_PLANNED = Radios()


class Population(ABC):
    """Some user groups and the means to measure their links. Small enough to send to an actor."""

    @abstractmethod
    def users(self) -> Users:
        """Generate or unpack the users."""

    @abstractmethod
    def measure(self, radios: Radios = AS_PLANNED, strongest: int = 0) -> Links:
        """Every usable link: one whose blocks needed are within the station's budget.

        Each user's `strongest` best stations by SINR are included, usable or not. A user's links
        are the same, to the last bit, whichever other groups are in the population.
        """

    def best_links(self, users: Users, links: Links, radios: Radios) -> BestLinks:
        """Given what `users` and `measure` returned. Without a radio there are none."""
        return BestLinks.unknown(np.diff(links.start) > 0)
