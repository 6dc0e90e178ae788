"""Fits offsets to some of a scenario's users or times, and tries them on the others."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet._catalogue import load_policy
from hetnet._common import keyed, qos
from hetnet._common.actions import Setting
from hetnet._common.arrays import Floats, pair_key
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.population import AS_PLANNED, Links
from hetnet._common.radio.meter import RadioUsers
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.radio.user_sources import GeneratedUsers
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.scenario.time import Movement, Time
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.deployment import Deployment, Experiment
from hetnet._coordinator.engine import Engine, Recording
from hetnet._network import network_of
from hetnet._offsets import crowds
from hetnet._offsets.search import Search
from hetnet._studies.measures import whole_run

RUNS = "a3", "a3 with offsets", "market"
GAINS = "qos_met_share", "objective", "blocking", "call_drop_share"
COSTS = "handovers_per_user_min", "ping_pong_share", "failures_per_user_min"

_FITTED_SHARE = 2 / 3
# The most crowds to fit to and to try on, and the most users in all of each.
_FITTED, _TRIED = (24, 300_000), (8, 50_000)
_FEWEST_USERS, _FEWEST_STEPS = 6, 6
_BONUS = 2.0  # where users are to be served first
_DRIVE = {"time": Time(duration_s=30), "movement": Movement(speed="30km/h")}

Figures = dict[str, dict[str, float | None]]  # by run and measure


@dataclass(frozen=True)
class Fit:
    """The offsets by station, with what they gain and cost. The texts say on what."""

    stations: list[str]
    offset_db: Floats
    fitted_to: str
    tried_on: str
    gains: Figures
    costed_on: str
    costs: Figures
    notes: list[str]


def fit_offsets(scenario: Scenario, say: Callable[[str], None]) -> Fit:
    """`say` is told of each stage."""
    if scenario.input.gap:
        raise InputError("A GAP file has no levels, and so no offsets to fit.")
    if scenario.policy.name != "a3":
        raise InputError(f"Offsets are fitted for a3, not for {scenario.policy.label}.")
    if scenario.input.offsets:
        raise InputError("The scenario has offsets already. Leave them out to fit new ones.")
    deployment = Deployment()
    try:
        return _Fitting(scenario, deployment, say).fit()
    finally:
        deployment.close()


class _Fitting:
    def __init__(
        self, scenario: Scenario, deployment: Deployment, say: Callable[[str], None]
    ) -> None:
        self._scenario, self._deployment, self._say = scenario, deployment, say
        self._network = _radio_network(scenario)

    def fit(self) -> Fit:
        scenario, network = self._scenario, self._network
        if network.clock:
            scenario, seen, texts = self._split_in_time()
            unseen = [_radio_network(scenario)]
        else:
            seen, unseen, texts = self._split_the_users()
        self._say(f"fitting to {texts[0]}")
        first = bool(
            network.clock if scenario.policy.serve_first is None else scenario.policy.serve_first
        )
        spare = network.demand.spare(scenario.policy.spare)
        links = self._measured(seen)
        offset_db = Search(network, links, spare, _BONUS * first, scenario.seed).offsets()
        self._say(f"trying them on {texts[1]}")
        gains = self._tried(scenario, unseen, offset_db)
        costed_on, costs = self._costs(scenario, offset_db, gains, texts[1])
        return Fit(
            stations=network.stations.names,
            offset_db=offset_db,
            fitted_to=texts[0],
            tried_on=texts[1],
            gains=_only(gains, GAINS[: None if scenario.has_calls else 2]),
            costed_on=costed_on,
            costs=_only(costs, COSTS),
            notes=list(network.notes),
        )

    def _split_in_time(self) -> tuple[Scenario, list[RadioUsers], tuple[str, str]]:
        scenario, network, timeline = self._scenario, self._network, self._network.timeline
        assert timeline
        clock, first = timeline.clock, timeline.first_counted
        if clock.steps - first < _FEWEST_STEPS:
            raise InputError(
                f"Offsets are fitted to the first steps and tried on the rest, which takes at "
                f"least {_FEWEST_STEPS}. Give a longer --duration."
            )
        if not (timeline.movement or timeline.tracks or timeline.calls):
            raise InputError("Nobody moves or calls, so no time is unseen. Leave out --duration.")
        split = first + int(_FITTED_SHARE * (clock.steps - first))
        steps = np.linspace(split - 1, first, self._how_many(*_FITTED)).astype(int)
        if not (seen := list(crowds.at_steps(network, np.unique(steps)))):
            raise InputError(f"Nobody is present before {clock.time_s(split):g} s to fit to.")
        start_s, split_s, end_s = map(clock.time_s, (first, split, clock.steps))
        later = scenario.time.model_copy(update={"warm_up_s": split_s})
        texts = (
            f"{counted(len(seen), 'step')} from {start_s:g} s to {split_s:g} s",
            f"the time from {split_s:g} s to {end_s:g} s",
        )
        return scenario.model_copy(update={"time": later}), seen, texts

    def _split_the_users(self) -> tuple[list[RadioUsers], list[RadioNetwork], tuple[str, str]]:
        network, seed, users = self._network, self._scenario.seed, self._network.group_sizes.sum()
        generated = isinstance(network.source, GeneratedUsers)
        if users < _FEWEST_USERS and not generated:
            raise InputError(f"It takes at least {_FEWEST_USERS} users, so that some stay unseen.")
        order = np.argsort(keyed.uniform(seed, "unseen", np.arange(users)))
        parts, first, made, texts = np.split(order, [int(_FITTED_SHARE * users)]), 0, [], []
        for among, limits, word in zip(parts, (_FITTED, _TRIED), ("", "other "), strict=True):
            count = self._how_many(*limits)
            made.append([crowds.crowd(network, seed, first + k, among) for k in range(count)])
            source = f"of {users:,} new" if generated else f"drawn from {len(among):,} {word}listed"
            texts.append(f"{counted(count, word * generated + 'crowd')} {source} users")
            first += count
        return list(map(crowds.everyone, made[0])), made[1], (texts[0], texts[1])

    def _how_many(self, crowds: int, users: int) -> int:
        return min(max(users // int(self._network.group_sizes.sum()), 1), crowds)

    def _measured(self, seen: Iterable[RadioUsers]) -> list[Links]:
        """The links on which a user would be served."""
        scenario, network, found = self._scenario, self._network, []
        activity = self._played(scenario, network).activity if network.coupled else None
        for users in seen:
            links = (
                users.measure() if activity is None else users.measure_at(activity, AS_PLANNED, 0)
            )
            usable = network.demand.fits(links, network.stations.budget)
            if scenario.handover.timed:  # it would ask on a weak one too, but lose it
                weak = qos.sinr_db(links.curve) < scenario.handover.q_in_db
                links = replace(
                    links, blocks_needed=np.where(weak, qos.MOST_BLOCKS, links.blocks_needed)
                )
            found.append(links.only(usable))
        return found

    def _costs(
        self, scenario: Scenario, offset_db: Floats, gains: Figures, tried_on: str
    ) -> tuple[str, Figures]:
        """Only timed handovers fail, and only users who move hand over."""
        if scenario.handover.timed:
            return tried_on, gains
        changes: dict[str, Any] = {
            "handover": scenario.handover.model_copy(update={"model": "3gpp"})
        }
        if not self._network.clock:
            if scenario.input.measurements:
                return "", {}
            changes |= _DRIVE
            tried_on = "30 s in which the scenario's users move at 30 km/h"
        self._say("counting handovers and failures")
        timed = scenario.model_copy(update=changes)
        return f"{tried_on}, under --handover 3gpp", self._tried(
            timed, [_radio_network(timed)], offset_db
        )

    def _tried(
        self, scenario: Scenario, networks: Sequence[RadioNetwork], offset_db: Floats
    ) -> Figures:
        everyone = np.arange(len(offset_db))
        market = scenario.policy.model_copy(update={"name": "market", "options": {}})
        figures: Figures = {}
        for run in RUNS:
            own = scenario.model_copy(update={"policy": market}) if run == "market" else scenario
            summaries = []
            for network in map(copy.copy, networks):
                if run == RUNS[1]:
                    network.offsets = Setting(pair_key(everyone, everyone), offset_db)
                summaries.append(whole_run(self._played(own, network).summary("no")))
            figures[run] = {
                name: _mean([it.get(name) for it in summaries]) for name in GAINS + COSTS
            }
        return figures

    def _played(self, scenario: Scenario, network: RadioNetwork) -> Engine:
        run = Experiment(scenario, network, load_policy(scenario.policy))
        engine = Engine(run, self._deployment, lambda event: None, Controls(), {}, Recording())
        while not engine.done:
            engine.step(unattended=True)
        return engine


def _radio_network(scenario: Scenario) -> RadioNetwork:
    network = network_of(scenario)
    assert isinstance(network, RadioNetwork)
    return network


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


def _only(figures: Figures, names: Sequence[str]) -> Figures:
    return {run: {name: found[name] for name in names} for run, found in figures.items()}
