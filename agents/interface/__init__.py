"""What a policy is, and all that it can see and do. These names are public as `hetnet`'s."""

from hetnet._agents.interface.entries import Moment
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.station_views import (
    LinkView,
    NeighbourView,
    RequestView,
    SeatView,
    SharedView,
    StationView,
)
from hetnet._agents.interface.user_view import UserView
from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.state.values import ToNeighbour, ToStation, ToUser

__all__ = [
    "LinkView",
    "Moment",
    "NeighbourView",
    "Policy",
    "RequestView",
    "SeatView",
    "SharedView",
    "StationView",
    "ToNeighbour",
    "ToStation",
    "ToUser",
    "UserView",
    "kernel",
]
