"""What became of each user. It reaches the caller only when that asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints, find, pair_key, segment_of
from hetnet._common.demand.kind import Demand
from hetnet._common.network import Network
from hetnet._common.population import BestLinks, Links, Users

SERVED, AWAY, NO_LINK, NO_ROOM, STATION_DOWN, UNANSWERED, PRICED_OUT, INTERRUPTED = range(8)
STATUS = ("served", "away", *["blocked"] * 6)
REASON = (
    *("", "", "no usable link", "no room", "stations down", "unanswered", "priced out"),
    "interrupted",
)


@dataclass(frozen=True)
class Outcome:
    """One entry for each user. Measures are NaN for a user who is not served."""

    row: Ints  # place in the input
    name: Array
    group: Ints
    x_m: Floats
    y_m: Floats
    gamma: Floats
    outage_target: Floats
    status: Ints
    station: Ints  # -1 if none
    blocks: Array  # whole numbers, except where a baseline shares blocks in time
    blocks_needed: Ints  # the fewest that meet its QoS at its station; 0 without one
    sinr_db: Floats
    rate: Floats
    outage: Floats
    value: Floats
    qos_met: Bools
    indoor: Bools
    # As in `BestLinks`, and so for any user who is present.
    best_station: Ints
    best_sinr_db: Floats
    coupling_gain_db: Floats
    covered: Bools
    mean_rate: Floats  # over the steps in which it was present; NaN in a snapshot

    @classmethod
    def unserved(cls, users: Users, group: Ints, status: Ints | int) -> "Outcome":
        """Of users who have no station."""
        count = len(group)
        nothing = (
            "sinr_db",
            "rate",
            "outage",
            "value",
            "best_sinr_db",
            "coupling_gain_db",
            "mean_rate",
        )
        return cls(
            row=users.row,
            name=np.array(users.names, object),
            group=group,
            x_m=users.x_m.copy(),  # over time they move on
            y_m=users.y_m.copy(),
            gamma=users.gamma,
            outage_target=users.outage_target,
            status=np.full(count, status),
            station=np.full(count, -1),
            blocks=np.zeros(count, np.int64),
            blocks_needed=np.zeros(count, np.int64),
            qos_met=np.zeros(count, bool),
            indoor=np.zeros(count, bool) if users.indoor is None else users.indoor,
            best_station=np.full(count, -1),
            covered=np.zeros(count, bool),
            **{name: np.full(count, np.nan) for name in nothing},
        )

    @classmethod
    def absent(cls, users: Users, group: Ints) -> "Outcome":
        """Of users who are not on their tracks now."""
        nowhere = np.full(len(group), np.nan)
        return cls.unserved(replace(users, x_m=nowhere, y_m=nowhere), group, AWAY)

    @classmethod
    def of(
        cls,
        users: Users,
        group: Ints,
        links: Links,
        demand: Demand,
        status: Ints,
        station: Ints,
        blocks: Array,
    ) -> "Outcome":
        """Work out what these stations and blocks deliver."""
        it = replace(cls.unserved(users, group, status), station=station, blocks=blocks)
        if len(served := np.flatnonzero(station >= 0)):
            known = pair_key(segment_of(links.start), links.station)
            link = find(known, pair_key(served, station[served]))
            curve, held = links.curve[link], blocks[served]
            it.blocks_needed[served] = links.blocks_needed[link]
            it.sinr_db[served], it.rate[served] = demand.sinr_db(curve), demand.rate(curve, held)
            it.outage[served] = demand.outage(curve, held)
            it.value[served] = demand.value(curve, held)
            it.qos_met[served] = demand.meets_qos(curve, held)
        return it

    def without(self, lost: Bools) -> "Outcome":
        """With these users' service interrupted."""
        nothing = dict.fromkeys(("sinr_db", "rate", "outage", "value"), np.nan)
        nothing |= {"status": INTERRUPTED, "station": -1, "blocks": 0, "blocks_needed": 0}
        columns = {name: np.where(lost, it, getattr(self, name)) for name, it in nothing.items()}
        return replace(self, qos_met=self.qos_met & ~lost, **columns)

    def with_best(self, best: BestLinks) -> "Outcome":
        """With the best links, which are looked for only at the end."""
        return replace(
            self,
            best_station=best.station,
            best_sinr_db=best.sinr_db,
            coupling_gain_db=best.coupling_gain_db,
            covered=best.covered,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A million users' outcomes pass through three processes, so they travel light."""
        return _unfolded, tuple(_folded(getattr(self, field.name)) for field in fields(self))

    @classmethod
    def join(cls, parts: Sequence["Outcome"]) -> "Outcome":
        """All users, in the order of the input."""
        order = np.argsort(np.concatenate([part.row for part in parts]))
        return cls(
            *(
                np.concatenate([getattr(part, field.name) for part in parts])[order]
                for field in fields(cls)
            )
        )


def _folded(column: Array) -> tuple[Any, str, int]:
    """Names as one text, a constant as one number, and whole numbers as narrow as they can be."""
    content: Any = column
    if column.dtype.hasobject:
        text = "\0".join(column)
        content = text if text.count("\0") == len(column) - 1 else column
    elif len(column) and (np.isnan(column) if np.isnan(column[0]) else column == column[0]).all():
        content = column[:1]
    elif len(column) and column.dtype.kind == "i":
        content = column.astype(np.min_scalar_type(-abs(column).max() - 1))
    return content, column.dtype.str, len(column)


def _unfolded(*columns: tuple[Any, str, int]) -> Outcome:
    def whole(content: Any, dtype: str, length: int) -> Array:
        array = np.asarray(content.split("\0") if isinstance(content, str) else content, dtype)
        return array if len(array) == length else np.repeat(array, length)

    return Outcome(*(whole(*column) for column in columns))


def with_the_absent(outcome: Outcome, network: Network) -> Outcome:
    """Users whom no step has seen so far are listed as away."""
    timeline = network.timeline
    if timeline is None or timeline.tracks is None or timeline.calls:
        return outcome
    groups = np.arange(len(network.group_sizes))
    users = network.population(groups).users()
    everyone = Outcome.absent(users, np.repeat(groups, network.group_sizes))
    absent = ~np.isin(users.row, outcome.row)
    return Outcome.join([outcome, Outcome(*(column[absent] for column in vars(everyone).values()))])
