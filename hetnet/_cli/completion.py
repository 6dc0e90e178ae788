"""What the shell is offered for a flag's value. It runs at each Tab, so it imports little."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, get_args

# Named here, since the catalogue imports every policy.
POLICIES = (
    *("market", "paper", "a3", "mlb"),
    *("max-sinr", "range-expansion", "log-utility", "lp", "lp-rounding", "milp", "greedy-sleep"),
)


def _policies(incomplete: str) -> list[str]:
    from importlib.metadata import entry_points

    listed = incomplete[: incomplete.rfind(",") + 1]
    names = (*POLICIES, *entry_points(group="hetnet.policies").names)
    return [listed + name for name in names]


def _presets() -> list[str]:
    from hetnet._common.scenario.radio import Preset

    return list(get_args(Preset))


def _faults(incomplete: str) -> list[str]:
    from hetnet._common.scenario.fault import KINDS

    return _to_be_continued((f"{kind}:" for kind in KINDS), incomplete, "KEY=VALUE,...")


def _keys(incomplete: str) -> list[str]:
    from hetnet._common.scenario.scenario import Scenario

    return _to_be_continued((f"{key}=" for key in _keys_of(Scenario)), incomplete, "VALUE")


def _keys_of(table: Any) -> Iterator[str]:
    for name, field in table.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            yield from (f"{name}.{key}" for key in _keys_of(field.annotation))
        else:
            yield field.alias or name


def _to_be_continued(beginnings: Iterable[str], incomplete: str, rest: str) -> list[str]:
    """A shell ends the word after a single match, but not after the part that two share."""
    matches = [beginning for beginning in beginnings if beginning.startswith(incomplete)]
    return [matches[0], matches[0] + rest] if len(matches) == 1 else matches


# By the name of the command's parameter. Typer drops what does not begin as the typed word does.
COMPLETIONS: dict[str, Callable[..., list[str]]] = {
    "policy": _policies,
    "policies": _policies,
    "preset": _presets,
    "fault": _faults,
    "set": _keys,
    "vary": _keys,
    "problem": lambda: ["rate", "outage", "fair"],
    "backend": lambda: ["ray", "local"],
}
