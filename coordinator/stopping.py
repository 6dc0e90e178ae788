"""The coordinator's only decisions, both made from totals: keep this trial? stop here?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hetnet._agents.interface.calls import plan_of
from hetnet._agents.interface.policy import Policy
from hetnet._common.network import Scoring
from hetnet._common.scenario.scenario import TOLERANCE, PolicyChoice
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.events import gap
from hetnet._coordinator.schedule import Schedule
from hetnet._coordinator.summary import proven_gap

_DEFAULT_ROUNDS = 100
_ASSIGNMENT_ROUNDS = 600
# A default limit leaves this many rounds after the faults have played out.
_RECOVERY_ROUNDS = 60
# A run that keeps its best settles when two attempts, and this share of its limit, gain nothing.
_PATIENCE = 0.4
_STILL_ROUNDS = 2
# A policy that seldom admits is still looked at this often.
_LOOK_EVERY = 10


@dataclass
class SearchState:
    """What the coordinator carries from round to round. Plain numbers, for the checkpoint."""

    round: int = -1
    best_round: int = -1
    kept_value: float = 0.0  # as the stations see it
    dual: float | None = None  # the least so far, in the agents' units
    complete: bool = False
    close_enough: bool = False
    benchmark: float = 0.0  # the objective, with any bonus, at the last real improvement
    improved_in: int = 0
    still_for: int = 0
    price_print: int = 0
    hits: Sequence[int] = ()  # by modelled fault
    stopped: str = ""  # "gap", "settled", "round limit" or "duration"
    # Over time: the users who have begun and not ended.
    users: int = 0
    checksum: int = 0


@dataclass(frozen=True)
class StoppingRule:
    """Applies the stopping rule."""

    choice: PolicyChoice
    policy: Policy
    schedule: Schedule
    scoring: Scoring

    @property
    def planned_rounds(self) -> int:
        """The round limit, faults aside."""
        default = _ASSIGNMENT_ROUNDS if self.scoring.must_assign else _DEFAULT_ROUNDS
        return self.choice.last_round or default

    @property
    def tolerance(self) -> float:
        """The gap at which to stop."""
        return TOLERANCE if self.choice.tolerance is None else self.choice.tolerance

    @property
    def limit(self) -> int:
        """The last round in which agents act."""
        if self.choice.last_round or not self.schedule.modelled:
            return self.planned_rounds
        return max(self.planned_rounds, self.schedule.calm_from + _RECOVERY_ROUNDS)

    def admits_in(self, round: int) -> bool:
        """Whether users ask for seats."""
        return plan_of(self.policy, round).admits

    def may_stop_in(self, round: int) -> bool:
        """Known beforehand, so that hosts need not wait to hear of it after any other round."""
        due = round >= max(self.schedule.calm_from, self.choice.rounds or 1)
        return round >= self.limit or (due and (self.admits_in(round) or round % _LOOK_EVERY == 0))

    def over(self, state: SearchState) -> bool:
        """Whether the run ends here. It idles on for a `kill` or `pause` that is yet to come."""
        last_strike = max((scheduled.fault.first for scheduled in self.schedule.real), default=0)
        until = min(last_strike, self.choice.last_round or math.inf)
        return bool(state.stopped) and state.round >= until

    def ended_by_itself(self, state: SearchState) -> bool:
        """Whether a rule other than the limit ended the run, with no fault still to come."""
        to_come = any(scheduled.fault.first > state.round for scheduled in self.schedule.faults)
        return state.stopped in ("gap", "settled") and state.complete and not to_come

    def weigh_trial(self, state: SearchState, trial: float, kept: float) -> None:
        """Adopt a better trial, unless what users have is intact and already close enough."""
        content = state.close_enough and kept >= state.kept_value and not self.choice.rounds
        if trial > kept + 1e-12 * abs(kept) and not content:
            state.best_round, kept = state.round, trial
        state.kept_value = kept

    def weigh_round(
        self,
        state: SearchState,
        objective: float,
        bound: float | None,
        complete: bool,
        moved: bool,
        admitted: bool,
        for_serving: float,
    ) -> None:
        """Decide whether to stop. `complete` is false while a job that must be assigned is not.

        `bound` is None while it says nothing of this association. `for_serving` is the total bonus
        of the users served, if they come first.
        """
        round, tolerance = state.round, self.tolerance
        # Stopping at the first proof would leave easy gains, and nobody has asked for haste.
        early = round < self.policy.settles_after + self.policy.rounds_per_attempt
        aim = (
            tolerance / 2
            if early and self.policy.keeps_best and self.choice.tolerance is None
            else tolerance
        )
        state.close_enough = complete and proven_gap(objective, bound, self.scoring) <= aim
        state.complete = complete
        state.still_for = 0 if moved else state.still_for + admitted
        score = objective + for_serving
        better = gap(state.benchmark, score, self.scoring.minimise) > tolerance / 10
        if better or not complete or round <= max(self.schedule.last_change, 1):
            state.benchmark, state.improved_in = score, round
        if self.policy.keeps_best:
            settled = self._searched_enough(state)
        else:
            settled = state.still_for >= _STILL_ROUNDS + 2 * self.schedule.lag
            settled &= round >= self.policy.settles_after
        may_end = self.may_stop_in(round) and round >= self.schedule.calm_from
        if may_end and (state.close_enough or settled):
            state.stopped = "gap" if state.close_enough else "settled"
        elif round >= self.limit:
            state.stopped = "round limit"

    def _searched_enough(self, state: SearchState) -> bool:
        if self.schedule.disturbs and state.round < _DEFAULT_ROUNDS:
            return False  # faults have used up some of the attempts
        fruitless = state.round - max(state.improved_in, self.policy.settles_after)
        share = _PATIENCE * max(self.planned_rounds, _DEFAULT_ROUNDS)
        return fruitless >= max(2 * self.policy.rounds_per_attempt, share)


@dataclass(frozen=True)
class UntilTheDuration(StoppingRule):
    """A run over time plays every step."""

    clock: Clock
    calls: bool

    @property
    def limit(self) -> int:
        return self.clock.rounds

    def admits_in(self, round: int) -> bool:
        return plan_of(self.policy, round, self.clock, self.calls).admits

    def may_stop_in(self, round: int) -> bool:
        return round >= self.limit

    def over(self, state: SearchState) -> bool:
        return bool(state.stopped)

    def weigh_round(self, state: SearchState, *totals: object, **more: object) -> None:
        if state.round >= self.limit:
            state.stopped = "duration"
