"""`market` saving energy in a snapshot: a station sleeps on trial, and stays so if that pays.

Nobody can tell beforehand which links become usable without a station's interference. So users
report how many more watts they cause than before the trial. Waking is tried in the same way, for
users who are left without service.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import Moment, RequestView, StationView, UserView

from .arrays import Floats
from .market_saving import Saving, block_w, in_reach

_LOYALTY = 0.05  # a user moves to save more than this share of its watts
# Under coupled load each move disturbs everyone, and users who keep moving hold up all trials.
_COUPLED_LOYALTY, _COUPLED_TEMPERATURE = 0.25, 0.25
_ROOM = 1.08  # prices leave some, for users come whole
_BUSY = 1e30  # as a gain, it holds back the stations nearby
_IDLE_FIRST = 0.3  # the share of its saving that a full station does not claim
_TRIES, _LESS_EACH_TRY = 3, 4
# In rounds:
_FIRST_TRIAL = 12
_UNTIL_HEARD = 3  # from a decision to the first reports of its effect
_TRIAL, _RECOVERY = 14, 6
_STRANDED = 6  # without service, before a user asks sleeping stations to wake
_HOPELESS = 24  # and before it lets others sleep again


@dataclass(frozen=True)
class SleepTrials(Saving):
    """No trial of sleep starts after `sleep_rounds`."""

    sleep_rounds: int
    coupled: bool

    def temperature(self, round: int, time: Moment | None) -> float:
        return _COUPLED_TEMPERATURE if self.coupled else super().temperature(round, time)

    def rank(self, users: UserView) -> Floats:
        cost = users.price * users.blocks_needed
        loyalty = _COUPLED_LOYALTY if self.coupled else _LOYALTY
        index = np.where(users.audible, -cost * (1 - loyalty * users.serving), -np.inf)
        self.tell_demand(users, index, users.blocks_needed * _ROOM, users.value)
        self._report(users, cost)
        # Under coupled load even idle blocks have their toll, and a user may not be worth it.
        return np.where(index < -users.value_scale, -np.inf, index) if users.coupled else index

    def priority(self, requests: RequestView) -> Floats:
        priority = super().priority(requests)
        if requests.coupled:  # a heavy user who is let stay can keep a whole area loud
            return priority
        kept_first: Floats = priority / (1 + abs(priority)) + 2 * requests.admitted
        return kept_first

    def update(self, stations: StationView, least: Floats) -> Floats:
        round, watts, asleep = stations.round, stations.watts, stations.asleep
        saving, worth = watts.idle_w - watts.sleep_w, stations.received(self.values.worth, 0)
        sleeps, tries = stations.memory("sleeps"), stations.memory("tries")
        began, busy_until = stations.memory("trial began", np.nan), stations.memory("busy until")

        reported_in = round - np.nan_to_num(stations.age(self.values.worth), posinf=0)
        pays = (reported_in >= began + _UNTIL_HEARD) & ((worth < saving) == (sleeps > 0))
        paid_for = stations.memory("paid for")
        paid_for[:] = (paid_for + 1) * pays
        # Under coupled load, one good round can be luck.
        passed = paid_for > stations.coupled
        failed = ~passed & (round >= began + _TRIAL)
        tries += failed
        began[passed | failed], busy_until[failed] = np.nan, round + _RECOVERY
        busy = ~np.isnan(began) | (round < busy_until)

        use = stations.load / np.maximum(stations.budget, 1)
        by_sleeping = saving * (1 - _IDLE_FIRST * use) * (tries < _TRIES)
        # However many users ask, the station that costs least wakes first.
        by_waking = (np.minimum(worth, stations.value_scale) - saving) * (tries < 2 * _TRIES)
        gain = np.where(asleep, by_waking.clip(0), by_sleeping * (round < self.sleep_rounds))
        gain *= (round >= _FIRST_TRIAL) / _LESS_EACH_TRY**tries
        starts = self.may_change(stations, gain * ~busy) & ~passed
        began[starts], sleeps[:] = round, (sleeps > 0) ^ (starts | failed)
        stations.set_asleep(sleeps)
        self.announce(stations, np.where(busy | starts, _BUSY, gain))
        stations.send(self.values.cost, block_w(stations))
        return self.next_price(stations, least)

    def _report(self, users: UserView, cost: Floats) -> None:
        """Each user blames one trial: that of the station it had, or else the strongest one's."""
        most, own, gain = users.value_scale, users.serving, self.gains(users)
        served, on_trial = users.sum(own) > 0, gain > _BUSY / 2
        before, had = users.memory("watts", np.nan), users.memory("had")
        calm, missed = users.sum(on_trial) == 0, users.memory("missed")
        missed[:] = np.where(served, 0, users.max(missed) + calm)
        now = np.where(served, users.sum(users.blocks * users.received(self.values.cost, 0)), most)
        stranded = missed >= _STRANDED
        before[:] = np.where(calm & (served | stranded), now, users.max(before, initial=0))
        had[:] = np.where(calm & served, own, had)
        blamed = users.is_best(np.where(on_trial, users.rx_dbm + 1000 * (had + own), -np.inf))
        wanted = users.asleep & in_reach(users) & stranded & calm
        worth = np.where(users.asleep, now - before, before - now) * blamed + most * wanted
        users.send(self.values.worth, worth)
        fallback = users.is_best(np.where(users.audible & ~own & ~users.refused, -cost, -np.inf))
        involved = own | fallback | wanted | (users.sum(own * gain) > 0)
        unsettled = ~served & (missed < _HOPELESS) & users.audible
        users.send(self.values.veto, unsettled | self.lesser(users, gain, involved))
