"""One run of a simulation, from a reset on: its engine, its actions, its folder and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hetnet._actions import ACTION_COLUMNS, ActionNames
from hetnet._common.actions import NO_ACTIONS, Actions
from hetnet._common.arrays import Ints
from hetnet._common.errors import RunError
from hetnet._common.outcome import Outcome
from hetnet._common.plain_text import counted
from hetnet._common.scenario.fault import Fault
from hetnet._common.scenario.scenario import Runtime
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.deployment import Deployment, Experiment
from hetnet._coordinator.engine import Engine, Recording
from hetnet._coordinator.events import Event, FaultMark, Listener, Round, Step
from hetnet._link_table import link_columns
from hetnet._output.step_tables import LONG_TABLES
from hetnet._result_tables import Columns, RunTables, joined, station_columns, user_columns
from hetnet._scenario import as_table


class State:
    """The network when a step has been played. A table is fetched only if it is read."""

    def __init__(self, episode: "Episode", step: int) -> None:
        engine, self._episode, self._step = episode.engine, episode, step
        self._last, self._radios, self._activity = engine.last, engine.radios, engine.activity
        self.time_s: float = engine.last.time_s or 0.0
        self.done: bool = engine.done

    @cached_property
    def users(self) -> Columns:
        """The columns of `users.csv`."""
        return user_columns(self._outcome, self._episode.run.network)

    @cached_property
    def stations(self) -> Columns:
        """The columns of `stations.csv`."""
        return station_columns(
            self._outcome, self._last, self._radios, self._activity, self._episode.run.network
        )

    @cached_property
    def links(self) -> Columns:
        """The columns of `Result.links()`."""
        network, outcome = self._episode.run.network, self._outcome
        parts = self._episode.at(self._step, self._last).links(strongest=1)
        by_row = [(np.searchsorted(outcome.row, label), links) for label, links in parts]
        return link_columns(network, user_columns(outcome, network), by_row, self._radios.budget)

    @cached_property
    def totals(self) -> dict[str, Any]:
        """The step's row of `steps.csv`. For a snapshot, the last row of `rounds.csv`."""
        engine = self._episode.engine
        if engine.steps:
            return engine.steps.history.row(self._step)
        return {name: it for name, it in engine.rounds.row(-1).items() if name != "time_s"}

    def __repr__(self) -> str:
        served = f"{self._last.served} of {self._last.present} users served"
        return f"<State at {self.time_s:g} s: {served}{', done' * self.done}>"

    @cached_property
    def _outcome(self) -> Outcome:
        return self._episode.outcome(self._step, self._last)


