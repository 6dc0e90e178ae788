"""`market`'s attempts at an association. In each, users lean ever more toward their favourite.

The first is hasty, and good enough for most networks. Later ones take their time, and every other
one takes twice as long, which is what tight assignments need.
"""

from typing import NamedTuple

# Amounts of value are shares of what a typical user has at stake.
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


def stage_of(rounds_in: int, rounds: int, leaning: float) -> Stage:
    """`rounds_in` counts from the first quotes. The others are for the attempts after the first."""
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
    return Stage(rounds_in, 0.005, share * leaning * done, loyalty * done, trust, pace)
