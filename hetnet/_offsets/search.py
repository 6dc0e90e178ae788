"""Finds an offset for each cell, by changing one at a time: simulated annealing, then descent.

It scores a model of `a3`: each user asks its strongest usable station after the offsets, and a
station admits the lightest first and shares any spare blocks evenly.
"""

from collections.abc import Sequence

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints, segment_of, segments_of_equal, spans, starts_of
from hetnet._common.demand.fair import FairDemand
from hetnet._common.network import Network
from hetnet._common.population import Links
from hetnet._offsets.table import STEPS_DB

# Levels are blurred, so that no offset is fitted to a few users.
_BLUR_DB = 0.2
_COST_PER_DB, _HOTTEST = 0.005, 0.3  # in a typical user's value, for each crowd
# Cells around one hot spot gain only by moving together, which descent alone does not find.
_MOST_HOT_PASSES, _HOT_VISITS = 40, 4000
_PASSES, _NEARBY_STEPS = 8, 3


class Search:
    """`bonus` is what serving a user adds to its value, in a typical user's."""

    def __init__(
        self, network: Network, crowds: Sequence[Links], spare: bool, bonus: float, seed: int
    ) -> None:
        self._demand, self._budget, self._spare = network.demand, network.stations.budget, spare
        sizes = np.concatenate([np.diff(crowd.start) for crowd in crowds])
        crowd = np.repeat(np.arange(len(crowds)), [len(it.station) for it in crowds])
        columns = zip(*(list(vars(crowd).values())[1:] for crowd in crowds), strict=True)
        links = self._links = Links(starts_of(sizes[sizes > 0]), *map(np.concatenate, columns))
        self._owner, self._cell = segment_of(links.start), crowd * len(self._budget) + links.station
        blur_db = _BLUR_DB * keyed.normal(seed, "blur", np.arange(len(crowd)))
        self._level_db = 10 * np.log10(links.rx_mw) + blur_db
        typical = max(float(self._demand.value_ranges(links).mean()), 1e-9) if len(crowd) else 0
        self._bonus, self._unit, self._seed = bonus * typical, typical * len(crowds), seed
        self._by_station = np.argsort(links.station, kind="stable")
        self._station_start = starts_of(np.bincount(links.station, minlength=len(self._budget)))
        self._offset_db = np.zeros(len(self._budget))
        self._chosen = self._strongest(np.arange(len(links.start) - 1), -1)  # by user: its link

    def offsets(self) -> Floats:
        """By station."""
        stations, steps = range(len(self._budget)), np.arange(len(STEPS_DB))
        for station in stations:
            self._improve(station, 0 * STEPS_DB, len(STEPS_DB))
        hot_passes = min(_HOT_VISITS // len(stations), _MOST_HOT_PASSES)
        for done, heat in enumerate(_HOTTEST * np.geomspace(1, 0.05, hot_passes)):
            for station in stations:
                draws = keyed.uniform(self._seed, "annealing", done, station, steps)
                self._improve(station, -heat * self._unit * np.log(-np.log(draws)))
        for _ in range(_PASSES):
            if not sum(self._improve(station, 0 * STEPS_DB) for station in stations):
                break
        return self._offset_db

    def _improve(self, station: int, luck: Floats, reach: int = _NEARBY_STEPS) -> bool:
        """Give a station the best offset within so many steps. Returns whether that is another.

        `luck` is added to each step's score.
        """
        here = self._by_station[self._station_start[station] : self._station_start[station + 1]]
        user, now = self._owner[here], STEPS_DB.searchsorted(self._offset_db[station])
        steps_db = STEPS_DB[max(now - reach, 0) : now + reach + 1]
        other = self._strongest(user, station)
        comes_at_db = self._biased_db(other) - self._level_db[here]
        comes_at_db[other == here] = -np.inf
        free = (steps_db[0] <= comes_at_db) & (comes_at_db < steps_db[-1])
        here, other, user, comes_at_db = here[free], other[free], user[free], comes_at_db[free]
        affected = np.isin(self._cell[self._chosen], self._cell[np.append(here, other)])
        affected[user] = False
        fixed, values = self._chosen[affected], dict[int, float]()

        def score(offset_db: float) -> float:
            comes = offset_db > comes_at_db
            if (count := int(comes.sum())) not in values:
                values[count] = self._value(np.append(fixed, np.where(comes, here, other)))
            cost = _COST_PER_DB * self._unit * abs(offset_db)
            return values[count] - cost + float(luck[STEPS_DB.searchsorted(offset_db)])

        best_db = max(steps_db.tolist(), key=score)
        if not score(best_db) > score(STEPS_DB[now]) + 1e-9:
            return False
        self._offset_db[station] = best_db
        self._chosen[user] = np.where(best_db > comes_at_db, here, other)
        return True

    def _biased_db(self, link: Ints) -> Floats:
        biased_db: Floats = self._level_db[link] + self._offset_db[self._links.station[link]]
        return biased_db

    def _strongest(self, user: Ints, but: int) -> Ints:
        """Each one's link. That to the station `but` counts only if there is no other."""
        count = np.diff(self._links.start)[user]
        link = spans(self._links.start[user], count)
        level_db = np.where(self._links.station[link] == but, -np.inf, self._biased_db(link))
        return link[np.lexsort((-level_db, self._owner[link]))][starts_of(count)[:-1]]

    def _value(self, link: Ints) -> float:
        """If users ask on these links."""
        links, demand = self._links, self._demand
        needed = links.blocks_needed[link]
        link = link[np.lexsort((needed, needed == 0, self._cell[link]))]
        start, needed = segments_of_equal(self._cell[link]), links.blocks_needed[link]
        cell, budget = segment_of(start), self._budget[links.station[link[start[:-1]]]]
        total = needed.cumsum()
        fits = total - np.append(0, total)[start[:-1]][cell] + (needed == 0) <= budget[cell]
        link, cell, needed = link[fits], cell[fits], needed[fits]
        if isinstance(demand, FairDemand):
            value = demand.value(
                links.curve[link], demand.shares(cell, links.curve[link], needed, budget)
            )
        elif self._spare:
            users, load = (np.bincount(cell, it, len(budget))[cell] for it in (None, needed))
            value = demand.value(links.curve[link], needed + (budget[cell] - load) / users)
        else:
            value = links.value[link]
        return float(value.sum()) + self._bonus * len(link)
