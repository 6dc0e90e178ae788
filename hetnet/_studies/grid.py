"""A grid of scenarios: varied keys, times policies, times seeds."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hetnet._catalogue import takes_option
from hetnet._common.errors import InputError
from hetnet._common.scenario.scenario import Scenario
from hetnet._scenario import Source, load_scenario, parse_value, plain, spelled
from hetnet._studies.packing import Checker
from hetnet._studies.points import Case, Point
from hetnet._studies.policies import Listed, split_list
from hetnet._studies.table import describe

# For each varied key, its values by the text that names them in tables and plots.
Axes = dict[str, dict[str, Any]]

_MOST_POINTS = 1_000_000
_SEED_LIMIT = 2**63
_NOT_VARIED = {
    "seed": "give --seeds N, and --seed for the first",
    "policy.name": "list the policies with --policy",
    "policy": "list the policies with --policy",
    **dict.fromkeys(
        ("runtime", "runtime.backend", "runtime.address"), "it says where the whole sweep runs"
    ),
}


@dataclass(frozen=True)
class Cell:
    """One policy at one place of the grid."""

    place: dict[str, str]
    policy: str
    case: Case
    seeds: range
    scenario: Scenario  # with the first seed. Its runtime says where the whole study runs

    @property
    def points(self) -> list[Point]:
        """In the order of their seeds."""
        return [Point(self.case, seed) for seed in self.seeds]

    def __str__(self) -> str:
        return describe(self.place, self.policy)


def parse_axes(options: Sequence[str]) -> Axes:
    """From texts such as "qos.gamma=1,2,3"."""
    axes: Axes = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.partition("="))
        if not key or not (texts := split_list(listed)):
            raise InputError(f"--vary {option}: give KEY=a,b,c, such as qos.gamma=1,2,3.")
        if key in axes:
            raise InputError(f"--vary names {key} twice. List all its values in one place.")
        values = zip(texts, map(parse_value, texts), strict=True)
        axes[key] = _axis(key, [(it if isinstance(it, str) else text, it) for text, it in values])
    return axes


def axes_of(vary: Mapping[str, Iterable[Any]]) -> Axes:
    """From Python: each key's values, or a mapping from their names to them."""
    if not isinstance(vary, Mapping):
        raise InputError('vary maps keys to their values, as in {"qos.gamma": [1, 2, 3]}.')
    axes: Axes = {}
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"vary: give {key} a list of values, not {values!r}.")
        named = values.items() if isinstance(values, Mapping) else ((it, it) for it in values)
        axes[key] = _axis(key, [(spelled(name), value) for name, value in named])
    return axes


def _axis(key: str, named: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    if key in _NOT_VARIED:
        raise InputError(f"{key} cannot be varied: {_NOT_VARIED[key]}.")
    if not named:
        raise InputError(f"{key} is to be varied, but has no values.")
    axis: dict[str, Any] = {}
    for name, value in named:
        value = plain(value)
        if name in axis or value in axis.values():
            hint = ' Name functions, as in {"one": ..., "other": ...}.' * callable(value)
            raise InputError(f"The values of {key} list {name} twice.{hint}")
        axis[name] = [] if key == "fault" and value is None else value
    return axis


def expand(
    source: Source,
    settings: Mapping[str, Any],
    axes: Axes,
    policies: Listed,
    seed_count: int,
    checker: Checker,
) -> list[Cell]:
    """Every cell, checked. Without `policies`, the scenario's own is used."""
    size = math.prod(map(len, axes.values())) * max(len(policies), 1) * seed_count
    if size > _MOST_POINTS:
        raise InputError(f"This grid has {size:,} points; the most is {_MOST_POINTS:,}.")
    for key in axes if checker.arrays else ():
        if key.partition(".")[0] == "input":
            raise InputError(f"{key} cannot be varied: the network is given as arrays.")
    cells = []
    listed = policies or {"": {}}
    heeding = {key: _policies_that_heed(key, listed) for key in axes}
    for texts in itertools.product(*axes.values()):
        place = dict(zip(axes, texts, strict=True))
        varied = {key: axes[key][text] for key, text in place.items()}
        for policy, own in listed.items():
            heeded = {key: value for key, value in varied.items() if policy in heeding[key]}
            merged = _merged({**settings, **own}, heeded)
            try:
                scenario = load_scenario(source, merged)
                case = checker.case(scenario)
            except InputError as error:
                if where := describe(place, *filter(None, [policy])):
                    error.add_note(f"That is at {where}. Nothing was run.")
                raise
            seeds = _seeds_from(scenario.seed, seed_count)
            cells.append(Cell(place, policy or scenario.policy.name, case, seeds, scenario))
    return cells


def _seeds_from(first: int, count: int) -> range:
    if first + count > _SEED_LIMIT:
        raise InputError(f"--seeds {count} would go past the largest seed, {_SEED_LIMIT - 1}.")
    return range(first, first + count)


def _policies_that_heed(key: str, listed: Listed) -> Collection[str]:
    """A policy that lacks a varied option, or was given its own value, is the same throughout.

    If that leaves none, the key goes to all, so that the mistake is named.
    """
    section, _, option = key.partition(".options.")

    def heeds(own: Mapping[str, Any]) -> bool:
        if key in own or not own:
            return False
        return section != "policy" or takes_option(own["policy.name"], option.partition(".")[0])

    return [policy for policy, own in listed.items() if heeds(own)] or listed


def _merged(fixed: dict[str, Any], varied: dict[str, Any]) -> dict[str, Any]:
    for key in fixed.keys() & varied.keys() - {"fault"}:
        raise InputError(f"{key} is both set and varied. Leave one of them out.")
    merged = fixed | varied
    if "fault" in fixed and "fault" in varied:
        both = fixed["fault"], varied["fault"]
        merged["fault"] = [f for one in both for f in (one if isinstance(one, list) else [one])]
    return merged
