"""A run over time, step by step: each one's record, and what they add up to."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Report
from hetnet._common.arrays import Array, Floats
from hetnet._common.energy import joules_per_bit
from hetnet._common.timeline import changes
from hetnet._common.timeline.changes import EVENTS, PARTS, PING_PONG_S, Changes
from hetnet._common.timeline.settling import Settled
from hetnet._common.timeline.timeline import Timeline
from hetnet._coordinator.deployment import Experiment
from hetnet._coordinator.events import Round, Step
from hetnet._coordinator.handovers import HandoverCounts, totals_of
from hetnet._coordinator.history import History
from hetnet._coordinator.rates import rate_figures

_RATE_FIGURES = "throughput_mbps", "rate_p10_mbps", "rate_median_mbps", "jain_index"


def step_record(
    run: Experiment,
    rounds: Sequence[Round],
    ticks: Sequence[Settled],
    reports: Sequence[Report],
    activity: Floats,
    watts: Floats,
) -> Step:
    """A step's association is that of its last round, whose reports these are."""
    last, timeline, bps_per_rate = rounds[-1], run.timeline, run.network.bps_per_rate
    assert timeline and bps_per_rate and last.qos_met is not None and last.asleep is not None
    step, happened = timeline.clock.step_of(last.round), Changes.join([it.changes for it in ticks])
    count = np.bincount(happened.event_kind, minlength=len(EVENTS)).tolist()
    tallied = totals_of(happened.tallies)
    rates = rate_figures(
        np.concatenate([it.rates for it in reports if it.rates is not None]), bps_per_rate
    )
    figures: dict[str, Any] = {name: rates[name] for name in _RATE_FIGURES}
    means = sum(it.means for it in ticks) / (PARTS * (timeline.ticks.per_step if step else 1))
    present, served, qos_met, rate = np.asarray(means).tolist()
    if timeline.procedure:  # interruptions fall between the steps
        figures["throughput_mbps"] = rate * bps_per_rate / 1e6
    loads, rows = (
        np.zeros((len(watts), 4)),
        np.concatenate([it.loads for it in reports if it.loads is not None]),
    )
    np.add.at(loads, rows[:, 0], rows[:, 1:])
    users, blocks, needed, station_rate = loads.T / PARTS
    return Step(
        time_s=timeline.clock.time_s(step),
        present=last.present,
        served=last.served,
        objective=last.objective,
        bound=last.bound,
        handovers=count[changes.HANDOVER],
        qos_met=last.qos_met,
        ping_pongs=tallied["ping_pongs"],
        dropped=count[changes.DROP],
        arrivals=int(happened.class_arrivals.sum()),
        blocked=count[changes.BLOCK],
        left=count[changes.LEAVE],
        messages=sum(record.messages for record in rounds),
        lost=sum(record.lost for record in rounds),
        violations=sum(record.violations for record in rounds),
        noise_misses=last.noise_misses,
        round=last.round,
        seconds=last.seconds,
        stations_asleep=int(np.count_nonzero(last.asleep)),
        watts=last.watts,
        forced_handovers=tallied["forced"],
        link_failures=tallied["link_failures"],
        handover_failures=tallied["handover_failures"],
        admitted=int(happened.class_admitted.sum()),
        unanswered=sum(it.settled.unanswered for it in reports if it.settled),
        mean_present=present,
        mean_served=served,
        mean_qos_met=qos_met,
        station_users=users.astype(np.int32),
        station_load=blocks,
        station_activity=activity,
        station_watts=watts,
        station_needed=needed.astype(np.int64),
        station_budget=last.budget,
        station_rate_mbps=station_rate * (bps_per_rate / 1e6),
        station_asleep=last.asleep,
        **figures,
        **vars(happened),
    )


