"""What the views have in common: time, tiers, memory, values, sums, and the worth of blocks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hetnet._agents.numerics import segments
from hetnet._agents.state.memory import Memory
from hetnet._agents.state.rules import Rules
from hetnet._agents.state.values import Route, Value
from hetnet._common.actions import Setting
from hetnet._common.arrays import Array, Bools, Floats, Ints, read_only
from hetnet._common.demand.fair import FairDemand
from hetnet._common.errors import InputError, suggestion
from hetnet._common.timeline.clock import Clock
from hetnet._common.timeline.timeline import Procedure

_SENT_AND_READ_BY: dict[Route, tuple[str, str]] = {
    "to station": ("users", "stations.links, requests or seats"),
    "summed": ("users", "stations"),
    "to user": ("stations or stations.links", "users"),
    "table": ("stations or stations.neighbours", "users"),
    "to neighbour": ("stations or stations.neighbours", "stations.neighbours"),
    "per user": ("stations, stations.links or stations.shared", "stations.shared"),
}


class UnknownName(InputError):
    """A policy's option names a station or tier that the network lacks."""


@dataclass(frozen=True, kw_only=True)
class Moment:
    """Users move and measure before a step's first round, and stand still until its last.

    If handovers take time, a policy's steps are the ticks of the radio's clock.
    """

    seconds: float
    step: int  # from 0
    step_s: float
    round: int
    round_in_step: int  # from 1
    rounds_left: int  # in this step, after this round
    calls: bool  # whether users are calls, which are lost if a step ends without service


def moment_of(clock: Clock, round: int, calls: bool) -> Moment:
    """Where a round stands."""
    step = clock.step_of(round)
    return Moment(
        seconds=clock.time_s(step),
        step=step,
        step_s=clock.step_s,
        round=round,
        round_in_step=round - clock.first_round(step) + 1,
        rounds_left=clock.rounds_left(round),
        calls=calls,
    )


class Tiers(np.ndarray[Any, np.dtype[np.int64]]):
    """Tier numbers. Plain integers would compare unequal to "macro", without a word."""

    _names: Sequence[str]

    def __array_finalize__(self, source: Any) -> None:
        self._names = getattr(source, "_names", ())

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **named: Any) -> Any:
        if "out" in named:
            named["out"] = tuple(map(self._plain, named["out"]))
        return getattr(ufunc, method)(*map(self._plain, inputs), **named)

    def __array_function__(self, function: Any, types: Any, arguments: Any, named: Any) -> Any:
        if function is np.isin:
            return function(*map(self._plain, arguments), **named)
        return super().__array_function__(function, types, arguments, named)

    def _plain(self, operand: Any) -> Any:
        if isinstance(operand, Tiers):
            return operand.view(np.ndarray)
        if np.asarray(operand).dtype.kind != "U":
            return operand
        places = {name: place for place, name in enumerate(self._names)}
        return np.vectorize(lambda name: places.get(name, -1), "l")(operand)


def named_tiers(numbers: Ints, names: Sequence[str]) -> Tiers:
    """A copy of the numbers that knows their names."""
    tiers = numbers.astype(np.int64).view(Tiers)
    tiers._names = names
    return tiers


@dataclass(frozen=True, kw_only=True)
class Backing:
    """What the runtime keeps behind a view."""

    rules: Rules
    memory: Memory
    uniform: Callable[[int], Floats]
    # By route: how to post a value, and how to read one with the round in which it was sent.
    outboxes: Mapping[Route, Callable[[Value, Array], None]] = field(default_factory=dict)
    inboxes: Mapping[Route, Callable[[Value], tuple[Floats, Floats]]] = field(default_factory=dict)


