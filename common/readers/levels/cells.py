"""The cells that a measurement file names in its rows, and the level of each.

A PCI or a cell number is unique only on its carrier or under its node, so these tell cells apart.
A phone knows the whole identity of its serving cell alone, and of a neighbour just the PCI.
"""

import re
from collections import Counter

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import LOCAL_ID, PCI
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.levels import decibels
from hetnet._common.readers.levels.decibels import QUANTITIES, look_of, stated_in
from hetnet._common.readers.levels.ranks import MOST_PCI, Rank, names_no_cell, whole_number
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.carriers import one_spelling, read_carriers
from hetnet._common.tables import MeasurementTable, StationTable

_NETWORK = ("operator", "radio", "band", "carrier")


def read_cells(
    sheet: Sheet, ranks: list[Rank], user: Ints
) -> tuple[MeasurementTable, StationTable, Ints]:
    """The levels, given each row's user; the stations as they appear; and where each first does."""
    levels, are_gains = _levels(sheet, ranks)
    rows, is_long = np.tile(np.arange(len(sheet)), len(ranks)), len(ranks) == 1
    if is_long:
        ids, marks = _identified(sheet, user), _owners(sheet)
        kept = named = each(ids, bool)
        sheet.note_rows(named & np.isnan(levels), "with no level: not heard.")
    else:
        ids = [text for rank in ranks for text in _ids(sheet, rank.station)]
        marks, named = _nodes(sheet, ranks, ids), each(ids, bool)
        kept = named & ~np.isnan(levels)
        pairs = columns.listing([sheet.header[rank.station] for rank in ranks], 4)
        sheet.note(f"each row has a level for the cells in {pairs}.")
    if not named.any():
        raise sheet.cell_error(0, ranks[0].station, "as in every row. Fill in the stations.")
    if (orphans := ~named & ~np.isnan(levels)).any():
        where, count = sheet.rows(np.unique(rows[orphans])), counted(int(orphans.sum()), "level")
        sheet.note(f"left out {count} with no cell, in {where}, so SINR is overstated there.")
    if carriers := _carriers(sheet, ranks, named):
        marks["carrier"] = carriers
    entries = np.flatnonzero(kept)
    entries = entries[np.argsort(rows[entries], kind="stable")]
    rows, ids = rows[entries], names.picked(ids, entries)
    for field, texts in marks.items():
        marks[field] = _without_gaps(sheet, field, ids, names.picked(texts, entries), rows)
    first = names.first_of_equals(zip(ids, *marks.values(), strict=True))
    stations, first, station = names.told_apart(sheet, ids, marks, first)
    table = StationTable(stations, carrier=carriers and names.picked(marks["carrier"], first))
    if table.carrier and (blank := table.carrier.count("")):
        remedy = "apart from all those named. Fill it in if they interfere."
        sheet.note(f"{counted(blank, 'station')} with no carrier: {remedy}")
    return MeasurementTable(user[rows], station, levels[entries], are_gains), table, rows[first]


def _levels(sheet: Sheet, ranks: list[Rank]) -> tuple[Floats, bool]:
    """One rank after the other, with NaN for not heard; and whether they are gains."""
    values = np.array([decibels.read_values(sheet, rank.level) for rank in ranks])
    look, stated = look_of(values), []
    for rank, own in zip(ranks, values, strict=True):
        name = stated_in(sheet.header[rank.level], look_of(own) or look)
        if name is None or (rank.unit in sheet.chosen and name in ("rx_dbm", "rsrp")):
            name = rank.unit if rank.unit in QUANTITIES else None
        stated.append(sheet.spec.measured_as or name)
    # A bare "level" is whatever the file's other levels are.
    if not (usual := next(filter(None, stated), None)):
        doubt = f"{sheet.header[ranks[0].level]} does not say what it is a level of. Say which"
        raise sheet.header_error(f"{doubt}: {decibels.IF_THEY_LOOK[look or 'negative']}.")
    quantities = np.array([name or usual for name in stated])
    if len({QUANTITIES[name].is_gain for name in quantities}) > 1:
        raise sheet.header_error("some cells have a power and others a path loss. Export one kind.")
    for name in dict.fromkeys(quantities.tolist()):
        own = quantities == name
        source = np.array([rank.level for rank in ranks])[own]
        rows = np.tile(np.arange(len(sheet)), len(source))
        readings = decibels.of_cells(sheet, values[own].ravel(), rows, source.repeat(len(sheet)))
        values[own] = decibels.in_decibels(readings, name, stated=True).reshape(len(source), -1)
        sheet.used |= dict.fromkeys(source.tolist(), name)
        if name != "rx_dbm":
            sheet.note(f"{sheet.header[source[0]]} is read as {QUANTITIES[name].description}.")
    return values.ravel(), QUANTITIES[usual].is_gain


