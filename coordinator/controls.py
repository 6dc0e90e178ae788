"""How a person at the monitor steers a run. Safe to share between threads."""

import threading


class Controls:
    """Pause, single steps, and faults injected by key."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._steps = 0
        self._faults: list[str] = []
        self.paused = False

    @property
    def untouched(self) -> bool:
        """Whether a round may start without `next_round`."""
        return not self.paused and not self._faults

    def toggle_pause(self) -> None:
        """Hold the run before its next round, or let it go on."""
        with self._changed:
            self.paused, self._steps = not self.paused, 0
            self._changed.notify_all()

    def step(self) -> None:
        """Pause, or if already paused let one round run."""
        with self._changed:
            self._steps += self.paused
            self.paused = True
            self._changed.notify_all()

    def inject(self, spec: str) -> None:
        """Start a fault in the next round. `spec` is as for `--fault`, without its first round."""
        with self._changed:
            self._faults.append(spec)

    def next_round(self) -> list[str]:
        """Wait until a round may run; return the faults injected since the last one."""
        with self._changed:
            self._changed.wait_for(lambda: not self.paused or self._steps > 0)
            self._steps = max(self._steps - 1, 0)
            faults, self._faults = self._faults, []
            return faults
