"""The named values that a policy declares, as class attributes, and then sends and receives."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from numpy.typing import DTypeLike

Route = Literal["to station", "summed", "to user", "table", "to neighbour", "per user"]
OnlyIf = Literal["coupled", "saves_energy"] | None


class Value:
    """One number for each entry of a view. `dtype` is its size on the wire.

    With `only_if`, it exists only in runs whose views have that attribute true, and so costs the
    others nothing.
    """

    _name = ""

    def __init__(self, route: Route, dtype: DTypeLike, only_if: OnlyIf = None) -> None:
        self._route, self._dtype, self._only_if = route, np.dtype(dtype), only_if
        if only_if not in (None, "coupled", "saves_energy"):
            raise TypeError(f'only_if is "coupled" or "saves_energy", not {only_if!r}')
        if self._dtype.kind != "f":
            raise TypeError(f"a value's dtype must be a float type, not {self._dtype}")

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name


class ToStation(Value):
    """Sent by `users.send` and read by `stations.links.received`, in the same round.

    With `summed`, each group adds up its users' numbers for a station and sends the total alone.
    `stations.received` then gives the total over groups.
    """

    def __init__(
        self, *, summed: bool = False, dtype: DTypeLike = float, only_if: OnlyIf = None
    ) -> None:
        super().__init__("summed" if summed else "to station", dtype, only_if)


class ToUser(Value):
    """Sent by `stations.send` or `stations.links.send`, and read by `users.received`.

    With `per_neighbour` it is a table with a number for each of the station's neighbours. It is
    sent by `stations.neighbours.send`. A user reads the table of the station that serves it: each
    link gets the number for its own station.
    """

    def __init__(
        self, *, per_neighbour: bool = False, dtype: DTypeLike = float, only_if: OnlyIf = None
    ) -> None:
        super().__init__("table" if per_neighbour else "to user", dtype, only_if)


class ToNeighbour(Value):
    """Sent by `stations.send` or `stations.neighbours.send`, and read from `stations.neighbours`.

    With `per_user` there is a number for each user that the two stations share. It can also be
    sent by `stations.links.send`, and is read by `stations.shared.received`.
    """

    def __init__(
        self, *, per_user: bool = False, dtype: DTypeLike = float, only_if: OnlyIf = None
    ) -> None:
        super().__init__("per user" if per_user else "to neighbour", dtype, only_if)


# Stations tell their users the offsets that they have set as they would a table of the policy's.
OFFSET_DB = Value("table", float)
OFFSET_DB._name = "offset_db"


def declared(kind: type, holds: Callable[[str], bool] = bool) -> dict[Route, list[Value]]:
    """A policy class's values by route, inherited ones included."""
    attributes = {name: it for base in kind.__mro__[::-1] for name, it in vars(base).items()}
    values = [
        it
        for it in attributes.values()
        if isinstance(it, Value) and (not it._only_if or holds(it._only_if))
    ]
    return {route: [it for it in values if it._route == route] for route in get_args(Route)}
