"""What is to be run, and where: its hosts in this process, or on actors that outlast a run."""

import contextlib
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import psutil

from hetnet._agents.hosting.agent_host import AgentHost
from hetnet._agents.hosting.central_host import CentralHost
from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.orders import Setup
from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.interface.calls import told_of
from hetnet._agents.interface.policy import Policy
from hetnet._agents.state.rules import Rules
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.scenario.scenario import PolicyChoice, Scenario
from hetnet._common.timeline.clock import Clock, steps_below
from hetnet._common.timeline.timeline import Timeline
from hetnet._common.user_code import Packed
from hetnet._coordinator.backend import Backend, LocalBackend
from hetnet._coordinator.events import Listener, Progress
from hetnet._coordinator.placement import (
    Placement,
    local_cores,
    place,
    refuse_unless_it_fits,
    regions,
)
from hetnet._coordinator.ray_session import Session, ray_session
from hetnet._coordinator.remote_backend import RemoteBackend

# The default deadline for one wave, on an actor that still answers pings.
_WAVE_DEADLINE_S = 60.0
_WAVE_DEADLINE_S_PER_USER = 5e-4
_WAKE_S = 2.0  # when saving energy
_PRELOAD = ("hetnet._coordinator.ray_backend", "hetnet._coordinator.remote_backend")
# A network with fewer users does better to start with its kernels interpreted.
_WORTH_COMPILING_USERS = 3000


@dataclass(frozen=True)
class Experiment:
    """A scenario, with the network and the policy that it names."""

    scenario: Scenario
    network: Network
    policy: Policy | Baseline

    @property
    def central(self) -> bool:
        """Whether a baseline decides."""
        return isinstance(self.policy, Baseline)

    @property
    def on_ray(self) -> bool:
        """A baseline runs in the calling process, whatever the backend."""
        return self.scenario.runtime.backend == "ray" and not self.central

    @cached_property
    def timeline(self) -> Timeline | None:
        """The network's. A baseline has one round in each tick."""
        timeline = self.network.timeline
        if timeline and self.central:
            ticks = timeline.ticks.with_one_round_a_step()
            return replace(timeline, ticks=ticks, clock=ticks.in_steps(timeline.clock.step_s))
        return timeline

    @property
    def clock(self) -> Clock | None:
        """None for a snapshot."""
        return self.timeline.clock if self.timeline else None

    @cached_property
    def choice(self) -> PolicyChoice:
        """The scenario's, with what saving energy implies: a spare block would only cost watts."""
        choice, demand = self.scenario.policy, self.network.demand
        if not (choice.save_energy or (isinstance(self.policy, Baseline) and self.policy.sleeps)):
            return choice
        if not demand.has_radio:
            raise InputError("A GAP file has no radios, and so no energy to save.")
        if demand.has_fair_users:
            raise InputError(
                "Energy is saved among users who need a fixed rate. A fair user takes whatever it "
                "gets, so one station could serve them all at hardly any rate. Use --problem rate "
                "or outage; watts are reported in any run."
            )
        return choice.model_copy(update={"save_energy": True, "spare": False, "serve_first": True})

    @cached_property
    def rules(self) -> Rules:
        """What the hosts are told."""
        choice, demand, timeline = self.choice, self.network.demand, self.timeline
        rules = Rules(
            demand,
            self.network.stations,
            demand.spare(choice.spare),
            self.scenario.seed,
            timeline.ticks if timeline else None,
            timeline.procedure if timeline else None,
            bool(timeline and timeline.always_waits),
            coupled=self.network.coupled,
            saves_energy=bool(choice.save_energy),
            bounded=not choice.save_energy,  # the bound is on rates, which are then not the aim
        )
        if isinstance(self.policy, Baseline):
            return rules
        serve_first = bool(timeline) if choice.serve_first is None else choice.serve_first
        wake_s = self.scenario.time.wake_s
        wake_s = _WAKE_S * rules.saves_energy if wake_s is None else wake_s
        return replace(
            told_of(self.policy, rules),
            wake_ticks=steps_below(wake_s, timeline.ticks.step_s) - 1 if timeline else 0,
            calls=bool(timeline and timeline.calls),
            handover_cost=choice.handover_cost if timeline else None,
            serve_first=(serve_first and not demand.must_assign) or demand.has_fair_users,
        )

    def setups(self, placement: Placement) -> list[Setup]:
        """Each host's."""
        network, setups = self.network, []
        directory = network.group_sizes, placement.host_of_station, placement.host_of_group
        for host in range(len(placement.names)):
            groups = np.flatnonzero(placement.host_of_group == host)
            population = network.population(groups) if len(groups) else None
            setups.append(
                Setup(host, self.rules, population, *directory, self.timeline, network.offsets)
            )
        return setups


