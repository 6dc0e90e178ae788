"""Links under interference that follows the load.

Who hears whom at what power is measured once and kept, so a link's SINR at any activities costs
only products. The links are a fixed list of candidates, of which some may be unusable at the time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Array, Floats, Ints, segment_of, starts_of
from hetnet._common.demand.rate import RadioDemand
from hetnet._common.population import Links
from hetnet._common.radio.curves import curves_of, wanted
from hetnet._common.radio.hearing import Heard, Listeners, batches

# Up to so many pairs of user and station, every link that could ever be usable is a candidate.
_FEW_PAIRS = 250_000
# Up to so many, every power is kept. Beyond, each user keeps its strongest few.
_PAIRS_KEPT, _STRONGEST_KEPT = 4_000_000, 32


class Reach(NamedTuple):
    """How much of a coupled network each user keeps track of."""

    least_activity: float  # a candidate is usable if all stations are this active
    width: int | None  # the powers that are kept apart

    @classmethod
    def of(cls, users: int, budget: Ints, exact: bool) -> "Reach":
        """The fewer users there are to a block, the quieter the network, and the further it is."""
        pairs, crowding = users * len(budget), users / max(float(budget.sum()), 1)
        least_activity = 0.0 if pairs <= _FEW_PAIRS else min(3 * crowding, 0.5)
        return cls(least_activity, None if exact or pairs <= _PAIRS_KEPT else _STRONGEST_KEPT)


class _Part(NamedTuple):
    """Some rows at full activity, and the links in them."""

    heard: Heard
    row: Ints
    column: Ints
    link: Ints


@dataclass(frozen=True)
class Coupling:
    """The first three are as in `Links`."""

    start: Ints
    station: Ints
    rx_mw: Floats
    curve: Floats  # but for what depends on the interference
    parts: list[_Part]
    demand: RadioDemand
    budget: Ints
    carrier: Ints

    @classmethod
    def of(
        cls,
        heard: Iterable[Heard],
        listeners: Listeners,
        reach: Reach,
        curve_width: int,
        demand: RadioDemand,
        budget: Ints,
        carrier: Ints,
    ) -> "Coupling":
        """From all that the listeners hear."""
        noise_mw, none = listeners.noise_mw, np.zeros(0, np.int64)
        found: list[tuple[Array, ...]] = [(none, none, np.zeros(0))]
        parts, count = [], 0
        for rows in _regrouped(_strongest(it, reach.width) for it in heard):
            total_mw = rows.background_mw - noise_mw + rows.power_mw.sum(axis=1)
            row, column, rx_mw = wanted(rows, listeners, noise_mw + reach.least_activity * total_mw)
            found.append((rows.user[row], rows.station[row, column], rx_mw))
            parts.append(
                _Part(_with_the_rest(rows, noise_mw), row, column, count + np.arange(len(row)))
            )
            count += len(row)
        user, station, rx_mw = map(np.concatenate, zip(*found, strict=True))
        order, place = np.argsort(user * len(budget) + station), np.empty(count, np.int64)
        place[order], users = np.arange(count), listeners.users
        curve = np.zeros((count, curve_width))
        curve[:, qos.GAMMA], curve[:, qos.TARGET] = (
            users.gamma[user[order]],
            users.outage_target[user[order]],
        )
        start = starts_of(np.bincount(user, minlength=len(users.number)))
        parts = [part._replace(link=place[part.link]) for part in parts]
        return cls(start, station[order], rx_mw[order], curve, parts, demand, budget, carrier)

    @cached_property
    def owner(self) -> Ints:
        """Each link's user."""
        return segment_of(self.start)

    def only(self, link: Ints) -> "Coupling":
        """These rising links."""
        place, parts = np.full(len(self.station), -1), []
        place[link] = np.arange(len(link))
        for part in self.parts:
            kept = np.flatnonzero(place[part.link] >= 0)
            parts.append(
                _Part(part.heard, part.row[kept], part.column[kept], place[part.link[kept]])
            )
        start = np.searchsorted(link, self.start)
        columns = self.station[link], self.rx_mw[link], self.curve[link]
        return Coupling(start, *columns, parts, self.demand, self.budget, self.carrier)

    def curves(self, activity: Floats) -> Floats:
        """With each station using this share of its blocks."""
        curve = self.curve.copy()
        for full, row, column, link in self.parts:
            if 2 * len(row) < len(full.user):
                used = np.bincount(row, minlength=len(full.user)) > 0
                full, row = full.only(used), (used.cumsum() - 1)[row]
            heard = replace(full, power_mw=activity.take(full.station) * full.power_mw)
            chosen = row, column, self.rx_mw[link]
            found = curves_of(heard, lambda _, chosen=chosen: chosen, curve.shape[1])[-1]  # type: ignore[misc]
            curve[link, qos.SINR] = found[:, qos.SINR]
            if curve.shape[1] > qos.RATE_WIDTH:
                curve[link, qos.RATE_WIDTH :] = found[:, qos.RATE_WIDTH :]
        return curve

    def links(self, activity: Floats) -> Links:
        """The same, with what each then needs and is worth."""
        curve = self.curves(activity)
        needed = self.demand.blocks_needed(curve)
        value = self.demand.link_value(curve, needed, self.budget[self.station])
        return Links(self.start, self.station, needed, value, curve, self.rx_mw)


def _strongest(heard: Heard, width: int | None) -> Heard:
    """So many of each row's powers. The others join the background."""
    if width is None or heard.power_mw.shape[1] <= width:
        return heard
    order = np.argpartition(heard.power_mw, -width, axis=1)
    station = np.take_along_axis(heard.station, order[:, -width:], 1)
    power_mw = np.take_along_axis(heard.power_mw, order[:, -width:], 1)
    rest_mw = np.take_along_axis(heard.power_mw, order[:, :-width], 1).sum(axis=1)
    return Heard(heard.user, station.astype(np.int32), power_mw, heard.background_mw + rest_mw)


def _regrouped(heard: Iterable[Heard]) -> Iterator[Heard]:
    """In few batches, since every pass over them costs some calls for each."""
    by_width: dict[int, list[Heard]] = defaultdict(list)
    for rows in heard:
        by_width[rows.power_mw.shape[1]].append(rows)
    while by_width:
        width, alike = by_width.popitem()
        columns = [
            np.concatenate([getattr(rows, it.name) for rows in alike]) for it in fields(Heard)
        ]
        for batch in batches(len(columns[0]), width):
            yield Heard(*(column[batch] for column in columns))


def _with_the_rest(heard: Heard, noise_mw: float) -> Heard:
    """The stations in the background are taken to be as active as the weaker half of the row."""
    rest_mw = heard.background_mw - noise_mw
    if not rest_mw.any():
        return heard
    weak_mw = heard.power_mw * (heard.power_mw <= np.median(heard.power_mw, axis=1)[:, None])
    total_mw = weak_mw.sum(axis=1)
    scale = np.divide(rest_mw, total_mw, out=np.zeros(len(rest_mw)), where=total_mw > 0)
    background_mw = np.where(total_mw > 0, noise_mw, heard.background_mw)
    return replace(
        heard, power_mw=heard.power_mw + scale[:, None] * weak_mw, background_mw=background_mw
    )
