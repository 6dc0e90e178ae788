"""Reads a study's table as hetnet wrote it, or as a spreadsheet has saved it since."""

import csv
import io
import re
from pathlib import Path

from hetnet._common.readers.formats.text import read_text
from hetnet._common.readers.meanings.names import yes_or_no
from hetnet._output.csv_tables import read_as_written
from hetnet._studies.table import FLAGS, TEXTS

_WITH_A_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_HEADER = re.compile(r"""(?m)^.*\bpolicy"?([,;\t|]) ?"?seed\b""")


def has_points(path: Path) -> bool:
    """Whether a file has the columns by which a study names its points."""
    return path.is_file() and bool(_HEADER.search(read_text(path)[:10_000]))


def read_study_table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, spelled as hetnet spells them."""
    text = read_text(path)
    with read_as_written(path):
        if not (found := _HEADER.search(text[:10_000])):
            raise ValueError("it has no header with policy and seed")
        lines = io.StringIO(text[found.start() :], newline="")
        header, *rows = filter(any, csv.reader(lines, delimiter=found[1], skipinitialspace=True))
        while not header[-1]:
            header.pop()
        for line, row in enumerate(rows, 2):
            if len(row) < len(header) or any(row[len(header) :]):
                raise ValueError(f"row {line} has {len(row)} cells, and the header {len(header)}")
        seed = header.index("seed")
        measures = [at for at in range(seed, len(header)) if header[at] not in TEXTS]
        cells = {row[at] for row in rows for at in measures}
        commas = set(filter(_WITH_A_COMMA.fullmatch, cells))
        points = {cell for cell in cells if "." in cell}
        has_commas = (found[1] == ";" and not points) or not all(
            map(_MAY_BE_THOUSANDS.fullmatch, commas)
        )
        if has_commas and points:
            raise ValueError(f"it has both {min(commas)} and {min(points)}. Use one decimal mark")

    def respelled(at: int, cell: str) -> str:
        # A varied key's value may be any text, and is a flag only in a spreadsheet's capitals.
        is_flag = header[at] in FLAGS or (at < seed - 1 and cell.isupper() and len(cell) > 3)
        if is_flag and (answer := yes_or_no(cell)) is not None:
            return str(answer).lower()
        is_number = has_commas and header[at] not in TEXTS and _WITH_A_COMMA.fullmatch(cell)
        return cell.replace(",", ".") if is_number else cell

    return header, [[respelled(*it) for it in enumerate(row[: len(header)])] for row in rows]
