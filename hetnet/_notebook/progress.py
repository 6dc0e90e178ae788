"""A progress bar in a notebook's cell. It needs no widgets, and is gone when the work ends."""

import contextlib
import html
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from hetnet._coordinator.events import Event, Listener, Opening, Progress, Round, Step

_REDRAW_S = 0.25


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython: Any = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def notebook_bar(after_s: float) -> Iterator[Callable[[str, float | None], None]]:
    """Gives the function that takes some words, and the share that is done if that is known."""
    ipython: Any = sys.modules["IPython"]
    began, handle = time.monotonic(), None
    due = began + after_s

    def draw(words: str, share: float | None) -> None:
        nonlocal due, handle
        if (now := time.monotonic()) < due:
            return
        due, text = now + _REDRAW_S, f"{words}, {now - began:.0f} s"
        bar = "<progress></progress>" if share is None else f'<progress value="{share}"></progress>'
        shown = {"text/html": f"{bar} {html.escape(text)}", "text/plain": text}
        if handle:
            handle.update(shown, raw=True)
        else:
            handle = ipython.display.display(shown, raw=True, display_id=True)

    try:
        yield draw
    finally:
        if handle:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)


_QUICK_RUN_S = 1.5


@contextlib.contextmanager
def run_progress() -> Iterator[Listener]:
    """A snapshot may settle in any round, so only a run over time has a share that is done."""
    last_round = 1
    with notebook_bar(after_s=_QUICK_RUN_S) as draw:

        def show(event: Event) -> None:
            nonlocal last_round
            if isinstance(event, Progress):
                draw(event.stage.capitalize(), None)
            elif isinstance(event, Opening):
                last_round = event.max_rounds
            elif isinstance(event, Step):
                served = f"{event.served:,} of {event.present:,} served"
                draw(f"At {event.time_s:g} s: {served}", event.round / last_round)
            elif isinstance(event, Round) and event.time_s is None:
                draw(f"Round {event.round}: {event.served:,} of {event.present:,} served", None)

        yield show
