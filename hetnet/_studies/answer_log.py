"""Every answer of a policy's methods in a run.

So a difference between two runs is found where it first shows, even if the association comes out
the same.
"""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hetnet._agents.interface.policy import Policy
from hetnet._common.arrays import Floats
from hetnet._coordinator.events import Event, Round

_METHODS = ("rank", "priority", "share_blocks", "update")  # in the order of a round


@dataclass
class AnswerLog:
    """By round and method: rows of station, user and answer."""

    answers: dict[tuple[int, int], list[Floats]] = field(default_factory=lambda: defaultdict(list))
    events: list[Event] = field(default_factory=list)

    def watch(self, policy: Policy) -> Policy:
        """The same policy, whose answers now come here too."""
        for place, name in enumerate(_METHODS):
            if getattr(type(policy), name) is not getattr(Policy, name):
                setattr(policy, name, self._logged(getattr(policy, name), place))
        return policy

    def first_difference(self, log: "AnswerLog", station_names: Sequence[str]) -> str | None:
        """Where another run's log first departs from this one."""
        for key in sorted(self.answers.keys() | log.answers.keys()):
            expected, found = self._rows(key), log._rows(key)
            where = f"{_METHODS[key[1]]}() in round {key[0]}"
            if not np.array_equal(expected[:, :2], found[:, :2]):
                return f"{where} was asked about other entries"
            if not np.array_equal(expected, found, equal_nan=True):
                same = (expected[:, 2] == found[:, 2]) | np.isnan(expected[:, 2]) & np.isnan(
                    found[:, 2]
                )
                (station, user, old), new = expected[same.argmin()], found[same.argmin(), 2]
                who = f"user {user:.0f} and " * bool(user >= 0)
                who += f"station {station_names[int(station)]}"
                return f"{where} gave {float(new)!r} for {who}, and {float(old)!r} before"
        for one, other in zip(self._rounds(), log._rounds(), strict=True):
            if (one.objective, one.messages, one.bytes) != (
                other.objective,
                other.messages,
                other.bytes,
            ):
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
            return answer

        return logged