class Entries:
    """Flat arrays of one length."""

    round: int
    station: Ints
    _backing: Backing

    @property
    def spare(self) -> bool:
        """Whether spare blocks are handed out."""
        return self._backing.rules.spare

    @property
    def coupled(self) -> bool:
        """Whether interference follows the load."""
        return self._backing.rules.coupled

    @property
    def saves_energy(self) -> bool:
        """Whether the run asks for the fewest watts that serve the most users."""
        return self._backing.rules.saves_energy

    @property
    def value_scale(self) -> float:
        """What a typical user adds to the objective at best. A unit for your constants."""
        return self._backing.rules.value_scale

    @property
    def time(self) -> Moment | None:
        """Where this round stands in a run over time; None in a snapshot."""
        rules = self._backing.rules
        return moment_of(rules.clock, self.round, rules.calls) if rules.clock else None

    @property
    def handover_cost(self) -> float | None:
        """The run's, in units of the objective; None if it gives none. Weighing it is up to you."""
        return self._backing.rules.handover_cost

    @property
    def handover(self) -> Procedure | None:
        """The timers and thresholds, if handovers take time. Otherwise None."""
        return self._backing.rules.procedure

    @property
    def service_bonus(self) -> float | None:
        """If users are to be served first: what to add to each link's value. Otherwise None."""
        rules = self._backing.rules
        return rules.service_bonus if rules.serve_first else None

    @property
    def fair_alpha(self) -> float | None:
        """The alpha of the fair users' utility; None in a network that has no such users."""
        demand = self._backing.rules.demand
        return demand.alpha if isinstance(demand, FairDemand) else None

    def by_name(self, numbers: Mapping[str, float], default: float = 0.0) -> Floats:
        """For each entry: the number under its station's name, else its tier's, else `default`."""
        stations = self._backing.rules.stations
        by_tier = np.array([numbers.get(name, default) for name in stations.tier_names], float)
        by_station = by_tier[stations.tier]
        for name in numbers.keys() - set(stations.tier_names):
            if name not in stations.names:
                hint = suggestion(name, [*stations.tier_names, *stations.names[:20]])
                raise UnknownName(f"There is no station or tier {name!r}. {hint}")
            by_station[stations.names.index(name)] = numbers[name]
        chosen: Floats = by_station[self.station]
        return chosen

    def memory(self, name: str, initial: float = 0.0) -> Floats:
        """An array to change in place. It is kept between rounds; a crash wipes a station's."""
        return self._backing.memory.array(name, float(initial))

    def random(self, draw: int) -> Floats:
        """A uniform number for each entry, which depends only on the seed, the entry and `draw`."""
        return self._backing.uniform(draw)

    def send(self, value: Value, numbers: ArrayLike) -> None:
        """Send each entry's number with this round's message. NaN sends nothing."""
        self._box(value, self._backing.outboxes, 0)(value, self._each(numbers))

    def received(self, value: Value, default: ArrayLike = np.nan) -> Floats:
        """The newest number to have arrived for each entry, or `default` where none has."""
        numbers, _ = self._box(value, self._backing.inboxes, 1)(value)
        return (
            np.array(numbers)
            if default is np.nan
            else np.where(np.isnan(numbers), default, numbers)
        )

    def age(self, value: Value) -> Floats:
        """Rounds since the number that `received` gives was sent; infinite where there is none."""
        _, sent = self._box(value, self._backing.inboxes, 1)(value)
        age: Floats = self.round - sent
        return age

    def _each(self, numbers: ArrayLike) -> Floats:
        array = np.asarray(numbers, np.float64)
        if array.shape not in ((), self.station.shape):
            raise ValueError(
                f"this {type(self).__name__} takes one number for each of its entries, shape "
                f"{self.station.shape}, and was given shape {array.shape}"
            )
        return array if array.shape else np.full(len(self.station), array)

    def _setting(
        self, name: str, key: Ints, numbers: ArrayLike, limits: tuple[float, float]
    ) -> Setting:
        """The numbers that are not NaN, for a control of the radio."""
        each, rules = self._each(numbers), self._backing.rules
        if not rules.demand.has_radio:
            raise ValueError(f"a GAP file has no radio, and so no {name}")
        for entry in np.flatnonzero((each < limits[0]) | (each > limits[1]))[:1]:
            station = rules.stations.names[self.station[entry]]
            raise ValueError(
                f"{name} is {each[entry]:g} at station {station}, and must be from "
                f"{limits[0]:g} to {limits[1]:g}"
            )
        return Setting(key[~np.isnan(each)].astype(np.int64), each[~np.isnan(each)])

    def _box(self, value: Value, boxes: Mapping[Route, Any], end: int) -> Any:
        known = self._backing.rules.values[value._route] if isinstance(value, Value) else []
        if all(it._name != value._name for it in known):
            raise TypeError(
                "declare a value in the policy's class, as in `bid = hetnet.ToStation()`, and "
                "pass it as `self.bid`"
            )
        if value._route not in boxes:
            views = _SENT_AND_READ_BY[value._route][end]
            raise TypeError(f"{value._name} can be {('sent', 'read')[end]} only by {views}")
        return boxes[value._route]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = suggestion(name, (known for known in dir(self) if known[0] != "_"))
            raise AttributeError(f"{type(self).__name__} has no {name!r}. {hint}")


class OwnedEntries(Entries):
    """Entries that each belong to one owner, such as a user or a station. NaN is passed over."""

    @property
    def start(self) -> Ints:
        """For kernels: owner k's entries are `start[k]:start[k + 1]`."""
        raise NotImplementedError

    def sum(self, numbers: ArrayLike) -> Floats:
        """The total over each owner's own entries."""
        return self._for_caller(segments.sum_within(self.start, self._each(numbers)))

    def max(self, numbers: ArrayLike, initial: float = -np.inf) -> Floats:
        """The highest of each owner's own entries, or `initial` if that is higher."""
        highest = segments.best_within(self.start, self._each(numbers), float(initial))
        return self._for_caller(highest)

    def best_other(self, numbers: ArrayLike, initial: float = -np.inf) -> Floats:
        """For each entry: the highest of its owner's other entries, or `initial`."""
        return segments.best_other(self.start, self._each(numbers), float(initial))

    def is_best(self, numbers: ArrayLike) -> Bools:
        """Marks each owner's highest entry, if that is above -inf. The first wins a tie."""
        return segments.is_best(self.start, self._each(numbers))

    def _for_caller(self, by_owner: Floats) -> Floats:
        """Totals come in the shape that the policy's method returns: by default, for each entry."""
        return by_owner.repeat(self.start[1:] - self.start[:-1])


class RadioLinks(Entries):
    """Entries that are links, on which more blocks may be worth more."""

    user: Ints
    blocks_needed: Ints
    value: Floats
    price: Floats
    budget: Ints

    @property
    def _curve(self) -> Floats:
        raise NotImplementedError

    def value_at(self, blocks: ArrayLike) -> Floats:
        """Each link's value with so many blocks. Without spare blocks it is always `value`."""
        if not self.spare or not len(self.station):
            return self.value
        return self._backing.rules.demand.value(self._curve, self._each(blocks))

    def best_blocks(self, price: ArrayLike | None = None) -> tuple[Array, Floats]:
        """The blocks that maximise value - price * blocks on each link, and the value there.

        They lie between `blocks_needed` and `budget`. The price is `price` unless one is given.
        """
        if not self.spare or not len(self.station):
            return self.blocks_needed, self.value
        price = self.price if price is None else self._each(price)
        blocks, value = self._best_blocks(self._curve, price, self.blocks_needed, self.budget)
        return read_only(blocks), read_only(value)

    def _best_blocks(self, *arguments: Array) -> tuple[Array, Floats]:
        return self._backing.rules.demand.best_blocks(*arguments)
