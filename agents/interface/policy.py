"""The decisions that make a policy.

An actor steps many agents together, so each view holds flat arrays for all of them. A policy stays
distributed, and its answer the same on any deployment, as long as it never mixes one user's
entries with another's, or one station's with another's, and keeps its state in `memory`.
"""

import numpy as np

from hetnet._agents.interface.entries import Moment
from hetnet._agents.interface.station_views import RequestView, SeatView, StationView
from hetnet._agents.interface.user_view import UserView
from hetnet._common.arrays import Array, Floats


class Policy:
    """Subclass this and override what you need. `policy.options` go to the constructor by name."""

    start_price: float = 0.0
    """Every station's price in the first round, and after a crash."""

    keeps_best: bool = False
    """If true, users stay on the best association so far, and each round's is only a candidate."""

    prices_spare_blocks: bool = False
    """If true, a price is what any block costs, a spare one too, and the bound is taken there."""

    settles_after: int = 0
    """No run is called settled before this round, and the knapsack bound starts after it."""

    rounds_per_attempt: int = 20
    """With `keeps_best`: the rounds that one attempt at a better association takes."""

    def rank(self, users: UserView) -> Floats:
        """Each link's qualification index. Users ask the highest first, and never one at -inf."""
        return users.value - users.price * users.blocks_needed

    def priority(self, requests: RequestView) -> Floats:
        """A full station keeps the requests that score highest, and forwards the rest."""
        return -requests.blocks_needed.astype(np.float64)

    def share_blocks(self, seats: SeatView) -> Array:
        """With spare blocks: each grant's blocks. At least those needed, and within the budget."""
        return seats.water_fill()

    def update(self, stations: StationView) -> Floats:
        """Each station's next price. Here a station can also set its sleep, power and offsets."""
        return stations.price

    def admits_in(self, round: int) -> bool:
        """Whether users ask for blocks in this round. If not, only values and prices move."""
        return True

    def forward_waves_in(self, round: int) -> int | None:
        """How often a request may be forwarded in this round. None is to the end of its list."""
        return None

    def admits_at(self, time: Moment) -> bool:
        """`admits_in`, over time. A step's last round admits in any case."""
        return self.admits_in(time.round)

    def forward_waves_at(self, time: Moment) -> int | None:
        """`forward_waves_in`, over time. A call is forwarded to the end of its list in any case."""
        return self.forward_waves_in(time.round)
