"""The trace: a run's events as a msgpack stream that survives a crash.

A file is a signature, a version, and one `[kind, {field: value}]` record per event. Fields go by
name, so a reader skips those it does not know and fills in those an older trace lacks. An array
holds only the entries that differ from the same field of the previous record of its kind.
"""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Self, get_origin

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
_HEAD = len(_SIGNATURE) + 1  # with the version
_OVERLAP = 4096
_FILES = "Files"  # a record that is no event
_DAMAGE = (ValueError, TypeError, AttributeError, msgpack.UnpackException)
_TEXT_ERRORS = "surrogatepass"  # notes can quote file names that are not valid Unicode


class DamagedTrace(InputError):
    """The file cannot be read, or a record makes no sense. One that is cut short is no damage."""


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
                fields[name] = pack_array(value, self._previous.get((kind, name)))
                self._previous[kind, name] = value.copy()
        self._write(msgpack.packb([kind, fields], default=packable, unicode_errors=_TEXT_ERRORS))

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


class TraceReader:
    """Reads a trace that may still grow. Each reading goes on from the last whole record.

    If the file has been replaced, as on resuming, it goes back to the start and a new `Opening`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = self._size = 0
        self._overlap = b""  # what the file had just before the offset
        self._previous: dict[tuple[str, str], Array] = {}

    @property
    def share_read(self) -> float:
        """Of the file as it was when this reading began."""
        return min(self._offset / max(self._size, 1), 1)

    def new_events(self) -> Iterator[Event]:
        """The events that have come since the last reading."""
        try:
            for kind, fields in self.new_records():
                if kind in _KINDS:
                    arrays = {
                        name: unpack_array(value.data, self._previous.get((kind, name)))
                        for name, value in fields.items()
                        if isinstance(value, msgpack.ExtType)
                    }
                    for name, array in arrays.items():
                        self._previous[kind, name], fields[name] = array, array.copy()
                    yield _build(_KINDS[kind], fields)
        except InputError:
            raise
        except _DAMAGE:
            raise DamagedTrace(f"{self._path} is damaged and cannot be read to its end.") from None

    def new_records(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """A record counts as read once the next is asked for."""
        # Opened each time, since that is when a network file system looks for news.
        with _opened(self._path) as file:
            self._size = os.fstat(file.fileno()).st_size
            if not self._offset or self._before_offset(file) != self._overlap:
                self._offset, self._previous = _HEAD, {}
            start = file.seek(self._offset)
            records = msgpack.Unpacker(
                file, ext_hook=unpack_extension, strict_map_key=False, unicode_errors=_TEXT_ERRORS
            )
            try:
                for record in records:
                    if record == 0:  # a power cut can leave the end of a file filled with zeros
                        break
                    yield record
                    self._offset = start + records.tell()
            finally:
                self._overlap = self._before_offset(file)

    def _before_offset(self, file: BinaryIO) -> bytes:
        start = file.seek(max(self._offset - _OVERLAP, 0))
        return file.read(self._offset - start)


def read_trace(path: str | Path) -> Iterator[Event]:
    """Stream a trace's events, up to the last whole one. A wrong file is refused at once."""
    _opened(Path(path)).close()
    return TraceReader(Path(path)).new_events()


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
        for kind, fields in TraceReader(path).new_records() if is_trace(path) else ():
            if kind == _FILES:
                ledger |= {str(name): digest for name, digest in fields.items()}
    return ledger


def _opened(path: Path) -> BinaryIO:
    try:
        file = path.open("rb")
        signature, version = file.read(len(_SIGNATURE)), file.read(1)
    except OSError as error:
        raise DamagedTrace(f"{path}: cannot read the trace: {error.strerror}.") from None
    if not _SIGNATURE.startswith(signature):
        problem = "is not a hetnet trace."
    elif version and version[0] > VERSION:
        problem = (
            f"is a version {version[0]} trace, and this hetnet reads up to version {VERSION}. "
            "Upgrade hetnet to play it."
        )
    else:
        return file
    file.close()
    raise InputError(f"{path} {problem}")


def _build(kind: type[Event], stored: dict[str, Any]) -> Event:
    """A field newer than the trace takes its default, or else the empty value of its type."""
    if stored.keys() == kind.__dataclass_fields__.keys():
        return kind(**stored)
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


_ARRAY, _LONG_INTEGER = 1, 2  # msgpack extension codes


def pack_array(array: Array, previous: Array | None) -> msgpack.ExtType:
    """Only the entries that differ, if `previous` has the same type and shape."""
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


def unpack_array(data: bytes, previous: Array | None) -> Array:
    """A new array, with what was not stored taken from `previous`."""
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


def packable(value: object) -> object:
    """What msgpack can hold in place of a value that it cannot."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, int):  # a seed can be wider than msgpack's 64 bits
        return msgpack.ExtType(_LONG_INTEGER, str(value).encode())
    raise TypeError(f"a trace cannot hold a {type(value).__name__}")


def unpack_extension(code: int, data: bytes) -> object:
    """Arrays stay packed, since they need the record before."""
    return int(data) if code == _LONG_INTEGER else msgpack.ExtType(code, data)
