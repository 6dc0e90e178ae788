"""What a table of offsets will not do, found before the run from samples of its users."""

from collections.abc import Iterator

import numpy as np

from hetnet._common.actions import Setting
from hetnet._common.arrays import Ints, find, pair_key, segment_of, split_key
from hetnet._common.plain_text import counted
from hetnet._common.population import Links
from hetnet._common.radio.population import RadioNetwork
from hetnet._offsets import crowds
from hetnet._offsets.table import STEPS_DB

_MOST_SAMPLES, _MOST_USERS = 60, 200_000
_STRONGEST = 16
_MOST_NAMED = 3


def notes_on_offsets(network: RadioNetwork) -> Iterator[str]:
    """Users measure only usable links, so an offset cannot send them to any other."""
    offsets, clock = network.offsets, network.clock
    if len(odd := offsets.value[~np.isin(offsets.value, STEPS_DB)]):
        yield f"An offset of {odd[0]:g} dB is none of the standard's steps, so no cell can set it."
    samples = min(max(_MOST_USERS // int(network.group_sizes.sum()), 1), _MOST_SAMPLES)
    steps = np.unique(np.linspace(clock.steps - 1, 0, samples).astype(int)) if clock else None
    counts = np.zeros((3, len(offsets)), np.int64)
    for users in [crowds.everyone(network)] if steps is None else crowds.at_steps(network, steps):
        counts += _reach(network, users.measure(strongest=_STRONGEST), offsets)
    usable, moved, in_vain = counts
    idle = (offsets.value != 0) & ((usable == 0) | (in_vain > 0) & (in_vain == moved))
    for chosen, what in (
        (idle, "can have no effect: the link is not usable for any user whom it would move"),
        (
            ~idle & (2 * in_vain > moved),
            "has no effect on most users whom it would move: their link is not usable",
        ),
    ):
        if len(rows := np.flatnonzero(chosen)):
            more = f" and {counted(len(rows) - _MOST_NAMED, 'other')}" * (len(rows) > _MOST_NAMED)
            named = ", ".join(_named(network, key) for key in offsets.key[rows[:_MOST_NAMED]])
            yield f"The offset for {named}{more} {what}."


def _reach(network: RadioNetwork, links: Links, offsets: Setting) -> Ints:
    """By offset: the usable links that it is on, the users whom it moves, and those in vain."""
    owner, level_db = segment_of(links.start), 10 * np.log10(links.rx_mw)
    usable = network.demand.fits(links, network.stations.budget)
    best_db, serving = np.full(len(links.start) - 1, -np.inf), np.full(len(links.start) - 1, -1)
    np.maximum.at(best_db, owner[usable], level_db[usable])
    own = usable & (level_db == best_db[owner])
    serving[owner[own]] = links.station[own]
    counts = np.zeros((3, len(offsets)), np.int64)
    for sender in links.station, np.where(own, -1, serving[owner]):
        entry = find(offsets.key, pair_key(sender, links.station))
        moved = ~own & (level_db + offsets.value[entry] > best_db[owner]) & (serving[owner] >= 0)
        for row, chosen in zip(counts, (usable, moved, moved & ~usable), strict=True):
            row += np.bincount(entry[chosen & (entry >= 0)], minlength=len(offsets))
    return counts


def _named(network: RadioNetwork, key: Ints) -> str:
    serving, neighbour = (network.stations.names[it] for it in split_key(key))
    return neighbour if serving == neighbour else f"{neighbour} from {serving}"
