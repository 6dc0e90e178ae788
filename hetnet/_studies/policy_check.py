"""Tries a policy for the rules that make it distributed, repeatable and resumable."""

import contextlib
import functools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from hetnet._actions import ActionNames
from hetnet._agents.interface.calls import plan_of
from hetnet._agents.interface.policy import Policy
from hetnet._catalogue import load_policy
from hetnet._common.errors import InputError, RunError
from hetnet._common.network import Network
from hetnet._common.scenario.fault import Fault
from hetnet._common.scenario.scenario import Runtime, Scenario
from hetnet._common.scenario.time import Movement, Time
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.deployment import Deployment, Experiment
from hetnet._coordinator.engine import Engine, Recording
from hetnet._coordinator.events import Event, Round
from hetnet._network import network_of
from hetnet._studies.answer_log import AnswerLog

DEFAULT_ROUNDS = 24
_SPLITS = (2, 5, 16)
# Few steps, and long ones, so that users get to other stations and other actors.
_MOVING = {"time": Time(duration_s=20, step_s=5), "movement": Movement(speed="50km/h")}
_RULES = {
    "repeatable": "Take random numbers from a view's random(draw), not from a generator or the "
    "clock, and let admits_in and forward_waves_in depend on the round alone.",
    "resumable": "Keep all state in a view's memory(name): not on self, in a global, or in a "
    "random generator.",
    "local": "Never mix one user's entries with another's, or one station's with another's, as "
    "mean(), max(), sum() or len() over a whole array do, and pass nothing by self or a global. "
    "Use a view's own sum and max, and values to learn what others know.",
    "robust": "It must give a number for each entry when messages are lost, values are missing, or "
    "a budget is 0.",
    "fit for moving users": "A view's entries change as users come and go, so keep nothing by "
    "position: a view's memory(name) follows its entries. --rounds N checks snapshots alone.",
}


class BrokenRule(Exception):
    """`rule` is what the policy is not."""

    def __init__(self, rule: str, evidence: str) -> None:
        super().__init__(f"{evidence}\n{_RULES[rule]}")
        self.rule = rule


class _Interrupted(BaseException):
    pass


def check_policy(scenario: Scenario) -> Iterator[str]:
    """Names each trial as it is passed. Raises BrokenRule at the first that is not."""
    if not isinstance(load_policy(scenario.policy), Policy):
        raise InputError(
            f"{scenario.policy.name} is a central baseline, which keeps no such rules."
        )
    network, given = network_of(scenario), scenario.policy
    if network.clock and network.clock.steps < 2:
        raise InputError("Resuming can only be tried between two steps. Give a longer --duration.")
    rounds = None if network.clock else given.last_round or DEFAULT_ROUNDS
    fixed = "spare" in given.model_fields_set or network.demand.spare(True) == network.demand.spare(
        False
    )
    for spare in [given.spare] if fixed else [True, False]:
        choice = given.model_copy(update={"rounds": rounds, "max_rounds": None, "spare": spare})
        calm = scenario.model_copy(update={"policy": choice, "fault": ()})
        stormy = calm.model_copy(update={"fault": scenario.fault or _faults(calm, network)})
        mode = "with spare blocks" if network.demand.spare(spare) else "no spare blocks"
        yield from _Trials(calm, network, mode).all(_SPLITS)
        yield from _Trials(stormy, network, f"{mode}, under faults").all(_SPLITS[1:2], "robust")
    if not (network.clock or given.last_round):
        yield from _with_moving_users(scenario)


def _with_moving_users(snapshot: Scenario) -> Iterator[str]:
    scenario = snapshot.model_copy(update={**_MOVING, "fault": ()})
    try:
        network = network_of(scenario)
    except InputError:  # such as a GAP file, which has no time
        return
    if network.timeline and network.timeline.movement:
        trials = _Trials(scenario, network, "with moving users")
        yield from trials.all(_SPLITS[1:2], "fit for moving users")


