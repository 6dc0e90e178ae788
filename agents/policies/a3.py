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
        fired_s = self._measure(users, now_s, offset_db)
        level_db = users.memory("filtered") + offset_db
        triggered = fired_s <= now_s + _EXACTLY
        if users.handover:
            users.set_triggered(np.where(triggered, fired_s, np.nan))
        elif not users.time:  # in a snapshot, only an offset moves a user who has a station
            triggered = self._holds(users, level_db) & (users.sum(users.offset_db != 0) > 0)
        level_db[~users.audible] = -np.inf
        served = users.max(users.serving) > 0
        asked = np.where(served, triggered | users.serving, users.is_best(level_db))
        # The serving station comes last, so that a refused handover leaves the user there.
        return np.where(asked, level_db - 1000 * users.serving, -np.inf)

    def priority(self, requests: RequestView) -> Floats:
        priority: Floats = 2.0**31 * requests.admitted - requests.blocks_needed
        return priority

    def _holds(self, users: UserView, level_db: Floats) -> Bools:
        """The entering condition."""
        own_db = users.sum(np.where(users.serving, level_db, 0))
        return (level_db - (self.hysteresis_db + self.offset_db) > own_db) & ~users.serving

    def _measure(self, users: UserView, now_s: float, offset_db: Floats) -> Floats:
        """Filter the samples since the last look. Returns when each link's event fires."""
        filtered, last_dbm, last_s = (users.memory(n, np.nan) for n in ("filtered", "level", "at"))
        entered_s, was_serving = users.memory("entered", np.inf), users.memory("serving")
        new, trigger_s = np.isnan(filtered), self.time_to_trigger_ms / 1000
        filtered[new], last_dbm[new], last_s[new] = users.rx_dbm[new], users.rx_dbm[new], now_s
        entered_s[users.max(users.serving != was_serving) > 0] = np.inf
        was_serving[:], fired_s = users.serving, np.full(len(new), np.inf)
        layer_1 = _Layer1(users, last_dbm, last_s, now_s)
        for sample_s in self._samples(float(last_s.min()), now_s):
            if users.handover:  # an event that has fired between two samples is not lost
                fires = entered_s + trigger_s < sample_s - _EXACTLY
                np.minimum(fired_s, entered_s + trigger_s, out=fired_s, where=fires)
            due = sample_s > last_s + _EXACTLY
            filtered[due] += _weight(self.filter_k) * (layer_1.sample(sample_s) - filtered)[due]
            holds = self._holds(users, filtered + offset_db)
            entered_s[due] = np.where(holds, np.minimum(entered_s, sample_s), np.inf)[due]
        layer_1.listen(now_s)
        last_dbm[:], last_s[:] = users.rx_dbm, now_s
        due_s: Floats = np.minimum(fired_s, entered_s + trigger_s)
        return due_s

    def _samples(self, since_s: float, now_s: float) -> list[float]:
        """The sampling instants in between. After a long step, only the last can matter."""
        since_s = max(
            since_s,
            now_s - self.time_to_trigger_ms / 1000 - 30 * _SAMPLE_S / _weight(self.filter_k),
        )
        first, last = (math.floor(time_s / _SAMPLE_S + _EXACTLY) for time_s in (since_s, now_s))
        return [sample * _SAMPLE_S for sample in range(first + 1, last + 1)]


class _Layer1:
    """Samples between two looks, over which levels are taken to have changed evenly in dB.

    If handovers take time, a sample is the mean power since the one before.
    """

    def __init__(self, users: UserView, last_dbm: Floats, last_s: Floats, now_s: float) -> None:
        self._users, self._last_dbm, self._last_s, self._now_s = users, last_dbm, last_s, now_s
        self._heard_s = last_s.copy()

    def sample(self, time_s: float) -> Floats:
        if not self._users.handover:
            return self._level_dbm(time_s)
        self.listen(time_s)
        energy, seconds = self._users.memory("energy"), self._users.memory("seconds")
        mean_dbm: Floats = 10 * np.log10(energy / seconds)
        energy[:] = seconds[:] = 0
        return mean_dbm

    def listen(self, until_s: float) -> None:
        if not self._users.handover or not (span_s := (until_s - self._heard_s).clip(0)).any():
            return
        first_dbm, last_dbm = self._level_dbm(self._heard_s), self._level_dbm(until_s)
        rise = (last_dbm - first_dbm) * (math.log(10) / 10)
        mean_mw = 10 ** (first_dbm / 10) * np.where(rise == 0, 1, np.expm1(rise) / rise)
        self._users.memory("energy")[:] += np.where(span_s > 0, span_s * mean_mw, 0)
        self._users.memory("seconds")[:] += span_s
        self._heard_s += span_s

    def _level_dbm(self, time_s: Floats | float) -> Floats:
        share = (time_s - self._last_s) / (self._now_s - self._last_s)
        return self._last_dbm + share * (self._users.rx_dbm - self._last_dbm)


def _weight(filter_k: float) -> float:
    """Of a new sample in the filter."""
    return float(2 ** (-filter_k / 4))
