"""The protocol of Boostanimehr and Bhargava, read literally.

`Policy`'s own `rank` and `priority` are the paper's: the qualification index, and forwarding the
heaviest requests. What is left is the subgradient step, and the paper's split of spare blocks.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hetnet._agents.interface import Policy, SeatView, StationView

from .arrays import Floats, Ints


class Paper(Policy):
    """price <- price - step / round * (budget - load)."""

    def __init__(
        self,
        load: Literal["admitted", "demand"] = "admitted",
        start_price: Annotated[float, Field(ge=0, le=1e12)] = 0.0,
        step: Annotated[float, Field(ge=0, le=1e12)] = 0.5,
        outage_greedy: Literal["log-success", "outage-fall"] = "log-success",
    ) -> None:
        self.load, self.start_price, self.step = load, start_price, step
        self.outage_greedy = outage_greedy

    def share_blocks(self, seats: SeatView) -> Floats | Ints:
        return seats.water_fill(_success if self.outage_greedy == "outage-fall" else None)

    def update(self, stations: StationView) -> Floats:
        load = stations.load if self.load == "admitted" else stations.demand
        return stations.price - self.step / stations.round * (stations.budget - load)


def _success(seats: SeatView, blocks: Ints) -> Floats:
    outage = seats.outage_at(blocks)
    return np.where(np.isnan(outage), seats.value_at(blocks), 1 - outage)
