"""The standard's handover rule: event A3 of 3GPP TS 36.331, clause 5.5.4.4.

A user without service asks its strongest station, and no other. One with service stays, until a
neighbour has been stronger by a margin for the whole time to trigger. If that neighbour has no
room, the user stays where it is. Stations set no prices, and keep their own users first.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet._agents.interface import Policy, RequestView, UserView

from .arrays import Bools, Floats

Decibels = Annotated[float, Field(ge=-100, le=100)]

_SAMPLE_S = 0.2  # the period for which the standard gives its filter
_EXACTLY = 1e-9


class A3(Policy):
    """`cell_offset_db` is a table by station or tier. Any offsets that are set are added to it."""

    def __init__(
        self,
        hysteresis_db: Annotated[float, Field(ge=0, le=100)] = 3.0,
        offset_db: Decibels = 0.0,
        time_to_trigger_ms: Annotated[float, Field(ge=0, le=60_000)] = 256.0,
        filter_k: Annotated[float, Field(ge=0, le=19)] = 4,
        cell_offset_db: dict[str, Decibels] | None = None,
    ) -> None:
        self.hysteresis_db, self.offset_db = hysteresis_db, offset_db
        self.time_to_trigger_ms, self.filter_k = time_to_trigger_ms, filter_k
        self.cell_offset_db = cell_offset_db or {}

    def rank(self, users: UserView) -> Floats:
        if np.isnan(users.rx_dbm).any():
            raise ValueError("a3 goes by received power, which a GAP file does not have")
        now_s = users.time.seconds if users.time else 0.0
        offset_db = users.by_name(self.cell_offset_db) + users.offset_db
        triggered = self._measure(users, now_s, offset_db)
        level_db = np.where(users.audible, users.memory("filtered") + offset_db, -np.inf)
        served = users.max(users.serving) > 0
        asked = np.where(served, triggered | users.serving, users.is_best(level_db))
        # The serving station comes last, so that a refused handover leaves the user there.
        return np.where(asked, level_db - 1000 * users.serving, -np.inf)

    def priority(self, requests: RequestView) -> Floats:
        priority: Floats = 2.0**31 * requests.admitted - requests.blocks_needed
        return priority

    def _measure(self, users: UserView, now_s: float, offset_db: Floats) -> Bools:
        """Filter the samples since the last look. Returns the links whose event has fired."""
        filtered, last_dbm, last_s = (users.memory(n, np.nan) for n in ("filtered", "level", "at"))
        entered_s, was_serving = users.memory("entered", np.inf), users.memory("serving")
        new, margin_db = np.isnan(filtered), self.hysteresis_db + self.offset_db
        filtered[new], last_dbm[new], last_s[new] = users.rx_dbm[new], users.rx_dbm[new], now_s
        entered_s[users.max(users.serving != was_serving) > 0] = np.inf
        was_serving[:] = users.serving
        for sample_s in self._samples(float(last_s.min()), now_s):
            # Between two steps, levels are taken to change evenly.
            share = (sample_s - last_s) / (now_s - last_s)
            due = sample_s > last_s + _EXACTLY
            sample_dbm = last_dbm + share * (users.rx_dbm - last_dbm)
            filtered[due] += _weight(self.filter_k) * (sample_dbm - filtered)[due]
            level_db = filtered + offset_db
            own_db = users.sum(np.where(users.serving, level_db, 0))
            holds = (level_db - margin_db > own_db) & ~users.serving
            entered_s[due] = np.where(holds, np.minimum(entered_s, sample_s), np.inf)[due]
        last_dbm[:], last_s[:] = users.rx_dbm, now_s
        return now_s - entered_s >= self.time_to_trigger_ms / 1000 - _EXACTLY

    def _samples(self, since_s: float, now_s: float) -> list[float]:
        """The sampling instants in between. After a long step, only the last can matter."""
        since_s = max(
            since_s,
            now_s - self.time_to_trigger_ms / 1000 - 30 * _SAMPLE_S / _weight(self.filter_k),
        )
        first, last = (math.floor(time_s / _SAMPLE_S + _EXACTLY) for time_s in (since_s, now_s))
        return [sample * _SAMPLE_S for sample in range(first + 1, last + 1)]


def _weight(filter_k: float) -> float:
    """Of a new sample in the filter."""
    return float(2 ** (-filter_k / 4))