class Deployment:
    """Starts Ray when a run first needs it, and keeps it until `close`.

    `warm_up` is a module whose import compiles the kernels, and `folder` the one for checkpoints.
    In-process, hosts share a run's policy, unless `own_policy` makes each one its own.
    """

    def __init__(
        self,
        warm_up: Sequence[str] = (),
        folder: Path | None = None,
        own_policy: Callable[[], Policy] | None = None,
    ) -> None:
        self._warm_up, self._own_policy = warm_up, own_policy
        self.store = CheckpointStore(folder.absolute()) if folder else None
        self._held = contextlib.ExitStack()
        self._ray: tuple[Session, Callable[[Network], Placement], RemoteBackend] | None = None

    def host(self, run: Experiment, listener: Listener) -> tuple[Placement, Backend]:
        """Give a run its hosts, in place of those of any earlier one."""
        network, policy, actors = run.network, run.policy, run.scenario.runtime.actors
        if isinstance(policy, Baseline):
            placement = regions(network, 1)
            host: Host = CentralHost(run.setups(placement)[0], policy, network, run.choice)
            return placement, LocalBackend([host], self.store, ())
        preload = self._warm_up if network.group_sizes.sum() >= _WORTH_COMPILING_USERS else ()
        if run.on_ray:
            packed = Packed.of(policy, f"The policy {type(policy).__name__}")
            session, placed, remote = self._ray = self._ray or self._start(run, listener, preload)
            session.listener, placement = listener, placed(network)
            remote.load(run.setups(placement), packed)
            return placement, remote
        placement = place(network, actors, 1) if actors else regions(network, 1)
        own = self._own_policy or (lambda: policy)
        hosts = [AgentHost(setup, own()) for setup in run.setups(placement)]
        return placement, LocalBackend(hosts, self.store, preload)

    def close(self) -> None:
        """End every process that was started. A later run starts them again."""
        self._ray = None
        self._held.close()

    def _start(
        self, run: Experiment, listener: Listener, preload: Sequence[str]
    ) -> tuple[Session, Callable[[Network], Placement], RemoteBackend]:
        runtime, users, workers = run.scenario.runtime, int(run.network.group_sizes.sum()), 0
        if runtime.address is None:
            workers = len(place(run.network, runtime.actors, local_cores()).names)
            refuse_unless_it_fits(users, workers, psutil.virtual_memory().available)
        if self.store is None:
            folder = self._held.enter_context(tempfile.TemporaryDirectory())
            self.store = CheckpointStore(Path(folder))
            self._held.callback(setattr, self, "store", None)
        listener(Progress("joining the cluster" if runtime.address else "starting Ray"))
        bases = (kind.__module__ for kind in type(run.policy).__mro__)
        shared = *_PRELOAD, *(module for module in bases if module.startswith("hetnet.")), *preload
        session = self._held.enter_context(
            ray_session(runtime.address, workers=workers, preload=shared)
        )
        nodes = session.nodes()
        cores = local_cores() if session.private else int(sum(node.cpus for node in nodes))

        def placed(network: Network) -> Placement:
            return place(network, runtime.actors, cores, len(nodes))

        hosts = len(placed(run.network).names)
        if not session.private:
            refuse_unless_it_fits(users, hosts, sum(node.memory_bytes for node in nodes))
        deadline_s = runtime.deadline_s or _WAVE_DEADLINE_S + users * _WAVE_DEADLINE_S_PER_USER
        return session, placed, RemoteBackend(session, hosts, self.store, deadline_s, preload)
