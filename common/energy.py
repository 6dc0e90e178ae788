"""The electrical power that stations draw: the EARTH model (Auer et al., 2011)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hetnet._common.arrays import Array, Bools, Floats, Ints

# For one transceiver: watts asleep, idle and at full load, and the transmit watts at full load.
_EARTH = {
    "macro": (75.0, 130.0, 224.0, 20.0),
    "micro": (39.0, 56.0, 72.4, 6.3),
    "pico": (4.3, 6.8, 7.32, 0.13),
    "femto": (2.9, 4.8, 5.2, 0.05),
}


class Draw(NamedTuple):
    """By station, as its radio now is."""

    standing_w: Floats  # with no block in use
    load_w: Floats  # on top of that, with all of them

    def watts(self, activity: Floats | float) -> Floats:
        """At these shares of the blocks in use."""
        return self.standing_w + self.load_w * activity


@dataclass(frozen=True)
class Consumption:
    """By station. `full_load_w` is at its transmit power in the scenario."""

    sleep_w: Floats
    idle_w: Floats
    full_load_w: Floats

    @classmethod
    def of(
        cls, tier_names: list[str], tier: Ints, power_dbm: Floats, given: list[Floats]
    ) -> "Consumption":
        """`given` has the three columns, with NaN where EARTH's figure is to stand.

        A tier of another name takes the figures of the one that is nearest in transmit power.
        """
        figures, sent_w = np.array(list(_EARTH.values())), 10 ** (power_dbm / 10 - 3)
        nearest = abs(np.log(sent_w[:, None] / figures[:, 3])).argmin(axis=1)
        places = {name: place for place, name in enumerate(_EARTH)}
        named = np.array([places.get(name.lower(), -1) for name in tier_names])[tier]
        sleep_w, idle_w, full_w, at_w = figures[np.where(named < 0, nearest, named)].T
        own_sleep_w, own_idle_w, own_full_w = given
        load_w = (full_w - idle_w) * sent_w / at_w
        idle_w = np.where(np.isnan(own_idle_w), idle_w, own_idle_w)
        return cls(
            np.where(np.isnan(own_sleep_w), np.minimum(sleep_w, idle_w), own_sleep_w),
            idle_w,
            np.where(np.isnan(own_full_w), idle_w + load_w, own_full_w),
        )

    def of_some(self, station: Ints, gain_db: Floats) -> "Consumption":
        """These stations', with their transmit powers so far above the plan."""
        some = Consumption(self.sleep_w[station], self.idle_w[station], self.full_load_w[station])
        return Consumption(some.sleep_w, some.idle_w, some.draw(False, gain_db).watts(1.0))

    def draw(self, off: Bools | bool, gain_db: Floats) -> Draw:
        """The part above idle follows the transmit power, which is `gain_db` above the plan."""
        load_w = (self.full_load_w - self.idle_w) * 10 ** (gain_db / 10)
        return Draw(np.where(off, self.sleep_w, self.idle_w), load_w)


def activity_of(blocks: Array, budget: Ints) -> Floats:
    """The share of its blocks that each station uses. Real-valued shares may round above all."""
    activity: Floats = np.minimum(blocks / np.maximum(budget, 1), 1)
    return activity


def joules_per_bit(watts: float | None, throughput_mbps: float | None) -> float | None:
    """None if nothing is carried."""
    return watts / (1e6 * throughput_mbps) if watts is not None and throughput_mbps else None
