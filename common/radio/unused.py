"""Notes the settings that reach no user, station or link of a network."""

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._common.radio.channel import Channel
from hetnet._common.radio.demand import classes_of, demand_of_table
from hetnet._common.radio.pathloss import UrbanLaw
from hetnet._common.radio.sites import Sites
from hetnet._common.scenario.network import Tier
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import Radio
from hetnet._common.tables import StationTable, UserTable

_OVERRIDDEN = "every user has one from its class or its own row"
_PATTERN_KEYS = ("beamwidth_deg", "front_to_back_db")
_NO_OUTAGE = "no user has the outage problem; --problem outage sets it"


def unused_qos(qos: Qos, users: UserTable | None, seed: int, bps_per_rate: float) -> list[str]:
    """A setting has no effect if another value leaves every user's demand as it is."""

    def demand(**changes: object) -> Floats:
        classes = classes_of(qos.model_copy(update=changes), bps_per_rate)
        if users is None:
            return np.array(classes.demand(np.flatnonzero(classes.share)))
        return np.array(demand_of_table(users, classes, seed, bps_per_rate))

    # A stored scenario spells out its defaults, so only other values count as set.
    given = {key for key, default in Qos() if getattr(qos, key) != default} - {"classes"}
    if not given:
        return []
    actual, reasons = demand(), {}
    by_outage = actual[1] > 0
    for key in given & {"gamma", "rate"}:
        if np.array_equal(demand(rate=None, gamma=np.pi), actual):
            reasons[key] = _OVERRIDDEN
    if "problem" in given and np.array_equal(demand(problem="rate"), actual):
        reasons["problem"] = _OVERRIDDEN
    if "outage_target" in given and np.array_equal(demand(outage_target=1 / np.pi), actual):
        reasons["outage_target"] = _OVERRIDDEN if by_outage.any() else _NO_OUTAGE
    if "outage_bonus" in given and not by_outage.any():
        reasons["outage_bonus"] = _NO_OUTAGE
    for key in sorted(given & {"alpha", "rate_bonus"}) if by_outage.all() else ():
        reasons[key] = "no user has the rate problem"
    return [f"qos.{key} has no effect: {reason}." for key, reason in reasons.items()]


def unused_tiers(
    tiers: dict[str, Tier], radio: Radio, table: StationTable, sites: Sites
) -> list[str]:
    """Those of tiers without stations, and those that every station's own row overrides."""
    stations, reasons = sites.stations, {}

    def all_have(column: str, among: Bools) -> bool:
        cells = getattr(table, column)
        return cells is not None and not np.isnan(cells[among]).any()

    for name, tier in tiers.items():
        own = stations.tier == stations.tier_names.index(name)
        for key in (key for key, value in tier if value is not None and key != "per_macro"):
            if not own.any():
                reasons[f"tiers.{name}.{key}"] = "no station is in that tier"
            elif key in ("power_dbm", "blocks", "height_m") and all_have(key, own):
                reasons[f"tiers.{name}.{key}"] = "each of its stations has its own"
            elif key in _PATTERN_KEYS and np.isnan(sites.azimuth_deg[own]).all():
                reasons[f"tiers.{name}.{key}"] = "none of its stations is a sector"
    if radio.bandwidth_mhz and all_have("blocks", np.ones(len(stations), bool)):
        reasons["radio.bandwidth_mhz"] = "every station has its own blocks"
    return [f"{key} has no effect: {reason}." for key, reason in reasons.items()]


def unused_propagation(radio: Radio, channel: Channel) -> list[str]:
    """Those that none of the path-loss laws in use takes."""
    laws, notes = [channel.laws[tier] for tier in np.unique(channel.tier)], []
    if radio.frequency_ghz and not any(isinstance(law, UrbanLaw) for law in laws):
        notes.append("radio.frequency_ghz has no effect: only the UMa and UMi laws depend on it.")
    if not any(law.is_random for law in laws):
        notes += [
            f"radio.{key} has no effect: there is no shadowing."
            for key in ("shadowing_range_m", "shadowing_distance_m")
            if getattr(radio, key) != getattr(Radio(), key)
        ]
    return notes
