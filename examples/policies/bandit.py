"""Each user learns which station is best for it, as a multi-armed bandit.

hetnet run --policy examples/policies/bandit.py:Bandit --fault loss:probability=0.1

A user starts out knowing nothing but that a station is worth a try. Its reward is the utility of
the rate that it really gets, less a charge for its blocks. It mostly asks for the station with the
best mean reward, and ever more rarely tries another, the likelier the better its SINR.
"""

import numpy as np

import hetnet


class Bandit(hetnet.Policy):
    prices_spare_blocks = True

    def __init__(self, exploration=0.5, exploring_rounds=80, learning_rate=0.1):
        self.exploration, self.learning_rate = exploration, learning_rate
        self.settles_after = exploring_rounds

    def rank(self, users):
        # The arms that were pulled: the one that serves, and any that refused, for a reward of 0.
        reward = np.log1p(users.rate) - users.price * users.blocks
        pulled = users.serving | users.refused
        mean, pulls = users.memory("mean reward"), users.memory("pulls")
        pulls += pulled
        mean += pulled * np.maximum(self.learning_rate, 1 / np.maximum(pulls, 1)) * (reward - mean)

        # Draws are keyed by a whole number, so each use in a round gets its own.
        chance = self.exploration * (1 - users.round / self.settles_after)
        explores = users.random(2 * users.round, per_user=True) < chance
        trial = users.is_best(users.sinr_db + 20 * users.random(2 * users.round + 1))
        index = np.where(explores & trial, users.max(mean) + 1, mean)
        # Going without is an arm too, with a reward of 0.
        return np.where(index >= 0, index, -np.inf)

    def update(self, stations):
        """The charge for a block follows what one more would be worth to the station's users."""
        links = stations.links
        blocks = np.maximum(links.blocks, links.blocks_needed)
        worth = links.admitted * (links.value_at(blocks + 1) - links.value_at(blocks))
        return links.max(worth, initial=0)
