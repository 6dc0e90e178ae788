"""One round's admission at an actor's stations: keep what fits, and forward the rest.

Each round starts afresh from that round's requests. A request that is kept in one wave can be
pushed out in a later one by a forwarded request with a higher priority.
"""

import numpy as np

from hetnet._agents.interface.calls import consult
from hetnet._agents.interface.request_views import RequestView
from hetnet._agents.numerics.segments import fit
from hetnet._agents.protocol.situation import StationSituation
from hetnet._agents.protocol.station_records import StationRecords
from hetnet._agents.protocol.value_mail import Outbox
from hetnet._common.arrays import Array, Ints, pair_key, segments_of_equal, spans
from hetnet._common.messages import Batch

_LIST_COLUMNS = ("user", "station", "blocks_needed", "index")


class Admission:
    """The requests held so far, with the rest of each one's list."""

    def __init__(self, records: StationRecords, now: StationSituation, room: Ints) -> None:
        self._policy, self._links, self._room = records.rules.policy, records.links, room
        self._round, self._forward_waves = now.round, now.plan.forward_waves
        self._calls = records.calls
        self._last_asked = records.by_link["asked"]
        self._view = records.view(now, Outbox()).links
        self._lists: list[dict[str, Array]] = []  # a wave's rows, which `first` and `end` point to
        none = np.zeros(0, np.int64)
        self._held: dict[str, Array] = dict.fromkeys(
            ("link", "asked", "wave", "first", "end"), none
        )
        self._held["priority"] = np.zeros(0)
        # Most stations get no forwards, so their requests rest here after the first wave.
        self._resting, self._reopened = dict(self._held), np.zeros(len(room), bool)
        self._refused = [(none, none)]
        self.demand = np.zeros(len(room), np.int64)

    def admit(self, wave: int, requests: Batch | None) -> list[Batch]:
        """Take requests or forwards; return the forwards that follow."""
        if requests is None:
            return []
        arrived = self._read(requests)
        unknown = _subset(arrived, arrived["link"] < 0)  # the user's hello has not got through
        news = arrived["link"] >= 0
        news[news] = arrived["asked"][news] > self._last_asked[arrived["link"][news]]
        if not news.all():
            arrived = _subset(arrived, news)
        np.maximum.at(self._last_asked, arrived["link"], arrived["asked"])
        if requests.kind == "request":
            needed = self._links.blocks_needed[arrived["link"]]
            self.demand = self._links.by_station(arrived["link"], needed).astype(np.int64)
        arrived["priority"] = self._priority(arrived, requests.rows)
        self._reopen(self._links.station[arrived["link"]])
        held = {key: np.concatenate((self._held[key], arrived[key])) for key in self._held}
        order = np.argsort(held["link"], kind="stable")
        if (np.diff(held["link"][order]) == 0).any():
            # Copies, or a late request beside its successor. The newest counts.
            order = np.lexsort((held["first"] - held["end"], -held["asked"], held["link"]))
            order = order[segments_of_equal(held["link"][order])[:-1]]
        link = held["link"][order]
        station, needed = self._links.station[link], self._links.blocks_needed[link]
        margin = self._calls.since_freed(self._round, self._links, link) if self._calls else None
        fits = fit(station, needed, held["priority"][order], self._room, margin)
        self._held = _subset(held, order[fits])
        if requests.kind == "request":
            self._resting, self._held = self._held, self._resting
        out = {key: np.concatenate((held[key][order[~fits]], unknown[key])) for key in unknown}
        limit = self._forward_waves
        goes_on = (out["end"] - out["first"] > 1) & (limit is None or wave < limit)
        final = ~goes_on & (out["link"] >= 0)
        self._refused.append((out["link"][final], out["asked"][final]))
        return [self._forwards(wave, _subset(out, goes_on))] if goes_on.any() else []

    def answers(self) -> tuple[Ints, Ints, Array]:
        """Links, rising; the round in which each was asked for; whether it is granted."""
        resting = ~self._reopened[self._links.station[self._resting["link"]]]
        parts = [(self._resting["link"][resting], self._resting["asked"][resting])]
        parts += [(self._held["link"], self._held["asked"]), *self._refused]
        link, asked = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(link, kind="stable")
        if (np.diff(link[order]) == 0).any():
            order = np.lexsort((-asked, link))
            order = order[segments_of_equal(link[order])[:-1]]
        return link[order], asked[order], order < resting.sum() + len(self._held["link"])

    def _reopen(self, stations: Ints) -> None:
        """Bring these stations' resting requests back into play."""
        if not len(self._resting["link"]):
            return
        stations = np.unique(stations[~self._reopened[stations]])
        self._reopened[stations] = True
        first, end = np.searchsorted(
            self._resting["link"], self._links.start[np.stack((stations, stations + 1))]
        )
        woken = _subset(self._resting, spans(first, end - first))
        self._held = {key: np.concatenate((self._held[key], woken[key])) for key in woken}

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
        receiver, sender = np.divmod(route[order][message], 1 << 32)
        size = np.add.reduceat(length[order] - 1, message)
        head = {"sender": sender, "receiver": receiver, "size": size}
        return Batch.of("forward", self._round, wave, head, rest)


def _subset(columns: dict[str, Array], chosen: Array) -> dict[str, Array]:
    return {key: column[chosen] for key, column in columns.items()}
