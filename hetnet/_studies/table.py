"""A study's results, whether just run or read back: its points, and statistics over their seeds."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import checked
from hetnet._result_tables import Columns
from hetnet._scenario import parse_value, spelled
from hetnet._studies.looks import Choice
from hetnet._studies.measures import is_over_time
from hetnet._studies.statistics import mean_interval

Kind = Literal["sweep", "compare"]
Row = dict[str, Any]

TEXTS = ("policy", "against", "measure", "status", "verdict", "stopped_by", "hetnet", "error")
FLAGS = ("feasible", "converged", "beats_bound")
CALLS_CAVEAT = "A lost call is gone, so it shows in blocking and drops, and hardly in the shares."
_MARKS = {
    "*": "Breaks a QoS or a budget for some seed, so its objective and rates are not comparable.",
    "?": "Was starved for some seed: nobody was served, or many users got no answer.",
}


class Mean(NamedTuple):
    """With the half width of its 95 % interval, and the number of seeds that it is over."""

    mean: float
    half_width: float
    seeds: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Mean":
        return cls(*mean_interval(values), sum(not math.isnan(value) for value in values))


@dataclass(frozen=True, eq=False)
class Sample:
    """The points of one policy at one place of the grid that did not fail, by seed."""

    place: dict[str, str]
    policy: str
    rows: dict[int, Row] = field(default_factory=dict)
    curves: list[Columns] = field(default_factory=list)

    def value(self, seed: int, measure: str) -> float:
        """NaN if it has none."""
        found = self.rows.get(seed, {}).get(measure)
        return math.nan if found is None else float(found)

    def mean(self, measure: str, less: "Sample | None" = None) -> Mean:
        """Of the measure, or of its difference from another policy's on the same drop."""
        others = [less.value(seed, measure) if less else 0.0 for seed in self.rows]
        return Mean.of(
            [self.value(s, measure) - it for s, it in zip(self.rows, others, strict=True)]
        )

    def curve(self, measure: str) -> tuple[Floats, Floats, Floats]:
        """Rounds or times, with the mean and half width at each.

        A run that has ended keeps its last value, or late means would be of slow runs alone.
        """
        along = max((next(iter(curve.values())) for curve in self.curves), key=len)
        held = (
            np.pad(it[measure], (0, len(along) - len(it[measure])), "edge") for it in self.curves
        )
        mean, half_width = np.array([mean_interval(at) for at in np.column_stack([*held])]).T
        return along, mean, half_width


@dataclass(frozen=True)
class StudyTable:
    """A varied key's values are text here, spelled as the user gave them."""

    kind: Kind
    varied: tuple[str, ...]
    rows: list[Row]  # one for each point; None where a measure does not apply
    curves: list[Columns]  # for each row, with `round` or `time_s` first; empty if unknown
    notes: list[str]
    calls: bool = False
    in_real_units: bool = False

    @cached_property
    def samples(self) -> list[Sample]:
        """In the order of the rows."""
        found: dict[tuple[str, ...], Sample] = {}
        for row, curves in zip(self.rows, self.curves, strict=True):
            place = {key: row[key] for key in self.varied}
            sample = found.setdefault(
                (*place.values(), row["policy"]), Sample(place, row["policy"])
            )
            if row["status"] == "ok":
                sample.rows[row["seed"]] = row
                sample.curves.extend([curves] * bool(curves))
        return list(found.values())

    @property
    def policies(self) -> list[str]:
        return list(dict.fromkeys(sample.policy for sample in self.samples))

    @property
    def over_time(self) -> bool:
        return is_over_time(self.rows[0])

    @property
    def measures(self) -> list[str]:
        """The columns that can be averaged. The share whose QoS is met comes first."""
        others = {*self.varied, "seed", *TEXTS, *FLAGS}
        names = [name for name in self.rows[0] if name not in others]
        return sorted(names, key=lambda name: name != "qos_met_share")

    @property
    def failures(self) -> list[str]:
        """A line for each point that failed."""
        return failures_in(self.rows)

    def shown(self, choice: Choice) -> list[str]:
        """Those of the chosen measures that any point has."""
        chosen = choice.of(self.over_time, self.in_real_units, self.calls)
        rows = [row for sample in self.samples for row in sample.rows.values()]
        return [name for name in chosen if any(row.get(name) is not None for row in rows)]

    def selected(self, where: Mapping[str, Any]) -> list[Sample]:
        """The samples that have one of the given values for each key, or for `policy`."""
        samples = self.samples
        for key, wanted in where.items():
            checked("key", key, (*self.varied, "policy"))
            texts = [it.place.get(key, it.policy) for it in self.samples]
            chosen = set()
            for value in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
                equal = (text for text in texts if parse_value(text) == value)
                chosen.add(checked(f"value of {key}", next(equal, spelled(value)), set(texts)))
            samples = [it for it in samples if it.place.get(key, it.policy) in chosen]
        return samples

    def pairs(self, against: str | None) -> list[tuple[Sample, Sample]]:
        """Each other sample, with that policy's at its place. By default that is the first."""
        name = checked("policy", against or self.policies[0], self.policies)
        at = {tuple(it.place.values()): it for it in self.samples if it.policy == name}
        return [
            (it, at.get(tuple(it.place.values()), Sample(it.place, name)))
            for it in self.samples
            if it.policy != name
        ]

    def means(self) -> list[Row]:
        """A row for each place, policy and measure."""
        return [
            {**it.place, "policy": it.policy, "measure": name, **it.mean(name)._asdict()}
            for it in self.samples
            for name in self.measures
        ]

    def differences(self, against: str | None = None) -> list[Row]:
        """The same for each other policy's measure less that policy's, drop by drop."""
        return [
            {**it.place, "policy": it.policy, "against": other.policy, "measure": name}
            | it.mean(name, other)._asdict()
            for it, other in self.pairs(against)
            for name in self.measures
        ]

    def caveats(self, samples: Sequence[Sample]) -> list[str]:
        """What these samples' marks mean, and what else would be misread."""
        meanings = [f"{mark} {_MARKS[mark]}" for mark in marked("", samples)]
        return meanings + [CALLS_CAVEAT] * self.calls


def failures_in(rows: Iterable[Row]) -> list[str]:
    """A line for each of these points that failed. A row's place comes before its policy."""

    def line(row: Row) -> str:
        place = dict(itertools.takewhile(lambda entry: entry[0] != "policy", row.items()))
        return f"{describe(place, row['policy'])}, seed {row['seed']}: {row['error']}"

    return [line(row) for row in rows if row["status"] != "ok"]


def marked(name: str, samples: Iterable[Sample]) -> str:
    """The name, with the marks that any point of these samples has earned."""
    rows = [row for sample in samples for row in sample.rows.values()]
    marks = "*" * any(not row["feasible"] for row in rows)
    marks += "?" * any(row.get("verdict") == "starved" for row in rows)
    return f"{name} {marks}".strip()


def describe(place: Mapping[str, str], *more: str) -> str:
    """Such as "qos.gamma=2, market"."""
    return ", ".join([*(f"{key}={text}" for key, text in place.items()), *more])


def as_curves(stored: Mapping[str, Sequence[Any]]) -> Columns:
    """A point's curves as arrays, from lists with None for no value."""
    return {k: np.array(v, np.int64 if k == "round" else np.float64) for k, v in stored.items()}
