"""A run in this process, a replay, or a run elsewhere: choose the view and feed it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console

from hetnet._common.errors import InputError
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import Closing, Event, Listener, Opening, Round
from hetnet._coordinator.monitor.figures import after
from hetnet._coordinator.monitor.live import LiveView
from hetnet._coordinator.monitor.plain import PlainLines
from hetnet._coordinator.monitor.state import Source
from hetnet._coordinator.monitor.terminal import Keyboard

REPLAY_ROUNDS_PER_S, REPLAY_STEPS_PER_S = 8, 4


@contextmanager
def watch(controls: Controls | None, *, console: Console | None = None) -> Iterator[Listener]:
    """Show the events given to the yielded listener. Keys act on `controls`, if there are any."""
    with _view(console, controls, "") as view:
        yield view


def replay(
    events: Iterable[Event],
    *,
    speed: float = 1.0,
    paused: bool = False,
    console: Console | None = None,
) -> None:
    """Play recorded events at a watchable pace; without a terminal, print them at once."""
    if not speed > 0:
        raise InputError(f"The replay speed must be above 0, not {speed:g}.")
    controls = Controls(paused=paused)

    def setting_the_pace() -> Iterator[Event]:
        for event in events:
            if isinstance(event, Opening):
                per_s = REPLAY_STEPS_PER_S * event.rounds_per_step or REPLAY_ROUNDS_PER_S
                controls.pace_s = 1 / (per_s * speed)
            yield event

    if where := _play(setting_the_pace(), console, controls, "replay"):
        ending = f"The trace was cut short {where}: the run did not finish."
        PlainLines(console or Console()).say(ending)


class Paced:
    """A listener that holds each round of a replay back until the controls allow it."""

    def __init__(self, listener: Listener, controls: Controls) -> None:
        self._listener, self._controls = listener, controls
        self._clock: Clock | None = None

    def __call__(self, event: Event) -> None:
        if isinstance(event, Opening):
            self._clock = event.clock
        elif isinstance(event, Round):
            self._controls.next_round(bool(self._clock and self._clock.within_step(event.round)))
        self._listener(event)


def follow(events: Iterable[Event], *, console: Console | None = None) -> str | None:
    """Show another process's events as they come. If they stop before the run's end, say where."""
    return _play(events, console, None, "watching")


def _play(
    events: Iterable[Event], console: Console | None, controls: Controls | None, source: Source
) -> str | None:
    last, closed = None, False
    with _view(console, controls, source) as view:
        listener: Listener = view
        if isinstance(view, LiveView):
            listener = Paced(view.take, controls) if controls else view.take
        for event in events:
            listener(event)
            if isinstance(event, Opening | Round):
                last = event if isinstance(event, Round) else None
            closed |= isinstance(event, Closing)
        if isinstance(view, LiveView):
            view.state.ending = "cut short"  # shown only if no Closing came
        else:
            view.catch_up()
    return None if closed else after(last)


@contextmanager
def _view(
    console: Console | None, controls: Controls | None, source: Source
) -> Iterator[LiveView | PlainLines]:
    console = console or Console()
    # FORCE_COLOR makes rich call a pipe a terminal, but a log has no use for a moving picture.
    draws = console.is_terminal and console.file.isatty() and not console.is_dumb_terminal
    if controls and controls.paused and not (draws and Keyboard.find()):
        raise InputError(
            "--paused needs a terminal for both input and output, where a key can end the pause. "
            "Leave it out, or slow the rounds down instead."
        )
    if draws:
        with LiveView(console, controls, source) as view:
            yield view
    else:
        yield PlainLines(console)
