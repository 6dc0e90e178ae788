"""Checks the columns that were picked by name against what they hold.

A column that does not fit gives way to one that does, with a note. If that leaves a doubt, the user
is asked. What `--column` or a known export says is no guess, but it must be put to use.
"""

import re
from collections.abc import Collection, Iterable

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import ANY_ID, LOCAL_ID, SURE_MOVER, VAGUE_ID, WHOLE_ID
from hetnet._common.readers.formats.sheet import Sheet, is_missing
from hetnet._common.readers.levels.ranks import has_ranked_cells
from hetnet._common.readers.meanings.names import first_of_equals
from hetnet._common.readers.meanings.positions import Positions
from hetnet._common.readers.tracks.times import looks_like_a_time

_SAMPLE_ROWS, _FASTEST_M_PER_S = 3000, 100.0
_REPLACEABLE = ("station", "carrier", "lat", "lon", "x", "y", "user", "time", "date")
# Words for a carrier that are no company's name.
_SPECTRUM = re.compile(
    r"\d.*|.*\d\d.*|\w?\d?|.*(band|hz|wave|carrier|layer|licen[sc]ed|tier).*|cc\d|fr\d|[tf]dd|lte|nr"
    "|low|mid|high|(macro|micro|pico|femto|small)(cell)?|main|primary|secondary|shared|aws|pcs|cbrs"
)
# Fields that only qualify others, so that a run may have no need of them.
_ON_DEMAND = {*columns.QUALIFIERS, "time", "date", "kind", "antenna_type", "frequency", "arfcn"}


def columns_to_check(role: columns.Role, header: list[str]) -> Iterable[int]:
    """Those that may be needed although no field of the role claims them."""
    keys = list(map(columns.key, header))
    is_clear = columns.best_matches([SURE_MOVER], keys) and columns.candidates("time", keys)
    if role == "measurements" or (role == "tracks" and not is_clear):
        return range(len(header))  # any may be a station, the user or the time
    fields = _REPLACEABLE[:6] if role == "stations" else _REPLACEABLE[2:]
    found = [at for field in fields for at in columns.alternatives(field, header)]
    return found + columns.best_matches(["element|(vehicle|person)[xy]"], keys)  # SUMO's


def check_guesses(sheet: Sheet) -> None:
    """Settle which column holds what, before any is read."""
    for field in _guessed(sheet, *_REPLACEABLE):
        if not any(map(sheet.is_filled, sheet.fields[field])):
            _replace(sheet, field, _rivals(sheet, field, loose=False), "is empty")
    if sheet.role in ("measurements", "tracks") and "time" not in sheet.chosen:
        _check_time(sheet)
    _check_level(sheet)
    is_long = sheet.peek_all(*columns.LEVEL_FIELDS) and not has_ranked_cells(sheet.header)
    if sheet.role == "stations" or is_long:
        _check_station(sheet)
    if _guessed(sheet, "carrier") and sheet.key("carrier") in ("carrier", "carrierid"):
        _check_carrier(sheet)
    if sheet.role == "stations" and len(sheet) > 1 and "lat_minutes" not in sheet:
        _check_places(sheet)


def _guessed(sheet: Sheet, *fields: str) -> list[str]:
    return [field for field in fields if field in sheet and field not in sheet.chosen]


def _rivals(sheet: Sheet, field: str, *, loose: bool = True) -> list[int]:
    """The other filled columns whose names could mean the field, best first."""
    taken = {*sheet.fields.get(field, ()), *(sheet.fields.get(it, [-1])[0] for it in sheet.chosen)}
    found = columns.alternatives(field, sheet.header, loose=loose)
    return [at for at in found if at not in taken and sheet.is_filled(at)]


def _replace(sheet: Sheet, field: str, fitting: list[int], objection: str) -> None:
    if fitting:
        why = f"{sheet.name(field)} {objection}" if field in sheet else "it looks like one"
        sheet.fields[field] = fitting[:1]
        remedy = f"If not: --column {field}=NAME."
        sheet.note(f"{sheet.name(field)} is read as the {field}, as {why}. {remedy}")


def _question(sheet: Sheet, field: str, found: list[int]) -> str:
    shown = [sheet.header[at] for at in found]
    flag = columns.flag("column", field, shown[0])
    return f"{columns.listing(shown, 5)} may be the {field}. Say which, as in {flag}."


def _varies(cells: list[str]) -> bool:
    first = next((it for it in cells if not is_missing(it)), "")
    return any(cell != first and not is_missing(cell) for cell in cells)


def _count(*table: list[str]) -> int:
    return len(set(zip(*table, strict=True)))


def _objection_to_time(cells: list[str]) -> str:
    values = [it for it in dict.fromkeys(cells[:_SAMPLE_ROWS]) if not is_missing(it)][:50]
    kinds = list(map(looks_like_a_time, values))
    if not (kind := max(kinds, key=kinds.count, default="")):
        return "holds no times"
    if kind == "date" or not _varies(cells):
        return "does not tell the rows' times apart"
    numbers = [float(it.replace(",", ".")) for it in values if re.fullmatch(r"\d+([.,]\d*)?", it)]
    # A delay or a duration goes up and down.
    is_unordered = len(numbers) > 4 and 0.3 < (np.diff(numbers) > 0).mean() < 0.7
    return "does not run with the rows" if is_unordered else ""


