"""A user's object with all that it needs: for another process, or for a later day.

Its classes and functions go by value, and with them the globals that they read, as those are now.
"""

import contextlib
import io
import pickle
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import msgpack

from hetnet._common.errors import InputError
from hetnet._common.user_code.fingerprint import Fingerprint
from hetnet._common.user_code.importing import describe, home_of, install
from hetnet._common.user_code.sources import UserCode

FORMAT = 1
_PYTHON = "{}.{}".format(*sys.version_info)


@dataclass(frozen=True)
class Packed:
    """Unpacking runs the user's code.

    A module that cannot go by value is imported again where the object is unpacked. `expected` is
    then the fingerprint that the object must have there, and the error if it does not.
    """

    files: tuple[UserCode, ...]  # that it may import helpers from
    pickled: bytes
    expected: tuple[str, str] | None = None

    @classmethod
    def of(cls, thing: object, name: str) -> "Packed":
        """Raises InputError, which names what is in the way."""
        (files, own, beside), reached = home_of(thing), Fingerprint(thing)
        try:
            return cls(files, _pickled(thing, [*own, *beside, *reached.modules.values()]))
        except Exception as error:
            cause = _obstacle(thing, reached) or describe(error, "")
            refusal = f"{name} cannot be sent to another process, or stored: {cause}"
        try:
            return cls(files, _pickled(thing, own), (reached.digest, refusal))
        except Exception as error:
            raise InputError(refusal) from error

    def unpacked(self) -> Any:
        """A copy of the object."""
        for code in self.files:
            install(code)
        try:
            thing = pickle.loads(self.pickled)
        except Exception as error:
            cause = f"The user's code cannot be loaded here: {describe(error, '')}"
            raise InputError(self.expected[1] if self.expected else cause) from error
        if self.expected and Fingerprint(thing).digest != self.expected[0]:
            raise InputError(self.expected[1])
        return thing

    def stored(self) -> bytes:
        """The content of a file."""
        files = [[code.path, code.sources] for code in self.files]
        content = {"files": files, "pickled": self.pickled, "expected": self.expected}
        return bytes(msgpack.packb({"format": FORMAT, "python": _PYTHON, **content}))

    @classmethod
    def read(cls, path: str) -> "Packed":
        """From such a file."""
        try:
            content = msgpack.unpackb(Path(path).read_bytes(), use_list=False)
            newer, python = content["format"] > FORMAT, content["python"]
            files = () if newer else tuple(UserCode(*code) for code in content["files"])
            packed = cls(files, content["pickled"], content["expected"])
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        except (ValueError, TypeError, KeyError):
            raise InputError(f"{path} is damaged, or is not a policy that hetnet stored.") from None
        if newer:
            raise InputError(f"{path} was written by a newer hetnet. Upgrade to open it.")
        if python != _PYTHON:
            raise InputError(f"{path} holds code of Python {python}, which {_PYTHON} cannot run.")
        return packed


def _pickled(thing: object, by_value: Iterable[ModuleType]) -> bytes:
    import cloudpickle

    public = sys.modules["hetnet"].__all__

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, it: object) -> object:
            # A public class keeps its public name in every release, but not its module.
            if (
                isinstance(it, type)
                and it.__module__.startswith("hetnet.")
                and it.__name__ in public
            ):
                return pkgutil.resolve_name, (f"hetnet:{it.__name__}",)
            return super().reducer_override(it)

    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as undo, io.BytesIO() as file:
        for module in {it for it in by_value if it.__name__ not in registered}:
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file).dump(thing)
        return file.getvalue()


def _obstacle(thing: object, reached: Fingerprint) -> str | None:
    for name, part in _parts(thing, reached):
        try:
            _pickled(part, ())
        except Exception as error:
            return f"{name} is in the way ({describe(error, '')})."
    return None


def _parts(thing: object, reached: Fingerprint) -> Iterator[tuple[str, object]]:
    """What the object holds or reads, by name. Code, which fails for what it reads, is last."""
    kind = thing if isinstance(thing, type) else type(thing)
    parts = [(f"its attribute {k}", v) for k, v in getattr(thing, "__dict__", {}).items()]
    parts += [(f"its attribute {k}", v) for base in kind.__mro__ for k, v in vars(base).items()]
    parts += [(f"the variable {k}", v) for k, v in reached.variables.items()]
    for module in reached.modules.values():
        short = module.__name__.rpartition(".")[2]
        parts += [(f"the variable {short}.{k}", v) for k, v in vars(module).items()]
    named = (part for part in parts if not part[0].endswith("__"))
    yield from sorted(named, key=lambda part: callable(part[1]) or part[1] is thing)
