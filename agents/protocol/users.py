"""The user-group agents of one actor, stepped together. Messages in, messages out.

A user gives up a seat only for an answer: a grant elsewhere or a refusal. If its request or the
answer is lost, it keeps what it has.
"""

import numpy as np

from hetnet._agents.interface.policy import UserView, consult
from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.numerics.segments import order_within
from hetnet._agents.protocol.memory import Memory
from hetnet._agents.protocol.rules import KEPT, SILENCE_ROUNDS, TRIAL, Rules
from hetnet._agents.protocol.user_links import UserLinks
from hetnet._common.arrays import Array, Bools, Floats, Ints, find, spans
from hetnet._common.messages import BID_SUMS, Batch, Mail, newest

_KEPT_ONLY = np.uint8(1 << KEPT)


class UserGroups:
    """Each group knows its own users' links, and what stations have told it."""

    def __init__(self, rules: Rules, links: UserLinks, budget: Ints) -> None:
        self.rules = rules
        self.links = links
        self._full_budget, self._link_budget = budget, budget[links.station]
        self._by_link = Memory(len(links), quote=np.nan, holds=np.uint8(0))
        self._by_pair = Memory(
            len(links.pair_key),
            price=float(rules.policy.start_price),
            price_sent=-1,
            grant_sent=-1,
            heard=-1,  # when a price last came
            known_epoch=-1,  # the measurements that the station has
            seats=False,  # whether the station keeps any for this group
        )
        self._by_user = Memory(links.users, waiting=False, declined=False, cut_off=False)
        self._index: Floats = np.zeros(len(links))

    def holds(self, book: int) -> Bools:
        """The links on which users believe that they have a seat."""
        return (self._by_link["holds"] & (1 << book)) > 0

    @property
    def waiting(self) -> Bools:
        """The users whose last request got no answer."""
        return self._by_user["waiting"]

    @property
    def declined(self) -> Bools:
        """The users who heard a station, and for whom the policy last listed none."""
        return self._by_user["declined"]

    @property
    def cut_off(self) -> Bools:
        """The users who last heard no station to ask."""
        return self._by_user["cut_off"]

    def remeasure(self, links: UserLinks) -> None:
        """Move on to new measurements. A seat that may now be too small is given up."""
        old = find(self.links.key, links.key)
        self._by_link.carry(old)
        self._by_pair.carry(find(self.links.pair_key, links.pair_key))
        seated = np.flatnonzero(self._by_link["holds"])
        grew = links.blocks_needed[seated] > self.links.blocks_needed[old[seated]]
        self._by_link["holds"][seated[grew]] = 0
        self.links, self._index = links, np.zeros(len(links))
        self._link_budget = self._full_budget[links.station]

    def keep_trial(self) -> None:
        """The trial association is the best so far."""
        self._by_link["holds"][:] = self.holds(TRIAL) * np.uint8(1 << TRIAL | 1 << KEPT)

    def introduce(self, round: int, away: Bools) -> list[Batch]:
        """Send measurements to each station that lacks them, or that may have lost them."""
        links, pairs = self.links, self._by_pair
        unknown = (pairs["known_epoch"] != links.pair_epoch) | (pairs["heard"] < round - 1)
        chosen = np.flatnonzero(unknown & ~away[links.pair_group])
        rows = self._links_of(chosen)
        content = {
            "user": links.user[rows],
            "blocks_needed": links.blocks_needed[rows],
            "value": links.value[rows],
            "curve": links.curve[rows] if self.rules.spare else np.zeros((len(rows), 0)),
        }
        return [self._batch("hello", round, chosen, links.pair_size[chosen], content)]

    def hear_prices(self, round: int, mail: Mail) -> None:
        """Note prices, and any quotes for single links."""
        if "price" not in mail:
            return
        links, pairs = self.links, self._by_pair
        batch, pair = newest(mail["price"], links.pairs_of(mail["price"]), pairs["price_sent"])
        pairs["heard"][pair] = round
        pairs["price"][pair] = batch.head["price"]
        pairs["seats"][pair] = batch.head["seats"]
        pairs["known_epoch"][pair] = batch.head["epoch"]
        current = batch.head["epoch"] == links.pair_epoch[pair]
        quoted = current & (batch.head["size"] > 0)
        quote = self._by_link["quote"]
        if not np.isnan(quote).all():
            quote[self._links_of(pair[~quoted])] = np.nan
        quote[self._links_of(pair[quoted])] = batch.take(np.flatnonzero(quoted)).rows["quote"]

    def request(self, round: int, away: Bools) -> list[Batch]:
        """Rank the links, tell stations what the policy wants them to know, and ask for seats."""
        links, policy = self.links, self.rules.policy
        gone = away[links.pair_group]
        last_word = np.maximum(self._by_pair["heard"], links.pair_epoch)
        audible = (round - last_word <= SILENCE_ROUNDS) & ~gone
        heard = np.ones(len(links), bool) if audible.all() else audible[links.pair]
        if gone.any():
            self._by_link["holds"][gone[links.pair]] = 0
        view = UserView(
            round,
            links.user,
            links.station,
            links.blocks_needed,
            links.value,
            self._by_pair["price"][links.pair],
            self._link_budget.copy(),
            self.rules.seed,
            self._by_link,
            links.start,
            heard,
            self._by_link["quote"],
            self.rules.link_values(links.curve),
            links.pair,
            len(links.pair_key),
        )
        index = consult(policy.rank, view, heard)
        sent = self.introduce(round, away)
        if view._sums is not None:
            pairs = np.flatnonzero(~gone & (links.pair_size > 0))
            sent.append(self._bids(round, pairs, view._sums[pairs], view._bid))
        if policy._admits(round):
            # A seat that the policy no longer lists is given up; one at a silent station is not.
            self._by_link["holds"][heard & (index == -np.inf) & self.holds(TRIAL)] &= _KEPT_ONLY
            index[~heard] = -np.inf
            self._index = index
            sent.append(self._requests(round))
            hears = np.zeros(links.users, bool)
            hears[links.owner[heard]] = True
            self.declined[:], self.cut_off[:] = hears & ~self.waiting, ~hears
        return sent

    def _bids(self, round: int, pairs: Ints, sums: Floats, by_link: Floats | None) -> Batch:
        head = dict(zip(BID_SUMS, sums.astype(np.float32).T, strict=True))
        size, bids = np.zeros(len(pairs), np.int64), np.zeros(0, np.float32)
        if by_link is not None:
            size, bids = (
                self.links.pair_size[pairs],
                by_link.astype(np.float32)[self._links_of(pairs)],
            )
        return self._batch("bid", round, pairs, size, {"bid": bids}, **head)

    def _requests(self, round: int) -> Batch:
        links = self.links
        forwards = self.rules.policy._forward_limit(round)
        longest = len(links) if forwards is None else forwards + 1
        order = order_within(links.start, self._index)
        listed, size, self.waiting[:] = _lists_by_pair(
            links.start, order, self._index, longest, links.pair, len(links.pair_key)
        )
        # An empty request tells a station that its seats' holders are asking elsewhere.
        seated = np.bincount(links.pair[np.flatnonzero(self.holds(TRIAL))], minlength=len(size))
        pairs = np.flatnonzero(size + seated)
        content = {
            "user": links.user[listed],
            "station": links.station[listed],
            "blocks_needed": links.blocks_needed[listed],
            "index": self._index[listed],
        }
        return self._batch("request", round, pairs, size[pairs], content)

    def confirm(self, round: int, mail: Mail, away: Bools) -> list[Batch]:
        """Act on grants and refusals, and tell stations which seats users now hold."""
        links, holds = self.links, self._by_link["holds"]
        concerned = self._by_pair["seats"].copy()
        concerned[links.pair[np.flatnonzero(holds > 0)]] = True
        if "grant" in mail:
            grants = mail["grant"]
            grants, pair = newest(grants, links.pairs_of(grants), self._by_pair["grant_sent"])
            concerned[pair] = True
            current = (grants.head["epoch"] == links.pair_epoch[pair]) & ~away[
                links.pair_group[pair]
            ]
            self._take_answers(round, grants.take(np.flatnonzero(current)))
        rows = links.by_pair[np.flatnonzero(holds[links.by_pair] > 0)]
        pairs = np.flatnonzero(concerned)
        size = np.bincount(links.pair[rows], minlength=len(concerned))[pairs]
        content = {"user": links.user[rows], "books": holds[rows]}
        return [self._batch("confirm", round, pairs, size, content)]

    def _take_answers(self, round: int, grants: Batch) -> None:
        links, holds = self.links, self._by_link["holds"]
        link = links.find(grants.on_rows(grants.head["sender"]), grants.rows["user"])
        prompt = grants.rows["asked"] == round
        self.waiting[links.owner[link]] = False
        answered = np.zeros(links.users, bool)
        answered[links.owner[link[prompt]]] = True
        # An answer to this round's request is final. A late grant competes with the seat held.
        late = link[~prompt & ~answered[links.owner[link]] & grants.rows["granted"]]
        options = self.holds(TRIAL)
        held = np.flatnonzero(options)
        options[held] = ~answered[links.owner[held]]
        options[link[prompt & grants.rows["granted"]]] = True
        options[late] = True
        chosen = np.flatnonzero(options)
        owner = links.owner[chosen]
        if (owner[1:] == owner[:-1]).any():
            chosen = chosen[np.lexsort((-self._index[chosen], owner))]
            chosen = chosen[np.concatenate(([True], owner[1:] != owner[:-1]))]
        holds &= _KEPT_ONLY
        holds[chosen] |= np.uint8(1 << TRIAL)

    def _links_of(self, pairs: Ints) -> Ints:
        links = self.links
        if len(pairs) == len(links.pair_key) and (pairs[1:] > pairs[:-1]).all():
            return links.by_pair
        return links.by_pair[spans(links.pair_start[pairs], links.pair_size[pairs])]

    def _batch(
        self, kind: str, round: int, pairs: Ints, size: Array, rows: dict[str, Array], **head: Array
    ) -> Batch:
        links = self.links
        head |= {"sender": links.pair_group[pairs], "receiver": links.pair_station[pairs]}
        head |= {"size": size, "epoch": links.pair_epoch[pairs]}
        return Batch.of(kind, round, 0, head, rows)

    @property
    def memories(self) -> list[Memory]:
        """All that changes from round to round."""
        return [self._by_link, self._by_pair, self._by_user]


@kernel
def _lists_by_pair(
    start: Ints, order: Ints, index: Floats, longest: int, pair: Ints, pairs: int
) -> tuple[Ints, Ints, Bools]:
    """All users' lists, grouped by first choice: links, links for each pair, and who asks."""
    length, size = np.zeros(len(start) - 1, np.int64), np.zeros(pairs, np.int64)
    for user in range(len(length)):
        first = start[user]
        end = min(start[user + 1], first + longest)
        while end > first and index[order[end - 1]] == -np.inf:
            end -= 1
        if end > first:
            length[user] = end - first
            size[pair[order[first]]] += end - first
    place, listed = np.cumsum(size) - size, np.zeros(size.sum(), np.int64)
    for user in range(len(length)):
        for rank in range(length[user]):
            asked = pair[order[start[user]]]
            listed[place[asked]] = order[start[user] + rank]
            place[asked] += 1
    return listed, size, length > 0
