"""What the runtime is doing: traffic per round or step, and the health of its actors."""

from hetnet._common.plain_text import counted
from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas
from hetnet._coordinator.monitor.figures import short
from hetnet._coordinator.monitor.plot import sparkline
from hetnet._coordinator.monitor.state import RunState

_ACTOR_GLYPHS = {
    "up": ("●", theme.GOOD),
    "restarting": ("◌", theme.WARNING),
    "hung": ("!", theme.BAD),
}
_ALWAYS = ("handovers", "forwards", "messages")
_HARM = ("dropped", "lost", "noise_misses")
_CHARTED_OVER_TIME = ("handovers", "dropped")


def draw_traffic(area: Canvas, state: RunState) -> None:
    """One row per count: its history, its latest value and the run's total."""
    body = area.heading(("Traffic", theme.TITLE), aside=(("now  total", theme.FAINT),))
    now, total = state.trend.now, state.trend.total
    names = [*_ALWAYS, *(name for name in _HARM if total[name]), "bytes"]
    names = [name for name in names if not (state.clock and name in _CHARTED_OVER_TIME)]
    pitch = 2 if body.height >= 2 * len(names) - 1 else 1
    for y, name in zip(range(0, body.height, pitch), names, strict=False):
        colour = theme.WARNING if name in _HARM else theme.GAP
        body.put(0, y, name.replace("noise_misses", "QoS noise"))
        if body.width >= 27:
            body.put(10, y, sparkline(state.trend[name], body.width - 23), colour)
        body.write_right(y, (short(now[name]), "bold"), (f"{short(total[name]):>7}", theme.FAINT))


def draw_actors(area: Canvas, state: RunState) -> None:
    """One glyph per actor. If they do not all fit, those in trouble come first."""
    assert state.opening is not None
    states = [state.actor_states.get(n, "up") for n in range(len(state.opening.actor_names))]
    up = states.count("up")
    body = area.heading(
        ("Actors ", theme.TITLE),
        (f"{up}/{len(states)} up", theme.GOOD if up == len(states) else theme.BAD),
        aside=((counted(state.restarts, "restart"), theme.WARNING),) if state.restarts else (),
    )
    pitch = 2 if 2 * len(states) <= body.width else 1
    if len(states) >= body.width:
        states.sort(key=lambda actor: actor == "up")
    for place, actor in enumerate(states[: body.width]):
        body.put(1 + place * pitch, 0, *_ACTOR_GLYPHS.get(actor, ("✗", theme.BAD)))
