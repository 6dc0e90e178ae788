"""Finds the columns in which a drive test logs a cell and its level: the serving one and others."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from hetnet._common.readers import columns
from hetnet._common.readers.column_names import PATH_LEVEL, PCI, VAGUE_ID
from hetnet._common.readers.formats.sheet import Sheet, is_missing

_Kinds: TypeAlias = dict[str, list[int]]  # one rank's columns, by what they hold

# What a column may hold. Ids and levels come best first.
_IDS = {
    "eci": "[en]?cgi|eci|nci|ecellid",
    "cell id": "cellid|cellidentity|cid|ci",
    "pci": PCI.replace("n?pci", "pci"),
    "name": "station(?:id)?|cell(?:name)?|id",
}
_LEVELS = {
    "rx_dbm": "rxdbm",
    "rsrp": "rsrp",
    "power": "rxpower",
    "level": "(?:rx)?level|rxlev|signal",
    "path": f"{PATH_LEVEL}(?:db)?",
}
_WORDS = _LEVELS | {
    "carrier": "(?:dl)?(?:e|u|nr)?arfcn|carrier|freq(?:uency)?|channel(?:number)?",
    "node": "(?:node|enb|enodeb|gnb|gnodeb|site)(?:id)?",
    **_IDS,
}
_SERVING = "serving|server|serv|srv|primary|best|pcell|sc|s"
_NEIGHBOUR = "neighbou?r(?:ing|s)?|neigh|nbr|nb|nc|n|detected|top"
_RADIO = "(?:lte|nr|ss|4g|5g)*"
_USUAL = {
    kind: re.compile(
        rf"{_RADIO}(?:{_SERVING}|({_NEIGHBOUR}))?(?:cell)?(\d*)(?:cell)?{_RADIO}(?:{words})"
        rf"(?:dbm|mhz)?{_RADIO}(?:{_SERVING}|({_NEIGHBOUR}))?(\d*)(?:dbm|mhz)?"
    )
    for kind, words in _WORDS.items()
} | {"bare": re.compile(rf"(?:{_SERVING}|({_NEIGHBOUR}))(\d*)()()")}
_FILLER = re.compile(f"{_RADIO}|{_SERVING}|cell|dbm?|mhz")
_ANY_KIND = re.compile("|".join(_WORDS.values()))
# What Android and modems write for an id that they do not know: -1, or all bits set.
_NO_CELL = {"-1", *(str(2**bits - 1) for bits in (16, 28, 31, 32, 36, 63, 64))}
MOST_PCI = 1007
_ONE_ROW_EACH = "Rename or remove it, or give one row for each level: user,station,rsrp."


class Rank(NamedTuple):
    """The columns of one cell in each row."""

    station: int
    level: int
    unit: str  # "rx_dbm", "rsrp", or another word if that is not known from the kind of column
    carrier: int | None = None
    node: int | None = None
    identity: int | None = None  # the whole id, beside a PCI


def names_no_cell(text: str) -> bool:
    """Whether an id is a gap."""
    return is_missing(text) or text.strip() in _NO_CELL


def whole_number(text: str) -> str:
    """A data frame writes a column of whole numbers with gaps as 11.0."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip())


def _by_rank(header: Sequence[str]) -> tuple[dict[str, _Kinds], list[_Kinds]]:
    """Columns by rank ("" for the serving cell, "n1", "2", ...), and those of no clear rank."""
    ranks: dict[str, _Kinds] = {"": {}}
    usual = {""}
    for at, text in enumerate(header):
        if found := _usual(text) or _in_own_words(text):
            ranks.setdefault(found[0], {}).setdefault(found[1], []).append(at)
            usual |= {found[0]} if _usual(text) and found[1] != "bare" else set()
    for kinds in ranks.values():
        # "N1" is an id only beside "N1_RSRP".
        if (bare := kinds.pop("bare", None)) and _has(kinds, _LEVELS) and not _has(kinds, _IDS):
            kinds["name"] = bare
    # Any word may be a rank only because an id and a level share it.
    clear = {rank: kinds for rank, kinds in ranks.items() if rank in usual or _is_pair(kinds)}
    return clear, [kinds for rank, kinds in ranks.items() if rank not in clear]


@lru_cache(maxsize=1024)
def _usual(header: str) -> tuple[str, str] | None:
    name = re.sub(r"cell(\d+)id", r"\1cellid", columns.key(header))
    for kind, pattern in _USUAL.items():
        if name != "id" and (match := pattern.fullmatch(name)):
            return "n" * bool(match[1] or match[3]) + match[2] + match[4], kind
    return None


