"""Where each station's antenna points, how wide its beam is, and whether it has one at all."""

import re

import numpy as np

from hetnet._common.arrays import Bools, Floats
from hetnet._common.readers import columns
from hetnet._common.readers.formats.numbers import read_where_sound, read_within, unless_empty
from hetnet._common.readers.formats.sheet import Sheet, each
from hetnet._common.readers.meanings import names

_DEGREES = "°|deg"
_OMNI = re.compile(r"omni|non.?dir|rundstr|isotrop|dook[oó]l|^(nd|o)$")
_DIRECTIONAL = re.compile(r"d|dir.*|sect.*")


def read_beams(sheet: Sheet) -> tuple[Floats | None, Floats | None]:
    """Azimuths and horizontal beamwidths. An omnidirectional antenna has neither."""
    omni = _take_out_omni(sheet, "azimuth_deg") | _take_out_omni(sheet, "beamwidth_deg")
    nothing = np.full(len(sheet), np.nan)
    azimuth = read_within(sheet, "azimuth_deg", -360, 360, unit=_DEGREES)
    azimuth = nothing if azimuth is None else azimuth
    width = read_where_sound(sheet, "beamwidth_deg", 0, 360, unit=_DEGREES)
    width = nothing if width is None else width
    turned = azimuth % 360 > 0
    if not (width > 0).any() and (turned & (width == 0)).any():
        width = nothing  # zeros beside real azimuths only say that it is not known
    omni |= (width == 0) | (width >= 359) | _indicated(sheet, turned) | _of_omni_type(sheet)
    # Where angles run from 0 to 360, -1 is a code.
    if (azimuth > 180).any() and (azimuth[azimuth < 0] == -1).all():
        omni |= azimuth == -1
    sheet.note_rows(omni & ~np.isnan(azimuth), "are omnidirectional, so their azimuth is not used.")
    aimless = ~omni & np.isnan(azimuth) & ~np.isnan(width)
    sheet.note_rows(aimless, "with a beamwidth but no azimuth: omnidirectional.")
    azimuth, width = np.where(omni, np.nan, [azimuth, width])
    return unless_empty(azimuth), unless_empty(width)


def _saying(pattern: re.Pattern[str], cells: list[str]) -> Bools:
    return each(cells, lambda cell: bool(pattern.search(columns.folded(cell))))


def _take_out_omni(sheet: Sheet, field: str) -> Bools:
    """The rows with "omni" where an angle belongs. Their cells are emptied."""
    if (omni := _saying(_OMNI, sheet.peek(field))).any():
        sheet.cells[sheet.column(field)] = np.where(omni, "", sheet.peek(field)).tolist()
    return omni


def _of_omni_type(sheet: Sheet) -> Bools:
    omni = np.zeros(len(sheet), np.bool_)
    for column in sheet.fields.get("antenna_type", ()):
        if (found := _saying(_OMNI, sheet.cells[column])).any():
            sheet.used.setdefault(column, "antenna_type")
            omni |= found
    for column in sheet.fields.get("kind", ()):  # here "O" is as likely to mean outdoor
        omni |= _saying(re.compile("omni"), sheet.cells[column])
    return omni


def _indicated(sheet: Sheet, turned: Bools) -> Bools:
    """The rows that a yes-or-no column calls omnidirectional, or not directional."""
    omni = np.zeros(len(sheet), np.bool_)
    for field in ("omni", "directional"):
        if not (labels := sheet.labels(field)):
            continue
        words = {label: columns.folded(label) for label in set(labels) - {""}}
        # Canada's "omni indicator" is D for directional and N for non-directional.
        n_is_omni = "d" in words.values() or (
            set(words.values()) == {"n"} and "ind" in sheet.key(field) and not turned.any()
        )
        meanings: dict[str, bool | None] = {"": False}
        for label, word in words.items():
            if (
                is_omni := bool(_OMNI.search(word)) or (word == "n" and n_is_omni)
            ) or _DIRECTIONAL.fullmatch(word):
                meanings[label] = is_omni
            elif (answer := names.yes_or_no(word)) is not None:
                meanings[label] = answer == (field == "omni")
        said = each(labels, meanings.get, float)
        sheet.pass_over(np.isnan(said), sheet.column(field), "neither yes nor no")
        omni |= said == 1
    return omni


def read_tilts(sheet: Sheet) -> Floats | None:
    """Degrees below the horizon: the whole tilt, else the sum of its parts."""
    whole = _angles(sheet, "tilt_deg")
    if whole is not None and not np.isnan(whole).any():
        return _checked_tilts(sheet, whole, "tilt_deg")
    found = {field: _angles(sheet, field) for field in ("electrical_tilt", "mechanical_tilt")}
    # Beside a mechanical tilt, an elevation angle would say the same again.
    if whole is None and found["mechanical_tilt"] is None:
        upward = _angles(sheet, "elevation_angle")
        found["elevation_angle"] = None if upward is None else 0 - upward
    parts = {field: part for field, part in found.items() if part is not None}
    if not parts:
        return whole
    stacked = np.array(list(parts.values()))
    summed = np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))
    if list(parts) not in (["electrical_tilt"], ["mechanical_tilt"]):
        terms = (f"{'-' if it == 'elevation_angle' else '+'} {sheet.name(it)}" for it in parts)
        sheet.note(f"the tilt below the horizon is {' '.join(terms).removeprefix('+ ')}.")
    tilts = summed if whole is None else np.where(np.isnan(whole), summed, whole)
    sheet.refuse(np.abs(tilts) > 90, sheet.column(next(iter(parts))), "for a tilt of over 90°.")
    return _checked_tilts(sheet, tilts, list(parts)[-1])


def _angles(sheet: Sheet, field: str) -> Floats | None:
    return read_where_sound(sheet, field, -90, 90, unit=_DEGREES)


def _checked_tilts(sheet: Sheet, tilts: Floats, field: str) -> Floats:
    if (tilts < 0).sum() > (tilts > 0).sum():
        other = "tilt_deg" if field == "elevation_angle" else "elevation_angle"
        sheet.note(
            "most antennas point above the horizon; used as given. If the sign is meant the "
            f"other way: {columns.flag('column', other, sheet.name(field))}."
        )
    return tilts