def _check_time(sheet: Sheet) -> None:
    """A time looks like a time, whatever its name."""
    current, users = sheet.fields.get("time") or sheet.fields.get("date", []), sheet.peek("user")
    objection = _objection_to_time(sheet.cells[current[0]]) if current else "is missing"
    # Where each user is measured once, a time only says when the survey got there.
    if not objection or ((current or sheet.role != "tracks") and _count(users) == len(users)):
        return
    first = {at: next(filter(str.strip, cells), "") for at, cells in sheet.cells.items()}
    unnamed = [at for at in first if looks_like_a_time(first[at]) == "clock"]
    unnamed += [at for at in _rivals(sheet, "time") if re.match(r"\s*1\d{9}", first[at])]
    named, unnamed = (
        [at for at in among if at not in current and not _objection_to_time(sheet.cells[at])]
        for among in (_rivals(sheet, "time", loose=False), unnamed)
    )
    if len({tuple(sheet.cells[at]) for at in named[:1] or unnamed}) > 1:
        if sheet.role == "tracks" and not current:
            raise sheet.header_error(_question(sheet, "time", unnamed))
        sheet.note(_question(sheet, "time", unnamed))
    elif named or unnamed:
        if current and looks_like_a_time(first[current[0]]) == "date":
            sheet.fields.setdefault("date", current)
        _replace(sheet, "time", named or unnamed, objection)


def _check_level(sheet: Sheet) -> None:
    """An empty column is no level, and "dbm" beside an RSRP is the phone's word for the same."""
    fields = _guessed(sheet, *columns.LEVEL_FIELDS)
    filled = {field for field in fields if any(map(sheet.is_filled, sheet.fields[field]))}
    if {"rx_dbm", "rsrp"} <= filled and not sheet.is_certain("rx_dbm"):
        filled.remove("rx_dbm")
    for field in set(fields) - filled if filled else ():
        del sheet.fields[field]


def _check_station(sheet: Sheet) -> None:
    """An id tells cells apart, and in measurements does not just number the rows."""
    rivals, ids = _rivals(sheet, "station"), sheet.peek("station")
    if not rivals or "station" in sheet.chosen:
        return
    whole = [at for at in rivals if re.fullmatch(WHOLE_ID, columns.key(sheet.header[at]))]
    key = sheet.key("station") if "station" in sheet else ""
    is_local = re.fullmatch(LOCAL_ID, key)
    scope = sheet.peek_all("operator", "radio", "area", "node") if is_local else []
    if not key:
        _replace(sheet, "station", whole, "")
    elif sheet.role == "stations" and _count(ids, *scope) < len(ids):
        others = [at for at in rivals if is_local and sheet.fields.get("node") != [at]]
        unique = [at for at in whole + others if len(set(sheet.cells[at]) - {""}) == len(ids)]
        _replace(sheet, "station", unique, "recurs")
    elif sheet.role == "measurements":
        named = _rivals(sheet, "station", loose=False) if key in VAGUE_ID else []
        if named and _count(sheet.cells[named[0]]) < _count(ids) == len(ids):
            if sheet.fields.get("user") == sheet.fields["station"]:
                del sheet.fields["user"]
            _replace(sheet, "station", named, "is new in every row")
        for at in whole + named if sheet.key("station") == key else ():
            rows = set(zip(sheet.cells[at], ids, *scope, sheet.peek("carrier"), strict=True))
            known = [row[1:] for row in rows if not re.fullmatch(r"\W*(0|1|N/?A|)\W*", row[0])]
            if len(known) > len(set(known)):
                _replace(sheet, "station", [at], "stands for several cells")
                break


def _check_carrier(sheet: Sheet) -> None:
    """In American usage a carrier is a company."""
    labels = {columns.key(cell) for cell in set(sheet.peek("carrier")) if not is_missing(cell)}
    if labels and 2 * sum(not _SPECTRUM.fullmatch(label) for label in labels) >= len(labels):
        sheet.fields.setdefault("operator", sheet.fields["carrier"])
        if channels := _rivals(sheet, "carrier"):
            _replace(sheet, "carrier", channels, "names operators")
        elif "band" in sheet or "radio" in sheet:
            del sheet.fields["carrier"]


def _check_places(sheet: Sheet) -> None:
    """Towers are not all in one place, nor all on whole degrees."""
    axes = ("lat", "lon") if "lat" in sheet else ("x", "y")
    if len(_guessed(sheet, *axes)) < 2:
        return
    degrees = (it for cells in sheet.peek_all("lat", "lon") for it in cells)
    are_whole = "lat" in sheet and all(re.fullmatch(r"\s*-?\d+([.,]0*)?\s*", it) for it in degrees)
    if not are_whole and any(map(_varies, sheet.peek_all(*axes))):
        return
    for pair in (axes, ("x", "y")):
        found = {it: _rivals(sheet, it) if it in axes else sheet.fields.get(it, []) for it in pair}
        if all(found.values()) and any(_varies(sheet.cells[at[0]]) for at in found.values()):
            flags = (columns.flag("column", it, sheet.header[at[0]]) for it, at in found.items())
            raise sheet.header_error(
                f"{' and '.join(map(sheet.name, axes))} put the stations "
                f"{'on whole degrees' if are_whole else 'all in one place'}. If other columns "
                f"hold their positions, name them, as in {' '.join(flags)}, or with lat_minutes, "
                f"lat_seconds and so on. If not: --column {axes[0]}={sheet.fields[axes[0]][0] + 1}."
            )


