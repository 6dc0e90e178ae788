"""Hosts as Ray actors: starting them, waiting for them with deadlines, and replacing them."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from hetnet._agents.hosting.actor import THREADS, HostActor
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.orders import Census, Order, Report
from hetnet._agents.world.region import LabelledLinks
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import InputError, RunError
from hetnet._common.scenario.fault import Fault
from hetnet._common.user_code import Packed
from hetnet._coordinator.backend import ActorsLost, NoWorkers
from hetnet._coordinator.events import ActorHealth, Progress
from hetnet._coordinator.ray_startup.driver import Driver
from hetnet._coordinator.ray_startup.watchdog import PATIENCE_S

# An actor that answers no ping for this long is hung. One that answers may just have much to do.
_PING_DEADLINE_S = 8.0
_PING_AFTER_S = 1.0
_START_DEADLINE_S = 120.0


Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _Call(Generic[Returned]):
    """For the type checker: Ray's reference to what a call will return."""


class RayBackend:
    """One actor for each host. It runs in the driver, and `Backend` says what its methods do."""

    def __init__(
        self,
        cluster: Driver,
        hosts: int,
        store: CheckpointStore,
        deadline_s: float,
        preload: Sequence[str],
    ) -> None:
        self._cluster, self._preload, self._listener = cluster, preload, cluster.notify
        self._deadline_s = deadline_s
        self._ping_deadline_s = min(_PING_DEADLINE_S, deadline_s)
        self._actor_class = ray.remote(HostActor)
        self._generation = self._replaced_in = 0
        self._under_way: deque[dict[int, _Call[Report | None]]] = deque()  # each round's calls
        self._census: dict[int, Census] = {}
        self._lost: dict[int, str] = {}
        self._store: Any = store
        if not cluster.private:
            here = NodeAffinitySchedulingStrategy(cluster.own_node, soft=False)
            self._store = (
                ray.remote(CheckpointStore)
                .options(num_cpus=0, scheduling_strategy=here)
                .remote(store.folder)
            )
        # Neighbouring regions share a node, and nodes get actors by their cores.
        nodes = cluster.nodes()
        nodes = [node for node in nodes if node.cpus] or nodes
        cores = np.cumsum([node.cpus or 1 for node in nodes])
        middles = (np.arange(hosts) + 0.5) / hosts * cores[-1]
        self._node_of = [nodes[k].id for k in np.searchsorted(cores, middles)]
        self._pinned = cluster.private and hosts == cores[-1]
        self.nodes = len(set(self._node_of))
        self._actors = [self._new_actor(node) for node in self._node_of]
        self._starting = set(range(hosts))

    def close(self) -> None:
        """Leave a shared cluster as it was found."""
        if not self._cluster.private:
            for actor in (*self._actors, self._store):
                ray.kill(actor)

    def load(self, pickled_setups: Sequence[bytes], policy: Packed) -> None:
        """The next run, for `measure` to hand over."""
        assert len(pickled_setups) == len(self._actors)
        self._setups, self._policy, self._census = pickled_setups, policy, {}

    def start(self) -> None:
        self._wait_for_workers()
        # One actor on each node compiles, and the others find the result in that node's cache.
        first = set({self._node_of[host]: host for host in self._starting}.values())
        for hosts in filter(None, (first, self._starting - first)):
            calls = {
                host: self._call(
                    host, HostActor.start, self._preload, host if self._pinned else None
                )
                for host in hosts
            }
            self._gather(calls, None, _START_DEADLINE_S + len(calls))
        for host in sorted(self._starting) if self._replaced_in else ():
            self._listener(ActorHealth(self._replaced_in, host, "up"))
        self._starting.clear()

    def measure(self, sample_every: int) -> list[Census]:
        first = not self._census
        calls = {
            host: self._call(host, HostActor.measure, setup, self._policy, sample_every)
            for host, setup in enumerate(self._setups)
            if host not in self._census
        }
        # However short a wave's deadline is, measuring may take a while.
        deadline_s = 10 * max(self._deadline_s, _START_DEADLINE_S)
        self._census |= self._gather(calls, "measuring" if first else None, deadline_s)
        return [self._census[host] for host in range(len(self._actors))]

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._generation += 1
        self._under_way.clear()
        self._all(
            HostActor.begin,
            self._generation,
            self._actors,
            self._store,
            typical_value,
            faults,
            checkpoint,
        )

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        self._all(HostActor.schedule, faults)

    def play(self, orders: Sequence[Order]) -> list[Report]:
        self._under_way += (
            self._to_each(HostActor.play, self._generation, order) for order in orders
        )
        reports = self._gather(self._under_way.popleft(), None, self._deadline_s).values()
        return [report for report in reports if report]  # only a rollback abandons a round

    def save(self, round: int, best_round: int) -> None:
        self._all(HostActor.save, round, best_round)

    def ask_outcomes(self, best_round: int) -> None:
        self._outcomes = self._to_each(HostActor.outcome, best_round)

    def next_outcome(self) -> bytes:
        host = min(self._outcomes)
        call = {host: self._outcomes.pop(host)}
        return self._gather(call, None, max(self._deadline_s, _START_DEADLINE_S))[host]

    def links(self, strongest: int) -> list[LabelledLinks | None]:
        return list(self._all(HostActor.links, strongest).values())

    def strike(self, hosts: set[int], fault: Fault) -> None:
        if fault.kind == "kill":
            calls = {host: self._call(host, HostActor.die) for host in hosts}
        else:
            seconds = fault.amount("seconds")
            calls = {host: self._call(host, HostActor.freeze, seconds) for host in hosts}
        self._gather(calls, None, self._deadline_s)

    def replace_lost(self, round: int) -> int:
        self._lost |= self._unresponsive()[0]
        lost, self._lost = self._lost, {}
        # Ray takes a while to notice a dead node, so go where an actor is known to be alive.
        sound = [node for host, node in enumerate(self._node_of) if host not in lost]
        sound = sound or [self._cluster.own_node]
        for host, state in sorted(lost.items()):
            self._listener(ActorHealth(round, host, state))
            ray.kill(self._actors[host])
            self._listener(ActorHealth(round, host, "restarting"))
            if self._node_of[host] not in sound:
                self._node_of[host] = min(sorted(set(sound)), key=self._node_of.count)
            self._actors[host] = self._new_actor(self._node_of[host])
            self._starting.add(host)
            self._census.pop(host, None)
        self._replaced_in = round
        return len(lost)

    def _wait_for_workers(self) -> None:
        """Many workers take long to start, but one after another does."""
        pending: dict[Any, int] = {
            self._call(host, HostActor.ping): host for host in self._starting
        }
        while pending:
            if not self._replaced_in:
                done = len(self._starting) - len(pending)
                self._listener(Progress("starting actors", done, len(self._starting)))
            ready, _ = ray.wait(list(pending), timeout=PATIENCE_S + 5)
            if not ready:
                raise NoWorkers(f"Ray has started no worker process for {PATIENCE_S + 5:.0f} s.")
            try:
                self._result(pending.pop(ready[0]), ready[0])
            except ActorsLost:
                raise ActorsLost("an actor died as it started") from None

    def _new_actor(self, node: str) -> Any:
        # Ray ignores the affinity of an actor that asks for nothing, hence the one byte.
        there = NodeAffinitySchedulingStrategy(node, soft=True)
        return self._actor_class.options(
            num_cpus=0,
            memory=1,
            max_concurrency=THREADS,
            scheduling_strategy=there,
            enable_task_events=False,
        ).remote()

    def _call(
        self,
        host: int,
        method: Callable[Concatenate[HostActor, Arguments], Returned],
        *arguments: Arguments.args,
        **none: Arguments.kwargs,
    ) -> _Call[Returned]:
        call: _Call[Returned] = getattr(self._actors[host], method.__name__).remote(*arguments)
        return call

    def _to_each(
        self,
        method: Callable[Concatenate[HostActor, Arguments], Returned],
        *arguments: Arguments.args,
        **none: Arguments.kwargs,
    ) -> dict[int, _Call[Returned]]:
        return {k: self._call(k, method, *arguments, **none) for k in range(len(self._actors))}

    def _all(
        self,
        method: Callable[Concatenate[HostActor, Arguments], Returned],
        *arguments: Arguments.args,
        **none: Arguments.kwargs,
    ) -> dict[int, Returned]:
        calls = self._to_each(method, *arguments, **none)
        return self._gather(calls, None, max(self._deadline_s, _START_DEADLINE_S))

    def _gather(
        self, calls: dict[int, _Call[Returned]], stage: str | None, deadline_s: float
    ) -> dict[int, Returned]:
        """Every call's result. While any is late, check that all actors are alive.

        The deadline starts again whenever an actor is seen to have finished a wave.
        """
        began, limit_s, waves = time.monotonic(), deadline_s, None
        if not stage:
            # Nearly always all is well, and one call to Ray is quickest.
            with contextlib.suppress(RayError):
                replies = ray.get(list[Any](calls.values()), timeout=_PING_AFTER_S)
                return dict(sorted(zip(calls, replies, strict=True)))
        results: dict[int, Any] = {}
        pending: dict[Any, int] = {call: host for host, call in calls.items()}
        while pending:
            if stage:
                self._listener(Progress(stage, len(results), len(calls)))
            wanted = 1 if stage else len(pending)
            ready, _ = ray.wait(list(pending), num_returns=wanted, timeout=_PING_AFTER_S)
            for call in ready:
                host = pending.pop(call)
                results[host] = self._result(host, call)
            if pending and not (stage and ready):
                lost, doing, waves_now = self._unresponsive()
                if waves not in (None, waves_now):
                    began = time.monotonic()
                waves = waves_now
                if "compiling" in doing.values():
                    limit_s = _START_DEADLINE_S + deadline_s
                if time.monotonic() - began > limit_s:
                    busy = {host for host, what in doing.items() if what != "waiting"}
                    late = set(pending.values()) & (busy | self._starting)
                    lost |= dict.fromkeys(late, "hung")
                    if not lost and time.monotonic() - began > limit_s + deadline_s:
                        lost = dict.fromkeys(pending.values(), "hung")
                if lost:
                    self._lost |= lost
                    raise ActorsLost("an actor " + ("died" if "dead" in lost.values() else "hung"))
        if stage:
            self._listener(Progress(stage, len(calls), len(calls)))
        return dict(sorted(results.items()))

    def _result(self, host: int, call: Any) -> Any:
        try:
            return ray.get(call, timeout=max(self._deadline_s, _START_DEADLINE_S))
        except RayTaskError as error:
            cause = error.cause
            if isinstance(cause, InputError | RunError):
                raise cause from None
            raise RunError(f"An actor failed: {type(cause).__name__}: {cause}") from error
        except RayError:
            self._lost[host] = "dead"
            raise ActorsLost("an actor died") from None

    def _unresponsive(self) -> tuple[dict[int, str], dict[int, str], int]:
        """The actors that are dead or hung, what the others are doing, and their waves so far."""
        hosts = set(range(len(self._actors))) - self._starting - self._lost.keys()
        pings: dict[Any, int] = {self._call(host, HostActor.ping): host for host in hosts}
        if not pings:
            return {}, {}, 0
        ready, late = ray.wait(list(pings), num_returns=len(pings), timeout=self._ping_deadline_s)
        lost, doing, waves = {pings[ping]: "hung" for ping in late}, {}, 0
        for ping in ready:
            try:
                doing[pings[ping]], its_waves = ray.get(ping)
                waves += its_waves
            except RayError:
                lost[pings[ping]] = "dead"
        return lost, doing, waves
