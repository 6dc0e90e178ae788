"""Mobility load balancing (3GPP TS 36.300): `a3`, with offsets that neighbours set by their loads.

A busy station raises its offset for a quieter neighbour, which lowers its own by as much. So the
border between them moves, and the hysteresis across it stays whole: the pair cannot ping-pong.
Of each pair, the station with the lower number decides. It takes one step at a time, and waits
until the other has mirrored it, so lost messages leave the two at most a step apart.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet._agents.interface import StationView, ToNeighbour

from .a3 import A3, Decibels
from .arrays import Floats

Share = Annotated[float, Field(ge=0, le=1)]

_FINE_DB = 6  # the standard's steps are 1 dB up to here, and 2 dB beyond


class Mlb(A3):
    """Loads are shares of the budget. The other options are `a3`'s."""

    load = ToNeighbour(dtype=np.float32)
    offset = ToNeighbour(dtype=np.float32)

    def __init__(
        self,
        hysteresis_db: Annotated[float, Field(ge=0, le=100)] = 3.0,
        offset_db: Decibels = 0.0,
        time_to_trigger_ms: Annotated[float, Field(ge=0, le=60_000)] = 256.0,
        filter_k: Annotated[float, Field(ge=0, le=19)] = 4,
        cell_offset_db: dict[str, Decibels] | None = None,
        busy_load: Share = 0.8,
        load_margin: Share = 0.15,
        max_offset_db: Annotated[float, Field(ge=0, le=24)] = 10.0,
    ) -> None:
        super().__init__(hysteresis_db, offset_db, time_to_trigger_ms, filter_k, cell_offset_db)
        self.busy_load, self.load_margin, self.max_offset_db = busy_load, load_margin, max_offset_db

    def update(self, stations: StationView) -> Floats:
        neighbours, time = stations.neighbours, stations.time
        load = self._load(stations)
        own, theirs = neighbours.spread(load), neighbours.received(self.load)
        offset_db, mirrored_db = neighbours.offset_db, 0 - neighbours.received(self.offset)
        # Users take a while to follow, so offsets move once a step, or in every other round.
        due = not time.rounds_left if time else stations.round % 2 == 0
        leads = neighbours.station < neighbours.neighbour
        moved_db = self._stepped(offset_db, self._direction(offset_db, own, theirs))
        ready = leads & due & (offset_db == mirrored_db)
        offset_db = np.where(
            ready, moved_db, np.where(leads | np.isnan(mirrored_db), offset_db, mirrored_db)
        )
        neighbours.set_offset_db(np.where(offset_db != neighbours.offset_db, offset_db, np.nan))
        neighbours.send(self.offset, offset_db)
        stations.send(self.load, load)
        return stations.price

    def _load(self, stations: StationView) -> Floats:
        """With those who ask in vain."""
        if stations.fair_alpha is not None:
            raise ValueError("mlb goes by the blocks that users need, and fair users need none")
        load: Floats = np.maximum(stations.load, stations.demand) / np.maximum(stations.budget, 1)
        return load

    def _direction(self, offset_db: Floats, own: Floats, theirs: Floats) -> Floats:
        """Toward the quieter of the two, or back to 0 once neither is near busy."""
        busier = np.maximum(own, theirs)
        shifts = (busier > self.busy_load) & (abs(own - theirs) > self.load_margin)
        calm = busier < self.busy_load - 2 * self.load_margin
        return np.where(shifts, np.sign(own - theirs), -np.sign(offset_db) * calm)

    def _stepped(self, offset_db: Floats, direction: Floats) -> Floats:
        moved_db = offset_db + direction * (1 + (abs(offset_db + direction) > _FINE_DB))
        return np.where(abs(moved_db) > self.max_offset_db, offset_db, moved_db)
