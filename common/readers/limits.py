"""Sizes past which an input is refused. docs/inputs.md states them."""

from hetnet._common.errors import InputError

MOST_BYTES = 512 * 2**20  # after unpacking
MOST_ROWS = 10_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 100_000_000  # of the columns in use
MOST_ID_CHARACTERS = 256
# A position this far from the centre of the plane has its distances stretched by 0.4 %.
MOST_RADIUS_M = 1_000_000.0


def check_size(path: str, size: int, limit: int, unit: str) -> None:
    """Refuse a file whose size is past a limit."""
    if size > limit:
        raise InputError(
            f"{path}: more than the limit of {limit:,} {unit}. "
            "Cut the file down to the country or area you need."
        )


def check_table(path: str, rows: int, columns: int) -> None:
    """Refuse a layer or a matrix that is past any limit."""
    check_size(path, rows, MOST_ROWS, "rows")
    check_size(path, columns, MOST_COLUMNS, "columns")
    check_size(path, rows * columns, MOST_CELLS, "cells")
