"""Users from a table, numbered so that neighbours are close."""

from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.population import Users
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.columns import filled, refuse_unless, require_positions
from hetnet._common.radio.hilbert import hilbert_order
from hetnet._common.radio.identity import user_keys
from hetnet._common.radio.indoor import drawn_indoor
from hetnet._common.radio.measured import order_by_best_station
from hetnet._common.radio.user_qos import demand_of_table
from hetnet._common.tables import MeasurementTable, UserTable


def keys_of(table: UserTable, crs: str | None) -> Ints:
    """Each row's key for its draws."""
    return user_keys(table.names, *_positions(table), crs)


def _positions(table: UserTable) -> tuple[Floats, Floats]:
    nowhere = np.full(len(table.names), np.nan)
    return filled(table.x_m, nowhere), filled(table.y_m, nowhere)


def listed_users(
    seed: int,
    table: UserTable,
    key: Ints,
    measurements: MeasurementTable | None,
    classes: Classes,
    indoor_share: float,
) -> Users:
    """The table's users, with what their rows leave open drawn by their keys."""
    count, (x_m, y_m) = len(table.names), _positions(table)
    if not count:
        raise InputError("There are no users.")
    if measurements is None:
        require_positions("User", table.names, x_m, y_m)
    if measurements is None or np.isfinite(x_m + y_m).all():
        row = hilbert_order(x_m, y_m)
    else:
        row = order_by_best_station(measurements, count)
    indoor = drawn_indoor(seed, indoor_share, key)
    if table.indoor is not None:
        said = filled(table.indoor, np.zeros(count) if indoor is None else indoor)
        refuse_unless(np.isin(said, (0, 1)), "User", table.names, "indoor", said, "0 or 1")
        indoor = said == 1 if said.any() else None
    demand = demand_of_table(table, classes, classes.draw(seed, key))
    rows = np.arange(count)
    users = Users(rows, rows, table.names, x_m, y_m, *demand, indoor=indoor, own_key=key)
    return replace(users.take(row), number=rows)
