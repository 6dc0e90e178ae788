"""Lays out the messages that user groups send. `common/messages.py` lists their columns."""

import numpy as np

from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.numerics.segments import order_within
from hetnet._agents.state.situation import UserSituation
from hetnet._agents.state.user_links import UserLinks
from hetnet._agents.state.user_records import UserRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of, spans, starts_of
from hetnet._common.messages import Batch


def hello(now: UserSituation, records: UserRecords, pairs: Ints) -> Batch:
    """The links of these pairs. Stations find their neighbours in the users' other links."""
    links, rules = records.links, records.rules
    rows, size = links.links_of(pairs), links.pair_size[pairs]
    content: dict[str, Array] = {}
    if rules.has_neighbours:
        count = np.diff(links.start)[links.owner[rows]]
        size = np.bincount(segment_of(starts_of(size)), count, len(pairs))
        rows = spans(links.start[links.owner[rows]], count)
        content["station"] = links.station[rows]
    content |= {"user": links.user[rows], **_measurements(records, rows)}
    if now.call_s is not None:
        content["call_s"] = now.call_s[links.owner[rows]]
    return _batch("hello", now.round, links, pairs, size, content)


def report(now: UserSituation, records: UserRecords) -> Batch:
    """What all links need now. Their stations know them from a hello."""
    links = records.links
    pairs = np.flatnonzero((links.pair_size > 0) & ~now.away[links.pair_group])
    content = _measurements(records, links.links_of(pairs))
    return _batch("report", now.round, links, pairs, links.pair_size[pairs], content)


def _measurements(records: UserRecords, rows: Ints) -> dict[str, Array]:
    links = records.links
    curve = links.curve.take(rows, axis=0) if records.rules.spare else np.zeros((len(rows), 0))
    return {"blocks_needed": links.blocks_needed[rows], "value": links.value[rows], "curve": curve}


def bid(now: UserSituation, records: UserRecords, outbox: Outbox) -> Batch:
    """The policy's values, to each station for which there are any."""
    links, values = records.links, records.rules.values
    by_link = outbox.has_news(values["to station"], links.pair_size, links.pair)
    news = by_link | outbox.has_news(values["summed"], links.pair_size)
    pairs = np.flatnonzero(news & ~now.away[links.pair_group])
    rows = outbox.columns(values["to station"], links.links_of(pairs[by_link[pairs]]))
    size, sums = (links.pair_size * by_link)[pairs], outbox.columns(values["summed"], pairs)
    return _batch("bid", now.round, links, pairs, size, rows, sums)


def request(now: UserSituation, links: UserLinks, index: Floats, held: Bools) -> tuple[Batch, Ints]:
    """Each user's sorted list, to its first choice; and that choice's link, or -1."""
    waves = now.plan.forward_waves
    longest = len(links) if waves is None else waves + 1
    order = order_within(links.start, index, longest)
    listed, size, first = _lists_by_pair(links.start, order, index, longest, links.pair, len(held))
    # An empty request tells a station that its grants' holders are asking elsewhere.
    pairs = np.flatnonzero(size + held)
    content = {
        "user": links.user[listed],
        "station": links.station[listed],
        "blocks_needed": links.blocks_needed[listed],
        "index": index[listed],
    }
    return _batch("request", now.round, links, pairs, size[pairs], content), first


def confirm(round: int, records: UserRecords, concerned: Bools) -> Batch:
    """The grants held in each of these pairs, even if there is none."""
    links, holds = records.links, records.by_link.holds
    rows = links.by_pair[np.flatnonzero(holds[links.by_pair] > 0)]
    pairs = np.flatnonzero(concerned)
    size = np.bincount(links.pair[rows], minlength=len(concerned))[pairs]
    content: dict[str, Array] = {"user": links.user[rows], "tables": holds[rows]}
    return _batch("confirm", round, links, pairs, size, content)


def _batch(
    kind: str,
    round: int,
    links: UserLinks,
    pairs: Ints,
    size: Array,
    rows: dict[str, Array],
    more: dict[str, Array] | None = None,
) -> Batch:
    head = {"sender": links.pair_group[pairs], "receiver": links.pair_station[pairs]}
    head |= {"size": size, "epoch": links.pair_epoch[pairs], **(more or {})}
    return Batch.of(kind, round, 0, head, rows)


@kernel
def _lists_by_pair(
    start: Ints, order: Ints, index: Floats, longest: int, pair: Ints, pairs: int
) -> tuple[Ints, Ints, Ints]:
    """All users' lists, grouped by first choice: links, links for each pair, and first choices."""
    length, size = np.zeros(len(start) - 1, np.int64), np.zeros(pairs, np.int64)
    choice = np.full(len(length), -1)
    for user in range(len(length)):
        first = start[user]
        end = min(start[user + 1], first + longest)
        while end > first and index[order[end - 1]] == -np.inf:
            end -= 1
        if end > first:
            length[user], choice[user] = end - first, order[first]
            size[pair[order[first]]] += end - first
    place, listed = np.cumsum(size) - size, np.zeros(size.sum(), np.int64)
    for user in range(len(length)):
        for rank in range(length[user]):
            asked = pair[order[start[user]]]
            listed[place[asked]] = order[start[user] + rank]
            place[asked] += 1
    return listed, size, choice
