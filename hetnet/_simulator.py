"""A network that its caller steps. The API, the command and the studies all run through it."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from hetnet._baselines import BASELINES
from hetnet._catalogue import DISTRIBUTED, PolicySource, source_digest
from hetnet._common.actions import NO_ACTIONS, Actions
from hetnet._common.errors import InputError
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.deployment import Deployment, Experiment
from hetnet._coordinator.engine import Recording, Weighing
from hetnet._coordinator.events import Closing, Listener, Progress
from hetnet._episode import Episode, State
from hetnet._network import Networks
from hetnet._origin import Origin
from hetnet._output.recorder import Recorder
from hetnet._output.result_folder import CHECKPOINT, SCENARIO, SUMMARY, read_folder, require_run
from hetnet._result import Result
from hetnet._scenario import as_table, load_scenario
from hetnet._scenario_files import code_files, imported_functions, map_files, names_a_file
from hetnet._unused_settings import unused_settings

_WARM_UP = ("hetnet._warm_up",)


class Simulator:
    """`hetnet.Simulation`, for a scenario that is already validated.

    If `unattended`, the caller takes no action and reads no state, so hosts may run ahead of it.
    A long run over time has very many events, so results have them only if `keep_events`.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        arrays: Tables | None = None,
        out: Path | None = None,
        force: bool = False,
        listeners: Sequence[Listener] = (),
        controls: Controls | None = None,
        weigh_faults: Weighing = "one by one",
        keep_events: bool = False,
        unattended: bool = False,
        resuming: bool = False,
    ) -> None:
        self._scenario, self._arrays, self._out, self._force = scenario, arrays, out, force
        self._listeners, self._controls = listeners, controls or Controls()
        self._weighing, self._keep_events = weigh_faults, keep_events
        self._unattended, self._resuming = unattended, resuming
        self._policies = PolicySource(scenario.policy)
        self._networks: Networks | None = None
        self._deployment = Deployment(_WARM_UP, out and out / CHECKPOINT)
        self._held = contextlib.ExitStack()  # the folder, while a run is written to it
        self._episode: Episode | None = None
        self._result: Result | None = None

    def reset(self, seed: int | None = None) -> State:
        """Start a run, and play its step at 0 s. All actions are cleared, and any actors are kept.

        Without a seed it has the scenario's. The folder, if there is one, holds the latest run.
        """
        is_whole = isinstance(seed, int | np.integer) and not isinstance(seed, bool)
        if seed is not None and not (is_whole and 0 <= seed < 2**63):
            raise InputError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
        self._end_the_run()
        with self._abandoned_on_failure():
            self._episode = self._start(self._scenario.seed if seed is None else int(seed))
        return self._play(self._episode, NO_ACTIONS)

    def step(
        self,
        *,
        station: Any = None,
        asleep: Any = None,
        power_dbm: Any = None,
        offset_db: Any = None,
    ) -> State:
        """Take these actions, and play the next step. Each action holds until it is changed.

        station: {user: station}. The user leaves its station, and asks this one alone.
        asleep: {station: bool}. A sleeping station neither serves nor interferes.
        power_dbm: {station: dBm}. Its total transmit power.
        offset_db: {(station, neighbour): dB} or {neighbour: dB}. What the users of that station,
            or all users, add to the neighbour's level.

        None in place of a value takes the action back. Each argument may also be an array in the
        order of the state's rows. There, `station` has names, or rows of `state.stations` with -1
        for none, and `offset_db` has a number for each neighbour, or a row for each station.

        Raises InputError for a bad action, and then nothing has changed.
        """
        episode = self._running("step")
        if episode.engine.done:
            hint = "" if episode.run.clock else " A snapshot has one step; set time.duration_s."
            raise InputError(f"The run is over. Call reset() to start another.{hint}")
        given = {
            "station": station,
            "asleep": asleep,
            "power_dbm": power_dbm,
            "offset_db": offset_db,
        }
        return self._play(episode, episode.parse(given))

    def result(self) -> Result:
        """That of the steps so far. Before the last, the run can go on afterwards."""
        if self._result is None:
            episode = self._running("result")
            with self._abandoned_on_failure():
                self._result = self._sum_up(episode)
        return self._result

    def close(self) -> None:
        """End every process that was started. A folder whose run is not over can be resumed."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._abandon(error)

    def _running(self, method: str) -> Episode:
        if self._episode is None:
            raise InputError(f"No run is under way. Call reset() before {method}().")
        return self._episode

    def _start(self, seed: int) -> Episode:
        self._began, self._result = self._controls.working_time(), None
        choice, policy = self._policies.make()
        scenario = self._scenario.model_copy(update={"seed": seed, "policy": choice})
        recording, folder = Recording(), self._take_folder(scenario) if self._out else None
        if folder:
            code = source_digest(policy)
            recording = Recording(folder.recorded, lambda: code + folder.identity)
        self._folder = folder
        self._audience: Sequence[Listener] = (
            [folder, *self._listeners] if folder else self._listeners
        )
        self._announce(Progress("reading the network"))
        self._networks = self._networks or Networks(scenario, self._arrays)
        network = self._networks.of(seed)
        run = Experiment(scenario, network, policy)
        network.notes = *network.notes, *unused_settings(run, self._arrays)
        record = folder.add_actions if folder and not self._resuming else None
        episode = Episode(run, record, self._keep_events)
        self._reading_s = self._controls.working_time() - self._began
        episode.start(self._deployment, self._audience, self._controls, recording)
        self._force = True  # from now on, the run in the folder is this simulation's own
        return episode

    def _take_folder(self, scenario: Scenario) -> Recorder:
        out, table, arrays = self._out, as_table(scenario), self._arrays
        assert out
        if self._resuming:
            map_files(table, lambda file: os.path.relpath(file, out))
            folder = Recorder(out, table, self._controls)
            self._held.enter_context(folder.for_resuming())
            return folder
        folder = Recorder(out, table, self._controls, arrays, self._policies.instance)
        over_time = bool(scenario.time_setting or (arrays and arrays.tracks))
        steered = bool(scenario.input.actions or not self._unattended)
        self._held.enter_context(folder.for_new_run(self._force, over_time, steered))
        return folder

    def _play(self, episode: Episode, actions: Actions) -> State:
        self._result = None
        with self._abandoned_on_failure():
            state = episode.step(actions, self._unattended)
        if state.done and self._folder:
            self.result()
        return state

    def _sum_up(self, episode: Episode) -> Result:
        done, controls = episode.engine.done, self._controls
        summary = episode.engine.summary(self._weighing)
        if (
            self._unattended
        ):  # nothing more is asked of the actors, whose memory the tables may need
            self._deployment.close()
        tables = episode.tables(summary)
        if done:
            controls.end_rounds()
        tables.summary["seconds"]["startup"] += self._reading_s
        tables.summary["seconds"]["total"] = controls.working_time() - self._began
        if done and self._folder:
            self._announce(Progress("writing results"))
            episode.engine.forget_checkpoints()
            self._folder.finish(tables, episode.run.network)
        for listener in self._listeners if done else ():
            listener(Closing(tables.summary))
        if done:
            self._held.close()
        origin = (
            Origin.of(tables.scenario, self._arrays, self._policies.instance)
            if self._keep_events
            else None
        )
        return Result(**vars(tables), _origin=origin)

    def _announce(self, event: Progress) -> None:
        for listener in self._audience:
            listener(event)

    def _end_the_run(self, error: BaseException | None = None) -> None:
        if self._episode:
            self._episode.live, self._episode = False, None
        self._held.__exit__(*(type(error), error, error.__traceback__) if error else (None,) * 3)

    def _abandon(self, error: BaseException | None) -> None:
        try:
            self._deployment.close()
        finally:
            self._end_the_run(error)

    @contextlib.contextmanager
    def _abandoned_on_failure(self) -> Iterator[None]:
        """Hosts may then be anywhere in a round, so the next run starts them anew."""
        try:
            yield
        except BaseException as error:
            self._abandon(error)
            raise


def execute(scenario: Scenario, **how: Any) -> Result:
    """Run a scenario to its end. `how` is as for `Simulator`."""
    with Simulator(scenario, unattended=True, **how) as simulation:
        state = simulation.reset()
        while not state.done:
            state = simulation.step()
        return simulation.result()


def carry_on(
    out: Path,
    settings: dict[str, object],
    listeners: Sequence[Listener] = (),
    controls: Controls | None = None,
    keep_events: bool = False,
) -> Result:
    """Finish an interrupted run. `settings` may only move it to another deployment."""
    require_run(out)
    if (out / SUMMARY).exists():
        return Result(**vars(read_folder(out)))
    scenario, how = load_scenario(out / SCENARIO, settings), {"keep_events": keep_events}
    return execute(scenario, out=out, resuming=True, listeners=listeners, controls=controls, **how)


def code_to_resume(out: Path) -> list[str]:
    """The Python files, and any module or installed plug-in, that `carry_on` would run."""
    require_run(out)
    if (out / SUMMARY).exists():
        return []
    scenario = load_scenario(out / SCENARIO)
    name, table = scenario.policy.name, as_table(scenario)
    imported = name not in DISTRIBUTED | BASELINES and not names_a_file(name)
    return code_files(table) + imported_functions(table) + [name] * imported
