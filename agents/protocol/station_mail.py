"""Lays out the messages that stations send. `common/messages.py` lists their columns."""

import numpy as np

from hetnet._agents.state.situation import StationSituation
from hetnet._agents.state.station_links import StationLinks
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._agents.state.values import OFFSET_DB
from hetnet._common.arrays import Array, Bools, Ints, segments_of_equal, spans, split_key
from hetnet._common.messages import Batch


def grant(round: int, links: StationLinks, link: Ints, asked: Ints, granted: Bools) -> Batch:
    """The answers on these rising links."""
    start = segments_of_equal(links.pair[link])
    head = envelopes(links, links.pair[link[start[:-1]]], np.diff(start))
    rows = {"user": links.user[link], "asked": asked.astype(np.int32), "granted": granted}
    return Batch.of("grant", round, 0, head, rows)


def price(now: StationSituation, records: StationRecords, outbox: Outbox) -> Batch:
    """To each group in earshot. A station that gives a false price gives no values with it."""
    links, values = records.links, records.rules.values["to user"]
    pairs = np.flatnonzero(now.on_air[links.pair_station])
    station, honest = links.pair_station[pairs], np.isnan(now.false_price)
    by_link = outbox.has_news(values, links.pair_size, links.pair)[pairs] & honest[station]
    granting = np.zeros(len(links.pair_key), bool)
    for table in records.tables:
        granting[links.pair.take(table.grants)] = True
    head = envelopes(links, pairs, links.pair_size[pairs] * by_link)
    head["price"] = np.where(honest, records.price, now.false_price)[station]
    head["granting"] = granting[pairs]
    rows = outbox.columns(values, links.links_of(pairs[by_link]))
    return Batch.of("price", now.round, 0, head, rows)


def neighbour(now: StationSituation, records: StationRecords, outbox: Outbox) -> Batch:
    """The policy's values, to each neighbour for which there are any."""
    table, values = records.neighbours, records.rules.values
    by_user = outbox.has_news(values["per user"], table.size, table.edge)
    news = by_user | outbox.has_news(values["to neighbour"], table.size)
    edges = np.flatnonzero(news & now.on_air[table.station])
    sender, receiver = split_key(table.key[edges])
    head = {"sender": sender, "receiver": receiver, "size": (table.size * by_user)[edges]}
    head |= outbox.columns(values["to neighbour"], edges)
    shared = table.shared_of(edges[by_user[edges]])
    rows = {"user": table.user[shared], **outbox.columns(values["per user"], shared)}
    return Batch.of("neighbour", now.round, 0, head, rows)


def neighbour_table(now: StationSituation, records: StationRecords, outbox: Outbox) -> Batch:
    """The policy's numbers for each neighbour, to each group in earshot."""
    table, values = records.neighbours, records.rules.values["table"]
    edges = np.flatnonzero(outbox.has_news(values, table.size))
    return _broadcast("table", now, records.links, table.key[edges], outbox.columns(values, edges))


def offsets(now: StationSituation, records: StationRecords) -> Batch:
    """All that the stations have set. They are repeated, for groups that have missed them."""
    setting, outbox = records.decisions.offset_db, Outbox()
    outbox.post(OFFSET_DB, setting.value)
    columns = outbox.columns([OFFSET_DB], np.arange(len(setting)))
    return _broadcast("offsets", now, records.links, setting.key, columns)


def _broadcast(
    kind: str, now: StationSituation, links: StationLinks, key: Ints, columns: dict[str, Array]
) -> Batch:
    """`key` rises, and has a station and a neighbour for each row of the columns."""
    station, neighbour = split_key(key)
    first, end = (
        np.searchsorted(station, links.pair_key >> 32, side) for side in ("left", "right")
    )
    pairs = np.flatnonzero(now.on_air[links.pair_station] & (end > first) & (links.pair_size > 0))
    size = (end - first)[pairs]
    chosen = spans(first[pairs], size)
    rows = {"neighbour": neighbour.astype(np.int32), **columns}
    rows = {name: column[chosen] for name, column in rows.items()}
    return Batch.of(kind, now.round, 0, envelopes(links, pairs, size), rows)


def envelopes(links: StationLinks, pairs: Ints, size: Ints) -> dict[str, Array]:
    """Of messages to these pairs' groups."""
    sender, receiver = split_key(links.pair_key[pairs])
    return {"sender": sender, "receiver": receiver, "size": size, "epoch": links.pair_epoch[pairs]}
