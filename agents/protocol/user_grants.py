"""The grants that users believe they hold, in each table, and the answers that they wait for."""

import numpy as np
from numpy.typing import NDArray

from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.state.rules import BEST, CANDIDATE
from hetnet._agents.state.user_records import UserRecords
from hetnet._common.arrays import Bools, Floats, Ints, find
from hetnet._common.messages import Batch

_BEST_ONLY = np.uint8(1 << BEST)


class UserGrants:
    """Each link has a bit for each table."""

    def __init__(self, records: UserRecords) -> None:
        self._records = records
        # Of this round's request: the links' indices, and each user's first choice or -1.
        self._index: Floats = np.zeros(0)
        self._first: Ints = np.zeros(0, np.int64)

    def holds(self, table: int) -> Bools:
        """The links with a grant."""
        return (self._bits & (1 << table)) > 0

    def in_use(self, table: int, patient: bool) -> Bools:
        """The links on which users take themselves to be served, if this table serves.

        A `patient` one goes on using a grant that it has outgrown, while it asks for more.
        """
        used = self.holds(table)
        if self._records.rules.clock and not patient:
            grants = np.flatnonzero(used)
            used[grants] = self._records.large_enough(grants)
        return used

    def stations_held(self) -> Bools:
        """The pairs in which a user has a candidate grant."""
        links = self._records.links
        held = np.zeros(len(links.pair_key), bool)
        held[links.pair[np.flatnonzero(self.holds(CANDIDATE))]] = True
        return held

    def stations_concerned(self) -> Bools:
        """The pairs in which either end believes that there is a grant."""
        concerned = self._records.by_pair.granting.copy()
        concerned[self._records.links.pair[np.flatnonzero(self._bits > 0)]] = True
        return concerned

    def leave(self, away: Bools) -> None:
        """These groups let go of everything."""
        links = self._records.links
        if (gone := away[links.pair_group]).any():
            self._bits[gone[links.pair]] = 0

    def drop(self, links: Bools) -> None:
        """Let go of every grant on these links."""
        self._bits[links] = 0

    def give_up(self, links: Bools) -> None:
        """Let go of any candidate grant on these links."""
        self._bits[links & self.holds(CANDIDATE)] &= _BEST_ONLY

    def keep_candidate(self) -> None:
        """Copy the candidate grants to the table that serves."""
        self._bits[:] = self.holds(CANDIDATE) * np.uint8(1 << CANDIDATE | 1 << BEST)

    def await_answers(self, index: Floats, first: Ints, audible: Bools) -> None:
        """Note who has asked, and why the others have not."""
        links, users = self._records.links, self._records.by_user
        asking, hears = first >= 0, np.zeros(links.users, bool)
        hears[links.owner[audible]] = True
        users.waiting[:], users.declined[:] = asking, hears & ~asking
        users.cut_off[:] = ~hears
        self._index, self._first = index, first
        self._records.by_link.refused[:] = False

    def expect_late_answers(self, index: Floats) -> None:
        """In a round in which nobody asks."""
        self._index, self._first = index, np.full(self._records.links.users, -1)

    def take_answers(self, round: int, grants: Batch) -> None:
        """An answer to this round's request is final. A late grant competes with the grant held."""
        links = self._records.links
        link = links.find(grants.on_rows(links.pairs_of(grants)), grants.rows["user"])
        granted, prompt = grants.rows["granted"], grants.rows["asked"] == round
        if not (known := link >= 0).all():  # over time, the user may have moved on
            link, granted, prompt = link[known], granted[known], prompt[known]
        owner = links.owner[link]
        self._records.by_user.waiting[owner] = False
        refused = self._records.by_link.refused
        forwarded = np.flatnonzero(prompt & (link != self._first[owner]))
        _mark_passed_over(refused, links.start, self._index, owner[forwarded], link[forwarded])
        refused[link[~granted]] = self._records.by_user.turned_down[owner[~granted]] = True
        answered = np.zeros(links.users, bool)
        answered[owner[prompt]] = True
        options = self.holds(CANDIDATE)
        held = np.flatnonzero(options)
        options[held] = ~answered[links.owner[held]]
        options[link[granted & (prompt | ~answered[owner])]] = True
        self._bits[:] &= _BEST_ONLY
        self._bits[self._best_of(np.flatnonzero(options))] |= np.uint8(1 << CANDIDATE)

    def end_refused_calls(self, round: int, grants: Batch) -> None:
        """A call that was refused in an earlier step is over, though it hears so only now.

        Otherwise its later requests would queue for room, and a delay would lower the blocking.
        """
        records, links, clock = self._records, self._records.links, self._records.rules.clock
        assert clock
        late = grants.on_rows(grants.head["round"] < clock.epoch(round)) & ~grants.rows["granted"]
        user = find(links.number, grants.rows["user"][late])
        user = user[user >= 0]
        records.by_user.given_up[user[records.by_user.station[user] < 0]] = True
        self._bits[records.by_user.given_up[links.owner]] = 0

    def _best_of(self, options: Ints) -> Ints:
        owner = self._records.links.owner[options]
        if not (owner[1:] == owner[:-1]).any():
            return options
        options = options[np.lexsort((-self._index[options], owner))]
        return options[np.concatenate(([True], owner[1:] != owner[:-1]))]

    @property
    def _bits(self) -> NDArray[np.uint8]:
        return self._records.by_link.holds


@kernel
def _mark_passed_over(refused: Bools, start: Ints, index: Floats, user: Ints, answer: Ints) -> None:
    """Every station ahead of the answering one on a user's list has passed the request on."""
    for k in range(len(user)):
        level = index[answer[k]]
        for link in range(start[user[k]], start[user[k] + 1]):
            refused[link] = index[link] > level or (index[link] == level and link < answer[k])
