"""Notes the settings that reach no user, station or link of a network."""

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.qos import FAIR
from hetnet._common.radio.channel import Channel
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.pathloss import PowerLaw
from hetnet._common.radio.sites import Sites
from hetnet._common.radio.user_qos import classes_of, demand_of_table
from hetnet._common.scenario.network import Tier
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import Radio
from hetnet._common.tables import Tables, UserTable

_OVERRIDDEN = "every user has one from its class or its own row"
_PATTERN_KEYS = ("beamwidth_deg", "front_to_back_db")
_COLUMN_KEYS = (
    *("power_dbm", "blocks", "height_m", "frequency_ghz"),
    *("antenna_gain_db", "beamwidth_deg", "tilt_deg", "sleep_w", "idle_w", "full_load_w"),
)
_NO_OUTAGE = "no user has the outage problem; --problem outage sets it"


def unused_qos(
    qos: Qos, actual_classes: Classes, users: UserTable | None, drawn: Ints | None
) -> list[str]:
    """A setting has no effect if another value leaves every user's demand as it is."""

    def demand(**changes: object) -> Floats:
        classes = classes_of(qos.model_copy(update=changes), actual_classes.bps_per_rate)
        if users is None or drawn is None:
            return np.array(classes.demand(np.flatnonzero(classes.share)))
        return np.array(demand_of_table(users, classes, drawn))

    # A stored scenario spells out its defaults, so only other values count as set.
    given = {key for key, default in Qos() if getattr(qos, key) != default} - {"classes"}
    if not given:
        return []
    actual, reasons = demand(), {}
    by_outage = actual[1] > 0
    for key in given & {"gamma", "rate"}:
        if np.array_equal(demand(rate=None, gamma=np.pi), actual):
            if (actual[1] == FAIR).all():
                raise InputError(
                    f"Fair users take what they can get, so they have no qos.{key}. To mix them "
                    "with users who need a rate, define [qos.classes]."
                )
            reasons[key] = _OVERRIDDEN
    if "problem" in given and np.array_equal(demand(problem="rate"), actual):
        reasons["problem"] = _OVERRIDDEN
    if "outage_target" in given and np.array_equal(demand(outage_target=1 / np.pi), actual):
        reasons["outage_target"] = _OVERRIDDEN if by_outage.any() else _NO_OUTAGE
    if "outage_bonus" in given and not by_outage.any():
        reasons["outage_bonus"] = _NO_OUTAGE
    if "alpha" in given and by_outage.all():
        reasons["alpha"] = "no user has the rate problem"
    if "rate_bonus" in given and not (actual[1] == 0).any():
        reasons["rate_bonus"] = "no user has the rate problem"
    return [f"qos.{key} has no effect: {reason}." for key, reason in reasons.items()]


def unused_tiers(tiers: dict[str, Tier], radio: Radio, tables: Tables, sites: Sites) -> list[str]:
    """Those of tiers without stations, and those that every station's own row overrides."""
    stations, levels, reasons = sites.stations, tables.measurements, {}
    flat = np.zeros(len(stations))
    is_sector = (sites.horizontal.sharpness if sites.horizontal else flat) > 0
    is_tilted = (sites.vertical.sharpness if sites.vertical else flat) > 0

    def all_have(column: str, among: Bools) -> bool:
        cells = getattr(tables.stations, column, None)
        return cells is not None and not np.isnan(cells[among]).any()

    for name, tier in tiers.items():
        own = stations.tier == stations.tier_names.index(name)
        for key in (key for key, value in tier if value is not None and key != "per_macro"):
            setting = f"tiers.{name}.{key}"
            if not own.any():
                reasons[setting] = "no station is in that tier"
            elif key in _COLUMN_KEYS and all_have(key, own):
                reasons[setting] = "each of its stations has its own"
            elif key == "power_dbm" and levels and not levels.are_gains:
                reasons[setting] = "the received powers are given"
            elif key in _PATTERN_KEYS and not levels and not is_sector[own].any():
                reasons[setting] = "none of its stations is a sector"
            elif key == "side_lobe_db" and not levels and not is_tilted[own].any():
                reasons[setting] = "none of its stations has a vertical pattern"
            elif key == "azimuth_deg" and not tables.stations and not is_sector[own].any():
                reasons[setting] = "its sites have no sectors"
    if radio.bandwidth_mhz and all_have("blocks", np.ones(len(stations), bool)):
        reasons["radio.bandwidth_mhz"] = "every station has its own blocks"
    return [f"{key} has no effect: {reason}." for key, reason in reasons.items()]


def unused_propagation(radio: Radio, sites: Sites, channel: Channel, any_indoor: bool) -> list[str]:
    """Those that the laws and antennas in use do not take."""
    laws, reasons, notes = channel.laws, {}, []
    follows = np.array([law.has_frequency for law in laws])[channel.law]
    # The laws of TR 36.814 stay at 2 GHz unless a station or its tier says otherwise.
    is_fitted = np.array([isinstance(law, PowerLaw) for law in laws])[channel.law]
    if radio.frequency_ghz and sites.own_frequency.all():
        reasons["frequency_ghz"] = "every station has its own"
    elif radio.frequency_ghz and not any_indoor and not (follows & ~is_fitted).any():
        reasons["frequency_ghz"] = "only the UMa and UMi laws depend on it"
    if not any(law.is_random for law in laws):
        for key in ("shadowing_range_m", "shadowing_distance_m", "shadowing_correlation"):
            if getattr(radio, key) != getattr(Radio(), key):
                reasons[key] = "there is no shadowing"
    if radio.high_loss_share is not None and not any_indoor:
        reasons["high_loss_share"] = "no user is indoors"
    if count := int((sites.own_frequency & ~follows).sum()):
        notes.append(
            f"The frequency of {counted(count, 'station')} does not reach the path loss, whose law "
            "has none. It does with --preset lte or nr, or a tier's path_loss of uma or umi."
        )
    outside = (sites.frequency_ghz < 0.5) | (sites.frequency_ghz > 100)
    if count := int((follows & outside).sum()):
        notes.append(
            f"The path loss of {counted(count, 'station')} is extrapolated: 3GPP's laws were made "
            "for 0.5 to 100 GHz."
        )
    if count := int(sites.untilted.sum()):
        notes.append(
            f"The tilt and vertical pattern of {counted(count, 'station')} have no effect without "
            "a mast. Give a height column, or the tier's height_m."
        )
    return [f"radio.{key} has no effect: {reason}." for key, reason in reasons.items()] + notes
