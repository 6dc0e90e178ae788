"""Words for a scenario that does not validate: where, why, and what may have been meant."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from hetnet._common.errors import suggestion
from hetnet._common.scenario.scenario import Scenario


def explain(
    problem: Any, table: dict[str, Any], path: Path | None, text: str, settings: set[str]
) -> str:
    """One of pydantic's errors. `text` is the file's, and `settings` the keys laid over it."""
    location = [str(part) for part in problem["loc"]]
    key = ".".join(location)
    if problem["type"] == "extra_forbidden":
        cause = f"unknown key. {_nearest_key(location)}"
    elif problem["type"] == "model_type":
        cause = (
            f"must be a table, not {problem['input']!r}. Its keys: {', '.join(_keys(location))}."
        )
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "must be given."
    else:
        cause = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}."
    if location[:1] == ["fault"] and len(location) > 1 and location[1].isdecimal():
        given = table["fault"]
        given = given[int(location[1])] if isinstance(given, list) else given
        if isinstance(given, str):
            return ": ".join([f"fault {given}", *location[2:3], cause])
    if path is None or key in settings:
        return f"{key}: {cause}"
    named = re.escape(next((part for part in reversed(location) if not part.isdecimal()), ""))
    found = list(re.finditer(rf"^[ \t]*(\[+|[\w.]+\.)?{named}[ \t]*[=\]]", text, re.MULTILINE))
    line = f", line {text.count(chr(10), 0, found[0].start()) + 1}" if len(found) == 1 else ""
    return f"{path}{line}: {key}: {cause}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys(location: list[str]) -> list[str]:
    """The keys of the table at this location. Names of tiers and numbers of faults are skipped."""
    model: type[BaseModel] = Scenario
    for name in location:
        if name in model.model_fields:
            model = next(_models_in(model.model_fields[name].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _nearest_key(location: list[str]) -> str:
    here = suggestion(location[-1], _keys(location[:-1]))
    if location[0] == "fault":  # no key of another table can have been meant
        return here
    elsewhere = {
        key: f"{section}.{key}"
        for section in (
            "input",
            "radio",
            "runtime",
            "policy",
            "network",
            "qos",
            "time",
            "traffic",
            "movement",
        )
        for key in _keys([section])
    }
    if location[-1] in elsewhere:
        return f"Did you mean {elsewhere[location[-1]]!r}?"
    near = difflib.get_close_matches(location[-1], elsewhere, n=1)
    return f"Did you mean {elsewhere[near[0]]!r}?" if near and here.startswith("Known") else here
