"""What measured numbers are of, and from there to dBm on a block or to gains in dB."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.formats.numbers import read_numbers
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.scenario.inputs import Input

ALWAYS_BELOW = -999.0  # -999, -9999 and -32768 are never levels
# RSRP is the power of one resource element, and a block has twelve subcarriers.
RSRP_TO_BLOCK_DB = 10 * math.log10(12)
_FOR_A_BLOCK = f"(+{RSRP_TO_BLOCK_DB:.2f} dB for a block)"
_WITH_POWERS = "to go with each station's power"

# Decibels are negative, watts and ratios are tiny, and losses are positive.
Look: TypeAlias = Literal["negative", "tiny", "positive"]


class Quantity(NamedTuple):
    """How to get dBm on a block, or a gain in dB, from such values."""

    description: str
    look: Look
    offset_db: float = 0.0
    is_gain: bool = False


# By their names in `input.measured_as`.
QUANTITIES = {
    "rx_dbm": Quantity("dBm per block", "negative"),
    "rx_dbw": Quantity("dBW per block", "negative", 30),
    "rx_w": Quantity("watts per block", "tiny", 30),
    "rx_mw": Quantity("milliwatts per block", "tiny"),
    "rsrp": Quantity(f"RSRP {_FOR_A_BLOCK}", "negative", RSRP_TO_BLOCK_DB),
    "rsrp_w": Quantity(f"RSRP in watts {_FOR_A_BLOCK}", "tiny", 30 + RSRP_TO_BLOCK_DB),
    "rsrp_mw": Quantity(f"RSRP in milliwatts {_FOR_A_BLOCK}", "tiny", RSRP_TO_BLOCK_DB),
    "gain_db": Quantity(f"path gains in dB, {_WITH_POWERS}", "negative", is_gain=True),
    "gain_linear": Quantity(f"path gains as ratios, {_WITH_POWERS}", "tiny", is_gain=True),
    "loss_db": Quantity(f"path losses in dB, {_WITH_POWERS}", "positive", is_gain=True),
}

_PATH = r"(?:path|channel|coupling|link|propagation|transmission)[\s_-]?"
_WORD = (
    rf"(?:(?:{_PATH})?(?:gain|loss)(?:e?s)?|attenuation|pl|rsrp|rssi?|rx[ _]?dbm|db[mw]?"
    r"|(?:rx[ _]?)?(?:power[ _]?)?(?:mw|(?:milli)?watts?)|linear)"
)
_AROUND_A_NAME = re.compile(
    rf"(?i)^(?:[(\[]?{_WORD}[)\]]?[\s_:.-]+){{1,3}}|(?:[\s_:.(\[,-]+{_WORD}[)\]]?){{1,3}}$"
    r"|\s*[(\[]w[)\]]$"
)
_ONLY_A_QUANTITY = re.compile(rf"(?:{_WORD}|rx|power|in|w|matrix|map|\d)+")
_MOST_DBM, _ONE_WATT_DBM = 100.0, 30.0
_USUAL_CODES = {-1, 0, 1, 99, 100, 127, 255, 999, 9999, 32767, 65535, 2**31 - 1}
_MOST_HIGH_CODES = 3
_SAY = "--set input.measured_as="
IF_THEY_LOOK: dict[Look, str] = {
    "negative": f"{_SAY}rsrp, {_SAY}rx_dbm for dBm on a block, or gain_db for path gains",
    "tiny": f"{_SAY}rx_w for watts, rx_mw, rsrp_w, or gain_linear for path gains",
    "positive": f"{_SAY}loss_db for path losses; reported indices must be converted to dBm",
}


class Readings(NamedTuple):
    """Numbers as they were given, and how to tell the user about them."""

    values: Floats
    spec: Input
    note: Callable[[str], None]
    error: Callable[[int, str], InputError]  # about the value at an index

    def refuse(self, wrong: Bools, cause: str) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), cause)


def look_of(values: Floats) -> Look | None:
    """None if there are only gaps and what may stand for them."""
    values = values[np.isfinite(values) & (values > ALWAYS_BELOW) & (values != 0) & (values != -1)]
    if not len(values):
        return None
    return "negative" if values.min() < 0 else "tiny" if np.median(values) < 0.1 else "positive"


def stated_in(text: str, look: Look | None) -> str | None:
    """The quantity that a text names. "W" and "PL" may be names, so the values must agree."""
    key, words = columns.key(text), set(columns.words(text))
    linear = look == "tiny" and not words & {"db", "dbm", "dbw"} and "dbm" not in key
    milli = bool(words & {"mw", "milliwatt", "milliwatts"})
    if "rsrp" in key:
        return "rsrp" if not linear else "rsrp_mw" if milli else "rsrp_w"
    if "rxdbm" in key:
        return "rx_dbm"
    if "dbm" in words:
        return None
    words -= {"loss"} if "packet" in key else {"gain"} if "antenna" in key else set()
    is_loss = re.search(f"{_PATH}loss", key) or words & {"loss", "losses", "attenuation"}
    if is_loss or ("pl" in words and look == "positive"):
        # Some tools give a loss the sign of a gain.
        return "gain_linear" if linear else "gain_db" if look == "negative" else "loss_db"
    if re.search(f"{_PATH}gain", key) or words & {"gain", "gains"}:
        return "gain_linear" if linear else "gain_db"
    if linear and (milli or words & {"w", "watt", "watts"}):
        return "rx_mw" if milli else "rx_w"
    return "rx_dbw" if "dbw" in words else None


def stated_by_file(path: str, look: Look | None) -> str | None:
    """As by "path_gain.npy". Files named for RSRP are too often of any received power to count."""
    stem = Path(path).name.partition(".")[0]
    name = stated_in(stem, look) if _ONLY_A_QUANTITY.fullmatch(columns.key(stem)[:40]) else None
    return None if name == "rsrp" else name


def without_quantity(header: str) -> str:
    """The station in "rsrp_A" or "A (path loss, dB)"."""
    return _AROUND_A_NAME.sub("", header) or header


def of_cells(sheet: Sheet, values: Floats, rows: Ints, source: Ints) -> Readings:
    """Numbers from these rows and columns."""

    def error(at: int, cause: str) -> InputError:
        return sheet.cell_error(int(rows[at]), int(source[at]), cause)

    return Readings(values, sheet.spec, sheet.note, error)


def read_values(sheet: Sheet, column: int) -> Floats:
    """A column of measurements of any kind."""
    return without_known_codes(read_numbers(sheet, column, unit="dbm?"), sheet.spec)


def without_known_codes(values: Floats, spec: Input) -> Floats:
    """With NaN for what always means "not heard", and for what the user says does."""
    is_code = (values <= ALWAYS_BELOW) | np.isin(values, spec.not_heard or ())
    return np.where(is_code, np.nan, values)


def in_decibels(readings: Readings, name: str, *, stated: bool, guess_codes: bool = True) -> Floats:
    """Checked levels or gains, with NaN for not heard.

    stated: a header names the quantity, so it is more than a default.
    guess_codes: leave out what looks like a code. Otherwise the user is asked.
    """
    quantity, values = QUANTITIES[name], readings.values
    _check_look(readings, name, stated=stated)
    if quantity.look == "tiny":
        readings.refuse((values < 0) & (values != -1), "but watts and ratios are not negative.")
        decibels = 10 * np.log10(np.where(values > 0, values, np.nan))
    else:
        sign = -1 if quantity.look == "positive" else 1
        decibels = np.where(sign * values <= ALWAYS_BELOW, np.nan, sign * values)
        if readings.spec.not_heard is None:
            decibels = _without_codes(readings, decibels, sign, guess=guess_codes)
    _check_range(readings, decibels, name)
    return np.asarray(decibels + quantity.offset_db)


def _check_look(readings: Readings, name: str, *, stated: bool) -> None:
    values, quantity = readings.values, QUANTITIES[name]
    look = look_of(values)
    if look is None or look == quantity.look:
        return
    if look == "positive" and quantity.look == "tiny":
        return  # a textbook's units, in which the noise is about 1
    # The same goes for a few dBm. Whoever insists on both settings is believed in any case.
    modest = name == "rx_dbm" and look == "positive" and np.nanmedian(values) < _ONE_WATT_DBM
    said = readings.spec.measured_as == name
    if (said and readings.spec.not_heard == []) or (modest and (stated or said)):
        return
    expected = "RSRP in dBm is negative" if name == "rsrp" else None
    expected = expected or f"{quantity.description.partition(',')[0]} would be {quantity.look}"
    cause = f"but {expected}, and these are {look}. Say what they are: {IF_THEY_LOOK[look]}."
    readings.refuse((np.nan_to_num(values) != 0) & (values != -1), cause)


class Codes(NamedTuple):
    """What loggers write for not heard: values that stand apart from the levels."""

    high: list[float]  # would be everyone's best station
    low: list[float]  # would add up to interference
    doubtful: list[float]  # may as well be a weak level


def find_codes(decibels: Floats) -> Codes:
    """Among finite levels or gains in dB, which are negative by nature."""
    ordinary = decibels[decibels < -1]
    if not len(ordinary) or np.median(ordinary) > -40:
        return Codes([], [], [])
    values, counts = np.unique(decibels, return_counts=True)
    high: list[float] = []
    for top in range(1, min(_MOST_HIGH_CODES + 1, len(values))):
        value, count, below = float(values[-top]), counts[-top], counts[:-top]
        if value < -1 or not (value in _USUAL_CODES or (value.is_integer() and count > 1)):
            break
        if value - values[-top - 1] >= 15 or count >= max(30, 3 * below.max()):
            high = values[-top:].tolist()
    values, counts = values[: len(values) - len(high)], counts[: len(counts) - len(high)]
    floor, count = float(values[0]), counts[0]
    if len(values) < 2 or count < 2 or not floor.is_integer():
        return Codes(high, [], [])
    stands_out = len(values) > 5 and count >= 3 * np.sort(counts[1:])[-2]
    is_common = stands_out and (floor <= -140 or count >= max(30, counts.sum() / 5))
    if is_common or (floor <= -200 and values[1] - floor >= 10):
        return Codes(high, [floor], [])
    return Codes(high, [], [floor] * bool(stands_out and count >= counts.sum() / 10))


def _without_codes(readings: Readings, decibels: Floats, sign: int, *, guess: bool) -> Floats:
    codes = find_codes(decibels[np.isfinite(decibels)])
    taken = codes.high + codes.low * guess
    for code in codes.high[::-1] + codes.low + codes.doubtful:
        shown, count = f"{sign * code + 0:.10g}", counted(int((decibels == code).sum()), "time")
        if_code = f"If it means not heard: --set input.not_heard={shown}."
        if_level = "If it is a level: --set 'input.not_heard=[]'."
        if code in taken and not guess:
            remedy = f"For not heard, use NaN or input.not_heard={shown}; else input.not_heard=[]."
            readings.refuse(decibels == code, f"far from the other levels. {remedy}")
        if code in taken:
            readings.note(f"{shown} stands apart, {count}, and is read as not heard. {if_level}")
        else:
            readings.note(f"the weakest level, {shown}, recurs {count}; used as given. {if_code}")
    return np.where(np.isin(decibels, taken), np.nan, decibels)


def _check_range(readings: Readings, decibels: Floats, name: str) -> None:
    quantity, heard = QUANTITIES[name], decibels[~np.isnan(decibels)]
    remedy = "Check its sign. If it means not heard, say so: --set input.not_heard=NUMBER."
    if name == "rsrp":
        readings.refuse(decibels >= 0, f"but RSRP in dBm is negative. {remedy}")
    if not len(heard):
        return
    levels, usual = decibels + quantity.offset_db, float(np.median(heard)) + quantity.offset_db
    # Among real levels, a watt is a slip. Among a textbook's, it is not.
    most = _ONE_WATT_DBM if usual < -40 and readings.spec.not_heard != [] else _MOST_DBM
    what = "a path gain" if quantity.is_gain else "a power in dBm"
    readings.refuse(levels > most, f"too high for {what}. {remedy}")
    unit, least = ("dB", -190) if quantity.is_gain else ("dBm", -150)
    if strong := int((levels >= 0).sum()):
        readings.note(
            f"{counted(strong, 'level')} of 0 {unit} or more, used as given. "
            "If a number means not heard: --set input.not_heard=NUMBER."
        )
    elif not least < usual < -20:
        readings.note(
            f"the median level is {usual:.0f} {unit}, which is unusual for {what}; used as given. "
            f"If they are something else, say what: {_SAY}NAME."
        )


def without_a_unit(
    sheet: Sheet, readings: Readings, by_header: str | None, *, geographic: bool
) -> tuple[Floats, bool]:
    """Convert levels that have no column to name their unit, and say whether they are gains."""
    look, gains = look_of(readings.values), f"if path gains: {_SAY}gain_db"
    reasons = (
        (sheet.spec.measured_as, "as input.measured_as says"),
        (by_header or stated_in(sheet.grid.title, look), "as the header says"),
        (stated_by_file(sheet.grid.path, look), f"by the file's name; if not: {_SAY}NAME"),
        ("rsrp" * geographic, f"as usual for a drive test; if per block: {_SAY}rx_dbm; {gains}"),
        ("rx_dbm", f"by default; if they are RSRP: {_SAY}rsrp; {gains}"),
    )
    name, why = next((name, why) for name, why in reasons if name)
    levels = in_decibels(readings, name, stated=bool(by_header))
    sheet.note(f"levels read as {QUANTITIES[name].description}, {why}.")
    return levels, QUANTITIES[name].is_gain
