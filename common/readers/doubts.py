"""Notes on what was read: values that are possible but unlikely, and columns that were left."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.plain_text import counted
from hetnet._common.readers import columns, exports
from hetnet._common.readers.formats.sheet import Sheet
from hetnet._common.readers.meanings import names
from hetnet._common.readers.meanings.located import Located
from hetnet._common.tables import MeasurementTable, StationTable, Tables

NOT_USED = "columns not used: "
_MOST_USUAL_DBM = 70.0  # 10 kW: more than any transmitter, and most radiated powers
_MOST_USUAL_HEIGHT_M, _LEAST_USUAL_SPAN_M, _FAR_M = 150.0, 20.0, 50_000.0
_WORTH_A_NOTE = 0.25  # of the users; a few at the edge of any survey hear one station
_MODELLED = ("height_m", "azimuth_deg", "antenna_gain_db", "beamwidth_deg", "tilt_deg")
# By field, patterns for one word of a header that seems to matter.
_HINTS = {
    "power_dbm": "e?irp|erp|(tx)?(power|pwr)",
    "height_m": "height|ht|hgt|agl",
    "azimuth_deg": "azim.*|az|azi|bearing",
    "rsrp": "rsrp",
    "carrier": "freq.*|(e|u|nr)?arfcn|carrier|channel",
    "blocks": "bandwidth|bw|p?rbs|blocks",
    "rate": r"(bit|data)?rate|demand|throughput|[kmg]?bps|[kmg]bits?",
    "outage_target": "outage|reliability",
    "class": "qos|qci|class|service",
    "gamma": "gamma",
}
_CAVEATS = {
    "power_dbm": " An EIRP includes the antenna's gain, which the tier adds again.",
    "blocks": " A bandwidth must be turned into blocks first.",
    "rsrp": " A neighbour is read from a pair of columns such as N1_PCI and N1_RSRP.",
}


def note_unlikely_stations(stations: Located[StationTable]) -> None:
    """Of a list whose positions and antennas the radio model will use."""
    sheet, table, place = stations.sheet, stations.table, stations.attributes()[:2]
    if table.power_dbm is not None and "power_dbm" in sheet.used.values():
        sheet.note_rows(
            (table.power_dbm > _MOST_USUAL_DBM) | (table.power_dbm < 0),
            f"with a power outside 0 to {_MOST_USUAL_DBM:g} dBm; used as given. "
            f"Check the unit of {sheet.name('power_dbm')}: power_w is read as watts.",
        )
    if table.height_m is not None and (usual := _median(table.height_m)) > _MOST_USUAL_HEIGHT_M:
        remedy = "If it is above sea level, ignore it with --column height_m=."
        sheet.note(f"the median height is {usual:.0f} m; used as given, above the ground. {remedy}")
    if (azimuth := table.azimuth_deg) is not None:
        filled = azimuth[~np.isnan(azimuth)]
        if len(set(filled.tolist())) > 1 and np.abs(filled).max() < 6.3 and (filled % 1).any():
            sheet.note("no azimuth is above 6.3; read as degrees. If radians, convert them.")
        # Registers write 0 for an antenna with no direction. A sector has others beside it.
        site = names.first_of_equal_rows(place)
        alone = (azimuth % 360 == 0) & ~np.isin(site, site[azimuth % 360 > 0])
        sheet.note_rows(
            alone & (table.beamwidth_deg is None or np.isnan(table.beamwidth_deg)),
            "with azimuth 0 and no other direction at the site: read as sectors that face north. "
            "For an omnidirectional antenna, leave the azimuth empty.",
        )
    span = max(map(np.ptp, place))
    in_metres = stations.positions and not stations.positions.geographic
    if len(sheet) > 2 and in_metres and 0 < span < _LEAST_USUAL_SPAN_M:
        remedy = "If these are kilometres, name the columns x_km and y_km."
        sheet.note(f"all stations are within {span:.3g} m; used as given. {remedy}")
    if not span and len(sheet) > (2 if azimuth is None else 12):
        sheet.note("all stations are in one place. If other columns say where: --column lat=NAME.")


def _median(values: Floats) -> float:
    filled = values[~np.isnan(values)]
    return float(np.median(filled)) if len(filled) else np.nan


def note_distant_users(sheet: Sheet, tables: Tables) -> None:
    """Swapped axes, another unit or another town put the users out of every station's reach."""
    stations, users = tables.stations, tables.tracks or tables.users
    axes = [(getattr(users, it), getattr(stations, it, None)) for it in ("x_m", "y_m")]
    gaps = [own - np.clip(own, it.min(), it.max()) for own, it in axes if it is not None]
    if gaps and (usual_m := _median(np.hypot(*gaps))) > _FAR_M:
        sheet.note(
            f"most users are {usual_m / 1000:,.0f} km or more from every station. Check that both "
            "files are of one place, with the same axes and units."
        )


def about_levels(levels: MeasurementTable, stations: StationTable, who: str) -> Iterator[str]:
    """What the measurements cannot answer. `who` is what `levels.user` counts: user or sample."""
    heard = np.bincount(levels.user)
    count, alone = int((heard > 0).sum()), int((heard == 1).sum())
    if alone and alone >= _WORTH_A_NOTE * count:
        yield (
            f"{alone:,} of {counted(count, who)} hear only one station, so they have no choice of "
            "cell and no interference: their SINR and rates are overstated. Add the neighbours."
        )
    elif stations.carrier:
        carrier = names.first_of_equals(stations.carrier)[levels.station]
        if np.diff(np.sort(levels.user * len(stations.names) + carrier)).all():
            yield (
                f"no {who} hears two stations on one carrier, so there is no interference. "
                "If such neighbours were not logged, SINR and rates are overstated."
            )
    if idle := [name for name in _MODELLED if getattr(stations, name) is not None]:
        yield f"the levels already include the stations' {', '.join(idle)}, so these are not used."
    if stations.power_dbm is not None and not levels.are_gains:
        yield (
            "the stations' powers do not change the levels, which are read as received powers. "
            "If they are path gains: --set input.measured_as=gain_db."
        )


def unused_columns(sheet: Sheet, used: Collection[int]) -> str:
    """Their names. One with no name counts only if it is filled."""
    left = ((at, name) for at, name in enumerate(sheet.header) if at not in used)
    shown = [name or f"column {at + 1}" for at, name in left if name or sheet.is_filled(at)]
    return columns.listing(shown, 300)


def note_unused_columns(sheet: Sheet) -> None:
    """No list of names knows every vendor's, so the user must see all that was left."""
    if sheet.grid.holds_tracks or not (unused := unused_columns(sheet, sheet.used)):
        return
    sheet.note(f"{NOT_USED}{unused}.")
    # A field that is settled needs no remedy, but a second RSRP is a cell that would interfere.
    settled = {*sheet.used.values(), *sheet.chosen} - {"rsrp"}
    left = {it: columns.words(it) for at, it in enumerate(sheet.header) if at not in sheet.used}
    for field, pattern in _HINTS.items() if not exports.recognised(sheet.header) else ():
        found = [it for it, words in left.items() if any(map(re.compile(pattern).fullmatch, words))]
        if found and field in columns.FIELDS[sheet.role] and field not in settled:
            remedy = f"To read it as {field}: {columns.flag('column', field, found[0])}."
            sheet.note(f"ignored {columns.listing(found, 5)}. {remedy}{_CAVEATS.get(field, '')}")
