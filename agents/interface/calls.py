"""Calls into a policy, which may be anyone's code: its errors are named and its answers checked."""

import inspect
import reprlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from hetnet._agents.interface.entries import UnknownName, moment_of
from hetnet._agents.interface.policy import Policy
from hetnet._agents.interface.station_views import RequestView, SeatView, StationView
from hetnet._agents.interface.user_view import UserView
from hetnet._agents.state.rules import Rules
from hetnet._agents.state.situation import RoundPlan
from hetnet._agents.state.values import declared
from hetnet._common.arrays import Array, Floats
from hetnet._common.errors import RunError
from hetnet._common.user_code import describe

View = TypeVar("View", UserView, RequestView, SeatView, StationView)


class BadAnswer(RunError):
    """A policy's answer about one user. Actors know users by number; the engine adds the name."""

    def __init__(self, before: str, user: int, after: str) -> None:
        super().__init__(before, user, after)
        self.user = user

    def naming(self, name: str) -> RunError:
        """The error to show."""
        return RunError(f"{self.args[0]}{name}{self.args[2]}")


def told_of(policy: Policy, rules: Rules) -> Rules:
    """The rules, with what the policy declares."""
    return replace(
        rules,
        values=declared(type(policy), partial(getattr, rules)),
        start_price=float(policy.start_price),
        # Over time, what was best a moment ago no longer is, so every admission serves. And users
        # can measure only the interference of an association that does, and of the stations awake.
        keeps_best=bool(policy.keeps_best)
        and not (rules.clock or rules.coupled or rules.saves_energy),
        prices_spare_blocks=policy.prices_spare_blocks,
    )


def plan_of(policy: Policy, round: int, rules: Rules, delayed: bool = False) -> RoundPlan:
    """Round 0 only introduces users to stations, and a step always ends with an admission."""
    time = moment_of(rules.clock, round, rules.calls) if rules.clock else None
    admits: Callable[[Any], bool] = policy.admits_at if time else policy.admits_in
    limit: Callable[[Any], int | None] = (
        policy.forward_waves_at if time else policy.forward_waves_in
    )
    # Stations that are trying to sleep must soon see who is left without service.
    due = not time.rounds_left if time else rules.saves_energy
    if time and delayed and not rules.procedure:  # an answer that is a little late is then in time
        due |= time.rounds_left == 2
    if round < 1 or not (due or _call(admits, time or round, round)):
        return RoundPlan(False, 0)
    # A call's own station may be at the end of its list, and so may the one that is always awake.
    waves = None if rules.calls or rules.saves_energy else _call(limit, time or round, round)
    if waves is not None and not (isinstance(waves, int | np.integer) and waves >= 0):
        raise RunError(
            f"The policy's {_name(limit)} must return a whole number from 0, or None. In round "
            f"{round} it gave {waves!r}."
        )
    return RoundPlan(True, None if waves is None else int(waves))


def consult(method: Callable[[View], Array], view: View, matters: Array | bool = True) -> Floats:
    """A method's number for each entry of the view, checked for the entries that matter."""
    if not len(view.station):
        return np.zeros(0)
    answer = _call(method, view, view.round)
    try:
        numbers = np.full(len(view.station), answer, np.float64)
    except (TypeError, ValueError):
        shape = getattr(answer, "shape", None)
        given = f"an array of shape {shape}" if shape else reprlib.repr(answer)
        raise RunError(
            f"{_rule(method)} In round {view.round} it gave {given} for {len(view.station):,} "
            "entries."
        ) from None
    if (wrong := np.isnan(numbers) & matters).any():
        given = "None" if answer is None else "NaN"
        raise about(
            view, int(wrong.argmax()), f"{_rule(method)} In round {view.round} it gave {given} for"
        )
    return numbers


def about(view: View, entry: int, before: str, after: str = "") -> RunError:
    """An error that names an entry's user and station."""
    station = f"station {view._backing.rules.stations.names[view.station[entry]]}{after}."
    if isinstance(view, StationView):
        return RunError(f"{before} {station}")
    return BadAnswer(f"{before} user ", int(view.user[entry]), f" at {station}")


def _call(method: Callable[[Any], Any], argument: Any, round: int) -> Any:
    try:
        with np.errstate(all="ignore"):
            return method(argument)
    except UnknownName:
        raise
    except (Exception, SystemExit) as error:
        code = getattr(inspect.unwrap(method), "__code__", None)
        cause = describe(error, code.co_filename if code else "")
        raise RunError(f"The policy's {_name(method)} failed in round {round}: {cause}") from error


def _rule(method: object) -> str:
    return f"The policy's {_name(method)} must return a number for each entry, and no NaN."


def _name(method: object) -> str:
    return f"{getattr(method, '__qualname__', 'method')}()"
