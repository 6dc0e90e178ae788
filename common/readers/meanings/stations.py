"""Site lists.

Operators, nodes and permits number things without regard to each other, so ids recur. And two
transmitters at one position, on one carrier and pointing one way, jam each other. Lists of cells
and licences are full of such rows: they are told apart where the file allows, and else merged.
"""

import re
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.readers import columns
from hetnet._common.readers.column_names import LOCAL_ID
from hetnet._common.readers.formats.numbers import read_where_sound, read_within, unless_empty
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.antennas import read_beams, read_power_and_gain, read_tilts
from hetnet._common.readers.meanings.carriers import read_carriers
from hetnet._common.readers.meanings.frequencies import read_frequencies
from hetnet._common.readers.meanings.located import Located
from hetnet._common.readers.meanings.positions import read_positions
from hetnet._common.tables import StationTable

_USUAL_TIERS = {"", "macro", "micro", "pico", "femto"}
_MOST_HEIGHT_M, _FOOT_M = 1000, 0.3048


def read_stations(sheet: Sheet, *, measured: bool) -> Located[StationTable]:
    """With measurements, stations need ids; without, positions."""
    positions = read_positions(sheet, required=not measured)
    identities = None if measured else _cell_identities(sheet)
    ids = identities or sheet.ids("station")
    if measured and ids is None:
        raise sheet.missing("the id that measurements use", "Name it with --column station=NAME.")
    power_dbm, gain_db = read_power_and_gain(sheet)
    azimuth_deg, beamwidth_deg = read_beams(sheet)
    table = StationTable(
        names=ids or [""] * len(sheet),
        tier=_tiers(sheet),
        power_dbm=power_dbm,
        blocks=read_within(sheet, "blocks", 0, 1e6),
        height_m=_height_m(sheet),
        azimuth_deg=azimuth_deg,
        carrier=read_carriers(sheet),
        frequency_ghz=read_frequencies(sheet),
        antenna_gain_db=gain_db,
        beamwidth_deg=beamwidth_deg,
        tilt_deg=read_tilts(sheet),
        sleep_w=read_within(sheet, "sleep_w", 0, 1e6, unit="w"),
        idle_w=read_within(sheet, "idle_w", 0, 1e6, unit="w"),
        full_load_w=read_within(sheet, "full_load_w", 0, 1e6, unit="w"),
    )
    if table.blocks is not None:
        sheet.refuse(table.blocks % 1 > 0, sheet.column("blocks"), "not a whole number.")
    stations = Located(table, positions, sheet)
    named = ids is not None and _make_ids_unique(stations, strict=measured)
    if not measured:
        _handle_colocated(stations, named=named and identities is None)
    complete = names.complete(sheet, stations.table.names if named else None, "s", len(sheet))
    stations.table = replace(stations.table, names=complete)
    return stations


def _tiers(sheet: Sheet) -> list[str] | None:
    is_named = "tier" in sheet or "tier" in sheet.chosen
    tiers = sheet.labels("tier" if is_named else "kind")
    # A "type" may as well be "mast" or "rooftop".
    if tiers and not is_named and not {tier.lower() for tier in tiers} <= _USUAL_TIERS:
        del sheet.used[sheet.column("kind")]
        choice = columns.flag("column", "tier", sheet.name("kind"))
        sheet.note(f"{sheet.name('kind')} is not read as the tier; {choice} would do so.")
        return None
    return tiers and [tier.lower() if tier.lower() in _USUAL_TIERS else tier for tier in tiers]


def _height_m(sheet: Sheet) -> Floats | None:
    """The antenna's; failing that, the height of what it is mounted on."""
    field = "height_m" if "height_m" in {*sheet.fields, *sheet.chosen} else "structure_height"
    in_feet = field in sheet and re.search("(ft|feet)(agl)?$", sheet.key(field))
    unit, scale = ("ft|feet", _FOOT_M) if in_feet else ("m", 1.0)
    if field == "height_m":
        return read_within(sheet, field, 0, _MOST_HEIGHT_M, unit=unit, scale=scale)
    if (heights := read_where_sound(sheet, field, 0, _MOST_HEIGHT_M / scale, unit=unit)) is None:
        return None
    sheet.note(f"{sheet.name(field)} is a structure's height; antennas are taken to be at its top.")
    return unless_empty(np.where(heights > 0, heights * scale, np.nan))


