"""Tries a policy for the rules that make it distributed, repeatable and resumable.

Every answer of its methods is logged, so a difference is found where it first shows, even if the
association comes out the same.
"""

import contextlib
import functools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hetnet._agents.interface.calls import plan_of
from hetnet._agents.interface.policy import Policy
from hetnet._catalogue import load_policy
from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError, RunError
from hetnet._common.network import Network
from hetnet._common.scenario.fault import Fault
from hetnet._common.scenario.scenario import Runtime, Scenario
from hetnet._coordinator.events import Event, Round
from hetnet._coordinator.launch import Recording, launch
from hetnet._execute import network_of

DEFAULT_ROUNDS = 24
_METHODS = ("rank", "priority", "share_blocks", "update")  # in the order of a round
_SPLITS = (2, 5, 16)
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
}


class BrokenRule(Exception):
    """`rule` is what the policy is not."""

    def __init__(self, rule: str, evidence: str) -> None:
        super().__init__(f"{evidence}\n{_RULES[rule]}")
        self.rule = rule


@dataclass
class _Log:
    """By round and method: rows of station, user and answer."""

    answers: dict[tuple[int, int], list[Floats]] = field(default_factory=lambda: defaultdict(list))
    events: list[Event] = field(default_factory=list)

    def watch(self, policy: Policy) -> Policy:
        for place, name in enumerate(_METHODS):
            if getattr(type(policy), name) is not getattr(Policy, name):
                setattr(policy, name, self._logged(getattr(policy, name), place))
        return policy

    def rows(self, key: tuple[int, int]) -> Floats:
        rows = np.concatenate(self.answers.get(key) or [np.zeros((0, 3))])
        return rows[np.lexsort(rows.T[::-1])]

    def _logged(self, method: Callable[[Any], Any], place: int) -> Callable[[Any], Any]:
        @functools.wraps(method)
        def logged(view: Any) -> Any:
            who = view.station.copy(), np.broadcast_to(getattr(view, "user", -1), len(view.station))
            answer = method(view)
            with contextlib.suppress(TypeError, ValueError):  # the runtime will say what is wrong
                numbers = np.full(len(view.station), answer, np.float64)
                self.answers[view.round, place].append(np.column_stack((*who, numbers)))
            return answer

        return logged


class _Interrupted(BaseException):
    pass


def check_policy(scenario: Scenario) -> Iterator[str]:
    """Names each trial as it is passed. Raises BrokenRule at the first that is not."""
    if not isinstance(load_policy(scenario.policy), Policy):
        raise InputError(
            f"{scenario.policy.name} is a central baseline, which keeps no such rules."
        )
    rounds = scenario.policy.last_round or DEFAULT_ROUNDS
    network, given = network_of(scenario), scenario.policy
    fixed = "spare" in given.model_fields_set or network.scoring.must_assign
    for spare in [given.spare] if fixed else [True, False]:
        choice = given.model_copy(update={"rounds": rounds, "max_rounds": None, "spare": spare})
        calm = scenario.model_copy(update={"policy": choice, "fault": ()})
        stormy = calm.model_copy(update={"fault": scenario.fault or _faults(network, rounds)})
        mode = (
            "with spare blocks" if spare and not network.scoring.must_assign else "no spare blocks"
        )
        yield from _Trials(calm, network, mode).all()
        yield from _Trials(stormy, network, f"{mode}, under faults").all()


