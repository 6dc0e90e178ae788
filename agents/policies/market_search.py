"""`market` on a snapshot: prices find the relaxed optimum, then quotes an integer one near it.

One price per block cannot say that a heavy user just fits, or just does not. So each user bids what
a station is worth to it over its best alternative, and each station quotes what that user would
cost the others in its best packing. This is max-sum belief propagation.

In each attempt users lean ever more toward their favourite until all agree, and then start over
with a fresh tie-break. The first is hasty, and good enough for most networks. Later ones take their
time, and every other one takes twice as long, which is what tight assignments need.

Every round's ranking can go through the ordinary admission, and the best outcome is kept.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetnet._agents.interface import (
    LinkView,
    Policy,
    RequestView,
    StationView,
    ToStation,
    ToUser,
    UserView,
)

from .arrays import Floats
from .market_prices import Pricing, worthwhile

# Amounts of value are shares of a typical user's value.
_CONTENTION = 0.3  # a link priced further out than this does not disturb the others' quotes
_COOLINGS = 8  # before one starts from `later_temperature` again
_SURPLUS_KEPT = 0.3  # at least, for a user whom the station would pack
_LEANING_KEPT = 0.6  # of the last round's, in judging a lead
# With spare blocks, a station weighs these multiples of the blocks that a user wants at its price.
_BLOCK_OPTIONS = np.array([0.0, 0.6, 0.82, 1.0, 1.2, 1.6])
_HASTY_ROUNDS = 10
_HASTY_LEANING = 0.5, 1.1  # at its start and at its end
_HASTY_TRUST = 0.95, 0.48
# No one manner suits every assignment, so pairs of attempts take turns with these: a share of the
# leaning, and then loyalty, trust and pace.
_MANNERS = (1.0, 0.045, 0.9, 0.75), (0.7, 0.045, 0.95, 0.7), (0.7, 0.09, 0.92, 0.55)


class Stage(NamedTuple):
    """What holds in one round of an attempt."""

    rounds_in: int
    tie_break: float  # the largest
    leaning: float  # as a share of a link's lead over the best of the others
    loyalty: float  # to the favourite, however slight its lead
    trust: float  # in the knapsack over the price. At 1, quotes can bid each other up for ever
    pace: float  # of a quote toward its aim. Neighbours answer at once, and would overshoot


@dataclass(frozen=True)
class Search(Pricing):
    """The softmax cools again and again, and quotes begin after a few rounds."""

    bid: ToStation
    quote: ToUser
    cooling_rounds: int
    temperatures: tuple[float, float, float]  # of the first cooling, of later ones, and at the end
    quotes_from: int
    quote_rounds: int
    leaning: float

    def admits_in(self, round: int) -> bool:
        """As `Policy.admits_in`."""
        if round < self.quotes_from:
            return round == 1 or round % 4 == 0
        return round % 2 == 0 and self._stage(round).rounds_in > 1

    def rank(self, users: UserView) -> Floats:
        blocks, value = users.best_blocks()
        index = self.tell_demand(users, value - users.price * blocks, blocks)
        if users.round == 1:
            # The paper's own association comes first, so the result is never worse than that.
            return Policy().rank(users)
        if users.round >= self.quotes_from:
            bonus = users.service_bonus
            index = self._bid(users, users.value + bonus if bonus else users.value, index)
        return worthwhile(users, index, value)

    def priority(self, requests: RequestView) -> Floats:
        return Policy().priority(requests) if requests.round == 1 else super().priority(requests)

    def fallback(self, requests: RequestView) -> Floats:
        return np.maximum(requests.next_index, 0)

    def update(self, stations: StationView, least: Floats) -> Floats:
        if stations.round >= self.quotes_from:
            self._quote(stations.links)
        return self.next_price(stations, least, headroom=0)

    def temperature(self, round: int, scale: float) -> float:
        (first, later, cold), rounds = self.temperatures, self.cooling_rounds
        # Heat lets prices travel far, and disturbs the quotes, so most coolings start cooler.
        cooling = (round - 1) // rounds
        hot = max(later / (1 + (cooling - 1) % _COOLINGS), min(later, cold)) if cooling else first
        return float(scale * hot * (cold / hot) ** ((round - 1) % rounds / (rounds - 1)))

    def _stage(self, round: int) -> Stage:
        rounds_in, rounds = round - self.quotes_from, self.quote_rounds
        if rounds_in < _HASTY_ROUNDS:
            done = rounds_in / _HASTY_ROUNDS
            leaning, trust = (
                first + (last - first) * done for first, last in (_HASTY_LEANING, _HASTY_TRUST)
            )
            return Stage(rounds_in, 0.001, leaning, 0.0, trust, 0.95)
        pair, rounds_in = divmod(rounds_in - _HASTY_ROUNDS, 3 * rounds)
        share, loyalty, trust, pace = _MANNERS[pair % len(_MANNERS)]
        if rounds_in >= rounds:
            rounds_in, rounds = rounds_in - rounds, 2 * rounds
        done = rounds_in / rounds
        return Stage(rounds_in, 0.005, share * self.leaning * done, loyalty * done, trust, pace)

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
