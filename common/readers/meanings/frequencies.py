"""Each station's downlink frequency, from the most exact column that gives it."""

import math
import re
from collections import defaultdict

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers import columns
from hetnet._common.readers.formats.numbers import unless_empty
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import bands
from hetnet._common.readers.meanings.bands import number_and_unit, unit_in

_LEAST_MHZ, _MOST_MHZ = 100, 300_000
_RANGE = re.compile(r"([\d.,]+)\s*[-\u2013]\s*([\d.,]+\s*(?i:[kmg]?hz)?)")
_SOURCES = ("frequency", "arfcn", "band", "carrier", "radio")

# The MHz of each distinct label, and how they were taken.
Reading = tuple[dict[str, float], str]


def read_frequencies(sheet: Sheet) -> Floats | None:
    """In GHz. A column that `--column` names for it is the only one looked at."""
    sources = [field for field in _SOURCES if field in sheet]
    if sheet.chosen & {"frequency", "arfcn"} & set(sources):
        sources = [field for field in sources[:2] if field in sheet.chosen]
    elif (sheet.chosen & {"frequency", "carrier"}) - set(sources):
        return None
    mhz = np.full(len(sheet), np.nan)
    unread, seen = dict[str, list[str]](), set()
    for column, field in ((sheet.fields[it][0], it) for it in sources):
        if column in seen or not np.isnan(mhz).any():
            continue
        seen.add(column)
        trial = sheet.copy()  # a column is in use only once it has given a frequency
        trial.fields[field] = [column]
        labels, key = trial.labels(field) or [""] * len(sheet), sheet.key(field)
        if field == "arfcn" and "radio" in sheet:
            radios = zip(labels, sheet.peek("radio"), strict=True)
            labels = [label and f"{label} ({radio})" for label, radio in radios]
        # What `--column carrier=` names may be any of them, which its header shows.
        holds = (it for it in _SOURCES[:3] if field == "carrier" and columns.candidates(it, [key]))
        meanings, how = _READERS[next(holds, field)](key, set(labels) - {""})
        values = each(labels, defaultdict(lambda: np.nan, meanings).__getitem__, float)
        if (taken := np.isnan(mhz) & (values >= _LEAST_MHZ) & (values <= _MOST_MHZ)).any():
            mhz[taken] = values[taken]
            sheet.used.setdefault(column, field)
            _note_taken(sheet, field, values[taken], how)
        unread |= {field: labels} if meanings else {}
    for field, labels in unread.items():
        _note_unread(sheet, field, labels, mhz)
    return unless_empty(mhz / 1000)


def _frequencies(key: str, labels: set[str]) -> Reading:
    unit = unit_in(key)
    quantities = {label: _quantity(label, unit) for label in labels}
    bare = [] if unit else [it[0] for it in quantities.values() if it and not it[1]]
    # 1, 2, 3 number the carriers, and 3, 7, 20 are bands. Studies do use 2 and 6 GHz.
    are_labels = all(map(float.is_integer, bare)) and any(it < 24 for it in set(bare) - {2, 6})
    meanings, units = {}, set()
    for label, quantity in quantities.items():
        if quantity is None:
            meanings[label] = bands.of_band(label)
        elif own := quantity[1] or unit or ("" if are_labels else _unit_by_size(quantity[0])):
            meanings[label] = quantity[0] * bands.MHZ_IN[own]
            units.add(own.upper().replace("Z", "z").replace("K", "k"))
        else:
            meanings[label] = math.nan
    return meanings, f"as {' or '.join(sorted(units))}" if units else "as names of bands"


def _quantity(label: str, unit: str) -> tuple[float, str] | None:
    """A number and its own unit. A range stands for its middle."""
    if not (edges := _RANGE.fullmatch(label)):
        return number_and_unit(label, unit)
    low, high = (number_and_unit(edge, unit) for edge in edges.groups())
    if low and high and low[0] < high[0] < 1.3 * low[0]:
        return (low[0] + high[0]) / 2, high[1]
    return None


def _unit_by_size(number: float) -> str:
    """Between MHz and Hz, a number may as well be an NR-ARFCN as kHz."""
    return "ghz" if number <= 100 else "mhz" if number <= 1e5 else "hz" if number >= 1e8 else ""


