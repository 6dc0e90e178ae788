"""`market` saving energy over time, where a trial of sleep would cost users their service.

Each user tells every station what it is worth to it to have that station awake. One that is worth
less than it would save charges its users that saving, and sleeps once they have left. It goes by
the most that it has been worth lately, and remembers longer after each mistake.
"""

from dataclasses import dataclass

import numpy as np

from hetnet._agents.interface import StationView, UserView

from .arrays import Floats
from .market_failures import less_risk
from .market_saving import Saving, in_reach

_HANDOVER_SHARE = 0.3  # a user moves to save more than this share of its watts
_HEADROOM = 1.25  # prices rise before a station is full, and so wake its neighbours in time
_RISK = 0.5  # of losing a link that needs a whole budget. It falls with the square of the share
_FAILURE_SHARE = 0.02  # of a user's worth, as the unit of its risk of a failure
_UMBRELLA_DB = 3.0
_TO_WAKE = 1.5  # times its saving
_DRAIN_STEPS, _LEAST_HOLD = 3, 5  # in steps
_ALONE = 0.1  # the pace at which a station forgets while there is nobody to hear


@dataclass(frozen=True)
class SleepTracking(Saving):
    """A station that has woken stays awake for `hold_s`."""

    hold_s: float

    def rank(self, users: UserView) -> Floats:
        most, needed = users.value_scale, users.blocks_needed
        cost = users.price * needed + _RISK * most * (needed / users.budget) ** 2
        fee = users.received(self.values.cost, 0)
        self._report(users, np.where(in_reach(users), np.minimum(cost, most), np.inf), fee)
        index: Floats = -cost * (1 - _HANDOVER_SHARE * users.attached) - fee
        index = less_risk(users, np.where(users.audible, index, -np.inf), _FAILURE_SHARE * most)
        self.tell_demand(users, index, needed * _HEADROOM, users.value)
        return index

    def update(self, stations: StationView, least: Floats) -> Floats:
        time, watts, asleep = stations.time, stations.watts, stations.asleep
        assert time
        saving, worth = watts.idle_w - watts.sleep_w, stations.received(self.values.worth, 0)
        sleeps, draining = stations.memory("sleeps"), stations.memory("draining")
        need, patience = stations.memory("need", np.nan), stations.memory("patience", 1)
        changed_s = stations.memory("changed", -np.inf)
        np.copyto(need, _TO_WAKE * saving, where=np.isnan(need))
        age_s, hold_s = time.seconds - changed_s, max(self.hold_s, _LEAST_HOLD * time.step_s)
        by_sleeping = (saving - np.maximum(need, worth)) * (age_s >= hold_s)
        gain = np.where(asleep, worth - _TO_WAKE * saving, by_sleeping).clip(0)
        free = self.may_change(stations, gain)
        self.announce(stations, gain)
        if not time.rounds_left:
            seen_s = stations.memory("seen")
            pace = np.where(stations.links.sum(1) > 0, 1, _ALONE) * (time.seconds - seen_s)
            seen_s[:] = time.seconds
            need[:] = np.maximum(need * np.exp(-pace / (hold_s * patience)), worth * ~asleep)
            wakes = free & (sleeps > 0)
            draining[:] = (draining + 1) * (~asleep & (gain > 0) & (free | (draining > 0)))
            falls_asleep = (draining > 1) & (stations.load == 0)
            failed = ~falls_asleep & (draining > _DRAIN_STEPS)
            mistaken = failed | wakes & (age_s < 4 * hold_s * patience)
            patience[:] = np.maximum(patience * np.where(mistaken, 2, np.where(wakes, 0.5, 1)), 1)
            np.copyto(need, np.maximum(worth, _TO_WAKE * saving), where=wakes | failed)
            draining[falls_asleep | failed] = 0
            np.copyto(changed_s, time.seconds, where=falls_asleep | wakes)
            np.copyto(sleeps, falls_asleep, where=falls_asleep | wakes)
            stations.set_asleep(sleeps)
        stations.send(self.values.cost, saving * ((sleeps > 0) | (draining > 0)))
        return self.next_price(stations, least)

    def _report(self, users: UserView, cost: Floats, fee: Floats) -> None:
        """`cost` is infinite on links that the user cannot have."""
        most, own, gain = users.value_scale, users.serving, self.gains(users)
        cost = np.where(users.refused & users.audible, np.inf, cost)
        fallback = users.is_best(np.where(own, -np.inf, -cost - fee))
        instead = -users.max(np.where(fallback, -cost - fee, -np.inf), initial=-most)
        paid = -users.max(np.where(own, -cost - fee, -np.inf), initial=-most)
        worth = np.where(own, instead - cost, users.asleep * np.nan_to_num(paid - cost)).clip(0)
        # Those who come next may be where only the most powerful station reaches.
        power_dbm = np.where(users.audible & (fee == 0) | own, users.power_dbm, -np.inf)
        worth[power_dbm > users.best_other(power_dbm) + _UMBRELLA_DB] = most
        users.send(self.values.worth, worth)
        involved = own | fallback | (worth > 0) | (users.sum(own * gain) > 0)
        users.send(self.values.veto, self.lesser(users, gain, involved))
