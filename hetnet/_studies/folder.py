"""A study's tables as the files of a folder, and back."""

import contextlib
import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.files import digest_of, write_atomically
from hetnet._common.plain_text import text_of_cell
from hetnet._output.claim import claimed, draft_folder, writing_to
from hetnet._output.csv_tables import read_as_written, write_parts, write_table
from hetnet._output.ownership import has_columns, keep_aside, untouched
from hetnet._result_tables import Columns
from hetnet._studies.journal import STUDY, is_sweep_table, stored_manifest
from hetnet._studies.measures import CURVES, upgraded
from hetnet._studies.resaved import has_points, read_study_table
from hetnet._studies.table import FLAGS, TEXTS, Kind, Row, StudyTable, as_curves
from hetnet._version import __version__

# Release 0.1.0 kept no digests, so its comparisons are known by their columns.
_COMPARISON = {
    "runs.csv": ("policy", "seed", "users", "served", "qos_met"),
    "means.csv": ("policy", "measure", "mean", "half_width", "seeds"),
}
_NOUNS = {"compare": "comparison", "sweep": "sweep"}
FORMAT = 1
_BEFORE_POINTS_NAMED_IT = "0.1.0"


@contextlib.contextmanager
def study_folder(
    path: Path, kind: Kind, force: bool, against: str | None = None
) -> Iterator[Callable[[StudyTable], list[str]]]:
    """Hold the folder of a study that is written whole: a comparison, or one saved from Python.

    Gives the function that writes, and that returns notes.
    """

    def write(table: StudyTable) -> list[str]:
        with writing_to(path), draft_folder(path) as draft:
            write_files(draft, table, against)
            for name in _own_files(path, table):
                (path / name).unlink()
            written = sorted(file.name for file in draft.iterdir())
            notes = keep_aside(path, written)
            for name in written:
                (draft / name).replace(path / name)
        return notes

    with claimed(path):
        _refuse_to_overwrite(path, kind, force)
        yield write


def open_study(path: Path) -> StudyTable | None:
    """The study in a folder, or the one whose table of points this is. None if there is none."""
    folder = path.parent if path.is_file() else path
    found = [
        kind
        for kind, names in NAMES.items()
        if path in (folder, folder / names.points) and has_points(folder / names.points)
    ]
    if len(found) > 1:
        raise InputError(f"{path} holds a sweep and a comparison. Name its sweep.csv or runs.csv.")
    if found:
        return _read_files(folder, found[0])
    for file in (path / names.points for names in NAMES.values()):
        if file.is_file():
            raise InputError(f"{file} does not have the header that hetnet gives a study's points.")
    if not (manifest := stored_manifest(path)):
        return None
    if manifest.get("kind") == "sweep":
        raise InputError(f"The sweep in {path} has no sweep.csv yet. The same sweep finishes it.")
    raise InputError(f"{path} holds a reproduction of the paper. Each figure has its CSV file.")


def _refuse_to_overwrite(path: Path, kind: Kind, force: bool) -> None:
    if kind == "sweep" and stored_manifest(path):
        raise InputError(f"{path} has a {STUDY}, and its study may go on. Choose another folder.")
    found = [name for name in NAMES[kind][:2] if os.path.lexists(path / name)]
    if found and not any(_is_ours(path / name) for name in found):
        raise InputError(
            f"{path} has a {found[0]} that is not from a {_NOUNS[kind]}. Choose another folder."
        )
    if found and not force:
        raise InputError(
            f"{path} already has a {found[0]}. Use --force to replace it, or choose another folder."
        )


def _is_ours(file: Path) -> bool:
    first = _COMPARISON.get(file.name)
    return has_columns(file, first) if first else is_sweep_table(file)


def _own_files(path: Path, table: StudyTable) -> list[str]:
    """Those that an earlier study of this kind wrote, and that nobody has changed."""
    about = NAMES[table.kind].about
    if ledger := _read_about(path / about).get("written"):
        return [*untouched(path, ledger), about]
    older = _COMPARISON.items() if table.kind == "compare" else ()
    known = {*table.rows[0], *_COMPARISON["means.csv"], "rate_p10", "rate_median", "jain_index"}
    return [name for name, first in older if has_columns(path / name, first, known)]


class Names(NamedTuple):
    """`about` has what the tables do not say, and the digests of the other files."""

    points: str
    means: str
    differences: str
    curves: str
    about: str


NAMES: dict[Kind, Names] = {
    "sweep": Names(
        "sweep.csv", "sweep-means.csv", "sweep-differences.csv", "sweep-curves.csv", "sweep.json"
    ),
    "compare": Names("runs.csv", "means.csv", "differences.csv", "curves.csv", "comparison.json"),
}


def write_files(draft: Path, table: StudyTable, against: str | None = None) -> None:
    """All the files of a study, into an empty folder."""
    names = NAMES[table.kind]
    write_rows(draft / names.points, table.rows)
    write_rows(draft / names.means, table.means())
    if differences := table.differences(against):
        write_rows(draft / names.differences, differences)
    if first := next(curve_parts(table), None):
        write_parts(draft / names.curves, list(first), curve_parts(table))
    if table.kind == "sweep":
        from hetnet._studies.figures import write_figures

        write_figures(draft, table, against)
    about = {
        "format": FORMAT,
        "hetnet": __version__,
        "notes": table.notes,
        "calls": table.calls,
        "in_real_units": table.in_real_units,
        "written": {file.name: digest_of(file) for file in sorted(draft.iterdir())},
    }
    write_atomically(draft / names.about, json.dumps(about, indent=2) + "\n")


