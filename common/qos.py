"""What a link delivers for a number of blocks: rate, outage probability and value.

A link's *curve* is one row of floats, enough for either end to work these out:

    sinr, gamma, outage target (0 in the rate problem) [, outage terms]

Under Rayleigh fading, with s = 2^(gamma / blocks) - 1 and r_k the mean power of interferer k over
the signal's, ln(1 - outage) = -s * noise / signal - sum_k ln(1 + s * r_k). The outage terms keep
the strongest r_k as they are. The others are replaced by a linear part and `count` equal
interferers with the same first three power sums. That is a Gauss-Radau rule on a completely
monotone function, so it never understates the outage, and the curve stays concave in the blocks.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints

SINR, GAMMA, TARGET, LINEAR, REST_COUNT, REST_RATIO, STRONGEST = range(7)
EXACT_INTERFERERS = 5
RATE_WIDTH = LINEAR
OUTAGE_WIDTH = STRONGEST + EXACT_INTERFERERS

# Stands for "more than any station has".
MOST_BLOCKS = 2**30

_LN2 = float(np.log(2))
# A rate that misses gamma by rounding alone still meets it.
_SLACK = 1e-12


def outage_terms(noise: Floats, strongest: Floats, rest_sums: Floats) -> Floats:
    """The outage columns of curves. Every power is a ratio to the link's own signal.

    noise: (links,), with any interference that should count as if it did not fade, which is safe.
    strongest: (links, EXACT_INTERFERERS), padded with zeros.
    rest_sums: (links, 3), the sums of r, r^2 and r^3 over the other interferers.
    """
    first, second, third = rest_sums.T
    present = (second > 1e-100) & (third > 0)
    ratio = np.divide(third, second, out=np.zeros_like(first), where=present)
    count = np.divide(second, ratio**2, out=np.zeros_like(first), where=present)
    linear = noise + np.maximum(first - count * ratio, 0)
    return np.column_stack((linear, count, ratio, strongest))


def efficiency(curve: Floats) -> Floats:
    """Long-term spectral efficiency: the rate of one block."""
    return np.log1p(curve[:, SINR]) / _LN2


def sinr_db(curve: Floats) -> Floats:
    """The mean SINR; NaN for an assignment benchmark, whose curves have no columns."""
    if not curve.shape[1]:
        return np.full(len(curve), np.nan)
    return 10 * np.log10(np.maximum(curve[:, SINR], 1e-300))


def log_success(curve: Floats, blocks: Array) -> Floats:
    """ln(1 - outage probability). The curves need their outage terms."""
    # The cap keeps the threshold finite; the outage is 1 long before it.
    threshold = np.expm1(np.minimum(curve[:, GAMMA] * _LN2 / blocks, 200.0))
    loss = threshold * curve[:, LINEAR]
    loss += curve[:, REST_COUNT] * np.log1p(threshold * curve[:, REST_RATIO])
    for column in range(STRONGEST, OUTAGE_WIDTH):
        loss += np.log1p(threshold * curve[:, column])
    result: Floats = -loss
    return result


def outage(curve: Floats, blocks: Array) -> Floats:
    """The probability that the instantaneous rate falls below gamma."""
    return -np.expm1(log_success(curve, blocks))


def wants_outage(curve: Floats) -> Bools:
    """Which links belong to users with an outage QoS class."""
    return curve[:, TARGET] > 0


def meets_qos(curve: Floats, blocks: Array) -> Bools:
    """Whether these blocks give each link's user its QoS."""
    met: Bools = blocks * efficiency(curve) >= curve[:, GAMMA] * (1 - _SLACK)
    rows = np.flatnonzero(wants_outage(curve))
    if len(rows):
        met[rows] = outage(curve[rows], blocks[rows]) <= curve[rows, TARGET]
    return met


def _blocks_at(gamma: Floats, sinr: Floats) -> Ints:
    blocks = np.ceil(gamma * (1 - _SLACK) * _LN2 / np.maximum(np.log1p(sinr), 1e-200))
    counts: Ints = np.clip(blocks, 1, MOST_BLOCKS).astype(np.int64)
    return counts


