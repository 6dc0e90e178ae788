"""From mean received powers to the curves of the links that might be usable."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Floats, Ints
from hetnet._common.demand.rate import RadioDemand
from hetnet._common.population import Users
from hetnet._common.radio.hearing import Heard, Listeners

# Ratios of weaker signals would overflow when cubed. They count as not heard.
FAINTEST_MW = 1e-60
# From all the power in each row: the rows and columns of some links, and their signals.
Chosen = Callable[[Floats], tuple[Ints, Ints, Floats]]


def least_share(users: Users, budget: int, demand: RadioDemand, load: float) -> Floats:
    """The share of all received power below which this many blocks cannot meet a user's QoS."""
    sinr = demand.law.sinr_needed(demand.least_gamma(users.gamma), max(budget, 1)) * load
    # Outage is least when all interference comes from one station: x / (1 + x), x = s / sinr.
    target = users.outage_target
    sinr *= np.divide(1 - target, target, out=np.ones(len(target)), where=target > 0)
    share: Floats = sinr / (1 + sinr) * (1 - 1e-9)
    return share


def _take_strongest(power_mw: Floats, count: int) -> tuple[Ints, Floats]:
    """Zero each row's largest powers, and return their columns and values, largest first."""
    rows = np.arange(len(power_mw))
    columns, taken_mw = np.empty((len(rows), count), np.int64), np.empty((len(rows), count))
    for rank in range(count):
        columns[:, rank] = column = power_mw.argmax(axis=1)
        taken_mw[:, rank] = power_mw[rows, column]
        power_mw[rows, column] = 0
    return np.where(taken_mw > 0, columns, -1), taken_mw


def kth_strongest_mw(power_mw: Floats, rank: int) -> Floats:
    """The power of each row's strongest station (rank 1), its second, ...; 0 if it has no such."""
    if rank > power_mw.shape[1]:
        return np.zeros(len(power_mw))
    return power_mw.max(axis=1) if rank == 1 else np.partition(power_mw, -rank)[:, -rank]


def candidate_curves(
    heard: Heard, listeners: Listeners, width: int
) -> tuple[Ints, Ints, Floats, Floats]:
    """User, station, curve and power of every link that the listeners ask for."""
    row, column, signal_mw, curve = curves_of(heard, partial(wanted, heard, listeners), width)
    user = heard.user[row]
    curve[:, qos.GAMMA] = listeners.users.gamma[user]
    curve[:, qos.TARGET] = listeners.users.outage_target[user]
    return user, heard.station[row, column], curve, signal_mw


def curves_of(heard: Heard, chosen: Chosen, width: int) -> tuple[Ints, Ints, Floats, Floats]:
    """What `chosen` gives, and those links' curves but for their gamma and target."""
    return (_rate_links if width == qos.RATE_WIDTH else _outage_links)(heard, chosen)


def discovered(heard: Heard, listeners: Listeners, total_mw: Floats) -> Heard:
    """A row for each link to a sleeping station, as if that station alone had woken.

    `total_mw` is by user: all that it receives now. That counts as noise, which for outage is safe.
    """
    row, column, signal_mw = wanted(heard, listeners, total_mw[heard.user])
    user = heard.user[row]
    return Heard(user, heard.station[row, column, None], signal_mw[:, None], total_mw[user])


def wanted(heard: Heard, listeners: Listeners, total_mw: Floats) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and powers of the links that are asked for."""
    least_mw = total_mw * listeners.least_share[heard.user]
    if listeners.strongest:
        least_mw = np.minimum(least_mw, kth_strongest_mw(heard.power_mw, listeners.strongest))
    link = np.flatnonzero(heard.power_mw >= np.maximum(least_mw, FAINTEST_MW)[:, None])
    row = link // heard.power_mw.shape[1]
    return row, link - row * heard.power_mw.shape[1], heard.power_mw.take(link)


def _rate_links(heard: Heard, chosen: Chosen) -> tuple[Ints, Ints, Floats, Floats]:
    best_mw, others_mw = heard.best_and_others_mw
    row, column, signal_mw = chosen(heard.background_mw + others_mw + best_mw)
    interference_mw = others_mw[row] + (best_mw[row] - heard.power_mw[row, column])
    curve = np.empty((len(row), qos.RATE_WIDTH))
    curve[:, qos.SINR] = signal_mw / (heard.background_mw[row] + interference_mw)
    return row, column, signal_mw, curve


def _outage_links(heard: Heard, chosen: Chosen) -> tuple[Ints, Ints, Floats, Floats]:
    rest_mw = heard.power_mw.copy()
    top_column, top_mw = _take_strongest(rest_mw, qos.EXACT_INTERFERERS + 1)
    rest_sum_mw = rest_mw.sum(axis=1)
    total_mw = heard.background_mw + rest_sum_mw + top_mw.sum(axis=1)
    row, column, signal_mw = chosen(total_mw)

    # A link's own station leaves the top ones. If it is not among them, their weakest does, and
    # takes its place in the rest.
    is_own = top_column[row] == column[:, None]
    swapped = ~is_own.any(axis=1)
    is_own[:, -1] |= swapped
    others_mw = top_mw[row][~is_own].reshape(len(row), qos.EXACT_INTERFERERS)
    joins_mw, leaves_mw = top_mw[row, -1] * swapped, heard.power_mw[row, column] * swapped
    squares = rest_mw * rest_mw
    first_mw = rest_sum_mw[row] + (joins_mw - leaves_mw)
    second = squares.sum(axis=1)[row] + (joins_mw**2 - leaves_mw**2)
    cubes = np.multiply(squares, rest_mw, out=squares)
    third = cubes.sum(axis=1)[row] + (joins_mw**3 - leaves_mw**3)
    sums = np.column_stack((first_mw / signal_mw, second / signal_mw**2, third / signal_mw**3))
    background_mw = heard.background_mw[row]

    curve = np.empty((len(row), qos.OUTAGE_WIDTH))
    curve[:, qos.SINR] = signal_mw / (background_mw + first_mw + others_mw.sum(axis=1))
    curve[:, qos.RATE_WIDTH :] = qos.outage_terms(
        background_mw / signal_mw, others_mw / signal_mw[:, None], sums
    )
    return row, column, signal_mw, curve
