"""A comparison as text, in as many tables as the terminal's width calls for."""

import math
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from hetnet._common.plain_text import counted, printable
from hetnet._studies.compare import Comparison
from hetnet._studies.rows import plus_or_minus
from hetnet._studies.whole_run import CALLS_CAVEAT

# Heading, scale and decimals.
_SHOWN = {
    "qos_met_share": ("QoS met %", 100, 1),
    "served": ("served", 1, 1),
    "served_share": ("served %", 100, 1),
    "blocked_share": ("blocked %", 100, 1),
    "objective": ("objective", 1, 2),
    "gap": ("gap %", 100, 2),
    "handovers_per_user_min": ("handovers/min", 1, 2),
    "ping_pong_share": ("ping-pong %", 100, 1),
    "drops_per_user_min": ("drops/min", 1, 3),
    "blocking": ("blocking %", 100, 1),
    "rate_p10": ("rate p10", 1, 2),
    "rate_median": ("median rate", 1, 2),
    "jain_index": ("Jain", 1, 3),
    "rounds": ("rounds", 1, 0),
    "messages": ("messages", 1, 0),
    "seconds": ("seconds", 1, 3),
}
_GUTTER = "   "
_NOTES = {
    "*": "Breaks a budget or a QoS, splits a user, or leaves a job out, on some drop.",
    "!": "Does so and thereby beats the bound, which holds only for those that do not.",
    "?": "Was starved on some drop: nobody was served, or many users got no answer.",
}


def comparison_lines(comparison: Comparison, width: int) -> Iterator[str]:
    """Policies down, measures across."""
    seeds, policies = comparison.seeds, comparison.policies
    subject = _subject(comparison)
    if len(seeds) == 1:
        yield f"{subject}, seed {seeds[0]}."
    else:
        yield f"{subject}, seeds {seeds[0]} to {seeds[-1]}: mean ± 95 % confidence interval."
    marks = [_mark(comparison, policy) for policy in policies]
    names = [f"{printable(policy)} {mark}" for policy, mark in zip(policies, marks, strict=True)]
    names = _padded(["policy", *(name.rstrip() for name in names)], left=True)
    means, lines = comparison.means(), names
    for measure, (heading, scale, decimals) in _SHOWN.items():
        rows = [row for row in means if row["measure"] == measure]
        if not any(row["seeds"] for row in rows):
            continue
        centres = _padded([_number(row["mean"] * scale, decimals) or "-" for row in rows])
        spreads = [_number(row["half_width"] * scale, decimals) for row in rows]
        spreads = _padded(
            [spread and f" {plus_or_minus()}{spread}" for spread in spreads], left=True
        )
        column = _padded([heading, *map(str.__add__, centres, spreads)])
        if lines is not names and cell_len(lines[0] + _GUTTER + column[0]) > width:
            yield from ("", *map(str.rstrip, lines))
            lines = names
        lines = [line + _GUTTER + cell for line, cell in zip(lines, column, strict=True)]
    yield from ("", *map(str.rstrip, lines), "")
    notes = [_how_to_read(comparison)]
    notes += [f"{mark} {note}" for mark, note in _NOTES.items() if mark in "".join(marks)]
    for note in (*notes, *(f"note: {printable(note)}" for note in comparison.notes)):
        yield from textwrap.wrap(note, max(width, 20))


def _subject(comparison: Comparison) -> str:
    users, clock = comparison.runs[0]["users"], comparison.clock
    if not clock:
        return counted(users, "user")
    steps = f"{counted(clock.steps, 'step')} of {clock.step_s:g} s"
    if comparison.calls:
        return f"Calls, {steps}"
    present = counted(int(users), "user") if users == int(users) else f"{users:,.1f} users a step"
    return f"{present}, {steps}"


def _how_to_read(comparison: Comparison) -> str:
    gap = (
        f"The gap is to the tightest bound proven on each {'step' if comparison.clock else 'drop'}."
    )
    if comparison.serve_first:
        gap = "The gap is to a policy's own bound, so compare the numbers served first."
    if not comparison.clock:
        return f"{gap} Rates are of served users."
    common = "The objective is the mean of the steps. Handovers and drops are per user-minute."
    if comparison.calls:
        return f"{common} {CALLS_CAVEAT} The gap is to a policy's own bound, for the calls it has."
    return f"{common} {gap} Blocking is of users in their first step."


def _mark(comparison: Comparison, policy: str) -> str:
    broken = [run for run in comparison.runs_of(policy) if not run["feasible"]]
    starved = any(run["verdict"] == "starved" for run in comparison.runs_of(policy))
    return "*" * bool(broken) + "!" * any(run["beats_bound"] for run in broken) + "?" * starved


def _number(value: float, decimals: int) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.{decimals}f}" if abs(value) < 1e10 else f"{value:.2e}"


def _padded(cells: list[str], left: bool = False) -> list[str]:
    width = max(map(cell_len, cells))
    gaps = [" " * (width - cell_len(cell)) for cell in cells]
    return [cell + gap if left else gap + cell for cell, gap in zip(cells, gaps, strict=True)]
