"""The trace of a resumed run, which may first have to play its recorded rounds again."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hetnet._common.files import drafted
from hetnet._coordinator.events import Event, Round
from hetnet._coordinator.trace import TraceWriter, read_ledger, read_trace


class ResumedTrace:
    """A listener. The file stays as it is for as long as the rounds come out as it has them.

    So a second interruption loses nothing. The first round that is new, or that differs because
    the code or an input does, is recorded after those that agreed.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.recorded = path, list(read_trace(path))
        self._rounds = {event.round: event for event in self.recorded if isinstance(event, Round)}
        self._agreed: list[Event] = []
        self._writer: TraceWriter | None = None

    def __call__(self, event: Event) -> None:
        if self._writer:
            self._writer(event)
        elif not isinstance(event, Round):
            self._agreed.append(event)
        elif _same(event, self._rounds.get(event.round)):
            self._agreed.append(self._rounds[event.round])
        else:
            self._caught_up()(event)

    def note_files(self, digests: Mapping[str, str | None]) -> None:
        """List files that the run has written beside the trace."""
        self._caught_up().note_files(digests)

    def close(self) -> None:
        """Everything is already written."""
        if self._writer:
            self._writer.close()

    def _caught_up(self) -> TraceWriter:
        if self._writer is None:
            # Written anew, since the old file may end in half a record.
            with drafted(self._path) as draft, TraceWriter(draft) as writer:
                if ledger := read_ledger(self._path):
                    writer.note_files(ledger)
                for event in self._agreed:
                    writer(event)
            self._writer = TraceWriter(self._path, append=True)
        return self._writer


def _same(played: Round, recorded: Round | None) -> bool:
    return recorded is not None and all(
        name == "seconds" or value is None or np.array_equal(value, getattr(played, name))
        for name, value in vars(recorded).items()
    )