def check_users(sheet: Sheet, user: Ints, time_s: Floats, positions: Positions) -> bool:
    """A user's track does not jump. True if another column was found to name the users.

    This comes after the other checks, because it needs the times and positions that they settle.
    """
    spare = sheet.cells.keys() - {at for found in sheet.fields.values() for at in found}
    is_sure = "user" in sheet and re.fullmatch(SURE_MOVER, sheet.key("user"))
    if is_sure or "user" in sheet.chosen or sheet.grid.holds_tracks:
        return False

    def legs(rows: Ints, who: Ints) -> tuple[Floats, Ints]:
        """Their lengths, and the rows that start those which nobody could travel."""
        order = np.lexsort((time_s[rows], who))
        same = np.diff(who[order]) == 0
        start, end = rows[order][:-1][same], rows[order][1:][same]
        metres, seconds = positions[start].metres_to(positions[end]), time_s[end] - time_s[start]
        # A GPS log may have several fixes in a second.
        return metres, start[metres > _FASTEST_M_PER_S * np.maximum(seconds, positions.geographic)]

    rows = np.flatnonzero(positions.known())
    around_s = time_s[np.append(legs(rows, user[rows])[1], rows)[0]]
    rows = np.sort(rows[np.argsort(np.abs(time_s[rows] - around_s))[:_SAMPLE_ROWS]])
    (metres, jumps), found = legs(rows, user[rows]), dict[bytes, tuple[bool, bool, int]]()
    for at in sorted(spare):
        who = first_of_equals(cells := [sheet.cells[at][row].strip() for row in rows.tolist()])
        own, left = legs(rows, who)
        is_measure = any(re.fullmatch(r"|-.*|\d+[.,]0*[1-9]\d*", it) for it in set(cells))
        if is_measure or 2 * len(own) < len(rows):
            continue
        is_id = bool(re.fullmatch(ANY_ID, columns.key(sheet.header[at])))
        is_outlier = not is_id and 1 in np.bincount(who)
        ends_jumps = len(left) < len(jumps) / 10 and not is_outlier
        zigzags = (metres > 1 + 5 * np.quantile(own, 0.95)).sum() >= max(3, len(metres) / 10)
        if ends_jumps or (zigzags and np.median(own) > 0):
            # The best of the columns that group the rows in this way stands for them.
            rating = is_id, ends_jumps and len(jumps) > 2, -at
            found[who.tobytes()] = max(found.get(who.tobytes(), rating), rating)
    best = sorted(found.values(), reverse=True)
    doubt = "the positions jump as if they were several users' (if not: --column user=)"
    if best and (not any(best[0][:2]) or best[0][:2] in [it[:2] for it in best[1:]]):
        raise sheet.header_error(f"{doubt}: {_question(sheet, 'user', [-it[2] for it in best])}")
    if not best and "user" not in sheet and len(jumps) > max(3, len(metres) / 2):
        raise sheet.header_error(f"{doubt}. Add their ids, or check input.time_unit.")
    if best:
        sheet.used.pop(sheet.fields.get("user", [-1])[0], None)
        _replace(sheet, "user", [-best[0][2]], "leaves jumps in the tracks")
    return bool(best)


def check_choices_were_used(sheets: Collection[Sheet]) -> None:
    """A `--column` that was accepted, and then made no difference to any file, is a mistake."""
    unused, used = {}, set()
    for sheet in sheets:
        for text, (it, at) in columns.choices(sheet.role, sheet.header, sheet.spec.column).items():
            unused[text] = sheet, it
            if at is None or at in sheet.used or sheet.fields.get(it) != [at]:
                used.add(text)
    for text, (sheet, field) in (item for item in unused.items() if item[0] not in used):
        flag = columns.flag("column", text, sheet.spec.column[text])
        if field not in _ON_DEMAND:
            read = columns.listing([sheet.header[at] for at in sorted(sheet.used)])
            cause = f"{flag} would not be used: {field} does not go with {read}."
            raise sheet.header_error(f"{cause} Name the columns that it needs, or leave it out.")
        sheet.note(f"{flag} makes no difference to this run.")
    all_text = all(sheet.grid.facts.get("format") == "text" for sheet in sheets)
    for sheet in sheets:
        if sheet.spec.sheet and all_text:
            sheet.note("input.sheet makes no difference: this is text, with one table.")
        if sheet.spec.matrix_rows and sheet.role == "measurements" and not sheet.grid.numbered:
            sheet.note("input.matrix_rows makes no difference: this has a header.")
