"""A `[[fault]]` table, and the one-line form of it that `--fault` takes."""

import re
from typing import Any, Literal, Self
from urllib.parse import quote, unquote

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from hetnet._common.errors import InputError, suggestion
from hetnet._common.scenario.section import Section
from hetnet._common.timeline.clock import Clock

_STATIONS = ("station", "tier")
_LINKS = (*_STATIONS, "group", "peer", "message", "direction")
# For each kind: the targets it takes, and its amounts with their defaults (None: must be given).
KINDS: dict[str, tuple[tuple[str, ...], dict[str, float | None]]] = {
    "loss": (_LINKS, {"probability": None, "burst": 1}),
    "delay": (_LINKS, {"probability": 1, "by": 1}),
    "duplicate": (_LINKS, {"probability": 1, "by": 0}),
    "reorder": (_LINKS, {"probability": 1, "by": 2}),
    "partition": ((*_STATIONS, "group", "message", "direction"), {}),
    "crash": (_STATIONS, {}),
    "stall": ((*_STATIONS, "group"), {"probability": 1, "every": 0}),
    "radio-off": (_STATIONS, {}),
    "shrink": (_STATIONS, {"share": None}),
    "leave": (("group",), {}),
    "join": (("group",), {}),
    "noise": ((*_STATIONS, "group"), {"sigma_db": None}),
    "false-price": (_STATIONS, {"price": None}),
    "kill": ((*_STATIONS, "group"), {}),
    "pause": ((*_STATIONS, "group"), {"seconds": 3600}),
}
LINK_KINDS = ("loss", "delay", "duplicate", "reorder", "partition")
REAL_KINDS = ("kill", "pause")
# These change which associations are possible, and so which bound holds.
PROBLEM_KINDS = ("crash", "radio-off", "shrink", "leave", "join")
_NEED_NO_TARGET = ("loss", "delay", "duplicate", "reorder", "noise", "stall")
_WINDOW = ("from", "until", "at", "rounds")
# Over time, `from=10s` is short for `from_s=10`.
_IN_SECONDS = ("from_s", "until_s", "at_s")
_SECONDS = re.compile(r"(.*[\d.])\s*(?:s|sec|secs|seconds?)")
_DURATION = re.compile(r"(.*[\d.])\s*(ms|s|sec|secs|seconds?)")
_LAST_ROUND = 1_000_000

Message = Literal[
    "hello", "price", "bid", "request", "forward", "grant", "confirm", "neighbour", "table",
    "offsets", "report",
]  # fmt: skip


def parse_spec(given: str) -> dict[str, Any]:
    """The table for `kind:key=value,...`. Names are joined by + and may be percent-encoded."""
    kind, _, settings = given.partition(":")
    table: dict[str, Any] = {"kind": kind.strip()}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or key in table:
            problem = "is given twice" if equals else "is not key=value"
            raise InputError(f"{key!r} in {given!r} {problem}")
        many = key in _LINKS and key != "direction"
        table[key] = [unquote(name) for name in text.split("+")] if many else text
    return table