def _faults(network: Network, rounds: int) -> tuple[Fault, ...]:
    names, third = network.stations.names, max(rounds // 3, 1)
    early, late = {"from": third, "rounds": third}, {"from": 2 * third, "rounds": 3}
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
        self._rounds = scenario.policy.rounds or DEFAULT_ROUNDS

    def all(self) -> Iterator[str]:
        # In this order, each failure has one explanation left.
        faulty = bool(self._scenario.fault)
        if not faulty:
            self._check_plans()
        try:
            self._reference = self._run(1)
        except RunError as error:
            if not faulty:
                raise
            raise BrokenRule("robust", f"{self._setting.capitalize()}: {error}") from error
        yield self._compare("repeatable", "run a second time", lambda: self._run(1))
        yield self._compare("resumable", "resumed from a checkpoint", self._resumed)
        stations = len(self._network.stations)
        for hosts in sorted({min(hosts, stations) for hosts in _SPLITS[faulty : 3 - faulty]}):
            run = functools.partial(self._run, hosts)
            yield self._compare("local", f"with its stations on {hosts} actors", run)

    def _check_plans(self) -> None:
        policy, rounds = self._policy(), range(1, self._rounds + 1)
        forward = [plan_of(policy, round) for round in rounds]
        if forward != [plan_of(policy, round) for round in reversed(rounds)][::-1]:
            raise BrokenRule("repeatable", "Asked twice about a round, it planned it in two ways.")

    def _policy(self) -> Policy:
        policy = load_policy(self._scenario.policy)
        assert isinstance(policy, Policy)
        return policy

    def _run(self, hosts: int, recording: Recording | None = None, until: int = 0) -> _Log:
        log = _Log()

        def listen(event: Event) -> None:
            log.events.append(event)
            if isinstance(event, Round) and event.round == until:
                raise _Interrupted

        runtime = Runtime(backend="local", actors=hosts)
        scenario = self._scenario.model_copy(update={"runtime": runtime})
        with contextlib.suppress(_Interrupted):
            summary = launch(
                *(scenario, self._network, self._policy(), listen),
                recording=recording,
                weigh_faults="no",
                own_policy=lambda: log.watch(self._policy()),
            ).summary
            if summary["breaches"]:
                raise RunError(f"An invariant was broken in {summary['breaches'][0]}")
        return log

    def _resumed(self) -> _Log:
        with tempfile.TemporaryDirectory(prefix="hetnet-check-") as folder:
            recording = Recording(Path(folder), every_round=True)
            before = self._run(1, recording, until=self._rounds // 2 + 1)
            recording.events = before.events
            after = self._run(1, recording)
        after.answers = before.answers | after.answers
        return after

    def _compare(self, rule: str, how: str, run: Callable[[], _Log]) -> str:
        trial = f"{self._setting}, {how}"
        try:
            difference = self._first_difference(run())
        except RunError as error:
            raise BrokenRule(rule, f"{trial.capitalize()}, it failed. {error}") from error
        if difference:
            raise BrokenRule(rule, f"{trial.capitalize()}, {difference}.")
        return f"{rule}: {trial}"

    def _first_difference(self, log: _Log) -> str | None:
        for key in sorted(self._reference.answers.keys() | log.answers.keys()):
            expected, found = self._reference.rows(key), log.rows(key)
            where = f"{_METHODS[key[1]]}() in round {key[0]}"
            if not np.array_equal(expected[:, :2], found[:, :2]):
                return f"{where} was asked about other entries"
            if not np.array_equal(expected, found, equal_nan=True):
                same = (expected[:, 2] == found[:, 2]) | np.isnan(expected[:, 2]) & np.isnan(
                    found[:, 2]
                )
                (station, user, old), new = expected[same.argmin()], found[same.argmin(), 2]
                who = f"user {user:.0f} and " * bool(user >= 0)
                who += f"station {self._network.stations.names[int(station)]}"
                return f"{where} gave {float(new)!r} for {who}, and {float(old)!r} before"
        for one, other in zip(*map(_rounds_of, (self._reference, log)), strict=True):
            if (one.objective, one.messages, one.bytes) != (
                other.objective,
                other.messages,
                other.bytes,
            ):
                return f"round {one.round} had other messages or another objective"
        return None


def _rounds_of(log: _Log) -> list[Round]:
    return [event for event in log.events if isinstance(event, Round)]
