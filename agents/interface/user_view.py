"""What users know when they rank their links."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hetnet._agents.interface.entries import Backing, OwnedEntries, RadioLinks, Tiers, named_tiers
from hetnet._agents.numerics.segments import sum_given
from hetnet._agents.state.situation import UserSituation
from hetnet._agents.state.user_records import UserRecords
from hetnet._agents.state.value_mail import Outbox
from hetnet._agents.state.values import OFFSET_DB, Value
from hetnet._common import keyed, qos
from hetnet._common.arrays import Array, Bools, Floats, Ints, pair_key, read_only
from hetnet._common.demand.rate import RadioDemand


@dataclass
class UserView(OwnedEntries, RadioLinks):
    """One entry for each usable link. A user's links are adjacent, by rising station."""

    round: int
    user: Ints
    station: Ints
    blocks_needed: Ints
    value: Floats  # of being served with `blocks_needed`
    price: Floats  # the last one heard from the station
    budget: Ints  # the station's full budget

    _backing: Backing = field(repr=False, kw_only=True)
    _records: UserRecords = field(repr=False, kw_only=True)
    _now: UserSituation = field(repr=False, kw_only=True)
    _outbox: Outbox = field(repr=False, kw_only=True)

    @cached_property
    def sinr_db(self) -> Floats:
        """The mean SINR, as the user measures it. NaN for a GAP file."""
        return self._backing.rules.demand.sinr_db(self._curve)

    @cached_property
    def rx_dbm(self) -> Floats:
        """The mean received power on a block, as the user measures it. NaN for a GAP file."""
        return 10 * np.log10(self._records.links.rx_mw)

    @cached_property
    def tier(self) -> Tiers:
        """The station's tier, as a number that can also be compared with a name."""
        stations = self._backing.rules.stations
        return named_tiers(stations.tier[self.station], stations.tier_names)

    @cached_property
    def power_dbm(self) -> Floats:
        """The station's total transmit power in the scenario, which it broadcasts."""
        power_dbm: Floats = self._backing.rules.stations.power_dbm[self.station]
        return power_dbm

    @cached_property
    def audible(self) -> Bools:
        """False on links that are never asked.

        There the station is silent or asleep, or the user is away or must ask another station.
        """
        return self._records.audible(self._now).copy()

    @cached_property
    def asleep(self) -> Bools:
        """True where the policy has put the station to sleep. The link is as if it alone woke."""
        return self._now.asleep[self.station]

    @cached_property
    def offset_db(self) -> Floats:
        """What to add to `rx_dbm`: the station's own offset, and the serving station's for it."""
        records, links, set_by_caller = self._records, self._records.links, self._now.offset_db
        records.offsets_read = True
        if not (len(set_by_caller) or len(records.offsets.entries.key)):
            return np.zeros(len(links))

        def told_by(sender: Ints) -> Floats:
            heard, _ = records.offsets.read(
                OFFSET_DB, links.group[links.owner], sender, self.station
            )
            return set_by_caller.at(pair_key(sender, self.station), np.nan_to_num(heard))

        serving = np.where(self.serving, -1, _own_station(records, self._now)[links.owner])
        return told_by(self.station) + told_by(serving)

    @cached_property
    def price_age(self) -> Floats:
        """Rounds since `price` was sent; infinite while it is still the start price."""
        sent = self._records.by_pair.price_sent
        age = np.where(sent < 0, np.inf, self.round - sent).astype(np.float32)
        return age.take(self._records.links.pair)

    @cached_property
    def serving(self) -> Bools:
        """True on the link that serves the user now; if handovers take time, even without data."""
        return self._is_at(_own_station(self._records, self._now))

    @cached_property
    def attached(self) -> Bools:
        """True on the link that served the user when the last step ended."""
        return self._is_at(self._now.attached)

    @cached_property
    def blocks(self) -> Ints:
        """The blocks that the user has on the serving link; 0 on the others."""
        return np.where(self.serving, self._records.by_user.blocks[self._records.links.owner], 0)

    @cached_property
    def rate(self) -> Floats:
        """The rate that those blocks really deliver, in blocks x bit/s/Hz; 0 on the other links."""
        return np.nan_to_num(self._backing.rules.demand.rate(self._now.true_curve, self.blocks))

    @cached_property
    def refused(self) -> Bools:
        """True where the station turned down the user's latest request, or passed it on."""
        return self._records.by_link.refused.copy()

    @cached_property
    def interference_blocks(self) -> Floats:
        """How many more blocks the user needs where it is served, for each block used here.

        It is 0 on the serving link and on other carriers, and unless interference is coupled.
        """
        links, rules, carrier = self._records.links, self._backing.rules, self._now.carrier
        if carrier is None:
            return np.zeros(len(links))
        assert isinstance(rules.demand, RadioDemand)
        own, law = np.flatnonzero(self.serving), rules.demand.law
        sinr = links.curve[own, qos.SINR]
        elasticity = np.log(
            law.efficiency_at(sinr * 1.1).clip(1e-300) / law.efficiency_at(sinr).clip(1e-300)
        ) / np.log(1.1)
        per_mw = np.zeros(links.users)
        per_mw[links.owner[own]] = (
            elasticity.clip(0, 1)
            * (links.blocks_needed[own] - 0.5).clip(0)
            * sinr
            / links.rx_mw[own]
        )
        alike = carrier[links.station] == carrier[self._records.by_user.station][links.owner]
        blocks = per_mw[links.owner] * links.rx_mw / np.maximum(self.budget, 1)
        return np.where(alike & ~self.serving, blocks, 0)

    def set_triggered(self, seconds: ArrayLike) -> None:
        """If handovers take time: since when each link has been preferred to the serving one.

        By default, and at NaN, that is now. It counts back to the last measurement at most.
        """
        self._outbox.triggered_at = self._each(seconds)

    def random(self, draw: int, *, per_user: bool = False) -> Floats:
        """Uniform numbers, keyed by the seed and `draw`: for each link, or for each user."""
        if per_user:
            return keyed.uniform(self._backing.rules.seed, "policy user", draw, self.user)
        return super().random(draw)

    @property
    def start(self) -> Ints:
        return read_only(self._records.links.start)

    @property
    def _curve(self) -> Floats:
        return self._records.links.curve

    def _is_at(self, station: Ints) -> Bools:
        there: Bools = station[self._records.links.owner] == self._records.links.station
        return there

    def _best_blocks(self, *arguments: Array) -> tuple[Array, Floats]:
        return self._records.best_blocks(*arguments)