class Fault(Section):
    """One fault. Rounds count from 1, and `until` is the last one it acts in."""

    kind: str

    station: tuple[str, ...] | None = None
    tier: tuple[str, ...] | None = None
    group: tuple[str, ...] | None = None
    peer: tuple[str, ...] | None = None
    message: tuple[Message, ...] | None = None
    direction: Literal["in", "out", "up", "down"] | None = None

    probability: float | None = Field(None, ge=0, le=1)
    burst: int | None = Field(None, ge=1, le=_LAST_ROUND)
    by: int | None = Field(None, ge=0, le=1000)
    by_ms: float | None = Field(None, ge=0, le=1e7)  # over time, in place of rounds
    every: int | None = Field(None, ge=1, le=1000)
    share: float | None = Field(None, ge=0, le=1)
    sigma_db: float | None = Field(None, ge=0, le=30)
    price: float | None = Field(None, ge=0, le=1e12)
    seconds: float | None = Field(None, gt=0, le=1e6)

    from_: int | None = Field(None, ge=1, le=_LAST_ROUND, alias="from")
    until: int | None = Field(None, ge=1, le=_LAST_ROUND)
    at: int | None = Field(None, ge=1, le=_LAST_ROUND)
    rounds: int | None = Field(None, ge=1, le=_LAST_ROUND)
    from_s: float | None = Field(None, ge=0, le=1e9)
    until_s: float | None = Field(None, ge=0, le=1e9)
    at_s: float | None = Field(None, ge=0, le=1e9)

    _window: tuple[int, int | None] | None = PrivateAttr(None)  # set by `during`

    @model_validator(mode="before")
    @classmethod
    def _from_one_line(cls, given: Any) -> Any:
        table = parse_spec(given) if isinstance(given, str) else given
        if not isinstance(table, dict):
            return table
        table = dict(table)
        for key in _IN_SECONDS:
            if seconds := _SECONDS.fullmatch(str(table.get(key.removesuffix("_s")))):
                if key in table:
                    raise ValueError(f"{key} is given twice")
                table[key] = seconds[1]
                del table[key.removesuffix("_s")]
        if duration := _DURATION.fullmatch(str(table.get("by"))):
            if "by_ms" in table:
                raise ValueError("by is given twice")
            table["by_ms"] = duration[1] + "e3" * (duration[2] != "ms")
            del table["by"]
        return table

    @field_validator("station", "tier", "group", "peer", "message", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, names: Any) -> Any:
        if names is None:
            return None
        listed = names if isinstance(names, list | tuple) else [names]
        if not listed:
            raise ValueError("the list is empty")
        return [str(name) if type(name) is int else name for name in listed]

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in KINDS:
            raise ValueError(f"unknown fault {self.kind!r}. {suggestion(self.kind, KINDS)}")
        targets, amounts = KINDS[self.kind]
        given = self._settings()
        in_time = *_IN_SECONDS, *["by_ms"] * ("by" in amounts)
        for key in given.keys() - {*targets, *amounts, *_WINDOW, *in_time}:
            takes = ", ".join((*targets, *amounts, *_WINDOW))
            raise ValueError(f"{self.kind} has no {key!r}; it takes {takes}")
        for key, default in amounts.items():
            if default is None and key not in given:
                raise ValueError(f"{self.kind} needs {key}=...")
        agents = [key for key in (*_STATIONS, "group") if key in targets]
        if not given.keys() & agents and self.kind not in _NEED_NO_TARGET:
            raise ValueError(f"{self.kind} needs a target: {' or '.join(agents)}")
        if not given.keys() & agents and self.direction in ("in", "out"):
            raise ValueError(f"direction={self.direction} needs a station, tier or group")
        if self.peer and not (self.station or self.tier):
            raise ValueError("peer is the other end of a link; name the station too")
        if self.every and self.probability is not None:
            raise ValueError("give probability or every, not both")
        if self.by is not None and self.by_ms is not None:
            raise ValueError("give by in rounds or in time, not both")
        if self.by == 0 and self.kind != "duplicate":
            raise ValueError(f"{self.kind} needs by=1 or more")
        self._check_window()
        return self

    def _check_window(self) -> None:
        start, until = (self.at, self.from_), self.until
        if self.in_seconds:
            if any((*start, until)):
                raise ValueError("give both ends in rounds or both in seconds, as in from=10s")
            start, until = (self.at_s, self.from_s), self.until_s  # type: ignore[assignment]
        given = [first for first in start if first is not None]
        if len(given) > 1:
            raise ValueError("give at or from, not both")
        if until is not None and self.rounds:
            raise ValueError("give until or rounds, not both")
        if until is not None and given and until < given[0]:
            what = "the start" if self.in_seconds else "the first round"
            raise ValueError(f"until={until} is before {what}, {given[0]}")
        if self.kind in REAL_KINDS and (until is not None or self.rounds or not given):
            raise ValueError(f"{self.kind} happens once; give its round as at=N")

    @property
    def in_seconds(self) -> bool:
        """Whether its window is in seconds, and so needs `on` before it has any rounds."""
        return any(getattr(self, key) is not None for key in _IN_SECONDS)

    def on(self, clock: Clock) -> Self:
        """With a window in seconds turned into the rounds of the ticks that lie in it."""
        if not self.in_seconds:
            return self
        step = int(clock.steps_from(np.array(self.at_s or self.from_s or 0.0)))
        first, last = clock.first_round(step), None
        if self.rounds:
            last = first + self.rounds - 1
        elif self.until_s is not None:
            last = clock.last_round(int(clock.steps_until(np.array(self.until_s))))
        elif self.at_s is not None and self.kind != "join":
            last = clock.last_round(step)
        return self.during(first, last)

    def during(self, first: int, last: int | None) -> Self:
        """Acting in these rounds, whatever its `spec` says."""
        timed = self.model_copy()
        timed._window = first, last
        return timed

    def _settings(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True, exclude={"kind"})

    def amount(self, key: str) -> float:
        """An amount as given, or this kind's default."""
        given = getattr(self, key)
        return float(KINDS[self.kind][1][key] or 0 if given is None else given)

    @property
    def first(self) -> int:
        """The first round it acts in."""
        return self._window[0] if self._window else self.at or self.from_ or 1

    @property
    def last(self) -> int | None:
        """The last round it acts in, or None if it never ends."""
        if self._window and self.kind not in REAL_KINDS:
            return self._window[1]
        if self.rounds:
            return self.first + self.rounds - 1
        # A group that joins is there to stay.
        once = self.kind in REAL_KINDS or (self.at and self.kind != "join")
        return self.until or (self.first if once else None)

    @property
    def edges(self) -> tuple[int, ...]:
        """The rounds in which it starts and stops acting."""
        return (self.first,) if self.last is None else (self.first, self.last + 1)

    @property
    def harmless(self) -> bool:
        """Whether its amounts make it do nothing at all."""
        on_time = self.by_ms == 0 and self.kind != "duplicate"
        return on_time or 0 in (self.probability, self.sigma_db) or 1 in (self.share, self.every)

    def acts_in(self, round: int) -> bool:
        """Whether the round is in its window."""
        return self.first <= round and (self.last is None or round <= self.last)

    @property
    def spec(self) -> str:
        """The one-line form."""
        settings = []
        for key, value in self._settings().items():
            if isinstance(value, tuple):
                value = "+".join(quote(name, safe="") for name in value)
            elif key in (*_IN_SECONDS, "by_ms"):
                key, _, unit = key.rpartition("_")
                value = f"{value!r}".removesuffix(".0") + unit
            settings.append(f"{key}={value}")
        return f"{self.kind}:{','.join(settings)}".rstrip(":")
