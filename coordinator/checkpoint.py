"""When to take a checkpoint, and the file that says which one counts.

Runs are deterministic, so saved states only save time. If they are damaged, or come from other
code or another deployment, the run is played again from its start to the same answer.
"""

import functools
import hashlib
import json
import time
from dataclasses import asdict, replace
from pathlib import Path

from hetnet import _agents, _common
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._common.errors import InputError, RunError
from hetnet._common.files import write_atomically
from hetnet._coordinator.backend import Backend
from hetnet._coordinator.placement import Placement
from hetnet._coordinator.schedule import Schedule
from hetnet._coordinator.stopping import SearchState

FORMAT = 1
_MANIFEST = "checkpoint.json"
_SHORTEST_INTERVAL_S = 0.5
# Checkpoints get at most about this share of the time.
_TIME_SHARE = 0.04
_FIRST_GUESS_S_PER_LINK = 2e-7


@functools.cache
def _code_print() -> bytes:
    digest = hashlib.sha256()
    for inside in (_agents.__file__, _common.__file__, __file__):
        for path in sorted(Path(inside).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


class Checkpoints:
    """Keeps the latest checkpoint in a store."""

    def __init__(
        self, store: CheckpointStore, placement: Placement, scenario_text: str, schedule: Schedule
    ) -> None:
        self._schedule = schedule
        self._store, self._hosts = store, len(placement.names)
        layout = placement.host_of_station.tobytes() + placement.host_of_group.tobytes()
        self._identity = layout + scenario_text.encode(errors="replace")
        self._due = 0.0
        self._latest: SearchState | None = None

    @property
    def latest(self) -> SearchState | None:
        """The coordinator's state at the checkpoint, to carry on from."""
        return self._latest and replace(self._latest)

    def start_clock(self, links: int) -> None:
        """The rounds are about to begin."""
        self._wait(links * _FIRST_GUESS_S_PER_LINK)

    def load(self, recorded_rounds: int) -> bool:
        """Take up an earlier run's checkpoint. False if that run's rounds must be played anew."""
        path = self._store.folder / _MANIFEST
        try:
            manifest = json.loads(path.read_text())
            if manifest["format"] > FORMAT:
                raise InputError(f"{path} was written by a newer hetnet. Upgrade to resume it.")
            if manifest["fingerprint"] != self._fingerprint():
                return False
            state = SearchState(**manifest["standing"])
            for host in range(self._hosts):
                self._store.get(state.round, host)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RunError):
            return False
        if state.round > recorded_rounds:
            return False
        self._latest = state
        return True

    def save_if_due(self, backend: Backend, state: SearchState) -> None:
        """Call between rounds."""
        began = time.monotonic()
        if began < self._due:
            return
        backend.save(state.round)
        manifest = {
            "format": FORMAT,
            "fingerprint": self._fingerprint(),
            "standing": asdict(state),
        }
        write_atomically(self._store.folder / _MANIFEST, json.dumps(manifest, indent=2) + "\n")
        self._latest = replace(state)
        self._store.keep_only(state.round)
        self._wait(time.monotonic() - began)

    def _wait(self, cost_s: float) -> None:
        self._due = time.monotonic() + max(_SHORTEST_INTERVAL_S, cost_s / _TIME_SHARE)

    def _fingerprint(self) -> str:
        faults = " ".join(scheduled.fault.spec for scheduled in self._schedule.modelled).encode()
        return hashlib.sha256(_code_print() + self._identity + faults).hexdigest()