def _ids(sheet: Sheet, column: int, field: str = "station") -> list[str]:
    """As a logger writes them. They are empty where it knew none."""
    sheet.fields[field] = [column]
    texts = sheet.ids(field) or [""] * len(sheet)
    ids = {text: "" if names_no_cell(it := whole_number(text)) else it for text in set(texts)}
    return list(map(ids.__getitem__, texts))


def _identified(sheet: Sheet, user: Ints) -> list[str]:
    """The ids of a long file. A row that has a placeholder is known by its PCI, if it has one."""
    column, pci = sheet.column("station"), sheet.fields.get("pci", [])[:1]
    has_pci = pci and [column] not in (pci, sheet.fields.get("node"))
    if sheet.key("station") == "station" and not has_pci:  # a person's names, and no logger's
        return sheet.ids("station") or [""] * len(sheet)
    ids = _ids(sheet, column)
    if not has_pci and "0" not in ids:
        return ids
    pcis = _ids(sheet.copy(), pci[0], "pci") if has_pci else [""] * len(sheet)
    known = each(ids, bool) & ~_placeholders(sheet, ids, pcis, user)
    ids = ids if known.all() else np.where(known, ids, "").tolist()
    if not (by_pci := ~known & each(pcis, bool)).any():
        return ids
    sheet.used[pci[0]] = "pci"
    sheet.note_rows(by_pci, f"with no {sheet.name('station')}: known by {sheet.name('pci')}.")
    # A neighbour is in its serving cell's network and on its carrier, unless its row says not.
    serving = np.where((own := _nearest(user, known)) < 0, _nearest(0 * user, known), own)
    radio = np.array(sheet.peek("radio"))
    same_radio = by_pci & ((radio == radio[serving]) | each(sheet.peek("radio"), names_no_cell))
    for field in _NETWORK:
        blank = each(sheet.peek(field), lambda it: names_no_cell(it) or whole_number(it) == "0")
        _copy_cells(sheet, field, same_radio & blank, serving)
    # PCIs are reused, so among the cells that have this one it is the one nearest in the file.
    twin = _nearest(names.first_of_equal_rows([pcis, *sheet.peek_all(*_NETWORK)]), known)
    for field in ("area", "node", "sector"):
        _copy_cells(sheet, field, by_pci, twin)
    for row, other in zip(np.flatnonzero(by_pci).tolist(), twin[by_pci].tolist(), strict=True):
        ids[row] = ids[other] if other >= 0 else f"pci:{pcis[row]}"
    return ids


def _placeholders(sheet: Sheet, ids: list[str], pcis: list[str], user: Ints) -> Bools:
    """The rows whose id stands for several cells at once, or is a 0 that is unlike the others."""
    scope = sheet.peek_all(*_NETWORK, "area", "node", "sector")
    cell, pci = names.first_of_equals(zip(ids, *scope, strict=True)), names.first_of_equals(pcis)
    in_scan, has_pci = names.first_of_equal_rows([user, cell]), each(pcis, bool)
    found = np.isin(in_scan, in_scan[(pci != pci[in_scan]) & has_pci & has_pci[in_scan]])
    zero, twice = each(ids, "0".__eq__), names.repeats(in_scan)
    least = min((float(it) for it in set(ids) - {"0"} if it.isdecimal()), default=0)
    alone_recurs = least > 1 and twice[zero].any() and not twice[~zero].any()
    return found | (zero & (least > MOST_PCI or alone_recurs or (pci != pci[cell])[zero].any()))


def _nearest(key: Ints, known: Bools) -> Ints:
    """For each row, the nearest known one with the same key; -1 if there is none."""
    if not known.any():
        return np.full(len(key), -1)
    rows = np.arange(len(key))
    place = key * 3 * len(key) + rows  # rows with another key are further off than any with this
    known_at = np.sort(place[known])
    after = np.minimum(known_at.searchsorted(place), len(known_at) - 1)
    before, later = known_at[np.maximum(after - 1, 0)] - place, known_at[after] - place
    offset = np.where(np.abs(before) <= np.abs(later), before, later)
    return np.where(np.abs(offset) < len(key), rows + offset, -1)


def _copy_cells(sheet: Sheet, field: str, rows: Bools, source: Ints) -> None:
    source = np.where(rows, source, np.arange(len(rows)))
    for at in sheet.fields.get(field, ()):
        sheet.cells[at] = names.picked([*sheet.cells[at], ""], source)


