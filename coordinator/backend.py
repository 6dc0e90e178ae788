"""What the engine needs from the place where hosts run, and the in-process way to provide it."""

import importlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.orders import Census, Order, Report
from hetnet._agents.hosting.pacing import play_together
from hetnet._agents.world.region import LabelledLinks
from hetnet._common.conditions import ScheduledFault
from hetnet._common.outcome import Outcome
from hetnet._common.packing import pack, unpack


class ActorsLost(Exception):
    """Some actors died or hung. `Backend.recover` replaces them."""


class NoWorkers(Exception):
    """Ray has no process in which an actor could start."""


class Backend(ABC):
    """Runs hosts and moves their mail."""

    restarts = 0
    nodes = 0

    @abstractmethod
    def start(self) -> None:
        """Wait until every host can be called."""

    @abstractmethod
    def measure(self, sample_every: int) -> list[Census]:
        """Have every host that has not yet done so measure its links."""

    @abstractmethod
    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        """Put all hosts at the start, or at the end of a checkpointed round."""

    @abstractmethod
    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Tell the hosts of a longer schedule."""

    @abstractmethod
    def play(self, orders: Sequence[Order]) -> list[Report]:
        """Start these rounds, and wait for each host's report of the oldest not yet reported."""

    @abstractmethod
    def save(self, round: int, best_round: int) -> None:
        """Have every host store its state. For this and the next two, no round may be under way."""

    @abstractmethod
    def outcomes(self, best_round: int) -> list[Outcome | None]:
        """Each host's users."""

    @abstractmethod
    def links(self, strongest: int) -> list[LabelledLinks | None]:
        """Each host's users' links."""

    @abstractmethod
    def strike(self, scheduled: ScheduledFault) -> None:
        """Kill or pause the processes that host a fault's targets."""

    def recover(self, round: int) -> None:
        """Replace lost actors."""
        raise AssertionError("only actors get lost")


class LocalBackend(Backend):
    """All hosts in this process, one after another. `preload` are modules to import first."""

    def __init__(
        self, hosts: Sequence[Host], store: CheckpointStore | None, preload: Sequence[str]
    ) -> None:
        self._hosts, self._store, self._preload = hosts, store, preload
        self._orders: deque[Order] = deque()

    def start(self) -> None:
        for module in self._preload:
            importlib.import_module(module)

    def measure(self, sample_every: int) -> list[Census]:
        return [host.measure(sample_every) for host in self._hosts]

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._orders.clear()
        for number, host in enumerate(self._hosts):
            state = None
            if checkpoint is not None and self._store is not None:
                state = unpack(self._store.get(checkpoint, number))
            host.begin(typical_value, faults, state)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        for host in self._hosts:
            host.faults = faults

    def play(self, orders: Sequence[Order]) -> list[Report]:
        self._orders += orders
        order = self._orders.popleft()
        return play_together([host.play(order) for host in self._hosts])

    def save(self, round: int, best_round: int) -> None:
        assert self._store is not None
        for number, host in enumerate(self._hosts):
            self._store.put(round, number, pack(host.state(best_round)))

    def outcomes(self, best_round: int) -> list[Outcome | None]:
        return [host.outcome(best_round) for host in self._hosts]

    def links(self, strongest: int) -> list[LabelledLinks | None]:
        return [host.links(strongest) for host in self._hosts]

    def strike(self, scheduled: ScheduledFault) -> None:
        """There is no process to strike. Only a run that began on Ray gets here."""
