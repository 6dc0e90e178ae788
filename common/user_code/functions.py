"""A user's function, from the text by which a scenario names it.

That is `file.py:function`, `module:function`, or for one given from Python,
`module:function#fingerprint`. Each travels whole, so that actors need no shared file system.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

from hetnet._common.errors import InputError, suggestion
from hetnet._common.user_code.fingerprint import Fingerprint
from hetnet._common.user_code.importing import describe, run
from hetnet._common.user_code.packing import Packed
from hetnet._common.user_code.sources import UserCode, read_code

Function = Callable[..., Any]

_GIVEN: dict[str, Function] = {}


def reference_to(function: Function) -> str:
    """The text by which a scenario names a function that was given from Python."""
    named = getattr(function, "func", function)  # of a partial
    module = getattr(named, "__module__", None) or type(named).__module__
    name = getattr(named, "__qualname__", None) or getattr(named, "__name__", type(named).__name__)
    reference = f"{module}:{name}#{Fingerprint(function).digest[:8]}"
    _GIVEN[reference] = function
    return reference


@dataclass(frozen=True)
class UserFunction:
    """It is loaded where it is first called."""

    reference: str
    code: UserCode | None = None  # if it is a file's
    pickled: Packed | None = None  # if it came from another process

    @classmethod
    def named(cls, reference: str) -> "UserFunction":
        path = reference.rpartition(":")[0]
        return cls(reference, read_code(path) if path.endswith(".py") else None)

    @property
    def function(self) -> Function:
        if self.code or self.pickled:
            return _loaded(self)
        return _GIVEN.get(self.reference) or _imported(self.reference)

    def make_known(self) -> None:
        """Let scenarios in this process name it."""
        _GIVEN[self.reference] = self.function

    def packed(self) -> "UserFunction":
        """The same, needing nothing of this process."""
        if self.code or self.pickled:
            return self
        return UserFunction(self.reference, pickled=Packed.of(self.function, self.reference))

    def __reduce__(self) -> tuple[Any, ...]:
        return UserFunction, (self.reference, self.code, self.packed().pickled)

    def __str__(self) -> str:
        return self.reference if self.code else self.reference.partition("#")[0]


@cache
def _loaded(own: UserFunction) -> Function:
    if own.pickled:
        return own.pickled.unpacked()  # type: ignore[no-any-return]
    assert own.code
    name = own.reference.rpartition(":")[2]
    functions: dict[str, Function] = {k: v for k, v in vars(run(own.code)).items() if callable(v)}
    if name not in functions:
        raise InputError(f"{own.code.path} has no function {name!r}. {suggestion(name, functions)}")
    return functions[name]


def _imported(reference: str) -> Function:
    name, _, fingerprint = reference.partition("#")
    module, _, attribute = name.rpartition(":")
    again = "Give the function again from Python, or name one in a file, as file.py:function."
    try:
        found: Any = reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        cause = f"The function {name} cannot be loaded: {describe(error, '')}."
        raise InputError(f"{cause} {again}" if fingerprint else cause) from error
    if fingerprint and not Fingerprint(found).digest.startswith(fingerprint):
        raise InputError(f"{name} is no longer the function that the scenario was given. {again}")
    return found  # type: ignore[no-any-return]
