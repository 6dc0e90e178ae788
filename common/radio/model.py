"""What a scenario's `[radio]` and `[tiers]` tables make of their preset."""

import math
from dataclasses import fields, replace

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError, suggestion
from hetnet._common.qos import RateLaw
from hetnet._common.radio.pathloss import NAMED_LAWS, Law, PowerLaw, UrbanLaw
from hetnet._common.radio.presets import MACRO, PRESETS, RadioModel, TierModel, preset_at
from hetnet._common.radio.spectrum import SUBCARRIERS_PER_BLOCK, guarded_blocks, nr_blocks
from hetnet._common.radio.userlaw import load_law
from hetnet._common.scenario.network import PathLoss, Tier
from hetnet._common.scenario.radio import COUPLED, Radio

_THERMAL_DBM_IN_180_KHZ = -121.45


def how_to_get_tier(name: str, known: list[str]) -> str:
    """The remedy for an unknown tier. Another preset's tier is no misspelling."""
    if name.lower() in known:
        return suggestion(name, known)
    for preset in PRESETS.values():
        if usual := preset.tiers.get(name.lower()):
            return f"Define it: --set tiers.{name.lower()}.power_dbm={usual.power_dbm:g}."
    return f"{suggestion(name, known)} To define it: --set tiers.{name}.power_dbm=30."


def resolve(radio: Radio, tiers: dict[str, Tier]) -> RadioModel:
    """The preset with the scenario's changes. A tier's own key wins over one in `[radio]`."""
    preset = preset_at(radio.preset, radio.frequency_ghz)
    shared = {field.name for field in fields(preset)}
    given = {key: value for key, value in radio if key in shared and value is not None}
    given |= {"load": 1.0} if radio.load == COUPLED else {}
    model = _with_numerology(replace(preset, **given), radio)
    models = {
        name: replace(
            it, shadowing_db=radio.shadowing_db, path_loss=radio.path_loss or it.path_loss
        )
        for name, it in model.tiers.items()
    }
    template = replace(
        models[MACRO], per_macro=0, sectors=1, antenna_gain_db=0.0, tilt_deg=None, array_elements=1
    )
    # New tiers go by name, so that the order of a file's tables does not matter.
    for name in dict.fromkeys([*models, *sorted(tiers)]):
        changes = {key: value for key, value in tiers.get(name, Tier()) if value is not None}
        if name not in models and "power_dbm" not in changes:
            raise InputError(
                f"tiers.{name}: the {radio.preset} preset has no such tier. "
                f"{how_to_get_tier(name, list(preset.tiers))}"
            )
        tier = replace(models.get(name, template), **changes)
        models[name] = tier if "blocks" in changes else replace(tier, blocks=_blocks(model, tier))
    if models[MACRO].per_macro != 1:
        raise InputError("tiers.macro.per_macro is always 1. Set network.macros instead.")
    return replace(model, tiers=models)


def _with_numerology(model: RadioModel, radio: Radio) -> RadioModel:
    """With a block and a subcarrier that agree."""
    if not model.subcarrier_khz:
        return model
    block_khz = SUBCARRIERS_PER_BLOCK * model.subcarrier_khz
    # A stored scenario spells out the default, so that cannot count as set.
    if radio.block_khz not in (Radio().block_khz, block_khz):
        raise InputError(
            f"radio.block_khz is {radio.block_khz:g}, but twelve subcarriers of "
            f"{model.subcarrier_khz} kHz make {block_khz}. Set radio.subcarrier_khz alone."
        )
    return replace(model, block_khz=float(block_khz))


def _blocks(model: RadioModel, tier: TierModel) -> int:
    if not model.bandwidth_mhz:
        return tier.blocks
    if model.subcarrier_khz:
        frequency_ghz = tier.frequency_ghz or model.frequency_ghz
        return nr_blocks(model.bandwidth_mhz, model.subcarrier_khz, frequency_ghz)
    return guarded_blocks(model.bandwidth_mhz, model.block_khz)


def advice_on_blocks(radio: Radio) -> list[str]:
    """A block as wide as one of NR's does not bring NR's block counts with it."""
    subcarrier_khz = radio.block_khz / SUBCARRIERS_PER_BLOCK
    has_numerology = radio.subcarrier_khz or PRESETS[radio.preset].subcarrier_khz
    if has_numerology or not radio.bandwidth_mhz or subcarrier_khz not in (30, 60, 120):
        return []
    return [
        "Blocks fill 90 % of radio.bandwidth_mhz, as in LTE. For NR's counts, "
        f"--set radio.subcarrier_khz={subcarrier_khz:g}."
    ]


def blocks_sharing_power(model: RadioModel, budget: Ints) -> Floats:
    """By station: its whole power over its power on one block."""
    if model.power_over == "budget":
        return np.maximum(budget, 1.0)
    over_channel = 1000 * (model.bandwidth_mhz or 0) / model.block_khz
    return np.full(len(budget), over_channel if model.power_over == "channel" else 1.0)


def noise_dbm(model: RadioModel, radio: Radio) -> float:
    """The noise power on one block."""
    if radio.noise_dbm is not None:
        return radio.noise_dbm
    return _THERMAL_DBM_IN_180_KHZ + 10 * math.log10(model.block_khz / 180) + model.noise_figure_db


def rate_law(model: RadioModel) -> RateLaw:
    """From SINR to rate."""
    return RateLaw(model.attenuation, model.max_efficiency, 10 ** (model.min_sinr_db / 10))


def law_of(tier: TierModel, frequency_ghz: float, is_own: bool) -> Law:
    """A tier's path loss and shadowing at a frequency, which may be a station's or tier's own."""
    law, shadowing_db = tier.path_loss, tier.shadowing_db
    if isinstance(law, PathLoss):
        return PowerLaw(law.intercept_db, law.slope_db, law.min_distance_m, shadowing_db or 0.0)
    if ":" in law:
        return load_law(law, shadowing_db or 0.0, frequency_ghz)
    if law in NAMED_LAWS:
        named = NAMED_LAWS[law].at(frequency_ghz) if is_own else NAMED_LAWS[law]
        return named if shadowing_db is None else replace(named, shadowing_db=shadowing_db)
    scene, _, sight = law.partition("-")
    return UrbanLaw(scene == "uma", sight, frequency_ghz, shadowing_db)


def mast_height_m(tier: TierModel) -> float:
    """A tier's antenna height: its own, or the one that its law was made for, or NaN."""
    if tier.height_m is not None:
        return tier.height_m
    scene = str(tier.path_loss).partition("-")[0]
    return {"uma": 25.0, "umi": 10.0}.get(scene, math.nan)