def curve_parts(table: StudyTable) -> Iterator[Columns]:
    """The long table of curves, a point at a time."""
    along = "time_s" if table.over_time else "round"
    for row, curves in zip(table.rows, table.curves, strict=True):
        if along in curves:
            count = len(curves[along])
            point = {key: np.full(count, row[key], object) for key in (*table.varied, "policy")}
            yield point | {"seed": np.full(count, row["seed"])} | curves


def _read_about(file: Path) -> dict[str, Any]:
    """Empty if the file is missing, as it is from release 0.1.0, or is not hetnet's."""
    try:
        about = dict(json.loads(file.read_bytes()))
        about["written"], about["notes"] = dict(about["written"]), list(map(str, about["notes"]))
        about["format"] = int(about["format"])
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return {}
    return about


def _read_files(folder: Path, kind: Kind) -> StudyTable:
    """The study of this kind that the folder holds."""
    names = NAMES[kind]
    about = _read_about(folder / names.about)
    if about.get("format", FORMAT) > FORMAT:
        raise InputError(f"{folder} was written by a newer hetnet. Upgrade to open it.")
    varied, rows = _read_rows(folder / names.points)
    notes = about.get("notes", []) + [
        f"{name} has been changed or removed since hetnet wrote it."
        for name in (names.points, names.curves)
        if about.get("written", {}).get(name) not in (None, digest_of(folder / name))
    ]
    with read_as_written(folder / names.points):
        rows = _current(rows)
    found = {}
    if names.curves in about.get("written", ()) and (folder / names.curves).exists():
        with read_as_written(folder / names.curves):
            found = _read_curves(folder / names.curves, len(varied) + 2)
    keys = (tuple(_as_key(str(row[key])) for key in (*varied, "policy", "seed")) for row in rows)
    curves = [found.get(key, {}) for key in keys]
    flags = (bool(about.get(name)) for name in ("calls", "in_real_units"))
    return StudyTable(kind, varied, rows, curves, notes, *flags)


def _current(rows: list[Row]) -> list[Row]:
    """With the columns that release 0.1.0 lacked."""
    rows = [upgraded(row) for row in rows]
    lacking = {"status": "ok", "hetnet": _BEFORE_POINTS_NAMED_IT, "error": None}
    blank = dict.fromkeys(name for row in rows for name in row) | lacking
    return [blank | {"feasible": None} | row for row in rows]


def _as_key(text: str) -> str:
    """A spreadsheet saves 1.0 as 1, and perhaps in only one of the tables."""
    with contextlib.suppress(ValueError):
        return text if text.isdecimal() else repr(float(text)).removesuffix(".0")
    return text


def _read_curves(file: Path, key_columns: int) -> dict[tuple[str, ...], Columns]:
    header, cells = read_study_table(file)
    names = [header[key_columns], *CURVES]
    points: dict[tuple[str, ...], list[list[float]]] = {}
    for row in cells:
        key = tuple(_as_key(text_of_cell(text)) for text in row[:key_columns])
        points.setdefault(key, []).append([float(text or "nan") for text in row[key_columns:]])
    return {
        key: as_curves(dict(zip(names, zip(*values, strict=True), strict=True)))
        for key, values in points.items()
    }


def write_rows(path: Path, rows: Sequence[Row]) -> None:
    """The rows have the same keys. None and NaN become empty cells."""
    columns = {name: np.array([_cell(row[name]) for row in rows], object) for name in rows[0]}
    write_table(path, columns)


def _read_rows(path: Path) -> tuple[tuple[str, ...], list[Row]]:
    """A table of points: its varied keys, which come before the policy, and its rows."""
    header, cells = read_study_table(path)
    with read_as_written(path):
        varied = tuple(map(text_of_cell, header[: header.index("policy")]))
        header[: len(varied)] = varied
        rows = [
            {name: _value(name, text, varied) for name, text in zip(header, row, strict=True)}
            for row in cells
        ]
        for line, row in enumerate(rows, 2):
            is_named = row["policy"] and type(row["seed"]) is int and "" not in row
            if not is_named or row.get("status", "ok") not in ("ok", "failed"):
                raise ValueError(f"row {line} is not a point, with its policy, seed and status")
        points = {tuple(row[key] for key in (*varied, "policy", "seed")) for row in rows}
        if not rows or len(points) < len(rows):
            raise ValueError("it must have one row for each point")
    return varied, rows


def _value(name: str, text: str, varied: Sequence[str]) -> object:
    if name in varied or (text and name in TEXTS):
        return text_of_cell(text)
    if not text:
        return None
    if name in FLAGS:
        return bool(("false", "true").index(text.lower()))
    try:
        return int(text)
    except ValueError:
        return float(text)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    return value
