"""The `[time]`, `[movement]`, `[traffic]` and `[handover]` tables: how a network changes."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hetnet._common.scenario.section import Section
from hetnet._common.units import parse_speed


def _readable(speed: str) -> str:
    parse_speed(speed)
    return speed


def _file_or_rows(profile: Any) -> Any:
    if profile is None or isinstance(profile, str | os.PathLike):
        return profile and os.fspath(profile)
    try:
        return [[float(time_s), float(factor)] for time_s, factor in profile]
    except (TypeError, ValueError):
        raise ValueError(
            "give a file, or rows of seconds and factor: [[0, 0.2], [3600, 1]]"
        ) from None


Speed = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_readable)]
ArrivalRate = Annotated[float, Field(ge=0, le=1e7)]
Milliseconds = Annotated[float, Field(ge=0, le=1e9)]
HoldingTime = Annotated[float, Field(ge=1e-3, le=1e9)]


class Time(Section):
    """Steps are at 0, `step_s`, and so on, below `duration_s`."""

    duration_s: float | None = Field(default=None, gt=0, le=1e9)
    step_s: float | None = Field(default=None, ge=1e-3, le=1e6)
    rounds_per_step: int | None = Field(default=None, ge=1, le=10_000)
    first_step_rounds: int | None = Field(default=None, ge=1, le=10_000)
    # From a station's own decision to wake until it can serve.
    wake_s: float | None = Field(default=None, ge=0, le=1e6)
    warm_up_s: float | None = Field(default=None, ge=0, le=1e9)  # left out of the summary
    timeout_s: float | None = Field(default=None, ge=0, le=1e6)  # for an answer


class Movement(Section):
    """How users move where no tracks say. Without a speed they stand still."""

    model: Literal["straight", "waypoints", "streets"] | None = None
    speed: Speed | None = None
    pause_s: float | None = Field(default=None, ge=0, le=1e9)  # at each waypoint
    street_spacing_m: float | None = Field(default=None, ge=5, le=1e5)


class Traffic(Section):
    """Calls that come and go, in place of users who are always there."""

    arrivals_per_s: ArrivalRate | None = None  # over the whole network
    mean_hold_s: HoldingTime | None = None
    # A factor on all arrivals: a CSV file, or rows of seconds and factor.
    profile: Annotated[str | list[list[float]] | None, BeforeValidator(_file_or_rows)] = None


class Handover(Section):
    """All keys but the first are for the model `3gpp`."""

    model: Literal["instant", "3gpp"] = "instant"
    preparation_ms: Milliseconds = 50.0
    execution_ms: Milliseconds = 40.0
    q_out_db: float = Field(default=-8.0, ge=-100, le=100)
    q_in_db: float = Field(default=-6.0, ge=-100, le=100)
    t310_ms: Milliseconds = 1000.0
    reconnect_ms: Milliseconds = 200.0
    fails_during_t310: bool = True

    @model_validator(mode="after")
    def _in_above_out(self) -> Self:
        if self.q_in_db < self.q_out_db:
            raise ValueError(
                f"q_in_db, {self.q_in_db:g}, must not be below q_out_db, {self.q_out_db:g}"
            )
        return self

    @property
    def timed(self) -> bool:
        """Whether handovers take time, and can fail."""
        return self.model == "3gpp"
