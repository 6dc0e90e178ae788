"""How ns-2 moves a node: straight for its destination, until it arrives or is sent elsewhere."""

from dataclasses import dataclass, field
from math import hypot, inf, isnan, nan
from typing import NamedTuple, TypeAlias

from hetnet._common.errors import InputError

Waypoint: TypeAlias = tuple[float, float, float, int]  # time, x, y, and the line that led there

_JUMP_S = 1e-3  # a track has one position at a time, so a jump must take some


class Command(NamedTuple):
    """A `setdest`, or without a speed a timed `set` of one coordinate."""

    time_s: float
    line: int
    x: float | None
    y: float | None
    speed: float | None


@dataclass
class Node:
    """What a file says about one node."""

    name: str
    line: int
    start: dict[str, float] = field(default_factory=dict)  # by "X" and "Y"
    commands: list[Command] = field(default_factory=list)


def waypoints(path: str, node: Node, start_s: float, end_s: float | None) -> list[Waypoint]:
    """The node's way, to `end_s` or else until it stops. It begins once the node has a place."""
    way = [(start_s, node.start.get("X", nan), node.start.get("Y", nan), node.line)]
    heading: Command | None = None
    for command in node.commands:
        _advance(way, heading, command.time_s, command.line)
        time_s, x, y, _ = way[-1]
        if command.speed is not None:
            if isnan(x + y):
                raise _unplaced(path, node, command.line)
            heading = command
            continue
        if len(way) > 1 and way[-2][0] >= time_s - 2 * _JUMP_S:
            way.pop()  # the other coordinate of the same jump
        elif len(way) > 1:
            way[-1] = (time_s - _JUMP_S, x, y, command.line)
        else:
            way.pop()
        x, y = x if command.x is None else command.x, y if command.y is None else command.y
        way.append((time_s, x, y, command.line))
        heading = None
    if end_s is None and heading:
        _advance(way, heading, inf, heading.line)
    placed = [point for point in way if not isnan(point[1] + point[2])]
    if not placed:
        raise _unplaced(path, node, node.line)
    return placed


def _advance(way: list[Waypoint], heading: Command | None, until_s: float, line: int) -> None:
    time_s, x, y, _ = way[-1]
    if until_s <= time_s:
        return
    if heading and heading.speed and heading.x is not None and heading.y is not None:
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


def _unplaced(path: str, node: Node, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: node {node.name} has no starting position. "
        f"Add $node_({node.name}) set X_ and set Y_."
    )
