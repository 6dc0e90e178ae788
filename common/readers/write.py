"""Stores tables as clean CSV, so that a run on arrays can be repeated from files."""

import csv
import os
import re
from dataclasses import fields
from pathlib import Path
from urllib.parse import quote

from hetnet._common.arrays import Array
from hetnet._common.readers.formats.non_data_rows import is_total
from hetnet._common.readers.formats.sheet import PERCENT_ENCODED
from hetnet._common.scenario.inputs import Input
from hetnet._common.tables import StationTable, Tables, UserTable

# Text that neither a spreadsheet nor the readers would change.
_PLAIN = re.compile(r"(\w([\w ./:+-]*\w)?)?")


def write_tables(tables: Tables, folder: str | os.PathLike[str]) -> Input:
    """Write the tables into a folder. `load_tables` on the result gives them back bit for bit."""
    target = Path(folder)
    target.mkdir(parents=True, exist_ok=True)
    stations, users, levels = tables.stations, tables.users, tables.measurements
    station_path = user_path = level_path = None
    if stations:
        station_path = _write(target / "stations.csv", _columns(stations, "station"))
    if users:
        user_path = _write(target / "users.csv", _columns(users, "user"))
    if levels and stations and users:
        level_path = _write(
            target / "measurements.csv",
            {
                "user": [users.names[row] for row in levels.user.tolist()],
                "station": [stations.names[row] for row in levels.station.tolist()],
                "rx_dbm": levels.rx_dbm,
            },
        )
    return Input(
        stations=station_path,
        users=user_path,
        measurements=level_path,
        crs=tables.crs,
        decimal=".",
        colocated="keep",
    )


def _columns(table: StationTable | UserTable, id_header: str) -> dict[str, Array | list[str]]:
    others = {field.name: getattr(table, field.name) for field in fields(table)[1:]}
    filled = {name: column for name, column in others.items() if column is not None}
    return {id_header: table.names, **filled}


def _write(path: Path, table: dict[str, Array | list[str]]) -> str:
    texts = {text for column in table.values() if isinstance(column, list) for text in column}
    # An apostrophe would also keep "=1+1" from being a formula, but could not be told from an
    # id that starts with one.
    encode = not all(map(_PLAIN.fullmatch, texts)) or any(map(is_total, texts))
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
