"""Which column holds what: by its usual names, and by `--column` for the rest."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from hetnet._common.errors import InputError, suggestion
from hetnet._common.plain_text import printable
from hetnet._common.readers.column_names import LOOSE, PATTERNS, TRACK_PATTERNS

Role: TypeAlias = Literal["stations", "users", "measurements", "tracks"]

_DEGREES = [field for field in PATTERNS if field.startswith(("lat", "lon"))]
POSITION_FIELDS = [*_DEGREES, "wkt", "x", "y"]
_STATION = [
    *("tier", "kind", "blocks", "height_m", "structure_height", "frequency", "arfcn", "node"),
    *("power_dbm", "radiated_power", "power_unit", "sleep_w", "idle_w", "full_load_w"),
    *("azimuth_deg", "antenna_gain_db", "beamwidth_deg", "omni", "directional", "antenna_type"),
    *("tilt_deg", "electrical_tilt", "mechanical_tilt", "elevation_angle"),
]
_NETWORK = ["carrier", "band", "operator", "radio", "area"]
_CELL = ["station", "node", "sector", "pci", *_NETWORK]
QUALIFIERS = [*_CELL[1:], "mcc"]
LEVEL_FIELDS = ["rx_dbm", "rsrp", "level"]
USER_FIELDS = ["class", "problem", "gamma", "rate", "outage_target", "indoor"]
FIELDS: dict[Role, list[str]] = {
    "stations": ["station", *POSITION_FIELDS, *_STATION, *_NETWORK, "mcc"],
    "users": ["user", *POSITION_FIELDS, *USER_FIELDS],
    "measurements": ["user", *_CELL, *POSITION_FIELDS, *LEVEL_FIELDS, *USER_FIELDS, "time", "date"],
    "tracks": ["user", "time", "date", *POSITION_FIELDS, *USER_FIELDS],
}
_FIELD_SPELLINGS = {
    "latitude": "lat", "longitude": "lon", "lng": "lon", "x_m": "x", "y_m": "y", "time_s": "time",
    "power": "power_dbm", "height": "height_m", "azimuth": "azimuth_deg", "tilt": "tilt_deg",
    "frequency_ghz": "frequency", "earfcn": "arfcn", "beamwidth": "beamwidth_deg",
    "gain": "antenna_gain_db", "antenna_gain": "antenna_gain_db",
}  # fmt: skip
# Ways to say one thing. A field that is chosen puts the guesses of the other ways out of play.
_WAYS = (
    (_DEGREES, ["wkt"], ["x", "y"]),
    (["height_m"], ["structure_height"]),
    (["power_dbm"], ["radiated_power"]),
    (["tier"], ["kind"]),
    (["tilt_deg"], ["electrical_tilt", "mechanical_tilt", "elevation_angle"]),
    (["mechanical_tilt"], ["elevation_angle"]),
    (["rx_dbm"], ["rsrp"], ["level"]),
)
_ANY_FIELD = "|".join(pattern for ranked in PATTERNS.values() for pattern in ranked)
# Letters that Unicode does not take apart into a base and an accent.
_BASE_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})


def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation: "Site ID" is "siteid"."""
    letters = unicodedata.normalize("NFKD", header[:200]).casefold().translate(_BASE_LETTERS)
    return "".join(filter(str.isalnum, letters))


def as_seen(text: str) -> str:
    """The text without the differences that no eye sees, such as a no-break space."""
    visible = re.sub("[\0\xad\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", text))
    return " ".join(re.sub("[\u2010\u2011]", "-", visible).split())


def folded(text: str) -> str:
    """The text without differences of case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).split()).casefold()


def words(header: str) -> list[str]:
    """The words and numbers in a header, in lower case: "N1_RxLev" is n, 1, rx and lev."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200].replace("dBm", "dbm"))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def is_known(header: str) -> bool:
    """Whether this is a usual name for any field."""
    return bool(re.fullmatch(_ANY_FIELD, key(header)))


def candidates(field: str, keys: Sequence[str]) -> list[int]:
    """The columns with the best of the usual names for a field."""
    return best_matches(PATTERNS.get(field) or TRACK_PATTERNS.get(field, ()), keys)


