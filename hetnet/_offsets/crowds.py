"""Samples of a network's users: at several times, drawn afresh, or drawn from its list."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from hetnet._common import keyed
from hetnet._common.arrays import Ints, starts_of
from hetnet._common.population import Users
from hetnet._common.radio.hearing import Measured
from hetnet._common.radio.meter import RadioUsers
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.radio.user_sources import GeneratedUsers, ListedUsers
from hetnet._common.timeline.calls import FreshCallers
from hetnet._common.timeline.presence import Presence
from hetnet._common.timeline.user_states import UserStates

_FIRST_KEY = 10**9  # of a fresh user, and so none of the network's own


def everyone(network: RadioNetwork) -> RadioUsers:
    """The network's own users."""
    return network.population(np.arange(len(network.group_sizes)))


def at_steps(network: RadioNetwork, steps: Iterable[int]) -> Iterator[RadioUsers]:
    """Those who are present at each of these rising steps, with no call lost."""
    timeline, groups = network.timeline, np.arange(len(network.group_sizes))
    assert timeline
    presence = Presence(timeline, groups, everyone(network).users())
    for step in steps:
        while presence.step < step * timeline.ticks.per_step:
            presence.advance()
        if len(presence.states):
            yield replace(presence.snapshot, states=UserStates.from_plain(presence.states.plain()))


def crowd(network: RadioNetwork, seed: int, number: int, among: Ints) -> RadioNetwork:
    """The same stations, with as many other users. Listed ones are drawn from those `among`."""
    source, meter, place = network.source, network.meter, np.arange(network.group_sizes.sum())
    users: Users
    if isinstance(source, GeneratedUsers):
        keys = _FIRST_KEY + number * len(place) + place
        users = FreshCallers(source, source.classes.share).draw(seed, keys, 0)
    else:
        draws = keyed.uniform(seed, "crowd", number, place)
        chosen = np.sort(among[(draws * len(among)).astype(np.int64)])
        users = source.users(chosen)
        if isinstance(hearing := meter.hearing.part(chosen), Measured):
            meter = replace(meter, hearing=replace(hearing, number=place))
    names = [f"u{row}" for row in place.tolist()]
    listed = ListedUsers(replace(users, number=place, row=place, names=names, own_key=users.key))
    other = copy.copy(network)
    other.source, other.meter = listed, meter
    other.group_x_m, other.group_y_m = listed.centres(starts_of(network.group_sizes))
    return other