def _own_station(records: UserRecords, now: UserSituation) -> Ints:
    station = records.by_user.station
    return np.where(now.attached < 0, station, now.attached) if now.gate else station


def user_view(records: UserRecords, now: UserSituation, outbox: Outbox) -> UserView:
    """What the policy sees."""
    links, rules = records.links, records.rules

    def post_sums(value: Value, numbers: Array) -> None:
        outbox.post(value, sum_given(links.pair, numbers, len(links.pair_key)))

    def from_serving_station(value: Value) -> tuple[Floats, Floats]:
        ends = links.group[links.owner], _own_station(records, now)[links.owner]
        return records.neighbour_tables.read(value, *ends, links.station)

    backing = Backing(
        rules=rules,
        memory=records.policy_by_link,
        uniform=lambda draw: keyed.uniform(rules.seed, "policy", draw, links.user, links.station),
        outboxes={"to station": outbox.post, "summed": post_sums},
        inboxes={"to user": records.inbox.read, "table": from_serving_station},
    )
    return UserView(
        round=now.round,
        user=links.user,
        station=links.station,
        blocks_needed=links.blocks_needed,
        value=links.value,
        price=records.by_pair.price.take(links.pair),
        budget=rules.stations.budget.take(links.station),
        _backing=backing,
        _records=records,
        _now=now,
        _outbox=outbox,
    )
