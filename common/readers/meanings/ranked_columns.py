"""Finds the pairs of columns in which a drive test logs its serving cell and its neighbours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet

# What a column may hold. Ids and levels come best first.
_IDS = {
    "eci": "ecgi|cgi|eci|nci",
    "cell id": "cellid|cellidentity|cid|ci",
    "pci": "pci|physicalcellid|physcellid",
    "name": "station(?:id)?|cell(?:name)?|id",
}
_LEVELS = {"rx_dbm": "rxdbm|rxpower", "rsrp": "rsrp", "level": "(?:rx)?level|rxlev|signal"}
_WORDS = _IDS | _LEVELS | {"carrier": "(?:dl)?(?:e|u|nr)?arfcn|carrier|freq(?:uency)?|channel"}
_SERVING = "serving|server|serv|srv|primary|best|pcell|sc|s"
_NEIGHBOUR = "neighbou?r(?:ing|s)?|neigh|nbr|nb|nc|n|detected|top"
_RADIO = "(?:lte|nr|ss|4g|5g)*"
_HEADERS = {
    kind: re.compile(
        rf"{_RADIO}(?:{_SERVING}|({_NEIGHBOUR}))?(?:cell)?(\d*)(?:cell)?{_RADIO}(?:{words})"
        rf"(?:dbm|mhz)?(?:{_SERVING}|({_NEIGHBOUR}))?(\d*)(?:dbm|mhz)?"
    )
    for kind, words in _WORDS.items()
}
_ONE_ROW_EACH = "Rename or remove it, or give one row for each level: user,station,rsrp."


@dataclass(frozen=True)
class RankedColumns:
    """The columns of one cell in each row."""

    station: int
    level: int
    unit: str  # "rx_dbm", "rsrp", or "level" if the header does not say
    carrier: int | None


def _by_rank(header: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """Columns by rank ("" for the serving cell, "n1", "2", ...) and by what they hold."""
    ranks: dict[str, dict[str, list[int]]] = {}
    for at, text in enumerate(header):
        name = re.sub(r"cell(\d+)id", r"\1cellid", columns.key(text))
        for kind, pattern in _HEADERS.items():
            if name != "id" and (match := pattern.fullmatch(name)):
                rank = "n" * bool(match[1] or match[3]) + match[2] + match[4]
                ranks.setdefault(rank, {}).setdefault(kind, []).append(at)
                break
    return dict(sorted(ranks.items(), key=lambda item: bool(item[0])))


def _is_pair(kinds: dict[str, list[int]]) -> bool:
    return bool(kinds.keys() & _IDS.keys() and kinds.keys() & _LEVELS.keys())


def has_ranked_cells(header: Sequence[str]) -> bool:
    """Whether an id and a level are marked as a serving cell's or a neighbour's."""
    return any(
        _is_pair(kinds) and (rank or not columns.is_known(header[_first(kinds, _IDS)]))
        for rank, kinds in _by_rank(header).items()
    )


def _first(kinds: dict[str, list[int]], among: dict[str, str]) -> int:
    return next(kinds[kind][0] for kind in among if kind in kinds)


def neighbour_ids(header: Sequence[str]) -> list[int]:
    """The columns that name a neighbour, whether or not a level goes with it."""
    ranks = _by_rank(header).items()
    return [
        _first(kinds, _IDS)
        for rank, kinds in ranks
        if rank.startswith("n") and kinds.keys() & _IDS.keys()
    ]


def find_ranked_columns(sheet: Sheet) -> list[RankedColumns]:
    """The pairs, the serving cell's first. None in a plain long or wide file."""
    header = sheet.grid.header
    if not has_ranked_cells(header):
        return []
    ranks = _by_rank(header)
    for field, kind in (("station", "name"), ("rx_dbm", "rx_dbm"), ("rsrp", "rsrp")):
        if field in sheet.chosen and field in sheet:
            _put_first(ranks, sheet.fields[field][0], kind)
    ranks = {rank: kinds for rank, kinds in ranks.items() if kinds.keys() & _LEVELS.keys()}
    for kinds in ranks.values():
        if not _is_pair(kinds):
            name = header[_first(kinds, _LEVELS)]
            raise sheet.header_error(f"no column says whose level {name} is. {_ONE_ROW_EACH}")
    # A serving cell logged by its cell id would not be recognised as a neighbour by its PCI.
    shared = [kind for kind in _IDS if all(kind in kinds for kinds in ranks.values())]
    if not shared and "station" in sheet.chosen:
        sheet.note("the neighbours have another kind of id: left out, so they do not interfere.")
        return []
    if not shared:
        ids = columns.listing([header[_first(kinds, _IDS)] for kinds in ranks.values()])
        raise sheet.header_error(
            f"{ids} are different kinds of id, so one cell would count as two. "
            "Export the same kind, such as the PCI, for the serving cell and its neighbours, "
            "or read one pair alone with --column station=NAME --column rsrp=NAME."
        )
    if len(ranks) > 1 and "node" in sheet and "pci" in shared and "eci" not in shared:
        shared = ["pci"]  # beside a node, the cell id is only a sector's number
    found = []
    for kinds in ranks.values():
        unit = next(kind for kind in _LEVELS if kind in kinds)
        for kind in (shared[0], unit):
            if len(kinds[kind]) > 1:
                first, second = (header[at] for at in kinds[kind][:2])
                raise sheet.header_error(f"{second} says the same as {first}. {_ONE_ROW_EACH}")
        carrier = kinds["carrier"][0] if "carrier" in kinds else None
        found.append(RankedColumns(kinds[shared[0]][0], kinds[unit][0], unit, carrier))
    return found


def _put_first(ranks: dict[str, dict[str, list[int]]], column: int, kind: str) -> None:
    """A column named by `--column` replaces its rivals; an unusual one is the serving cell's."""
    rivals = _IDS if kind in _IDS else _LEVELS
    home = ranks.get("", {})
    for kinds in ranks.values():
        for found, claims in kinds.items():
            if column in claims and found in rivals:
                home, kind = kinds, found if kind in _IDS else kind
    if not home:
        ranks[""] = home
    for rival in rivals:
        home.pop(rival, None)
    home[kind] = [column]
