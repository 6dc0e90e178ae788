"""Writing files so that a crash leaves the old content or the new, never a part."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

DRAFT_SUFFIX = ".hetnet-draft"


@contextlib.contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write under. The file takes the place of `path` if the block ends well."""
    draft = path.with_name(f".{path.name.lstrip('.')}.{os.getpid()}{DRAFT_SUFFIX}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """The same as an open UTF-8 text file."""
    with (
        drafted(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        yield file
        file.flush()
        os.fsync(file.fileno())


def content_digest(contents: Iterable[bytes]) -> str:
    """A short name for some contents."""
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]


def digest_of(path: Path) -> str | None:
    """A short name for a regular file's content; None for anything else."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


def write_atomically(path: Path, text: str) -> None:
    """Replace a file's content."""
    with replacing(path) as file:
        file.write(text)


class GrowingFile:
    """A file that is added to, in whole pieces or not at all."""

    def __init__(self, path: Path) -> None:
        self._path, self._hash = path, hashlib.sha256(path.read_bytes())

    def add(self, text: str) -> str:
        """Returns what `digest_of` now would."""
        piece, size = text.encode(errors="backslashreplace"), self._path.stat().st_size
        try:
            with self._path.open("ab") as file:
                file.write(piece)
        except BaseException:
            os.truncate(self._path, size)
            raise
        self._hash.update(piece)
        return self._hash.hexdigest()[:16]
