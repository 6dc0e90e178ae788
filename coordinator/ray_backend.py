"""Hosts as Ray actors: starting them, waiting for them with deadlines, and replacing them."""

import contextlib
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from hetnet._agents.hosting.actor import THREADS, HostActor
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.precompile import Practice
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import InputError, RunError
from hetnet._common.outcome import Outcome
from hetnet._common.user_code import send_along
from hetnet._coordinator.backend import ActorsLost, Backend
from hetnet._coordinator.events import ActorHealth, Listener, Progress
from hetnet._coordinator.ray_session import Cluster

# An actor that answers no ping for this long is hung. One that answers may just have much to do.
_PING_DEADLINE_S = 8.0
_PING_AFTER_S = 0.5
_START_DEADLINE_S = 120.0


class RayBackend(Backend):
    """One actor for each setup. Call `close` to end them."""

    def __init__(
        self,
        cluster: Cluster,
        setups: Sequence[Setup],
        store: CheckpointStore,
        deadline_s: float,
        listener: Listener,
    ) -> None:
        self._cluster, self._setups, self._listener = cluster, setups, listener
        self._deadline_s = deadline_s
        self._ping_deadline_s = min(_PING_DEADLINE_S, deadline_s)
        self._actor_class = ray.remote(HostActor)
        self._code = send_along(setups[0].rules.policy, with_neighbours=not cluster.private)
        self._tick = 0
        self._census: dict[int, Census] = {}
        self._lost: dict[int, str] = {}
        self._store: Any = store
        if not cluster.private:
            here = NodeAffinitySchedulingStrategy(cluster.driver_node, soft=False)
            self._store = (
                ray.remote(CheckpointStore)
                .options(num_cpus=0, scheduling_strategy=here)
                .remote(store.folder)
            )
        # Neighbouring regions share a node, and nodes get actors by their cores.
        nodes = cluster.nodes()
        nodes = [node for node in nodes if node.cpus] or nodes
        cores = np.cumsum([node.cpus or 1 for node in nodes])
        middles = (np.arange(len(setups)) + 0.5) / len(setups) * cores[-1]
        self._node_of = [nodes[k].id for k in np.searchsorted(cores, middles)]
        self._pinned = cluster.private and len(setups) == cores[-1]
        self.nodes = len(set(self._node_of))
        self._actors = [self._new_actor(node) for node in self._node_of]
        self._starting = set(range(len(setups)))

    def close(self) -> None:
        """Leave a shared cluster as it was found."""
        if not self._cluster.private:
            for actor in (*self._actors, self._store):
                ray.kill(actor)

    def start(self) -> None:
        calls = {
            host: self._actors[host].start.remote(
                self._code,
                Practice.for_hosting(self._setups[host].users, self._setups[host].rules),
                host if self._pinned else None,
            )
            for host in self._starting
        }
        stage = None if self.restarts else "starting actors"
        self._gather(calls, stage, _START_DEADLINE_S + len(calls))
        self._starting.clear()

    def measure(self, sample_every: int) -> list[Census]:
        first = not self._census
        calls = {
            host: actor.measure.remote(self._setups[host], sample_every)
            for host, actor in enumerate(self._actors)
            if host not in self._census
        }
        # However short a wave's deadline is, measuring may take a while.
        deadline_s = 10 * max(self._deadline_s, _START_DEADLINE_S)
        self._census |= self._gather(calls, "measuring" if first else None, deadline_s)
        return [self._census[host] for host in range(len(self._actors))]

    def begin(
        self, value_scale: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._tick += 2
        self._all("begin", self._tick, self._actors, self._store, value_scale, faults, checkpoint)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        self._all("schedule", faults)

    def step(self, order: Order, senders: dict[int, list[int]]) -> dict[int, Report]:
        self._tick += 1
        calls = {
            host: self._actors[host].step.remote(self._tick, order, expected, self._deadline_s)
            for host, expected in senders.items()
        }
        reports = self._gather(calls, None, self._deadline_s)
        if None in reports.values():
            raise ActorsLost("mail between two actors did not arrive")
        return reports

    def save(self, round: int) -> None:
        self._all("save", round)

    def outcomes(self) -> list[Outcome | None]:
        return list(self._all("outcome").values())

    def strike(self, scheduled: ScheduledFault) -> None:
        setup, hosts = self._setups[0], set()
        if scheduled.stations is not None:
            hosts.update(setup.host_of_station[scheduled.stations].tolist())
        if scheduled.groups is not None:
            hosts.update(setup.host_of_group[scheduled.groups].tolist())
        if scheduled.fault.kind == "kill":
            calls = {host: self._actors[host].die.remote() for host in hosts}
        else:
            seconds = scheduled.fault.amount("seconds")
            calls = {host: self._actors[host].freeze.remote(seconds) for host in hosts}
        self._gather(calls, None, self._deadline_s)

    def recover(self, round: int) -> None:
        self._lost |= self._unresponsive()[0]
        lost, self._lost = self._lost, {}
        # Ray takes a while to notice a dead node, so go where an actor is known to be alive.
        sound = [node for host, node in enumerate(self._node_of) if host not in lost]
        sound = sound or [self._cluster.driver_node]
        for host, state in sorted(lost.items()):
            self._listener(ActorHealth(round, host, state))
            ray.kill(self._actors[host])
            self._listener(ActorHealth(round, host, "restarting"))
            if self._node_of[host] not in sound:
                self._node_of[host] = min(sorted(set(sound)), key=self._node_of.count)
            self._actors[host] = self._new_actor(self._node_of[host])
            self._starting.add(host)
            self._census.pop(host, None)
            self.restarts += 1
        replaced = sorted(self._starting)
        self.start()
        for host in replaced:
            self._listener(ActorHealth(round, host, "up"))

    def _new_actor(self, node: str) -> Any:
        # Ray ignores the affinity of an actor that asks for nothing, hence the one byte.
        there = NodeAffinitySchedulingStrategy(node, soft=True)
        return self._actor_class.options(
            num_cpus=0, memory=1, max_concurrency=THREADS, scheduling_strategy=there
        ).remote()

    def _all(self, method: str, *arguments: Any) -> dict[int, Any]:
        calls = {
            k: getattr(actor, method).remote(*arguments) for k, actor in enumerate(self._actors)
        }
        return self._gather(calls, None, max(self._deadline_s, _START_DEADLINE_S))

    def _gather(
        self, calls: dict[int, Any], stage: str | None, deadline_s: float
    ) -> dict[int, Any]:
        """Every call's result. While any is late, check that all actors are alive."""
        began = time.monotonic()
        if not stage:
            # Nearly always all is well, and one call to Ray is quickest.
            with contextlib.suppress(RayError):
                replies = ray.get(list(calls.values()), timeout=_PING_AFTER_S)
                return dict(sorted(zip(calls, replies, strict=True)))
        results: dict[int, Any] = {}
        pending = {call: host for host, call in calls.items()}
        while pending:
            if stage:
                self._listener(Progress(stage, len(results), len(calls)))
            wanted = 1 if stage else len(pending)
            ready, _ = ray.wait(list(pending), num_returns=wanted, timeout=_PING_AFTER_S)
            for call in ready:
                host = pending.pop(call)
                results[host] = self._result(host, call)
            if pending and not (stage and ready):
                lost, busy = self._unresponsive()
                if time.monotonic() - began > deadline_s:
                    late = set(pending.values()) & (busy | self._starting)
                    lost |= dict.fromkeys(late, "hung")
                    if not lost and time.monotonic() - began > 2 * deadline_s:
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

    def _unresponsive(self) -> tuple[dict[int, str], set[int]]:
        """The actors that are dead or hung, and those that are alive and busy."""
        hosts = set(range(len(self._actors))) - self._starting - self._lost.keys()
        pings = {self._actors[host].ping.remote(): host for host in hosts}
        if not pings:
            return {}, set()
        ready, late = ray.wait(list(pings), num_returns=len(pings), timeout=self._ping_deadline_s)
        lost, busy = {pings[ping]: "hung" for ping in late}, set()
        for ping in ready:
            try:
                if not ray.get(ping):
                    busy.add(pings[ping])
            except RayError:
                lost[pings[ping]] = "dead"
        return lost, busy
