"""User lists, with the QoS that each user asks for."""

import re
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.errors import InputError
from hetnet._common.plain_text import printable
from hetnet._common.qos import PROBLEMS
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import MOVER, RATE_UNIT
from hetnet._common.readers.formats.numbers import read_numbers, read_within, unless_empty
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.positions import read_positions
from hetnet._common.tables import UserTable
from hetnet._common.units import parse_rate

_RATE_SCALES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_PLACES = dict.fromkeys(("indoor", "indoors", "inside", "in", "i", "interior", "innen"), True)
_PLACES |= dict.fromkeys(("outdoor", "outdoors", "outside", "out", "exterior", "aussen"), False)


def read_users(sheet: Sheet, *, measured: bool) -> Located[UserTable]:
    """With measurements, users need ids; without, positions. Users may share a position."""
    positions = read_positions(sheet, required=not measured)
    ids = sheet.ids("user")
    if measured and ids is None:
        raise sheet.missing("the id of each user", "Name it with --column user=NAME.")
    advice = _advice_on_tracks(sheet)
    users = Located(with_qos(sheet, ids or [""] * len(sheet)), positions, sheet)
    if ids and names.repeats(first := names.first_with_id(ids)).any():
        same = names.first_of_equal_rows([first, *users.attributes()])
        names.refuse_reused_ids(sheet, "user", same != first, first, advice)
        users.leave_out(names.repeats(first), "duplicate of an earlier row")
    if advice:
        sheet.note(f"its rows are all read as users at one moment. {advice}")
    complete = names.complete(sheet, users.table.names if ids else None, "u", len(sheet))
    users.table = replace(users.table, names=complete)
    return users


def _advice_on_tracks(sheet: Sheet) -> str:
    """What to do about a list whose rows are of several times; nothing for any other."""
    header = sheet.header
    when = columns.alternatives("time", header, loose=False) + columns.alternatives("date", header)
    if not when or len(set(times := [it.strip() for it in sheet.cells[when[0]]]) - {""}) < 2:
        return ""
    name = header[when[0]]
    remedy = (
        "to have users move, give the file with --tracks; to pick one moment, "
        f"{columns.flag('where', name, next(filter(None, times))[:60])}."
    )
    for column in [*sheet.fields.get("user", ()), *columns.alternatives("user", header)]:
        moments = {pair for pair in zip(sheet.cells[column], times, strict=True) if all(pair)}
        if len(moments) > len({who for who, _ in moments}):
            return printable(f"{header[column]} recurs over {name}: {remedy}")
    if "user" in sheet and re.fullmatch(MOVER, sheet.key("user")):
        return ""
    return printable(f"Yet {name} differs between them. If they are points of tracks: {remedy}")


def with_qos(sheet: Sheet, ids: list[str]) -> UserTable:
    """A table of these users, one for each row, with the sheet's QoS columns."""
    gamma, rate_bps = read_within(sheet, "gamma", 0, 1e6), _rate_bps(sheet)
    if gamma is not None:
        column = sheet.column("gamma")
        sheet.refuse(gamma == 0, column, "but must be above 0. Leave it empty for the default.")
        if rate_bps is not None:
            sheet.refuse(~np.isnan(gamma + rate_bps), column, "and there is a rate too. Give one.")
    problems = _problems(sheet)
    return UserTable(
        names=ids,
        qos_class=sheet.labels("class"),
        problem=problems,
        gamma=gamma,
        rate_bps=rate_bps,
        outage_target=_outage_targets(sheet, problems),
        indoor=_indoor(sheet),
    )


def _indoor(sheet: Sheet) -> Floats | None:
    if not (labels := sheet.labels("indoor")):
        return None
    indoor = each(labels, lambda it: _PLACES.get(columns.key(it), names.yes_or_no(it)), float)
    unclear, column = np.isnan(indoor) & each(labels, bool), sheet.column("indoor")
    if sheet.is_certain("indoor"):
        remedy = "Write yes or no, or ignore the column with --column indoor=."
        sheet.refuse(unclear, column, f"which is neither indoor nor outdoor. {remedy}")
    sheet.pass_over(unclear, column, "neither indoor nor outdoor")
    return unless_empty(indoor)


def _problems(sheet: Sheet) -> list[str] | None:
    if not (labels := sheet.labels("problem")):
        return None
    problems = [label.lower() for label in labels]
    unknown = np.array([problem not in ("", *PROBLEMS) for problem in problems])
    sheet.refuse(unknown, sheet.column("problem"), "which is unknown. Write rate, outage or fair.")
    return problems


def _rate_bps(sheet: Sheet) -> Floats | None:
    if "rate" not in sheet:
        return None
    column = sheet.column("rate")
    header = sheet.header[column]
    if re.search(r"(?<![A-Z])[kKMG]?B(ps|/s|_s)|(?i:byte)", header):
        remedy = "Multiply by 8 unless it holds bits, and name it in bits, such as rate_kbps."
        raise sheet.header_error(f"{header} is in bytes. {remedy}")
    unit = re.search(f"{RATE_UNIT}$", sheet.key("rate"))
    scale = _RATE_SCALES[unit[1]] if unit else 1.0

    def with_its_own_unit(text: str) -> float:
        try:
            return parse_rate(text) / scale
        except InputError as error:
            raise ValueError(f"which cannot be used: {error}") from None

    rates = read_numbers(sheet, column, large=scale < 1e6, otherwise=with_its_own_unit) * scale
    sheet.refuse((rates <= 0) | np.isinf(rates), column, "but must be above 0. Correct it.")
    if not unit:
        cause = "with no unit. Write one (2Mbps), name the column rate_mbps or, for the normalised "
        sheet.refuse(rates < 1000, column, cause + "rate, gamma, or ignore it with --column rate=.")
    return unless_empty(rates)


def _outage_targets(sheet: Sheet, problems: list[str] | None) -> Floats | None:
    if "outage_target" not in sheet:
        return None
    column = sheet.column("outage_target")
    targets = read_numbers(sheet, column, unit="%")
    in_header = "%" in sheet.header[column]
    targets[np.array([in_header or "%" in cell for cell in sheet.cells[column]])] /= 100
    # 0 is how a rate user says that it has no target.
    by_outage = np.array(problems or [""]) == "outage"
    wrong = (targets < 0) | ((targets == 0) & by_outage) | (targets >= 1)
    sheet.refuse(wrong, column, "not between 0 and 1. Write 0.1 or 10% for a tenth.")
    return unless_empty(targets)
