"""Advances a run a step at a time, whoever decides in it and whatever happens to its actors.

The caller owns the loop. A snapshot is a run of one step.

Rounds are deterministic. So when an actor is lost, it is replaced, every host goes back to the last
checkpoint, and the rounds since are played again without being reported twice.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np

from hetnet._agents.hosting.orders import Census, RadioState
from hetnet._agents.interface.calls import BadAnswer
from hetnet._agents.world.region import LabelledLinks
from hetnet._common.actions import Actions
from hetnet._common.arrays import Floats
from hetnet._common.conditions import ScheduledFault
from hetnet._common.errors import RunError
from hetnet._common.files import content_digest
from hetnet._common.outcome import Outcome, with_the_absent
from hetnet._common.packing import pack
from hetnet._common.scenario.fault import REAL_KINDS, Fault
from hetnet._coordinator.backend import ActorsLost
from hetnet._coordinator.checkpoint import Checkpoints
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.deployment import Deployment, Experiment
from hetnet._coordinator.events import (
    ActorHealth,
    Event,
    FaultMark,
    Listener,
    Progress,
    Round,
    Step,
)
from hetnet._coordinator.history import History
from hetnet._coordinator.impact import Course, Played, fault_report, never_hit
from hetnet._coordinator.round_driver import RoundDriver
from hetnet._coordinator.schedule import Schedule
from hetnet._coordinator.steps import Steps
from hetnet._coordinator.stopping import SearchState, StoppingRule, stopping_rule
from hetnet._coordinator.summary import MAP_SAMPLE, notes_on_actions, opening, summarise
from hetnet._coordinator.verdict import verdict

# Losses of actors, with no new round in between, before giving up.
_MOST_SETBACKS = 4
_MOST_BREACHES_NAMED = 20
# By a word in the cause.
_HINTS = {
    "started": "Ray's workers may be unable to import hetnet, or something may be killing them.",
    "died": "A plug-in policy may crash its process, or memory may have run out.",
    "": "A plug-in policy may never return. If a wave is only slow, raise runtime.deadline_s.",
}

# Saying what faults cost takes a further run, and `one by one` more where they overlap.
Weighing = Literal["no", "together", "one by one"]
Returned = TypeVar("Returned")


@dataclass
class Recording:
    """What an interrupted run had already recorded, and how its checkpoints are told apart."""

    events: list[Event] = field(default_factory=list)
    identity: Callable[[], str] = str  # changes with the settings, inputs and plug-ins
    every_round: bool = False
    began_elsewhere: bool = False  # real faults change no answer, so it can then pass them over


class Engine:
    """Making it starts the hosts and has them measure. Events go to the listener, but `Closing`.

    `actions` are by step, and the caller may add those of a step until it is played.
    """

    def __init__(
        self,
        run: Experiment,
        deployment: Deployment,
        listener: Listener,
        controls: Controls,
        actions: Mapping[int, Actions],
        recording: Recording,
    ) -> None:
        self.run, self._listener, self._controls, self._actions = run, listener, controls, actions
        self._began = controls.working_time()
        recorded = sum(isinstance(event, Round) for event in recording.events)
        self.schedule = Schedule.of(run, passes_over_real=recording.began_elsewhere or recorded > 0)
        self._stopping = stopping_rule(run, self.schedule)
        self._placement, self._backend = deployment.host(run, listener)
        self._checkpoints, earlier = None, []
        if deployment.store and (run.clock or not run.central):
            self._checkpoints = Checkpoints(
                deployment.store,
                self._placement,
                lambda round: recording.identity() + self._inputs_until(round),
                controls.working_time,
                recording.every_round,
            )
            if recorded and (saved := self._checkpoints.load(recorded)):
                # Later rounds may come from files that have since been edited.
                kinds = Round, Step, ActorHealth
                earlier = [
                    it for it in recording.events if isinstance(it, kinds) and it.round <= saved
                ]
        self.rounds = History(Round, (event for event in earlier if isinstance(event, Round)))
        earlier_steps = (event for event in earlier if isinstance(event, Step))
        self.steps = Steps(run.timeline, earlier_steps) if run.timeline else None
        self._breaches = [
            f"round {record.round}: {record.violations} violations"
            for record in self.rounds
            if record.violations and not run.central
        ]
        self._restarts = sum(getattr(event, "state", "") == "restarting" for event in earlier)
        self._driver: RoundDriver
        self._astray = True  # the hosts are not where that has left them
        self._traffic: Counter[str] = Counter()
        self._struck: dict[int, int] = {}  # by place among the real faults: messages redone
        self._furthest, self._redoing = len(self.rounds), False
        self._outcome: Outcome | None = None
        self.done = False
        self.last: Round  # the latest, which alone keeps its arrays
        self.radios: RadioState
        self.activity: Floats  # by station

        self._surviving(self._backend.start)
        self._ready = controls.working_time()
        listener(Progress("measuring"))
        census = self._surviving(self._measure)
        self._measured = controls.working_time()
        self._first_round_at = self._measured - (self.rounds[-1].seconds if self.rounds else 0.0)
        listener(opening(run, self._stopping.limit, census, self._placement))
        for scheduled in self.schedule.faults:
            if scheduled.fault.acts_in(scheduled.fault.first):
                listener(_mark(scheduled.fault))
        for event in [*earlier, *[Progress("solving")] * run.central]:
            listener(event)

    @property
    def steps_played(self) -> int:
        """Those of an interrupted run included, if its checkpoint could be used."""
        return len(self.steps.history) if self.steps else int(self.done)

    @property
    def has_outcome(self) -> bool:
        """Whether `outcome` can answer without the hosts."""
        return self._outcome is not None

    def forget_checkpoints(self) -> None:
        """They are about to be removed."""
        self._checkpoints = None

    def step(self, unattended: bool = False) -> None:
        """Play the next step.

        If `unattended`, nobody will act or look before the last step, so hosts may run ahead.
        """
        clock, self._outcome = self.run.clock, None
        last_round = clock.last_round(self.steps_played) if clock else math.inf
        self._surviving(lambda: self._reach(last_round, math.inf if unattended else last_round))

    def outcome(self) -> Outcome:
        """What became of each user in the latest step."""
        if self._outcome is None:
            parts = self._surviving(lambda: self._backend.outcomes(self._caught_up().best_round))
            joined = Outcome.join([part for part in parts if part is not None])
            self._outcome = with_the_absent(joined, self.run.network)
        return self._outcome

    def links(self, strongest: int) -> list[LabelledLinks]:
        """The users' links in the latest step."""

        def fetch() -> list[LabelledLinks | None]:
            self._caught_up()
            return self._backend.links(strongest)

        return [part for part in self._surviving(fetch) if part is not None]

    def summary(self, weighing: Weighing) -> dict[str, Any]:
        """Every key of `summary.json`, for the steps so far."""
        run, backend, now = self.run, self._backend, self._controls.working_time
        outcome, driver = self.outcome(), self._driver
        state, associated = driver.state, now()
        summary = summarise(run, outcome, self.rounds, self.last, self.steps)
        summary |= {
            "stopped_by": state.stopped or "caller",
            "links": self._links if driver.links_solved is None else driver.links_solved,
            "breaches": list(self._breaches),
        }
        if run.on_ray:
            summary["actors"] = len(self._placement.names)
            summary["station_actors"] = len(self._placement.station_hosts)
            summary["transport"] = dict(self._traffic)
        if weighing != "no":
            summary |= self._weigh_faults(one_by_one=weighing == "one by one")
        summary |= {"restarts": self._restarts + backend.restarts, "nodes": backend.nodes}
        searches, ended = run.rules.keeps_best, self._stopping.ended_by_itself(state)
        summary |= verdict(summary, ended, self._stopping.tolerance, searches)
        idle = [entry for entry in summary["faults"] if not entry["hits"]]
        summary["notes"] += [never_hit(entry, summary, run.central) for entry in idle]
        taken = [actions for step, actions in self._actions.items() if step < self.steps_played]
        summary["notes"] += notes_on_actions(run, taken, driver.offsets_read, self.last)
        summary["seconds"] = {
            "startup": self._ready - self._began,
            "measure": self._measured - self._ready,
            "associate": associated - self._measured,
            "total": now() - self._began,
        }
        return summary

    def _surviving(self, attempt: Callable[[], Returned]) -> Returned:
        setbacks, lost = 0, False
        while True:
            reached = self._furthest, len(self._struck)
            try:
                if lost:
                    self._backend.recover(len(self.rounds) + 1)
                return attempt()
            except BadAnswer as error:
                raise error.naming(self.run.network.user_name(error.user)) from None
            except ActorsLost as error:
                lost = self._astray = self._redoing = True
                setbacks = 1 if (self._furthest, len(self._struck)) != reached else setbacks + 1
                if setbacks >= _MOST_SETBACKS:
                    raise RunError(
                        f"Round {len(self.rounds) + 1} failed {setbacks} times in a row: {error}. "
                        + next(hint for word, hint in _HINTS.items() if word in str(error))
                    ) from None

    def _measure(self) -> list[Census]:
        sizes = self.run.network.group_sizes
        census = self._backend.measure(max(-(-int(sizes.sum()) // MAP_SAMPLE), 1))
        value_range = np.zeros(len(sizes))
        for host, found in enumerate(census):
            if len(found.value_range):
                value_range[self._placement.host_of_group == host] = found.value_range
        linked = sum(found.linked_users for found in census)
        self._typical_value = float(value_range.sum()) / max(linked, 1) or 1.0
        self._links = sum(found.links for found in census)
        return census

    def _begin(self, stopping: StoppingRule, saved: SearchState | None) -> RoundDriver:
        """Put the hosts at the start, or at a checkpoint."""
        self._astray = True
        if self._backend.restarts:
            self._measure()
        checkpoint = saved.round if saved else None
        self._backend.begin(self._typical_value, stopping.schedule.modelled, checkpoint)
        state = saved or SearchState()
        return RoundDriver(stopping, self._placement, self._backend, self._actions, state)

    def _caught_up(self) -> SearchState:
        """With the hosts at the end of the latest round."""
        self._reach(len(self.rounds), len(self.rounds))
        assert not self._driver.next_under_way
        return self._driver.state

    def _reach(self, last_round: float, horizon: float) -> None:
        """Play until this round is over, or the run is. No round after `horizon` is started."""
        checkpoints = self._checkpoints
        if self._astray:
            self._driver = self._begin(self._stopping, checkpoints.latest if checkpoints else None)
            self._driver.traffic, self._astray = self._traffic, False
            if checkpoints:
                checkpoints.start_clock(self._links)
        driver, state = self._driver, self._driver.state
        while state.round < last_round and not self._stopping.over(state):
            self._play_round(driver, horizon)
            # The last round is played again after a loss, so its record is always at hand.
            at_rest = not (state.stopped or driver.next_under_way)
            between_steps = not (self.run.clock and self.run.clock.rounds_left(state.round))
            if checkpoints and at_rest and between_steps and checkpoints.due:
                checkpoints.save(self._backend, state)
        self.done, self._redoing = self._stopping.over(state), False

    def _play_round(self, driver: RoundDriver, horizon: float) -> None:
        state, step = driver.state, None
        new = max(state.round, 0) >= len(self.rounds)
        if new and not driver.next_under_way:
            self._disturb(state)
        if state.stopped:
            record = self._idle(driver)
        else:

            def ahead(round: int) -> bool:
                return round == 1 or (round <= horizon and self._calm(round))

            record, step = driver.play(self._listener if new else _ignore, self._seconds, ahead)
        self.last, self.radios, self.activity = record, driver.radios, driver.activity
        if new:
            self.rounds.append(record)
            self._furthest += 1
            self._breaches = (self._breaches + driver.breaches)[:_MOST_BREACHES_NAMED]
            self._listener(record)
            if step and self.steps:
                self.steps.append(step)
                self._listener(step)
        elif self._struck and self._redoing:
            self._struck[next(reversed(self._struck))] += record.messages

    def _calm(self, round: int) -> bool:
        """Whether no key, pace, strike or checkpoint needs the hosts to wait before this round."""
        struck = any(scheduled.fault.first == round for scheduled in self.schedule.real)
        due = self._checkpoints is not None and self._checkpoints.due
        return self._controls.untouched and not (struck or due)

    def _seconds(self) -> float:
        return self._controls.working_time() - self._first_round_at

    def _idle(self, driver: RoundDriver) -> Round:
        """A round in which nothing happens, while a real fault is yet to come."""
        driver.state.round, driver.breaches = driver.state.round + 1, []
        counts = ("dropped", "handovers", "forwards", "messages", "bytes", "lost", "violations")
        nothing: dict[str, Any] = dict.fromkeys(counts, 0)
        return replace(self.last, round=driver.state.round, seconds=self._seconds(), **nothing)

    def _disturb(self, state: SearchState) -> None:
        """Before a new round: heed the keys, and strike the processes whose time has come."""
        round, schedule, clock = max(state.round, 0) + 1, self.schedule, self.run.clock
        injected = self._controls.next_round(clock is not None and clock.within_step(round))
        for spec in injected:
            fault = Fault.model_validate(f"{spec},at={round}")
            if state.stopped and fault.kind not in REAL_KINDS:
                continue  # the agents have finished, and a repeat would not stop here
            schedule.add(fault)
            self._listener(_mark(fault, by_key=True))
        if injected:
            self._backend.schedule(schedule.modelled)
        for place, scheduled in enumerate(schedule.real):
            if scheduled.fault.first == round and place not in self._struck:
                self._struck[place] = 0
                self._backend.strike(scheduled)

    def _weigh_faults(self, one_by_one: bool) -> dict[str, Any]:
        """The summary's `faults` and `undisturbed`."""
        course = Course(self.rounds, self.last, self.steps, self._driver.state.hits, self._struck)
        return self._surviving(
            lambda: fault_report(self.run, self.schedule, course, self._repeated, one_by_one)
        )

    def _repeated(self, left_out: Sequence[ScheduledFault]) -> Played:
        """The same run, with the same actions, but without some faults."""
        stopping = stopping_rule(self.run, self.schedule.without(left_out))
        without = left_out[0].fault.spec if stopping.schedule.modelled else "faults"
        driver, stage = self._begin(stopping, None), f"repeating the run without {without}"
        state, horizon = driver.state, len(self.rounds) if self.steps else math.inf
        while True:
            # It takes about as many rounds as the run did.
            played = max(state.round, 0)
            self._listener(Progress(stage, played, max(len(self.rounds), played + 1)))
            record, step = driver.play(_ignore, self._seconds, lambda round: round <= horizon)
            self._furthest = max(self._furthest, len(self.rounds) + record.round)
            yield record.totals(), step, state.stopped or "caller" * (record.round == horizon)

    def _inputs_until(self, round: int) -> str:
        """The faults and the actions that have decided the run so far."""
        step = self.run.clock.step_of(round) if self.run.clock else 0
        taken = (pack([k, it.plain()]) for k, it in sorted(self._actions.items()) if k <= step)
        faults = (scheduled.fault.spec.encode() for scheduled in self.schedule.modelled)
        return content_digest(itertools.chain(faults, taken))


def _mark(fault: Fault, by_key: bool = False) -> FaultMark:
    last = fault.first if fault.kind == "join" and fault.last is None else fault.last
    return FaultMark(fault.spec, fault.kind, fault.first, last, by_key)


def _ignore(event: object) -> None:
    """A listener for rounds that have been reported, or are not to be."""