def _in_own_words(header: str) -> tuple[str, str] | None:
    """The rank of "RSRP (2nd strongest)" is what is left without "RSRP"."""
    words = columns.words(header)[:12] if _ANY_KIND.search(columns.key(header)) else []
    spans = [
        (at, at + length, text)
        for length in (4, 3, 2, 1)
        for at in range(len(words) - length + 1)
        if _ANY_KIND.fullmatch(text := "".join(words[at : at + length])) and text != "id"
    ]
    if not spans:
        return None
    # "Cell" is a name only if the header says nothing else.
    start, end, text = min(spans, key=lambda span: span[2] == "cell")
    kind = next(kind for kind, pattern in _WORDS.items() if re.fullmatch(pattern, text))
    rest = [word for word in words[:start] + words[end:] if not _FILLER.fullmatch(word)]
    own = [word for word in rest if not re.fullmatch(_NEIGHBOUR, word)]
    return "n" * (own != rest) + "".join(own), kind


def _has(kinds: _Kinds, among: dict[str, str]) -> list[str]:
    return [kind for kind in among if kind in kinds]


def _first(kinds: _Kinds, among: dict[str, str]) -> int:
    return kinds[_has(kinds, among)[0]][0]


def _is_pair(kinds: _Kinds) -> bool:
    return bool(_has(kinds, _IDS) and _has(kinds, _LEVELS))


def has_ranked_cells(header: Sequence[str]) -> bool:
    """Whether an id and a level are marked as a serving cell's or a neighbour's."""
    pairs = ((rank, kinds) for rank, kinds in _by_rank(header)[0].items() if _is_pair(kinds))
    return any(rank or not columns.is_known(header[_first(it, _IDS)]) for rank, it in pairs)


def find_ranks(sheet: Sheet) -> list[Rank]:
    """The pairs of an id and a level, the serving cell's first. None in a wide file."""
    if "station" in sheet.chosen and "station" not in sheet:
        return []
    ranks, unclear = _by_rank(sheet.header)
    found = _pairs(sheet, dict(ranks), unclear) if has_ranked_cells(sheet.header) else []
    found = found or _only_pair(sheet)
    read = {it.level for it in found}
    neighbours = [kinds for rank, kinds in ranks.items() if rank[:1] == "n" and _has(kinds, _IDS)]
    unread = [_first(it, _IDS) for it in neighbours if not read & {at[0] for at in it.values()}]
    if found and (shown := [sheet.header[at] for at in unread if _ids(sheet, at)]):
        sheet.note(
            f"no level was read for the neighbours in {columns.listing(shown, 4)}. "
            "To count them, pair each id with a level, as in N1_PCI and N1_RSRP."
        )
    return found


def _only_pair(sheet: Sheet) -> list[Rank]:
    """That of a long file."""
    levels = [field for field in columns.LEVEL_FIELDS if field in sheet]
    # A bare "id" names the row, and so the user.
    is_vague = "station" not in sheet or sheet.key("station") in VAGUE_ID
    if is_vague and not (set(levels) - {"level"} or sheet.chosen & {"station", "level"}):
        return []
    if "station" not in sheet:
        raise sheet.missing("the station", "Name it with --column station=NAME.")
    if not levels:
        raise sheet.missing(
            "the received power",
            "Name it with --column rx_dbm=NAME (per block) or --column rsrp=NAME; "
            "for watts, gains or losses, with --column level=NAME and input.measured_as.",
        )
    return [Rank(sheet.column("station"), sheet.column(levels[0]), levels[0])]


def _pairs(sheet: Sheet, ranks: dict[str, _Kinds], unclear: list[_Kinds]) -> list[Rank]:
    header = sheet.header
    for field, kind in (("station", "name"), *((it, it) for it in columns.LEVEL_FIELDS)):
        if field in sheet.chosen and field in sheet:
            _put_first(ranks, sheet.fields[field][0], kind)
    if all(rank[:1] == "n" for rank, kinds in ranks.items() if _is_pair(kinds)):
        _complete_serving(sheet, ranks[""], unclear)
    heard = [kinds for kinds in ranks.values() if _has(kinds, _LEVELS)]
    # Loggers write columns for more neighbours than they ever hear.
    heard = [kinds for kinds in heard if _ids(sheet, _first(kinds, _LEVELS))] or heard
    for name in (header[_first(kinds, _LEVELS)] for kinds in heard if not _is_pair(kinds)):
        remedy = f"Name the serving cell's id with --column station=NAME. {_ONE_ROW_EACH}"
        raise sheet.header_error(f"no column says whose level {name} is. {remedy}")
    _match_ids(sheet, heard)
    # A serving cell logged by its cell id would not be recognised as a neighbour by its PCI.
    shared = [kind for kind in _IDS if all(kind in kinds for kinds in heard)]
    if not shared and "station" in sheet.chosen:
        sheet.note("the neighbours have another kind of id: left out, so they do not interfere.")
        return []
    if not shared:
        ids = columns.listing([header[_first(kinds, _IDS)] for kinds in heard])
        raise sheet.header_error(
            f"{ids} are different kinds of id, so one cell would count as two. Export one kind, "
            "such as the PCI, or read one pair alone with --column station=NAME --column rsrp=NAME."
        )
    if len(heard) > 1 and "node" in sheet and "pci" in shared and "eci" not in shared:
        shared.insert(0, "pci")
    # Phones often know a neighbour's PCI, and leave its identity out or repeat the serving cell's.
    kind = shared[0]
    if len(shared) > 1:
        kind = max(shared, key=lambda it: _count(sheet, [kinds[it][0] for kinds in heard]))
    found = []
    for kinds in heard:
        unit = _has(kinds, _LEVELS)[0]
        for first, second, *_ in (kinds[it] for it in (kind, unit) if len(kinds[it]) > 1):
            cause = f"{header[second]} says the same as {header[first]}"
            raise sheet.header_error(f"{cause}. {_ONE_ROW_EACH}")
        others = (kinds[it][0] if it in kinds else None for it in ("carrier", "node", "eci"))
        found.append(Rank(kinds[kind][0], kinds[unit][0], unit.replace("power", "rx_dbm"), *others))
    return found


