"""Catches a plug-in's method or attribute that was meant to override one of `Policy`'s."""

import difflib
import inspect
from collections.abc import Iterator
from types import CodeType

from hetnet._agents.interface.policy import Policy
from hetnet._agents.state.values import Value
from hetnet._common.errors import InputError

_NEAR = 0.74


def refuse_misspellings(kind: type[Policy]) -> None:
    """A name is suspect if nothing in the class uses it, and it is near one that is not defined."""
    own = [base for base in kind.__mro__[:-1] if not base.__module__.startswith("hetnet.")]
    defined = {name: member for base in own for name, member in vars(base).items()}
    used = {name for member in defined.values() for name in _names_in(member)}
    open_names = [name for name in vars(Policy) if name[0] != "_" and name not in {*defined, *used}]
    for name, member in defined.items():
        if name[0] == "_" or name in used or hasattr(Policy, name) or isinstance(member, Value):
            continue
        alike = [n for n in open_names if callable(getattr(Policy, n)) == inspect.isroutine(member)]
        for meant in difflib.get_close_matches(name.lower(), alike, n=1, cutoff=_NEAR):
            raise InputError(
                f"{kind.__name__}.{name} is never used. Did you mean {meant!r}? "
                "If not, start its name with an underscore."
            )


def _names_in(member: object) -> Iterator[str]:
    """The attributes and strings that a method's code mentions."""
    member = getattr(member, "fget", None) or getattr(member, "__func__", member)
    if wrapped := getattr(member, "__wrapped__", None):
        yield from _names_in(wrapped)
    code = member if isinstance(member, CodeType) else getattr(member, "__code__", None)
    if isinstance(code, CodeType):
        yield from code.co_names
        for constant in code.co_consts:
            yield from [constant] if isinstance(constant, str) else _names_in(constant)
