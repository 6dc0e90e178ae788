"""The part of the Python API that makes, steps or opens one run."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from hetnet._agents.interface.policy import Policy
from hetnet._arguments import arrays_of, with_shorthands
from hetnet._common.user_code import Function
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import Event, Listener, Round
from hetnet._notebook.progress import in_notebook, run_progress
from hetnet._origin import Origin
from hetnet._output.result_folder import holds_run, read_folder
from hetnet._result import Result
from hetnet._scenario import load_scenario
from hetnet._simulator import Simulator, carry_on, execute


def run(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    stations: Any = None,
    users: Any = None,
    rx_dbm: Any = None,
    tracks: Any = None,
    path_loss: Function | str | None = None,
    utility: Function | str | None = None,
    policy: str | type[Policy] | Policy | None = None,
    backend: Literal["ray", "local"] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    on_round: Callable[[Round], object] | None = None,
    monitor: bool = False,
    progress: bool = True,
) -> Result:
    """Associate users with stations.

    scenario: a TOML file, or the same tables as a mapping. None is the paper's network.
    stations, users: an (n, 2) array of metres, or columns by name, as in a dict or a data frame.
    rx_dbm: a users x stations matrix of mean received power, with NaN for not heard. For
        watts, gains or losses, say so: settings={"input.measured_as": "gain_db"}.
    tracks: users' movements, as columns by name: user, time in seconds, and a position.
    path_loss: from an array of metres to losses in dB, for every tier that names no law of its own.
    utility: from an array of normalised rates to their values. It must be concave and never fall.
    policy: a name, a subclass of `Policy`, or an instance of one.
    backend, seed: shorthands for those scenario keys.
    settings: any scenario keys, dotted, such as {"qos.gamma": 2}. They override the scenario.
    out: the result folder to write. An earlier run there is replaced only with `force`.
    on_round: called with each round's totals, in order. An exception from it ends the run.
    monitor: show the live monitor.
    progress: in a notebook, show a bar if the run is long.

    Raises InputError for bad input, and RunError if the run cannot be finished.
    """
    settings = with_shorthands(settings, backend, seed, path_loss, utility, policy)
    resolved = load_scenario(scenario, settings)
    arrays = arrays_of(scenario, settings, stations, users, rx_dbm, tracks)
    with _observers(on_round, monitor, progress) as (listeners, controls):
        return execute(
            resolved,
            arrays=arrays,
            out=None if out is None else Path(out),
            force=force,
            listeners=listeners,
            controls=controls,
            keep_events=True,
        )


class Simulation(Simulator):
    """A network to step and steer. It takes the arguments of `run`.

        with hetnet.Simulation(settings={"time.duration_s": 60}) as simulation:
            state = simulation.reset(seed=7)
            while not state.done:
                state = simulation.step(asleep={"s3": state.time_s < 30})
            result = simulation.result()

    It runs in this process, unless the backend or a cluster's address asks for Ray.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        *,
        stations: Any = None,
        users: Any = None,
        rx_dbm: Any = None,
        tracks: Any = None,
        path_loss: Function | str | None = None,
        utility: Function | str | None = None,
        policy: str | type[Policy] | Policy | None = None,
        backend: Literal["ray", "local"] | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        out: str | os.PathLike[str] | None = None,
        force: bool = False,
        on_round: Callable[[Round], object] | None = None,
        monitor: bool = False,
        progress: bool = True,
    ) -> None:
        settings = with_shorthands(settings, backend, seed, path_loss, utility, policy)
        resolved = load_scenario(scenario, settings)
        if not ("backend" in resolved.runtime.model_fields_set or resolved.runtime.address):
            local = resolved.runtime.model_copy(update={"backend": "local"})
            resolved = resolved.model_copy(update={"runtime": local})
        arrays = arrays_of(scenario, settings, stations, users, rx_dbm, tracks)
        with contextlib.ExitStack() as shown:
            listeners, controls = shown.enter_context(_observers(on_round, monitor, progress))
            super().__init__(
                resolved,
                arrays=arrays,
                out=None if out is None else Path(out),
                force=force,
                listeners=listeners,
                controls=controls,
                keep_events=True,
            )
            self._shown = shown.pop_all()

    def __exit__(self, *error: Any) -> None:
        try:
            super().__exit__(*error)
        finally:
            self._shown.__exit__(*error)


def resume(
    folder: str | os.PathLike[str],
    *,
    on_round: Callable[[Round], object] | None = None,
    monitor: bool = False,
) -> Result:
    """Finish an interrupted run, with the answer that it would have reached."""
    with _observers(on_round, monitor, True) as (listeners, controls):
        return _with_origin(carry_on(Path(folder), {}, listeners, controls, keep_events=True))


def load(folder: str | os.PathLike[str]) -> Any:
    """Open a folder: a finished run's as a `Result`, or a sweep's or comparison's as a `Study`."""
    from hetnet._studies.folder import open_study
    from hetnet._study import Study

    path = Path(folder)
    if not holds_run(path) and (table := open_study(path)):
        return Study(table)
    return _with_origin(Result(**vars(read_folder(path))))


def _with_origin(result: Result) -> Result:
    return replace(result, _origin=Origin.of(result.scenario))


@contextlib.contextmanager
def _observers(
    on_round: Callable[[Round], object] | None, monitor: bool, progress: bool
) -> Iterator[tuple[list[Listener], Controls | None]]:
    def call_back(event: Event) -> None:
        if on_round and isinstance(event, Round):
            on_round(event)

    if monitor:
        from hetnet._coordinator.monitor import watch

        with watch(controls := Controls()) as show:
            yield [show, call_back], controls
    elif progress and in_notebook():
        with run_progress() as show:
            yield [show, call_back], None
    else:
        yield [call_back], None