class Steps:
    """The steps so far. Only `history` has those of the warm-up."""

    def __init__(self, timeline: Timeline, earlier: Iterable[Step] = ()) -> None:
        self.timeline, self.history, self.handovers = timeline, History(Step), HandoverCounts()
        self._by_class = np.zeros((2, len(timeline.class_names)), np.int64)
        self._unanswered = 0  # blocks and drops with that cause
        for step in earlier:
            self.append(step)

    def append(self, step: Step) -> None:
        """Add the next step."""
        self.history.append(step)
        if len(self.history) > self.timeline.first_counted:
            self._by_class += [step.class_admitted, step.class_blocked]
            self._unanswered += int((step.event_cause == changes.UNANSWERED).sum())
            self.handovers.add(step.tallies)

    def summary(self) -> dict[str, Any]:
        """The `time` table of `summary.json`. Shares of users weigh each step by those present."""
        timeline, clock, calls = self.timeline, self.timeline.clock, self.timeline.calls is not None
        columns = {key: it[timeline.first_counted :] for key, it in self.history.columns().items()}
        total = {name: column.sum().item() for name, column in columns.items()}
        present, handovers, steps = total["mean_present"], total["handovers"], len(columns["round"])
        user_minutes, tallied = present * clock.step_s / 60, self.handovers.totals()
        objective, bound = (total[name] / max(steps, 1) for name in ("objective", "bound"))
        # The bound says nothing of an answer that breaks the constraints.
        proven = (
            np.isfinite(bound) and not total["violations"] and total["qos_met"] == total["served"]
        )
        classes = zip(timeline.class_names, *self._by_class.tolist(), strict=True)
        means = {
            name: _mean(columns[name]) for name in (*_RATE_FIGURES, "watts", "stations_asleep")
        }
        answered, failures = (
            total["admitted"] + total["blocked"],
            total["link_failures"] + total["handover_failures"],
        )
        of_arrivals = {
            "blocking": _share(total["blocked"], answered),
            "call_drop_share": _share(total["calls_dropped"], total["admitted"] * calls),
            "arrivals": total["arrivals"],
            "refused": total["blocked"],
            "calls_dropped": total["calls_dropped"] if calls else None,
            "blocking_by_class": {
                name: refused / (admitted + refused)
                for name, admitted, refused in classes
                if name and admitted + refused
            },
        }
        return {
            **(of_arrivals if calls else {}),
            "duration_s": clock.time_s(len(self.history)),
            "step_s": clock.step_s,
            "steps": len(self.history),
            "warm_up_steps": timeline.first_counted,
            "calls": calls,
            "handover_model": "3gpp" if timeline.procedure else "instant",
            "qos_met_share": _share(total["mean_qos_met"], present),
            "served_share": _share(total["mean_served"], present),
            "unanswered_share": _share(self._unanswered, answered)
            if calls
            else _share(total["unanswered"], total["present"]),
            "mean_present": present / max(steps, 1),
            "mean_objective": objective,
            "mean_bound": bound if np.isfinite(bound) else None,
            "gap": timeline.meter.demand.proven_gap(objective, bound, total["served"] / steps)
            if proven and steps
            else None,
            "handovers": handovers,
            "forced_handovers": total["forced_handovers"],
            "handovers_per_user_min": _share(handovers, user_minutes),
            "ping_pong_share": total["ping_pongs"] / max(handovers, 1)
            if timeline.ticks.step_s <= PING_PONG_S
            else None,
            "mean_stay_s": _share(tallied["stay_us"] / PARTS, tallied["stays"]),
            "handover_attempts": handovers + tallied["handover_failures"] + tallied["refused"],
            **{name: tallied[name] for name in ("link_failures", "handover_failures")},
            "failures_per_user_min": _share(failures, user_minutes) if timeline.procedure else None,
            **{name: tallied[name] for name in ("too_late", "too_early", "wrong_cell")},
            "drops": total["dropped"],
            "drops_per_user_min": _share(total["dropped"], user_minutes),
            **of_arrivals,
            **{f"mean_{name}": mean for name, mean in means.items()},
            "joules_per_bit": joules_per_bit(means["watts"], means["throughput_mbps"]),
        }


def _mean(column: Array) -> float | None:
    """Over the steps that have a figure."""
    known = column[~np.isnan(column)]
    return float(known.mean()) if len(known) else None


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
