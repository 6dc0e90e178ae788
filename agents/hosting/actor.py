"""A host as a Ray actor.

Actors that wait on each other's calls deadlock, so none does: mail is pushed with `deliver`, which
only stores it and runs on a thread of its own, and `step` waits for the senders that the
coordinator names. Mail is filed by tick and sender, so a repeated call changes nothing, and a tick
is never reused, so mail from before a rollback is never read.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any

from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.precompile import Practice, precompile
from hetnet._agents.numerics.kernel import is_compiling
from hetnet._common.conditions import ScheduledFault
from hetnet._common.messages import Batch
from hetnet._common.packing import pack, unpack
from hetnet._common.user_code import UserCode, install

# A step, a delivery, a ping, and a rollback that must get past a waiting step.
THREADS = 4
_STORE_DEADLINE_S = 600


class HostActor:
    """Its methods are called by the Ray backend, except `deliver`, which peers call."""

    def __init__(self) -> None:
        self._working = threading.Lock()
        self._changed = threading.Condition()
        self._mail: dict[int, dict[int, bytes]] = {}
        self._first_tick = 0
        self._waiting = False
        self._core: set[int] | None = None

    def start(self, code: Sequence[UserCode], practice: Practice | None, core: int | None) -> None:
        """Get ready. `core` counts among the cores that this process may use."""
        with self._working:
            if core is not None and sys.platform == "linux":
                # Waves are so short that the kernel often wakes two actors on the same core.
                cores = sorted(os.sched_getaffinity(os.getppid()))
                self._core = {cores[core % len(cores)]}
            for plug_in in code:
                install(plug_in)
            precompile(practice)

    def ping(self) -> str:
        """Answers unless frozen: "compiling", "busy", or "waiting" for others."""
        if is_compiling():
            return "compiling"
        return "busy" if self._working.locked() and not self._waiting else "waiting"

    def measure(self, pickled_setup: bytes, sample_every: int) -> Census:
        """Take up a share of the network."""
        with self._working:
            setup: Setup = pickle.loads(pickled_setup)
            self._number, self._host = setup.number, Host(setup)
            return self._host.measure(sample_every)

    def begin(
        self,
        tick: int,
        peers: list[Any],
        store: Any,
        value_scale: float,
        faults: Sequence[ScheduledFault],
        checkpoint: int | None,
    ) -> None:
        """Abandon whatever is under way, and go to the start or to a checkpoint."""
        with self._changed:
            self._first_tick = max(self._first_tick, tick)
            self._mail.clear()
            self._changed.notify_all()
        with self._working:
            if tick < self._first_tick:
                return
            self._peers, self._store = peers, store
            state = None if checkpoint is None else unpack(self._ask_store("get", checkpoint))
            self._host.begin(value_scale, faults, state)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Take a longer schedule."""
        with self._working:
            self._host.schedule(faults)

    def deliver(self, tick: int, sender: int, packed: bytes) -> None:
        """Receive a peer's batches, to be read at this tick."""
        with self._changed:
            if tick >= self._first_tick:
                self._mail.setdefault(tick, {})[sender] = packed
                self._changed.notify_all()

    def step(self, tick: int, order: Order, senders: list[int]) -> Report | None:
        """Run a phase and push its mail. None if the phase was abandoned."""
        if self._core and sys.platform == "linux":
            os.sched_setaffinity(0, self._core)  # this thread's
        with self._working:
            with self._changed:
                self._waiting = True
                self._changed.wait_for(
                    lambda: (
                        tick < self._first_tick or len(self._mail.get(tick, ())) == len(senders)
                    ),
                )
                self._waiting = False
                if tick < self._first_tick:
                    return None
                mail = self._mail.pop(tick, {})
            arrived = [Batch(*plain) for sender in senders for plain in unpack(mail[sender])]
            outbox, report = self._host.step(order, arrived)
            for receiver, batches in outbox.items():
                packed = pack([batch.plain() for batch in batches])
                self._peers[receiver].deliver.remote(tick + 1, self._number, packed)
                report.wire_bytes += len(packed)
            return report

    def save(self, round: int) -> None:
        """Store the state at the end of this round."""
        with self._working:
            self._ask_store("put", round, pack(self._host.state()))

    def outcome(self) -> bytes:
        """What became of this actor's users, pickled so that the driver need not open it."""
        with self._working:
            return pickle.dumps(self._host.outcome(), pickle.HIGHEST_PROTOCOL)

    def die(self) -> None:
        """The `kill` fault."""
        os.kill(os.getpid(), signal.SIGKILL)

    def freeze(self, seconds: float) -> None:
        """The `pause` fault. PyDLL keeps the interpreter lock, so every thread stops."""
        whole, part = divmod(seconds, 1)
        libc = ctypes.PyDLL(None)
        libc.sleep(int(whole))
        libc.usleep(int(part * 1e6))

    def _ask_store(self, method: str, round: int, *content: bytes) -> Any:
        call = getattr(self._store, method)
        if isinstance(self._store, CheckpointStore):
            return call(round, self._number, *content)
        return call.remote(round, self._number, *content).future().result(_STORE_DEADLINE_S)
