"""Which actor hosts which stations and user groups, and whether they fit in memory."""

import math
import os
from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.network import Network

_OWN_ACTOR_STATIONS = 32
_GROUP_ACTORS = 8
# Each further actor saves less work, and costs the coordinator one more call a round.
_USERS_PER_ACTOR_SQUARED = 750
# Peak use, measured with benchmarks/scale.py, with a margin.
_BYTES_PER_USER = 4_000
_BYTES_PER_ACTOR = 60_000_000


@dataclass(frozen=True)
class Placement:
    """Hosts are numbered from 0; those with stations come first."""

    host_of_station: Ints
    host_of_group: Ints
    names: list[str]

    @property
    def station_hosts(self) -> list[int]:
        """The hosts that have stations."""
        return np.unique(self.host_of_station).tolist()  # type: ignore[no-any-return]


def place(network: Network, station_actors: int | None, cores: int, nodes: int = 1) -> Placement:
    """An actor for each station of a small snapshot; otherwise regions, with their users."""
    stations, groups = len(network.stations), len(network.group_sizes)
    if station_actors is None:
        worthwhile = math.ceil(math.sqrt(network.group_sizes.sum() / _USERS_PER_ACTOR_SQUARED))
        many = max(min(cores, worthwhile), nodes, 2)
        # Hundreds of rounds over time, or of passes to find the activities, would each call all.
        few_calls = not (network.clock or network.coupled)
        station_actors = stations if stations <= _OWN_ACTOR_STATIONS and few_calls else many
    if station_actors < stations:
        return regions(network, station_actors)
    group_actors = min(groups, max(cores, _GROUP_ACTORS))
    host_of_group = np.arange(groups) * group_actors // groups
    first = np.searchsorted(host_of_group, np.arange(group_actors))
    names = [f"g{group}" if group_actors == groups else f"g{group}+" for group in first]
    return Placement(np.arange(stations), stations + host_of_group, network.stations.names + names)


def regions(network: Network, count: int) -> Placement:
    """Cut the map into `count` rectangles with equal numbers of stations."""
    stations, groups = len(network.stations), len(network.group_sizes)
    x_m = np.concatenate((network.stations.x_m, network.group_x_m))
    y_m = np.concatenate((network.stations.y_m, network.group_y_m))
    points: Floats = np.column_stack((x_m, y_m))
    if np.isnan(points).any():
        order = np.concatenate((np.arange(stations) / stations, np.arange(groups) / groups))
        points = order[:, None]
    host = np.zeros(len(points), np.int64)
    pending = [(np.arange(len(points)), 0, count)]
    while pending:
        members, first, parts = pending.pop()
        if parts == 1:
            host[members] = first
            continue
        axis = np.argmax(np.ptp(points[members], axis=0))
        members = members[np.argsort(points[members, axis], kind="stable")]
        own = np.flatnonzero(members < stations)
        cut = own[len(own) * (parts // 2) // parts]
        pending.append((members[:cut], first, parts // 2))
        pending.append((members[cut:], first + parts // 2, parts - parts // 2))
    return Placement(host[:stations], host[stations:], [f"region {k}" for k in range(count)])


def local_cores() -> int:
    """How many this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def refuse_unless_it_fits(users: int, actors: int, memory_bytes: int) -> None:
    """Say at once, and with advice, if a run would exhaust this much memory."""
    for_users, for_actors = users * _BYTES_PER_USER, actors * _BYTES_PER_ACTOR
    if for_users + for_actors <= memory_bytes:
        return
    if for_actors > for_users:
        advice = f"Its {actors:,} actors take most of that; ask for fewer with --actors"
    else:
        advice = f"That is enough for about {memory_bytes // _BYTES_PER_USER:,} users; use fewer"
    raise InputError(
        f"This run of {users:,} users needs about {(for_users + for_actors) / 1e9:,.1f} GB of "
        f"memory, and {memory_bytes / 1e9:,.1f} GB is free. {advice}, or join a larger cluster "
        "with --address."
    )
