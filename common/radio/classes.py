"""QoS classes, and the draw that puts users in them."""

from dataclasses import dataclass

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Floats, Ints
from hetnet._common.qos import DEFAULT_GAMMA, FAIR, PROBLEMS
from hetnet._common.radio.columns import filled

BY_RATE, BY_OUTAGE, BY_FAIRNESS = map(PROBLEMS.index, ("rate", "outage", "fair"))


@dataclass(frozen=True)
class Classes:
    """The QoS classes. Class 0 is `[qos]` itself, for when no named class has a share."""

    names: list[str]
    share: Floats
    problem: Ints
    gamma: Floats  # NaN where the problem's default applies
    outage_target: Floats
    bps_per_rate: float

    def draw(self, seed: int, key: Ints) -> Ints:
        """A class for each user, with the shares as probabilities."""
        return keyed.choice(self.share, seed, "qos class", key)

    def demand(self, member: Ints) -> tuple[Floats, Floats]:
        """Gamma and outage target for members of these classes."""
        return settled(self.problem[member], self.gamma[member], self.outage_target[member])


def settled(problem: Ints, gamma: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Gamma with its default filled in, and the outage target, as `Users` has them."""
    gamma = filled(gamma, np.array([DEFAULT_GAMMA[name] for name in PROBLEMS])[problem])
    fair = problem == BY_FAIRNESS
    return np.where(fair, 0.0, gamma), np.where(
        problem == BY_OUTAGE, target, np.where(fair, FAIR, 0.0)
    )
