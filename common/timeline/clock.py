"""Steps in seconds, and the protocol's rounds within them."""

import math
from dataclasses import dataclass, replace
from typing import Self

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

    def with_one_round_a_step(self) -> Self:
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


@dataclass(frozen=True)
class Ticks(Clock):
    """The hosts' clock. Its steps are *ticks*, in each of which users move, measure and ask.

    Where handovers take time, several ticks make one of the run's steps. The last of them has that
    step's rounds, and the others one each.
    """

    per_step: int = 1

    @classmethod
    def of(cls, clock: Clock, per_step: int) -> "Ticks":
        """`clock.rounds_per_step` are those of a step's last tick."""
        count = (clock.steps - 1) * per_step + 1
        rounds = clock.rounds_per_step, clock.first_step_rounds
        return cls(clock.step_s / per_step, count, *rounds, per_step)

    def in_steps(self, step_s: float) -> Clock:
        """The run's clock, which counts the same rounds."""
        steps, rounds = (self.steps - 1) // self.per_step + 1, self.rounds_per_step + self.per_step
        return Clock(step_s, steps, rounds - 1, self.first_step_rounds)

    def step_of(self, round: int) -> int:
        later = max(round - self.first_step_rounds, 0)
        whole, rest = divmod(later - 1, self.rounds_per_step + self.per_step - 1)
        return whole * self.per_step + min(rest + 1, self.per_step)

    def last_round(self, step: int) -> int:
        return self.first_step_rounds + step + step // self.per_step * (self.rounds_per_step - 1)

    def between_steps(self, round: int) -> bool:
        """Whether the round is in a tick that ends no step. Prices then stand still."""
        return self.step_of(round) % self.per_step > 0

    def rounds_later(self, round: int, phase: Floats, delay_s: Floats | float) -> Ints:
        """In how many rounds messages arrive that leave so far, from 0 to 1, into this one.

        A tick's rounds are taken to be spread evenly over its length.
        """
        tick, usual = self.step_of(round), self.rounds_per_step
        left = (self.rounds_left(round) + 1 - phase) / (1 if tick % self.per_step else usual)
        arrival = tick - left + delay_s / self.step_s
        then = np.maximum(np.floor(arrival).astype(np.int64) + 1, tick)
        last = self.first_step_rounds + then + then // self.per_step * (usual - 1)
        rounds_left = np.ceil((then - arrival) * np.where(then % self.per_step, 1, usual)) - 1
        later: Ints = np.maximum(last - rounds_left.astype(np.int64) - round, 0)
        return later


def steps_below(duration_s: float, step_s: float) -> int:
    """How many steps come before this time."""
    return max(math.ceil(duration_s / step_s - _ON_THE_STEP), 1)


def steps_through(time_s: float, step_s: float) -> int:
    """How many steps come before this time or on it."""
    return math.floor(time_s / step_s + _ON_THE_STEP) + 1
