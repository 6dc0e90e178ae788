"""When to take a checkpoint, and the file that says which one counts.

Runs are deterministic, so saved states only save time. If they are damaged, or come from other
code or another deployment, the run is played again from its start to the same answer.
"""

import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

from hetnet._agents.hosting import checkpoint_store
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._common import files
from hetnet._common.errors import InputError, RunError
from hetnet._common.files import write_atomically
from hetnet._coordinator.backend import Backend
from hetnet._coordinator.placement import Placement
from hetnet._coordinator.stopping import SearchState

FORMAT = 1
MANIFEST = "checkpoint.json"
_SHORTEST_INTERVAL_S = 0.5
# Checkpoints get at most about this share of the time.
_TIME_SHARE = 0.04
_FIRST_GUESS_S_PER_LINK = 2e-7


@functools.cache
def _code_print() -> bytes:
    digest = hashlib.sha256()
    agents = Path(checkpoint_store.__file__).parent.parent
    for folder in (agents, Path(files.__file__).parent, Path(__file__).parent):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def checkpoint_files(folder: Path) -> list[Path]:
    """The files in a folder that are a checkpoint's."""
    try:
        ours = json.loads((folder / MANIFEST).read_bytes()).keys() >= {"format", "fingerprint"}
    except (OSError, ValueError, AttributeError):
        ours = False
    return [folder / MANIFEST] * ours + CheckpointStore(folder).files()


class Checkpoints:
    """Keeps the latest checkpoint in a store."""

    def __init__(
        self,
        store: CheckpointStore,
        placement: Placement,
        identity: Callable[[int], str],
        working_time: Callable[[], float],
        every_round: bool = False,
    ) -> None:
        """`identity` gives all else that decides the run up to a round, such as its settings."""
        self._identity, self._every_round = identity, every_round
        self._store, self._hosts = store, len(placement.names)
        self._layout = placement.host_of_station.tobytes() + placement.host_of_group.tobytes()
        self._now, self._due = working_time, 0.0
        self._latest: SearchState | None = None

    @property
    def latest(self) -> SearchState | None:
        """The coordinator's state at the checkpoint, to carry on from."""
        return self._latest and replace(self._latest)

    @property
    def due(self) -> bool:
        """Whether it is time for the next."""
        return self._every_round or self._now() >= self._due

    def start_clock(self, links: int) -> None:
        """The rounds are about to begin."""
        self._wait(links * _FIRST_GUESS_S_PER_LINK)

    def load(self, recorded_rounds: int) -> int:
        """Take up an earlier run's checkpoint. Returns its round, or 0 if it cannot be used."""
        path = self._store.folder / MANIFEST
        try:
            manifest = json.loads(path.read_bytes())
            if manifest["format"] > FORMAT:
                raise InputError(f"{path} was written by a newer hetnet. Upgrade to resume it.")
            if manifest["fingerprint"] != self._fingerprint(manifest["standing"]["round"]):
                return 0
            state = SearchState(**manifest["standing"])
            for host in range(self._hosts):
                self._store.get(state.round, host)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RunError):
            return 0
        if state.round > recorded_rounds:
            return 0
        self._latest = state
        return state.round

    def save(self, backend: Backend, state: SearchState) -> None:
        """Call while no round is under way."""
        began = self._now()
        backend.save(state.round, state.best_round)
        manifest = {
            "format": FORMAT,
            "fingerprint": self._fingerprint(state.round),
            "standing": asdict(state),
        }
        with self._store.writing():
            write_atomically(self._store.folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")
        self._latest = replace(state)
        self._store.keep_only(state.round)
        self._wait(self._now() - began)

    def _wait(self, cost_s: float) -> None:
        self._due = self._now() + max(_SHORTEST_INTERVAL_S, cost_s / _TIME_SHARE)

    def _fingerprint(self, round: int) -> str:
        identity = self._identity(round).encode(errors="replace")
        return hashlib.sha256(_code_print() + self._layout + identity).hexdigest()
