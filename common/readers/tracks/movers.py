"""Whose each row is, and the QoS of each user."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet._common.arrays import Ints
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.located import QOS_COLUMNS, filled, rows_of
from hetnet._common.readers.meanings.users import with_qos
from hetnet._common.readers.track_columns import USER
from hetnet._common.readers.tracks.times import Times, read_times
from hetnet._common.tables import UserTable


@dataclass(frozen=True)
class Movers:
    """The users in the order of their first rows, and each row's user and time."""

    users: UserTable
    user: Ints
    times: Times
    named: bool  # by a column of ids


def read_movers(sheet: Sheet) -> Movers:
    """A sheet without ids is one user's."""
    ids = names.read_ids(sheet, "user")
    user = np.zeros(len(sheet), np.int64)
    if ids:
        if not all(ids):
            blank = np.array([not text for text in ids])
            sheet.refuse(
                blank, sheet.column("user"), "but every sample needs its user. Fill it in."
            )
        user = np.unique(names.first_of_equals(ids), return_inverse=True)[1]
    times = read_times(sheet, user)
    if ids and _numbers_the_samples(sheet, user, times):
        column = sheet.column("user")
        sheet.note(
            f"{sheet.grid.header[column]} is new at every time, so the file is read as one "
            f"user's. If it does name users: --column user={column + 1}."
        )
        del sheet.fields["user"], sheet.used[column]
        ids, user = None, np.zeros(len(sheet), np.int64)
        times = read_times(sheet.copy(), user)
    elif not ids:
        sheet.note("no column of user ids, so it is one user's. To name one: --column user=NAME.")
    users = _one_row_each(sheet, with_qos(sheet, ids or ["u0"] * len(sheet)), user)
    return Movers(users, user, times, named=bool(ids))


def _numbers_the_samples(sheet: Sheet, user: Ints, times: Times) -> bool:
    """Whether a vaguely named id, such as `id` or `point`, never lasts from one time to another."""
    if "user" in sheet.chosen or re.fullmatch("|".join(USER), sheet.key("user")):
        return False
    first = np.unique(user, return_index=True)[1]
    return bool(np.ptp(times.seconds) and (times.seconds == times.seconds[first][user]).all())


def _one_row_each(sheet: Sheet, each_row: UserTable, user: Ints) -> UserTable:
    """A user's QoS may be given on any of its rows, but cannot change."""
    first = np.unique(user, return_index=True)[1]
    qos: dict[str, Any] = {}
    for name, field in QOS_COLUMNS.items():
        if (column := getattr(each_row, name)) is None:
            continue
        values, given = np.asarray(column), filled(column)
        source = first.copy()
        owners, at = np.unique(user[given], return_index=True)
        source[owners] = np.flatnonzero(given)[at]
        for row in np.flatnonzero(given & (values != values[source[user]]))[:1]:
            raise sheet.cell_error(
                row,
                sheet.column(field),
                f"but the same user has another on {sheet.place(source[user[row]])}. A user keeps "
                f"its QoS: make them equal, or ignore the column with --column {field}=.",
            )
        own = values[source]
        qos[name] = own.tolist() if isinstance(column, list) else own
    users = replace(rows_of(each_row, first), **qos)
    if users.gamma is not None and users.rate_bps is not None:
        both = filled(users.gamma + users.rate_bps)[user]
        sheet.refuse(both, sheet.column("gamma"), "and the user has a rate too. Give one.")
    return users