def blocks_needed(curve: Floats) -> Ints:
    """The fewest blocks that meet each link's QoS, at most MOST_BLOCKS."""
    needed = _blocks_at(curve[:, GAMMA], curve[:, SINR])
    rows = np.flatnonzero(wants_outage(curve))
    # Outage lies between x / (1 + x) and 1 - exp(-x), where x = s / sinr: a narrow bracket.
    sinr, gamma, target = curve[rows, :RATE_WIDTH].T
    low = np.maximum(_blocks_at(gamma, sinr * target / (1 - target)) - 1, 1)
    high = np.minimum(_blocks_at(gamma, -sinr * np.log1p(-target)) + 1, MOST_BLOCKS)
    while len(rows):
        middle = (low + high) // 2
        met = outage(curve[rows], middle) <= curve[rows, TARGET]
        low, high = np.where(met, low, np.minimum(middle + 1, high)), np.where(met, middle, high)
        needed[rows] = high
        rows, low, high = (column[low < high] for column in (rows, low, high))
    return needed


def misjudged(curve: Floats, error_db: Floats) -> Floats:
    """The curves a user believes in when it overrates each signal by `error_db`."""
    gain = 10 ** (error_db / 10)
    believed = curve.copy()
    believed[:, SINR] *= gain
    if curve.shape[1] == OUTAGE_WIDTH:
        believed[:, LINEAR] /= gain
        believed[:, REST_RATIO:] /= gain[:, None]
    return believed


@dataclass(frozen=True)
class Utility:
    """A served user's share of the objective.

    Rate problem: `rate_bonus` plus the alpha-fair utility of 1 + rate, shifted to be 0 at rate 0.
    Alpha 1 gives ln(1 + rate). Outage problem: `outage_bonus` + ln(1 - outage).
    """

    alpha: float = 1.0
    rate_bonus: float = 0.0
    outage_bonus: float = 1.0

    def of_rate(self, rate: Floats) -> Floats:
        """The value of a long-term rate."""
        value = np.log1p(rate)
        if self.alpha != 1:
            value = np.expm1((1 - self.alpha) * value) / (1 - self.alpha)
        return value + self.rate_bonus

    def value(self, curve: Floats, blocks: Array) -> Floats:
        """The value of each link at these blocks. It rises and is concave in them."""
        by_outage = wants_outage(curve)
        if len(curve) and by_outage.all():
            return self.outage_bonus + log_success(curve, blocks)
        value = self.of_rate(blocks * efficiency(curve))
        if by_outage.any():
            value[by_outage] = self.value(curve[by_outage], blocks[by_outage])
        return value

    def best_blocks(
        self, curve: Floats, price: Floats, fewest: Ints, most: Ints
    ) -> tuple[Ints, Floats]:
        """The blocks within limits that maximise value - price * blocks, and the value there."""
        price = np.maximum(price, 1e-30)
        per_block = np.maximum(efficiency(curve), 1e-100)
        # Where the slope of the continuous value equals the price; approximate for outage.
        power = np.minimum(np.log(per_block / price) / max(self.alpha, 1e-12), 50.0)
        guess = np.expm1(power) / per_block
        by_outage = np.flatnonzero(wants_outage(curve))
        sinr, gamma = curve[by_outage, SINR], curve[by_outage, GAMMA]
        guess[by_outage] = np.sqrt(gamma * _LN2 / (np.maximum(sinr, 1e-100) * price[by_outage]))
        blocks = np.clip(guess, fewest, np.maximum(most, fewest)).astype(np.int64)
        value = self.value(curve, blocks)
        may_grow = np.flatnonzero((guess > fewest) | wants_outage(curve))
        for step, rows in ((1, may_grow), (-1, by_outage)):
            while len(rows):
                rows = rows[blocks[rows] < most[rows] if step > 0 else blocks[rows] > fewest[rows]]
                there = self.value(curve[rows], blocks[rows] + step)
                better = there - value[rows] > step * price[rows]
                rows = rows[better]
                blocks[rows] += step
                value[rows] = there[better]
                rows = rows[curve[rows, TARGET] > 0]  # the rate problem's guess is off by under 1
        return blocks, value
