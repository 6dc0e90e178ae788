"""What a report needs of a result folder. Users are kept as a few numbers each."""

import csv
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import csv_cell, text_of_cell
from hetnet._common.readers.formats.text import read_text
from hetnet._common.units import in_mbps
from hetnet._coordinator.monitor.figures import amount
from hetnet._output.csv_tables import read_table
from hetnet._output.result_folder import SCENARIO, STEPS, read_summary
from hetnet._result_tables import Columns

_ROWS_AT_ONCE = 500  # many more live rows would keep the garbage collector busy
_NUMBERS = ("blocks", "rate", "gamma", "x_m", "y_m", "sinr_db", "best_sinr_db", "coupling_gain_db")
_TEXTS = ("user", "station", "best_station", "status", "covered", "indoor")
# Release 0.1.0 wrote none of these. They are read as empty cells.
_NEWER = ("best_station", "covered", "indoor", "best_sinr_db", "coupling_gain_db")


@dataclass(frozen=True)
class UserColumns:
    """One entry for each user."""

    cell: Array  # the id as the file has it
    station: Ints  # -1 if none
    best_station: Ints
    blocked: Bools
    covered: Bools
    indoor: Bools
    blocks: Floats
    rate: Floats
    gamma: Floats
    x_m: Floats
    y_m: Floats
    sinr_db: Floats
    best_sinr_db: Floats
    coupling_gain_db: Floats

    def name(self, user: int) -> str:
        """The id, without the apostrophe that guards it from spreadsheets."""
        return text_of_cell(str(self.cell[user]))


@dataclass(frozen=True)
class Run:
    """A finished run. Over time, `users` and `stations` are as at its last step."""

    folder: Path
    summary: dict[str, Any]
    scenario_text: str
    users: UserColumns
    stations: Columns
    history: Columns  # by round, or over time by step
    tier_names: list[str]
    tier: Ints  # by station

    @property
    def asleep(self) -> Bools:
        """By station. Folders from before stations could sleep lack the column."""
        return self.stations.get("asleep", np.zeros(len(self.tier), bool))

    def condition(self, station: int) -> str:
        """Why a station has no blocks, if it has none."""
        return (
            "asleep" if self.asleep[station] else "" if self.stations["budget"][station] else "down"
        )

    def rate(self, rate: float) -> str:
        """A normalised rate, in the units that the run's user thinks in."""
        if self.summary.get("in_real_units"):
            return in_mbps(rate * self.summary["bps_per_rate"] / 1e6)
        return amount(rate)


def read_run(folder: Path) -> Run:
    """Raises KeyError or ValueError if the files are not as a run wrote them."""
    summary = read_summary(folder)
    stations = read_table(folder / "stations.csv")
    history = read_table(folder / (STEPS if "time" in summary else "rounds.csv"))
    users = _read_users(folder / "users.csv", stations["station"].tolist())
    for file, found in (("users", len(users.station)), ("stations", len(stations["station"]))):
        if found != summary[file]:
            raise InputError(
                f"{folder / file}.csv has {found:,} rows, but the run had {summary[file]:,} {file}."
            )
    if "time" in summary and len(history["time_s"]) != summary["time"]["steps"]:
        raise InputError(f"{folder / STEPS} does not have a row for each step of the run.")
    number = {name: k for k, name in enumerate(dict.fromkeys(stations["tier"]))}
    tier = np.array([number[name] for name in stations["tier"]], np.int64)
    scenario = read_text(folder / SCENARIO)
    return Run(folder, summary, scenario, users, stations, history, [*number], tier)


def _read_users(path: Path, station_names: list[str]) -> UserColumns:
    number = {csv_cell(name): k for k, name in enumerate(station_names)} | {"": -1}
    parts = []
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file)
            header = next(rows, [])
            names = [name for name in (*_TEXTS, *_NUMBERS) if name in header or name not in _NEWER]
            wanted = itemgetter(*map(header.index, names))
            while part := list(map(wanted, itertools.islice(rows, _ROWS_AT_ONCE))):
                cells = dict(zip(names, zip(*part, strict=True), strict=True))
                parts.append(_parsed(dict.fromkeys(_NEWER, ("",) * len(part)) | cells, number))
    except KeyError as error:
        raise InputError(f"{path} names a station that stations.csv lacks: {error}.") from None
    except (OSError, ValueError, IndexError, csv.Error) as error:
        raise InputError(f"{path} cannot be read as hetnet wrote it: {error}") from None
    parts = parts or [_parsed(dict.fromkeys((*_TEXTS, *_NUMBERS), ()), number)]  # all calls ended
    return UserColumns(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _parsed(cells: Mapping[str, Sequence[str]], number: dict[str, int]) -> list[Array]:
    """In the order of `UserColumns`."""
    user, station, best, status, covered, indoor = (cells[name] for name in _TEXTS)
    return [
        np.array(user, np.dtypes.StringDType()),
        *(np.array([number[name] for name in names], np.int64) for names in (station, best)),
        np.array(status, object) == "blocked",
        *(np.array(flags, object) == "true" for flags in (covered, indoor)),
        *(np.array([float(text or "nan") for text in cells[name]]) for name in _NUMBERS),
    ]
