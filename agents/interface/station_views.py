"""What stations know of themselves, their links and their neighbours, and what they can set."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hetnet._agents.interface.entries import (
    Backing,
    Entries,
    OwnedEntries,
    RadioLinks,
    Tiers,
    named_tiers,
)
from hetnet._agents.numerics import knapsack
from hetnet._agents.numerics.water_filling import share_spare
from hetnet._agents.state.rules import CANDIDATE
from hetnet._agents.state.situation import StationSituation
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._agents.state.values import Value
from hetnet._common import keyed, qos
from hetnet._common.actions import OFFSET_RANGE_DB, POWER_RANGE_DBM, Actions, Setting
from hetnet._common.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    pair_key,
    read_only,
    segment_of,
    segments_of_equal,
    split_key,
)
from hetnet._common.demand.fair import FairDemand
from hetnet._common.energy import Consumption


@dataclass
class StationView(Entries):
    """One entry for each station."""

    round: int
    station: Ints
    budget: Ints  # while it sleeps, what it would have if it woke
    price: Floats
    load: Ints  # blocks needed by the users it admitted
    demand: Ints  # blocks needed by the users who asked it first

    _records: StationRecords = field(repr=False, kw_only=True)
    _now: StationSituation = field(repr=False, kw_only=True)
    _outbox: Outbox = field(repr=False, kw_only=True)

    @cached_property
    def asleep(self) -> Bools:
        """Whether it sleeps now, or is still waking."""
        return self._now.asleep.copy()

    @cached_property
    def power_dbm(self) -> Floats:
        """Its total transmit power now."""
        return self._now.power_dbm.copy()

    @property
    def delayed(self) -> bool:
        """Over time: whether a delay has begun, so that what it hears is late."""
        return self._now.delayed

    @cached_property
    def watts(self) -> Consumption:
        """Its `sleep_w`, `idle_w` and `full_load_w`, at its present power. NaN for a GAP file."""
        stations = self._records.rules.stations
        if stations.consumption is None:
            return Consumption(*np.full((3, len(self.station)), np.nan))
        gain_db = self.power_dbm - stations.power_dbm[self.station]
        return stations.consumption.of_some(self.station, gain_db)

    @cached_property
    def offset_db(self) -> Floats:
        """What it has told all users to add to its level."""
        return self._records.decisions.offset_db.at(pair_key(self.station, self.station), 0.0)

    def set_asleep(self, asleep: ArrayLike) -> None:
        """Sleep or wake. A sleeping station goes on hearing users and neighbours, and updating."""
        each = self._each(asleep)
        given = ~np.isnan(each)
        setting = Setting.of(self._records.links.stations[given], each[given] != 0)
        self._outbox.decide(Actions(asleep=setting))

    def set_power_dbm(self, power_dbm: ArrayLike) -> None:
        """Change the total transmit power. As with every control, NaN changes nothing."""
        stations = self._records.links.stations
        setting = self._setting("power_dbm", stations, power_dbm, POWER_RANGE_DBM)
        self._outbox.decide(Actions(power_dbm=setting))

    def set_offset_db(self, offset_db: ArrayLike) -> None:
        """Tell all users in reach what to add to this station's level."""
        own = pair_key(self._records.links.stations, self._records.links.stations)
        setting = self._setting("offset_db", own, offset_db, OFFSET_RANGE_DB)
        self._outbox.decide(Actions(offset_db=setting))

    @cached_property
    def tier(self) -> Tiers:
        """A number that can also be compared with a name."""
        stations = self._records.rules.stations
        return named_tiers(stations.tier[self.station], stations.tier_names)

    @cached_property
    def links(self) -> "LinkView":
        """The links that users have told the stations of."""
        return LinkView(self)

    @cached_property
    def neighbours(self) -> "NeighbourView":
        """Each station's neighbours: the stations that one of its users could also use."""
        return NeighbourView(self)

    @cached_property
    def shared(self) -> "SharedView":
        """For each of `links`: the other stations that the user could use."""
        return SharedView(self)

    @cached_property
    def _backing(self) -> Backing:  # type: ignore[override]
        records, post = self._records, self._outbox.post
        links, neighbours = records.links, records.neighbours
        return Backing(
            rules=records.rules,
            memory=records.policy_by_station,
            uniform=_uniform(records, "station", links.stations),
            outboxes={
                "to user": lambda value, x: post(value, x[links.station]),
                "table": lambda value, x: post(value, x[neighbours.station]),
                "to neighbour": lambda value, x: post(value, x[neighbours.station]),
                "per user": lambda value, x: post(value, x[links.station[neighbours.link]]),
            },
            inboxes={"summed": records.total},
        )


