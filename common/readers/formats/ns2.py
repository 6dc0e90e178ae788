"""ns-2 movement files, as rows: one for each moment at which a node starts, turns or stops."""

import re
from collections.abc import Iterator
from math import isfinite

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted, printable
from hetnet._common.readers import limits
from hetnet._common.readers.formats.grid import BATCH_ROWS, Batch, Grid
from hetnet._common.readers.formats.ns2_motion import Command, Node, waypoints

FORMAT = "ns-2 movements"
_ORDER = r"\$\w+\s*\(\s*(\w+)\s*\)\s+(?:setdest\s+(\S+)\s+(\S+)|set\s+([XYZ])_)\s+([^\s\"};]+)"
_STATEMENT = re.compile(rf"""\s*(?:\$\w+\s+at\s+(\S+)\s+["{{]\s*\\?)?{_ORDER}[\s"}};]*(?:#.*)?""")
_ABOUT_MOVEMENT = re.compile(r"setdest|set\s+[XY]_")


def looks_like_ns2(text: str) -> bool:
    """Whether a node is placed or sent somewhere near the start of the text."""
    return bool(re.search(_ORDER, text[: 2**16]))


def open_ns2(path: str, text: str) -> Grid:
    """Play the commands, so that straight lines between the rows are the nodes' ways."""
    limits.check_size(path, text.count("\n"), limits.MOST_ROWS, "lines")
    nodes, unread = _parse(path, text)
    if not any(node.commands for node in nodes.values()):
        raise InputError(
            f"{path}: no node ever moves, so there is no time in it. "
            "Give fixed positions as a table, with --users."
        )
    if _is_a_trace(list(nodes.values())):
        ways = {
            name: waypoints(path, node, node.commands[0].time_s, node.commands[-1].time_s)
            for name, node in nodes.items()
        }
        presence = (
            "sampled as SUMO exports it: a node is present from its first to its last setdest"
        )
    else:
        ways = {name: waypoints(path, node, 0.0, None) for name, node in nodes.items()}
        end_s = max(way[-1][0] for way in ways.values())
        for way in ways.values():
            if way[-1][0] < end_s:
                way.append((end_s, *way[-1][1:]))
        presence = f"nodes are present from the start until the last one stops, at {end_s:g} s"

    def batches() -> Iterator[Batch]:
        for name, way in ways.items():
            for at in range(0, len(way), BATCH_ROWS):
                part = way[at : at + BATCH_ROWS]
                rows = [[name, repr(time_s), repr(x), repr(y)] for time_s, x, y, _ in part]
                yield [point[3] for point in part], rows

    grid = Grid(path, ["user", "time_s", "x", "y"], None, batches(), facts={"format": FORMAT})
    grid.notes.append(f"{presence}.")
    if unread:
        lines = counted(len(unread), "line")
        grid.notes.append(f"passed over {lines} with no movement (first: line {unread[0]}).")
    return grid


def _parse(path: str, text: str) -> tuple[dict[str, Node], list[int]]:
    """The nodes, with their commands in the order of time, and the lines that say other things."""
    nodes: dict[str, Node] = {}
    unread = []
    for line, statement in enumerate(text.split("\n"), 1):
        match = _STATEMENT.fullmatch(statement)
        try:
            if match:
                if match[2] not in nodes:
                    nodes[match[2]] = Node(match[2], line)
                _add(nodes[match[2]], line, match)
            elif statement.strip()[:1] not in ("", "#") and "$god_" not in statement:
                if _ABOUT_MOVEMENT.search(statement):
                    raise ValueError
                unread.append(line)
        except ValueError:
            raise InputError(
                f"{path}, line {line}: cannot read {printable(statement.strip()[:80])!r}. Write "
                '$node_(0) set X_ 10 or $ns_ at 2 "$node_(0) setdest X Y SPEED", with plain '
                "numbers, and no negative time or speed."
            ) from None
    for node in nodes.values():
        node.commands.sort()
    return nodes, unread


def _add(node: Node, line: int, match: re.Match[str]) -> None:
    when, _, to_x, to_y, axis, last = match.groups()
    time_s, value = float(when or 0), float(last)
    x, y = (value, value) if axis else (float(to_x), float(to_y))
    if time_s < 0 or (value < 0 and not axis) or not isfinite(time_s + value + x + y):
        raise ValueError
    if not axis:
        node.commands.append(Command(time_s, line, x, y, value))
    elif axis != "Z" and when is None:
        node.start[axis] = value
    elif axis != "Z":
        new_x, new_y = (value, None) if axis == "X" else (None, value)
        node.commands.append(Command(time_s, line, new_x, new_y, None))


def _is_a_trace(nodes: list[Node]) -> bool:
    """SUMO sends each car first to where it stands, and then on at every tick of one clock."""
    for node in nodes:
        start = node.start.get("X"), node.start.get("Y")
        if not node.commands or (node.commands[0].x, node.commands[0].y) != start:
            return False
    waits = np.concatenate([np.diff([it.time_s for it in node.commands]) for node in nodes])
    # A car that is teleported out of a jam misses some ticks.
    return len(waits) > len(nodes) and np.isclose(waits, np.median(waits)).mean() > 0.9
