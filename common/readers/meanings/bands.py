"""Downlink frequencies in MHz from 3GPP's bands and channel numbers. NaN where there is none."""

import math
import re

# TS 36.101, table 5.7.3-1: each band's lowest frequency, and its first and last EARFCN.
_LTE = {
    1: (2110, 0, 599), 2: (1930, 600, 1199), 3: (1805, 1200, 1949), 4: (2110, 1950, 2399),
    5: (869, 2400, 2649), 6: (875, 2650, 2749), 7: (2620, 2750, 3449), 8: (925, 3450, 3799),
    9: (1844.9, 3800, 4149), 10: (2110, 4150, 4749), 11: (1475.9, 4750, 4949),
    12: (729, 5010, 5179), 13: (746, 5180, 5279), 14: (758, 5280, 5379), 17: (734, 5730, 5849),
    18: (860, 5850, 5999), 19: (875, 6000, 6149), 20: (791, 6150, 6449), 21: (1495.9, 6450, 6599),
    22: (3510, 6600, 7399), 23: (2180, 7500, 7699), 24: (1525, 7700, 8039), 25: (1930, 8040, 8689),
    26: (859, 8690, 9039), 27: (852, 9040, 9209), 28: (758, 9210, 9659), 29: (717, 9660, 9769),
    30: (2350, 9770, 9869), 31: (462.5, 9870, 9919), 32: (1452, 9920, 10359),
    33: (1900, 36000, 36199), 34: (2010, 36200, 36349), 35: (1850, 36350, 36949),
    36: (1930, 36950, 37549), 37: (1910, 37550, 37749), 38: (2570, 37750, 38249),
    39: (1880, 38250, 38649), 40: (2300, 38650, 39649), 41: (2496, 39650, 41589),
    42: (3400, 41590, 43589), 43: (3600, 43590, 45589), 44: (703, 45590, 46589),
    45: (1447, 46590, 46789), 46: (5150, 46790, 54539), 47: (5855, 54540, 55239),
    48: (3550, 55240, 56739), 49: (3550, 56740, 58239), 50: (1432, 58240, 59089),
    51: (1427, 59090, 59139), 52: (3300, 59140, 60139), 53: (2483.5, 60140, 60254),
    65: (2110, 65536, 66435), 66: (2110, 66436, 67335), 67: (738, 67336, 67535),
    68: (753, 67536, 67835), 69: (2570, 67836, 68335), 70: (1995, 68336, 68585),
    71: (617, 68586, 68935), 72: (461, 68936, 68985), 73: (460, 68986, 69035),
    74: (1475, 69036, 69465), 75: (1432, 69466, 70315), 76: (1427, 70316, 70365),
    85: (728, 70366, 70545), 87: (420, 70546, 70595), 88: (422, 70596, 70645),
}  # fmt: skip
# The edges of every band. An NR band that shares an LTE band's number shares its spectrum.
_EDGES = {band: (low, low + (last + 1 - first) / 10) for band, (low, first, last) in _LTE.items()}
_EDGES |= {77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000), 90: (2496, 2690)}
_EDGES |= {257: (26500, 29500), 258: (24250, 27500), 259: (39500, 43500), 260: (37000, 40000)}
_EDGES |= {261: (27500, 28350), 262: (47200, 48200), 263: (57000, 71000)}
# For each technology: the first and last channel of a range, its offset, and the MHz a channel.
_CHANNELS: dict[str, list[tuple[int, int, float, float]]] = {
    "EARFCN": [(first, last, low - first / 10, 0.1) for low, first, last in _LTE.values()],
    "NR-ARFCN": [
        (80_000, 599_999, 0, 0.005),
        (600_000, 2_016_666, 3000 - 0.015 * 600_000, 0.015),
        (2_016_667, 3_279_165, 24250.08 - 0.06 * 2_016_667, 0.06),
    ],
    "UARFCN": [
        (first, last, offset, 0.2)
        for first, last, offset in (
            *((10562, 10838, 0), (9662, 9938, 0), (9237, 9387, 0), (4357, 4458, 0)),
            *((412, 687, 1850.1), (712, 763, 735), (1007, 1087, 670.1), (1162, 1513, 1575)),
            *((1537, 1738, 1805), (2237, 2563, 2175), (2937, 3088, 340), (3112, 3388, 1490)),
        )
    ],
    # 512 to 810 are also channels at 1900 MHz, which is half a decibel away.
    "GSM ARFCN": [
        *((0, 124, 935, 0.2), (955, 1023, 730.2, 0.2)),
        *((128, 251, 843.6, 0.2), (512, 885, 1702.8, 0.2)),
    ],
}
FIRST_NR_ARFCN = _CHANNELS["NR-ARFCN"][0][0]
MHZ_IN = {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
# What bands are called, in MHz.
NOMINAL_MHZ = {450, 600, 700, 750, 800, 850, 900, 1400, 1500, 1700, 1800, 1900, 2000, 2100, 2300}
NOMINAL_MHZ |= {2500, 2600, 3400, 3500, 3600, 3700, 3800, 4900, 26000, 28000, 39000}
_NICKNAMES = {"pcs": 2, "dcs": 3, "aws": 66, "wcs": 30, "brs": 41, "cbrs": 48, "cband": 77}
_GENERATION = re.compile(r"(?<![\d.,])[2-6]g(?!hz)")
_NUMBER_IN_NAME = re.compile(r"([a-z]*)[\s_-]*(\d{1,12}(?:[.,]\d+)?)\s*([kmg]?hz)?")
_BEFORE_A_BAND = re.compile(r"|.*(b|n|band[ea]?|lte|nr|eutra|fdd|tdd)")


def unit_in(key: str) -> str:
    """The unit of frequency that a header's key ends in, if any."""
    return unit[0] if (unit := re.search("[kmg]?hz$", key)) else ""


def number_and_unit(label: str, usual_unit: str) -> tuple[float, str] | None:
    """From "1,800 MHz" or "3.5". The unit is in lower case, and empty if the label has none."""
    text = "".join(label.casefold().split())
    if usual_unit != "ghz" and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?([km]?hz)?", text):
        text = text.replace(",", "")
    match = re.fullmatch(r"(\d{1,12}(?:[.,]\d*)?(?:e\+?\d\d?)?)([kmg]?hz)?", text)
    return (float(match[1].replace(",", ".")), match[2] or "") if match else None


def of_channel(kind: str, number: float) -> float:
    """The middle of a channel. `kind` is EARFCN, NR-ARFCN, UARFCN or GSM ARFCN."""
    for first, last, offset, step in _CHANNELS.get(kind, ()):
        if first <= number <= last and number == int(number):
            return round(offset + step * number, 3)
    return math.nan


def of_band(name: str) -> float:
    """From "B3", "3", "n78", "LTE1800", "L800" or "3.5 GHz". NaN for several bands at once."""
    text = _GENERATION.sub(" ", name[:100].casefold())
    if (nickname := re.sub(r"[\W_]|\d\s*$", "", text)) in _NICKNAMES:
        return sum(_EDGES[_NICKNAMES[nickname]]) / 2
    found = []
    for word, digits, unit in _NUMBER_IN_NAME.findall(text):
        number = float(digits.replace(",", "."))
        if unit or number >= 400:
            found.append(number * MHZ_IN[unit or "mhz"])
        elif not number.is_integer():
            found.append(number * MHZ_IN["ghz"])
        elif int(number) in _EDGES and _BEFORE_A_BAND.fullmatch(word):
            found.append(sum(_EDGES[int(number)]) / 2)
        else:
            return math.nan
    # "B20 (800 MHz)" says one thing twice.
    return found[0] if found and max(found) < 1.12 * min(found) else math.nan


def is_mobile(mhz: float) -> bool:
    """Whether a frequency is in or beside a band of mobile networks."""
    return any(0.93 * low <= mhz <= 1.02 * high for low, high in _EDGES.values())
