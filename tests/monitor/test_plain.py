"""Watching and replaying without a terminal."""

import io

import pytest
from rich.console import Console

from hetnet._common.errors import InputError
from hetnet._coordinator.monitor import replay, watch
from tests.monitor.streams import opening, run, totals


def test_a_pipe_gets_plain_lines_even_with_colour_forced():
    output = io.TextIOWrapper(io.BytesIO(), "ascii")
    start = opening(notes=["[bold]é\x1b[2J"])
    with watch(None, console=Console(file=output, force_terminal=True)) as listener:
        listener(start)
        listener(totals(start, 17, violations=2))
        listener(totals(start, 18))
        listener(totals(start, 20, objective=297.0, bound=300.0))
    _, note, broken, tenth = output.buffer.getvalue().decode().splitlines()
    assert note == r"note: [bold]?\x1b[2J"
    assert broken.endswith("VIOLATIONS 2")
    assert tenth.startswith("round  20  objective 297.00  bound 300.00  gap 1.00%")


@pytest.mark.parametrize(
    ("kept", "ending"),
    [(None, "proven"), (-1, "cut short after round 47"), (0, "cut short before the first")],
)
def test_replay_says_how_the_trace_ends(kept, ending):
    output = io.StringIO()
    replay(list(run(opening(), 47))[:kept], console=Console(file=output))
    assert ending in output.getvalue().splitlines()[-1]


def test_replay_needs_a_speed_above_zero():
    with pytest.raises(InputError, match="speed"):
        replay([], speed=0)
