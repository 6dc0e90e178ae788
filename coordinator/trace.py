"""The trace: a run's events as a msgpack stream that survives a crash.

A file is a signature, a version, and one `[kind, {field: value}]` record per event. Fields go by
name, so a reader skips those it does not know and fills in those an older trace lacks. An array
holds only the entries that differ from the same field of the previous record of its kind.
"""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, get_origin

import msgpack
import numpy as np

from hetnet._common.arrays import Array
from hetnet._common.errors import InputError
from hetnet._coordinator.events import ActorHealth, Closing, Event, FaultMark, Opening, Round, Step

VERSION = 1
_SIGNATURE: bytes = msgpack.packb("hetnet trace")
_KINDS: dict[str, type[Event]] = {
    kind.__name__: kind for kind in (Opening, FaultMark, ActorHealth, Round, Step, Closing)
}
_FILES = "Files"  # a record that is no event
_ARRAY, _LONG_INTEGER = 1, 2  # msgpack extension codes
_DAMAGE = (ValueError, TypeError, AttributeError, msgpack.UnpackException)
_TEXT_ERRORS = "surrogatepass"  # notes can quote file names that are not valid Unicode


class TraceWriter:
    """A listener that writes a trace at `path`, each event at once."""

    def __init__(self, path: str | Path, append: bool = False) -> None:
        self._previous: dict[tuple[str, str], Array] = {}
        # Unbuffered, so that what a full disk refuses is not tried again on closing.
        self._file = Path(path).open("ab" if append else "wb", 0)  # noqa: SIM115 - see close()
        if not append:
            self._write(_SIGNATURE + msgpack.packb(VERSION))

    def note_files(self, digests: Mapping[str, str | None]) -> None:
        """List files that the run has written beside the trace."""
        self._write(msgpack.packb([_FILES, dict(digests)], unicode_errors=_TEXT_ERRORS))

    def __call__(self, event: Event) -> None:
        """Append the event, unless it only matters live."""
        kind = type(event).__name__
        if kind not in _KINDS:
            return
        fields = dict(vars(event))
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                fields[name] = _pack_array(value, self._previous.get((kind, name)))
                self._previous[kind, name] = value.copy()
        self._write(msgpack.packb([kind, fields], default=_packable, unicode_errors=_TEXT_ERRORS))

    def close(self) -> None:
        """Close the file; everything is already written."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _write(self, record: bytes) -> None:
        while record:
            record = record[self._file.write(record) or 0 :]


def read_trace(path: str | Path) -> Iterator[Event]:
    """Stream a trace's events, up to the last whole one. A wrong file is refused at once."""
    try:
        with Path(path).open("rb") as file:
            signature, version = file.read(len(_SIGNATURE)), file.read(1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the trace: {error.strerror}.") from None
    if not _SIGNATURE.startswith(signature):
        raise InputError(f"{path} is not a hetnet trace.")
    if version and version[0] > VERSION:
        raise InputError(
            f"{path} is a version {version[0]} trace, and this hetnet reads up to version "
            f"{VERSION}. Upgrade hetnet to play it."
        )
    return _events(Path(path))


def is_trace(path: Path) -> bool:
    """Whether the file begins as a trace does."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError:
        return False


def read_ledger(path: Path) -> dict[str, str | None]:
    """The files that a trace lists, as far as it can be read."""
    ledger: dict[str, str | None] = {}
    with contextlib.suppress(*_DAMAGE):
        for kind, fields in _records(path) if is_trace(path) else ():
            if kind == _FILES:
                ledger |= {str(name): digest for name, digest in fields.items()}
    return ledger


def _records(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    with path.open("rb") as file:
        file.seek(len(_SIGNATURE) + 1)
        records = msgpack.Unpacker(
            file, ext_hook=_unpack_extension, strict_map_key=False, unicode_errors=_TEXT_ERRORS
        )
        # A power cut can leave the end of a file filled with zeros.
        yield from itertools.takewhile(lambda record: record != 0, records)


def _events(path: Path) -> Iterator[Event]:
    previous: dict[tuple[str, str], Array] = {}
    try:
        for kind, fields in _records(path):
            if kind not in _KINDS:
                continue
            for name, value in fields.items():
                if isinstance(value, msgpack.ExtType):
                    previous[kind, name] = _unpack_array(value.data, previous.get((kind, name)))
                    fields[name] = previous[kind, name].copy()
            yield _build(_KINDS[kind], fields)
    except _DAMAGE:
        raise InputError(f"{path} is damaged and cannot be read to its end.") from None


def _build(kind: type[Event], stored: dict[str, Any]) -> Event:
    """A field newer than the trace takes its default, or else the empty value of its type."""
    values = {}
    for field in dataclasses.fields(kind):
        if field.name in stored:
            values[field.name] = stored[field.name]
        elif field.default is field.default_factory is dataclasses.MISSING:
            base: Any = get_origin(field.type) or field.type
            if base in (bool, int, float, str, list, dict):
                values[field.name] = base()
            else:
                values[field.name] = np.zeros(0) if "array" in str(base).lower() else None
    return kind(**values)


def _pack_array(array: Array, previous: Array | None) -> msgpack.ExtType:
    values, mask = array.ravel(), None
    if previous is not None and (previous.dtype, previous.shape) == (array.dtype, array.shape):
        bits = f"u{array.itemsize}"  # compared as bits, so that NaN and -0.0 survive
        changed = values.view(bits) != previous.ravel().view(bits)
        values = values[changed]
        mask = np.packbits(changed).tobytes().rstrip(b"\0")
    if values.dtype.kind == "i" and values.size and values.min() >= 0:
        values = values.astype(np.min_scalar_type(values.max()))
    parts = [array.dtype.str, array.shape, mask, values.dtype.str, values.tobytes()]
    return msgpack.ExtType(_ARRAY, msgpack.packb(parts))


def _unpack_array(data: bytes, previous: Array | None) -> Array:
    dtype, shape, mask, stored_dtype, content = msgpack.unpackb(data)
    values: Array = np.frombuffer(content, stored_dtype)
    if mask is None:
        return values.astype(dtype).reshape(shape)
    if previous is None:
        raise ValueError("changes to an array that was never stored")
    array = previous.copy()
    changed = np.flatnonzero(np.unpackbits(np.frombuffer(mask, np.uint8)))
    if len(changed) != len(values) or (changed >= array.size).any():
        raise ValueError("changes that do not fit their array")
    array.reshape(-1)[changed] = values
    return array


def _packable(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, int):  # a seed can be wider than msgpack's 64 bits
        return msgpack.ExtType(_LONG_INTEGER, str(value).encode())
    raise TypeError(f"a trace cannot hold a {type(value).__name__}")


def _unpack_extension(code: int, data: bytes) -> object:
    return int(data) if code == _LONG_INTEGER else msgpack.ExtType(code, data)
