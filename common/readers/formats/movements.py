"""Movements of ns-2 and BonnMotion, as rows: one wherever a node starts, turns or stops."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import hypot, inf, isfinite, isnan, nan
from typing import NamedTuple, TypeAlias

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted, printable
from hetnet._common.readers import limits
from hetnet._common.readers.formats.grid import Grid, Source, batches_of

NS2, BONNMOTION = "ns-2 movements", "BonnMotion"
_ORDER = r"\$\w+\s*\(\s*(\w+)\s*\)\s+(?:setdest\s+(\S+)\s+(\S+)|set\s+([XYZ])_)\s+([^\s\"};]+)"
_STATEMENT = re.compile(rf"""\s*(?:\$\w+\s+at\s+(\S+)\s+["{{]?\s*\\?)?{_ORDER}[\s"}};]*(?:#.*)?""")
_JUMP_S = 1e-3  # a track has one position at a time, so a jump must take some

Waypoint: TypeAlias = tuple[float, float, float, int]  # time, x, y, and the line that led there


class _Command(NamedTuple):
    """A `setdest`; or, with no speed, a timed `set` of one coordinate. What it lacks is NaN."""

    time_s: float
    line: int
    x: float
    y: float
    speed: float


@dataclass
class _Node:
    line: int
    start: dict[str, float] = field(default_factory=lambda: {"X": nan, "Y": nan})
    commands: list[_Command] = field(default_factory=list)


def _grid(source: Source, name: str, ways: Mapping[str, list[Waypoint]], *, to_end: bool) -> Grid:
    source.expect_tracks()
    notes = []
    if to_end:
        end_s = max(way[-1][0] for way in ways.values())
        for way in ways.values():
            way += [(end_s, *way[-1][1:])] * (way[-1][0] < end_s)
        notes.append(f"nodes are present from the start until the last one stops, at {end_s:g} s.")
    points = [point for way in ways.values() for point in way]
    users = [node for node, way in ways.items() for _ in way]
    numbers = ([repr(point[at]) for point in points] for at in range(3))
    batches = batches_of([point[3] for point in points], users, *numbers)
    grid = Grid(source.path, ["user", "time_s", "x", "y"], batches, holds_tracks=True)
    return grid.described(notes, format=name)


def open_bonnmotion(source: Source, text: str) -> Grid | None:
    """A line for each node, of time, x, y and perhaps z, repeated. None for any other text."""
    if source.spec.column or not re.match(r"(#.*\n|\s)*+[-+.\deE \t]++(\n|$)", text):
        return None
    try:
        lines = enumerate(re.sub("#.*", "", text).split("\n"), 1)
        nodes = {at: np.array(line.split(), float) for at, line in lines if line.strip()}
    except ValueError:
        return None
    starts = {numbers[0] for numbers in nodes.values()}
    is_table = len(starts) > 1 and len(set(map(len, nodes.values()))) == 1
    if not nodes or is_table or (starts != {0} and source.role is None):
        return None
    fits = [
        size
        for size in ((4,) if re.match(r"#\s*3D", text) else (3, 4))
        if all(len(it) % size == 0 and (np.diff(it[::size]) >= 0).all() for it in nodes.values())
        and any(it[-size] > it[0] for it in nodes.values())
    ]
    if len(fits) != 1 and source.role and max(map(len, nodes.values())) > 4:
        raise InputError(
            f"{source.path}: it looks like BonnMotion's movements, but does not show whether each "
            "waypoint is time, x, y or time, x, y, z. Convert it with BonnMotion's NSFile."
        )
    if len(fits) != 1:
        return None
    ways = {
        str(node): [(time_s, x, y, at) for time_s, x, y, *_ in it.reshape(-1, fits[0]).tolist()]
        for node, (at, it) in enumerate(nodes.items())
    }
    grid = _grid(source, BONNMOTION, ways, to_end=True)
    return grid.described([f"read as BonnMotion's movements in {fits[0] - 1} dimensions."])


def open_ns2(source: Source, text: str) -> Grid | None:
    """Play the commands, so that straight lines join the rows. None for any other text."""
    if not re.search(_ORDER, text[: 2**16]):
        return None
    path = source.path
    limits.check_size(path, text.count("\n"), limits.MOST_ROWS, "lines")
    nodes, unread = _parse(path, text)
    if not any(node.commands for node in nodes.values()):
        remedy = "Give fixed positions as a table, with --users."
        raise InputError(f"{path}: no node ever moves, so there is no time in it. {remedy}")
    tick_s = _tick_of_a_trace(list(nodes.values()))
    ways = {name: _way(path, name, node, tick_s) for name, node in nodes.items()}
    grid = _grid(source, NS2, ways, to_end=not tick_s)
    if tick_s:
        grid.ticks = [repr(it) for it in {it.time_s for n in nodes.values() for it in n.commands}]
        grid.notes.append("sampled as SUMO exports it: a node is present while it gets a setdest.")
    if unread:
        lines = counted(len(unread), "line")
        grid.notes.append(f"passed over {lines} with no movement (first: line {unread[0]}).")
    return grid


def _parse(path: str, text: str) -> tuple[dict[str, _Node], list[int]]:
    """The nodes, with their commands in the order of time, and the lines that say other things."""
    nodes: dict[str, _Node] = {}
    unread = []
    for line, statement in enumerate(text.split("\n"), 1):
        try:
            if match := _STATEMENT.fullmatch(statement):
                _add(nodes.get(match[2]) or nodes.setdefault(match[2], _Node(line)), line, match)
            elif statement.strip()[:1] not in ("", "#") and "$god_" not in statement:
                if re.search(r"setdest|set\s+[XY]_", statement):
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


def _add(node: _Node, line: int, match: re.Match[str]) -> None:
    when, _, to_x, to_y, axis, last = match.groups()
    time_s, value = float(when or 0), float(last)
    x, y = (value, value) if axis else (float(to_x), float(to_y))
    if time_s < 0 or (value < 0 and not axis) or not isfinite(time_s + value + x + y):
        raise ValueError
    if not axis:
        node.commands.append(_Command(time_s, line, x, y, value))
    elif when is None:
        node.start[axis] = value
    elif axis != "Z":
        node.commands.append(_Command(time_s, line, *((x, nan) if axis == "X" else (nan, y)), nan))


def _tick_of_a_trace(nodes: list[_Node]) -> float:
    """SUMO sends each car first to where it stands, and then on at every tick of one clock."""
    starts = ((it.start["X"], it.start["Y"], it.commands[:1]) for it in nodes)
    if not all(first and first[0][2:4] == (x, y) for x, y, first in starts):
        return 0.0
    waits = np.concatenate([np.diff([it.time_s for it in node.commands]) for node in nodes])
    # A car that is teleported out of a jam misses some ticks.
    is_regular = len(waits) > len(nodes) and np.isclose(waits, np.median(waits)).mean() > 0.9
    return float(np.median(waits)) if is_regular else 0.0


def _way(path: str, name: str, node: _Node, tick_s: float) -> list[Waypoint]:
    """A node heads straight for its destination, until it arrives or is sent elsewhere."""
    start_s = node.commands[0].time_s if tick_s else 0.0
    way, heading, line = [(start_s, node.start["X"], node.start["Y"], node.line)], None, node.line
    for command in node.commands:
        if tick_s and command.time_s - way[-1][0] > 1.5 * tick_s:  # it is back, somewhere else
            way.append((command.time_s, command.x, command.y, command.line))
        _advance(way, heading, command.time_s, command.line)
        time_s, x, y, _ = way[-1]
        heading = None if isnan(command.speed) else command
        if heading and isnan(x + y):
            way, line = [], command.line
            break
        if not heading:
            # The point before may be the other coordinate of the same jump.
            is_new = len(way) > 1 and way[-2][0] < time_s - 2 * _JUMP_S
            way[-1:] = [(time_s - _JUMP_S, x, y, command.line)] * is_new
            x, y = x if isnan(command.x) else command.x, y if isnan(command.y) else command.y
            way.append((time_s, x, y, command.line))
    if way and heading and not tick_s:
        _advance(way, heading, inf, heading.line)
    if placed := [point for point in way if not isnan(point[1] + point[2])]:
        return placed
    remedy = f"Add $node_({name}) set X_ and set Y_."
    raise InputError(f"{path}, line {line}: node {name} has no starting position. {remedy}")


def _advance(way: list[Waypoint], heading: _Command | None, until_s: float, line: int) -> None:
    time_s, x, y, _ = way[-1]
    if until_s <= time_s:
        return
    if heading and heading.speed:
        needed_s = hypot(heading.x - x, heading.y - y) / heading.speed
        if needed_s > until_s - time_s:
            share = (until_s - time_s) / needed_s
            x, y = x + share * (heading.x - x), y + share * (heading.y - y)
        else:
            x, y = heading.x, heading.y
            if time_s + 1e-6 < time_s + needed_s < until_s - 1e-6:
                way.append((time_s + needed_s, x, y, heading.line))
    if until_s < inf:
        way.append((until_s, x, y, line))
