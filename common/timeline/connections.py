"""Handovers that take time and can fail, and radio link failure (3GPP TS 36.331, TR 36.839).

    idle         asks any station above Qout, once it has waited `reconnect_s` after a failure
    connected    asks its own. If its policy puts another first, that triggers a handover
    preparing    goes on as before. When the command is due, it asks the target and then its own
    executing    has the target's grant, and no data until it has arrived there

Each tick looks back on the time since the one before, in which an SINR is taken to have changed
evenly in dB. So events have their exact times, and none is lost between two ticks.
"""

from typing import NamedTuple

import numpy as np

from hetnet._common import qos
from hetnet._common.arrays import Array, Bools, Floats, Ints, segment_of
from hetnet._common.population import Links
from hetnet._common.timeline.changes import (
    DROP,
    HANDOVER_FAILURE,
    LINK_FAILURE,
    PING_PONG_S,
    Ledger,
)
from hetnet._common.timeline.timeline import Procedure
from hetnet._common.timeline.user_states import UserStates

_OUT_OF_SYNC_S = 0.2  # below Qout for so long starts T310
_STARVED_S = 1.0  # in sync and yet without blocks for so long ends a connection
_EXACTLY = 1e-9
_LAST_RESORT = -1e299


class _State(NamedTuple):
    """Columns of `UserStates.connection`. NaN is none, and times are of the run's clock."""

    sinr_db: Floats  # of its station, at the last tick
    below_since: Floats  # Qout
    t310_since: Floats
    target: Floats
    target_db: Floats  # at the last tick
    forced: Floats
    triggered_at: Floats
    command_at: Floats
    arrives_at: Floats  # only while executing
    refuser: Floats  # the last station to turn down a handover
    retry_at: Floats
    starved_since: Floats
    rate: Floats  # at the last tick; NaN without data


WIDTH = len(_State._fields)


