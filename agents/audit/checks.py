"""The invariants, as functions of what happened. `Demand.meets_qos` is one more."""

import numpy as np

from hetnet._common.arrays import Ints

_ROUNDING = 1e-12  # of real-valued shares


def over_budget(station: Ints, blocks: Ints, budget: Ints) -> Ints:
    """The stations that have set aside more blocks than they have. One entry for each grant."""
    return np.flatnonzero(np.bincount(station, blocks, len(budget)) > budget * (1 + _ROUNDING))


def served_twice(user: Ints) -> Ints:
    """The users that appear more than once among the served links, which are sorted by user."""
    return np.unique(user[1:][user[1:] == user[:-1]])


def unaccounted(group_sizes: Ints, served: Ints, blocked: Ints, away: Ints) -> Ints:
    """The groups whose users do not add up, each being exactly one of the three."""
    return np.flatnonzero(served + blocked + away != group_sizes)