def _complete_serving(sheet: Sheet, serving: _Kinds, unclear: list[_Kinds]) -> None:
    """Neighbours come with a serving cell, so a stray level or id is what that one lacks."""
    for among in (_LEVELS, _IDS):
        strays = [(kind, at) for kind in among for it in unclear for at in it.get(kind, ())]
        strays = [it for it in strays if it[0] == strays[0][0] and _ids(sheet, it[1])]
        if len(strays) == 1 and not _has(serving, among):
            serving[strays[0][0]] = [strays[0][1]]
            sheet.note(f"{sheet.header[strays[0][1]]} is read as the serving cell's.")
        if not _has(serving, _LEVELS):
            if any(_ids(sheet, serving[kind][0]) for kind in _has(serving, _IDS)):
                raise sheet.missing("the serving cell's level", "Name it with --column rsrp=NAME.")
            return


def _ids(sheet: Sheet, column: int) -> set[str]:
    return {it for it in map(whole_number, set(sheet.cells[column])) if not names_no_cell(it)}


def _count(sheet: Sheet, among: list[int]) -> int:
    """How many different cells the rows name. A lone 0 among whole identities names none."""
    ids = set().union(*(_ids(sheet, at) for at in among))
    if all(float(it) > MOST_PCI for it in ids - {"0"} if it.isdecimal()):
        ids -= {"0"}
    valid = {cell for at in among for cell in set(sheet.cells[at]) if whole_number(cell) in ids}
    rows = zip(*(sheet.cells[at] for at in among), strict=True)
    return sum(len(valid.intersection(row)) for row in rows)


def _match_ids(sheet: Sheet, ranks: list[_Kinds]) -> None:
    """A neighbour's id that is vaguely named is of the kind whose values it has."""
    serving, *others = ranks
    own = {kind: _ids(sheet, serving[kind][0]) for kind in _has(serving, _IDS)}
    if not (vague := [kinds for kinds in others if "name" in kinds and "pci" not in kinds]):
        if list(own) == ["name"] and others and own["name"] & _ids(sheet, _first(others[0], _IDS)):
            serving[_has(others[0], _IDS)[0]] = serving["name"]
        return
    found = {text for kinds in vague for text in _ids(sheet, kinds["name"][0])}
    are_pcis = all(it.isdecimal() and float(it) <= MOST_PCI for it in found)
    kind = max(own, key=lambda it: (len(found & own[it]), it == "pci" and are_pcis))
    is_alike = len(own) == 1 and set(map(_shape, found)) & set(map(_shape, own[kind]))
    # G-NetTrack calls a neighbour's PCI its "cell", beside a "cell id" that is mostly empty.
    if "pci" in own and are_pcis and all("cell id" in kinds for kinds in vague):
        kind = "pci"
    elif not (found & own[kind] or is_alike) or (kind == "cell id" and "node" in sheet):
        return  # beside a node, the cell id is only a sector's number
    for kinds in vague:
        kinds.setdefault(kind, kinds["name"])


def _shape(text: str) -> str:
    """Ids of one kind have the same letters, and numbers that are all short or all long."""
    return re.sub(r"\d+", "", re.sub(r"\d{5,}", "#", text))


def _put_first(ranks: dict[str, _Kinds], column: int, kind: str) -> None:
    """A column named by `--column` replaces its rivals; an unusual one is the serving cell's."""
    rivals, home = _IDS if kind in _IDS else _LEVELS, ranks[""]
    for kinds in ranks.values():
        for found in (it for it in _has(kinds, rivals) if column in kinds[it]):
            home, kind = kinds, found if kind in _IDS else kind
    for rival in rivals:
        home.pop(rival, None)
    home[kind] = [column]
