"""Keeps the stations' admission tables: room for requests, offers, claims and spare blocks."""

import numpy as np

from hetnet._agents.interface.calls import about, consult
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.station_views import SeatView, station_view
from hetnet._agents.state.admission_table import FREE, HELD
from hetnet._agents.state.rules import BEST, CANDIDATE
from hetnet._agents.state.situation import StationSituation
from hetnet._agents.state.station_records import StationRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._common.arrays import Array, Ints
from hetnet._common.errors import RunError
from hetnet._common.messages import Batch

_NONE = np.zeros(0, np.int64)


class StationGrants:
    """Offers last from a round's grant to its close."""

    def __init__(self, records: StationRecords, policy: Policy) -> None:
        self._records, self._policy = records, policy
        self._offers: Ints = _NONE

    def room(self, now: StationSituation, asking: Ints) -> Ints:
        """Blocks stay taken where no word has come that their holders are asking again."""
        links, candidate = self._records.links, self._records.tables[CANDIDATE]
        unheard = ~self._records.lapsed(now.round)
        unheard[asking] = False
        grants = candidate.grants
        grants = grants[unheard[links.pair[grants]] & (candidate.by_link.standing[grants] == HELD)]
        taken = links.by_station(grants, links.blocks_needed[grants]).astype(np.int64)
        room: Ints = np.maximum(now.budget - taken, 0)
        return room

    def offer(self, links: Ints) -> None:
        """These links have been granted."""
        self._offers = links

    def settle(self, now: StationSituation, confirms: Batch | None, pair: Ints) -> None:
        """Close each table on what users have confirmed."""
        records = self._records
        confirmed_in = np.full(len(records.links.pair_key), -1)
        claimed, in_tables = _NONE, np.zeros(0, np.uint8)
        if confirms is not None:
            confirmed_in[pair] = confirms.head["round"]
            claimed, in_tables = self._claims(confirms, pair)
        lapsed = records.lapsed(now.round)
        for number, table in enumerate(records.tables):
            offers = self._offers if number == CANDIDATE else _NONE
            claims = claimed[(in_tables & (1 << number)) > 0]
            heard = confirmed_in, lapsed, now.delayed
            table.close(now.round, records.links, now.budget, offers, claims, *heard)
        self._offers = _NONE

    def share_blocks(self, now: StationSituation) -> None:
        """Give each grant its blocks. The default split changes only with the grants or budget."""
        rules, links = self._records.rules, self._records.links
        own_split = rules.spare and type(self._policy).share_blocks is not Policy.share_blocks
        for table in self._records.tables:
            changed = (table.by_station.shared != now.budget) | own_split
            if not changed.any():
                continue
            grants = table.grants
            grants = grants[changed[links.station[grants]]]
            blocks: Array = links.blocks_needed[grants]
            value = links.value[grants]
            if rules.spare and len(grants):
                blocks = self._split(now, grants)
                value = rules.demand.value(links.curve[grants], blocks)
            table.by_link.blocks[grants] = blocks
            total = links.by_station(grants, value * (table.by_link.standing[grants] == HELD))
            table.by_station.value[changed] = total[changed]
            table.by_station.shared[:] = now.budget

    def keep_candidate(self, round: int) -> None:
        """Copy the candidate grants to the table that serves."""
        self._records.tables[BEST].copy_from(self._records.tables[CANDIDATE], round)

    def _claims(self, confirms: Batch, pair: Ints) -> tuple[Ints, Array]:
        """The links that users say they hold, and a bit for each table in which they do."""
        links = self._records.links
        claimed = links.find(confirms.on_rows(confirms.head["receiver"]), confirms.rows["user"])
        known = claimed >= 0
        current = confirms.on_rows(confirms.head["epoch"] == links.pair_epoch[pair])[known]
        claimed, in_tables = claimed[known], confirms.rows["tables"][known]
        if self._records.rules.clock:  # users then see for themselves that a grant is large enough
            return claimed, in_tables
        for number, table in enumerate(self._records.tables):
            # Under other measurements a claim can keep a grant, but not get one.
            invalid = ~current & (table.by_link.standing[claimed] == FREE)
            in_tables[invalid] &= np.uint8(~(1 << number) & 0xFF)
        return claimed, in_tables

    def _split(self, now: StationSituation, grants: Ints) -> Array:
        records, links = self._records, self._records.links
        method, needed = self._policy.share_blocks, links.blocks_needed[grants]
        view = SeatView(station_view(records, now, Outbox()).links, grants)
        asked, demand = consult(method, view), records.rules.demand
        blocks = demand.taken(asked, needed) if demand.has_fair_users else np.floor(asked)
        gave = f"In round {now.round} the policy's {method.__qualname__}() gave"
        for entry in np.flatnonzero(blocks < needed)[:1].tolist():
            numbers = f": {blocks[entry]:g}, where it needs {needed[entry]}"
            raise about(view, entry, f"{gave} fewer blocks than it needs to", numbers)
        total = links.by_station(grants, blocks)
        for station in np.flatnonzero(total > now.budget * (1 + 1e-12))[:1].tolist():
            name = records.rules.stations.names[links.stations[station]]
            raise RunError(
                f"{gave} more than a budget at station {name}: {total[station]:g} blocks of its "
                f"{now.budget[station]}."
            )
        return blocks if demand.has_fair_users else blocks.astype(np.int64)
