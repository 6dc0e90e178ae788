"""The protocol of Boostanimehr and Bhargava, read literally.

`Policy`'s own `rank` and `priority` are the paper's: the qualification index, and forwarding the
heaviest requests. What is left is the subgradient step.
"""

from typing import Annotated, Literal

from pydantic import Field

from hetnet._agents.interface.policy import Policy, StationView
from hetnet._common.arrays import Floats


class Paper(Policy):
    """price <- price - step / round * (budget - load)."""

    def __init__(
        self,
        load: Literal["admitted", "demand"] = "admitted",
        start_price: Annotated[float, Field(ge=0, le=1e12)] = 0.0,
        step: Annotated[float, Field(ge=0, le=1e12)] = 0.5,
        outage_greedy: Literal["log-success", "outage-fall"] = "log-success",
    ) -> None:
        self._load, self._step = load, step
        self.start_price = start_price
        self._spare_by_outage_fall = outage_greedy == "outage-fall"

    def update(self, stations: StationView) -> Floats:
        load = stations.load if self._load == "admitted" else stations.demand
        return stations.price - self._step / stations.round * (stations.budget - load)