def _cell_identities(sheet: Sheet) -> list[str] | None:
    """OpenCelliD's `cell` is unique only with radio, country, network and area before it."""
    scope = ("radio", "mcc", "operator", "area")
    if "station" in sheet.chosen or not all(field in sheet for field in ("station", *scope)):
        return None
    if not re.fullmatch(LOCAL_ID, sheet.key("station")) or sheet.key("station").endswith("name"):
        return None
    radio, *numbers = (sheet.texts(sheet.column(field)) for field in scope)
    cells = sheet.ids("station") or [""] * len(sheet)
    nodes = [sheet.texts(sheet.column("node"))] if len(sheet.fields.get("node", ())) == 1 else []
    if nodes and len(set(zip(*nodes, cells, strict=True))) > len(set(cells)):
        numbers += nodes
    return list(map("-".join, zip(map(str.upper, radio), *numbers, cells, strict=True)))


def _make_ids_unique(stations: Located[StationTable], *, strict: bool) -> bool:
    """Deal with ids that recur. False if the column turns out not to hold ids.

    strict: measurements refer to the ids, so none may be changed.
    """
    sheet, ids, key = stations.sheet, stations.table.names, stations.sheet.key("station")
    if not names.repeats(names.first_with_id(ids)).any():
        return True
    is_local = bool(re.fullmatch(LOCAL_ID, key))
    scope = ["operator"] + ["node"] * (is_local or "node" in sheet.chosen)
    labels = {it: sheet.labels(it) for it in scope if len(sheet.fields.get(it, ())) == 1}
    owners = {field: texts for field, texts in labels.items() if texts and not strict}
    same = names.first_of_equal_rows([ids, *owners.values(), *stations.attributes()])
    copies = names.repeats(same) & each(ids, bool)
    stations.leave_out(copies, "duplicate of an earlier row")
    ids = stations.table.names
    owners = {field: names.picked(it, np.flatnonzero(~copies)) for field, it in owners.items()}
    first = names.first_of_equal_rows([names.first_with_id(ids), *owners.values()])
    reused = names.repeats(first)
    # Under these names, outside a register of several networks, a repeat is more likely a slip.
    if strict or (key in ("station", "id") and "operator" not in sheet):
        names.refuse_reused_ids(sheet, "station", reused, first)
    if reused.any() and is_local and "station" not in sheet.chosen:
        header = sheet.name("station")
        sheet.note(f"{header} recurs in {sheet.rows(reused)}, so ids were made: s0, s1, ...")
        return False
    apart, _, cell = names.told_apart(sheet, ids, owners, first)
    stations.table = replace(stations.table, names=columns.numbered(names.picked(apart, cell)))
    if reused.any() and stations.positions:
        metres = stations.positions.metres_to(stations.positions[first])
        sheet.note_rows(reused & (metres == 0), "are more cells of a site; named SITE/2, ...")
        farthest = int(metres.argmax())
        sheet.note_rows(
            metres > 0,
            f"with the {sheet.name('station')} of an earlier row at another position, up to "
            f"{metres[farthest]:,.0f} m away ({sheet.place(int(first[farthest]))} and "
            f"{sheet.place(farthest)}): kept as stations of their own, named ID/2, ID/3, ...",
        )
    return True


def _handle_colocated(stations: Located[StationTable], *, named: bool) -> None:
    sheet, table, policy = stations.sheet, stations.table, stations.sheet.spec.colocated
    apart = (table.carrier, table.frequency_ghz, table.azimuth_deg)
    jamming = [*stations.attributes()[:2], *(it for it in apart if it is not None)]
    merged = shared = names.repeats(names.first_of_equal_rows(jamming))
    if shared.any() and (policy == "merge" or (policy == "auto" and not named)):
        # By itself, merge only rows that the model cannot tell apart at all.
        if policy == "auto":
            merged = names.repeats(names.first_of_equal_rows(stations.attributes()))
        reason = "merged into an earlier row with the same position and carrier"
        stations.leave_out(merged, f"{reason} (--set input.colocated=keep keeps them)")
        shared = shared[~merged]
    sheet.note_rows(
        shared,
        "at the same position and on the same carrier as an earlier row: kept, so they interfere. "
        "Give them a carrier or an azimuth, or merge them with --set input.colocated=merge.",
    )
