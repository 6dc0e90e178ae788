"""Which column holds what: the names people give them, and `--column` for the rest."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Literal, TypeAlias

from hetnet._common.errors import InputError, suggestion
from hetnet._common.plain_text import printable
from hetnet._common.readers.track_columns import TRACK_PATTERNS

Role: TypeAlias = Literal["stations", "users", "measurements", "tracks"]

_OF = "(gps|geo|site|station|cell|tower|antenna|bs|tx|ue|user|point|pos|position|wgs84|dd|decimal)?"
_IN_DEGREES = "(in|deg|degrees?|dd|dms|dec|decimal|wgs84|wgs|gps|val)*"
_IN_METRES = "(coord|coordinate|pos|position)?(lambert93|l93|utm)?(m|met(er|re)s?|km)?"
_ID = "(id|no|number|code|ref)"
_LENGTH = "(in)?(m|met(er|re)s?|ft|feet)?(agl)?"
RATE_UNIT = "([kmg]?)(bps|bits?(?:ps|s|sec)?|bs|bytes?(?:ps|s|sec)?)"
_LAT, _LON = "lat(itude)?", "lon(g|gitude)?"

# Patterns for a header's `key`, best first.
_PATTERNS = {
    "lat": (
        "lat(itude)?",
        f"{_OF}(lat|latitude|latitud|latitudine|breite|breitengrad){_IN_DEGREES}n?",
        "ylat|laty|szergeogr.*",
    ),
    "lon": (
        "lon|longitude|long|lng",
        f"{_OF}(lon|long|lng|longitude|longitud|longitudine|lange|langengrad){_IN_DEGREES}e?",
        "xlong?|long?x|dlgeogr.*",
    ),
    "lat_degrees": (f"{_LAT}(d|deg|degrees)|cornbdglat",),
    "lat_minutes": (f"{_LAT}(m|min|minutes)|cornbmnlat",),
    "lat_seconds": (f"{_LAT}(s|sec|seconds)|cornbsclat",),
    "lat_hemisphere": (f"{_LAT}(dir|direction|hem|hemisphere|ns)|corcdnslat",),
    "lon_degrees": (f"{_LON}(d|deg|degrees)|cornbdglon",),
    "lon_minutes": (f"{_LON}(m|min|minutes)|cornbmnlon",),
    "lon_seconds": (f"{_LON}(s|sec|seconds)|cornbsclon",),
    "lon_hemisphere": (f"{_LON}(dir|direction|hem|hemisphere|ew)|corcdewlon",),
    "wkt": ("wkt|wktgeom|geometry|geom|thegeom",),
    "x": ("xm?", f"(coord|{_OF})(x|east|easting|rechtswert){_IN_METRES}"),
    "y": ("ym?", f"(coord|{_OF})(y|north|northing|hochwert){_IN_METRES}"),
    "station": (
        "station",
        f"(station|bs|basestation){_ID}|bs|basestation",
        f"(cell|sector){_ID}|cell|ecgi|cgi|eci|nci|cid|ci",
        f"site{_ID}|site|idsite|numsite|idstacji|stanmanfr",
        f"(tower|enb|enodeb|gnb|gnodeb|antenna|ap){_ID}?",
        "id",
        "(station|cell)name",
        "sitename",
        "name",
        "n?pci",
    ),
    "user": (
        "user",
        f"(user|ue){_ID}|ue|username",
        f"(point|device|terminal|subscriber|client|sample){_ID}?|imsi",
        "id",
        "name",
    ),
    "tier": ("(station|cell)?tier",),
    "kind": ("(station|cell|bs)(type|class)", "layer", "(site)?type"),
    "power_dbm": ("(tx|transmit|transmission)?(power|pwr)(dbm|dbw|mw|kw|w|watts?)?|p?txdbm|ptx",),
    "blocks": ("blocks", "(n|num)?(resourceblocks|blocks|p?rbs?)|budget"),
    "height_m": (
        f"(tx)?(antenna|ant|mast|tower)(height|ht|hgt)(agl)?{_LENGTH}",
        f"height(agl)?{_LENGTH}|hauteur",
    ),
    "azimuth_deg": (
        "(tx)?(antenna|ant)?(azimuth|azimut|azim|azymut)(deg|degrees)?|aernbazimut",
        "bearing(deg)?",
    ),
    "carrier": (
        "carrier(id)?",
        "(dl)?(e|u|nr)?arfcn(dl)?",
        "(tx|transmit|dl|downlink|carrier|cent(er|re))?freq(uency)?[kmg]?(hz)?",
        "channel",
    ),
    "band": ("(freq|frequency|lte|nr)?bande?([mg]hz)?", "emrlbsysteme"),
    "operator": (
        "operator(name)?|operateur|operador|betreiber|mno|nomop|nazwaoperatora|admlbnom",
        "plmn|codeop",
        "net|mnc",
        "licensee",
    ),
    "radio": ("radio|rat", "(network)?(technology|technologie|tech)"),
    "node": (f"(serving)?(node|enb|enodeb|gnb|gnodeb|site|tower){_ID}?",),
    "pci": ("n?pci",),
    "mcc": ("mcc",),
    "area": ("area|lac|tac",),
    "class": ("qosclass|class|qos",),
    "problem": ("problem",),
    "gamma": ("gamma",),
    "rate": (
        f"(min|target|required)?(data|bit)?rate(in)?({RATE_UNIT})?",
        f"(demand|(min|target|required)throughput)(in)?{RATE_UNIT}",
    ),
    "outage_target": ("outagetarget|targetoutage|maxoutage",),
    "rx_dbm": ("rxdbm", "(rx|received)(power|level)?(dbm)?|prx(dbm)?", "(power|signal)?dbm"),
    "rsrp": ("(lte|nr|ss|n)?rsrp(dbm)?",),
}

_DEGREES = [field for field in _PATTERNS if field.startswith(("lat", "lon"))]
POSITION_FIELDS = [*_DEGREES, "wkt", "x", "y"]
_STATION = ["tier", "kind", "power_dbm", "blocks", "height_m", "azimuth_deg"]
_NETWORK = ["carrier", "band", "operator", "radio", "area"]
_CELL = ["station", "node", "pci", *_NETWORK]
_WHEN = ["time", "date"]
QOS_FIELDS = ["class", "problem", "gamma", "rate", "outage_target"]
FIELDS: dict[Role, list[str]] = {
    "stations": ["station", *POSITION_FIELDS, *_STATION, *_NETWORK, "mcc"],
    "users": ["user", *POSITION_FIELDS, *QOS_FIELDS],
    "measurements": ["user", *_CELL, *POSITION_FIELDS, "rx_dbm", "rsrp", *QOS_FIELDS, *_WHEN],
    "tracks": ["user", *_WHEN, *POSITION_FIELDS, *QOS_FIELDS],
}
_FIELD_SPELLINGS = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "time_s": "time",
    "x_m": "x",
    "y_m": "y",
    "power": "power_dbm",
    "height": "height_m",
    "azimuth": "azimuth_deg",
}
# Letters that Unicode does not take apart into a base and an accent.
_BASE_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})


def key(header: str) -> str:
    """A header without case, accents, spaces or punctuation: "Site ID" is "siteid"."""
    letters = unicodedata.normalize("NFKD", header[:200]).casefold().translate(_BASE_LETTERS)
    return "".join(filter(str.isalnum, letters))


def is_known(header: str) -> bool:
    """Whether this is a usual name for any field."""
    return bool(_any_field().fullmatch(key(header)))


@cache
def _any_field() -> re.Pattern[str]:
    return re.compile("|".join(pattern for ranked in _PATTERNS.values() for pattern in ranked))


def candidates(field: str, keys: Sequence[str]) -> list[int]:
    """The columns with the best of the usual names for a field."""
    return best_matches(_PATTERNS.get(field) or TRACK_PATTERNS.get(field, ()), keys)


def over_time(field: str, header: Sequence[str]) -> list[int]:
    """The columns that would be the user, time or date if the file were read as tracks."""
    return best_matches(TRACK_PATTERNS[field], [key(text) for text in header])


def possible_ids(header: Sequence[str]) -> list[int]:
    """Every column whose name may stand for the user of a sample."""
    pattern = re.compile("|".join(TRACK_PATTERNS["user"]))
    return [at for at, text in enumerate(header) if pattern.fullmatch(key(text))]


def best_matches(patterns: Sequence[str], keys: Sequence[str]) -> list[int]:
    """The columns that match the first pattern that any does."""
    for pattern in patterns:
        if found := [at for at, name in enumerate(keys) if re.fullmatch(pattern, name)]:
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
    for field, patterns in _PATTERNS.items():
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


def chosen_columns(
    role: Role, header: Sequence[str], choices: Mapping[str, str]
) -> dict[str, tuple[str, int | None]]:
    """The `--column` keys that this file answers, each with its field and column.

    A number counts columns from 1. An empty name turns the field off.
    """
    answered: dict[str, tuple[str, int | None]] = {}
    for text in sorted(choices, key=lambda text: "." in text):  # qualified keys win
        field, name = fields_chosen_by(text).get(role), choices[text].strip()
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
    fields.update({field: [] if at is None else [at] for field, at in chosen.items()})
    return {field: found for field, found in fields.items() if found}


def listing(texts: Sequence[str], most: int = 20) -> str:
    """Names for a message, cut short if there are many."""
    shown = ", ".join(printable(text[:40]) or '""' for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
