"""The scenario as a whole, with the tables that say how to run it."""

import math
import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from hetnet._common.scenario.fault import Fault
from hetnet._common.scenario.inputs import Input
from hetnet._common.scenario.network import Layout, Tier
from hetnet._common.scenario.qos import Qos, QosClass
from hetnet._common.scenario.radio import Radio
from hetnet._common.scenario.section import Section
from hetnet._common.scenario.time import Handover, Movement, Time, Traffic
from hetnet._common.units import parse_speed

FORMAT = 1
TOLERANCE = 0.001

# These presets also bring a `[network]`: that of TR 38.901, table 7.8-1.
_RINGS = {"macros": 19, "layout": "hexagonal", "wrap_around": True}
_LAYOUTS = {
    "3gpp-uma-calibration": _RINGS | {"min_user_distance_m": 35.0},
    "3gpp-umi-calibration": _RINGS | {"min_user_distance_m": 10.0},
}


class PolicyChoice(Section):
    """The `[policy]` table: who decides, and when to stop."""

    name: str = "market"
    spare: bool = True
    serve_first: bool | None = None  # None: only over time, and only for distributed policies
    save_energy: bool | None = None  # serve the most users, and then use the fewest watts
    max_rounds: int | None = Field(default=None, ge=1, le=1_000_000)
    rounds: int | None = Field(default=None, ge=1, le=1_000_000)  # exactly so many
    tolerance: float | None = Field(default=None, ge=0, lt=1)  # stop at this share of the bound
    handover_cost: float | None = Field(default=None, ge=0, le=1e9)  # in units of the objective
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.rounds and self.max_rounds:
            raise ValueError("give rounds or max_rounds, not both")
        return self

    @model_validator(mode="after")
    def _service_before_watts(self) -> Self:
        if self.save_energy and self.serve_first is False:
            raise ValueError(
                "save_energy serves users first, or every station would sleep. Leave out "
                "--no-serve-first"
            )
        return self

    @property
    def label(self) -> str:
        """The name without the place that it is found in, or an instance's fingerprint."""
        return re.sub("#[0-9a-f]{8}$", "", self.name.rpartition(":")[2])

    @property
    def last_round(self) -> int | None:
        """The round limit, if one is given."""
        return self.rounds or self.max_rounds


class Runtime(Section):
    """The `[runtime]` table: where agents run. None of it changes the association."""

    backend: Literal["ray", "local"] = "ray"
    address: str | None = None
    actors: int | None = Field(default=None, ge=1)
    deadline_s: float | None = Field(default=None, gt=0, le=1e6)  # for one wave


class Scenario(Section):
    """Everything that decides a run."""

    format: int = Field(FORMAT, ge=1)
    seed: int = Field(0, ge=0, lt=2**63)
    network: Layout = Field(default_factory=Layout)
    tiers: dict[str, Tier] = Field(default_factory=dict)
    radio: Radio = Field(default_factory=Radio)
    input: Input = Field(default_factory=Input)
    qos: Qos = Field(default_factory=Qos)
    time: Time = Field(default_factory=Time)
    movement: Movement = Field(default_factory=Movement)
    traffic: Traffic = Field(default_factory=Traffic)
    handover: Handover = Field(default_factory=Handover)
    policy: PolicyChoice = Field(default_factory=PolicyChoice)
    runtime: Runtime = Field(default_factory=Runtime)
    fault: tuple[Fault, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _with_the_presets_layout(cls, table: Any) -> Any:
        try:
            return {
                **table,
                "network": _LAYOUTS[table["radio"]["preset"]] | table.get("network", {}),
            }
        except (KeyError, TypeError):  # another preset, or a mistake that validation will name
            return table

    @field_validator("fault", mode="before")
    @classmethod
    def _one_fault_is_a_list(cls, faults: Any) -> Any:
        return [faults] if isinstance(faults, str | dict) else faults

    @property
    def has_calls(self) -> bool:
        """Whether users come and go as calls."""
        classes = self.qos.classes.values()
        return self.traffic != Traffic() or any(
            entry.arrivals_per_s is not None or entry.mean_hold_s for entry in classes
        )

    @property
    def has_movement(self) -> bool:
        """Whether any user is given a speed above 0."""
        speeds = (self.movement.speed, *(entry.speed for entry in self.qos.classes.values()))
        return bool(self.time_setting) and any(parse_speed(speed) for speed in speeds if speed)

    @property
    def most_calls(self) -> int:
        """Roughly the most calls in progress: the offered load, from above. 0 without calls."""
        sources: list[Traffic | QosClass] = [self.traffic, *self.qos.classes.values()]
        hold_s = min(max(it.mean_hold_s or 0 for it in sources), self.time.duration_s or math.inf)
        erlang = sum(it.arrivals_per_s or 0 for it in sources) * hold_s
        return math.ceil(erlang) if self.time_setting else 0

    @property
    def time_setting(self) -> str | None:
        """The first key given that only a run over time has. Without one, a run is a snapshot."""
        tables = {"time": self.time, "movement": self.movement, "traffic": self.traffic}
        given = [
            f"{name}.{key}" for name, it in tables.items() for key, value in it if value is not None
        ]
        given += ["input.tracks"] * bool(self.input.tracks)
        return next(iter(given + ["handover.model"] * self.handover.timed), None)
