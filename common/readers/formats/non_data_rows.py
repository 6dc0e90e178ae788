"""Tells data from the blank rows, comments, units and totals that people put around it."""

import re
from collections.abc import Sequence

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers.formats.grid import Batch, Grid, Row

PADDING = " \t\n\x00\xa0\u2007\u202f\u3000\u200b\ufeff"
_UNIT = re.compile(r"(?i)[\[(]?(-*|:-+:?|°|deg|degrees?|k?m|ft|db[mw]?|w|%|[kmg]?bps|[mg]hz)[\])]?")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?")
_TOTAL = re.compile(r"(?i)\s*((grand )?totals?|sum|summe|gesamt):?\s*")


def is_total(first_cell: str) -> bool:
    """Whether a last row that starts like this sums up the others."""
    return bool(_TOTAL.fullmatch(first_cell))


def ends_in_its_sum(cells: Sequence[str]) -> bool:
    """Whether the last cell is the sum of the numbers above it, give or take its rounding."""
    *parts, total = (cell.strip(PADDING).replace(",", ".") for cell in cells)
    if not _NUMBER.fullmatch(total):
        return False
    added = sum(map(float, filter(_NUMBER.fullmatch, parts)))
    rounding = 0.5 / 10.0 ** min(len(total.partition(".")[2]), 6)
    return abs(added - float(total)) <= rounding + 1e-6 * abs(added)


class DataRows:
    """Makes rows as wide as the header, and passes over those that are not data."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.width = len(grid.header)
        self.comments: list[int] = []
        self.short: list[int] = []
        self.at_top = True
        self.ends_in_total = False

    def by_column(self, batch: Batch) -> tuple[Sequence[int], list[tuple[str, ...]]]:
        lines, rows = batch
        uniform = not self.at_top and set(map(len, rows)) == {self.width}
        by_column = list(zip(*rows, strict=True)) if uniform else []
        if not (uniform and self._all_data(by_column)):
            kept = [at for at, row in enumerate(rows) if self._mend(lines[at], row)]
            lines = [lines[at] for at in kept]
            by_column = list(zip(*(rows[at] for at in kept), strict=True))
        if by_column:
            self.ends_in_total = is_total(by_column[0][-1])
        return lines, by_column

    def _all_data(self, by_column: list[tuple[str, ...]]) -> bool:
        """A quick test that most batches pass: the first two columns hold nothing unusual."""
        return (
            all(all(map(str.strip, column)) for column in by_column[:2])
            and self.grid.header[0] not in by_column[0]
            and "#" not in "".join(by_column[0])
        )

    def _mend(self, line: int, row: Row) -> bool:
        """Fit the row to the header's width; False if it is not data."""
        cells = [cell.strip(PADDING) for cell in row]
        if not any(cells):
            return False
        alone = self.width > 1 and not any(cells[1:])
        is_comment = cells[0].startswith("#") and (
            (alone and cells[0].startswith("# ")) or len(row) != self.width
        )
        # A footer such as "Source: ..." has words, where a lone id or number has none.
        is_footer = alone and len(row) == 1 and (" " in cells[0] or cells[0] == "```")
        is_units = self.at_top and self.width > 1 and all(map(_UNIT.fullmatch, cells))
        is_header = self.width > 1 and cells == self.grid.header
        self.at_top = False
        if is_comment or is_footer or is_units or is_header:
            self.comments.append(line)
            return False
        if any(cells[self.width :]):
            raise InputError(
                f"{self.grid.path}, {self.grid.place} {line}: {len(row)} cells, but the header "
                f"has {self.width}. Put quotes around cells that contain the separator, "
                "decimal commas too, or add the missing header."
            )
        if len(row) < self.width:
            self.short.append(line)
        row[:] = row[: self.width] + [""] * (self.width - len(row))
        return True

    def report(self) -> None:
        for lines, what in (
            (self.comments, "passed over as comments, units or repeated headers"),
            (self.short, "shorter than the header, read with the last cells empty"),
        ):
            if lines:
                self.grid.notes.append(
                    f"{counted(len(lines), 'row')} {what} (first: {self.grid.place} {lines[0]})."
                )
