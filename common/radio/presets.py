"""The radio presets, and what a scenario's `[radio]` and `[tiers]` tables make of them."""

import math
from dataclasses import dataclass, replace

from hetnet._common.errors import InputError, suggestion
from hetnet._common.radio.pathloss import POWER_LAWS, Law, PowerLaw, UrbanLaw
from hetnet._common.radio.userlaw import load_law
from hetnet._common.scenario.network import PathLoss, Tier
from hetnet._common.scenario.radio import Radio

MACRO = "macro"
_THERMAL_DBM_IN_180_KHZ = -121.45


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
    beamwidth_deg: float = 65.0
    front_to_back_db: float = 30.0
    carrier: str = ""


@dataclass(frozen=True)
class RadioModel:
    """A preset. The macro tier comes first."""

    tiers: dict[str, TierModel]
    spacing_m: float
    noise_figure_db: float = 9.0
    bandwidth_mhz: float | None = 20.0
    frequency_ghz: float = 3.5
    spreads_power: bool = True  # over the blocks; the paper sets all of it against one's noise


_UMA = TierModel(1, 49.0, 100, "uma", height_m=25.0, antenna_gain_db=8.0, sectors=3)
_UMI = TierModel(1, 44.0, 100, "umi", height_m=10.0, antenna_gain_db=8.0, sectors=3)
_STREET = TierModel(0, 33.0, 100, "umi", height_m=10.0, antenna_gain_db=5.0)
_LTE_MACRO = TierModel(
    1, 46.0, 50, "3gpp-macro", antenna_gain_db=14, sectors=3, beamwidth_deg=70, front_to_back_db=25
)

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
        spreads_power=False,
    ),
    "3gpp-uma": RadioModel({MACRO: _UMA, "micro": _STREET}, spacing_m=500.0),
    "3gpp-umi": RadioModel({MACRO: _UMI}, spacing_m=200.0),
    "3gpp-hetnet": RadioModel(
        {MACRO: _LTE_MACRO, "pico": TierModel(12, 30.0, 50, "3gpp-pico", antenna_gain_db=5.0)},
        spacing_m=500.0,
        bandwidth_mhz=10.0,
        frequency_ghz=2.0,
    ),
}


def _blocks_in(bandwidth_mhz: float, block_khz: float) -> int:
    if (bandwidth_mhz, block_khz) == (1.4, 180):
        return 6  # the one LTE channel with wider guard bands
    blocks = math.floor(0.9 * bandwidth_mhz * 1000 / block_khz + 1e-9)
    if not 1 <= blocks <= 1_000_000:
        raise InputError(
            f"radio.bandwidth_mhz = {bandwidth_mhz:g} holds {blocks:,} blocks of {block_khz:g} kHz "
            "between its guard bands. It must hold from 1 to 1,000,000."
        )
    return blocks


def how_to_get_tier(name: str, known: list[str]) -> str:
    """The remedy for an unknown tier. Another preset's tier is no misspelling."""
    for preset in PRESETS.values():
        if usual := preset.tiers.get(name.lower()):
            return f"Define it: --set tiers.{name.lower()}.power_dbm={usual.power_dbm:g}."
    return f"{suggestion(name, known)} To define it: --set tiers.{name}.power_dbm=30."


def resolve(radio: Radio, tiers: dict[str, Tier]) -> RadioModel:
    """The preset with the scenario's changes. A tier's own key wins over one in `[radio]`."""
    preset = PRESETS[radio.preset]
    bandwidth_mhz = radio.bandwidth_mhz or preset.bandwidth_mhz
    models = {
        name: replace(
            model,
            shadowing_db=radio.shadowing_db,
            blocks=_blocks_in(bandwidth_mhz, radio.block_khz) if bandwidth_mhz else model.blocks,
        )
        for name, model in preset.tiers.items()
    }
    template = replace(models[MACRO], per_macro=0, sectors=1, antenna_gain_db=0.0)
    # New tiers go by name, so that the order of a file's tables does not matter.
    for name, tier in sorted(tiers.items()):
        if name not in models and tier.power_dbm is None:
            raise InputError(
                f"tiers.{name}: the {radio.preset} preset has no such tier. "
                f"{how_to_get_tier(name, list(preset.tiers))}"
            )
        changes = {key: value for key, value in tier if value is not None}
        models[name] = replace(models.get(name, template), **changes)
    if models[MACRO].per_macro != 1:
        raise InputError("tiers.macro.per_macro is always 1. Set network.macros instead.")
    frequency_ghz = radio.frequency_ghz or preset.frequency_ghz
    return replace(preset, tiers=models, bandwidth_mhz=bandwidth_mhz, frequency_ghz=frequency_ghz)


def noise_dbm(radio: Radio) -> float:
    """The noise power on one block."""
    if radio.noise_dbm is not None:
        return radio.noise_dbm
    figure_db = radio.noise_figure_db
    if figure_db is None:
        figure_db = PRESETS[radio.preset].noise_figure_db
    return _THERMAL_DBM_IN_180_KHZ + 10 * math.log10(radio.block_khz / 180) + figure_db


def law_of(tier: TierModel, frequency_ghz: float) -> Law:
    """A tier's path loss and shadowing."""
    law, shadowing_db = tier.path_loss, tier.shadowing_db
    if isinstance(law, PathLoss):
        return PowerLaw(law.intercept_db, law.slope_db, law.min_distance_m, shadowing_db or 0.0)
    if ".py:" in law:
        return load_law(law, shadowing_db or 0.0)
    if law in POWER_LAWS:
        named = POWER_LAWS[law]
        return named if shadowing_db is None else replace(named, shadowing_db=shadowing_db)
    scene, _, sight = law.partition("-")
    return UrbanLaw(scene == "uma", sight, frequency_ghz, shadowing_db)


def mast_height_m(tier: TierModel, user_height_m: float) -> float:
    """A tier's antenna height: its own, or the one that its law was made for."""
    if tier.height_m is not None:
        return tier.height_m
    scene = str(tier.path_loss).partition("-")[0]
    return {"uma": 25.0, "umi": 10.0}.get(scene, user_height_m)
