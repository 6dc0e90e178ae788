"""Copies a scenario's files into a result folder, so that the folder alone repeats the run."""

import functools
import itertools
import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.files import digest_of
from hetnet._common.readers import write_tables
from hetnet._common.scenario.scenario import PolicyChoice
from hetnet._common.tables import Tables
from hetnet._common.user_code import Packed
from hetnet._output.claim import draft_folder
from hetnet._output.result_folder import INPUTS
from hetnet._scenario_files import STORED_POLICY, map_files, with_helpers


def copy_inputs(
    scenario: dict[str, Any],
    arrays: Tables | None,
    policy: Packed | None,
    folder: Path,
    draft: Path,
    leaving: Collection[str],
) -> None:
    """Put the copies in `draft`, under names that are free in `folder` once some are `leaving`.

    The scenario is changed to name them. A file that is there already is used as it is.
    """

    def present(name: str) -> Path | None:
        there = [folder / name] * (name not in leaving) + [draft / name]
        return next(filter(os.path.lexists, there), None)

    @functools.cache
    def copied(file: str) -> str:
        if not Path(file).is_file():
            raise InputError(f"{file} is not a regular file, so {folder} cannot keep it.")
        sources = {name: Path(file).parent / name for name in with_helpers(file)}
        for number in itertools.count(1):
            place = INPUTS if number == 1 else f"{INPUTS}/{number}"
            found = {name: present(f"{place}/{name}") for name in sources}
            if all(not it or digest_of(it) == digest_of(sources[n]) for n, it in found.items()):
                break
        for name in (name for name in sources if not found[name]):
            (draft / place / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(sources[name], draft / place / name)
        return f"{place}/{Path(file).name}"

    with draft_folder(draft) as scratch:
        if arrays:
            written = write_tables(arrays, scratch)
            scenario["input"] = written.model_dump(mode="json", exclude_none=True)
        if policy:
            name = PolicyChoice(name=scenario["policy"]["name"]).label.rpartition(".")[2]
            (file := scratch / f"instance{STORED_POLICY}").write_bytes(policy.stored())
            scenario["policy"]["name"] = f"{file}:{name}"
        map_files(scenario, copied)
