"""Where interference follows the load: the activities that an association leads to.

A station's scheduler follows its users' channels far faster than any protocol, so this is the
world's doing, and no fault on messages touches it. Each served user gets the blocks that it needs
at the least fixed point of the activities (Siomina and Yuan, 2012). A station that cannot carry all
its users there sheds the heaviest. Hosts pool whole numbers, so any deployment gives the same.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._common import qos
from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of, segments_of_equal
from hetnet._common.energy import activity_of
from hetnet._common.radio.coupling import Coupling

# Gives each column of all hosts, joined, once every host has called it.
Pool = Callable[[list[Array]], Generator[Any, Any, list[Array]]]

_DAMPING = 0.5  # the weight of the latest activities in what users measure
_AS_GOOD_AS_EQUAL = 2e-3
_SHARE_UNITS = 2**30  # to a block, in which real-valued shares add up exactly in any order


class Carried(NamedTuple):
    """The first two are by link that was to be served, and the others by station."""

    kept: Bools
    blocks: Array
    in_use: Array
    before_shedding: Array  # the same, while every user was still being served


def alone(columns: list[Array]) -> Generator[Any, Any, list[Array]]:
    """The `Pool` of a host that has the whole network."""
    yield from ()
    return columns


def as_needed(
    served: Coupling, user: Ints, budget: Ints, pool: Pool, fills: Bools | None = None
) -> Generator[Any, Any, Carried]:
    """`user` is each link's. One that `fills` its station has it transmit on all its blocks."""
    station, kept, needs = served.station, np.ones(len(user), bool), _Needs(served)
    first = None
    while True:
        in_use, before = np.zeros(len(budget), np.int64), None
        full = (
            0 if fills is None else (yield from _totals(station, fills & kept, len(budget), pool))
        )
        while before is None or (in_use != before).any():
            needed = needs.at(activity_of(in_use, served.budget))
            load = yield from _totals(station, needed * kept, len(budget), pool)
            before, in_use = in_use, np.where(full, budget, np.minimum(load, budget))
        over = load > budget
        if first is None:
            # The worse half sheds first, which may be relief enough for the others.
            first, ranked = in_use, np.argsort(-load / np.maximum(budget, 1), kind="stable")
            over[ranked[over[ranked]][(over.sum() + 1) // 2 :]] = False
        if not over.any():
            return Carried(kept, needed, in_use, first)
        there = np.flatnonzero(over[station] & kept)
        at, weight, who = yield from pool([station[there], needed[there], user[there]])
        kept[there] = ~np.isin(user[there], _heaviest(at, weight, who, budget))


def as_scheduled(
    served: Coupling, blocks: Array, budget: Ints, pool: Pool
) -> Generator[Any, Any, Carried]:
    """With spare blocks, all are handed out already. A user whose own are too few is shed."""
    demand, kept, before = served.demand, np.ones(len(blocks), bool), None
    first = None
    while True:
        units = np.ceil(blocks * kept * float(_SHARE_UNITS))
        total = yield from _totals(served.station, units, len(budget), pool)
        in_use = np.minimum(total / _SHARE_UNITS, budget)
        first = in_use if first is None else first
        if before is not None and np.array_equal(in_use, before):
            return Carried(kept, blocks, in_use, first)
        before, needed = (
            in_use,
            demand.blocks_needed(served.curves(activity_of(in_use, served.budget))),
        )
        kept &= blocks >= needed
        blocks = demand.taken(blocks, needed)


def sensed(before: Floats, activity: Floats, measurements: int, spare: bool) -> Floats:
    """The activities as users measure them: averaged, or they would all chase each other.

    With spare blocks a station is silent or in full, and users take a rise at its word.
    """
    mean = before + max(_DAMPING, 1 / measurements) * (activity - before)
    at_once = (abs(mean - activity) < _AS_GOOD_AS_EQUAL) | (spare & (activity > mean))
    return np.where(at_once, activity, mean)


class _Needs:
    """The blocks that links need, pass after pass. In late passes few of them hear a change."""

    def __init__(self, links: Coupling) -> None:
        self._links, self._needed = links, np.zeros(len(links.station), np.int64)
        self._heard_mw = np.full(len(links.station), np.nan)
        # A row for each link, without its own station. Stations run along the first axis, so
        # that each sum is taken in a fixed order and yet many links at a time.
        self._parts = []
        for heard, row, column, link in links.parts:
            power_mw = heard.power_mw[row].T.copy()
            power_mw[column, np.arange(len(row))] = 0
            station = np.ascontiguousarray(heard.station[row].T, np.uint32)
            self._parts.append((link, station, power_mw, heard.background_mw[row]))

    def at(self, activity: Floats) -> Ints:
        links, heard_mw = self._links, np.empty(len(self._needed))
        for link, station, power_mw, background_mw in self._parts:
            heard_mw[link] = _heard_mw(activity, station, power_mw, background_mw)
        stale, self._heard_mw = np.flatnonzero(heard_mw != self._heard_mw), heard_mw
        if links.curve.shape[1] == qos.RATE_WIDTH:
            curve = links.curve.take(stale, axis=0)
            curve[:, qos.SINR] = links.rx_mw[stale] / heard_mw[stale]
        else:  # outage depends on each interferer
            curve = links.only(stale).curves(activity)
        self._needed[stale] = links.demand.blocks_needed(curve)
        return self._needed


@kernel
def _heard_mw(activity: Floats, station: Array, power_mw: Floats, noise_mw: Floats) -> Floats:
    total_mw = np.zeros(len(noise_mw))
    for other in range(len(station)):
        for link in range(len(noise_mw)):
            total_mw[link] += activity[station[other, link]] * power_mw[other, link]
    return total_mw + noise_mw


@_heard_mw.uncompiled
def _(activity: Floats, station: Array, power_mw: Floats, noise_mw: Floats) -> Floats:
    total_mw: Floats = (activity[station] * power_mw).cumsum(axis=0)[-1]
    return total_mw + noise_mw


def _totals(station: Ints, amount: Array, stations: int, pool: Pool) -> Generator[Any, Any, Ints]:
    own = np.bincount(station, amount, stations)
    there, parts = yield from pool([(there := own.nonzero()[0]), own[there]])
    return np.bincount(there, parts, stations).astype(np.int64)


def _heaviest(station: Ints, needed: Ints, user: Ints, budget: Ints) -> Ints:
    """The users whom their stations cannot carry beside all lighter ones."""
    order = np.lexsort((user, needed, station))
    total, start = needed[order].cumsum(), segments_of_equal(station[order])
    total -= np.append(0, total)[start[:-1]][segment_of(start)]
    shed: Ints = user[order][total > budget[station[order]]]
    return shed
