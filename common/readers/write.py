"""Stores tables as clean CSV, so that a run on arrays can be repeated from files."""

import csv
import os
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from hetnet._common.arrays import Array, Ints
from hetnet._common.readers.formats.data_rows import TOTAL
from hetnet._common.readers.formats.sheet import PERCENT_ENCODED
from hetnet._common.readers.meanings.located import attributes_of
from hetnet._common.scenario.inputs import Input, MeasuredAs
from hetnet._common.tables import StationTable, Tables, TrackTable, UserTable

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
    station_path = user_path = level_path = track_path = None
    measured_as: MeasuredAs | None = None
    if stations:
        station_path = _write(target / "stations.csv", _columns(stations, "station"))
    if users:
        listed = replace(users, x_m=None, y_m=None) if tracks else users
        user_path = _write(target / "users.csv", _columns(listed, "user"))
    if levels and stations and users:
        rows, heard = levels.user, [stations.names[row] for row in levels.station.tolist()]
        rx_dbm = levels.rx_dbm
        if tracks:
            # A sample in which nothing was heard needs a row too.
            silent = np.setdiff1d(np.arange(len(tracks.user)), rows)
            rows, heard = np.append(rows, silent), heard + [""] * len(silent)
            order = np.argsort(rows, kind="stable")
            rows, heard = rows[order], [heard[at] for at in order.tolist()]
            rx_dbm = np.append(rx_dbm, np.full(len(silent), np.nan))[order]
        who = _samples(users, tracks, rows) if tracks else _ids(users, rows)
        measured_as = "gain_db" if levels.are_gains else "rx_dbm"
        level_path = _write(
            target / "measurements.csv", who | {"station": heard, measured_as: rx_dbm}
        )
    elif tracks and users:
        every = np.arange(len(tracks.user))
        track_path = _write(target / "tracks.csv", _samples(users, tracks, every))
    return Input(
        stations=station_path,
        users=user_path,
        measurements=level_path,
        tracks=track_path,
        column=_frequency_column(stations),
        crs=tables.crs,
        measured_as=measured_as,
        not_heard=[] if measured_as else None,
        hold_s=0 if levels and tracks else None,
        decimal=".",
        colocated="keep",
    )


def _frequency_column(stations: StationTable | None) -> dict[str, str]:
    """Carriers and frequencies are stored apart, so neither may be read from the other."""
    if stations is None or (stations.carrier is None and stations.frequency_ghz is None):
        return {}
    return {"stations.frequency": "" if stations.frequency_ghz is None else "frequency_ghz"}


def _ids(users: UserTable, rows: Ints) -> dict[str, Array | list[str]]:
    return {"user": [users.names[row] for row in rows.tolist()]}


def _samples(users: UserTable, tracks: TrackTable, rows: Ints) -> dict[str, Array | list[str]]:
    names = ("time_s",) if users.x_m is None else ("time_s", "x_m", "y_m")
    return _ids(users, tracks.user[rows]) | {name: getattr(tracks, name)[rows] for name in names}


def _columns(table: StationTable | UserTable, id_header: str) -> dict[str, Array | list[str]]:
    return {id_header: table.names, **attributes_of(table)}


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