def _channels(key: str, labels: set[str]) -> Reading:
    quantities = {label: number_and_unit(label.partition(" (")[0], "") for label in labels}
    numbers = {label: it[0] if it and not it[1] else math.nan for label, it in quantities.items()}
    usual = "UARFCN" if "uarfcn" in key else "GSM ARFCN" if key == "bcch" else "EARFCN"
    if key.removeprefix("dl").startswith("arfcn") and not any(it > 1023 for it in numbers.values()):
        usual = ""  # GSM's or LTE's
    elif "nrarfcn" in key or "narfcn" in key:
        usual = "NR-ARFCN"
    kinds = {it: _channel_kind(numbers[it], it.partition(" (")[2]) or usual for it in labels}
    meanings = {it: bands.of_channel(kind, numbers[it]) for it, kind in kinds.items()}
    found = sorted({kinds[label] for label in labels if not math.isnan(meanings[label])})
    return meanings, f"as {' or '.join(found)}"


def _channel_kind(number: float, radio: str) -> str:
    """Lists of several technologies keep all their channels in one column."""
    if number >= bands.FIRST_NR_ARFCN:
        return "NR-ARFCN"
    kinds = {"gsm|2g|edge|gprs": "GSM ARFCN", "umts|3g|wcdma|hs.?pa": "UARFCN", "lte|4g": "EARFCN"}
    return next((kind for words, kind in kinds.items() if re.search(words, radio.lower())), "")


def _bands(key: str, labels: set[str]) -> Reading:
    quantities = {label: _quantity(label, unit_in(key)) for label in labels}
    plain = {label: f"{it[0]:f} {it[1] or unit_in(key)}" for label, it in quantities.items() if it}
    meanings = {label: bands.of_band(plain.get(label, label)) for label in labels}
    return meanings, "as bands"


def _carrier_labels(key: str, labels: set[str]) -> Reading:
    """A label is a frequency only if it says so, as "700 MHz", "n78" and "LTE1800" do."""
    numbers = {it: bare[0] for it in labels if (bare := number_and_unit(it, "")) and not bare[1]}
    if all(it < _LEAST_MHZ and it.is_integer() for it in numbers.values()):
        labels, numbers = labels - numbers.keys(), {}
    nominal = key != "channel" and set(numbers.values()) <= bands.NOMINAL_MHZ
    named = re.compile(r"(?i).*(\d\s*[kmg]?hz|[a-z][\s_-]*\d{3,5}(?!\d)).*|(b|n|band ?)\d+")
    found = {it: bands.of_band(it) for it in labels if named.fullmatch(it)}
    # A code such as "F1234" is no frequency.
    meanings = {it: mhz for it, mhz in found.items() if "hz" in it.lower() or bands.is_mobile(mhz)}
    return meanings | {it: mhz if nominal else math.nan for it, mhz in numbers.items()}, "as bands"


def _radios(key: str, labels: set[str]) -> Reading:
    """A technology such as "LTE1800" names its band."""
    named = (it for it in labels if re.search(r"(?i)[a-z][\s_-]*\d{3}|\b[bn]\d", it))
    return {it: mhz for it in named if bands.is_mobile(mhz := bands.of_band(it))}, "as bands"


_READERS = dict(
    zip(_SOURCES, (_frequencies, _channels, _bands, _carrier_labels, _radios), strict=True)
)


def _note_taken(sheet: Sheet, field: str, mhz: Floats, how: str) -> None:
    distinct, header = np.unique(mhz).tolist(), sheet.name(field)
    shown = columns.listing([f"{it:g}" for it in distinct], 6)
    sheet.note(f"frequencies are from {header}, read {how}: {shown} MHz.")
    odd = [it for it in distinct if not bands.is_mobile(it)]
    if odd and not unit_in(sheet.key(field)):
        remedy = f"If {header} holds channel numbers: {columns.flag('column', 'arfcn', header)}."
        sheet.note(f"{odd[0]:g} MHz is in no band of mobile networks; used as given. {remedy}")


def _note_unread(sheet: Sheet, field: str, labels: list[str], mhz: Floats) -> None:
    rows = np.isnan(mhz) & (np.array(labels) != "")
    if rows.any():
        header = sheet.name(field)
        ways = [columns.flag("column", it, header) for it in _SOURCES[:3] if it != field]
        sheet.note(
            f"{header} gives no frequency in {sheet.rows(rows)}, such as "
            f"{labels[int(rows.argmax())][:40]!r}, so the scenario's is used. Write a unit "
            f"(1800 MHz), or say what the column holds: {' or '.join(ways)}."
        )
