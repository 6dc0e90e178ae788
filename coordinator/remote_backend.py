"""The Ray backend as the coordinator holds it: each call goes on to `RayBackend` in the driver."""

import pickle
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

import cloudpickle

from hetnet._agents.hosting.checkpoint_store import CheckpointStore
from hetnet._agents.hosting.orders import Census, Order, Report, Setup
from hetnet._agents.world.region import LabelledLinks
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import RunError
from hetnet._common.outcome import Outcome
from hetnet._common.user_code import Packed
from hetnet._coordinator.backend import Backend, NoWorkers
from hetnet._coordinator.ray_session import Session
from hetnet._coordinator.ray_startup.driver import Driver

if TYPE_CHECKING:  # it imports Ray, which this process must not
    from hetnet._coordinator.ray_backend import RayBackend

Returned = TypeVar("Returned")


class RemoteBackend(Backend):
    """Its actors end with the session. `preload` are modules that each imports first."""

    def __init__(
        self,
        session: Session,
        hosts: int,
        store: CheckpointStore,
        deadline_s: float,
        preload: Sequence[str],
    ) -> None:
        self._session, self._hosts = session, hosts
        self.nodes = session.run(_open, hosts, store, deadline_s, preload)

    def load(self, setups: Sequence[Setup], policy: Packed) -> None:
        """Give the actors a run, in place of any earlier one."""
        self.restarts, self._directory = 0, (setups[0].host_of_station, setups[0].host_of_group)
        # Only actors open these, so that the driver runs none of the user's code.
        pickled = [cloudpickle.dumps(setup) for setup in setups]
        self._call(lambda actors: actors.load(pickled, policy))

    def start(self) -> None:
        self._call(lambda actors: actors.start())

    def measure(self, sample_every: int) -> list[Census]:
        return self._call(lambda actors: actors.measure(sample_every))

    def begin(
        self, typical_value: float, faults: Sequence[ScheduledFault], checkpoint: int | None
    ) -> None:
        self._call(lambda actors: actors.begin(typical_value, faults, checkpoint))

    def schedule(self, faults: Sequence[ScheduledFault]) -> None:
        self._call(lambda actors: actors.schedule(faults))

    def play(self, orders: Sequence[Order]) -> list[Report]:
        return self._session.run(_play, orders)

    def save(self, round: int, best_round: int) -> None:
        self._call(lambda actors: actors.save(round, best_round))

    def outcomes(self, best_round: int) -> list[Outcome | None]:
        self._call(lambda actors: actors.ask_outcomes(best_round))
        # One at a time, since each is copied several times on its way.
        return [pickle.loads(self._call(lambda it: it.next_outcome())) for _ in range(self._hosts)]

    def links(self, strongest: int) -> list[LabelledLinks | None]:
        return self._call(lambda actors: actors.links(strongest))

    def strike(self, scheduled: ScheduledFault) -> None:
        targets = zip(self._directory, (scheduled.stations, scheduled.groups), strict=True)
        hosts = {int(host) for of, named in targets if named is not None for host in of[named]}
        self._call(lambda actors: actors.strike(hosts, scheduled.fault))

    def recover(self, round: int) -> None:
        self.restarts += self._call(lambda actors: actors.replace_lost(round))
        self.start()

    def _call(self, call: Callable[["RayBackend"], Returned]) -> Returned:
        try:
            return self._session.run(_on_the_actors, call)
        except NoWorkers as error:
            raise RunError(f"{error}{self._session.last_words()}") from None


def _open(
    driver: Driver, hosts: int, store: CheckpointStore, deadline_s: float, preload: Sequence[str]
) -> int:
    from hetnet._coordinator.ray_backend import RayBackend

    actors = driver.held = RayBackend(driver, hosts, store, deadline_s, preload)
    driver.closing.callback(actors.close)
    return actors.nodes


def _on_the_actors(driver: Driver, call: Callable[["RayBackend"], Returned]) -> Returned:
    return call(driver.held)


def _play(driver: Driver, orders: Sequence[Order]) -> list[Report]:
    """It is sent by name, which costs each round less than a lambda's code would."""
    actors: RayBackend = driver.held
    return actors.play(orders)
