"""Where a network's users come from: a table, the tiles, discs around sites, or an area."""

from dataclasses import dataclass, field

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.population import Stations
from hetnet._common.radio import even_users
from hetnet._common.radio.areas import Areas, discs_around
from hetnet._common.radio.classes import Classes
from hetnet._common.radio.listed_users import keys_of, listed_users
from hetnet._common.radio.measured import at_first_samples
from hetnet._common.radio.presets import RadioModel
from hetnet._common.radio.user_sources import ListedUsers, Scatter, UserSource, generated_users
from hetnet._common.scenario.network import Layout
from hetnet._common.tables import Tables, UserTable

_USERS_PER_LISTED_STATION = 10
_MOST_GENERATED_USERS = 10**9
_MOST_EVEN_USERS = 10**7
_FARTHEST_AREA_M = 100_000.0


@dataclass(frozen=True)
class Placed:
    """The users, and what the rest of the model must know of them."""

    source: UserSource
    count: int
    targets: Floats  # the outage targets that users can have, which also tell their problems
    any_indoor: bool
    notes: list[str] = field(default_factory=list)
    drawn_class: Ints | None = None  # by row of the user's own table


def place_users(
    seed: int,
    layout: Layout,
    model: RadioModel,
    classes: Classes,
    tables: Tables,
    ground: Areas | Stations,
    calls: int,
) -> Placed:
    """`ground` is the tiles of a generated network, or the stations of a listed one."""
    table, notes = tables.users, []
    if table is not None:
        key = keys_of(table, tables.crs)
    elif isinstance(ground, Stations) and layout.spreads_evenly:
        count = _refuse_above(
            max(layout.users or even_users.DEFAULT_USERS, calls), _MOST_EVEN_USERS
        )
        area = layout.area or even_users.area_around(ground, tables.crs)
        table, key = even_users.even_users(seed, count, area, tables.crs), np.arange(count)
        _refuse_if_far(table, ground)
        notes = [
            f"{count:,} users were spread evenly over network.area="
            f"{','.join(f'{corner:.10g}' for corner in area)}; network.users sets how many."
            + " Give that area to keep them in place when sites change."
            * (not layout.area)
        ]
    else:
        return _generated(seed, layout, model, classes, ground, calls)
    users = listed_users(seed, table, key, at_first_samples(tables), classes, model.indoor_share)
    kinds = np.unique(users.outage_target), users.indoor is not None
    return Placed(ListedUsers(users), len(key), *kinds, notes, classes.draw(seed, key))


def _generated(
    seed: int,
    layout: Layout,
    model: RadioModel,
    classes: Classes,
    ground: Areas | Stations,
    calls: int,
) -> Placed:
    assert layout.spacing_m
    clear_m = 0.0
    if isinstance(ground, Areas):
        areas, weight = ground, np.ones(len(ground), np.int64)
        usual = (Layout() if calls else layout).users_per_macro * len(ground)
        clear_m = (layout.min_user_distance_m or 0.0) * (layout.layout != "poisson")
        if clear_m > 0.4 * layout.spacing_m:
            raise InputError(
                f"network.min_user_distance_m is {clear_m:g}, which leaves too little of tiles "
                f"{layout.spacing_m:g} m wide. It can be up to 40 % of network.spacing_m."
            )
    else:
        areas, weight = discs_around(ground.x_m, ground.y_m, layout.spacing_m)
        usual = _USERS_PER_LISTED_STATION * len(ground)
    count = _refuse_above(
        max(usual, calls) if calls else layout.users or usual, _MOST_GENERATED_USERS
    )
    notes = []
    if isinstance(ground, Stations) and not calls:
        notes.append(
            f"{count:,} users were generated around the stations; network.users sets how many. "
            "They follow the sites, so for coverage or a what-if use --set network.spread=even."
        )
    hotspots = layout.hotspots, layout.hotspot_share, layout.hotspot_radius_m
    scatter = Scatter(*hotspots, clear_m, model.indoor_share)
    source = generated_users(seed, scatter, classes, areas, weight, count)
    targets = classes.demand(np.flatnonzero(classes.share))[1]
    return Placed(source, count, targets, model.indoor_share > 0, notes)


def _refuse_above(count: int, most: int) -> int:
    if count > most:
        raise InputError(f"{count:,} users are asked for; at most {most:,} can be generated.")
    return count


def _refuse_if_far(users: UserTable, stations: Stations) -> None:
    """An area with its corners in the wrong order or unit would only give blocked users."""
    for ours, theirs in ((users.x_m, stations.x_m), (users.y_m, stations.y_m)):
        assert ours is not None
        if not max(ours.min() - theirs.max(), theirs.min() - ours.max()) < _FARTHEST_AREA_M:
            raise InputError(
                "network.area is more than 100 km from every station. Its order is "
                "west,south,east,north, in the stations' own coordinates."
            )
