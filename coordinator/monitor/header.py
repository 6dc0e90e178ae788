"""The top of the screen: what is running and how far it has come."""

import math

from hetnet._common.plain_text import counted
from hetnet._common.units import in_watts
from hetnet._coordinator.events import Progress
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas, Span, width_of
from hetnet._coordinator.monitor.figures import (
    at_moment,
    in_full,
    lapse,
    moment,
    percent,
    population,
)
from hetnet._coordinator.monitor.plot import draw_bar
from hetnet._coordinator.monitor.state import RunState
from hetnet._coordinator.verdict import in_a_word

_PHASES = ("price", "admit")
_VERDICTS = {
    "proven": ("✓", theme.GOOD),
    "starved": ("✗", theme.BAD),
    "completed": ("·", theme.ACCENT),
}


def draw_title(area: Canvas, state: RunState) -> None:
    """The run's name plate. A broken invariant takes over the whole row."""
    if state.violations:
        alarm = f" ! {counted(state.violations, 'violation').upper()}"
        alarm += f", the first {at_moment(state.first_violation, state.clock)}"
        area.put(0, 0, alarm.ljust(area.width), theme.ALARM)
        return
    x = area.put(0, 0, " hetnet ", theme.BRAND) + 1
    if (opening := state.opening) is None:
        return
    where = state.source or opening.backend
    x = area.write(x, 0, (opening.policy, theme.TITLE), (f" · {where} · ", theme.FAINT))
    size = f"{population(opening)} · {counted(len(opening.station_names), 'station')}"
    x = area.put(x, 0, opening.problem)
    if x + len(size) < area.width:
        area.write_right(0, (size, theme.FAINT))


def draw_status(area: Canvas, state: RunState) -> None:
    """How far the run has come, its phase, the gap, and the time or the rounds it has taken."""
    opening, totals = state.opening, state.latest
    assert opening is not None and totals is not None
    if clock := state.clock:
        name, now, taken = "Time ", moment(totals.round, clock), f"round {totals.round:,}"
        limit = f" of {in_full(clock.time_s(clock.steps))}"
        done = (clock.step_of(totals.round) + 1) / clock.steps
    else:
        number = state.phase.round if state.phase else totals.round
        name, now, taken = "Round ", str(number), f"{totals.seconds:.1f} s"
        limit = f"/{opening.max_rounds}" if number <= opening.max_rounds else ""
        done = number / max(opening.max_rounds, 1)
    limit = "" if state.over else limit
    x = area.write(0, 0, (name, ""), (now, theme.TITLE), (limit, theme.FAINT)) + 2
    share = state.gap
    right: list[Span] = [(taken, theme.FAINT)]
    if totals.watts is not None:
        right[:0] = [("", ""), (in_watts(totals.watts), theme.TITLE), ("  ", "")]
    if not math.isnan(share):
        style = f"bold {theme.GOOD}" if -1e-9 <= share <= 0.01 else theme.TITLE
        right[:0] = [("gap ", ""), (percent(share), style), ("  ", "")]
    if state.steering.pace_s and not state.over:
        right[:0] = [("pace ", ""), (f"{state.steering.pace_s:.3g} s", theme.TITLE), ("  ", "")]
    activity = _activity(state)
    if state.busy_s and not _hold_up(state):
        activity.append((f" for {lapse(state.busy_s)}", theme.ACCENT))
    if x + width_of(*activity, *right) >= area.width:
        activity = [span for span in activity if span[1] != theme.FAINT]
    x = area.write(x, 0, *activity) + 2
    while right and x + width_of(*right) > area.width:
        del right[-1 if len(right) % 3 else -3 :]
    if right:
        room = area.write_right(0, *right) - 2 - x
        if room >= 6 and limit:
            draw_bar(area, x, 0, room, done, theme.ACCENT)


def draw_start_up(area: Canvas, state: RunState) -> None:
    """The stages before there is anything to show: those done, and how far the current one is."""
    stages = list(state.stages.values()) or [Progress("starting")]
    for y, stage in enumerate(stages[-max(area.height, 1) :]):
        begun = state.stages or state.opening
        if begun and (stage is not state.stage or 0 < stage.total == stage.done):
            area.write(1, y, ("✓ ", theme.GOOD), (stage.stage, theme.FAINT))
            continue
        x = area.write(1, y, ("▸ ", theme.ACCENT), (stage.stage, theme.TITLE)) + 2
        if stage.total:
            draw_bar(area, x, y, 24, stage.done / stage.total, theme.ACCENT)
            x = area.put(x + 26, y, f"{stage.done:,}/{stage.total:,}") + 2
        if state.busy_s:
            area.put(x, y, lapse(state.busy_s), theme.FAINT)
    area.write(1, len(stages) + 1, *_hold_up(state))


def _hold_up(state: RunState) -> list[Span]:
    """Why the picture is not moving on with the run, if it is not."""
    steering, style = state.steering, f"bold {theme.WARNING}"
    if steering.read < 1:
        return [(f"catching up {steering.read:.0%}", theme.ACCENT)]
    if steering.silent_s:
        return [(f"no sign of life for {lapse(steering.silent_s)}", style)]
    if any(actor != "up" for actor in state.actor_states.values()):
        return [("replacing an actor", style)]
    if steering.paused and state.opening and not (state.latest and state.stage):
        under_way = state.phase and state.source != "replay"
        return [("pausing", style)] if under_way else [(" PAUSED ", f"reverse {style}")]
    return []


def _activity(state: RunState) -> list[Span]:
    if state.closing:
        word = in_a_word(state.closing.summary)
        sign, colour = _VERDICTS.get(word, ("·", theme.WARNING))
        return [(f"{sign} {word}", f"bold {colour}")]
    if state.ending:
        return [(f"✗ {state.ending}", theme.BAD)]
    if hold_up := _hold_up(state):
        return hold_up
    if stage := state.stage:
        count = f" {stage.done:,}/{stage.total:,}" if stage.total else ""
        return [(stage.stage + count, theme.ACCENT)]
    if state.source == "replay":
        return [("▸ playing", theme.ACCENT)]
    if state.opening and not state.opening.takes_faults:  # a baseline has no phases
        return [("▸ solving", theme.ACCENT)]
    if state.busy_s and not state.phase:  # on a checkpoint, or on collecting the answer
        return [("between rounds", theme.ACCENT)]
    now = state.phase.name if state.phase else ""
    return [
        (f"▸{name}", f"bold {theme.ACCENT}") if name == now else (f" {name}", theme.FAINT)
        for name in (_PHASES if not now or now in _PHASES else (now,))
    ]
