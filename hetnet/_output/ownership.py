"""Tells hetnet's files from the user's, and moves the user's out of the way unharmed."""

import itertools
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath

from hetnet._common.files import digest_of

# The files that hetnet wrote in a folder, by name, each with the digest of its content.
Ledger = Mapping[str, str | None]


def untouched(folder: Path, ledger: Ledger) -> list[str]:
    """The names in the ledger whose files are still as they were written."""
    return [
        name
        for name, digest in ledger.items()
        if lies_in(folder, name) and digest and digest_of(folder / name) == digest
    ]


def lies_in(folder: Path, name: str) -> bool:
    """Whether a name from a file of unknown origin stays in the folder, with no link on the way."""
    inside = folder.resolve().joinpath(*PurePosixPath(name).parts)
    return inside.resolve() == inside and inside.is_relative_to(folder.resolve())


def keep_aside(folder: Path, names: Iterable[str]) -> list[str]:
    """Give the files with these names other ones. Returns a note for each."""
    notes = []
    for path in (folder / name for name in names if os.path.lexists(folder / name)):
        marks = (f"kept-{number}" if number > 1 else "kept" for number in itertools.count(1))
        choices = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
        kept = path.rename(next(choice for choice in choices if not os.path.lexists(choice)))
        notes.append(f"{path} was not as hetnet wrote it, so it is kept as {kept.name}.")
    return notes


def has_columns(path: Path, first: Iterable[str], known: Collection[str] | None = None) -> bool:
    """Whether a table's header begins with these columns and, if any are `known`, has no other."""
    try:
        with path.open("rb") as file:
            header = file.readline(10_000).decode().rstrip("\n").split(",")
    except (OSError, UnicodeError):
        return False
    first = list(first)
    return header[: len(first)] == first and (known is None or set(header) <= set(known))


def remove_if_empty(folder: Path) -> None:
    """Remove a folder that holds nothing but empty folders."""
    if folder.is_dir() and not folder.is_symlink():
        paths = sorted(folder.rglob("*"), reverse=True)
        if all(path.is_dir() and not path.is_symlink() for path in paths):
            for path in (*paths, folder):
                path.rmdir()
