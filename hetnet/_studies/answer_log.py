"""Every answer of a policy's methods in a run, and all that it sets.

So a difference between two runs is found where it first shows, even if the association comes out
the same.
"""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hetnet._agents.interface import Policy, StationView
from hetnet._common.actions import Actions
from hetnet._common.arrays import Floats, split_key
from hetnet._common.network import Network
from hetnet._coordinator.events import Event, Round

_METHODS = ("rank", "priority", "share_blocks", "update")  # in the order of a round
_CONTROLS = ("set_asleep", "set_power_dbm", "set_offset_db")
_SOURCES = (*_METHODS, *_CONTROLS)


@dataclass
class AnswerLog:
    """By round and source: rows of station, the user or neighbour or else -1, and the number."""

    answers: dict[tuple[int, int], list[Floats]] = field(default_factory=lambda: defaultdict(list))
    events: list[Event] = field(default_factory=list)

    def watch(self, policy: Policy) -> Policy:
        """The same policy, whose answers now come here too."""
        for place, name in enumerate(_METHODS):
            if getattr(type(policy), name) is not getattr(Policy, name):
                setattr(policy, name, self._logged(getattr(policy, name), place))
        return policy

    def first_difference(self, log: "AnswerLog", network: Network) -> str | None:
        """Where another run's log first departs from this one."""
        for key in sorted(self.answers.keys() | log.answers.keys()):
            expected, found, source = self._rows(key), log._rows(key), _SOURCES[key[1]]
            where = f"{source}() in round {key[0]}"
            if not np.array_equal(expected[:, :2], found[:, :2]):
                verb = "was asked about" if source in _METHODS else "was given numbers for"
                return f"{where} {verb} other entries"
            same = (expected == found) | (np.isnan(expected) & np.isnan(found))
            for row in np.flatnonzero(~same[:, 2])[:1]:
                (station, other, old), new = expected[row].tolist(), float(found[row, 2])
                who, names = "", network.stations.names
                if other >= 0 and source in _METHODS:
                    who = f"user {network.user_name(int(other))} and "
                elif other >= 0:
                    who = f"neighbour {names[int(other)]} of "
                verb = "gave" if source in _METHODS else "was given"
                who += f"station {names[int(station)]}"
                return f"{where} {verb} {new!r} for {who}, and {old!r} before"
        for one, two in zip(self._rounds(), log._rounds(), strict=True):
            if (one.objective, one.messages, one.bytes) != (two.objective, two.messages, two.bytes):
                return f"round {one.round} had other messages or another objective"
        return None

    def _rounds(self) -> list[Round]:
        return [event for event in self.events if isinstance(event, Round)]

    def _rows(self, key: tuple[int, int]) -> Floats:
        rows = np.concatenate(self.answers.get(key) or [np.zeros((0, 3))])
        return rows[np.lexsort(rows.T[::-1])]

    def _logged(self, method: Callable[[Any], Any], place: int) -> Callable[[Any], Any]:
        @functools.wraps(method)
        def logged(view: Any) -> Any:
            who = view.station.copy(), np.broadcast_to(getattr(view, "user", -1), len(view.station))
            answer = method(view)
            with contextlib.suppress(TypeError, ValueError):  # the runtime will say what is wrong
                numbers = np.full(len(view.station), answer, np.float64)
                self.answers[view.round, place].append(np.column_stack((*who, numbers)))
            if isinstance(view, StationView):
                self._note(view.round, view._outbox.decisions)
            return answer

        return logged

    def _note(self, round: int, decisions: Actions) -> None:
        asleep, power_dbm, offset_db = decisions.asleep, decisions.power_dbm, decisions.offset_db
        ends = (asleep.key, asleep.key), (power_dbm.key, power_dbm.key), split_key(offset_db.key)
        settings = zip(_CONTROLS, ends, (asleep, power_dbm, offset_db), strict=True)
        for control, (station, neighbour), setting in settings:
            rows = np.column_stack(
                (station, np.where(neighbour == station, -1, neighbour), setting.value)
            )
            self.answers[round, _SOURCES.index(control)].append(rows.astype(np.float64))
