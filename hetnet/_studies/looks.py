"""How each measure is named and written in tables and plots, and which of them are shown."""

import math
from typing import NamedTuple


class Look(NamedTuple):
    """`title` is for a plot, and `heading` for a narrow column."""

    title: str
    heading: str
    decimals: int = 0

    @property
    def is_share(self) -> bool:
        """Whether it is shown in per cent."""
        return self.heading.endswith("%")

    def number(self, value: float, signed: bool = False) -> str:
        """As it stands under the heading. NaN is blank."""
        if math.isnan(value):
            return ""
        value, sign = value * (100 if self.is_share else 1), "+" * signed
        return f"{value:{sign}z,.{self.decimals}f}" if abs(value) < 1e10 else f"{value:{sign}.2e}"


_LOOKS = {
    "qos_met_share": Look("Users whose QoS is met", "QoS met %", 1),
    "served": Look("Users served", "served", 1),
    "served_share": Look("Users served", "served %", 1),
    "blocked_share": Look("Users blocked", "blocked %", 1),
    "objective": Look("Objective", "objective", 2),
    "bound": Look("Bound on the objective", "bound", 2),
    "gap": Look("Gap to the policy's own bound", "gap %", 2),
    "handovers_per_user_min": Look("Handovers per user-minute", "handovers/min", 2),
    "ping_pong_share": Look("Handovers that are ping-pongs", "ping-pong %", 1),
    "drops_per_user_min": Look("Drops per user-minute", "drops/min", 3),
    "blocking": Look("Arrivals refused", "blocking %", 1),
    "call_drop_share": Look("Admitted calls that are dropped", "calls dropped %", 1),
    "failures_per_user_min": Look("Failures per user-minute", "failures/min", 3),
    "rate_p10": Look("10th-percentile rate of served users", "rate p10", 2),
    "rate_median": Look("Median rate of served users", "median rate", 2),
    "rate_p10_mbps": Look("10th-percentile rate of served users, Mbit/s", "p10 Mbit/s", 2),
    "rate_median_mbps": Look("Median rate of served users, Mbit/s", "median Mbit/s", 2),
    "throughput_mbps": Look("Throughput, Mbit/s", "total Mbit/s", 1),
    "covered_share": Look("Users covered", "covered %", 1),
    "sinr_p5_db": Look("5th-percentile best SINR, dB", "SINR p5", 1),
    "sinr_median_db": Look("Median best SINR, dB", "median SINR", 1),
    "jain_index": Look("Jain's index of served users' rates", "Jain", 3),
    "rate_geometric_mean": Look("Geometric mean rate of served users", "geo. mean rate", 3),
    "watts": Look("Power that the stations draw, W", "watts", 1),
    "stations_asleep": Look("Stations asleep", "asleep", 1),
    "joules_per_bit": Look("Joules per bit", "J/bit", 9),
    "rounds": Look("Rounds", "rounds"),
    "messages": Look("Messages", "messages"),
    "users_dropped": Look("Users dropped by faults", "dropped by faults", 1),
    "dip": Look("Deepest dip under a fault", "dip %", 1),
    "rounds_to_recover": Look("Rounds to recover, in runs that did", "rounds to recover", 1),
    "seconds_to_recover": Look("Seconds to recover, in runs that did", "seconds to recover", 1),
    "seconds": Look("Seconds", "seconds", 3),
}
_IN_MBPS = {"rate_p10": "rate_p10_mbps", "rate_median": "rate_median_mbps"}
_ONLY_IN_REAL_UNITS = ("throughput_mbps", "covered_share")
_RATES = (*_IN_MBPS, *_ONLY_IN_REAL_UNITS)
_SERVICE = ("qos_met_share", "served_share", "objective")
_OF_CALLS = ("blocking", "call_drop_share")
_MOBILITY = (
    "handovers_per_user_min",
    "ping_pong_share",
    "failures_per_user_min",
    "drops_per_user_min",
    *_OF_CALLS,
)


class Choice(NamedTuple):
    """The measures to show of snapshots, and of runs over time."""

    snapshot: tuple[str, ...]
    over_time: tuple[str, ...]

    def of(self, over_time: bool, in_real_units: bool, calls: bool) -> list[str]:
        """Rates are in Mbit/s, and come with capacity and coverage, if the user thinks in those."""
        names = self.over_time if over_time else self.snapshot
        if calls:
            names = tuple(dict.fromkeys((*_OF_CALLS, *names)))
        if in_real_units:
            return [_IN_MBPS.get(name, name) for name in names]
        return [name for name in names if name not in _ONLY_IN_REAL_UNITS]


MAIN = Choice(
    ("qos_met_share", "objective", "rate_p10", "blocked_share", "rounds"), (*_SERVICE, *_MOBILITY)
)
COMPARED = Choice(
    (
        *("qos_met_share", "served", "blocked_share", "objective", "gap", *_RATES),
        *("jain_index", "watts", "rounds", "messages", "seconds"),
    ),
    (*_SERVICE, "gap", *_MOBILITY, "throughput_mbps", "watts", "messages", "seconds"),
)
PLOTTED = Choice(
    (
        *("qos_met_share", "objective", "blocked_share", *_RATES, "gap", "rounds", "messages"),
        *("watts", "dip", "rounds_to_recover"),
    ),
    (
        *_SERVICE,
        *_MOBILITY,
        "throughput_mbps",
        "watts",
        "gap",
        "messages",
        "dip",
        "seconds_to_recover",
    ),
)


def look_of(measure: str) -> Look:
    """One without a look of its own goes by its column's name."""
    return _LOOKS.get(measure, Look(measure, measure, 2))
