"""The `[radio]` table: what all links have in common."""

from typing import Literal

from pydantic import Field

from hetnet._common.scenario.section import Section


class Radio(Section):
    """A preset, and changes to it. A key left out keeps the preset's value."""

    preset: Literal["paper", "3gpp-uma", "3gpp-umi", "3gpp-hetnet"] = "paper"
    frequency_ghz: float | None = Field(default=None, ge=0.5, le=100)  # for UMa and UMi
    bandwidth_mhz: float | None = Field(default=None, gt=0, le=10_000)  # sets the blocks
    block_khz: float = Field(default=180.0, ge=1, le=1e6)
    noise_figure_db: float | None = Field(default=None, ge=0, le=100)
    noise_dbm: float | None = Field(default=None, ge=-300, le=100)  # on a block
    shadowing_db: float | None = Field(default=None, ge=0, le=20)  # standard deviation
    # A longer link has its mean power, in place of a draw of shadowing and line of sight.
    shadowing_range_m: float = Field(default=5000.0, ge=1, le=1e8)
    # Over time: the way over which shadowing's correlation falls to 1/e. None: each law's own.
    shadowing_distance_m: float | None = Field(default=None, ge=0.1, le=1e6)
    user_height_m: float = Field(default=1.5, ge=1.5, le=13)
    far_field: Literal["aggregate", "exact"] = "aggregate"