def station_view(records: StationRecords, now: StationSituation, outbox: Outbox) -> StationView:
    """What the policy sees."""
    links, grants = records.links, records.tables[CANDIDATE].grants
    return StationView(
        round=now.round,
        station=links.stations.copy(),
        budget=now.budget_awake.copy(),
        price=records.price.copy(),
        load=links.by_station(grants, links.blocks_needed[grants]).astype(np.int64),
        demand=records.by_station.demand.copy(),
        _records=records,
        _now=now,
        _outbox=outbox,
    )


class _Below(OwnedEntries):
    """Entries under those of another view. `sum` and `max` give one number for each of those."""

    def spread(self, numbers: ArrayLike) -> Floats:
        """Repeat each owner's number for each of its entries."""
        spread: Floats = np.repeat(numbers, np.diff(self.start))
        return spread

    def _for_caller(self, by_owner: Floats) -> Floats:
        return by_owner


class LinkView(_Below, RadioLinks):
    """One entry for each link. A station's links are adjacent; in a snapshot, by rising user."""

    def __init__(self, stations: StationView) -> None:
        # No reference back to `stations`: a cycle would keep large arrays alive.
        self._records, self.round = stations._records, stations.round
        self._station_price, self._station_budget = stations.price, stations.budget
        records, links, post = self._records, self._records.links, stations._outbox.post
        self.user, self.station = read_only(links.user), read_only(links.station_number)
        self.blocks_needed, self.value = read_only(links.blocks_needed), read_only(links.value)
        self._backing = Backing(
            rules=records.rules,
            memory=records.policy_by_link,
            uniform=_uniform(records, "link", self.station, self.user),
            outboxes={
                "to user": post,
                "per user": lambda value, x: post(value, x[records.neighbours.link]),
            },
            inboxes={"to station": records.from_users.read},
        )

    @cached_property
    def price(self) -> Floats:  # type: ignore[override]
        """The station's price."""
        return self.spread(self._station_price)

    @cached_property
    def budget(self) -> Ints:  # type: ignore[override]
        """The station's budget."""
        return np.repeat(self._station_budget, np.diff(self.start))

    @cached_property
    def admitted(self) -> Bools:
        """Whether the latest admission left the user with a grant here."""
        return self._records.tables[CANDIDATE].granted

    @cached_property
    def blocks(self) -> Ints:
        """The blocks of that grant, spare ones included; 0 without one."""
        return np.where(self.admitted, self._records.tables[CANDIDATE].by_link.blocks, 0)

    def surplus(self, blocks: ArrayLike, gain: ArrayLike, competing: ArrayLike = True) -> Floats:
        """The most gain that the station can pack with each link, less the most without it.

        `blocks` and `gain` have a number for each link, or a row of options of which at most one
        is taken. Only `competing` links take room from others.
        """
        count = len(self.station)
        blocks, gain = np.broadcast_arrays(np.asarray(blocks, np.int64), np.asarray(gain, float))
        if blocks.shape[:1] != (count,) or blocks.ndim > 2:
            raise ValueError(f"surplus takes {count} numbers or rows, not shape {blocks.shape}")
        if blocks.min(initial=0) < 0 or not gain.max(initial=0) < np.inf:
            raise ValueError("surplus takes blocks from 0, and no gain that is NaN or infinite")
        first = np.arange(count + 1) * (blocks.size // max(count, 1))
        options = knapsack.Options(first, blocks.ravel(), gain.ravel())
        among = np.full(count, competing, bool)
        return knapsack.pack(self._records.links.start, self._station_budget, options, among)[1]

    @property
    def start(self) -> Ints:
        return read_only(self._records.links.start)

    @property
    def _curve(self) -> Floats:
        return self._records.links.curve


class NeighbourView(_Below):
    """One entry for each station and neighbour. A station's are adjacent, by rising neighbour."""

    def __init__(self, stations: StationView) -> None:
        records, self.round = stations._records, stations.round
        self._table = table = records.neighbours.required()
        self.station, self.neighbour = split_key(table.key)
        self.shared_users = table.size.copy()
        self._outbox, self._decisions = stations._outbox, records.decisions
        self._backing = Backing(
            rules=records.rules,
            memory=table.policy_by_neighbour,
            uniform=_uniform(records, "neighbour", self.station, self.neighbour),
            outboxes={"to neighbour": self._outbox.post, "table": self._outbox.post},
            inboxes={"to neighbour": table.from_neighbours.read},
        )

    @cached_property
    def offset_db(self) -> Floats:
        """What the station has told its own users to add to this neighbour's level."""
        return self._decisions.offset_db.at(self._table.key, 0.0)

    def set_offset_db(self, offset_db: ArrayLike) -> None:
        """Change that. It holds even while the two stations share no user."""
        setting = self._setting("offset_db", self._table.key, offset_db, OFFSET_RANGE_DB)
        self._outbox.decide(Actions(offset_db=setting))

    @property
    def start(self) -> Ints:
        return read_only(self._table.start)


class SharedView(_Below):
    """One entry for each link and other station of its user. A link's are adjacent."""

    def __init__(self, stations: StationView) -> None:
        records, self.round = stations._records, stations.round
        self._links, table = records.links, records.neighbours.required()
        link = segment_of(self.start)
        self.station, self.user = self._links.station_number[link], self._links.user[link]
        self.neighbour = read_only(self._links.other)
        self._backing = Backing(
            rules=records.rules,
            memory=table.policy_by_shared,
            uniform=_uniform(records, "shared", self.station, self.user, self.neighbour),
            outboxes={"per user": stations._outbox.post},
            inboxes={"per user": table.about_users.read},
        )

    @property
    def start(self) -> Ints:
        return read_only(self._links.other_start)


class _SomeLinks(RadioLinks):
    """They can read what `stations.links` has, but send and remember nothing."""

    _links: LinkView
    _chosen: Ints

    @cached_property
    def _backing(self) -> Backing:  # type: ignore[override]
        whole, chosen = self._links._backing, self._chosen

        def read(value: Value) -> tuple[Floats, Floats]:
            numbers, sent = whole.inboxes["to station"](value)
            return numbers[chosen], sent[chosen]

        return replace(
            whole,
            uniform=lambda draw: whole.uniform(draw)[chosen],
            outboxes={},
            inboxes={"to station": read},
        )

    @cached_property
    def price(self) -> Floats:  # type: ignore[override]
        """The station's price."""
        return self._links._station_price[self._owner]

    @cached_property
    def budget(self) -> Ints:  # type: ignore[override]
        """The station's budget."""
        return self._links._station_budget[self._owner]

    def memory(self, name: str, initial: float = 0.0) -> Floats:
        """These links' entries of `stations.links.memory(name)`, to read."""
        return read_only(self._links.memory(name, initial)[self._chosen])

    @property
    def _owner(self) -> Ints:
        return self._links._records.links.station[self._chosen]

    @cached_property
    def _curve(self) -> Floats:
        return self._links._curve[self._chosen]


@dataclass(frozen=True)
class RequestView(_SomeLinks):
    """Requests that have just reached their stations, one entry for each, in no fixed order."""

    round: int
    user: Ints
    station: Ints
    blocks_needed: Ints
    value: Floats
    index: Floats  # the user's qualification index for this station
    next_index: Floats  # and for the next on its list; -inf if there is none

    _links: Any = field(default=None, repr=False, kw_only=True)
    _chosen: Any = field(default=None, repr=False, kw_only=True)

    @cached_property
    def admitted(self) -> Bools:
        """Whether the user has a grant here from an earlier admission."""
        admitted: Bools = self._links.admitted[self._chosen]
        return admitted


class SeatView(OwnedEntries, _SomeLinks):
    """The grants of stations that are about to share out their blocks. A station's are adjacent."""

    def __init__(self, links: LinkView, chosen: Ints) -> None:
        self._links, self._chosen, self.round = links, chosen, links.round
        self.user, self.station = links.user[chosen], links.station[chosen]
        self.blocks_needed, self.value = links.blocks_needed[chosen], links.value[chosen]

    @cached_property
    def start(self) -> Ints:
        return segments_of_equal(self._owner)

    def outage_at(self, blocks: ArrayLike) -> Floats:
        """The outage probability with so many blocks; NaN for a user with the rate problem."""
        outage = self._backing.rules.demand.outage(self._curve, self._each(blocks))
        return np.where(qos.wants_outage(self._curve), outage, np.nan)

    def water_fill(self, worth: Callable[["SeatView", Ints], Array] | None = None) -> Array:
        """The split of each budget that has the highest total worth: whole, but for fair users.

        `worth(seats, blocks)` is given seats that repeat, and must be concave in the blocks.
        By default it is `value_at`.
        """

        def worth_of(grant: Ints, blocks: Ints) -> Floats:
            if worth is None:
                return self._backing.rules.demand.value(self._curve[grant], blocks)
            return np.asarray(worth(SeatView(self._links, self._chosen[grant]), blocks), np.float64)

        budget, demand = self.budget[self.start[:-1]], self._backing.rules.demand
        if isinstance(demand, FairDemand):
            if worth is not None:
                raise ValueError(
                    "fair users' shares follow qos.alpha, so water_fill takes no worth"
                )
            return demand.shares(segment_of(self.start), self._curve, self.blocks_needed, budget)
        return share_spare(segment_of(self.start), self.blocks_needed, budget, worth_of)


def _uniform(records: StationRecords, purpose: str, *keys: Ints) -> Callable[[int], Floats]:
    return lambda draw: keyed.uniform(records.rules.seed, f"policy {purpose}", draw, *keys)
