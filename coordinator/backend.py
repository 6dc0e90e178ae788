"""What the rounds need from the place where hosts run, and the in-process way to provide it."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.in_process import play_together
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.precompile import precompile, worth_compiling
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
        self, value_scale: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        """Put all agents at the start, or at the end of a checkpointed round."""

    @abstractmethod
    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        """Tell the hosts of a longer schedule."""

    @abstractmethod
    def play(self, orders: Sequence[Order]) -> list[Report]:
        """Start these rounds, and wait for each host's report of the oldest not yet reported."""

    @abstractmethod
    def save(self, round: int, best_round: int) -> None:
        """Have every host store its state. No round may be under way."""

    @abstractmethod
    def outcomes(self, best_round: int) -> list[Outcome | None]:
        """Each host's users at the end."""

    @abstractmethod
    def strike(self, scheduled: ScheduledFault) -> None:
        """Kill or pause the processes that host a fault's targets."""

    def recover(self, round: int) -> None:
        """Replace lost actors."""
        raise AssertionError("only actors get lost")


class LocalBackend(Backend):
    """All hosts in this process, one after another."""

    def __init__(self, setups: Sequence[Setup], store: CheckpointStore | None) -> None:
        self._hosts = [Host(setup) for setup in setups]
        self._compiled = worth_compiling(setups[0].group_sizes)
        self._store = store
        self._orders: deque[Order] = deque()

    def start(self) -> None:
        if self._compiled:
            precompile()

    def measure(self, sample_every: int) -> list[Census]:
        return [host.measure(sample_every) for host in self._hosts]

    def begin(
        self, value_scale: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._orders.clear()
        for number, host in enumerate(self._hosts):
            state = None
            if checkpoint is not None and self._store is not None:
                state = unpack(self._store.get(checkpoint, number))
            host.begin(value_scale, faults, state)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        for host in self._hosts:
            host.schedule(faults)

    def play(self, orders: Sequence[Order]) -> list[Report]:
        self._orders += orders
        return play_together(self._hosts, self._orders.popleft())

    def save(self, round: int, best_round: int) -> None:
        assert self._store is not None
        for number, host in enumerate(self._hosts):
            self._store.put(round, number, pack(host.state(best_round)))

    def outcomes(self, best_round: int) -> list[Outcome | None]:
        return [host.outcome(best_round) for host in self._hosts]

    def strike(self, scheduled: ScheduledFault) -> None:
        """There is no process to strike. Only a run that began on Ray gets here."""
