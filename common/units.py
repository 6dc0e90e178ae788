"""Quantities as engineers type them: "2Mbps", "30km/h"."""

import math
import re

from hetnet._common.errors import InputError

_QUANTITY = re.compile(r"\s*\+?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_BIT_PER_S = {
    prefix + unit: scale
    for prefix, scale in _PREFIXES.items()
    for unit in ("", "bps", "bit/s", "bits/s", "b/s", "bit")
}
# Below this a bare number is far more likely to mean Mbit/s than bit/s.
_LEAST_BARE_NUMBER = 1000
_M_PER_S = {"m/s": 1.0, "mps": 1.0, "mph": 0.44704}
_M_PER_S |= dict.fromkeys(("km/h", "kmh", "kph", "kmph", "km/hr"), 1 / 3.6)
_FASTEST_M_PER_S = 10_000


def parse_rate(text: str) -> float:
    """A rate in bit/s, from "2Mbps", "500 kbit/s", "1,5 Mb/s" or "2e6"."""
    if re.search(r"(?<![A-Z])B(ps|/s)|[kKMG]B(ps|/s)|(?i:byte)", text):
        raise InputError(f"{text!r} is in bytes. Give the rate in bits, such as 2Mbps.")
    value, unit = _quantity(text, "rate", _BIT_PER_S, "2Mbps or 500kbps")
    if not 0 < value < math.inf:
        raise InputError(f"{text!r} is not a usable rate: it must be finite and above zero.")
    if not unit and value < _LEAST_BARE_NUMBER:
        raise InputError(f"The rate {text!r} has no unit. Write one: 2Mbps or 500kbps.")
    return value


def in_mbps(rate_mbps: float) -> str:
    """A rate with its unit, to three digits or to the whole Mbit/s."""
    return f"{rate_mbps:,.0f} Mbit/s" if rate_mbps >= 100 else f"{rate_mbps:.3g} Mbit/s"


def parse_speed(text: str) -> float:
    """A speed in m/s, from "30km/h", "1.5 m/s" or "0"."""
    value, unit = _quantity(text, "speed", _M_PER_S | {"": 1.0}, "30km/h or 1.5m/s")
    if value and not unit:
        raise InputError(f"The speed {text!r} has no unit. Write one: 30km/h or 1.5m/s.")
    if value > _FASTEST_M_PER_S:
        raise InputError(f"{text!r} is not a usable speed: the most is {_FASTEST_M_PER_S:,} m/s.")
    return value


def _quantity(text: str, kind: str, scales: dict[str, float], examples: str) -> tuple[float, str]:
    """The value in base units, and the unit as it was written."""
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if not match or match[2].lower() not in scales:
        raise InputError(f"{text!r} is not a {kind}. Write a number and a unit: {examples}.")
    number, unit = match[1], match[2].lower()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        raise InputError(
            f"{text!r} is ambiguous: the comma may mark decimals or thousands. "
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    return float(number.replace(",", ".")) * scales[unit], unit


def in_watts(watts: float) -> str:
    """Such as "463 W" or "12.4 kW"."""
    if watts < 9999.5:
        return f"{watts:,.{0 if watts >= 99.95 else 1}f} W"
    return f"{watts / 1e3:,.1f} kW" if watts < 999_950 else f"{watts / 1e6:,.2f} MW"


def in_joules(joules: float) -> str:
    """Such as "4.21 uJ". Not every terminal has a mu."""
    for prefix, size in ("n", 1e-9), ("u", 1e-6), ("m", 1e-3):
        if joules < 999.5 * size:
            return f"{joules / size:.3g} {prefix}J"
    return f"{joules:.3g} J"
