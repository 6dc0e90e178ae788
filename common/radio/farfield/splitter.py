"""What the far field works out from the stations alone, and keeps while users move."""

from collections.abc import Iterator

import numpy as np

from hetnet._common.arrays import Ints, segment_of, segments_of_equal
from hetnet._common.population import Users
from hetnet._common.radio.channel import Channel, Storey
from hetnet._common.radio.farfield.kinds import kinds_of
from hetnet._common.radio.farfield.split import Split
from hetnet._common.radio.farfield.squares import MOST_STATIONS_AROUND, Squares, squares_of
from hetnet._common.radio.farfield.tree import build_tree
from hetnet._common.radio.farfield.walk import split_stations

_SQUARES_PER_WALK = 128


class Splitter:
    """Splits one set of stations into near and far, for the squares around one storey's users.

    One that `keeps` walks each square once. Any other holds only a few squares at a time.
    """

    def __init__(
        self, channel: Channel, stations: Ints, storey: Storey, noise_mw: float, keeps: bool
    ) -> None:
        self.stations, self.noise_mw = stations, noise_mw
        self._channel, self._keeps = channel, keeps
        self._kinds, kind = kinds_of(channel, stations, storey)
        self._tree = build_tree(channel, stations, kind)
        self._kept: dict[float, Split] = {}  # by fineness

    def squares_of(self, users: Users) -> tuple[Squares, Ints]:
        """The squares that hold these users, and each user's."""
        channel, stations, most_around = self._channel, self.stations, MOST_STATIONS_AROUND
        # A walk that is kept pays for smaller squares, but not with shadowing: a station within
        # its range is near in any square.
        laws = np.flatnonzero(np.bincount(channel.law[stations]))
        if self._keeps and not any(channel.laws[law].is_random for law in laws):
            most_around //= 2
        x_m, y_m = channel.x_m[stations], channel.y_m[stations]
        return squares_of(users.x_m, users.y_m, x_m, y_m, most_around)

    def splits(
        self, squares: Squares, home: Ints, user: Ints, fineness: float
    ) -> Iterator[tuple[Ints, Ints, Split]]:
        """Some of these users, their places among a split's squares, and that split."""
        if not len(user):
            return
        user = user[np.argsort(home[user])]
        start = segments_of_equal(home[user])
        occupied, square = squares.take(home[user[start[:-1]]]), segment_of(start)
        if self._keeps:
            place = self._keep(occupied, fineness)
            yield user, place[square], self._kept[fineness]
            return
        first = 0
        for split in self._walks(occupied, fineness):
            theirs = slice(start[first], start[first + len(split.squares)])
            yield user[theirs], square[theirs] - first, split
            first += len(split.squares)

    def _walks(self, squares: Squares, fineness: float) -> Iterator[Split]:
        for first in range(0, len(squares), _SQUARES_PER_WALK):
            some = squares.take(np.arange(first, min(first + _SQUARES_PER_WALK, len(squares))))
            yield split_stations(self._tree, self._kinds, some, self.noise_mw, fineness)

    def _keep(self, squares: Squares, fineness: float) -> Ints:
        """Walk the squares that are new, and return the places of all in the kept split."""
        known = [self._kept[fineness]] if fineness in self._kept else []
        place = known[0].squares.find(squares) if known else np.full(len(squares), -1)
        new = np.flatnonzero(place < 0)
        if len(new):
            place[new] = sum(len(split.squares) for split in known) + np.arange(len(new))
            self._kept[fineness] = Split.joined([*known, *self._walks(squares.take(new), fineness)])
        return place


class RecentSplitters:
    """Those of the sets of stations last heard. No station is in more than two of the sets.

    Two, so that a carrier can be heard with and without its silent stations in turn.
    """

    def __init__(self, channel: Channel, storey: Storey) -> None:
        self._channel, self._storey = channel, storey
        self._recent: list[Splitter] = []  # the latest first

    def of(self, stations: Ints, noise_mw: float) -> Splitter:
        """The splitter of these stations, which is made if it is not among the recent ones."""
        for splitter in self._recent:
            if splitter.noise_mw == noise_mw and np.array_equal(splitter.stations, stations):
                dropped = [splitter]
                break
        else:
            splitter = Splitter(self._channel, stations, self._storey, noise_mw, keeps=True)
            dropped = [it for it in self._recent if np.isin(it.stations, stations).any()][1:]
        self._recent = [splitter, *(it for it in self._recent if it not in dropped)]
        return splitter
