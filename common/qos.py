"""What decides a radio link's rate and outage probability, for any number of blocks.

A link's *curve* is one row of floats, enough for either end to work these out:

    sinr, gamma, outage target (0 in the rate problem, and FAIR in the fair one) [, outage terms]

Let s be the SINR at which the blocks carry gamma, and r_k the mean power of interferer k over the
signal's. Under Rayleigh fading, ln(1 - outage) = -s * noise / signal - sum_k ln(1 + s * r_k). The
outage terms keep the strongest r_k as they are. The others are replaced by a linear part and
`count` equal interferers with the same first three power sums. That is a Gauss-Radau rule on a
completely monotone function, so it never understates the outage, and the curve stays concave in
the blocks.
"""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints

Problem = Literal["rate", "outage", "fair"]
PROBLEMS: tuple[str, ...] = get_args(Problem)
DEFAULT_GAMMA = {"rate": 3.0, "outage": 1.0, "fair": 0.0}

SINR, GAMMA, TARGET, LINEAR, REST_COUNT, REST_RATIO, STRONGEST = range(7)
EXACT_INTERFERERS = 5
FAIR = -1.0
RATE_WIDTH = LINEAR
OUTAGE_WIDTH = STRONGEST + EXACT_INTERFERERS

# Stands for "more than any station has".
MOST_BLOCKS = 2**30

_LN2 = float(np.log(2))
# A rate that misses gamma by rounding alone still meets it.
SLACK = 1e-12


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


def sinr_db(curve: Floats) -> Floats:
    """The mean SINR."""
    return 10 * np.log10(np.maximum(curve[:, SINR], 1e-300))


def wants_outage(curve: Floats) -> Bools:
    """Which links belong to users with an outage QoS class."""
    return curve[:, TARGET] > 0


def is_fair(curve: Floats) -> Bools:
    """Which links belong to users with no rate floor."""
    return curve[:, TARGET] < 0


def amplified(curve: Floats, gain_db: Floats) -> Floats:
    """The curves with each link's own signal this much stronger."""
    gain = 10 ** (gain_db / 10)
    stronger = curve.copy()
    stronger[:, SINR] *= gain
    if curve.shape[1] == OUTAGE_WIDTH:
        stronger[:, LINEAR] /= gain
        stronger[:, REST_RATIO:] /= gain[:, None]
    return stronger


@dataclass(frozen=True)
class RateLaw:
    """From SINR to rate: Shannon's formula, attenuated and capped as in 3GPP TR 36.942, annex A.

    A block carries min(attenuation * log2(1 + SINR), most_efficiency), and nothing below
    `least_sinr`. The defaults leave Shannon's formula as it is.
    """

    attenuation: float = 1.0
    most_efficiency: float = math.inf
    least_sinr: float = 0.0

    def efficiency_at(self, sinr: Floats) -> Floats:
        """The rate of one block, in bit/s/Hz."""
        return self._nats(sinr) / _LN2

    def efficiency(self, curve: Floats) -> Floats:
        """The same, at each link's mean SINR."""
        return self.efficiency_at(curve[:, SINR])

    def sinr_needed(self, gamma: Floats, blocks: Array | int) -> Floats:
        """The least SINR at which these blocks carry gamma, were there no cap."""
        # The limit keeps it finite; no link comes near.
        sinr: Floats = np.expm1(np.minimum(gamma * (_LN2 / self.attenuation) / blocks, 200.0))
        return np.maximum(sinr, self.least_sinr) if self.least_sinr else sinr

    def blocks_at(self, gamma: Floats, sinr: Floats) -> Ints:
        """The fewest blocks that carry gamma at this SINR, at most MOST_BLOCKS."""
        blocks = np.ceil(gamma * (1 - SLACK) * _LN2 / np.maximum(self._nats(sinr), 1e-200))
        counts: Ints = np.clip(blocks, 1, MOST_BLOCKS).astype(np.int64)
        return counts

    def _nats(self, sinr: Floats) -> Floats:
        nats: Floats = np.log1p(sinr)
        if (self.attenuation, self.most_efficiency, self.least_sinr) == (1, math.inf, 0):
            return nats
        capped = np.minimum(self.attenuation * nats, self.most_efficiency * _LN2)
        return np.where(sinr >= self.least_sinr, capped, 0.0)


SHANNON = RateLaw()
