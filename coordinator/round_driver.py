"""Starts rounds, and turns the hosts' totals into records.

Hosts pace the waves of a round among themselves. The next round is started before the totals of
this one are in, unless a decision hangs on them.
"""

import zlib
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Order, Report
from hetnet._agents.protocol.rules import keeps_best
from hetnet._common import checks
from hetnet._common.arrays import Array
from hetnet._common.network import Network
from hetnet._common.timeline.changes import Changes
from hetnet._common.timeline.crowd import Headcount
from hetnet._coordinator.backend import Backend
from hetnet._coordinator.events import Listener, Phase, Round, Step
from hetnet._coordinator.placement import Placement
from hetnet._coordinator.steps import step_record
from hetnet._coordinator.stopping import SearchState, StoppingRule

_COUNTED = ("messages", "bytes", "lost", "forwards")
# Covers rounding in the sums, so that the bound is never a hair too tight.
_BOUND_MARGIN = 1e-12


class RoundDriver:
    """Plays rounds on a backend and turns the hosts' totals into records."""

    def __init__(
        self, network: Network, placement: Placement, backend: Backend, stopping: StoppingRule
    ) -> None:
        self._network, self._backend = network, backend
        self._clock = network.clock
        self._rounds_of_step: list[Round] = []
        self._stopping = stopping
        self._station_order = np.argsort(np.argsort(placement.host_of_station, kind="stable"))
        self._group_order = np.argsort(np.argsort(placement.host_of_group, kind="stable"))
        self.next_under_way = False
        self.traffic: Counter[str] = Counter()  # what depends on the deployment
        self.breaches: list[str] = []

    def play(
        self, state: SearchState, listener: Listener, seconds: Callable[[], float], ahead: bool
    ) -> tuple[Round, Step | None]:
        """Play the next round, which may end a step, and bring `state` up to date.

        With `ahead`, nothing else needs the hosts to wait after it.
        """
        stopping, clock = self._stopping, self._clock
        round = state.round = state.round + 1
        admits = stopping.admits_in(round)
        trial = admits and keeps_best(stopping.policy, clock)
        starting = [] if self.next_under_way else [round]
        self.next_under_way = ahead and not (trial or stopping.may_stop_in(round))
        starting += [round + 1] * self.next_under_way
        if round:
            listener(Phase(round, "admit" if admits else "price"))
        reports = self._backend.play([Order(number, state.best_round) for number in starting])
        self.traffic["coordinator_calls"] += len(reports)
        for name in ("peer_calls", "wire_bytes"):
            self.traffic[name] += sum(getattr(report, name) for report in reports)
        moves = clock is not None and round == clock.epoch(round)
        if moves or stopping.schedule.changes_problem(round):
            state.dual, state.close_enough = None, False
        if moves:
            self._rounds_of_step = []
        for growth in filter(None, (report.growth for report in reports)):
            state.users += growth.users
            state.checksum += growth.checksum
        closed = [report.stations for report in reports if report.stations]
        if trial:
            tried, kept = self._by_station(closed, "value")
            stopping.weigh_trial(state, float(tried.sum()), float(kept.sum()))
        hits = sum((report.hits for report in reports), Counter[int]())
        state.hits = stopping.schedule.add_hits(state.hits, round, hits)
        record = self._record(state, closed, reports, admits, seconds())
        if clock is None:
            return record, None
        self._rounds_of_step.append(record)
        if clock.rounds_left(round):
            return record, None
        changes = Changes.join([report.changes for report in reports if report.changes])
        return record, step_record(clock, clock.step_of(round), self._rounds_of_step, changes)

    def _by_station(self, totals: list[Any], name: str) -> Array:
        joined = np.concatenate([getattr(part, name) for part in totals], axis=-1)
        # A fixed order and layout make the sums the same on any deployment.
        return np.ascontiguousarray(joined[..., self._station_order])

    def _by_group(self, totals: list[Any], name: str) -> Array:
        by_group: Array = np.concatenate([getattr(part, name) for part in totals])[
            self._group_order
        ]
        return by_group

    def _dual(self, closed: list[Any], reports: list[Report]) -> float:
        """The tighter of this round's bounds, in the agents' units."""
        of_groups = [report for report in reports if report.groups]
        terms = [(self._by_group(of_groups, "best_index"), self._by_station(closed, "certificate"))]
        if of_groups[0].fees is not None:
            of_stations = [report for report in reports if report.stations]
            terms += [
                (self._by_group(of_groups, "fees"), self._by_station(of_stations, "packings"))
            ]
        least = min(float(users.sum() + stations.sum()) for users, stations in terms)
        return least * (1 + _BOUND_MARGIN)

    def _record(
        self,
        state: SearchState,
        closed: list[Any],
        reports: list[Report],
        admitted: bool,
        seconds: float,
    ) -> Round:
        network, round, scoring = self._network, state.round, self._network.scoring
        book = 0 if state.best_round == round else -1
        audited = [report.groups[book] for report in reports if report.groups]
        served, blocked, away = (self._by_group(audited, k) for k in ("served", "blocked", "away"))
        users = state.users if self._clock else network.group_sizes.sum()
        count, present = int(served.sum()), int(users - away.sum())
        objective = scoring.objective(float(self._by_group(audited, "value").sum()), count) + 0.0
        dual = self._dual(closed, reports)
        state.dual = dual if state.dual is None else min(state.dual, dual)
        # With a bonus for service, the bound is on associations that serve at least as many users.
        for_serving = reports[0].bound_bonus * count
        bound = scoring.objective(state.dual - for_serving, present)

        def total(name: str) -> int:
            return sum(getattr(part, name) for part in audited)

        breaches = {
            "stations over budget": sum(len(part.over_budget[book]) for part in closed),
            "users served twice": total("served_twice"),
            "users served below their QoS": total("qos_missed"),
        }
        if not self._clock:
            unaccounted = checks.unaccounted(network.group_sizes, served, blocked, away)
            breaches["groups with users unaccounted for"] = len(unaccounted)
        elif counts := [report.headcount for report in reports if report.headcount]:
            missing = Headcount(state.users, state.checksum) - sum(counts, Headcount())
            breaches["users lost or held twice"] = abs(missing.users) or int(missing.checksum != 0)
        self.breaches = [f"round {round}: {n} {what}" for what, n in breaches.items() if n]
        price = self._by_station(closed, "price")
        price_print = zlib.crc32(price.tobytes())
        moved = total("changed") + total("waiting") > 0 or price_print != state.price_print
        moved |= any(report.values_changed for report in reports)
        state.price_print = price_print
        if round:
            complete = count == present or not scoring.must_assign
            self._stopping.weigh_round(
                state,
                objective,
                None if total("noise_misses") else bound,
                complete,
                moved,
                admitted,
                for_serving,
            )
        return Round(
            round=round,
            objective=objective,
            bound=bound,
            served=count,
            qos_met=count - total("qos_missed") - total("noise_misses"),
            present=present,
            dropped=total("dropped"),
            handovers=total("handovers"),
            violations=sum(breaches.values()),
            noise_misses=total("noise_misses"),
            seconds=seconds,
            load=self._by_station(closed, "load")[book],
            budget=self._stopping.schedule.conditions(round).budget,
            price=price,
            time_s=self._clock.round_time_s(round) if self._clock else None,
            **{name: sum(getattr(it, name) for it in reports) for name in _COUNTED},
        )
