"""Print what a frame and a trace cost, on synthetic rounds: `python -m tests.monitor.cost`."""

import io
import statistics
import tempfile
import time
from pathlib import Path

from rich.console import Console

from hetnet._coordinator.monitor.live import LiveView
from hetnet._coordinator.trace import TraceWriter
from tests.monitor.streams import opening, step, timed_opening, totals


def median_ms(start, handle):
    """The median processor time that `handle` takes over 100 rounds, or steps."""
    costs = []
    for number in range(1, 101):
        events = list(step(start, number - 1)) if start.clock else [totals(start, number)]
        began = time.thread_time()
        handle(events)
        costs.append(time.thread_time() - began)
    return statistics.median(costs) * 1000


def frame_ms(start, width, height):
    console = Console(
        file=io.StringIO(), force_terminal=True, color_system="standard", width=width, height=height
    )
    console.set_alt_screen(True)
    view = LiveView(console, None)
    view(start)
    return median_ms(start, lambda events: ([*map(view, events)], view._fold(), view._draw()))


if __name__ == "__main__":
    for stations in (16, 78_400):
        start = opening(stations)
        for size in ((80, 24), (120, 35), (200, 50)):
            print(f"{stations} stations, frame at {size}: {frame_ms(start, *size):.1f} ms")
            print(f"    over time: {frame_ms(timed_opening(stations, steps=100), *size):.1f} ms")
        with tempfile.TemporaryDirectory() as folder, TraceWriter(Path(folder, "t")) as trace:
            trace(start)
            cost_ms = median_ms(start, lambda events: trace(*events))
            size_mb = Path(folder, "t").stat().st_size / 1e6
        print(f"{stations} stations, trace: {cost_ms:.2f} ms a round, {size_mb:.2f} MB")
