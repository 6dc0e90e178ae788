"""The `market` policy: prices find the relaxed optimum, then quotes find an integer one near it.

Prices. Users spread their demand over their links by a softmax that cools, and each station takes
a Newton step on its own excess demand. This solves the dual of the LP.

Quotes. One price per block cannot say that a heavy user just fits, or just does not. So each user
bids what a station is worth to it over its best alternative, and each station quotes what that
user would cost the others in its best packing. This is max-sum belief propagation. Users lean
ever more toward their favourite until all agree, and then start over with a fresh tie-break.

Every round's ranking can go through the ordinary admission, and the best outcome is kept.

Over time there are prices alone. They go on from step to step at one temperature, and leave a
little room for users who are about to need more.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from hetnet import LinkView, Moment, Policy, RequestView, StationView, ToStation, ToUser, UserView

from .arrays import Floats, Ints
from .attempts import Stage, stage_of
from .outlook import outlook
from .price_step import next_price
from .soft_demand import soft_demand

Rounds = Annotated[int, Field(ge=2, le=1_000_000)]
Share = Annotated[float, Field(ge=0, le=1)]
Temperature = Annotated[float, Field(ge=1e-9, le=1e3)]

# Amounts of value are shares of what a typical user has at stake.
_CONTENTION = 0.3  # a link priced further out than this does not disturb the others' quotes
_COOLINGS = 8  # before one starts from `later_temperature` again
_SURPLUS_KEPT = 0.3  # at least, for a user whom the station would pack
_LEANING_KEPT = 0.6  # of the last round's, in judging a lead
# With spare blocks, a station weighs these multiples of the blocks that a user wants at its price.
_BLOCK_OPTIONS = np.array([0.0, 0.6, 0.82, 1.0, 1.2, 1.6])
# Over time.
_LAST_CHANCE = 0.3  # what a user with no station left to ask has to lose, beyond its index
_INDIFFERENCE = 0.11  # a user who would lose less by moving on makes way, the lightest first
_TRIES = 4  # admissions in a step, for those who have no seat to fall back on
_STEADY_FORWARD_WAVES = 2  # each further wave pushes more users off their stations


class Market(Policy):
    """Needs no tuning. docs/protocol.md and docs/time.md describe the options."""

    # The blocks wanted, their fall per unit of price, and the blocks wanted times those needed.
    demand = ToStation(summed=True, dtype=np.float32)
    slope = ToStation(summed=True, dtype=np.float32)
    bulk = ToStation(summed=True, dtype=np.float32)
    bid = ToStation(dtype=np.float32)
    quote = ToUser(dtype=np.float32)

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
    ) -> None:
        self.keeps_best, self.cooling_rounds = keep_best, cooling_rounds
        self.temperatures = first_temperature, later_temperature, last_temperature
        self.newton_share, self.momentum = newton_share, momentum
        self.settles_after = self.quotes_from = quotes_from
        self.rounds_per_attempt = self.quote_rounds = quote_rounds
        self.leaning, self.forward_waves = leaning, forward_waves
        self.steady_temperature, self.look_ahead_s = steady_temperature, look_ahead_s
        self.headroom = headroom

    def admits_in(self, round: int) -> bool:
        if round < self.quotes_from:
            return round == 1 or round % 4 == 0
        return round % 2 == 0 and self._stage(round).rounds_in > 1

    def forward_waves_in(self, round: int) -> int | None:
        return None if round == 1 else self.forward_waves

    def admits_at(self, time: Moment) -> bool:
        return (time.calls or time.step == 0) and time.rounds_left < _TRIES

    def forward_waves_at(self, time: Moment) -> int | None:
        return min(self.forward_waves, _STEADY_FORWARD_WAVES)

    def rank(self, users: UserView) -> Floats:
        blocks, value = users.best_blocks()
        if time := users.time:
            index = outlook(users, time, blocks, value, self.look_ahead_s)
        else:
            index = value - users.price * blocks
        if bonus := users.service_bonus:
            index += bonus
        index[~users.audible] = -np.inf
        self._tell_demand(users, index, blocks)
        if not time and users.round == 1:
            # The paper's own association comes first, so the result is never worse than that.
            return super().rank(users)
        if not time and users.round >= self.quotes_from:
            index = self._bid(users, users.value + bonus if bonus else users.value, index)
        if bonus is not None:
            return index
        # Blocks that would lie idle cost nothing, but with spare blocks none lie idle.
        worthwhile = (index if users.spare else value) >= 0
        return np.where(worthwhile, index, -np.inf)

    def priority(self, requests: RequestView) -> Floats:
        if requests.time:
            scale = requests.value_scale
            fallback = np.maximum(requests.next_index, -_LAST_CHANCE * scale)
            fallback += _INDIFFERENCE * scale
        elif requests.round == 1:
            return super().priority(requests)
        else:
            fallback = np.maximum(requests.next_index, 0)
        regret: Floats = requests.index - fallback
        return regret / np.maximum(requests.blocks_needed, 0.5)

    def update(self, stations: StationView) -> Floats:
        if stations.round >= self.quotes_from and not stations.time:
            self._quote(stations.links)
        demand, slope, bulk = (
            stations.received(v, 0) for v in (self.demand, self.slope, self.bulk)
        )
        typical_blocks = np.maximum(bulk / (demand + 1e-12), 1)
        if stations.time:
            demand += self.headroom * typical_blocks
        natural = self._temperature(stations) / typical_blocks
        price = next_price(stations, demand, slope, natural, self.newton_share, self.momentum)
        if stations.spare and (fresh := stations.memory("fresh", 1)).any():
            # From 0, at the start or after a crash, a price would take many rounds to get there.
            price = np.maximum(price, fresh * _worth_of_a_block(stations.links))
            fresh *= (stations.round > 1) & (stations.load == 0)
        return price

    def _stage(self, round: int) -> Stage:
        return stage_of(round - self.quotes_from, self.quote_rounds, self.leaning)

    def _temperature(self, view: UserView | StationView) -> float:
        round, scale = view.round, view.value_scale
        if view.time:
            return scale * self.steady_temperature
        (first, later, cold), rounds = self.temperatures, self.cooling_rounds
        # Heat lets prices travel far, and disturbs the quotes, so most coolings start cooler.
        cooling = (round - 1) // rounds
        hot = max(later / (1 + (cooling - 1) % _COOLINGS), min(later, cold)) if cooling else first
        return float(scale * hot * (cold / hot) ** ((round - 1) % rounds / (rounds - 1)))

    def _tell_demand(self, users: UserView, index: Floats, blocks: Ints) -> None:
        temperature = self._temperature(users)
        wanted = soft_demand(
            users.start, index, blocks, users.blocks_needed, users.price, temperature
        )
        for value, numbers in zip((self.demand, self.slope, self.bulk), wanted, strict=True):
            users.send(value, numbers)

    def _bid(self, users: UserView, value: Floats, index_by_price: Floats) -> Floats:
        scale = users.value_scale
        tie_break, leaning = users.memory("tie break"), users.memory("leaning")
        stage = self._stage(users.round)
        if stage.rounds_in == 0:
            tie_break[:], leaning[:] = stage.tie_break * scale * users.random(users.round), 0
        index = value - users.received(self.quote)
        # A quote counts only if it came with the station's latest price.
        unquoted = np.isnan(index) | (users.age(self.quote) > users.price_age) | ~users.audible
        unquoted |= stage.rounds_in == 0
        np.copyto(index, index_by_price, where=unquoted)
        index += tie_break
        lead = index + _LEANING_KEPT * leaning
        lead -= users.best_other(lead, initial=0)
        loyalty = stage.loyalty * scale * (lead > 0)
        leaning[:] = stage.leaning * np.clip(lead, -scale, scale) + loyalty
        index += leaning
        users.send(self.bid, value + tie_break + leaning - users.best_other(index, initial=0))
        return index

    def _quote(self, links: LinkView) -> None:
        scale, needed, value = links.value_scale, links.blocks_needed, links.value
        wanted, wanted_value = links.best_blocks()
        by_price = links.price * wanted
        if links.spare:
            by_price -= wanted_value - value
        quote = links.memory("quote", np.nan)
        stage = self._stage(links.round)
        np.copyto(quote, by_price, where=np.isnan(quote) | (stage.rounds_in == 0))
        # A user with nowhere else to go would bid without limit. fmax reads "no bid" as a low one.
        bid = np.minimum(np.fmax(links.received(self.bid), by_price - 2 * scale), by_price + scale)
        packed = bid > np.minimum(by_price, quote) - _CONTENTION * scale
        blocks, gain = needed[:, None], bid[:, None]
        if links.spare:
            blocks = np.rint(wanted[:, None] * _BLOCK_OPTIONS).astype(np.int64)
            blocks = np.maximum(np.minimum(blocks, links.budget[:, None]), needed[:, None])
            gain = gain + np.column_stack([links.value_at(column) - value for column in blocks.T])
        packed &= gain[:, -1] > 0
        surplus = links.surplus(blocks, gain, packed)
        aim = by_price + stage.trust * np.minimum(bid - surplus - by_price, 4 * scale)
        # Where many users are alike, surpluses are slight, and that pull would turn them all away.
        np.minimum(aim, bid - _SURPLUS_KEPT * surplus, out=aim, where=surplus > 0)
        quote += stage.pace * (aim - quote)
        links.send(self.quote, quote)


def _worth_of_a_block(links: LinkView) -> Floats:
    """For each station: the most that one more block would earn a user whom it has admitted."""
    blocks = np.maximum(links.blocks, links.blocks_needed)
    gain = links.value_at(blocks + 1) - links.value_at(blocks)
    return links.max(np.where(links.admitted, gain, 0), initial=0)
