"""The optimum of a tiny network, by trying every association and every split of blocks."""

import itertools

import numpy as np

from tests.runs import dense_rate_problem


def brute_force(rx_dbm, budget, spare):
    efficiency, needed, _ = dense_rate_problem(rx_dbm, gamma=2)

    def best_at(station, users):
        counts = [range(needed[u, station], budget[station] + 1) for u in users]
        splits = itertools.product(*(count if spare else count[:1] for count in counts))
        values = [
            np.log1p(np.array(split) * efficiency[list(users), station]).sum()
            for split in splits
            if sum(split) <= budget[station]
        ]
        return max(values, default=-np.inf)

    everyone = range(len(rx_dbm))
    sets = [
        users for size in range(len(rx_dbm) + 1) for users in itertools.combinations(everyone, size)
    ]
    worth = [{users: best_at(station, users) for users in sets} for station in range(len(budget))]
    return max(
        sum(own[tuple(u for u in everyone if choice[u] == s)] for s, own in enumerate(worth))
        for choice in itertools.product(range(-1, len(budget)), repeat=len(rx_dbm))
    )
