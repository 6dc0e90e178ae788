"""Who really receives data.

A user does when it listens to a station that transmits to it. Under faults the two ends can
disagree about a grant, so the stations' schedules travel as radio does: no fault on messages
touches them. A user senses the outcome, as a handset notices that its data has stopped.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._agents.state.admission_table import FREE
from hetnet._agents.state.rules import BEST, CANDIDATE, Rules
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.user_links import UserLinks
from hetnet._common.arrays import Array, Bools, Ints, split_key
from hetnet._common.messages import SCHEDULE, Batch
from hetnet._common.population import Links

BLOCKS = ("candidate blocks", "best blocks")  # a schedule's columns, by admission table


@dataclass(frozen=True)
class Service:
    """What a host's users get if one admission table serves."""

    link: Ints  # those that carry data, rising
    link_blocks: Ints
    station: Ints  # by user; -1 if none
    blocks: Ints

    def carried(self, owner: Ints, kept: Bools, blocks: Array) -> "Service":
        """With only some of its links, on these blocks. `owner` is by link of the host."""
        link, station, given = self.link[kept], np.full_like(self.station, -1), 0 * self.blocks
        station[owner[link]], given[owner[link]] = self.station[owner[link]], blocks[kept]
        return Service(link, blocks[kept], station, given)


def schedule(round: int, records: StationRecords) -> Batch:
    """To each pair's group: its users' blocks in each table, or -1 where only the other has any."""
    links, tables = records.links, records.tables
    grants = np.flatnonzero(tables[CANDIDATE].granted | tables[-1].granted)
    rows = {"user": links.user.take(grants)}
    for name, by_link in zip(BLOCKS, (table.by_link for table in tables), strict=False):
        rows[name] = np.where(by_link.standing.take(grants) > FREE, by_link.blocks.take(grants), -1)
    sender, receiver = split_key(links.pair_key)
    size = np.diff(np.searchsorted(grants, links.pair_start))
    return Batch.of(
        SCHEDULE, round, 0, {"sender": sender, "receiver": receiver, "size": size}, rows
    )


class DataPlane:
    """For one set of measurements. `truth` is the links without measurement noise."""

    def __init__(self, links: UserLinks, truth: Links, rules: Rules) -> None:
        self._links, self._truth, self._rules = links, truth, rules
        self._latest: dict[int, tuple[Sequence[Array], Service]] = {}  # by table

    def deliver(self, table: int, listening: Bools, schedules: Batch | None) -> Service:
        """`listening` is by link. The same object comes back for as long as nothing changes."""
        sent: list[Array] = [np.zeros(0, np.int32)] * 3
        if schedules is not None:
            pair = schedules.on_rows(self._links.pairs_of(schedules))
            sent = [pair, schedules.rows["user"], schedules.rows[BLOCKS[table]]]
            if not (in_table := sent[-1] >= 0).all():
                sent = [column[in_table] for column in sent]
        causes, latest = [listening, *sent], self._latest.get(table)
        if not (latest and all(map(np.array_equal, latest[0], causes))):
            latest = self._latest[table] = causes, self._join(*causes)
        return latest[1]

    def keep_candidate(self) -> Service:
        """The candidate that was last delivered serves from now on."""
        self._latest[BEST] = self._latest[CANDIDATE]
        return self._latest[BEST][1]

    def _join(self, listening: Bools, pair: Ints, user: Ints, scheduled: Ints) -> Service:
        links = self._links
        # The last place takes the grants on links that users no longer have.
        by_link = np.full(len(links) + 1, self._rules.no_blocks - 1)
        by_link[links.find(pair, user)] = scheduled
        link = np.flatnonzero(listening & (by_link[:-1] >= 0))
        blocks, owner = by_link[link], links.owner[link]
        # A signal that is better than either end believes leaves some blocks unused.
        if not self._rules.spare:
            blocks = np.minimum(blocks, self._truth.blocks_needed[link])
            blocks = np.minimum(blocks, links.blocks_needed[link])
        elif not self._rules.coupled:  # where what is needed is not known yet
            blocks = self._rules.demand.taken(blocks, self._truth.blocks_needed[link])
        station, given = (
            np.full(links.users, -1),
            np.full(links.users, self._rules.no_blocks + np.int64(0)),
        )
        station[owner], given[owner] = links.station[link], blocks
        return Service(link, blocks, station, given)
