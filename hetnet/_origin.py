"""What a result was made from, for whatever has to go back to that later."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hetnet._agents.interface.policy import Policy
from hetnet._common.errors import InputError
from hetnet._common.files import digest_of
from hetnet._common.tables import Tables
from hetnet._scenario_files import map_files, with_helpers


@dataclass(frozen=True)
class Origin:
    """A scenario table with absolute paths, the digests of its files, and any arrays."""

    table: dict[str, Any]
    digests: dict[Path, str | None]
    arrays: Tables | None
    policy: Policy | None = None  # if an instance was given

    @classmethod
    def of(
        cls, scenario: dict[str, Any], arrays: Tables | None = None, policy: Policy | None = None
    ) -> "Origin":
        table, digests = copy.deepcopy(scenario), {}

        def pinned(file: str) -> str:
            path = Path(file).expanduser().absolute()
            for name in with_helpers(str(path)):
                digests[path.parent / name] = digest_of(path.parent / name)
            return str(path)

        map_files(table, pinned)
        return cls(table, digests, arrays, policy)

    def scenario(self) -> dict[str, Any]:
        """The table, if its files are as they were."""
        for file, digest in self.digests.items():
            if digest is None or digest_of(file) != digest:
                raise InputError(f"{file} is gone, or is no longer what the result was made from.")
        return copy.deepcopy(self.table)