def alternatives(field: str, header: Sequence[str], *, loose: bool = True) -> list[int]:
    """Every column whose name could mean the field, best first."""
    patterns = [*PATTERNS.get(field, ()), *TRACK_PATTERNS.get(field, ())]
    patterns += [LOOSE[field]] if loose and field in LOOSE else []
    keys = list(map(key, header))
    return list(dict.fromkeys(at for it in patterns for at in best_matches([it], keys)))


def best_matches(patterns: Sequence[str], keys: Sequence[str]) -> list[int]:
    """The columns that match the first pattern that any does."""
    for pattern in patterns:
        if found := [at for at, it in enumerate(map(re.compile(pattern).fullmatch, keys)) if it]:
            return found
    return []


def named(name: str, header: Sequence[str]) -> list[int]:
    """The columns that a user means by this name, given loosely or exactly."""
    exact = [at for at, text in enumerate(header) if text == name]
    wanted = key(name)
    return exact or [at for at, text in enumerate(header) if wanted and key(text) == wanted]


def meant_by(name: str, header: Sequence[str]) -> int | None:
    """The column with this name, or else with another name for the same field."""
    found = named(name, header)
    for field, patterns in PATTERNS.items():
        if not found and re.fullmatch("|".join(patterns), key(name)):
            found = candidates(field, [key(text) for text in header])
    return found[0] if found else None


def fields_chosen_by(text: str) -> dict[Role, str]:
    """The field that a `--column` key names, for each kind of file that it applies to."""
    qualifier, _, field = text.strip().lower().rpartition(".")
    if qualifier and qualifier not in FIELDS:
        raise InputError(f"--column {text}: unknown file. {suggestion(qualifier, FIELDS)}")
    field = _FIELD_SPELLINGS.get(field, field)
    roles = [role for role in FIELDS if qualifier in ("", role)]
    if field == "id":
        fields = {role: FIELDS[role][0] for role in roles}
    else:
        fields = {role: field for role in roles if field in FIELDS[role]}
    if not fields:
        known = {name for role in roles for name in FIELDS[role]}
        raise InputError(f"--column {text}: unknown field. {suggestion(field, known)}")
    return fields


def choices(
    role: Role, header: Sequence[str], given: Mapping[str, str]
) -> dict[str, tuple[str, int | None]]:
    """The `--column` keys that this file answers, each with its field and column.

    A number counts columns from 1. An empty name turns the field off.
    """
    answered: dict[str, tuple[str, int | None]] = {}
    for text in sorted(given, key=lambda text: "." in text):  # qualified keys win
        field, name = fields_chosen_by(text).get(role), given[text].strip()
        if field is None:
            continue
        if not name:
            answered[text] = field, None
        elif found := named(name, header):
            answered[text] = field, found[0]
        elif name.isdecimal() and 1 <= int(name) <= len(header):
            answered[text] = field, int(name) - 1
    return answered


def map_fields(
    role: Role, header: Sequence[str], chosen: Mapping[str, int | None]
) -> dict[str, list[int]]:
    """For each field present, the columns with an equal claim to it."""
    keys = ["" if at in chosen.values() else key(text) for at, text in enumerate(header)]
    fields = {field: candidates(field, keys) for field in FIELDS[role]}
    if role == "tracks":
        fields["user"] = best_matches(TRACK_PATTERNS["user"], keys)
    named = {field for field, at in chosen.items() if at is not None}
    for ways in (ways for ways in _WAYS if any(map(named.intersection, ways))):
        fields |= {field: [] for way in ways if not named.intersection(way) for field in way}
    fields.update({field: [] if at is None else [at] for field, at in chosen.items()})
    return {field: found for field, found in fields.items() if found}


def numbered(names: list[str]) -> list[str]:
    """Names that recur become NAME/2, NAME/3, ... Empty ones stay."""
    taken, seen, unique = set(names), Counter[str](), []
    if len(taken) == len(names):
        return names
    for name in names:
        seen[name] += 1
        while name and seen[name] > 1 and f"{name}/{seen[name]}" in taken:
            seen[name] += 1
        unique.append(f"{name}/{seen[name]}" if name and seen[name] > 1 else name)
    return unique


def flag(name: str, left: str, right: str) -> str:
    """`--column` or `--where` with text from a file, quoted so that it is safe to paste."""
    return f"--{name} {shlex.quote(f'{left}={right}')}"


def listing(texts: Sequence[str], most: int = 20) -> str:
    """Names for a message, cut short if there are many."""
    shown = ", ".join(printable(text[:60]) or '""' for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
