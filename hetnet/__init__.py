"""Distributed cell association in heterogeneous cellular networks.

The names in `__all__` are the whole public API. They load on first use, which keeps the command
quick to start.
"""

import importlib
from typing import TYPE_CHECKING

from hetnet._version import __version__ as __version__

if TYPE_CHECKING:
    from hetnet._agents.interface import (
        LinkView,
        Moment,
        NeighbourView,
        Policy,
        RequestView,
        SeatView,
        SharedView,
        StationView,
        ToNeighbour,
        ToStation,
        ToUser,
        UserView,
        kernel,
    )
    from hetnet._agents.policies.a3 import A3
    from hetnet._agents.policies.market import Market
    from hetnet._agents.policies.paper import Paper
    from hetnet._api import Simulation, load, resume, run
    from hetnet._common.errors import InputError, RunError
    from hetnet._coordinator.events import Round
    from hetnet._episode import State
    from hetnet._result import Result
    from hetnet._study import Study
    from hetnet._study_api import compare, sweep

__all__ = [
    "A3",
    "InputError",
    "LinkView",
    "Market",
    "Moment",
    "NeighbourView",
    "Paper",
    "Policy",
    "RequestView",
    "Result",
    "Round",
    "RunError",
    "SeatView",
    "SharedView",
    "Simulation",
    "State",
    "StationView",
    "Study",
    "ToNeighbour",
    "ToStation",
    "ToUser",
    "UserView",
    "compare",
    "kernel",
    "load",
    "resume",
    "run",
    "sweep",
]

# Any other public name is one that policies are written with.
_HOMES = {
    "hetnet._agents.policies.a3": ("A3",),
    "hetnet._agents.policies.market": ("Market",),
    "hetnet._agents.policies.paper": ("Paper",),
    "hetnet._api": ("Simulation", "load", "resume", "run"),
    "hetnet._common.errors": ("InputError", "RunError"),
    "hetnet._coordinator.events": ("Round",),
    "hetnet._episode": ("State",),
    "hetnet._result": ("Result",),
    "hetnet._study": ("Study",),
    "hetnet._study_api": ("compare", "sweep"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hetnet' has no attribute {name!r}")
        homes = (home for home, names in _HOMES.items() if name in names)
        home = importlib.import_module(next(homes, "hetnet._agents.interface"))
        return globals().setdefault(name, getattr(home, name))

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
