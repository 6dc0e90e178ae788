"""How the live view and the plain lines word their numbers."""

from hetnet._coordinator.events import FaultMark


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


def window(fault: FaultMark) -> str:
    """The rounds in which a fault acts."""
    if fault.last is None:
        return f"from round {fault.first}"
    if fault.last == fault.first:
        return f"round {fault.first}"
    return f"rounds {fault.first}-{fault.last}"
