"""The two tables that `hetnet compare` writes."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from hetnet._common.errors import InputError
from hetnet._output.claim import claimed, draft_folder, writing_to
from hetnet._output.ownership import has_columns, keep_aside
from hetnet._studies.rows import Row, write_rows
from hetnet._studies.whole_run import TIME_MEASURES

_FIRST_COLUMNS = {
    "runs.csv": ("policy", "seed", "users", "served", "qos_met"),
    "means.csv": ("policy", "measure", "mean", "half_width", "seeds"),
}
Tables = Mapping[str, Sequence[Row]]


@contextlib.contextmanager
def comparison_folder(path: Path, force: bool) -> Iterator[Callable[[Tables], list[str]]]:
    """Hold the folder through the runs. Gives the function that writes, and that returns notes."""

    def write(tables: Tables) -> list[str]:
        notes = []
        with writing_to(path), draft_folder(path) as draft:
            for name, rows in tables.items():
                write_rows(draft / f"{name}.csv", rows)
            for name, first in _FIRST_COLUMNS.items():
                known = {*tables[Path(name).stem][0], *TIME_MEASURES}
                if not has_columns(path / name, first, known):
                    notes += keep_aside(path, [name])
                (draft / name).replace(path / name)
        return notes

    with claimed(path):
        found = [name for name in _FIRST_COLUMNS if os.path.lexists(path / name)]
        if found and not any(has_columns(path / name, _FIRST_COLUMNS[name]) for name in found):
            raise InputError(
                f"{path} has a {found[0]} that is not from a comparison. Choose another folder."
            )
        if found and not force:
            raise InputError(
                f"{path} already has a {found[0]}. Use --force to replace it, "
                "or choose another folder."
            )
        yield write
