"""SUMO's floating car data, as rows."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from hetnet._common.errors import InputError
from hetnet._common.readers import limits
from hetnet._common.readers.formats.grid import Batch, Grid, Row, Source
from hetnet._common.readers.formats.markup import parse_in_pieces

FORMAT = "SUMO FCD"
_GEO = re.compile(r"""<fcd-output\.geo\s+value=["'](?i:true|1|yes|on|x|t)["']""")


def open_fcd(source: Source, text: str) -> Grid:
    """One for each vehicle or person in each time step. They are parsed as they are asked for."""
    path, parser, time = source.path, expat.ParserCreate(), ""
    lines: list[int] = []
    rows: list[Row] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal time
        if name in ("vehicle", "person"):
            get = attributes.get
            row = [get("id", ""), time, get("x", ""), get("y", "")]
            if not all(row):
                raise InputError(
                    f"{path}, line {parser.CurrentLineNumber}: this {name} has no "
                    f"{('id', 'time step', 'x', 'y')[row.index('')]}. "
                    "Run SUMO again with x and y among --fcd-output.attributes."
                )
            rows.append([*row, name, get("type", ""), get("lane", ""), get("edge", "")])
            lines.append(parser.CurrentLineNumber)
        elif name == "timestep":
            grid.ticks.append(time := attributes.get("time", ""))

    def batches() -> Iterator[Batch]:
        count = 0
        for _ in parse_in_pieces(path, text, parser):
            limits.check_size(path, count := count + len(rows), limits.MOST_ROWS, "samples")
            yield lines.copy(), rows.copy()
            del lines[:], rows[:]
        if not count:
            raise InputError(f"{path}: no time step has a vehicle or a person. Check SUMO's run.")

    source.expect_tracks()
    parser.StartElementHandler = start
    header = ["user", "time_s", "x", "y", "element", "type", "lane", "edge"]
    grid = Grid(path, header, batches(), holds_tracks=True, facts={"format": FORMAT})
    if "<fcd-output" in (comment := text[: text.index("fcd-export")]):
        grid.facts["coordinates"] = "degrees" if _GEO.search(comment) else "metres"
    if "<container " in text:
        grid.notes.append("left out the containers: only vehicles and persons are users.")
    return grid
