"""Finds equal ids and rows, and makes the names that are missing or not unique."""

import itertools
import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from hetnet._common.arrays import Array, Bools, Ints, find
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet

_YES = {"1", "y", "yes", "t", "true", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim", "tak"}
_NO = {"0", "n", "no", "f", "false", "nein", "falsch", "non", "faux", "falso", "não", "nie"}
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


def yes_or_no(text: str) -> bool | None:
    """What a cell of a yes-or-no column says, if it is one of the usual ways."""
    word = re.sub(r"[.,]0+$", "", columns.folded(text))
    return True if word in _YES else False if word in _NO else None


def first_of_equals(keys: Iterable[Hashable]) -> Ints:
    """For each key, the index of the first one equal to it."""
    first: dict[Hashable, int] = {}
    return np.fromiter(map(first.setdefault, keys, itertools.count()), np.int64)


def first_of_equal_rows(table: Sequence[Array | list[str]]) -> Ints:
    """For each row, the first that equals it in all these columns. NaN equals NaN."""
    codes = [
        first_of_equals(column)
        if isinstance(column, list)
        else np.nan_to_num(column + 0.0, nan=np.inf).view(np.int64)
        for column in table
    ]
    first, digest = np.arange(len(codes[0])), np.zeros(len(codes[0]), np.int64)
    for code in codes:
        digest = digest * _ODD_MULTIPLIER + code
    # Sorting by many keys is slow, so only the rows that may have an equal are sorted.
    if len(suspects := _sharing_a_digest(digest)):
        suspect_codes = np.array([code[suspects] for code in codes])
        order = np.lexsort(suspect_codes)
        in_order, rows = suspect_codes[:, order], suspects[order]
        starts = np.concatenate(([True], (in_order[:, 1:] != in_order[:, :-1]).any(axis=0)))
        first[rows] = rows[starts][np.cumsum(starts) - 1]
    return first


def _sharing_a_digest(digest: Ints) -> Ints:
    in_order = np.sort(digest)
    return np.flatnonzero(find(in_order[1:][in_order[1:] == in_order[:-1]], digest) >= 0)


def first_with_id(ids: list[str]) -> Ints:
    """For each row, the first with its id. Rows without one stand alone."""
    # A set of a million ids misses the cache on every insertion; sorted hashes do not.
    first = np.arange(len(ids))
    suspects = _sharing_a_digest(np.fromiter(map(hash, ids), np.int64, len(ids)))
    first[suspects] = suspects[first_of_equals(ids[at] or at for at in suspects.tolist())]
    return first


def repeats(first: Ints) -> Bools:
    """The rows that are not the first of their kind."""
    return np.asarray(first != np.arange(len(first)))


def picked(texts: Sequence[str], rows: Ints) -> list[str]:
    """The texts at these indices."""
    return [texts[at] for at in rows.tolist()]


def refuse_reused_ids(sheet: Sheet, field: str, reused: Bools, first: Ints, more: str = "") -> None:
    """Raise an error if one id stands for two different things."""
    cause = (
        f"a duplicate of the id on {sheet.place(int(first[reused.argmax()]))}, with other values. "
        f"Make ids unique, choose their column with --column {field}=NAME, "
        f"or have them made with --column {field}=. {more}"
    )
    sheet.refuse(reused, sheet.column(field), cause.strip())


def complete(sheet: Sheet, ids: list[str] | None, prefix: str, count: int) -> list[str]:
    """The ids, with the missing ones made from a prefix and the row's position."""
    if ids is None:
        return [f"{prefix}{at}" for at in range(count)]
    if all(ids):
        return ids
    sheet.note(f"made ids for {ids.count(''):,} of the rows, which have none.")
    taken = set(ids)
    return [text or _unused(f"{prefix}{at}", taken) for at, text in enumerate(ids)]


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def told_apart(
    sheet: Sheet, ids: list[str], marks: dict[str, list[str]], first: Ints
) -> tuple[list[str], Ints, Ints]:
    """Each cell's name, its first row, and each row's cell. `first` says which rows are one cell.

    An id that stands for several is followed by the marks that set them apart.
    """
    rows, cell = np.unique(first, return_inverse=True)
    sharers: dict[str, list[int]] = {}
    for row in rows.tolist():
        sharers.setdefault(ids[row], []).append(row)
    renamed, taken, fields = {}, set(sharers), set()
    for name, group in sharers.items():
        if name and len(group) > 1:
            apart = [it for it in marks if len({marks[it][row] for row in group}) > 1]
            fields.update(apart)
            for row in group:
                renamed[row] = _unused("@".join([name, *(marks[it][row] for it in apart)]), taken)
    if renamed:
        sheet.note(
            f"{counted(len({ids[row] for row in renamed}), 'id')} used by several stations, told "
            f"apart by {' and '.join(sorted(fields))}: {columns.listing([*renamed.values()], 4)}."
        )
    return [renamed.get(row, ids[row]) for row in rows.tolist()], rows, cell
