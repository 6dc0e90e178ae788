"""Actions as people give them: the arguments of `Simulation.step`, and rows of `actions.csv`."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from hetnet._common.actions import OFFSET_RANGE_DB, POWER_RANGE_DBM, Actions, Setting
from hetnet._common.arrays import Array, Floats, Ints, pair_key, split_key
from hetnet._common.errors import InputError, checked
from hetnet._common.network import Network
from hetnet._common.plain_csv import number_in, read_rows
from hetnet._names import Numbering
from hetnet._result_tables import Columns

ACTION_COLUMNS = ("time_s", "action", "user", "station", "neighbour", "value")
# By action: the columns that name what it acts on, and the one that has what it sets.
_CELLS = {
    "station": (("user",), "station"),
    "asleep": (("station",), "value"),
    "power_dbm": (("station",), "value"),
    "offset_db": (("station", "neighbour"), "value"),
}
_RANGES = {"power_dbm": POWER_RANGE_DBM, "offset_db": OFFSET_RANGE_DB}
_CALL = re.compile(r"c(0|[1-9][0-9]{0,9})")


class ActionNames:
    """Translates between a network's names and its numbers. Bad input raises InputError."""

    def __init__(self, network: Network) -> None:
        self._network, self._stations = network, network.stations.names
        self._calls = bool(network.timeline and network.timeline.calls)
        self.calls_so_far = math.inf

    def parse(self, given: Mapping[str, Any], labels: Callable[[], Ints]) -> Actions:
        """From `step`'s arguments. `labels` gives those of the state's users."""
        settings = {}
        for action, it in given.items():
            try:
                if it is None:
                    continue
                if _is_keyed(it):
                    entries = [self._entry(action, *entry) for entry in it.items()]
                    keys, values = zip(*entries, strict=True) if entries else ((), ())
                    settings[action] = Setting.of(np.array(keys, np.int64), np.array(values, float))
                else:
                    settings[action] = self._of_array(action, it, labels)
            except InputError as error:
                raise InputError(f"{action}: {error}") from None
        return Actions(**settings)

    def rows(self, time_s: float, actions: Actions) -> Columns:
        """Of `actions.csv`."""
        names = np.array([*self._stations, ""], object)
        pins, asleep, power, offsets = vars(actions).values()
        serving, neighbour = split_key(offsets.key)
        counts = [len(setting) for setting in vars(actions).values()]
        station = np.nan_to_num(pins.value, nan=-1).astype(np.int64), asleep.key, power.key
        return {
            "time_s": np.full(sum(counts), time_s),
            "action": np.repeat(np.array(list(vars(actions)), object), counts),
            "user": np.array([*self._user_names(pins.key), *[""] * sum(counts[1:])], object),
            "station": names[
                np.concatenate((*station, np.where(serving == neighbour, -1, serving)))
            ],
            "neighbour": names[np.append(np.full(sum(counts[:3]), -1), neighbour)],
            "value": np.concatenate(
                (pins.value * np.nan, asleep.value, power.value, offsets.value)
            ),
        }

    def read(self, path: str) -> dict[int, Actions]:
        """A file's actions, by the first step that is not before their time."""
        entries: dict[int, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
        rows = read_rows(path, ACTION_COLUMNS, self._of_row)
        for _, step, action, key, value in sorted(rows, key=lambda row: row[0]):
            entries[step][action][key] = value
        return {
            step: Actions(
                **{
                    action: Setting.of(np.array(list(it)), np.array(list(it.values())))
                    for action, it in of_step.items()
                }
            )
            for step, of_step in entries.items()
        }

    def _of_row(self, row: dict[str, str]) -> tuple[float, int, str, int, float]:
        action, clock = checked("action", row["action"].lower(), _CELLS), self._network.clock
        (subjects, setting), time_s = _CELLS[action], number_in(row["time_s"], "time_s")
        if not 0 <= time_s <= (1e9 if clock else 0):
            allowed = "from 0 to 1e9" if clock else "0 in a snapshot, which has one step"
            raise InputError(f"time_s must be {allowed}, not {time_s:g}.")
        for column in set(ACTION_COLUMNS[2:]) - {*subjects, setting}:
            if row[column]:
                raise InputError(f"{action} takes no {column}, and has {row[column]!r}.")
        subject: Any = row[subjects[-1]]
        if len(subjects) > 1 and row["station"]:
            subject = row["station"], subject
        value: Any = row[setting] or None
        if value and setting == "value":
            word = {"true": True, "false": False}.get(value.lower())
            value = number_in(value, action) if word is None else word
        step = int(clock.steps_from(np.array(time_s))) if clock else 0
        return time_s, step, action, *self._entry(action, subject, value)

    def _entry(self, action: str, subject: Any, value: Any) -> tuple[int, float]:
        """A key, and its number. None takes the action back."""
        if action == "station":
            released = value is None or (isinstance(value, str) and not value)
            return self._user(subject), math.nan if released else self._station(value)
        if action == "offset_db":
            pair = subject if isinstance(subject, tuple) else (subject, subject)
            if pair is subject and (len(pair) != 2 or pair[0] == pair[1]):
                raise InputError(f"{subject!r} is not a station and another, its neighbour.")
            key = self._station(pair[0]) << 32 | self._station(pair[1])
        else:
            key = self._station(subject)
        if value is None:
            return key, math.nan
        if not isinstance(value, Real | np.bool_) or np.array(value).dtype.hasobject:
            raise InputError(f"{subject!r} is given {value!r}, which is not {_wanted(action)}.")
        return key, float(self._checked(action, np.array([value]), lambda _: repr(subject))[0])

    def _of_array(self, action: str, given: Any, labels: Callable[[], Ints]) -> Setting:
        try:
            array = np.asarray(given)
        except ValueError:
            raise InputError("its rows differ in length.") from None
        stations = len(self._stations)
        keys = labels() if action == "station" else np.arange(stations)
        shapes = [keys.shape] + [(stations, stations)] * (action == "offset_db")
        if array.shape not in shapes:
            rows = "user" if action == "station" else "station"
            found = f"shape {array.shape}" if array.shape else repr(given)
            raise InputError(
                f"give a dict by name, or an array with an entry for each {rows}: shape "
                f"{' or '.join(map(str, shapes))}, not {found}."
            )
        if action == "station":
            return Setting(keys, self._stations_asked(array, keys))
        if array.dtype.kind not in "biuf":
            raise InputError(f"each entry must be {_wanted(action)}.")
        serving = station = keys
        if array.ndim == 2:
            if array.diagonal().any():
                raise InputError("a station is not its own neighbour, so the diagonal must be 0.")
            serving, station = np.nonzero(~np.eye(stations, dtype=bool))
            array = array[serving, station]
        numbers = self._checked(action, array, lambda entry: repr(self._stations[station[entry]]))
        return Setting(pair_key(serving, station) if action == "offset_db" else keys, numbers)

    def _stations_asked(self, array: Array, labels: Ints) -> Floats:
        """Names, or rows of the state's stations. None, "" and -1 leave it to the policy."""
        if array.dtype.kind not in "iuf":
            names = array.tolist()
            if any(not isinstance(name, str | None) for name in names):
                raise InputError(
                    "give stations' names, with None for none, or their rows, with -1."
                )
            return np.array([self._station(name) if name else math.nan for name in names], float)
        rows = array.astype(np.float64)
        wrong = ~((rows >= -1) & (rows < len(self._stations)) & (rows == np.floor(rows)))
        for entry in np.flatnonzero(wrong)[:1]:
            raise InputError(
                f"{self._user_names(labels[[entry]])[0]!r} is given {rows[entry]:g}. The stations' "
                f"rows are 0 to {len(self._stations) - 1}, and -1 leaves it to the policy."
            )
        return np.where(rows < 0, np.nan, rows)

    def _checked(self, action: str, values: Array, subject: Callable[[int], str]) -> Floats:
        numbers = values.astype(np.float64)
        if action == "asleep":
            wrong = (numbers != 0) & (numbers != 1)
        elif not self._network.demand.has_radio:
            raise InputError("a GAP file has no radio.")
        else:
            low, high = _RANGES[action]
            wrong = ~((low <= numbers) & (numbers <= high)) | (values.dtype.kind == "b")
        for entry in np.flatnonzero(wrong)[:1].tolist():
            raise InputError(
                f"{subject(entry)} is given {values[entry]}, which is not {_wanted(action)}."
            )
        return numbers

    def _station(self, name: Any) -> int:
        return self._station_numbers.of(name)

    def _user(self, name: Any) -> int:
        if not self._calls:
            return self._user_labels.of(name)
        call = _CALL.fullmatch(name) if isinstance(name, str) else None
        if not call or int(call[1]) >= self.calls_so_far:
            raise InputError(f"no call {name!r} has arrived. Calls are named c0, c1 and so on.")
        return int(call[1])

    def _user_names(self, labels: Ints) -> Sequence[str]:
        if self._network.timeline:
            return self._network.timeline.names(labels)
        return [self._names_by_label[label] for label in labels.tolist()]

    @cached_property
    def _station_numbers(self) -> Numbering:
        return Numbering("station", self._stations)

    @cached_property
    def _user_labels(self) -> Numbering:
        return Numbering("user", self._user_names(np.arange(self._network.group_sizes.sum())))

    @cached_property
    def _names_by_label(self) -> list[str]:
        users = self._network.population(np.arange(len(self._network.group_sizes))).users()
        return [users.names[place] for place in np.argsort(users.row).tolist()]


def _is_keyed(given: Any) -> bool:
    """A data frame's column counts too, if its index has names: its order need not be ours."""
    names = given.keys() if hasattr(given, "keys") else ()
    return isinstance(given, Mapping) or any(isinstance(name, str | tuple) for name in names)


def _wanted(action: str) -> str:
    if action == "asleep":
        return "true or false"
    return "a number from {:g} to {:g}".format(*_RANGES[action])
