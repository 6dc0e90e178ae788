"""Reads a study's table as hetnet wrote it, or as a spreadsheet has saved it since."""

import csv
import io
import re
from pathlib import Path

from hetnet._common.readers.formats.text import read_text
from hetnet._common.readers.meanings.names import yes_or_no
from hetnet._output.csv_tables import read_as_written
from hetnet._studies.table import FLAGS, TEXTS

_HEADER = re.compile(r"""(?im)^.*\bpolicy[" ]*([,;\t|])[" ]*seed\b""")
# By decimal mark: a number, perhaps with its thousands grouped.
_WRITTEN_WITH = {
    ".": re.compile(r"-?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}


def has_points(path: Path) -> bool:
    """Whether a file has the columns by which a study names its points."""
    return path.is_file() and bool(_HEADER.search(read_text(path)[:10_000]))


def read_study_table(path: Path) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, spelled as hetnet spells them."""
    text = read_text(path)
    with read_as_written(path):
        if not (found := _HEADER.search(text[:10_000])):
            raise ValueError("it has no header with policy and seed")
        ungrouped = re.sub(r"(?<=\d)[\xa0\u202f](?=\d{3})", "", text[found.start() :])
        lines = io.StringIO(ungrouped, newline="")
        table = csv.reader(lines, delimiter=found[1], skipinitialspace=True)
        header, *rows = filter(any, ([cell.strip() for cell in row] for row in table))
        for line, row in enumerate(rows, 2):
            if len(row) != len(header):
                raise ValueError(f"row {line} has {len(row)} cells, and the header {len(header)}")
        policy = [name.lower() for name in header].index("policy")
        header[policy:] = map(str.lower, header[policy:])
        # What comes after hetnet's last column is the user's own.
        own = header[: header.index("error") + 1] if "error" in header else header
        columns = [(name, [row[at] for row in rows]) for at, name in enumerate(own) if name]
        measures = (cells for name, cells in columns[policy:] if name not in TEXTS)
        mark = _decimal_mark({cell for cells in measures for cell in cells}, found[1])
    plain = [
        [_respelled(name, cell, mark, is_varied=at < policy) for cell in cells]
        for at, (name, cells) in enumerate(columns)
    ]
    return [name for name, _ in columns], list(map(list, zip(*plain, strict=True)))


def _marks(cell: str) -> list[str]:
    """The decimal marks with which a cell is a number."""
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell)]


def _decimal_mark(cells: set[str], separator: str) -> str:
    """That of the numbers which can be read in only one way."""
    examples = {marks[0]: cell for cell in sorted(cells) if len(marks := _marks(cell)) == 1}
    unclear = [cell for cell in sorted(cells) if len(_marks(cell)) > 1 and {*",."} & {*cell}]
    if len(examples) > 1 and unclear:
        both = " and ".join(examples.values())
        raise ValueError(f"beside {both}, {unclear[0]} has two readings. Use one decimal mark")
    any_point = any("." in cell for cell in cells)
    return min(examples, default="," if separator == ";" and not any_point else ".")


def _respelled(name: str, cell: str, mark: str, *, is_varied: bool) -> str:
    # A varied key's value may be any text, and is a flag only in a spreadsheet's capitals.
    is_flag = name in FLAGS or (is_varied and cell.isupper() and len(cell) > 3)
    if is_flag and (answer := yes_or_no(cell)) is not None:
        return str(answer).lower()
    if name in TEXTS or not (marks := _marks(cell)):
        return cell
    if is_varied:
        return cell if "." in mark + cell else cell.replace(",", ".")
    own = mark if mark in marks else marks[0]
    number = cell.replace("," if own == "." else ".", "").replace(",", ".")
    return re.sub(r"\.0*$", "", number) if name == "seed" else number
