"""From a path to text: unpacking and decoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from hetnet._common.errors import InputError
from hetnet._common.readers import limits

ZIP = b"PK\x03\x04"
_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open,
}  # fmt: skip
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
_SAMPLE_BYTES = 2**16


class Decoded(NamedTuple):
    """Text whose lines end in a line feed, and the encoding it was in."""

    text: str
    encoding: str
    guessed: bool

    def notes(self) -> list[str]:
        remedy = "If names look wrong, say which it is: --set input.encoding=cp1250."
        return [f"not UTF-8; read as {self.encoding}. {remedy}"] * self.guessed


def read_text(path: str | os.PathLike[str]) -> str:
    """A file's text, whatever its encoding and line ends."""
    return decode(read_bytes(path), str(path)).text


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, unpacked if it is gzip, bzip2 or xz."""
    name = str(path)
    try:
        with Path(path).expanduser().open("rb") as file:
            limits.check_size(name, os.fstat(file.fileno()).st_size, limits.MOST_BYTES, "bytes")
            data = _within_limit(file, name)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{name}: this is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
    for start, unpacked in _PACKED.items():
        if re.match(start, data):
            with _refusing_damage(name):
                return _within_limit(unpacked(io.BytesIO(data)), name)
    return data


class Archive:
    """The files in a zip, without its folders and what macOS adds. They are unpacked in memory."""

    def __init__(self, path: str, data: bytes) -> None:
        with _refusing_damage(path):
            self.path, self._zip = path, zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in self._zip.infolist())
        limits.check_size(path, size, limits.MOST_BYTES, "bytes")
        names = dict.fromkeys(self._zip.namelist())
        self.names = [it for it in names if not re.search(r"^__MACOSX/|(/|\.DS_Store)$", it)]

    def ending_in(self, suffix: str) -> dict[str, str]:
        """The files with this suffix in any case, by their names without it."""
        return {name[: -len(suffix)]: name for name in self.names if name.lower().endswith(suffix)}

    def read(self, name: str) -> bytes:
        with _refusing_damage(self.path), self._zip.open(name) as member:
            return _within_limit(member, self.path)


@contextmanager
def _refusing_damage(path: str) -> Iterator[None]:
    damage = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError
    try:
        yield
    except InputError:
        raise
    except (*damage, ValueError):
        cause = "the packed data is damaged, locked or cut short. Download or save it again."
        raise InputError(f"{path}: {cause}") from None


def _within_limit(file: Any, name: str) -> bytes:
    """Pipes and packed files do not tell their size in advance, or not truly."""
    content = io.BytesIO()
    while piece := file.read(2**22):
        content.write(piece)
        limits.check_size(name, content.tell(), limits.MOST_BYTES, "bytes")
    return content.getvalue()


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode by the byte-order mark, else by `encoding`, else by what the bytes look like."""
    encoding = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"input.encoding: {encoding!r} is not a text encoding. Try utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: this is not {encoding} text. "
                "Save the file as UTF-8, or name its encoding: --set input.encoding=cp1252."
            ) from None
        text, encoding = _decode_by_guess(data)
        guessed = True
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")  # padding, and the DOS end-of-file mark
    if text.count("\x00", 0, _SAMPLE_BYTES) > 8:
        raise InputError(f"{name}: this is not a text file. Export it as CSV, xlsx or GeoJSON.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, encoding or "utf-8", guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:1000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_by_guess(data: bytes) -> tuple[str, str]:
    """Text that is mostly UTF-8 stays so: one line pasted from Windows must not garble the rest."""
    text = data.decode("utf-8", "surrogateescape")
    well_formed = len(data) - len(text)  # continuation bytes
    stray = len(text) - len(data.decode("utf-8", "ignore"))
    if well_formed >= 2 * stray:
        as_cp1252 = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
        return text.translate(as_cp1252), "utf-8 mixed with cp1252"
    encoding = _guess_code_page(data)
    return data.decode(encoding, "replace"), encoding


def _guess_code_page(data: bytes) -> str:
    """Western text has lone accents, which detectors misjudge; other scripts come in runs."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    lines = data[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join(line for line in lines[:-1] or lines if not line.isascii())
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if 3 * sum(run for run in runs if run > 2) > sum(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    undefined_in_cp1252 = re.search(rb"[\x81\x8d\x8f\x90\x9d]", data)
    return "latin-1" if undefined_in_cp1252 else "cp1252"
