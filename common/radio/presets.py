"""The radio presets. docs/radio.md gives the source of each."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from hetnet._common.scenario.network import PathLoss

MACRO = "macro"


@dataclass(frozen=True)
class TierModel:
    """A tier with every key decided. The fields are those of `Tier`."""

    per_macro: int
    power_dbm: float
    blocks: int
    path_loss: PathLoss | str
    height_m: float | None = None  # None: level with the users, so distance is along the ground
    shadowing_db: float | None = None  # None: the law's own
    antenna_gain_db: float = 0.0
    sectors: int = 1
    azimuth_deg: float = 60.0
    beamwidth_deg: float = 65.0
    front_to_back_db: float = 30.0
    # With none of the next three, there is no vertical pattern.
    vertical_beamwidth_deg: float | None = None
    tilt_deg: float | None = None
    array_elements: int = 1
    side_lobe_db: float | None = None
    min_distance_to_macro_m: float = 0.0
    min_distance_apart_m: float = 0.0
    frequency_ghz: float | None = None  # None: that of `[radio]`
    carrier: str = ""
    # None: EARTH's.
    sleep_w: float | None = None
    idle_w: float | None = None
    full_load_w: float | None = None


@dataclass(frozen=True)
class RadioModel:
    """A preset. The macro tier comes first. Most fields are those of `Radio`."""

    tiers: dict[str, TierModel]
    spacing_m: float
    # What a station's power is spread over. The channel includes its guard bands.
    power_over: Literal["one block", "budget", "channel"] = "budget"
    noise_figure_db: float = 9.0
    bandwidth_mhz: float | None = 20.0
    block_khz: float = 180.0
    subcarrier_khz: int | None = None
    frequency_ghz: float = 3.5
    shadowing_correlation: float = 0.0
    indoor_share: float = 0.0
    high_loss_share: float = 0.2
    load: float = 1.0
    attenuation: float = 1.0
    max_efficiency: float = math.inf
    min_sinr_db: float = -math.inf


_UMA = TierModel(1, 49.0, 100, "uma", height_m=25.0, antenna_gain_db=8.0, sectors=3)
_UMI = TierModel(1, 44.0, 100, "umi", height_m=10.0, antenna_gain_db=8.0, sectors=3)
_STREET = TierModel(0, 33.0, 100, "umi", height_m=10.0, antenna_gain_db=5.0)
_HETNET_MACRO = TierModel(
    1, 46.0, 50, "3gpp-macro", antenna_gain_db=14, sectors=3, beamwidth_deg=70, front_to_back_db=25
)
_LTE = RadioModel(
    {
        MACRO: replace(_UMA, power_dbm=46.0, antenna_gain_db=15.0, tilt_deg=6.0),
        "micro": replace(_STREET, power_dbm=37.0),
        "pico": replace(_STREET, power_dbm=30.0, height_m=6.0),
        "femto": replace(_STREET, power_dbm=20.0, height_m=3.0, antenna_gain_db=0.0),
    },
    spacing_m=1000.0,
    frequency_ghz=1.8,
    indoor_share=0.8,
    load=0.5,
    attenuation=0.6,
    max_efficiency=4.4,
    min_sinr_db=-10.0,
)


def _calibration(site: TierModel, spacing_m: float) -> RadioModel:
    macro = replace(site, azimuth_deg=30.0, tilt_deg=12.0, array_elements=10)
    return RadioModel(
        {MACRO: macro},
        spacing_m,
        power_over="channel",
        frequency_ghz=6.0,
        indoor_share=0.8,
        high_loss_share=0.5,
    )


_CALIBRATIONS = {
    "3gpp-uma-calibration": _calibration(_UMA, 500.0),
    "3gpp-umi-calibration": _calibration(_UMI, 200.0),
}
PRESETS = {
    "paper": RadioModel(
        {
            MACRO: TierModel(1, 46.0, 200, "paper-macro"),
            "micro": TierModel(5, 35.0, 100, "paper-macro"),
            "femto": TierModel(10, 20.0, 50, "paper-femto"),
        },
        spacing_m=1000.0,
        noise_figure_db=10.0,
        bandwidth_mhz=None,
        power_over="one block",
    ),
    "3gpp-uma": RadioModel({MACRO: _UMA, "micro": _STREET}, spacing_m=500.0),
    "3gpp-umi": RadioModel({MACRO: _UMI}, spacing_m=200.0),
    "3gpp-hetnet": RadioModel(
        {MACRO: _HETNET_MACRO, "pico": TierModel(12, 30.0, 50, "3gpp-pico", antenna_gain_db=5.0)},
        spacing_m=500.0,
        bandwidth_mhz=10.0,
        frequency_ghz=2.0,
    ),
    **_CALIBRATIONS,
    "lte": _LTE,
    "nr": replace(
        _LTE,
        tiers=_LTE.tiers | {MACRO: replace(_LTE.tiers[MACRO], power_dbm=49.0)},
        frequency_ghz=3.5,
        bandwidth_mhz=100.0,
        subcarrier_khz=30,
        max_efficiency=0.6 * math.log2(1001),  # reached at 30 dB
    ),
}


def preset_at(name: str, frequency_ghz: float | None) -> RadioModel:
    """Above 6 GHz, the calibration has less power and more bandwidth."""
    preset = PRESETS[name]
    if name in _CALIBRATIONS and (frequency_ghz or 0) > 6:
        macro = replace(preset.tiers[MACRO], power_dbm=35.0)
        return replace(preset, tiers={MACRO: macro}, bandwidth_mhz=100.0)
    return preset
