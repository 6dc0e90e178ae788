"""Quantities as engineers type them: "2Mbps", "20 MHz"."""

import math
import re

from hetnet._common.errors import InputError

_QUANTITY = re.compile(r"\s*\+?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# Below this a bare number is far more likely to mean Mbit/s or MHz than bit/s or Hz.
_LEAST_BARE_NUMBER = 1000


def parse_rate(text: str) -> float:
    """A rate in bit/s, from "2Mbps", "500 kbit/s", "1,5 Mb/s" or "2e6"."""
    if re.search(r"(?<![A-Z])B(ps|/s)|[kKMG]B(ps|/s)|(?i:byte)", text):
        raise InputError(f"{text!r} is in bytes. Give the rate in bits, such as 2Mbps.")
    return _parse(text, "rate", ("bps", "bit/s", "bits/s", "b/s", "bit"), "2Mbps or 500kbps")


def parse_frequency(text: str) -> float:
    """A frequency or bandwidth in Hz, from "20MHz", "3.5 GHz" or "180e3"."""
    return _parse(text, "frequency", ("hz",), "20MHz or 3.5GHz")


def _parse(text: str, kind: str, spellings: tuple[str, ...], examples: str) -> float:
    scales = {
        prefix + unit: scale for prefix, scale in _PREFIXES.items() for unit in ("", *spellings)
    }
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if not match or match[2].lower() not in scales:
        raise InputError(f"{text!r} is not a {kind}. Write a number and a unit: {examples}.")
    number, unit = match[1], match[2].lower()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        raise InputError(
            f"{text!r} is ambiguous: the comma may mark decimals or thousands. "
            f"Write {number.replace(',', '.')} or {number.replace(',', '')}."
        )
    value = float(number.replace(",", ".")) * scales[unit]
    if not 0 < value < math.inf:
        raise InputError(f"{text!r} is not a usable {kind}: it must be finite and above zero.")
    if not unit and value < _LEAST_BARE_NUMBER:
        raise InputError(f"The {kind} {text!r} has no unit. Write one: {examples}.")
    return value
