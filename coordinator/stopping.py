"""The coordinator's only decisions, both made from totals: keep this candidate? stop here?"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.interface.policy import Policy
from hetnet._common.demand.kind import gap
from hetnet._common.scenario.scenario import TOLERANCE
from hetnet._coordinator.deployment import Experiment
from hetnet._coordinator.schedule import Schedule

# A default limit leaves this many rounds after the faults have played out.
_RECOVERY_ROUNDS = 60
# A run that keeps its best settles when two attempts, and this share of its limit, gain nothing.
_PATIENCE = 0.4
_LEAST_SEARCH_ROUNDS = 100
_LAST_TOLERANCES = 20
_SAVING_ROUNDS = 300  # stations try sleeping one after another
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
    most_served: int = 0
    still_for: int = 0
    price_print: int = 0
    hits: Sequence[int] = ()  # by modelled fault
    retune_in: Sequence[int] = ()  # the coming rounds in which radios follow their stations
    stopped: str = ""  # "gap", "settled", "duration", "round limit" or "time limit"
    # Over time: the users who have begun and not ended.
    users: int = 0
    checksum: int = 0


class Findings(NamedTuple):
    """What a round has shown."""

    objective: float
    served: int
    watts: float | None
    bound: float | None  # None while it says nothing of this association
    complete: bool  # false while a job that must be assigned is not
    moved: bool  # whether any user, price or value did
    retuned: bool  # whether a radio changed
    for_serving: float  # the total bonus of the users served, if they come first
    stopped_by: str  # as a baseline sees it


@dataclass(frozen=True)
class StoppingRule(ABC):
    """When a run is over."""

    run: Experiment
    schedule: Schedule

    @property
    def tolerance(self) -> float:
        """The gap at which to stop."""
        given = self.run.scenario.policy.tolerance
        return TOLERANCE if given is None else given

    @property
    @abstractmethod
    def limit(self) -> int:
        """The last round in which agents act."""

    @abstractmethod
    def weigh_round(self, state: SearchState, found: Findings) -> None:
        """Decide whether to stop."""

    def admits_in(self, round: int) -> bool:
        """Whether users ask for blocks."""
        policy, rules = self.run.policy, self.run.rules
        return isinstance(policy, Baseline) or plan_of(policy, round, rules).admits

    def may_stop_in(self, round: int) -> bool:
        """Known beforehand, so that hosts need not wait to hear of it after any other round."""
        return True

    def over(self, state: SearchState) -> bool:
        """Whether the run ends here."""
        return bool(state.stopped)

    def ended_by_itself(self, state: SearchState) -> bool:
        """Whether a rule other than a limit ended the run."""
        return state.stopped in ("gap", "settled")

    def weigh_candidate(self, state: SearchState, candidate: float, kept: float, more: int) -> None:
        """Adopt a better candidate, unless what users have is intact and already close enough.

        One that serves `more` users, where those are counted apart, is better at any value.
        """
        content = state.close_enough and kept >= state.kept_value
        better = candidate > kept + 1e-12 * abs(kept)
        if more > 0 or (not more and better and (self.run.scenario.policy.rounds or not content)):
            state.best_round, kept = state.round, candidate
        state.kept_value = kept


def stopping_rule(run: Experiment, schedule: Schedule) -> StoppingRule:
    """The one for this kind of run."""
    if run.clock:
        return _UntilTheDuration(run, schedule, run.clock.rounds)
    if isinstance(run.policy, Baseline):
        return _UntilSolved(run, schedule, run.policy.max_rounds(run.scenario.policy))
    if run.policy.keeps_best and not run.rules.keeps_best:
        return _UntilAGoodRound(run, schedule, run.policy)
    return _UntilSettled(run, schedule, run.policy)


@dataclass(frozen=True)
class _UntilTheDuration(StoppingRule):
    rounds: int

    @property
    def limit(self) -> int:
        return self.rounds

    def may_stop_in(self, round: int) -> bool:
        return round >= self.rounds

    def weigh_round(self, state: SearchState, found: Findings) -> None:
        if state.round >= self.rounds:
            state.stopped = "duration"


@dataclass(frozen=True)
class _UntilSolved(StoppingRule):
    rounds: int

    @property
    def limit(self) -> int:
        return self.rounds

    def weigh_round(self, state: SearchState, found: Findings) -> None:
        if found.stopped_by != "round limit" or state.round >= self.rounds:
            state.stopped = found.stopped_by


@dataclass(frozen=True)
class _UntilSettled(StoppingRule):
    policy: Policy

    @property
    def limit(self) -> int:
        if self.run.scenario.policy.last_round or not self.schedule.modelled:
            return self._planned_rounds
        return max(self._planned_rounds, self.schedule.calm_from + _RECOVERY_ROUNDS)

    def may_stop_in(self, round: int) -> bool:
        due = round >= max(self.schedule.calm_from, self.run.scenario.policy.rounds or 1)
        return round >= self.limit or (due and (self.admits_in(round) or round % _LOOK_EVERY == 0))

    def over(self, state: SearchState) -> bool:
        """It idles on for a `kill` or `pause` that is yet to come."""
        last_strike = max((scheduled.fault.first for scheduled in self.schedule.real), default=0)
        until = min(last_strike, self.run.scenario.policy.last_round or math.inf)
        return bool(state.stopped) and state.round >= until

    def ended_by_itself(self, state: SearchState) -> bool:
        to_come = any(scheduled.fault.first > state.round for scheduled in self.schedule.faults)
        return super().ended_by_itself(state) and state.complete and not to_come

    def weigh_round(self, state: SearchState, found: Findings) -> None:
        round, policy, demand = state.round, self.policy, self.run.network.demand
        # Stopping at the first proof would leave easy gains, and nobody has asked for haste.
        early = policy.keeps_best and round < policy.settles_after + policy.rounds_per_attempt
        early &= not demand.has_fair_users  # there prices do it all, and no search follows
        aim = self.tolerance / (2 if early and self.run.scenario.policy.tolerance is None else 1)
        state.complete = found.complete
        state.close_enough = (
            found.complete and demand.proven_gap(found.objective, found.bound, found.served) <= aim
        )
        state.still_for = 0 if found.moved else state.still_for + self.admits_in(round)
        score = found.objective + found.for_serving
        better = (
            gap(state.benchmark, score, demand.minimise, found.served * demand.logarithmic)
            > self.tolerance / 10
        )
        disturbed = found.retuned or round <= max(self.schedule.last_change, 1)
        if better or disturbed or not found.complete:
            state.benchmark, state.improved_in = score, round
        if policy.keeps_best:
            settled = self._searched_enough(state)
        else:
            settled = state.still_for >= _STILL_ROUNDS + 2 * self.schedule.lag
            settled &= round >= policy.settles_after
        may_end = self.may_stop_in(round) and round >= self.schedule.calm_from
        if may_end and not state.retune_in and (state.close_enough or settled):
            state.stopped = "gap" if state.close_enough else "settled"
        elif round >= self.limit:
            state.stopped = "round limit"

    @property
    def _planned_rounds(self) -> int:
        """The round limit, faults aside."""
        usual = _SAVING_ROUNDS if self.run.rules.saves_energy else 0
        return (
            self.run.scenario.policy.last_round or usual or self.run.network.demand.default_rounds
        )

    def _searched_enough(self, state: SearchState) -> bool:
        if self.schedule.disturbs and state.round < _LEAST_SEARCH_ROUNDS:
            return False  # faults have used up some of the attempts
        fruitless = state.round - max(state.improved_in, self.policy.settles_after)
        share = _PATIENCE * max(self._planned_rounds, _LEAST_SEARCH_ROUNDS)
        return fruitless >= max(2 * self.policy.rounds_per_attempt, share)


@dataclass(frozen=True)
class _UntilAGoodRound(_UntilSettled):
    """A search whose every association serves cannot go back to its best, so it waits for its like.

    It watches one attempt, and then takes the first round that comes near the best that it has
    seen. What is near enough grows as the rounds run out. No gap ends it, since the bound is
    of the present interference alone.
    """

    def weigh_round(self, state: SearchState, found: Findings) -> None:
        round, policy, demand = state.round, self.policy, self.run.network.demand
        score = found.for_serving
        score += -(found.watts or 0) if self.run.rules.saves_energy else found.objective
        if found.retuned:
            state.improved_in = round
        if round <= max(self.schedule.last_change, 1):
            state.benchmark, state.most_served = -math.inf, 0
        if found.retuned:
            state.benchmark = -math.inf
        # Sleep is not to cost a user whom any earlier round has served.
        state.most_served = max(state.most_served, found.served * self.run.rules.saves_energy)
        # Lost messages slow the search.
        attempt = policy.rounds_per_attempt * (1 + self.schedule.disturbs)
        watched = max(state.improved_in, policy.settles_after) + attempt
        ready = self.admits_in(round) and round >= self.schedule.calm_from
        lateness = max(round - watched, 0) / max(self.limit - watched, 1)
        shortfall = gap(score, state.benchmark, False, found.served * demand.logarithmic)
        state.benchmark, state.complete = max(state.benchmark, score), True
        near = not shortfall > self.tolerance * (1 + _LAST_TOLERANCES * lateness**2)
        near &= found.served >= state.most_served * (
            1 - _LAST_TOLERANCES * self.tolerance * lateness
        )
        if ready and self.may_stop_in(round) and round >= watched and near and not state.retune_in:
            state.stopped = "settled"
        elif round >= self.limit:
            state.stopped = "round limit"
