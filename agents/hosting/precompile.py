"""Compiles the kernels while an actor starts, by playing a few rounds on a made-up network.

Otherwise the first rounds of a large run would stall on the compiler, one kernel at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._agents.hosting.host import Host
from hetnet._agents.hosting.in_process import play_together
from hetnet._agents.hosting.orders import Order, Setup
from hetnet._agents.interface.policy import Policy
from hetnet._agents.numerics import kernel
from hetnet._agents.numerics.segments import MANY_KEYS
from hetnet._agents.protocol.rules import Rules
from hetnet._common.network import Links, Population, Users
from hetnet._common.qos import Utility

# A host with fewer users does better to start interpreted.
_WORTHWHILE_USERS = 3000
_STATIONS = 2
_PATIENCE = 10  # rounds in which to look for one with an admission


class _MadeUpUsers(Population):
    def users(self) -> Users:
        number, zero = np.arange(MANY_KEYS), np.zeros(MANY_KEYS)
        return Users(number, number, [], zero, zero, zero, zero)

    def measure(self, silent: Sequence[int] = (), strongest: int = 0) -> Links:
        link = np.arange(MANY_KEYS * _STATIONS)
        start, curve = np.arange(MANY_KEYS + 1) * _STATIONS, np.ones((len(link), 3)) * [1, 1, 0]
        ones = np.ones(len(link))
        return Links(start, link % _STATIONS, np.ones_like(link), ones, curve, ones)


@dataclass(frozen=True)
class Practice:
    """What decides which kernels run, and the types that they are given."""

    policy: Policy
    spare: bool

    @classmethod
    def for_hosting(cls, users: int, rules: Rules) -> "Practice | None":
        """A plug-in is left out: it must see no network but its user's."""
        built_in = type(rules.policy).__module__.startswith("hetnet.")
        policy = rules.policy if built_in else Policy()
        return cls(policy, rules.spare) if users >= _WORTHWHILE_USERS else None


def precompile(practice: Practice | None) -> None:
    """Play the made-up rounds, if there are to be any."""
    if practice is None:
        return
    kernel.compile_from_now_on()
    policy, spare = practice.policy, practice.spare
    budget, here = np.full(_STATIONS, 100), np.zeros(_STATIONS, np.int64)
    rules = Rules(
        policy,
        Utility(),
        spare,
        seed=0,
        budget=budget,
        tier=here,
        tier_names=[""],
        station_names=[],
    )
    host = Host(Setup(0, rules, _MadeUpUsers(), False, np.array([MANY_KEYS]), here, here[:1]))
    host.measure(MANY_KEYS)
    host.begin(1.0, ())
    last = max(policy.settles_after, 1) + 1
    for round in (1, next(filter(policy.admits_in, range(last, last + _PATIENCE)), last)):
        play_together([host], Order(round))
