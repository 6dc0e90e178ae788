"""How `market`'s stations move their prices: a Newton step, with momentum, in a trust radius."""

import numpy as np

from hetnet import StationView

from .arrays import Floats

_MOMENTUM_AFTER_FLIP = 0.2  # when the excess demand changes sign
_GROWTH, _SHRINKAGE = 1.12, 0.5  # of the trust radius, and of the boost
_FIRST_RADIUS = 2.5
_MOST_BOOST = 30


def next_price(
    stations: StationView,
    demand: Floats,
    slope: Floats,
    natural: Floats,
    share: float,
    momentum: float,
) -> Floats:
    """`natural` is the change of price that shifts a typical link's index by one temperature."""
    radius, last_step = stations.memory("radius"), stations.memory("step")
    excess = demand - stations.budget
    # Demand is about exponential in the price, so the step is on its logarithm. Without spare
    # blocks that would only slow the fall of a price that is too high.
    curved = demand > (1e-9 if stations.spare else stations.budget)
    excess = np.where(curved, demand * np.log(demand / stations.budget), excess)
    moving = (stations.price > 0) | (excess > 0)
    trend = np.sign(excess) * np.sign(last_step)
    radius *= np.where(moving, np.where(trend < 0, _SHRINKAGE, _GROWTH), 1)
    first = _FIRST_RADIUS * natural * moving
    radius[:] = np.where(radius > 0, np.clip(radius, natural / 5, stations.value_scale), first)
    # A step that leaves most of the excess in place was met by the neighbours' own.
    boost, last_excess = stations.memory("boost", 1), stations.memory("excess")
    in_vain = (excess * last_excess > 0) & (abs(excess) > abs(last_excess) / 2)
    boost *= np.where(trend > 0, np.where(in_vain, _GROWTH, 1), _SHRINKAGE)
    boost[:], last_excess[:] = np.clip(boost, 1, _MOST_BOOST), excess
    step = np.clip(boost * share * excess / (slope + 1e-12), -radius, radius)
    step += np.where(trend > 0, momentum, _MOMENTUM_AFTER_FLIP) * last_step
    price: Floats = np.maximum(stations.price + step, 0)
    last_step[:] = price - stations.price
    return price
