"""Sweeps and comparisons as text for the terminal."""

import math
import sys
import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from hetnet._common.plain_text import counted, printable
from hetnet._studies.compare import Comparison
from hetnet._studies.looks import COMPARED, MAIN, look_of
from hetnet._studies.table import CALLS_CAVEAT, Sample, StudyTable, marked

# These say nothing new as differences, or are of this machine.
_NOT_PAIRED = ("served", "blocked_share", "covered_share", "gap", "rounds", "messages", "seconds")
_GUTTER = "   "
_COMPARISON_MARKS = {
    "*": "Breaks a budget or a QoS, splits a user, or leaves a job out, on some drop.",
    "!": "Does so and thereby beats the bound, which holds only for those that do not.",
    "?": "Was starved on some drop: nobody was served, or many users got no answer.",
}


def sweep_lines(table: StudyTable, against: str | None) -> Iterator[str]:
    """The main measures' means and, for several policies, their paired differences."""
    yield from _sweep_table(table, [(sample, None) for sample in table.samples])
    yield from table.caveats(table.samples)
    if pairs := table.pairs(against):
        yield from ("", printable(f"Differences from {pairs[0][1].policy} on the same drops:"))
        yield from _sweep_table(table, pairs)


def _sweep_table(table: StudyTable, pairs: Sequence[tuple[Sample, Sample | None]]) -> Iterator[str]:
    measures = table.shown(MAIN)
    rows = [[*table.varied, "policy", "seeds", *measures]]
    for sample, less in pairs:
        seeds = sample.rows.keys() & (less or sample).rows.keys()
        row = [*sample.place.values(), marked(sample.policy, [sample]), str(len(seeds))]
        for measure in measures:
            look = look_of(measure)
            form = f",.{look.decimals}{'%' if look.is_share else 'f'}"
            row.append(plus_minus(*sample.mean(measure, less)[:2], form, signed=bool(less)))
        rows.append(row)
    return aligned(rows, len(table.varied) + 1)


def comparison_lines(
    comparison: Comparison, table: StudyTable, width: int, against: str | None
) -> Iterator[str]:
    """Means and then paired differences, in as many tables as the width calls for."""
    seeds, subject = comparison.seeds, _subject(comparison, table)
    if len(seeds) == 1:
        yield f"{subject}, seed {seeds[0]}."
    else:
        yield f"{subject}, seeds {seeds[0]} to {seeds[-1]}: mean ± 95 % confidence interval."
    measures = table.shown(COMPARED)
    yield from _comparison_tables([(sample, None) for sample in table.samples], measures, width)
    if len(seeds) > 1 and (pairs := table.pairs(against)):
        heading = f"Differences from {printable(pairs[0][1].policy)} on the same drops."
        yield from textwrap.wrap(f"{heading} Judge by these intervals.", max(width, 20))
        yield from _comparison_tables(
            pairs, [name for name in measures if name not in _NOT_PAIRED], width
        )
    marks, notes = "".join(map(_mark, table.samples)), [_how_to_read(comparison, table)]
    notes += [f"{mark} {note}" for mark, note in _COMPARISON_MARKS.items() if mark in marks]
    for note in (*notes, *(f"note: {printable(note)}" for note in table.notes)):
        yield from textwrap.wrap(note, max(width, 20))


def _comparison_tables(
    pairs: Sequence[tuple[Sample, Sample | None]], measures: Sequence[str], width: int
) -> Iterator[str]:
    names = [f"{printable(sample.policy)} {_mark(sample)}".rstrip() for sample, _ in pairs]
    lines = names = _padded(["policy", *names], left=True)
    for measure in measures:
        look, means = look_of(measure), [sample.mean(measure, less) for sample, less in pairs]
        centres = _padded([look.number(it.mean, signed=bool(pairs[0][1])) or "-" for it in means])
        spreads = [look.number(it.half_width) for it in means]
        spreads = _padded([it and f" {_plus_or_minus()}{it}" for it in spreads], left=True)
        column = _padded([look.heading, *map(str.__add__, centres, spreads)])
        if lines is not names and cell_len(lines[0] + _GUTTER + column[0]) > width:
            yield from ("", *map(str.rstrip, lines))
            lines = names
        lines = [line + _GUTTER + cell for line, cell in zip(lines, column, strict=True)]
    yield from ("", *map(str.rstrip, lines), "")


def _subject(comparison: Comparison, table: StudyTable) -> str:
    users = next(row["users"] for row in table.rows if row["users"] is not None)
    if not (clock := comparison.clock):
        return counted(users, "user")
    steps = f"{counted(clock.steps, 'step')} of {clock.step_s:g} s"
    if table.calls:
        return f"Calls, {steps}"
    present = counted(int(users), "user") if users == int(users) else f"{users:,.1f} users a step"
    return f"{present}, {steps}"


def _how_to_read(comparison: Comparison, table: StudyTable) -> str:
    gap = (
        f"The gap is to the tightest bound proven on each {'step' if comparison.clock else 'drop'}."
    )
    if any(cell.scenario.policy.serve_first for cell in comparison.cells):
        gap = "The gap is to a policy's own bound, so compare the numbers served first."
    if not comparison.clock:
        return f"{gap} Rates are of served users."
    common = "The objective is the mean of the steps. Handovers and drops are per user-minute."
    if table.calls:
        return f"{common} {CALLS_CAVEAT} The gap is to a policy's own bound, for the calls it has."
    return f"{common} {gap} Blocking is of users in their first step."


def _mark(sample: Sample) -> str:
    broken = [run for run in sample.rows.values() if not run["feasible"]]
    starved = any(run["verdict"] == "starved" for run in sample.rows.values())
    return "*" * bool(broken) + "!" * any(run["beats_bound"] for run in broken) + "?" * starved


def _padded(cells: list[str], left: bool = False) -> list[str]:
    width = max(map(cell_len, cells))
    gaps = [" " * (width - cell_len(cell)) for cell in cells]
    return [cell + gap if left else gap + cell for cell, gap in zip(cells, gaps, strict=True)]


def aligned(rows: Sequence[Sequence[str]], names: int) -> Iterator[str]:
    """Lines of a table whose first columns are names, and the others figures."""
    rows = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            text.ljust(width) if k < names else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()


def plus_minus(mean: float, half_width: float, form: str, signed: bool = False) -> str:
    """Such as "2.61 ± 0.05", or "-" for no value."""
    if math.isnan(mean):
        return "-"
    return f"{mean:{'+' * signed}z{form}}" + (
        "" if math.isnan(half_width) else f" {_plus_or_minus()} {half_width:{form}}"
    )


def _plus_or_minus() -> str:
    """The sign as standard output can show it, so that columns line up."""
    return "±" if "±".encode(sys.stdout.encoding or "utf-8", "ignore") else "+-"
