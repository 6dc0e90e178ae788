"""What each fault cost, measured against the same run without it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from hetnet._common.conditions import ScheduledFault
from hetnet._common.demand.kind import gap
from hetnet._common.scenario.fault import Fault
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.deployment import Experiment
from hetnet._coordinator.events import RECOVERY_TOLERANCE, Round, Step
from hetnet._coordinator.history import History
from hetnet._coordinator.schedule import Schedule
from hetnet._coordinator.steps import Steps

Record = Round | Step
Standing = tuple[float, int]
# A run's rounds, for as long as is asked, each with any step that it ends and what has stopped it.
Played = Iterator[tuple[Round, Step | None, str]]
Repeat = Callable[[Sequence[ScheduledFault]], Played]  # without these faults


@dataclass(frozen=True)
class Yardstick:
    """Compares two runs' answers. A standing is an objective and the number of users served."""

    minimise: bool
    counts_first: bool
    logarithmic: bool = False

    def shortfall(self, own: Standing, other: Standing) -> float:
        """As a share of the other's."""
        (objective, served), (other_objective, other_served) = own, other
        if self.counts_first and served > other_served:
            return 0.0
        shortfall = gap(objective, other_objective, self.minimise, other_served * self.logarithmic)
        if (self.minimise or self.counts_first) and served < other_served:
            # Leaving some out can flatter the objective, so their share counts as a shortfall.
            return max(shortfall, 1 - served / other_served)
        return shortfall

    def is_level(self, own: Standing, other: Standing, within: float) -> bool:
        """Whether an answer is about as good as the other. One that leaves a job out is not."""
        return self.shortfall(own, other) <= within and not (self.minimise and own[1] < other[1])


