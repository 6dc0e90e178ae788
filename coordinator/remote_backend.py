"""The Ray backend as the coordinator holds it: each call goes on to `RayBackend` in the driver."""

import pickle
from collections.abc import Sequence
from typing import Any

import cloudpickle

from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.hosting.precompile import worth_compiling
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import RunError
from hetnet._common.outcome import Outcome
from hetnet._common.user_code import send_along
from hetnet._coordinator.backend import Backend, NoWorkers
from hetnet._coordinator.events import Listener
from hetnet._coordinator.ray_session import Session
from hetnet._coordinator.ray_startup.driver import Driver


class RemoteBackend(Backend):
    """Its actors end with the session."""

    def __init__(
        self,
        session: Session,
        setups: Sequence[Setup],
        store: CheckpointStore,
        deadline_s: float,
        listener: Listener,
    ) -> None:
        self._session, session.listener = session, listener
        self._hosts = len(setups)
        self._directory = setups[0].host_of_station, setups[0].host_of_group
        code = send_along(setups[0].rules.policy, with_neighbours=not session.private)
        compiled = worth_compiling(setups[0].group_sizes)
        # Only actors open these, so that the driver runs no plug-in.
        parcels = [((code, compiled), _pickled(setup)) for setup in setups]
        self.nodes = session.run(_open, parcels, store, deadline_s)

    def start(self) -> None:
        self._call("start")

    def measure(self, sample_every: int) -> list[Census]:
        return list(self._call("measure", sample_every))

    def begin(
        self, value_scale: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._call("begin", value_scale, faults, checkpoint)

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        self._call("schedule", faults)

    def play(self, orders: Sequence[Order]) -> list[Report]:
        return list(self._call("play", orders))

    def save(self, round: int, best_round: int) -> None:
        self._call("save", round, best_round)

    def outcomes(self, best_round: int) -> list[Outcome | None]:
        self._call("ask_outcomes", best_round)
        # One at a time, since each is copied several times on its way.
        return [pickle.loads(self._call("outcome", host)) for host in range(self._hosts)]

    def strike(self, scheduled: ScheduledFault) -> None:
        targets = zip(self._directory, (scheduled.stations, scheduled.groups), strict=True)
        hosts = {int(host) for of, named in targets if named is not None for host in of[named]}
        self._call("strike", hosts, scheduled.fault)

    def recover(self, round: int) -> None:
        self.restarts += self._call("replace_lost", round)
        self._call("start")

    def _call(self, method: str, *arguments: object) -> Any:
        try:
            return self._session.run(_forward, method, *arguments)
        except NoWorkers as error:
            raise RunError(f"{error}{self._session.last_words()}") from None


def _pickled(setup: Setup) -> bytes:
    try:
        return bytes(cloudpickle.dumps(setup))
    except Exception as error:
        raise RunError(f"The policy cannot be sent to actors: {error}") from error


def _open(driver: Driver, parcels: Any, store: CheckpointStore, deadline_s: float) -> int:
    from hetnet._coordinator.ray_backend import RayBackend

    driver.held = RayBackend(driver, parcels, store, deadline_s)
    driver.closing.callback(driver.held.close)
    return int(driver.held.nodes)


def _forward(driver: Driver, method: str, *arguments: object) -> Any:
    return getattr(driver.held, method)(*arguments)
