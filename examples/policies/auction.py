"""Each station auctions its blocks.

hetnet run --policy examples/policies/auction.py:Auction --fault loss:probability=0.1

A user bids for a seat what the station is worth to it over its next best choice. A station finds
the price per block that clears its bids, with winners buying more blocks while those are worth the
price. It moves only part of the way there, because its rivals answer the same users at once.
"""

import numpy as np

import hetnet


class Auction(hetnet.Policy):
    bid = hetnet.ToStation()

    keeps_best = True
    prices_spare_blocks = True

    def __init__(self, step=0.5, jitter=0.01):
        self.step, self.jitter = step, jitter

    def rank(self, users):
        blocks, value = users.best_blocks()
        # A little noise keeps users who are alike from all moving together.
        taste = self.jitter * users.value_scale * users.random(users.round)
        net = np.where(users.audible, value - users.price * blocks + taste, -np.inf)
        users.send(self.bid, users.value + taste - users.best_other(net, initial=0))
        # Blocks that would lie idle cost nothing, but with spare blocks none lie idle.
        return np.where((net > 0) | (not users.spare), net, -np.inf)

    def priority(self, requests):
        """The highest bids for a block win."""
        return requests.received(self.bid, default=0) / np.maximum(requests.blocks_needed, 1)

    def update(self, stations):
        links = stations.links
        bid = links.received(self.bid, default=-np.inf)

        def sold_at(price):
            price = links.spread(price)
            blocks, value = links.best_blocks(price)
            wins = bid + (value - links.value) > price * blocks
            return links.sum(wins * blocks)

        low, high = np.full((2, len(stations.station)), stations.value_scale) * [[1e-6], [10]]
        for _ in range(16):
            middle = np.sqrt(low * high)
            over = sold_at(middle) > stations.budget
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        return stations.price + self.step * (high - stations.price)