class Connections:
    """The users' connections over one tick: `gate` in each round, then `conclude`, then `account`.

    `alive` is by station: whether it can be talked to.
    """

    def __init__(
        self, procedure: Procedure, users: UserStates, ledger: Ledger, span_s: tuple[float, float]
    ) -> None:
        self._rules, self._users, self._ledger = procedure, users, ledger
        (self._start_s, self._end_s), self._state = span_s, _State(*users.connection.T)
        # When the service of the last tick ended, and when that of this one began.
        self._until_s, self._since_s = np.full((2, len(users)), self._start_s)

    @property
    def target(self) -> Ints:
        """Of each user's handover, or -1."""
        return np.nan_to_num(self._state.target, nan=-1).astype(np.int64)

    @property
    def interrupted(self) -> Bools:
        """The users who are changing stations, out of sync, or waiting to connect again."""
        state = self._state
        busy = ~(np.isnan(state.target) & np.isnan(state.below_since))
        return busy | (state.retry_at > self._end_s + _EXACTLY)

    def unsuitable(self, links: Links) -> Bools:
        """By link: those on which a user without a station cannot make a connection."""
        idle = (self._users.station < 0).repeat(np.diff(links.start))
        weak: Bools = qos.sinr_db(links.curve) < self._rules.q_out_db
        return idle & weak

    def gate(
        self, links: Links, alive: Bools, index: Floats, open: Bools, triggered_at: Floats | None
    ) -> Floats:
        """By link: the policy's index, at -inf where the user cannot ask now.

        Only `open` links can be asked at all. `triggered_at` says since when the policy has
        preferred a link to the user's own; NaN is since now.
        """
        state, station, owner = self._state, self._users.station, segment_of(links.start)
        own = links.station == station[owner]
        own_index = _by_user(links, own, index, -np.inf)
        heard = _by_user(links, own, alive[links.station], False)
        starved = ~np.isnan(state.starved_since)
        floor = np.where(heard & np.isnan(state.target), own_index, np.inf)
        floor[starved & (floor < np.inf)] = -np.inf
        rival = np.flatnonzero((index > floor[owner]) & ~own)
        if len(rival):
            refused = links.station[rival] == state.refuser[owner[rival]]
            rival = rival[np.lexsort((-index[rival], refused, owner[rival]))]
            rival = rival[np.diff(owner[rival], prepend=-1) > 0]
            who, at = owner[rival], np.nan if triggered_at is None else triggered_at[rival]
            state.forced[who] = np.isnan(state.rate[who]) | np.isnan(at) & (
                own_index[who] == -np.inf
            )
            at = np.maximum(np.fmin(at, self._end_s), self._start_s)
            state.target[who], state.triggered_at[who] = links.station[rival], at
            state.command_at[who] = at + self._rules.preparation_s

        executing, preparing = ~np.isnan(state.arrives_at), ~np.isnan(state.target)
        due = executing | heard & (state.command_at <= self._end_s + _EXACTLY)
        stays = own & ~executing[owner] & ((index > -np.inf) | preparing[owner])
        goes = due[owner] & (links.station == state.target[owner])
        is_idle = (station < 0) & ~(state.retry_at > self._end_s + _EXACTLY)
        gated = np.where(is_idle[owner], index, -np.inf)
        gated[stays] = np.maximum(index[stays], _LAST_RESORT)
        ahead = np.nextafter(np.maximum(own_index[owner[goes]], _LAST_RESORT), np.inf)
        gated[goes] = np.maximum(index[goes], ahead)
        gated[~open] = -np.inf
        return gated

    def conclude(
        self, links: Links, alive: Bools, granted: Ints, refused: Bools, timeout_s: float
    ) -> Bools:
        """Run the timers, given each user's grant and whether its target has refused it.

        Returns the users who can use their grants.
        """
        rules, state, users, end_s = self._rules, self._state, self._users, self._end_s
        source, target = users.station.copy(), self.target
        level_db = qos.sinr_db(links.curve)
        now_db, target_db = (self._level_db(links, level_db, alive, it) for it in (source, target))
        fails_at, t310_until = self._monitor(now_db, source >= 0)

        waiting = np.isnan(state.arrives_at) & (state.command_at <= end_s + _EXACTLY)
        commanded = waiting & (granted == target) & (state.command_at < fails_at)
        unheard = (state.t310_since <= state.command_at) & (state.command_at < t310_until)
        missed = commanded & unheard & rules.fails_during_t310
        goes = commanded & ~missed
        state.arrives_at[goes] = state.command_at[goes] + rules.execution_s
        self._until_s[commanded] = state.command_at[commanded]
        arrives = state.arrives_at <= end_s + _EXACTLY
        # Ideal signalling takes no time and cannot fail.
        is_ideal = not (rules.execution_s or rules.fails_during_t310)
        with np.errstate(invalid="ignore"):
            early = (end_s - state.arrives_at) / (end_s - self._start_s)
            then_db = target_db + np.nan_to_num(early * (state.target_db - target_db), posinf=0)
        lost = arrives & (then_db < rules.q_out_db) & ~(is_ideal & (target_db > -np.inf))
        broken = (fails_at <= end_s) & ~commanded & np.isnan(state.arrives_at)
        self._until_s[broken] = fails_at[broken]

        waiting &= ~commanded & ~broken
        turned_down = waiting & (refused | (end_s - state.triggered_at >= timeout_s))
        state.command_at[waiting] += end_s - self._start_s
        self._ledger.tally(source[turned_down], target[turned_down], refused=1)
        state.refuser[turned_down] = target[turned_down]
        state.target[turned_down] = state.command_at[turned_down] = np.nan

        if (failed := missed | lost | broken).any():
            at = np.where(missed, state.command_at, np.where(lost, state.arrives_at, fails_at))
            wanted = alive[links.station] & failed.repeat(np.diff(links.start))
            best = _strongest(links, np.where(wanted, level_db, -np.inf), rules)
            who = np.flatnonzero(failed)
            self._classify(who, source[who], target[who], best[who], missed[who], lost[who])
            self.release(who, np.where(broken[who], LINK_FAILURE, HANDOVER_FAILURE), at[who])
        state.target_db[:] = np.where(np.isnan(state.target), np.nan, target_db)
        state.t310_since[t310_until < np.inf] = np.nan
        who = np.flatnonzero(arrives & ~lost)
        at = np.minimum(state.arrives_at[who], end_s)
        self._ledger.hand_over(who, target[who], state.forced[who] > 0, at)
        self._connect(who, at, target_db)

        who = np.flatnonzero((source < 0) & (granted >= 0) & ~(state.retry_at > end_s + _EXACTLY))
        asked_at = np.fmax(state.retry_at[who], users.arrived_s[who])
        at = np.where(asked_at > self._start_s, np.minimum(asked_at, end_s), end_s)
        self._ledger.attach(who, granted[who], at)
        self._connect(who, at, self._level_db(links, level_db, alive, users.station))
        stays: Bools = granted == users.station
        return stays & np.isnan(state.arrives_at)

    def starved(self, has_data: Bools) -> Ints:
        """The connected users who have gone without blocks for too long."""
        state = self._state
        dry = (self._users.station >= 0) & ~has_data & np.isnan(state.arrives_at)
        state.starved_since[:] = np.where(dry, np.fmin(state.starved_since, self._end_s), np.nan)
        in_sync = np.isnan(state.below_since) & np.isnan(state.t310_since)
        return np.flatnonzero(
            in_sync & (self._end_s - state.starved_since >= _STARVED_S - _EXACTLY)
        )

    def release(self, who: Ints, cause: Ints, at: Floats | float) -> None:
        """Drop these users. They may ask again in the next tick at the earliest."""
        self._ledger.end(who, DROP, cause, at)
        self.forget(who)
        earliest = self._end_s + 2 * _EXACTLY
        self._state.retry_at[who] = np.maximum(at + self._rules.reconnect_s, earliest)

    def forget(self, who: Ints) -> None:
        """All about these users' connections, but the rate that they had."""
        self._users.connection[who, :-1] = np.nan

    def account(self, rate: Floats, has_data: Bools, came: Bools) -> tuple[Floats, Floats, Floats]:
        """By user: the tick's shares on its last and its present service, and its mean rate."""
        state, length_s = self._state, self._end_s - self._start_s
        before = (self._until_s - self._start_s).clip(0) / length_s * ~np.isnan(state.rate)
        after = np.where(came, 1, (self._end_s - self._since_s) / length_s) * has_data
        mean_rate = before * np.nan_to_num(state.rate) + after * rate
        state.rate[:] = np.where(has_data, rate, np.nan)
        return before, after, mean_rate

    def _level_db(self, links: Links, level_db: Floats, alive: Bools, station: Ints) -> Floats:
        """Each user's SINR from this station of its own."""
        there = links.station == station.repeat(np.diff(links.start))
        faintest_db = self._rules.faintest_db
        found_db = np.maximum(_by_user(links, there, level_db, faintest_db), faintest_db)
        return np.where(alive[station], found_db, -np.inf)

    def _monitor(self, now_db: Floats, connected: Bools) -> tuple[Floats, Floats]:
        """Start T310 where it is due. Returns when it expires and when it stops, or infinity."""
        rules, state, was_db = self._rules, self._state, self._state.sinr_db.copy()

        def crossing(level_db: float) -> Floats:
            with np.errstate(all="ignore"):
                share = (was_db - level_db) / (was_db - now_db)
            share[np.isinf(was_db + now_db)] = 1  # a station fails, and returns, on a tick
            share[(was_db < level_db) == (now_db < level_db)] = 0
            at: Floats = self._start_s + share * (self._end_s - self._start_s)
            return at

        below, at_q_out = connected & (now_db < rules.q_out_db), crossing(rules.q_out_db)
        np.copyto(state.below_since, at_q_out, where=below & np.isnan(state.below_since))
        starts_at = state.below_since + _OUT_OF_SYNC_S
        starts = starts_at <= np.where(below, self._end_s, at_q_out) + _EXACTLY
        np.copyto(state.t310_since, starts_at, where=starts & np.isnan(state.t310_since))
        stops_at = np.where(now_db > rules.q_in_db, crossing(rules.q_in_db), np.inf)
        expires_at = state.t310_since + rules.t310_s
        expires = expires_at <= np.minimum(stops_at, self._end_s) + _EXACTLY
        state.below_since[~below] = np.nan
        state.sinr_db[connected] = now_db[connected]
        return np.where(expires, np.minimum(expires_at, self._end_s), np.inf), stops_at

    def _classify(
        self, who: Ints, source: Ints, target: Ints, best: Ints, missed: Bools, lost: Bools
    ) -> None:
        """As TS 36.300 does, by the cell in which the user would connect again."""
        users, broken = self._users, ~(missed | lost)
        trouble_s = self._state.t310_since[who] - _OUT_OF_SYNC_S
        just_came = broken & (trouble_s - users.stay_from_s[who] < PING_PONG_S)
        # Such a failure is charged to the handover that brought the user.
        target = np.where(just_came, source, np.where(broken, best, target))
        source = np.where(just_came, users.earlier_station[who], source)
        target[target == source] = -1
        at_target = just_came | lost
        self._ledger.tally(
            source,
            target,
            handover_failures=~broken,
            link_failures=broken,
            too_late=~at_target & (target >= 0),
            too_early=at_target & (best == source),
            wrong_cell=at_target & (best >= 0) & (best != source) & (best != target),
        )

    def _connect(self, who: Ints, at: Floats, level_db: Floats) -> None:
        self.forget(who)
        self._state.sinr_db[who], self._since_s[who] = level_db[who], at


def _by_user(links: Links, chosen: Bools, values: Array, default: float) -> Array:
    """The value on each user's one chosen link."""
    found, link = np.full(len(links.start) - 1, default), np.flatnonzero(chosen)
    found[links.start.searchsorted(link, "right") - 1] = values[link]
    return found


def _strongest(links: Links, level_db: Floats, rules: Procedure) -> Ints:
    """Each user's best station, or -1 if none is above Qout."""
    owner, best = segment_of(links.start), np.full(len(links.start) - 1, -1)
    suitable = np.flatnonzero(level_db >= rules.q_out_db)
    rising = suitable[np.lexsort((-links.station[suitable], level_db[suitable], owner[suitable]))]
    last = rising[np.diff(owner[rising], append=-1) != 0]
    best[owner[last]] = links.station[last]
    return best
