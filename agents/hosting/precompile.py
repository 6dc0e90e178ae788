"""Compiles the kernels while an actor starts, by playing a few rounds on a made-up network.

Otherwise the first rounds of a large run would stall on the compiler, one kernel at a time.
"""

from collections.abc import Sequence

import numpy as np

from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.orders import Order, Setup
from hetnet._agents.numerics import kernel
from hetnet._agents.numerics.segments import MANY_KEYS
from hetnet._agents.policies.market import Market
from hetnet._agents.protocol.rules import Rules
from hetnet._common.network import Links, Population, Users
from hetnet._common.qos import Utility

# A host with fewer users does better to start interpreted.
_WORTHWHILE_USERS = 3000
_STATIONS = 2


class _Crowd(Population):
    def users(self) -> Users:
        number, zero = np.arange(MANY_KEYS), np.zeros(MANY_KEYS)
        return Users(number, number, [], zero, zero, zero, zero)

    def measure(self, silent: Sequence[int] = (), strongest: int = 0) -> Links:
        link = np.arange(MANY_KEYS * _STATIONS)
        start, curve = np.arange(MANY_KEYS + 1) * _STATIONS, np.ones((len(link), 3)) * [1, 1, 0]
        return Links(start, link % _STATIONS, np.ones_like(link), np.ones(len(link)), curve)


def precompile(users: int, spare: bool) -> None:
    """Get ready to host this many users. Spare blocks change the types that kernels are given."""
    if users < _WORTHWHILE_USERS:
        return
    kernel.compile_from_now_on()
    policy = Market()
    budget, here = np.full(_STATIONS, 100), np.zeros(_STATIONS, np.int64)
    rules = Rules(policy, Utility(), spare, seed=0)
    host = Host(Setup(0, rules, _Crowd(), False, budget, np.array([MANY_KEYS]), here, here[:1]))
    host.measure(MANY_KEYS)
    host.begin(1.0, ())
    for round in (1, policy._warm_up_rounds):
        for phase in ("request", "admit", "forward", "grant", "confirm", "close", "audit"):
            host.step(Order(round, phase), [])
