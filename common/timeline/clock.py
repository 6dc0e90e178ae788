"""Steps in seconds, and the protocol's rounds within them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hetnet._common.arrays import Floats, Ints

# A time within this share of a step counts as on it, so that 0.3 s is step 3 of 0.1 s.
_ON_THE_STEP = 1e-6


@dataclass(frozen=True)
class Clock:
    """Steps count from 0. Rounds count from 1 and never start again; round 0 belongs to step 0."""

    step_s: float
    steps: int
    rounds_per_step: int
    first_step_rounds: int

    @property
    def rounds(self) -> int:
        """In the whole run."""
        return self.last_round(self.steps - 1)

    def with_one_round_a_step(self) -> "Clock":
        """A baseline's clock."""
        return replace(self, rounds_per_step=1, first_step_rounds=1)

    def time_s(self, step: int) -> float:
        """When a step is."""
        return round(step * self.step_s, 9)

    def step_of(self, round: int) -> int:
        """The step that a round is in."""
        return max(-((self.first_step_rounds - round) // self.rounds_per_step), 0)

    def round_time_s(self, round: int) -> float:
        """When a round is: all rounds of a step share its time."""
        return self.time_s(self.step_of(round))

    def first_round(self, step: int) -> int:
        """Of a step."""
        return self.last_round(step - 1) + 1 if step else 1

    def last_round(self, step: int) -> int:
        """Of a step."""
        return self.first_step_rounds + step * self.rounds_per_step

    def rounds_left(self, round: int) -> int:
        """In its step, after this round."""
        return self.last_round(self.step_of(round)) - round

    def within_step(self, round: int) -> bool:
        """Whether the round carries on a step that has begun."""
        return round != self.first_round(self.step_of(round))

    def epoch(self, round: int) -> int:
        """The round in which users last moved."""
        step = self.step_of(round)
        return self.first_round(step) if step else 0

    def steps_from(self, time_s: Floats) -> Ints:
        """The first step at or after each time."""
        steps: Ints = np.ceil(time_s / self.step_s - _ON_THE_STEP).astype(np.int64)
        return steps

    def steps_until(self, time_s: Floats) -> Ints:
        """The last step at or before each time."""
        steps: Ints = np.floor(time_s / self.step_s + _ON_THE_STEP).astype(np.int64)
        return steps


def steps_below(duration_s: float, step_s: float) -> int:
    """How many steps come before this time."""
    return max(math.ceil(duration_s / step_s - _ON_THE_STEP), 1)


def steps_through(time_s: float, step_s: float) -> int:
    """How many steps come before this time or on it."""
    return math.floor(time_s / step_s + _ON_THE_STEP) + 1
