"""The functions of the Python API that make many runs."""

import contextlib
import operator
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

from hetnet._arguments import arrays_of, with_shorthands
from hetnet._common.errors import InputError, RunError
from hetnet._common.user_code import Function
from hetnet._studies.compare import plan_comparison
from hetnet._studies.folder import study_folder
from hetnet._studies.grid import axes_of, expand
from hetnet._studies.packing import Packer
from hetnet._studies.policies import Policies, listed_policies
from hetnet._studies.progress import watched_progress
from hetnet._studies.running import failure_report
from hetnet._studies.sweep import run_sweep
from hetnet._studies.table import StudyTable
from hetnet._study import Study


def compare(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    policies: Policies = None,
    seeds: int = 5,
    *,
    stations: Any = None,
    users: Any = None,
    rx_dbm: Any = None,
    tracks: Any = None,
    path_loss: Function | str | None = None,
    utility: Function | str | None = None,
    backend: Literal["ray", "local"] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool = True,
) -> Study:
    """Run several policies on the same drops, one run after another, and in-process by default.

    policies: names, classes or instances, or a name or class with its options, as in
        ("paper", {"step": 1}). A mapping gives each the name that tables show. By default, all
        built-in ones that apply.
    seeds: how many drops, from `seed` up.

    The other arguments are those of `run`. Failed points give a warning, or RunError if all do.
    """
    settings = with_shorthands(settings, backend, seed, path_loss, utility)
    arrays = arrays_of(scenario, settings, stations, users, rx_dbm, tracks)
    listed, count = listed_policies(policies := _held(policies)), _count("seeds", seeds)
    comparison = plan_comparison(scenario, settings, listed, count, arrays)
    folder = study_folder(Path(out), "compare", force) if out else contextlib.nullcontext()
    with folder as write:
        with watched_progress("runs", progress) as show:
            table = comparison.run(show)
        table.notes.extend(write(table) if write else ())
    return _study(table)


def sweep(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    policies: Policies = None,
    seeds: int = 5,
    *,
    stations: Any = None,
    users: Any = None,
    rx_dbm: Any = None,
    tracks: Any = None,
    path_loss: Function | str | None = None,
    utility: Function | str | None = None,
    backend: Literal["ray", "local"] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool = True,
    jobs: int | None = None,
    time_limit_s: float | None = None,
) -> Study:
    """Run a grid of scenarios, times policies, times seeds, in parallel.

    vary: the values of each dotted key, as in {"qos.gamma": [1, 2, 3]}, or a mapping that
        gives each value its name.
    policies: as for `compare`. By default, the scenario's own.
    out: the study's folder. The same call then runs only the points that it lacks.
    jobs: the most points that run at once. By default, one for each core.
    time_limit_s: a point fails after so long.

    The other arguments are those of `compare`, and failed points are treated as they are there.
    """
    if time_limit_s is not None and not 0 < time_limit_s <= 1e6:
        raise InputError(f"time_limit_s must be above 0 and at most 1e6, not {time_limit_s!r}.")
    jobs = None if jobs is None else _count("jobs", jobs)
    settings = with_shorthands(settings, backend, seed, path_loss, utility)
    packer = Packer(arrays_of(scenario, settings, stations, users, rx_dbm, tracks))
    grid = axes_of(vary or {}), listed_policies(policies := _held(policies)), _count("seeds", seeds)
    cells, folder = expand(scenario, settings, *grid, packer), Path(out) if out else None
    with watched_progress("points", progress) as show:
        table = run_sweep(
            cells, packer.files, show, out=folder, force=force, jobs=jobs, time_limit_s=time_limit_s
        )
    return _study(table)


def _held(policies: Policies) -> Policies:
    """Scenarios only name instances, so they must be kept for as long as the study lasts."""
    return list(policies) if isinstance(policies, Iterator) else policies


def _count(name: str, value: Any) -> int:
    with contextlib.suppress(TypeError):
        if operator.index(value) >= 1:
            return operator.index(value)
    raise InputError(f"{name} is a count, from 1 up, and not {value!r}.")


def _study(table: StudyTable) -> Study:
    if len(failures := table.failures) == len(table.rows):
        raise RunError(failure_report(failures, "That is all of them."))
    if failures:
        warnings.warn(failure_report(failures, "Means and plots leave them out."), stacklevel=3)
    return Study(table)
