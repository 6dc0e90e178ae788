"""A host as a Ray actor.

Actors that wait on each other's calls deadlock, so none does: packets are pushed with `deliver`,
which only stores them and runs on a thread of its own. They are filed by sender and number.
The generation rises with every rollback, and mail of an earlier one is never read.
"""

import ctypes
import importlib
import os
import pickle
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from hetnet._agents.hosting.agent_host import AgentHost
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.pacing import Packet
from hetnet._agents.numerics.kernel import is_compiling
from hetnet._agents.world.region import LabelledLinks
from hetnet._common.conditions import ScheduledFault
from hetnet._common.packing import pack, unpack
from hetnet._common.user_code import Packed

# A round, the next one, a delivery, a ping, and a rollback that must get past those that wait.
THREADS = 5
_STORE_DEADLINE_S = 600


class HostActor:
    """Its methods are called by the Ray backend, except `deliver`, which peers call."""

    def __init__(self) -> None:
        self._working = threading.Lock()
        self._changed = threading.Condition()
        self._mail: dict[tuple[int, int], bytes] = {}
        self._generation, self._last_round, self._waves = 0, -1, 0
        self._waiting = False
        self._core: set[int] | None = None

    def start(self, preload: Sequence[str], core: int | None) -> None:
        """Import these modules. `core` counts among the cores that this process may use."""
        with self._working:
            if core is not None and sys.platform == "linux":
                # Waves are so short that the kernel often wakes two actors on the same core.
                cores = sorted(os.sched_getaffinity(os.getppid()))
                self._core = {cores[core % len(cores)]}
            for module in preload:
                importlib.import_module(module)

    def ping(self) -> tuple[str, int]:
        """Answers unless frozen: "compiling", "busy", or "waiting" for others; and waves so far."""
        busy = self._working.locked() and not self._waiting
        return "compiling" if is_compiling() else "busy" if busy else "waiting", self._waves

    def measure(self, pickled_setup: bytes, policy: Packed, sample_every: int) -> Census:
        """Take up a share of the network."""
        with self._working:
            own_policy = policy.unpacked()
            setup: Setup = pickle.loads(pickled_setup)
            self._number, self._host = setup.number, AgentHost(setup, own_policy)
            return self._host.measure(sample_every)

    def begin(
        self,
        generation: int,
        peers: list[Any],
        store: Any,
        typical_value: float,
        faults: Sequence[ScheduledFault],
        checkpoint: int | None,
    ) -> None:
        """Abandon whatever is under way, and go to the start or to a checkpoint."""
        with self._changed:
            if generation > self._generation:
                self._generation, self._mail = generation, {}
            self._changed.notify_all()
        with self._working:
            if generation < self._generation:
                return
            self._peers, self._store = peers, store
            self._sent, self._read = Counter[int](), Counter[int]()
            self._last_round = -1 if checkpoint is None else checkpoint
            state = None if checkpoint is None else unpack(self._ask_store("get", checkpoint))
            self._host.begin(typical_value, faults, state)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Take a longer schedule."""
        with self._working:
            self._host.faults = faults

    def deliver(self, generation: int, sender: int, number: int, packed: bytes) -> None:
        """Receive a peer's packet."""
        with self._changed:
            if generation == self._generation:
                self._mail[sender, number] = packed
                self._changed.notify_all()

    def play(self, generation: int, order: Order) -> Report | None:
        """Play a round, once the one before is over. None if it was abandoned."""
        if self._core and sys.platform == "linux":
            os.sched_setaffinity(0, self._core)  # this thread's
        if not self._wait_for(generation, lambda: self._last_round == order.round - 1):
            return None
        with self._working:
            if generation != self._generation:
                return None
            report = self._play(generation, order)
            with self._changed:
                self._last_round = order.round
                self._changed.notify_all()
            return report

    def save(self, round: int, best_round: int) -> None:
        """Store the state at the end of this round."""
        with self._working:
            self._ask_store("put", round, pack(self._host.state(best_round)))

    def outcome(self, best_round: int) -> bytes:
        """What became of this actor's users, pickled so that the driver need not open it."""
        with self._working:
            return pickle.dumps(self._host.outcome(best_round), pickle.HIGHEST_PROTOCOL)

    def links(self, strongest: int) -> LabelledLinks | None:
        """Their links."""
        with self._working:
            return self._host.links(strongest)

    def die(self) -> None:
        """The `kill` fault."""
        os.kill(os.getpid(), signal.SIGKILL)

    def freeze(self, seconds: float) -> None:
        """The `pause` fault. PyDLL keeps the interpreter lock, so every thread stops."""
        whole, part = divmod(seconds, 1)
        libc = ctypes.PyDLL(None)
        libc.sleep(int(whole))
        libc.usleep(int(part * 1e6))

    def _play(self, generation: int, order: Order) -> Report | None:
        waves, calls, size = self._host.play(order), 0, 0
        packets: Any = None
        while True:
            try:
                sent, awaited = waves.send(packets)
            except StopIteration as end:
                report: Report = end.value
                return replace(report, peer_calls=calls, wire_bytes=size)
            for host, packet in sent.items():
                packed = packet.packed()
                self._peers[host].deliver.remote(generation, self._number, self._sent[host], packed)
                self._sent[host] += 1
                calls, size = calls + 1, size + len(packed)
            if (packets := self._collect(generation, awaited)) is None:
                return None

    def _collect(self, generation: int, senders: list[int]) -> list[Packet] | None:
        """Each one's next packet."""
        wanted = [(host, self._read[host]) for host in senders]
        self._read.update(senders)
        self._waiting, self._waves = True, self._waves + 1
        with self._changed:
            came = self._wait_for(generation, lambda: all(key in self._mail for key in wanted))
            self._waiting = False
            packed = [self._mail.pop(key) for key in wanted] if came else None
        return None if packed is None else [Packet.unpacked(packet) for packet in packed]

    def _wait_for(self, generation: int, condition: Callable[[], bool]) -> bool:
        """False if a rollback ended the wait. The coordinator bounds it."""
        with self._changed:
            self._changed.wait_for(lambda: generation != self._generation or condition())
            return generation == self._generation

    def _ask_store(self, method: str, round: int, *content: bytes) -> Any:
        call = getattr(self._store, method)
        if isinstance(self._store, CheckpointStore):
            return call(round, self._number, *content)
        return call.remote(round, self._number, *content).future().result(_STORE_DEADLINE_S)
