"""The `[radio]` table: what all links have in common."""

import contextlib
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hetnet._common.scenario.network import AnyPathLoss
from hetnet._common.scenario.section import Section

COUPLED = "coupled"
Preset = Literal[
    "paper",
    "lte",
    "nr",
    "3gpp-uma",
    "3gpp-umi",
    "3gpp-hetnet",
    "3gpp-uma-calibration",
    "3gpp-umi-calibration",
]


def _share_or_coupled(load: Any) -> Any:
    if load is None or str(load).strip().lower() == COUPLED:
        return load and COUPLED
    with contextlib.suppress(TypeError, ValueError):
        if 1e-6 <= float(load) <= 1 and not isinstance(load, bool):
            return float(load)
    raise ValueError(f'give a share from 1e-06 to 1, or "{COUPLED}", not {load!r}')


class Radio(Section):
    """A preset, and changes to it. A key left out keeps the preset's value."""

    preset: Preset = "paper"
    frequency_ghz: float | None = Field(default=None, ge=0.5, le=100)  # for UMa, UMi and walls
    bandwidth_mhz: float | None = Field(default=None, gt=0, le=10_000)  # sets the blocks
    block_khz: float = Field(default=180.0, ge=1, le=1e6)
    subcarrier_khz: Literal[15, 30, 60, 120] | None = None  # NR's; a block is twelve of them
    noise_figure_db: float | None = Field(default=None, ge=0, le=100)
    noise_dbm: float | None = Field(default=None, ge=-300, le=100)  # on a block
    path_loss: AnyPathLoss = None  # of every tier
    shadowing_db: float | None = Field(default=None, ge=0, le=20)  # standard deviation
    # A longer link has its mean power, in place of a draw of shadowing and line of sight.
    shadowing_range_m: float = Field(default=5000.0, ge=1, le=1e8)
    # Over time: the way over which shadowing's correlation falls to 1/e. None: each law's own.
    shadowing_distance_m: float | None = Field(default=None, ge=0.1, le=1e6)
    shadowing_correlation: float | None = Field(default=None, ge=0, le=1)  # between masts
    user_height_m: float = Field(default=1.5, ge=1.5, le=13)
    indoor_share: float | None = Field(default=None, ge=0, le=1)  # of the users
    high_loss_share: float | None = Field(default=None, ge=0, le=1)  # of the indoor ones
    # Scales all interference. If "coupled", each station's is scaled by its share of blocks in use.
    load: Annotated[float | str | None, BeforeValidator(_share_or_coupled)] = None
    attenuation: float | None = Field(default=None, ge=0.01, le=16)  # times Shannon's rate
    max_efficiency: float | None = Field(default=None, ge=0.01, le=1000)  # in bit/s/Hz
    min_sinr_db: float | None = Field(default=None, ge=-300, le=60)
    far_field: Literal["aggregate", "exact"] = "aggregate"
