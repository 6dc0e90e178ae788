"""Consensus ADMM between neighbouring stations.

hetnet run --policy examples/policies/admm.py:Admm --fault loss:probability=0.1

A station takes any share of a user that it likes, but pays a fee for it. Each station that could
serve the user keeps its own copy of that fee, and ADMM makes the copies agree, on the fee at which
the shares add up to one. This is the relaxed form of ADMM, which tolerates lost messages.
"""

import numpy as np

import hetnet


class Admm(hetnet.Policy):
    pull = hetnet.ToNeighbour(per_user=True)  # on the neighbour's copy of a user's fee
    share = hetnet.ToUser()

    keeps_best = True
    prices_spare_blocks = True

    def __init__(self, rho=3.0, relaxation=0.7):
        self.rho, self.relaxation = rho, relaxation

    def rank(self, users):
        """Ask first the station that wants the largest share. Net value breaks ties."""
        blocks, value = users.best_blocks()
        net = (value - users.price * blocks) / users.value_scale
        share = users.received(self.share, default=0)
        wanted = (users.sum(share) > 0.3) | (net > 0) | (not users.spare)
        return np.where(wanted, share + 0.01 * net, -np.inf)

    def priority(self, requests):
        return requests.index

    def update(self, stations):
        links, shared = stations.links, stations.shared
        rho = self.rho / stations.value_scale

        # The dual step, toward what each neighbour last said.
        dual = shared.memory("dual")
        dual += self.relaxation * (shared.received(self.pull, default=dual) - dual)
        others = shared.sum(1)
        offset = 1 / (others + 1) - shared.sum(dual)

        # The primal step: the price at which the shares that the station wants just fit.
        def wanted_at(price):
            blocks, value = links.best_blocks(links.spread(price))
            net = value - links.spread(price) * blocks
            return np.clip(rho * others * net + offset, 0, 1) * (net > 0), blocks, net

        low, high = np.full((2, len(stations.station)), stations.value_scale) * [[1e-6], [10]]
        for _ in range(16):
            middle = np.sqrt(low * high)
            share, blocks, _ = wanted_at(middle)
            over = links.sum(share * blocks) > stations.budget
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        share, _, net = wanted_at(high)
        fee = np.clip(net, -offset / (rho * others), (1 - offset) / (rho * others))

        shared.send(self.pull, 2 * rho * shared.spread(np.maximum(fee, 0)) - dual)
        links.send(self.share, share)
        return high
