"""A matrix of numbers saved by NumPy or MATLAB. Nothing else in such a file is ever loaded."""

import io
import tokenize
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.readers import columns, limits
from hetnet._common.readers.formats.grid import Grid, Source, numbers_as_header

_Shapes: TypeAlias = Mapping[str, tuple[int, ...]]  # empty for anything but numbers
_Order: TypeAlias = Literal["little", "big"]
_DAMAGE = (ValueError, TypeError, LookupError, OSError, EOFError, SyntaxError, ArithmeticError)
# From the MAT-file format: types of elements, classes of arrays, and a flag.
_MATRIX, _COMPRESSED, _NUMBERS = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_SPARSE, _LAST_NUMERIC, _OPAQUE, _COMPLEX = 5, 15, 17, 0x800


def open_numpy(source: Source, arrays: Mapping[str, bytes]) -> Grid:
    """`arrays` has the content of a .npy, or of each one in a .npz, by name."""
    shapes, npy = {}, np.lib.format
    with _refusing_damage(source.path):
        for name, data in arrays.items():
            is_first = npy.read_magic(file := io.BytesIO(data)) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = header(file)
            shapes[name] = shape if dtype.kind in "iufc" else ()
        return _grid(source, shapes, lambda it: np.load(io.BytesIO(arrays[it]), allow_pickle=False))


def open_matlab(source: Source, data: bytes) -> Grid:
    """Versions 5 to 7, which is what `save` writes unless told otherwise."""
    import scipy.io

    def load(name: str) -> Any:
        array = scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name]
        if isinstance(array, np.ndarray):
            return array
        array = array.tocsc()
        array.check_format()
        if (np.diff(array.indptr) < 0).any():  # which that check skips if the last is 0
            raise ValueError
        dense = array.toarray()
        return np.where(dense == 0, np.nan, dense)  # what a sparse matrix omits is not heard

    with _refusing_damage(source.path, scipy.io.matlab.MatReadError):
        data = data[:128] + b"".join(_sound_variables(source.path, data))
        shapes = {
            name: shape if kind.startswith(("double", "single", "sparse", "int", "uint")) else ()
            for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))
            if name != "__function_workspace__"
        }
        return _grid(source, shapes, load).described(format="MATLAB")


def _sound_variables(path: str, data: bytes) -> Iterator[bytes]:
    """Unpacked. SciPy would crash on a damaged one, and cannot list a string, table or date."""
    order: _Order = "little" if data[126:128] == b"IM" else "big"
    size = 0
    for kind, variable in _elements(data[128:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()  # its checksum shows any damage
            variable = stream.decompress(variable, limits.MOST_BYTES + 9)[8:]
        limits.check_size(path, size := size + len(variable), limits.MOST_BYTES, "bytes")
        flags = int.from_bytes(variable[8:12], order)
        if _SPARSE <= (kind := flags & 0xFF) <= _LAST_NUMERIC:
            # After flags, shape and name: real, imaginary, and a sparse matrix's indices.
            types = [part for part, _ in _elements(variable[16:], order)][2:]
            expected = 1 + bool(flags & _COMPLEX) + 2 * (kind == _SPARSE)
            if len(types) != expected or {*types} - _NUMBERS:
                raise ValueError
        if kind != _OPAQUE:
            yield _MATRIX.to_bytes(4, order) + len(variable).to_bytes(4, order) + variable


def _elements(data: bytes, order: _Order) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at + 8 <= len(data):
        kind, length = (int.from_bytes(data[it : it + 4], order) for it in (at, at + 4))
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, length = kind & 0xFFFF, 0
        if at + 8 + length > len(data):
            raise ValueError
        yield kind, data[at + 8 : at + 8 + length]
        at += 8 + length + (0 if kind == _COMPRESSED else -length % 8)


@contextmanager
def _refusing_damage(path: str, *own: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*_DAMAGE, zlib.error, tokenize.TokenError, *own)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except damage:
        raise InputError(f"{path}: the file is damaged or cut short. Save it again.") from None


def _grid(source: Source, shapes: _Shapes, load: Callable[[str], Any]) -> Grid:
    # Simulators leave axes of length one, for a batch or an antenna.
    flat = {it: [n for n in shape if n != 1 or len(shape) <= 2] for it, shape in shapes.items()}
    asked = [list(shapes)[at] for at in columns.named(source.spec.sheet or "?", list(shapes))]
    found = [name for name in asked or shapes if len(flat[name]) == 2 and all(flat[name])]
    if not found:
        sizes = {name: " x ".join(map(str, shape)) for name, shape in shapes.items()}
        held = [f"{name or 'an array'} ({size or 'no matrix'})" for name, size in sizes.items()]
        raise InputError(
            f"{source.path}: it has {columns.listing(held) or 'no array'}. Save a matrix of plain "
            "numbers, users x stations. Objects, tables, structs and pickles are never loaded."
        )
    # MATLAB's scalars and vectors have two axes too.
    name, notes = source.choose([it for it in found if min(flat[it]) > 1] or found, "array")
    limits.check_table(source.path, *flat[name])
    if np.iscomplexobj(array := load(name)):
        raise InputError(
            f"{source.path}: the numbers are complex. For a channel h, save its power gain, "
            "abs(h)**2, and give --set input.measured_as=gain_linear."
        )
    if name and not notes and (others := [other for other in shapes if other != name]):
        notes.append(f"read the array {name!r}, and not {columns.listing(others)}.")
    grid = Grid(source.path, numbers_as_header(flat[name][1]), iter(()), None, name, "row")
    grid.numbered, grid.matrix = True, np.asarray(array, np.float64).reshape(flat[name])
    return grid.described(notes, format="NumPy", **{"array": name} if name else {})
