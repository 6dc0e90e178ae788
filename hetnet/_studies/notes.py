"""The notes of many runs, each said once."""

from collections.abc import Iterable

_MOST_NOTES = 12


def gathered(notes: Iterable[tuple[str, str]], cases: int) -> list[str]:
    """From pairs of a case's name and a note. One that only some cases have names them."""
    cases_of: dict[str, dict[str, None]] = {}
    for case, note in notes:
        cases_of.setdefault(note, {})[case] = None
    lines = []
    for note, names in cases_of.items():
        if len(names) < cases and note.startswith(("policy.", "runtime.")):
            continue  # the setting is for the other policies
        more = f" and {len(names) - 1} more" * (len(names) > 1)
        lines.append(note if len(names) == cases else f"{next(iter(names))}{more}: {note}")
    left_out = len(lines) - _MOST_NOTES
    return lines[:_MOST_NOTES] + [f"There are {left_out:,} more notes."] * (left_out > 0)
