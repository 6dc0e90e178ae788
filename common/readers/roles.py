"""Guesses what a file is for, when nobody has said."""

import re
from itertools import chain
from pathlib import Path

from hetnet._common.readers import columns, exports
from hetnet._common.readers.column_names import MOVER, PATH_LEVEL, VAGUE_ID
from hetnet._common.readers.formats.grid import BATCH_ROWS, Grid
from hetnet._common.readers.formats.text import read_bytes
from hetnet._common.readers.levels.ranks import has_ranked_cells
from hetnet._common.scenario.inputs import Input

_LEVEL = re.compile(r"\s*(-\d{2,3}([.,]\d+)?\s*(?i:dbm)?|\d([.,]\d+)?[eE]-\d+)\s*")


def looks_like_gap(path: str) -> bool:
    """Whether the file starts with one or two counts and goes on with whole numbers."""
    head = read_bytes(path)[:4096].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.fullmatch(rb"\s*[1-9][-\d\s]+", head)) and len(head.split()) >= 5


def guess_role(grid: Grid, spec: Input) -> columns.Role:
    """By the columns, then by the file's name. A list of bare positions is taken for stations."""
    if export := exports.recognised(grid.header):
        return export.role
    if grid.holds_tracks or (grid.numbered and not spec.column):
        return "tracks" if grid.holds_tracks else "measurements"
    header, keys = grid.header, list(map(columns.key, grid.header))
    stations, users, levels, tracks = (
        columns.map_fields(it, header, dict(columns.choices(it, header, spec.column).values()))
        for it in columns.FIELDS
    )
    _, rows = batch = next(grid.batches, ((), []))
    grid.batches = chain([batch], grid.batches)
    has_user, has_cell = (
        any(keys[at] not in VAGUE_ID for at in levels.get(it, ())) for it in ("user", "station")
    )
    other_level = levels.pop("level", [])
    known = {at for it in (stations, users, levels) for at in chain(*it.values())} - {*other_level}
    like_levels = {at for row in rows for at, cell in enumerate(row) if _LEVEL.fullmatch(cell)}
    like_levels |= {at for at, name in enumerate(keys) if re.search(PATH_LEVEL, name)}
    has_level = "rsrp" in levels or levels.get("rx_dbm") not in (None, stations.get("power_dbm"))
    # A row that names both a user and a station is a link, whatever its level is called.
    of_a_cell = (has_user and has_cell) or (other_level and "station" in levels)
    if (
        ("station" in levels and has_level)
        or has_ranked_cells(header)
        or (has_user and has_cell and other_level)
        or len(like_levels - known) > (0 if of_a_cell else 1)
    ):
        return "measurements"
    of_sites = stations.keys() - users.keys() - {"station"}
    if "time" in tracks and "user" in tracks:
        ids = [row[tracks["user"][0]] for row in rows if len(row) > tracks["user"][0]]
        recur, moves = len(set(ids)) < len(ids), re.fullmatch(MOVER, keys[tracks["user"][0]])
        # Among very many users, none need recur in the first rows.
        if (moves and len(rows) > BATCH_ROWS / 2) or (recur and (moves or of_sites <= {"kind"})):
            return "tracks"
    elif "time" in tracks and of_sites <= {"kind"} and "station" not in stations:
        return "tracks"
    named_so = re.search(r"user|\bues?\b", Path(grid.path).name.lower())
    of_users = has_user or named_so or users.keys() & set(columns.USER_FIELDS)
    return "users" if of_users and not of_sites else "stations"
