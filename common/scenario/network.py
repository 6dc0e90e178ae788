"""The `[network]` and `[tiers.NAME]` tables: where stations and users are, and of what kind."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hetnet._common.errors import suggestion
from hetnet._common.scenario.box import Box
from hetnet._common.scenario.section import Section
from hetnet._common.user_code import reference_to

PATH_LOSS_NAMES = (
    *("paper-macro", "paper-femto", "3gpp-macro", "3gpp-pico"),
    *("uma", "uma-los", "uma-nlos", "umi", "umi-los", "umi-nlos"),
)


class Layout(Section):
    """How stations and users are generated where no file gives them."""

    macros: int = Field(default=1, ge=1, le=1_000_000)
    layout: Literal["squares", "hexagonal", "poisson"] = "squares"
    spacing_m: float | None = Field(default=None, ge=1, le=1e6)  # between macros
    users_per_macro: int = Field(default=200, ge=1, le=1_000_000)
    users: int | None = Field(default=None, ge=1, le=1_000_000_000)  # in all
    hotspots: int = Field(default=0, ge=0, le=1_000_000)  # for each macro or listed site
    hotspot_share: float = Field(default=0.5, ge=0, le=1)
    hotspot_radius_m: float = Field(default=40.0, gt=0, le=1e6)
    group_size: int = Field(default=50, ge=1, le=1_000_000_000)
    wrap_around: bool | None = None
    min_user_distance_m: float | None = Field(default=None, ge=0, le=1e6)  # from the macro
    # Over listed stations: users around the sites, or evenly over `area`.
    spread: Literal["sites", "even"] | None = None
    area: Box | None = None

    @property
    def spreads_evenly(self) -> bool:
        """An area alone asks for it too."""
        return self.spread == "even" or bool(self.area and not self.spread)


class PathLoss(Section):
    """A loss of `intercept_db + slope_db * log10(distance in metres)`."""

    intercept_db: float = Field(ge=-100, le=300)
    slope_db: float = Field(ge=0, le=100)
    min_distance_m: float = Field(default=1.0, ge=0.01, le=1e6)


def _known_law(law: Any) -> Any:
    # Deciding here gives one error for a bad law, where the union would give one per member.
    if isinstance(law, dict):
        return PathLoss.model_validate(law)
    if callable(law):
        return reference_to(law)
    is_named = isinstance(law, str) and (law in PATH_LOSS_NAMES or ":" in law)
    if law is None or isinstance(law, PathLoss) or is_named:
        return law
    raise ValueError(
        f"unknown path loss {law!r}. {suggestion(str(law), PATH_LOSS_NAMES)} "
        "Your own is {intercept_db = ..., slope_db = ...} or 'file.py:function'."
    )


AnyPathLoss = Annotated[PathLoss | str | None, BeforeValidator(_known_law)]


class Tier(Section):
    """Changes to one of the preset's tiers, or a new tier, which needs at least `power_dbm`."""

    per_macro: int | None = Field(default=None, ge=0, le=100_000)
    power_dbm: float | None = Field(default=None, ge=-100, le=150)
    blocks: int | None = Field(default=None, ge=1, le=1_000_000)
    path_loss: AnyPathLoss = None
    height_m: float | None = Field(default=None, ge=0, le=10_000)
    shadowing_db: float | None = Field(default=None, ge=0, le=20)
    antenna_gain_db: float | None = Field(default=None, ge=-100, le=100)
    sectors: int | None = Field(default=None, ge=1, le=12)
    beamwidth_deg: float | None = Field(default=None, ge=5, le=360)
    front_to_back_db: float | None = Field(default=None, ge=0, le=100)
    vertical_beamwidth_deg: float | None = Field(default=None, ge=1, le=180)
    side_lobe_db: float | None = Field(default=None, ge=0, le=100)  # the vertical pattern's floor
    tilt_deg: float | None = Field(default=None, ge=-90, le=90)  # downward
    array_elements: int | None = Field(default=None, ge=1, le=32)  # in a vertical column
    azimuth_deg: float | None = Field(default=None, ge=-360, le=360)  # of a site's first sector
    min_distance_to_macro_m: float | None = Field(default=None, ge=0, le=1e6)
    min_distance_apart_m: float | None = Field(default=None, ge=0, le=1e6)
    frequency_ghz: float | None = Field(default=None, ge=0.1, le=100)
    carrier: str | None = Field(default=None, coerce_numbers_to_str=True)
    # What one station draws.
    sleep_w: float | None = Field(default=None, ge=0, le=1e6)
    idle_w: float | None = Field(default=None, ge=0, le=1e6)
    full_load_w: float | None = Field(default=None, ge=0, le=1e6)
