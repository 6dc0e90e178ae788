"""What every agent is told before the first round, and the protocol's own constants."""

from dataclasses import dataclass

from hetnet._agents.interface.policy import LinkValues, Policy
from hetnet._common.arrays import Floats
from hetnet._common.qos import Utility

# Users stop asking a station after this many rounds without its price.
SILENCE_ROUNDS = 3
# A station stops defending a group's seats after this many rounds without a word from it.
LEASE_ROUNDS = 5

# Each round's association is a trial. A policy that keeps its best serves from a second book.
TRIAL, KEPT = 0, 1


@dataclass(frozen=True)
class Rules:
    """The same for all agents."""

    policy: Policy
    utility: Utility
    spare: bool
    seed: int
    value_scale: float = 1.0

    @property
    def books(self) -> range:
        """The books in use. The last one is the one that serves users."""
        return range(2 if self.policy.keeps_best else 1)

    def link_values(self, curve: Floats) -> LinkValues:
        """How a policy values these links."""
        return LinkValues(self.utility, curve if self.spare else None, self.value_scale)
