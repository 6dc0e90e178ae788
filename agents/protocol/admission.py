"""One round's admission at an actor's stations: keep what fits, and forward the rest.

Each round starts afresh from that round's requests. A request that is kept in one wave can be
pushed out in a later one by a forwarded request with a higher priority.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.station_views import RequestView, station_view
from hetnet._agents.numerics.kernel import kernel
from hetnet._agents.state.situation import StationSituation
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._common.arrays import Array, Bools, Ints, pair_key, segments_of_equal, spans, split_key
from hetnet._common.messages import Batch

_LIST_COLUMNS = ("user", "station", "blocks_needed", "index")
_PLACE = ("wave", "first", "end")  # of a request's list


class Admission:
    """The requests held so far, with the rest of each one's list."""

    def __init__(
        self, records: StationRecords, policy: Policy, now: StationSituation, room: Ints
    ) -> None:
        self._policy, self._links, self._room = policy, records.links, room
        self._round, self._forward_waves = now.round, now.plan.forward_waves
        self._calls, self._fit = records.calls, records.tables[0].fit
        self._last_asked = records.by_link.asked
        self._view = station_view(records, now, Outbox()).links
        self._lists: list[dict[str, Array]] = []  # a wave's rows, which `first` and `end` point to
        # By link. `refused` has the round in which the refused request was made.
        count = len(records.links)
        self._holds, self._refused = np.zeros(count, bool), np.zeros(count, np.int32)
        self._held: dict[str, Array] = {key: np.empty(count, np.int32) for key in _PLACE}
        self._priorities, self._scratch = np.empty(count), np.empty(count, np.int32)
        self.demand = np.zeros(len(room), np.int64)

    def admit(self, wave: int, requests: Batch | None) -> list[Batch]:
        """Take requests or forwards; return the forwards that follow."""
        if requests is None:
            return []
        links, arrived = self._links, self._read(requests)
        unknown = _subset(arrived, np.flatnonzero(arrived["link"] < 0))  # no hello has got through
        length = arrived["end"] - arrived["first"]
        news = _newest(arrived["link"], arrived["asked"], length, self._last_asked, self._scratch)
        if not news.all():
            arrived = _subset(arrived, news)
        link = arrived["link"]
        if requests.kind == "request":
            self.demand = links.by_station(link, links.blocks_needed[link]).astype(np.int64)
        self._priorities[link] = self._priority(arrived, requests.rows)
        self._holds[link] = True
        for key in _PLACE:
            self._held[key][link] = arrived[key]
        link = _held_at(links.station[link], links.start, self._holds)
        margin = self._calls.since_freed(self._round, links, link) if self._calls else None
        claims = links.station[link], links.blocks_needed[link], self._priorities[link]
        link = link[~self._fit(*claims, self._room, margin)]
        self._holds[link] = False
        out = _subset(self._held, link) | {"link": link, "asked": self._last_asked[link]}
        out = {key: np.concatenate((out[key], unknown[key])) for key in unknown}
        limit = self._forward_waves
        goes_on = (out["end"] - out["first"] > 1) & (limit is None or wave < limit)
        final = ~goes_on & (out["link"] >= 0)
        self._refused[out["link"][final]] = out["asked"][final]
        return [self._forwards(wave, _subset(out, goes_on))] if goes_on.any() else []

    def answers(self) -> tuple[Ints, Ints, Array]:
        """Links, rising; the round in which each was asked for; whether it is granted."""
        link = np.flatnonzero(self._holds | (self._refused > 0))
        granted = self._holds[link]
        return link, np.where(granted, self._last_asked[link], self._refused[link]), granted

    def _read(self, requests: Batch) -> dict[str, Array]:
        rows = requests.rows
        asked = rows["asked"] if "asked" in rows else requests.on_rows(requests.head["round"])
        # No list names a station twice, so a list begins wherever the receiver is named.
        first = np.flatnonzero(rows["station"] == requests.on_rows(requests.head["receiver"]))
        link = self._links.find(rows["station"][first], rows["user"][first])
        self._lists.append(rows)
        return {
            "link": link,
            "asked": asked[first],
            "wave": np.full(len(first), len(self._lists) - 1),
            "first": first,
            "end": np.append(first, len(asked))[1:],
        }

    def _priority(self, arrived: dict[str, Array], rows: dict[str, Array]) -> Array:
        link, first, index = arrived["link"], arrived["first"], rows["index"]
        has_next = arrived["end"] - first > 1
        view = RequestView(
            round=self._round,
            user=rows["user"][first],
            station=rows["station"][first],
            blocks_needed=self._links.blocks_needed[link],
            value=self._links.value[link],
            index=index[first],
            next_index=np.where(has_next, index[first + has_next], -np.inf),
            _links=self._view,
            _chosen=link,
        )
        priority = consult(self._policy.priority, view)
        if self._calls:
            return self._calls.priority(self._round, self._links, link, view.admitted, priority)
        return priority

    def _forwards(self, wave: int, leaving: dict[str, Array]) -> Batch:
        leaving = _subset(leaving, np.argsort(leaving["wave"], kind="stable"))
        length = leaving["end"] - leaving["first"]
        parts = [
            _subset(rows, spans(leaving["first"][mine], length[mine]))
            for number, rows in enumerate(self._lists)
            if (mine := leaving["wave"] == number).any()
        ]
        lists = {key: np.concatenate([part[key] for part in parts]) for key in _LIST_COLUMNS}
        first = np.cumsum(length) - length
        route = pair_key(lists["station"][first + 1], lists["station"][first])
        order = np.argsort(route, kind="stable")
        rest = _subset(lists, spans(first[order] + 1, length[order] - 1))
        rest["asked"] = np.repeat(leaving["asked"][order], length[order] - 1).astype(np.int32)
        message = segments_of_equal(route[order])[:-1]
        receiver, sender = split_key(route[order][message])
        size = np.add.reduceat(length[order] - 1, message)
        head = {"sender": sender, "receiver": receiver, "size": size}
        return Batch.of("forward", self._round, wave, head, rest)


@kernel
def _newest(link: Ints, asked: Ints, length: Ints, last_asked: Ints, chosen: Ints) -> Bools:
    """Marks each link's newest request, if it is news. Of copies, the longest list counts."""
    news = np.zeros(len(link), np.bool_)
    for k in range(len(link)):
        if link[k] >= 0:
            chosen[link[k]] = -1
    for k in range(len(link)):
        if link[k] < 0 or asked[k] < last_asked[link[k]]:
            continue
        rival = chosen[link[k]]
        if asked[k] > last_asked[link[k]] or (rival >= 0 and length[k] > length[rival]):
            if rival >= 0:
                news[rival] = False
            news[k], chosen[link[k]], last_asked[link[k]] = True, k, asked[k]
    return news


def _held_at(stations: Ints, start: Ints, holds: Bools) -> Ints:
    """The rising links on which these stations hold a request."""
    stations = np.flatnonzero(np.bincount(stations))
    links = start[stations + 1] - start[stations]
    if 4 * links.sum() > len(holds):  # the other stations' requests fit as they did
        return np.flatnonzero(holds)
    own = spans(start[stations], links)
    return own[holds[own]]


def _subset(columns: dict[str, Array], chosen: Array) -> dict[str, Array]:
    return {key: column[chosen] for key, column in columns.items()}
