"""The `[qos]` table: what users ask for, and what serving them is worth."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from hetnet._common.qos import DEFAULT_GAMMA, Problem
from hetnet._common.scenario.section import Section
from hetnet._common.scenario.time import ArrivalRate, HoldingTime, Speed
from hetnet._common.units import parse_rate
from hetnet._common.user_code import reference_to


class _Demand(Section):
    gamma: float | None = Field(default=None, ge=1e-9, le=1e9)  # blocks times bit/s/Hz
    rate: str | None = Field(default=None, coerce_numbers_to_str=True)  # or as "2Mbps"

    @field_validator("problem", mode="before", check_fields=False)
    @classmethod
    def _in_any_case(cls, problem: Any) -> Any:
        return problem.strip().lower() if isinstance(problem, str) else problem

    @field_validator("rate")
    @classmethod
    def _readable_rate(cls, rate: str | None) -> str | None:
        if rate is not None:
            parse_rate(rate)
        return rate

    @model_validator(mode="after")
    def _one_demand(self) -> Self:
        if self.gamma is not None and self.rate is not None:
            raise ValueError("gamma and rate are two ways to say the same thing; give one of them")
        return self


class QosClass(_Demand):
    """A `[qos.classes.NAME]` table. A key left out is taken from `[qos]`."""

    share: float = Field(default=1.0, ge=0, le=1e9)  # a weight among the classes
    problem: Problem | None = None
    outage_target: float | None = Field(default=None, ge=1e-12, lt=1)
    # Over time. These are taken from `[movement]` and `[traffic]`.
    speed: Speed | None = None
    arrivals_per_s: ArrivalRate | None = None
    mean_hold_s: HoldingTime | None = None

    @model_validator(mode="after")
    def _no_floor_if_fair(self) -> Self:
        if self.problem == "fair" and (self.gamma or self.rate or self.outage_target):
            raise ValueError(
                "a fair user takes what it can get, so it has no gamma, rate or outage_target"
            )
        return self


class Qos(_Demand):
    """Every user's QoS, unless a class or the user's own row says otherwise."""

    problem: Problem = "rate"
    outage_target: float = Field(default=0.1, ge=1e-12, lt=1)
    alpha: float = Field(default=1.0, ge=0, le=20)
    utility: str | None = None  # a function of the rate, in place of alpha
    rate_bonus: float = Field(default=0.0, ge=0, le=1e6)
    outage_bonus: float = Field(default=1.0, ge=0, le=1e6)
    classes: dict[str, QosClass] = Field(default_factory=dict)

    @field_validator("utility", mode="before")
    @classmethod
    def _a_function(cls, utility: Any) -> Any:
        if callable(utility):
            return reference_to(utility)
        if utility is None or (isinstance(utility, str) and ":" in utility):
            return utility
        raise ValueError(f"name a function of the rate, as 'file.py:function', not {utility!r}.")

    @model_validator(mode="after")
    def _one_utility(self) -> Self:
        if self.utility and self.alpha != 1:
            raise ValueError("alpha and utility are two ways to value a rate; give one of them")
        return self

    def describe(self) -> str:
        """A few words for a heading."""
        if any(qos_class.share for qos_class in self.classes.values()):
            return "QoS classes " + ", ".join(self.classes)
        if self.problem == "fair":
            return f"fair shares, alpha {self.alpha:g}"
        demand = f"rate {self.rate or format(self.gamma or DEFAULT_GAMMA[self.problem], 'g')}"
        if self.problem == "rate":
            return demand
        return f"{demand} at {100 * self.outage_target:g} % outage"
