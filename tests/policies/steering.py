"""A policy that uses every control."""

import numpy as np

import hetnet


class Thrifty(hetnet.A3):
    """A station sleeps unless it is the best for enough users, and sheds load to its neighbours."""

    suitors = hetnet.ToStation(summed=True)
    load = hetnet.ToNeighbour()

    def __init__(self, fewest_users=2.0):
        super().__init__(hysteresis_db=1)
        self.fewest_users = fewest_users

    def rank(self, users):
        users.send(self.suitors, users.is_best(users.rx_dbm))
        return super().rank(users)

    def update(self, stations):
        load, neighbours = stations.load / stations.budget, stations.neighbours
        stations.send(self.load, load)
        theirs = neighbours.received(self.load, 0)
        neighbours.set_offset_db(np.rint(6 * (neighbours.spread(load) - theirs)))
        stations.set_offset_db(np.where(load > 0.9, -2, 0))
        fewest = np.broadcast_to(self.fewest_users, 16)[stations.station % 16]
        stations.set_asleep(stations.received(self.suitors, 0) < fewest)
        stations.set_power_dbm(np.where(stations.tier == "macro", 46 - 4 * (load > 0.5), np.nan))
        return stations.price
