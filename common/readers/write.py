"""Stores tables as clean CSV, so that a run on arrays can be repeated from files."""

import csv
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from hetnet._common.arrays import Array, Ints
from hetnet._common.readers.formats.data_rows import TOTAL
from hetnet._common.readers.formats.sheet import PERCENT_ENCODED
from hetnet._common.readers.meanings.located import attributes_of, taken
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import Tables, TrackTable, UserTable

# Text that neither a spreadsheet nor the readers would change.
_PLAIN = re.compile(r"(\w([\w ./:+-]*\w)?)?")


def write_tables(tables: Tables, folder: str | os.PathLike[str]) -> Input:
    """Write the tables into a folder. `load_tables` on the result gives them back bit for bit.

    Measurements with tracks are a log, which must be loaded `over_time`.
    """
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    stations, users, levels = tables.stations, tables.users, tables.measurements
    tracks = tables.tracks
    files: dict[str, Any] = {}
    if stations:
        files["stations"] = {"station": stations.names, **attributes_of(stations)}
    if users:
        listed = replace(users, x_m=None, y_m=None) if tracks else users
        files["users"] = {"user": users.names, **attributes_of(listed)}
    options: dict[str, Any] = {"crs": tables.crs, "decimal": ".", "colocated": "keep"}
    if levels and stations and users:
        # A sample in which nothing was heard needs a row too.
        silent = np.setdiff1d(np.arange(len(tracks.user) if tracks else 0), levels.user)
        order = np.argsort(rows := np.append(levels.user, silent), kind="stable")
        entry = np.where(order < len(levels.user), order, -1)
        name = "gain_db" if levels.are_gains else "rx_dbm"
        heard = taken(taken(stations.names, levels.station), entry)
        files["measurements"] = _who(users, tracks, rows[order])
        files["measurements"] |= {"station": heard, name: taken(levels.rx_dbm, entry)}
        options |= {"measured_as": name, "not_heard": [], "hold_s": 0 if tracks else None}
    elif tracks and users:
        files["tracks"] = _who(users, tracks, np.arange(len(tracks.user)))
    # Carriers and frequencies are stored apart, so neither may be read from the other.
    if stations and (stations.carrier or stations.frequency_ghz is not None):
        source = "" if stations.frequency_ghz is None else "frequency_ghz"
        options["column"] = {"stations.frequency": source}
    paths = {role: _write(target / f"{role}.csv", table) for role, table in files.items()}
    return Input.model_validate(paths | options)


def _who(users: UserTable, tracks: TrackTable | None, rows: Ints) -> dict[str, Any]:
    """The columns that name these users or, with tracks, these samples."""
    if tracks is None:
        return {"user": taken(users.names, rows)}
    names = ("time_s",) if users.x_m is None else ("time_s", "x_m", "y_m")
    return _who(users, None, tracks.user[rows]) | {it: getattr(tracks, it)[rows] for it in names}


def _write(path: Path, table: dict[str, Array | list[str]]) -> str:
    texts = {text for column in table.values() if isinstance(column, list) for text in column}
    # An apostrophe would also keep "=1+1" from being a formula, but could not be told from an
    # id that starts with one.
    encode = not all(map(_PLAIN.fullmatch, texts)) or any(map(TOTAL.fullmatch, texts))
    spelling = {text: _encoded(text) if encode else text for text in texts}
    cells = [
        [spelling[text] for text in column]
        if isinstance(column, list)
        else ["" if value != value else repr(value) for value in column.tolist()]
        for column in table.values()
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        if encode:
            file.write(PERCENT_ENCODED + "\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows(zip(*cells, strict=True))
    return str(path)


def _encoded(text: str) -> str:
    return re.sub("^-", "%2D", quote(text, safe="", errors="surrogatepass"))