def _part_way(scenario: Scenario, network: Network, parts: int, of: int) -> int:
    """The round so far into a run. Over time that goes by steps, as the first has more rounds."""
    if clock := network.clock:
        return clock.last_round(max(parts * clock.steps // of, 1) - 1)
    return parts * max((scenario.policy.rounds or DEFAULT_ROUNDS) // of, 1)


def _faults(scenario: Scenario, network: Network) -> tuple[Fault, ...]:
    names = network.stations.names
    first, second = (_part_way(scenario, network, thirds, 3) for thirds in (1, 2))
    early, late = {"from": first, "rounds": max(second - first, 1)}, {"from": second, "rounds": 3}
    tables: list[dict[str, Any]] = [
        {"kind": "loss", "probability": 0.15},
        {"kind": "reorder", "probability": 0.2},
        {"kind": "stall", "probability": 0.1},
        {"kind": "crash", "station": names[0], **early},
        {"kind": "radio-off", "station": names[-1], **late},
        {"kind": "shrink", "station": names[len(names) // 2], "share": 0.3, **early},
        {"kind": "leave", "group": "g0", **late},
    ]
    return tuple(map(Fault.model_validate, tables))


class _Trials:
    def __init__(self, scenario: Scenario, network: Network, setting: str) -> None:
        self._scenario, self._network, self._setting = scenario, network, setting

    def all(self, splits: Sequence[int], rule_to_run: str = "") -> Iterator[str]:
        """A policy that cannot run in this setting at all breaks `rule_to_run`, if there is one."""
        # In this order, each failure has one explanation left.
        if not self._scenario.fault:
            self._check_plans()
        try:
            self._reference = self._run(1)
        except RunError as error:
            if not rule_to_run:
                raise
            raise BrokenRule(rule_to_run, f"{self._setting.capitalize()}: {error}") from error
        yield self._compare("repeatable", "run a second time", lambda: self._run(1))
        yield self._compare("resumable", "resumed from a checkpoint", self._resumed)
        stations = len(self._network.stations)
        for hosts in sorted({min(hosts, stations) for hosts in splits}):
            run = functools.partial(self._run, hosts)
            yield self._compare("local", f"with its stations on {hosts} actors", run)

    def _check_plans(self) -> None:
        last = _part_way(self._scenario, self._network, 1, 1)
        rounds = range(1, last + 1)
        rules = Experiment(self._scenario, self._network, self._policy()).rules
        plan = functools.partial(plan_of, self._policy(), rules=rules)
        if list(map(plan, rounds)) != list(map(plan, reversed(rounds)))[::-1]:
            raise BrokenRule("repeatable", "Asked twice about a round, it planned it in two ways.")

    def _policy(self) -> Policy:
        policy = load_policy(self._scenario.policy)
        assert isinstance(policy, Policy)
        return policy

    def _run(
        self, hosts: int, folder: Path | None = None, earlier: Sequence[Event] = (), until: int = 0
    ) -> AnswerLog:
        log = AnswerLog()

        def listen(event: Event) -> None:
            log.events.append(event)
            if isinstance(event, Round) and event.round == until:
                raise _Interrupted

        runtime = Runtime(backend="local", actors=hosts)
        scenario = self._scenario.model_copy(update={"runtime": runtime})
        run, script = Experiment(scenario, self._network, self._policy()), scenario.input.actions
        actions = ActionNames(self._network).read(script) if script else {}
        deployment = Deployment(folder=folder, own_policy=lambda: log.watch(self._policy()))
        recording = Recording(list(earlier), every_round=True)
        with contextlib.suppress(_Interrupted):
            engine = Engine(run, deployment, listen, Controls(), actions, recording)
            while not engine.done:
                engine.step()
            if breaches := engine.summary("no")["breaches"]:
                raise RunError(f"An invariant was broken in {breaches[0]}")
        return log

    def _resumed(self) -> AnswerLog:
        with tempfile.TemporaryDirectory(prefix="hetnet-check-") as folder:
            half = _part_way(self._scenario, self._network, 1, 2)
            before = self._run(1, Path(folder), until=half + 1)
            after = self._run(1, Path(folder), before.events)
        after.answers = before.answers | after.answers
        return after

    def _compare(self, rule: str, how: str, run: Callable[[], AnswerLog]) -> str:
        trial = f"{self._setting}, {how}"
        try:
            difference = self._reference.first_difference(run(), self._network)
        except RunError as error:
            raise BrokenRule(rule, f"{trial.capitalize()}, it failed. {error}") from error
        if difference:
            raise BrokenRule(rule, f"{trial.capitalize()}, {difference}.")
        return f"{rule}: {trial}"
