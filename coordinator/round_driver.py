"""Starts rounds, and turns the hosts' totals into records.

Hosts pace the waves of a round among themselves. The next round is started before the totals of
this one are in, unless a decision hangs on them.
"""

import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from hetnet._agents.audit import checks
from hetnet._agents.audit.observer import GroupTotals, StationTotals
from hetnet._agents.hosting.orders import Order, RadioState, Report
from hetnet._common.actions import Actions
from hetnet._common.arrays import Array, Floats
from hetnet._common.energy import activity_of
from hetnet._common.errors import RunError
from hetnet._common.timeline.presence import Headcount
from hetnet._common.timeline.settling import Settled
from hetnet._coordinator.backend import Backend
from hetnet._coordinator.events import Listener, Phase, Round, Step
from hetnet._coordinator.placement import Placement
from hetnet._coordinator.steps import step_record
from hetnet._coordinator.stopping import Findings, SearchState, StoppingRule

# Covers rounding in the sums, so that the bound is never a hair too tight.
_BOUND_MARGIN = 1e-12
# A solver's bound is only as exact as its tolerances.
_BOUND_TOLERANCE = 1e-6
# In a snapshot, hosts may be a round ahead of the totals that show that a station has decided.
_RETUNE_AFTER = 2


class RoundDriver:
    """Plays a run from where `state` stands. `actions` are by step."""

    def __init__(
        self,
        stopping: StoppingRule,
        placement: Placement,
        backend: Backend,
        actions: Mapping[int, Actions],
        state: SearchState,
    ) -> None:
        self._stopping, self._backend, self._actions, self.state = stopping, backend, actions, state
        self._run, self._clock = stopping.run, stopping.run.clock
        self._station_order = np.argsort(np.argsort(placement.host_of_station, kind="stable"))
        self._group_order = np.argsort(np.argsort(placement.host_of_group, kind="stable"))
        self._rounds_of_step: list[Round] = []
        self._ticks_of_step: list[Settled] = []
        self._introductions = 0, 0  # messages and bytes, which count toward round 1
        self.next_under_way = False
        self.traffic: Counter[str] = Counter()  # what depends on the deployment
        # As of the latest round.
        self.radios: RadioState
        self.activity: Floats
        self.breaches: list[str] = []
        self.links_solved: int | None = None
        self.offsets_read = False

    def play(
        self, listener: Listener, seconds: Callable[[], float], ahead: Callable[[int], bool]
    ) -> tuple[Round, Step | None]:
        """Play the next round, which may end a step. `ahead` says if a round may start early."""
        state, clock = self.state, self._clock
        if state.round < 0:
            reports = self._reports(listener, ahead)
            self._introductions = (
                sum(it.messages for it in reports),
                sum(it.bytes for it in reports),
            )
            if not self._run.central:
                self._bound(reports, 0, 0)
                self._prices_moved(
                    self._by_station(it.stations.price for it in reports if it.stations)
                )
        reports = self._reports(listener, ahead)
        record = self._record(reports, seconds())
        if clock is None:
            return record, None
        self._rounds_of_step.append(record)
        self._ticks_of_step += [report.settled for report in reports if report.settled]
        if clock.rounds_left(state.round):
            return record, None
        played = self._rounds_of_step, self._ticks_of_step
        self._rounds_of_step, self._ticks_of_step = [], []
        watts = self.radios.watts(self.activity)
        return record, step_record(self._run, *played, reports, self.activity, watts)

    def _reports(self, listener: Listener, ahead: Callable[[int], bool]) -> list[Report]:
        """Play a round, and bring the state up to date but for its bound and its answer."""
        state, stopping, clock = self.state, self._stopping, self._clock
        round = state.round = state.round + 1
        admits = stopping.admits_in(round)
        weighed = admits and self._run.rules.keeps_best
        starting = [] if self.next_under_way else [round]
        self.next_under_way = not (weighed or stopping.may_stop_in(round)) and ahead(round + 1)
        starting += [round + 1] * self.next_under_way
        if round and not self._run.central:
            listener(Phase(round, "admit" if admits else "price"))
        reports = self._backend.play([self._order(number) for number in starting])
        self.traffic.update(
            coordinator_calls=len(reports),
            peer_calls=sum(report.peer_calls for report in reports),
            wire_bytes=sum(report.wire_bytes for report in reports),
        )
        if radios := [report.radios for report in reports if report.radios]:
            self.radios = RadioState(*map(self._by_station, zip(*radios, strict=True)))
        self.offsets_read |= any(report.offsets_read for report in reports)
        ticks = self._run.rules.clock
        moves = ticks is not None and round == ticks.epoch(round)
        if (
            moves
            or reports[0].retuned
            or reports[0].activity_moved
            or stopping.schedule.changes_problem(round)
        ):
            state.dual, state.close_enough = None, False
        state.retune_in = [later for later in state.retune_in if later > round]
        if not clock and any(report.undecided for report in reports):
            state.retune_in = [*state.retune_in, round + _RETUNE_AFTER]
        for growth in filter(None, (report.growth for report in reports)):
            state.users += growth.users
            state.checksum += growth.checksum
        if weighed:
            tried, kept = self._by_station(it.stations.value for it in reports if it.stations)
            counts = [
                it.stations.served
                for it in reports
                if it.stations and it.stations.served is not None
            ]
            more = sum((served[0] - served[1] for served in counts), np.zeros(2, np.int64))
            stopping.weigh_candidate(
                state, float(tried.sum()), float(kept.sum()), more[0] or more[1]
            )
        if stopping.schedule.faults:
            hits = sum((report.hits for report in reports), Counter[int]())
            state.hits = stopping.schedule.add_hits(state.hits, round, hits)
        return reports

    def _order(self, round: int) -> Order:
        clock, actions = self._clock, None
        if round == (clock.epoch(round) if clock else 0):
            actions = self._actions.get(clock.step_of(round) if clock else 0)
        return Order(round, self.state.best_round, actions, round in self.state.retune_in)

    def _by_station(self, parts: Iterable[Array]) -> Array:
        # A fixed order and layout make the sums the same on any deployment.
        return np.ascontiguousarray(np.concatenate(list(parts), axis=-1)[..., self._station_order])

    def _by_group(self, parts: Iterable[Array]) -> Array:
        by_group: Array = np.concatenate(list(parts))[self._group_order]
        return by_group

    def _bound(self, reports: list[Report], for_serving: float, present: int) -> float | None:
        """The tightest on this problem so far."""
        if not self._run.rules.bounded or self._run.rules.between_steps(self.state.round):
            return None
        if reports[0].solved:
            return reports[0].solved.bound
        duals = [] if self.state.dual is None else [self.state.dual]
        for by_group, by_station in (
            ([it.best_index for it in reports], [it.certificate for it in reports]),
            ([it.multipliers for it in reports], [it.packings for it in reports]),
        ):
            if of_users := [part for part in by_group if part is not None]:
                of_stations = self._by_station(part for part in by_station if part is not None)
                total = float(self._by_group(of_users).sum() + of_stations.sum())
                duals.append(total * (1 + math.copysign(_BOUND_MARGIN, total)))
        self.state.dual = least = min(duals)
        return self._run.network.demand.objective(least - for_serving, present)

    def _prices_moved(self, price: Array) -> bool:
        before, self.state.price_print = self.state.price_print, zlib.crc32(price.tobytes())
        return before != self.state.price_print

    def _record(self, reports: list[Report], seconds: float) -> Round:
        state, network, demand = self.state, self._run.network, self._run.network.demand
        round, solved = state.round, reports[0].solved
        table = 0 if state.best_round == round else -1
        stations = [report.stations for report in reports if report.stations]
        groups = [report.groups[table] for report in reports if report.groups]
        served = int(sum(part.served.sum() for part in groups))
        users = state.users if self._clock else network.group_sizes.sum()
        present = int(users - sum(part.away.sum() for part in groups))
        objective = (
            demand.objective(float(self._by_group(it.value for it in groups).sum()), served) + 0.0
        )
        # With a bonus for service, the bound is on associations that serve at least as many users.
        for_serving = reports[0].bound_bonus * served
        bound = self._bound(reports, for_serving, present)
        if any(part.left_out for part in groups):  # the bound is on associations that serve them
            bound = None
        self.links_solved = solved and solved.links
        breaches = self._breaches(reports, stations, groups, table)
        # A baseline may break the constraints by design.
        self.breaches = [
            f"round {round}: {n} {what}" for what, n in breaches.items() if n and not solved
        ]
        misled, outgrown = (
            sum(it.noise_misses for it in groups),
            sum(it.outgrown for it in groups),
        )
        complete = served == present or not demand.must_assign
        if bound is not None and complete and not (misled or outgrown or any(breaches.values())):
            bound = self._checked(bound, objective)
        price = self._by_station(part.price for part in stations)
        moved = self._prices_moved(price) or any(it.changed or it.waiting for it in groups)
        moved = moved or any(report.values_changed or report.retuned for report in reports)
        stopped_by = solved.stopped_by if solved else ""
        load = in_use = self._by_station(part.load[table] for part in stations)
        if measured := [part.in_use for part in stations if part.in_use is not None]:
            in_use = self._by_station(measured)
        self.activity = activity_of(in_use, network.stations.budget)
        watts = float(self.radios.watts(self.activity).sum()) if demand.has_radio else None
        proof = None if misled else bound
        found = objective, served, watts, proof, complete, moved, reports[0].retuned
        self._stopping.weigh_round(state, Findings(*found, for_serving, stopped_by))
        (messages, size), self._introductions = self._introductions, (0, 0)
        return Round(
            round=round,
            objective=objective,
            bound=bound,
            served=served,
            qos_met=served - misled - outgrown - sum(part.qos_missed for part in groups),
            present=present,
            dropped=sum(part.dropped for part in groups),
            handovers=sum(part.handovers for part in groups),
            forwards=sum(report.forwards for report in reports),
            messages=messages + sum(report.messages for report in reports),
            bytes=size + sum(report.bytes for report in reports),
            lost=sum(report.lost for report in reports),
            violations=sum(breaches.values()),
            noise_misses=misled,
            seconds=seconds,
            load=load,
            budget=self.radios.budget.copy(),
            price=price,
            time_s=ticks.round_time_s(round) if (ticks := self._run.rules.clock) else None,
            asleep=self.radios.asleep.copy(),
            watts=watts,
        )

    def _breaches(
        self,
        reports: list[Report],
        stations: list[StationTotals],
        groups: list[GroupTotals],
        table: int,
    ) -> dict[str, int]:
        breaches = {
            "stations over budget": sum(part.over_budget[table] for part in stations),
            "users served twice": sum(part.served_twice for part in groups),
            "users served below their QoS": sum(part.qos_missed for part in groups),
        }
        if not self._clock:
            counts = zip(*((it.served, it.blocked, it.away) for it in groups), strict=True)
            unaccounted = checks.unaccounted(
                self._run.network.group_sizes, *map(self._by_group, counts)
            )
            breaches["groups with users unaccounted for"] = len(unaccounted)
        elif heads := [report.headcount for report in reports if report.headcount]:
            missing = Headcount(self.state.users, self.state.checksum) - sum(heads, Headcount())
            breaches["users lost or held twice"] = abs(missing.users) or int(missing.checksum != 0)
        return breaches

    def _checked(self, bound: float, objective: float) -> float:
        """The bound on an answer that keeps every constraint, which it must therefore cover."""
        short = self._run.network.demand.sign * (objective - bound)
        if short > _BOUND_TOLERANCE * max(abs(objective), 1):
            raise RunError(
                f"In round {self.state.round} the objective, {objective:.10g}, is beyond its own "
                f"bound, {bound:.10g}. One of the two is wrong."
            )
        return objective if short > 0 else bound
