"""One round, phase by phase. The coordinator says when; agents tell each other what.

    move      groups    over time, as a step begins: hand over the users who have left the region
    request   groups    rank links; send measurements, bids and requests
    admit     stations  keep what fits; forward the rest, wave after wave
    grant     stations  answer
    confirm   groups    take a seat; say which seats they hold
    close     stations  settle seats; share spare blocks; update; send prices and values
    audit     all       hear those, while the observer counts and checks

A round in which only prices move has just the first and the last two.
"""

import zlib
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Order, Report
from hetnet._agents.interface.calls import plan_of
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

_SHOWN_AS = {"move": "request", "confirm": "grant", "close": "price", "audit": "price"}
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
        self._station_hosts, self._group_hosts = placement.station_hosts, placement.group_hosts
        self._station_order = np.argsort(np.argsort(placement.host_of_station, kind="stable"))
        self._group_order = np.argsort(np.argsort(placement.host_of_group, kind="stable"))
        self._mailed: dict[int, list[int]] = {}
        self._counts: Counter[str] = Counter()
        self.traffic: Counter[str] = Counter()  # what depends on the deployment
        self.breaches: list[str] = []

    def play(
        self, state: SearchState, listener: Listener, seconds: Callable[[], float]
    ) -> tuple[Round, Step | None]:
        """Play the next round, which may end a step, and bring `state` up to date."""
        stopping, stations, groups = self._stopping, self._station_hosts, self._group_hosts
        clock = self._clock
        round = state.round = state.round + 1
        self._mailed, self._counts, self._values_changed = {}, Counter(), False
        self._hits: Counter[int] = Counter()
        moves = clock is not None and round == clock.epoch(round)
        if moves or stopping.schedule.changes_problem(round):
            state.dual, state.close_enough = None, False

        def phase(name: str, hosts: list[int], wave: int = 0) -> list[Report]:
            if round:
                listener(Phase(round, _SHOWN_AS.get(name, name)))
            return self._phase(Order(round, name, wave, state.best_round), hosts)

        calls = bool(self._network.timeline and self._network.timeline.calls)
        admits = plan_of(stopping.policy, round, clock, calls).admits
        if moves:
            self._rounds_of_step = []
            for growth in filter(None, (report.growth for report in phase("move", groups))):
                state.users += growth.users
                state.checksum += growth.checksum
        phase("request", groups)
        if admits:
            phase("admit", stations)
            # Every wave moves a request down its list, so the waves end.
            wave = 0
            while self._mailed:
                wave += 1
                phase("forward", sorted(self._mailed), wave)
            phase("grant", stations)
            phase("confirm", groups)
        closed = [report.stations for report in phase("close", stations)]
        if keeps_best(stopping.policy, clock) and admits:
            trial, kept = self._by_station(closed, "value")
            stopping.weigh_trial(state, float(trial.sum()), float(kept.sum()))
        reports = phase("audit", sorted({*groups, *self._mailed}))
        state.hits = stopping.schedule.add_hits(state.hits, round, self._hits)
        record = self._record(state, closed, reports, admits, seconds())
        if clock is None:
            return record, None
        self._rounds_of_step.append(record)
        if clock.rounds_left(round):
            return record, None
        changes = Changes.join([report.changes for report in reports if report.changes])
        return record, step_record(clock, clock.step_of(round), self._rounds_of_step, changes)

    def _phase(self, order: Order, hosts: list[int]) -> list[Report]:
        senders = {host: self._mailed.get(host, []) for host in hosts}
        reports = self._backend.step(order, senders)
        self._mailed = {}
        for host, report in reports.items():
            for receiver in report.mailed:
                expected = self._mailed.setdefault(receiver, [])
                if receiver != host:
                    expected.append(host)
                    self.traffic["peer_calls"] += 1
            for name in ("messages", "bytes", "lost", "forwards"):
                self._counts[name] += getattr(report, name)
            self._hits.update(report.hits)
            self._values_changed |= report.values_changed
            self.traffic["wire_bytes"] += report.wire_bytes
            self.traffic["coordinator_calls"] += 1
        return list(reports.values())

    def _by_station(self, totals: list[Any], name: str) -> Array:
        joined = np.concatenate([getattr(part, name) for part in totals], axis=-1)
        # A fixed order and layout make the sums the same on any deployment.
        return np.ascontiguousarray(joined[..., self._station_order])

    def _by_group(self, totals: list[Any], name: str) -> Array:
        by_group: Array = np.concatenate([getattr(part, name) for part in totals])[
            self._group_order
        ]
        return by_group

    def _record(
        self,
        state: SearchState,
        closed: list[Any],
        reports: list[Report],
        admitted: bool,
        seconds: float,
    ) -> Round:
        network, round, scoring = self._network, state.round, self._network.scoring
        audited: list[Any] = [report.groups for report in reports if report.groups]
        book = 0 if state.best_round == round else -1
        served, blocked, away = (self._by_group(audited, k) for k in ("served", "blocked", "away"))
        users = state.users if self._clock else network.group_sizes.sum()
        count, present = int(served.sum()), int(users - away.sum())
        objective = scoring.objective(float(self._by_group(audited, "value").sum()), count) + 0.0
        dual = self._by_group(audited, "best_index").sum()
        dual = float(dual + self._by_station(closed, "certificate").sum()) * (1 + _BOUND_MARGIN)
        state.dual = dual if state.dual is None else min(state.dual, dual)
        # With a bonus for service, the bound is on associations that serve at least as many users.
        for_serving = audited[0].service_bonus * count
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
        moved |= self._values_changed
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
            **self._counts,
        )
