"""Watching a run and replaying one: choose the view and feed it."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

from hetnet._common.errors import InputError
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import Closing, Event, Listener, Round, Step
from hetnet._coordinator.monitor.figures import in_full
from hetnet._coordinator.monitor.live import LiveView
from hetnet._coordinator.monitor.plain import PlainLines

REPLAY_ROUNDS_PER_S, REPLAY_STEPS_PER_S = 8, 4


@contextmanager
def watch(controls: Controls | None, *, console: Console | None = None) -> Iterator[Listener]:
    """Show the events given to the yielded listener. Keys act on `controls`, if there are any."""
    console = console or Console()
    if _can_draw(console):
        with LiveView(console, controls) as view:
            yield view
    else:
        yield PlainLines(console)


def replay(events: Iterable[Event], *, speed: float = 1.0, console: Console | None = None) -> None:
    """Play recorded events at a watchable pace; without a terminal, print them at once."""
    if not speed > 0:
        raise InputError(f"The replay speed must be above 0, not {speed:g}.")
    console = console or Console()
    if _can_draw(console):
        controls = Controls()
        with LiveView(console, controls, replaying=True) as view:
            ending = _play(_paced(events, controls, speed), view)
            view.state.ending = "cut short"  # shown only if no Closing came
    else:
        ending = _play(events, PlainLines(console))
    if ending:
        PlainLines(console).say(ending)


def _can_draw(console: Console) -> bool:
    # FORCE_COLOR makes rich call a pipe a terminal, but a log has no use for a moving picture.
    return console.is_terminal and console.file.isatty() and not console.is_dumb_terminal


def _paced(events: Iterable[Event], controls: Controls, speed: float) -> Iterator[Event]:
    for event in events:
        if isinstance(event, Round):
            controls.next_round()
        yield event
        if isinstance(event, Step):
            time.sleep(1 / (REPLAY_STEPS_PER_S * speed))
        elif isinstance(event, Round) and event.time_s is None:
            time.sleep(1 / (REPLAY_ROUNDS_PER_S * speed))


def _play(events: Iterable[Event], listener: Listener) -> str | None:
    """Feed the listener; return what to say if the events stop before the run's end."""
    where, closed = "before the first round", False
    for event in events:
        listener(event)
        if isinstance(event, Round):
            where = f"after round {event.round}"
            where += "" if event.time_s is None else f", at {in_full(event.time_s)} s"
        closed |= isinstance(event, Closing)
    return None if closed else f"The trace was cut short {where}: the run did not finish."
