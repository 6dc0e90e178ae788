"""Importing this compiles the kernels, by playing a few rounds of `market` on a made-up network.

Otherwise the first rounds of a large run would stall on the compiler, one kernel at a time. A
forked process inherits the result.
"""

import numpy as np

from hetnet._agents.hosting.agent_host import AgentHost
from hetnet._agents.hosting.orders import Order, Setup
from hetnet._agents.hosting.pacing import play_together
from hetnet._agents.interface.calls import told_of
from hetnet._agents.numerics import kernel
from hetnet._agents.numerics.segments import MANY_KEYS
from hetnet._agents.policies.market import Market
from hetnet._agents.state.rules import Rules
from hetnet._common.demand.rate import RateDemand
from hetnet._common.population import AS_PLANNED, Links, Population, Radios, Stations, Users

_STATIONS = 2
_ROUNDS = 1, 10  # the second has quotes, an admission and the knapsack bound


class _MadeUpUsers(Population):
    def users(self) -> Users:
        number, zero = np.arange(MANY_KEYS), np.zeros(MANY_KEYS)
        return Users(number, number, [], zero, zero, zero, zero)

    def measure(self, radios: Radios = AS_PLANNED, strongest: int = 0) -> Links:
        link = np.arange(MANY_KEYS * _STATIONS)
        start, curve = np.arange(MANY_KEYS + 1) * _STATIONS, np.ones((len(link), 3)) * [1, 1, 0]
        ones = np.ones(len(link))
        return Links(start, link % _STATIONS, np.ones_like(link), ones, curve, ones)


def _play(spare: bool) -> None:
    here, zero = np.zeros(_STATIONS, np.int64), np.zeros(_STATIONS)
    stations = Stations([""] * _STATIONS, [""], here, np.full(_STATIONS, 100), zero, zero, zero)
    rules = told_of(Market(), Rules(RateDemand(), stations, spare, 0))
    setup = Setup(0, rules, _MadeUpUsers(), np.array([MANY_KEYS]), here, here[:1])
    host = AgentHost(setup, Market())
    host.measure(MANY_KEYS)
    host.begin(1.0, ())
    for round in _ROUNDS:
        play_together([host.play(Order(round))])


kernel.compile_from_now_on()
_play(spare=False)
_play(spare=True)
