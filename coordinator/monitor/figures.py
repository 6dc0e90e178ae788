"""How the live view and the plain lines word their numbers."""

from hetnet._common.plain_text import counted
from hetnet._common.timeline.clock import Clock
from hetnet._coordinator.events import FaultMark, Opening, Round


def percent(share: float) -> str:
    """A share with the decimals that its size deserves."""
    if abs(share) >= 10:
        return ">999%" if share > 0 else "<-999%"
    return f"{share:z.{2 if abs(share) < 0.1 else 1 if abs(share) < 1 else 0}%}"


def amount(value: float) -> str:
    """An objective or a bound, to about five digits."""
    if abs(value) >= 1e9 or 0 < abs(value) < 0.01:
        return f"{value:.3e}"
    return f"{value:z,.{3 if abs(value) < 100 else 2 if abs(value) < 1e4 else 0}f}"


def short(value: float, digits: int = 3) -> str:
    """Such as 512, 30.3k or 1.6M."""
    if abs(value) < 9999.5:
        return f"{value:z.0f}"
    for unit in "kMGT":
        value /= 1000
        if abs(value) < 999.5:
            return f"{value:.{digits}g}{unit}"
    return "huge"


def population(opening: Opening) -> str:
    """How many users there are, unless they come and go as calls."""
    return "calls" if opening.has_calls else counted(opening.users, "user")


def in_full(value: float) -> str:
    """A count or a time, without an exponent or idle zeros."""
    return f"{value:.6f}".rstrip("0").removesuffix(".")


def lapse(seconds: int) -> str:
    """Such as 8 s or 3 min 20 s."""
    return f"{seconds // 60} min {seconds % 60} s" if seconds >= 120 else f"{seconds} s"


def moment(round: int, clock: Clock | None) -> str:
    """A round, or over time the time of its step."""
    return f"{in_full(clock.round_time_s(round))} s" if clock else f"round {round}"


def at_moment(round: int, clock: Clock | None) -> str:
    """The same within a sentence."""
    return f"{'at' if clock else 'in'} {moment(round, clock)}"


def after(last: Round | None) -> str:
    """Where a run that did not finish got to."""
    if last is None:
        return "before the first round"
    time = "" if last.time_s is None else f", at {in_full(last.time_s)} s"
    return f"after round {last.round}{time}"


def window(fault: FaultMark, clock: Clock | None) -> str:
    """The rounds in which a fault acts, or over time the steps."""
    first = moment(fault.first, clock)
    if fault.last is None:
        return f"from {first}"
    if fault.last < fault.first:
        return "between steps"
    if (last := moment(fault.last, clock)) == first:
        return first
    return f"{first.removesuffix(' s')}-{last}" if clock else f"rounds {fault.first}-{fault.last}"