def _owners(sheet: Sheet) -> dict[str, list[str]]:
    """The other columns that it takes to identify a cell in a long file."""
    station, fields = sheet.fields["station"], ["sector"]
    if sheet.fields.get("node") == station:
        fields = ["sector", "pci"]  # the id names a site, which has several cells
    elif "node" in sheet.chosen or re.fullmatch(LOCAL_ID, sheet.key("station")):
        fields = ["area", "node"]
    owners = {field: sheet.labels(field) for field in fields if sheet.fields.get(field) != station}
    return {field: texts for field, texts in owners.items() if texts}


def _nodes(sheet: Sheet, ranks: list[Rank], ids: list[str]) -> dict[str, list[str]]:
    """Each entry's node, if every rank has one. Else ids must tell the cells apart alone."""
    if "node" in sheet.chosen and "node" not in sheet:
        return {}
    if len(nodes := [rank.node for rank in ranks if rank.node is not None]) == len(ranks):
        return {"node": [text for column in nodes for text in _ids(sheet, column, "node")]}
    known = (*sheet.fields.get("node", ()), ranks[0].node, ranks[0].identity)
    if (column := next((it for it in known if it is not None), None)) is None:
        return {}
    serving = set(zip(ids[: len(sheet)], sheet.peek("carrier"), sheet.texts(column), strict=True))
    owners = Counter(it[:2] for it in serving if it[0] and not names_no_cell(it[2]))
    if shared := sorted(name for (name, _), count in owners.items() if count > 1):
        header = sheet.header[ranks[0].station]
        found = f"{header} {columns.listing(shared, 3)} recurs under several values of "
        found += f"{sheet.header[column]}, which the neighbours lack"
        if not re.search(PCI, columns.key(header)):
            raise sheet.header_error(
                f"{found}, so different cells would count as one. Export PCIs or whole cell "
                "identities for all of them, or merge them after all with --column node=."
            )
        sheet.note(f"{found}: each is taken for one cell. --bbox selects an area without reuse.")
    return {}


def _carriers(sheet: Sheet, ranks: list[Rank], named: Bools) -> list[str] | None:
    """That of each entry."""
    if (own := ranks[0].carrier) is not None and sheet.fields.get("operator") != [own]:
        sheet.fields |= {} if "carrier" in {*sheet.chosen, *sheet.fields} else {"carrier": [own]}
    # A row that names no cell must not pass for another network.
    has_cell = np.asarray(named.reshape(len(ranks), -1).any(axis=0))
    for field in _NETWORK[:3] if not has_cell.all() else ():
        _copy_cells(sheet, field, ~has_cell, np.full(len(sheet), has_cell.argmax()))
    serving = read_carriers(sheet)
    if len(ranks) == 1 or ("carrier" in sheet.chosen and "carrier" not in sheet):
        return serving
    given = [rank.carrier for rank in ranks[1:] if rank.carrier is not None]
    if serving is None or "carrier" not in sheet:
        for column in filter(sheet.is_filled, given):
            cause = f"{sheet.header[column]} gives a neighbour's carrier, but no column the serving"
            remedy = "Name it with --column carrier=NAME, or ignore carriers with --column carrier="
            raise sheet.header_error(f"{cause} cell's. {remedy}.")
        return serving and serving * len(ranks)
    sheet.used |= dict.fromkeys(given, "carrier")
    carriers = list(serving)
    for texts in (serving if it.carrier is None else sheet.texts(it.carrier) for it in ranks[1:]):
        carriers += np.where(each(texts, names_no_cell), serving, texts).tolist()
    sheet.note("a neighbour with no carrier of its own is taken to be on the serving cell's.")
    return one_spelling(carriers, sheet.key("carrier"))


def _without_gaps(
    sheet: Sheet, field: str, ids: list[str], texts: list[str], rows: Ints
) -> list[str]:
    """An empty cell takes the value that the id has elsewhere, if it has only one."""
    if "" not in texts:
        return texts
    values: dict[str, list[str]] = {}
    for name, text in sorted(set(zip(ids, texts, strict=True))):
        values.setdefault(name, []).append(text)
    for name in (name for name, found in values.items() if not found[0] and len(found) > 2):
        others = values[name][1:]
        row = rows[list(zip(ids, texts, strict=True)).index((name, ""))]
        found = f"station {name!r} has no {field} here, and elsewhere {columns.listing(others, 4)}"
        raise sheet.error(row, f"{found}. Fill it in, or ignore the column with --column {field}=.")
    return [text or values[name][-1] for name, text in zip(ids, texts, strict=True)]