class Episode:
    """`record` is given each step's new actions, as rows, before the step is played."""

    def __init__(
        self, run: Experiment, record: Callable[[Columns], None] | None, keep_events: bool
    ) -> None:
        self.run, self._record, self._names = run, record, ActionNames(run.network)
        self._events: list[Step] | None = [] if keep_events and run.clock else None
        self._by_key: list[Fault] = []
        self._actions: dict[int, Actions] = {}  # by step
        self._held = NO_ACTIONS
        self.live = True  # whether its engine still has the hosts
        self._repeat: Engine | None = None
        if script := run.scenario.input.actions:
            self._actions = self._names.read(script)
        self._names.calls_so_far = 0
        if record and script:
            record(self._rows(self._actions))

    def start(
        self,
        deployment: Deployment,
        listeners: Sequence[Listener],
        controls: Controls,
        recording: Recording,
    ) -> None:
        """Have the hosts ready for the first step."""
        names, by_key, events = self._names, self._by_key, self._events

        def announce(event: Event) -> None:  # no reference to self, so that memory is freed at once
            if isinstance(event, Step):
                arrived = int(event.event_user.max(initial=-1)) + 1
                names.calls_so_far = max(names.calls_so_far, arrived)
                if events is not None:
                    events.append(event.without_sample())
            elif isinstance(event, FaultMark) and event.by_key:
                by_key.append(Fault.model_validate(event.spec))
            for listener in listeners:
                listener(event)

        self.engine = Engine(self.run, deployment, announce, controls, self._actions, recording)

    def parse(self, given: Mapping[str, Any]) -> Actions:
        """The arguments of `Simulation.step`. Nothing is changed yet."""

        def labels() -> Ints:
            if self.run.timeline and self.run.timeline.calls:
                return self.engine.outcome().row
            return np.arange(self.run.network.group_sizes.sum())

        return self._names.parse(given, labels)

    def step(self, actions: Actions, unattended: bool) -> State:
        """Play the next step, with these actions after any that the scenario has for it."""
        engine, step = self.engine, self.engine.steps_played
        scripted = self._actions.get(step, NO_ACTIONS)
        self._held = self._held.then(scripted) if scripted else self._held
        if actions and (news := self._held.changed_by(actions)):
            if self._record:
                self._record(self._rows({step: news}))
            self._actions[step], self._held = scripted.then(news), self._held.then(news)
        engine.step(unattended)
        return State(self, step)

    def outcome(self, step: int, last: Round) -> Outcome:
        """What became of each user in a step, whose last round this was."""
        at_hand = self.engine.steps_played == step + 1 and self.engine.has_outcome
        return (self.engine if at_hand else self.at(step, last)).outcome()

    def at(self, step: int, last: Round) -> Engine:
        """An engine that has just played this step. If the run has moved on, it is played again."""
        if self.live and self.engine.steps_played == step + 1:
            return self.engine
        if self._repeat is None or self._repeat.steps_played > step + 1:
            changes = {"runtime": Runtime(backend="local"), "fault": self._faults}
            run = replace(self.run, scenario=self.run.scenario.model_copy(update=changes))
            quiet = Deployment(), lambda event: None, Controls()
            self._repeat = Engine(run, *quiet, self._actions, Recording(began_elsewhere=True))
        while self._repeat.steps_played <= step:
            self._repeat.step()
        if (self._repeat.last.objective, self._repeat.last.served) != (last.objective, last.served):
            raise RunError(
                "This state's tables were not read before the simulation moved on, and its step "
                "does not repeat: the policy has changed, or keeps state outside `memory`."
            )
        return self._repeat

    def tables(self, summary: dict[str, Any]) -> RunTables:
        """Of the steps so far, which the engine has summed up."""
        engine, network = self.engine, self.run.network
        outcome = engine.outcome()
        taken = {step: it for step, it in self._actions.items() if step < engine.steps_played}
        actions = self._rows(taken) if taken else {}
        if taken:
            count = counted(len(actions["action"]), "action")
            summary["notes"].append(f"{count} steered this run; actions.csv lists them.")
        if engine.done and len(taken) < len(self._actions):
            summary["notes"].append("Some of input.actions had no effect: they come after the end.")
        rounds = engine.rounds.columns()
        over_time: dict[str, Columns] = {}
        if engine.steps:
            names, counts = np.array(network.stations.names, object), engine.steps.handovers
            over_time = {"pairs": counts.by_pair(names), "cells": counts.by_cell(names)}
            over_time["steps"] = engine.steps.history.columns()
            for name, table in LONG_TABLES.items() if self._events else ():
                over_time[name] = table.whole(network, self._events or ())
        else:
            del rounds["time_s"]
        return RunTables(
            summary,
            user_columns(outcome, network),
            station_columns(outcome, engine.last, engine.radios, engine.activity, network),
            rounds,
            as_table(self.run.scenario.model_copy(update={"fault": self._faults})),
            actions=actions,
            **over_time,
        )

    @property
    def _faults(self) -> tuple[Fault, ...]:
        return *self.run.scenario.fault, *self._by_key

    def _rows(self, actions: Mapping[int, Actions]) -> Columns:
        clock, steps = self.run.clock, sorted(actions.items()) or [(0, NO_ACTIONS)]
        parts = [self._names.rows(clock.time_s(step) if clock else 0.0, it) for step, it in steps]
        return joined(parts, ACTION_COLUMNS)
