"""A run over time, step by step: each one's record, and what they add up to."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hetnet._common.arrays import Array
from hetnet._common.energy import joules_per_bit
from hetnet._common.timeline.changes import (
    BLOCK,
    DROP,
    EVENTS,
    HANDOVER,
    LEAVE,
    PING_PONG_S,
    Changes,
)
from hetnet._common.timeline.clock import Clock
from hetnet._common.timeline.timeline import Timeline
from hetnet._coordinator.events import Round, Step
from hetnet._coordinator.history import History
from hetnet._coordinator.rates import RateFigures

_RATE_FIGURES = "throughput_mbps", "rate_p10_mbps", "rate_median_mbps", "jain_index"


def step_record(
    clock: Clock, step: int, rounds: Sequence[Round], changes: Changes, rates: RateFigures
) -> Step:
    """A step's association is that of its last round."""
    last, count = rounds[-1], np.bincount(changes.event_kind, minlength=len(EVENTS)).tolist()
    assert last.qos_met is not None and last.asleep is not None
    figures: dict[str, Any] = {name: rates[name] for name in _RATE_FIGURES}
    return Step(
        time_s=clock.time_s(step),
        present=last.present,
        served=last.served,
        objective=last.objective,
        bound=last.bound,
        handovers=count[HANDOVER],
        qos_met=last.qos_met,
        dropped=count[DROP],
        arrivals=int(changes.class_arrivals.sum()),
        blocked=count[BLOCK],
        left=count[LEAVE],
        messages=sum(record.messages for record in rounds),
        lost=sum(record.lost for record in rounds),
        violations=sum(record.violations for record in rounds),
        noise_misses=last.noise_misses,
        round=last.round,
        seconds=last.seconds,
        stations_asleep=int(np.count_nonzero(last.asleep)),
        watts=last.watts,
        **figures,
        **vars(changes),
    )


class Steps:
    """The steps so far."""

    def __init__(self, timeline: Timeline, earlier: Iterable[Step] = ()) -> None:
        self.timeline, self.history = timeline, History(Step)
        self._by_class = np.zeros((2, len(timeline.class_names)), np.int64)
        for step in earlier:
            self.append(step)

    def append(self, step: Step) -> None:
        """Add the next step."""
        self.history.append(step)
        self._by_class += [step.class_arrivals, step.class_blocked]

    def summary(self) -> dict[str, Any]:
        """The `time` table of `summary.json`. Shares of users weigh each step by those present."""
        clock, columns = self.timeline.clock, self.history.columns()
        total = {name: column.sum().item() for name, column in columns.items()}
        present, handovers = total["present"], total["handovers"]
        user_minutes = present * clock.step_s / 60
        objective, bound = (total[name] / len(self.history) for name in ("objective", "bound"))
        # The bound says nothing of an answer that breaks the constraints.
        proven = np.isfinite(bound) and not (total["violations"] or total["noise_misses"])
        classes = zip(self.timeline.class_names, *self._by_class.tolist(), strict=True)
        means = {
            name: _mean(columns[name]) for name in (*_RATE_FIGURES, "watts", "stations_asleep")
        }
        return {
            "duration_s": clock.time_s(len(self.history)),
            "step_s": clock.step_s,
            "steps": len(self.history),
            "calls": self.timeline.calls is not None,
            "qos_met_share": _share(total["qos_met"], present),
            "served_share": _share(total["served"], present),
            "mean_present": present / len(self.history),
            "mean_objective": objective,
            "mean_bound": bound if np.isfinite(bound) else None,
            "gap": self.timeline.meter.demand.proven_gap(
                objective, bound, total["served"] / len(self.history)
            )
            if proven
            else None,
            "handovers": handovers,
            "handovers_per_user_min": _share(handovers, user_minutes),
            "ping_pong_share": total["ping_pongs"] / max(handovers, 1)
            if clock.step_s <= PING_PONG_S
            else None,
            "drops": total["dropped"],
            "drops_per_user_min": _share(total["dropped"], user_minutes),
            "arrivals": total["arrivals"],
            "refused": total["blocked"],
            "blocking": _share(total["blocked"], total["arrivals"]),
            "blocking_by_class": {
                name: refused / all for name, all, refused in classes if name and all
            },
            **{f"mean_{name}": mean for name, mean in means.items()},
            "joules_per_bit": joules_per_bit(means["watts"], means["throughput_mbps"]),
        }


def _mean(column: Array) -> float | None:
    """Over the steps that have a figure."""
    known = column[~np.isnan(column)]
    return float(known.mean()) if len(known) else None


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None
