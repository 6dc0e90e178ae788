"""The three decisions that make a policy, and what an agent may see when it makes them.

An actor steps many agents together, so each view holds flat arrays for all of them. A policy stays
distributed, and its answer the same on any deployment, as long as it never mixes one user's
entries with another's, or one station's with another's, and keeps its state in `memory`.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hetnet._agents.protocol.memory import Memory
from hetnet._common import keyed
from hetnet._common.arrays import Array, Floats, Ints
from hetnet._common.errors import RunError
from hetnet._common.qos import Utility
from hetnet._common.user_code import describe


@dataclass(frozen=True)
class LinkValues:
    """For policies that choose block counts; `curve` is None without spare blocks."""

    utility: Utility
    curve: Floats | None
    scale: float  # how much a typical user has at stake


@dataclass
class UserView:
    """What users know, with one entry for each usable link. A user's links are adjacent."""

    round: int
    user: Ints
    station: Ints
    blocks_needed: Ints
    value: Floats  # of being served with `blocks_needed`
    price: Floats  # the last one heard from the station
    budget: Ints  # the station's full budget

    _seed: int
    _memory: Memory
    _start: Ints
    _heard: Array  # False where the station has fallen silent
    _quote: Floats  # NaN where the station gave none
    _values: LinkValues
    _pair: Ints  # of each link: its group and station
    _pairs: int
    _sums: Floats | None = None  # the policy's BID_SUMS, for each pair
    _bid: Floats | None = None  # and its bid for each link

    def memory(self, name: str, initial: float = 0.0) -> Floats:
        """An array with an entry for each link. Change it in place; it is kept between rounds."""
        return self._memory.array(f"policy {name}", float(initial))

    def random(self, draw: int) -> Floats:
        """A uniform number for each link, which depends only on the seed, the link and `draw`."""
        return keyed.uniform(self._seed, "policy", draw, self.user, self.station)


@dataclass(frozen=True)
class RequestView:
    """Requests that have just reached their stations, one entry for each."""

    round: int
    user: Ints
    station: Ints
    blocks_needed: Ints
    value: Floats
    index: Floats  # the user's qualification index for this station
    next_index: Floats  # and for the next on its list; -inf if there is none


@dataclass
class StationView:
    """What stations know at the end of a round, one entry for each."""

    round: int
    station: Ints
    budget: Ints
    price: Floats
    load: Ints  # blocks needed by the users it admitted
    demand: Ints  # blocks needed by the users who asked it first

    _memory: Memory
    _link_memory: Memory  # holds "bid" and "quote"
    _start: Ints  # of each station's links
    _blocks_needed: Ints
    _value: Floats
    _values: LinkValues
    _told: Callable[[str], Floats]  # the total of one of the BID_SUMS

    def memory(self, name: str, initial: float = 0.0) -> Floats:
        """An array with an entry for each station. Change it in place; a crash wipes it."""
        return self._memory.array(f"policy {name}", float(initial))


View = TypeVar("View", UserView, RequestView, StationView)


class Policy:
    """Subclass this and override any of `rank`, `priority` and `update`.

    The scenario's `policy.options` are passed to the constructor by name.
    """

    start_price: float = 0.0
    """Every station's price in the first round, and after a crash."""

    keeps_best: bool = False
    """If true, users stay on the best association so far, and each round's is only a trial."""

    def rank(self, users: UserView) -> Floats:
        """Each link's qualification index. Users ask the highest first, and never one at -inf."""
        return users.value - users.price * users.blocks_needed

    def priority(self, requests: RequestView) -> Floats:
        """A full station keeps the requests that score highest, and forwards the rest."""
        return -requests.blocks_needed.astype(np.float64)

    def update(self, stations: StationView) -> Floats:
        """Each station's next price."""
        return stations.price

    # The rest is for the built-in policies.

    _warm_up_rounds = 0
    _search_rounds = 20  # that one attempt at a better association takes
    _spare_by_outage_fall = False
    _prices_spare_blocks = False

    def _admits(self, round: int) -> bool:
        """Whether users send requests in this round, or only prices move."""
        return True

    def _forward_limit(self, round: int) -> int | None:
        """How many waves of forwarding a round may have."""
        return None


def consult(method: Callable[[View], Floats], view: View, matters: Array | bool = True) -> Floats:
    """Call a policy's method, and check its answer for the entries that matter."""
    if not len(view.station):
        return np.zeros(0)
    name = f"{method.__qualname__}()"
    try:
        with np.errstate(all="ignore"):
            answer = method(view)
    except Exception as error:
        cause = describe(error, method.__code__.co_filename)
        raise RunError(f"The policy's {name} failed in round {view.round}: {cause}") from error
    with contextlib.suppress(TypeError, ValueError):
        numbers = np.full(len(view.station), answer, np.float64)
        if not (np.isnan(numbers) & matters).any():
            return numbers
    raise RunError(f"The policy's {name} must return a number for each entry, and no NaN.")
