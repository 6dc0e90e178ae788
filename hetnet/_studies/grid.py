"""A grid of scenarios: varied keys, times policies, times seeds."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.scenario.scenario import Runtime
from hetnet._scenario import Source, load_scenario, parse_value
from hetnet._studies.packing import Packer
from hetnet._studies.points import Case, Point
from hetnet._studies.policies import policy_settings, split_list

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
    runtime: Runtime  # where the study runs; the same for all its cells

    @property
    def points(self) -> list[Point]:
        """In the order of their seeds."""
        return [Point(self.case, seed) for seed in self.seeds]

    def __str__(self) -> str:
        return describe(self.place, self.policy)


def describe(place: Mapping[str, str], *more: str) -> str:
    """Such as "qos.gamma=2, market"."""
    return ", ".join([*(f"{key}={text}" for key, text in place.items()), *more])


def parse_axes(options: Sequence[str]) -> Axes:
    """From texts such as "qos.gamma=1,2,3"."""
    axes: Axes = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.partition("="))
        if not key or not (texts := split_list(listed)):
            raise InputError(f"--vary {option}: give KEY=a,b,c, such as qos.gamma=1,2,3.")
        if key in _NOT_VARIED:
            raise InputError(f"--vary cannot take {key}: {_NOT_VARIED[key]}.")
        if key in axes:
            raise InputError(f"--vary names {key} twice. List all its values in one place.")
        axes[key] = {}
        for text in texts:
            value = parse_value(text)
            name = value if isinstance(value, str) else text
            if name in axes[key] or value in axes[key].values():
                raise InputError(f"--vary {key} lists {text} twice.")
            axes[key][name] = value
    return axes


def expand(
    source: Source,
    settings: Mapping[str, Any],
    axes: Axes,
    policies: Sequence[str],
    seed_count: int,
    packer: Packer,
) -> list[Cell]:
    """Every cell, checked. Without `policies`, the scenario's own is used."""
    size = math.prod(map(len, axes.values())) * max(len(policies), 1) * seed_count
    if size > _MOST_POINTS:
        raise InputError(f"This grid has {size:,} points; the most is {_MOST_POINTS:,}.")
    cells = []
    for texts in itertools.product(*axes.values()):
        place = dict(zip(axes, texts, strict=True))
        varied = {key: axes[key][text] for key, text in place.items()}
        for policy in dict.fromkeys(policies or [""]):
            fixed = {**settings, **(policy_settings(policy) if policy else {})}
            merged = _merged(fixed, varied)
            try:
                scenario = load_scenario(source, merged)
                case = packer.case(scenario)
            except InputError as error:
                if where := describe(place, *filter(None, [policy])):
                    error.add_note(f"That is at {where}. Nothing was run.")
                raise
            seeds = range(scenario.seed, scenario.seed + seed_count)
            if seeds[-1] >= _SEED_LIMIT:
                raise InputError(f"--seeds {seed_count} would go past the largest seed.")
            cells.append(Cell(place, policy or scenario.policy.name, case, seeds, scenario.runtime))
    return cells


def _merged(fixed: dict[str, Any], varied: dict[str, Any]) -> dict[str, Any]:
    for key in fixed.keys() & varied.keys() - {"fault"}:
        raise InputError(f"{key} is both set and varied. Leave one of them out.")
    merged = fixed | varied
    if "fault" in fixed and "fault" in varied:
        both = fixed["fault"], varied["fault"]
        merged["fault"] = [f for one in both for f in (one if isinstance(one, list) else [one])]
    return merged