@dataclass
class Impact:
    """Counted from the fault's first round until recovery."""

    fault: Fault
    hits: int
    users_dropped: int = 0
    dip: float = 0.0
    rounds_to_recover: int | None = None
    extra_messages: int = 0

    def entry(self, clock: Clock | None) -> dict[str, Any]:
        """The fault's line in the summary. Over time it has the steps in which the fault acts."""
        fault, entry = self.fault, vars(self) | {"fault": self.fault.spec}
        if clock is None:
            return entry
        first_s, last_s = (
            round and clock.round_time_s(round) for round in (fault.first, fault.last)
        )
        rounds = self.rounds_to_recover
        waited_s = None if rounds is None else clock.time_s(rounds // clock.rounds_per_step)
        return entry | {"first_s": first_s, "last_s": last_s, "seconds_to_recover": waited_s}

    def overlaps(self, other: "Impact") -> bool:
        """Whether each began before the run had recovered from the other."""
        return all(
            one.hits and (one.rounds_to_recover is None or two.fault.first <= one._last_round)
            for one, two in ((self, other), (other, self))
        )

    @property
    def _last_round(self) -> int:
        return self.fault.edges[-1] + (self.rounds_to_recover or 0)


@dataclass(frozen=True)
class Course:
    """What a run has played."""

    rounds: History[Round]
    last: Round
    steps: Steps | None
    hits: Sequence[int]  # by modelled fault
    redone: Mapping[int, int]  # messages, by the place among the real faults of the one that struck


def fault_report(
    run: Experiment, schedule: Schedule, course: Course, repeated: Repeat, one_by_one: bool
) -> dict[str, Any]:
    """The summary's `faults` and `undisturbed`."""
    costs, undisturbed = list[Impact](), None
    if schedule.modelled:
        demand = run.network.demand
        counts_first = bool(run.scenario.policy.serve_first and not course.steps)
        yardstick = Yardstick(
            demand.minimise, counts_first or demand.has_fair_users, demand.logarithmic
        )
        played = course.hits, course.rounds, course.steps, repeated
        if run.central and not run.clock:
            # Its rounds are a solver's iterations, of which only the last is an answer.
            answer = History(Round, [_alone(course.last)])
            played = schedule.add_hits((), 1, Counter()), answer, None, _answers_of(repeated)
        costs, undisturbed = _weigh_faults(schedule.modelled, *played, one_by_one, yardstick)
    for place, scheduled in enumerate(schedule.real):
        hit = scheduled.fault.first <= len(course.rounds)
        cost = Impact(scheduled.fault, int(hit), rounds_to_recover=0 if hit else None)
        costs.append(replace(cost, extra_messages=course.redone.get(place, 0)))
    return {"faults": [cost.entry(run.clock) for cost in costs], "undisturbed": undisturbed}


def _answers_of(repeated: Repeat) -> Repeat:
    def answered(left_out: Sequence[ScheduledFault]) -> Played:
        last = next(record for record, _, stopped in repeated(left_out) if stopped)
        yield _alone(last), None, "settled"

    return answered


def _alone(last: Round) -> Round:
    """With no round before the fault, everyone who goes without service counts as dropped."""
    return replace(last, dropped=last.present - last.served)


def _weigh_faults(
    faults: Sequence[ScheduledFault],
    hits: Sequence[int],
    rounds: History[Round],
    steps: Steps | None,
    repeated: Repeat,
    one_by_one: bool,
    yardstick: Yardstick,
) -> tuple[list[Impact], dict[str, Any]]:
    """Each fault's cost, and where the run ends without any. Over time, steps are compared.

    If `one_by_one`, a fault that overlaps another is weighed against the run without it alone.
    """
    records: Iterable[Record] = steps.history if steps else rounds
    calm, undisturbed = (
        _calm_steps(steps, repeated(faults))
        if steps
        else _calm_rounds(len(rounds), repeated(faults))
    )

    def alone(scheduled: ScheduledFault) -> Iterator[Record]:
        played = repeated([scheduled])
        return _steps_of(played) if steps else (record for record, _ in _held(played))

    found = [
        _impact(scheduled.fault, count, records, calm, yardstick)
        for scheduled, count in zip(faults, hits, strict=True)
    ]
    return [
        _impact(own.fault, own.hits, records, alone(scheduled), yardstick)
        if one_by_one and any(own.overlaps(other) for other in found if other is not own)
        else own
        for scheduled, own in zip(faults, found, strict=True)
    ], undisturbed


def _calm_rounds(count: int, played: Played) -> tuple[Iterable[Record], dict[str, Any]]:
    calm = []
    for record, final in _held(played):
        calm.append(record)
        if final and record.round >= count:
            break
    assert final
    return calm, _ending(final)


def _calm_steps(like: Steps, played: Played) -> tuple[Iterable[Record], dict[str, Any]]:
    calm = Steps(like.timeline, _steps_of(played))
    return calm.history, _ending(calm.history[-1]) | {"time": calm.summary()}


def _ending(last: Record) -> dict[str, Any]:
    ending = {key: getattr(last, key) for key in ("objective", "served", "qos_met")}
    return ending | {"rounds": last.round}


def _held(played: Played) -> Iterator[tuple[Round, Round | None]]:
    """Each round, and the run's last once it has stopped. That one's objective then holds."""
    final = None
    for record, _, stopped in played:
        shown = final or record
        final = shown if stopped else None
        yield replace(record, objective=shown.objective, served=shown.served), final


def _steps_of(played: Played) -> Iterator[Step]:
    for _, step, stopped in played:
        if step:
            yield step
        if stopped:
            return


def _impact(
    fault: Fault,
    hits: int,
    records: Iterable[Record],
    twins: Iterable[Record],
    yardstick: Yardstick,
) -> Impact:
    cost = Impact(fault, hits)
    for record, twin in zip(records, twins, strict=False) if hits else ():
        if record.round < fault.first:
            continue
        standings = (record.objective, record.served), (twin.objective, twin.served)
        more = record.dropped - twin.dropped
        # Moving users are dropped in both runs, at different steps, so there the net number counts.
        cost.users_dropped += more if isinstance(record, Step) else max(more, 0)
        cost.extra_messages += record.messages - twin.messages
        cost.dip = max(cost.dip, yardstick.shortfall(*standings))
        over = fault.last is not None and record.round > fault.last
        if over and yardstick.is_level(*standings, RECOVERY_TOLERANCE):
            cost.rounds_to_recover = record.round - fault.edges[-1]
            break
    return replace(cost, users_dropped=max(cost.users_dropped, 0))


def never_hit(entry: dict[str, Any], summary: dict[str, Any], central: bool) -> str:
    """The warning for a fault whose `hits` are 0."""
    fault = Fault.model_validate(entry["fault"])
    cause = "no message or agent matched it"
    if central:
        when = "each step" if "time" in summary else "the protocol's run"
        cause = (
            f"a baseline solves the network as it is at the end of {when}, and the fault does not "
            "act then"
        )
    elif fault.in_seconds:
        if entry["first_s"] >= summary["time"]["duration_s"]:
            cause = "the run ended before it starts"
        elif entry["last_s"] is not None and entry["last_s"] < entry["first_s"]:
            cause = "no step lies in its window"
    elif fault.first > summary["rounds"]:
        cause = f"it starts in round {fault.first}, and the run ended before that"
    return f"The fault {fault.spec} never hit: {cause}. The run says nothing about it."
