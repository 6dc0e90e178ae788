"""Tells whether a function or class from a notebook is still the one that a result came from.

There is no file to compare, and a pickle differs from one process to the next. So the digest is of
the code, and of the values and the user's other code that it reaches. Installed packages count by
name alone.
"""

import functools
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hetnet._common.files import content_digest

# What Python itself keeps in a class, some of it only once the class has been used.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "_abc_impl"),
}


class Fingerprint:
    """`modules` are the user's own that the code reaches, and `variables` what it reads there."""

    def __init__(self, code: object) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.variables: dict[str, object] = {}
        self._seen: dict[int, tuple[object, str]] = {}  # holds each object, so ids are not reused
        self.digest = self._of(code)

    def _of(self, thing: Any) -> str:
        if thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            return repr(thing)
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, "itself"
            parts = (type(thing).__name__, *self._parts(thing))
            self._seen[id(thing)] = thing, content_digest(ascii(it).encode() for it in parts)
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> Iterable[str]:
        if type(thing) in (set, frozenset):
            return sorted(map(self._of, thing))
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            return str(thing.dtype), str(thing.shape), content_digest([thing.tobytes()])
        if isinstance(thing, ModuleType):
            self._is_users(thing.__name__)
            return [thing.__name__]
        is_named = isinstance(thing, type | FunctionType)
        if is_named and not self._is_users(thing.__module__) and _is_found_by_name(thing):
            return thing.__module__, thing.__qualname__
        return map(self._of, self._contents(thing))

    def _contents(self, thing: Any) -> Iterable[object]:
        match thing:
            case CodeType():
                return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
            case FunctionType():
                return thing.__code__, thing.__defaults__, thing.__kwdefaults__, self._used(thing)
            case type():
                members = {k: v for k, v in vars(thing).items() if k not in _BOOKKEEPING}
                return thing.__bases__, members
            case property():
                return thing.fget, thing.fset
            case functools.cached_property():
                return [thing.func]
        if type(thing) in (list, tuple, dict):
            return thing.items() if isinstance(thing, dict) else thing
        try:
            if wrapped := getattr(thing, "__wrapped__", None):  # a static method, or Numba's
                return [wrapped]
            recipe = thing.__reduce_ex__(4)
        except Exception:  # such as a lock or a file, which decide nothing
            return []
        if isinstance(recipe, str):
            return [recipe]
        return *recipe[:3], *(list(items or ()) for items in recipe[3:5])

    def _used(self, function: FunctionType) -> dict[str, object]:
        """The values of its free and global names, and of those it takes from a user's module."""
        names, used = sorted(_names_in(function.__code__)), {}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            try:
                used[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        if self._is_users(function.__module__):
            used |= {
                name: function.__globals__[name] for name in names if name in function.__globals__
            }
        modules = list(used.values())
        while modules:
            module = modules.pop()
            if isinstance(module, ModuleType) and self._is_users(module.__name__):
                for name in names:
                    if name in vars(module) and (key := f"{module.__name__}.{name}") not in used:
                        used[key] = vars(module)[name]
                        modules.append(used[key])
        self.variables |= used
        return used

    def _is_users(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or name == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if not file or module.__name__.partition(".")[0] == "hetnet" or _is_installed(file):
            return False
        self.modules[module.__name__] = module
        return True


def _is_found_by_name(thing: Any) -> bool:
    found: object = sys.modules[thing.__module__]
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is not None


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(it) for it in code.co_consts if isinstance(it, CodeType))
    return set(code.co_names).union(*inner)


@functools.cache
def _is_installed(file: str) -> bool:
    path = Path(file)
    in_packages = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(in_packages) or path.is_relative_to(sysconfig.get_path("stdlib"))
