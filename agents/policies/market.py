"""The `market` policy: its options, and which of its algorithms a run takes."""

from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet._agents.interface import (
    Moment,
    Policy,
    RequestView,
    StationView,
    ToStation,
    ToUser,
    UserView,
)

from .arrays import Floats
from .market_prices import Pricing
from .market_saving import SleepValues
from .market_search import Search
from .market_sharing import Sharing
from .market_sleep_tracking import SleepTracking
from .market_sleep_trials import SleepTrials
from .market_tolls import Settling, next_toll, tell_tolls
from .market_tracking import FORWARD_WAVES, TRIES, Tracking

Rounds = Annotated[int, Field(ge=2, le=1_000_000)]
Share = Annotated[float, Field(ge=0, le=1)]
Temperature = Annotated[float, Field(ge=1e-9, le=1e3)]


class Market(Policy):
    """Searches a snapshot, and tracks a network that changes.

    It needs no tuning. docs/protocol.md and docs/time.md describe the options.
    """

    demand = ToStation(summed=True, dtype=np.float32)
    slope = ToStation(summed=True, dtype=np.float32)
    bulk = ToStation(summed=True, dtype=np.float32)
    bid = ToStation(dtype=np.float32)
    quote = ToUser(dtype=np.float32)
    toll = ToStation(summed=True, dtype=np.float32, only_if="coupled")
    worth = ToStation(summed=True, dtype=np.float32, only_if="saves_energy")
    veto = ToStation(summed=True, dtype=np.float32, only_if="saves_energy")
    gain = ToUser(dtype=np.float32, only_if="saves_energy")
    cost = ToUser(dtype=np.float32, only_if="saves_energy")

    prices_spare_blocks = True

    def __init__(
        self,
        keep_best: bool = True,
        cooling_rounds: Rounds = 20,
        first_temperature: Temperature = 0.14,
        later_temperature: Temperature = 0.08,
        last_temperature: Temperature = 0.0015,
        newton_share: Share = 1.0,
        momentum: Share = 0.53,
        quotes_from: Rounds = 7,
        quote_rounds: Rounds = 28,
        leaning: Share = 0.45,
        forward_waves: Annotated[int, Field(ge=0)] = 3,
        steady_temperature: Temperature = 0.1,
        look_ahead_s: Annotated[float, Field(ge=0, le=1e6)] = 2.0,
        headroom: Annotated[float, Field(ge=0, le=100)] = 0.6,
        sleep_rounds: Rounds = 200,
        hold_s: Annotated[float, Field(gt=0, le=1e6)] = 30.0,
    ) -> None:
        self.keeps_best = self.keep_best = keep_best
        self.cooling_rounds, self.first_temperature = cooling_rounds, first_temperature
        self.later_temperature, self.last_temperature = later_temperature, last_temperature
        self.newton_share, self.momentum = newton_share, momentum
        self.settles_after = self.quotes_from = quotes_from
        self.rounds_per_attempt = self.quote_rounds = quote_rounds
        self.leaning, self.forward_waves = leaning, forward_waves
        self.steady_temperature, self.look_ahead_s = steady_temperature, look_ahead_s
        self.headroom, self.sleep_rounds, self.hold_s = headroom, sleep_rounds, hold_s

    def admits_in(self, round: int) -> bool:
        return _search(self).admits_in(round)

    def forward_waves_in(self, round: int) -> int | None:
        return None if round == 1 else self.forward_waves

    def admits_at(self, time: Moment) -> bool:
        return (time.calls or time.step == 0) and time.rounds_left < TRIES

    def forward_waves_at(self, time: Moment) -> int | None:
        return min(self.forward_waves, FORWARD_WAVES)

    def rank(self, users: UserView) -> Floats:
        tell_tolls(users, self.toll)
        return _algorithm(self, users).rank(users)

    def priority(self, requests: RequestView) -> Floats:
        return _algorithm(self, requests).priority(requests)

    def update(self, stations: StationView) -> Floats:
        return _algorithm(self, stations).update(stations, next_toll(stations, self.toll))


def _algorithm(market: Market, view: UserView | RequestView | StationView) -> Pricing | Sharing:
    cooling = market.cooling_rounds, market.steady_temperature
    if (alpha := view.fair_alpha) is not None:
        return Sharing(_pricing(market)[0], alpha, *cooling)
    if view.saves_energy:
        values = SleepValues(market.worth, market.veto, market.gain, market.cost)
        if view.time:
            return SleepTracking(_pricing(market)[0], 0, *cooling, values, market.hold_s)
        return SleepTrials(
            _pricing(market)[0], 0, *cooling, values, market.sleep_rounds, view.coupled
        )
    if view.time is None and view.coupled:
        return Settling(*_pricing(market), market.first_temperature, market.steady_temperature)
    if view.time is None:
        return _search(market)
    return Tracking(
        *_pricing(market), market.steady_temperature, market.look_ahead_s, market.headroom
    )


def _search(market: Market) -> Search:
    temperatures = market.first_temperature, market.later_temperature, market.last_temperature
    quoting = market.quotes_from, market.quote_rounds, market.leaning
    return Search(
        *_pricing(market), market.bid, market.quote, market.cooling_rounds, temperatures, *quoting
    )


def _pricing(market: Market) -> tuple[tuple[ToStation, ToStation, ToStation], float, float]:
    return (market.demand, market.slope, market.bulk), market.newton_share, market.momentum
