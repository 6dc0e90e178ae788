"""Notes on what a preset supplied where the user's own data is silent."""

import math
from collections.abc import Iterator

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.plain_text import counted
from hetnet._common.qos import DEFAULT_GAMMA
from hetnet._common.radio.presets import RadioModel
from hetnet._common.radio.sites import Sites
from hetnet._common.scenario.network import PATH_LOSS_NAMES
from hetnet._common.scenario.qos import Qos
from hetnet._common.scenario.radio import COUPLED, Radio
from hetnet._common.tables import Tables
from hetnet._common.units import in_mbps


def assumptions(
    radio: Radio, model: RadioModel, qos: Qos, tables: Tables, sites: Sites
) -> list[str]:
    """One note. The paper's preset gives rates that no real network reaches, so it says so."""
    preset, coupled = radio.preset, radio.load == COUPLED
    said = [*_of_stations(model, tables, sites), *_of_links(model, tables, coupled)]
    note = f"The {preset} preset assumed: {'; '.join(said)}."
    if preset == "paper":
        note += " That overstates a real network's rates; for one, use --preset lte or --preset nr."
    return [note, *_of_demand(model, qos, tables)]


def _of_demand(model: RadioModel, qos: Qos, tables: Tables) -> Iterator[str]:
    rows_ask = tables.users and not (tables.users.gamma is None and tables.users.rate_bps is None)
    if not (rows_ask or qos.gamma or qos.rate or qos.classes or qos.problem == "fair"):
        asked = in_mbps(DEFAULT_GAMMA[qos.problem] * model.block_khz / 1000)
        yield f"Each user asks for {asked}; --rate sets that."


def _of_stations(model: RadioModel, tables: Tables, sites: Sites) -> Iterator[str]:
    table, stations = tables.stations, sites.stations
    assert table

    def supplied(column: Floats | None, values: Floats) -> str:
        """The values that stand in for empty cells, as a range."""
        values = values if column is None else values[np.isnan(column)]
        values = values[~np.isnan(values)]
        ends = (values.min(), values.max()) if len(values) else ()
        return " to ".join(dict.fromkeys(f"{end:.4g}" for end in ends))

    if blocks := supplied(table.blocks, stations.budget.astype(float)):
        yield f"{blocks} blocks of {model.block_khz:g} kHz (--bandwidth sets them)"
    else:
        yield f"blocks of {model.block_khz:g} kHz"
    if tables.measurements and not tables.measurements.are_gains:
        return
    if power := supplied(table.power_dbm, stations.power_dbm):
        yield f"{power} dBm"
    if model.power_over == "one block":
        yield "a station's whole power on every block"
    if tables.measurements:
        return
    tiers = [list(model.tiers.values())[tier] for tier in np.unique(stations.tier)]
    laws = [str(it.path_loss) if it.path_loss in PATH_LOSS_NAMES else "your own" for it in tiers]
    frequency = supplied(table.frequency_ghz, sites.frequency_ghz)
    is_urban = any(law.startswith("um") for law in laws)
    yield f"{', '.join(dict.fromkeys(laws))} path loss" + f" at {frequency} GHz" * bool(
        frequency and is_urban
    )
    if height := supplied(table.height_m, sites.height_m):
        yield f"masts of {height} m"
    if gain := supplied(table.antenna_gain_db, sites.element_gain_db):
        yield f"antennas of {gain} dBi"
    if sites.vertical:
        tilt_deg = np.where(sites.vertical.sharpness, np.degrees(sites.vertical.tilt_rad), np.nan)
        if tilt := supplied(table.tilt_deg, tilt_deg):
            yield f"{tilt}° of tilt"
    if omni := int((sites.horizontal.sharpness == 0).sum()) if sites.horizontal else len(stations):
        yield f"one omnidirectional cell for {'each of ' * (omni > 1)}{counted(omni, 'row')}"


def _of_links(model: RadioModel, tables: Tables, coupled: bool) -> Iterator[str]:
    said = tables.users.indoor if tables.users else None
    if not tables.measurements and (said is None or np.isnan(said).any()):
        share = f"{100 * model.indoor_share:g} % of" if model.indoor_share else "no"
        yield f"{share} users indoors"
    if not coupled:
        yield f"interference at {100 * model.load:g} % load"
    rate = (
        "Shannon's rate" if model.attenuation == 1 else f"{model.attenuation:g} of Shannon's rate"
    )
    if model.min_sinr_db > -math.inf:
        rate += f" from {model.min_sinr_db:g} dB"
    is_capped = model.max_efficiency < math.inf
    yield rate + (f", up to {model.max_efficiency:.3g} bit/s/Hz" if is_capped else ", uncapped")
