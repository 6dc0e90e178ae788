"""Where each row is, in the file's own coordinates, and `--bbox`."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from hetnet._common.arrays import Bools, Floats, Ints
from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._common.readers import projection
from hetnet._common.readers.formats.features import AT_CENTRES, centres_of
from hetnet._common.readers.formats.numbers import parse_angle, parse_usual_angles, read_numbers
from hetnet._common.readers.formats.sheet import Sheet, each, is_missing
from hetnet._common.readers.meanings.extent import check_extent

_WKT_POINT = re.compile(r"(?i)(?:SRID=4326;)?POINT ?Z?M? ?\( *(\S+) +([^\s)]+)[^)]*\)")
_FARTHEST_M = 1e8
_NAME_THEM = (
    "Name them with --column lat=NAME --column lon=NAME, or x= and y= for metres; "
    "a file with no header takes numbers, as in --column lat=2."
)


@dataclass(frozen=True)
class Positions:
    """Longitude and latitude, or metres. Both are NaN where a row has no position."""

    east: Floats
    north: Floats
    geographic: bool

    def __getitem__(self, rows: Bools | Ints) -> "Positions":
        return Positions(self.east[rows], self.north[rows], self.geographic)

    def known(self) -> Bools:
        return ~np.isnan(self.east)

    def metres_to(self, others: "Positions") -> Floats:
        """The distance from each position to the other in its row."""
        if self.geographic:
            return projection.distance_m((self.east, self.north), others.east, others.north)
        metres: Floats = np.hypot(others.east - self.east, others.north - self.north)
        return metres

    def could_be_degrees(self) -> bool:
        return not ((np.abs(self.east) > 180) | (np.abs(self.north) > 90)).any()

    def outermost(self) -> tuple[Floats, Floats]:
        """The coordinates of the points that are farthest west, east, south and north."""
        axes = (self.east, self.north)
        rows = [find(axis) for axis in axes for find in (np.nanargmin, np.nanargmax)]
        return self.east[rows], self.north[rows]

    def extent(self) -> str:
        """The box around the positions, as `--bbox` takes it."""
        digits = 5 if self.geographic else 0
        known = self[self.known()]
        corners = (known.east.min(), known.north.min(), known.east.max(), known.north.max())
        return ",".join(f"{corner:.{digits}f}" for corner in corners)


def read_positions(sheet: Sheet, *, required: bool) -> Positions | None:
    """Read positions, leaving out rows outside the area and, if `required`, rows without one."""
    positions = read_coordinates(sheet, required=required, keep_unplaced=not sheet.spec.bbox)
    if positions is None:
        return None
    if not (inside := in_box(sheet, positions)).any():
        raise nothing_in_box(sheet, positions)
    sheet.leave_out(~inside, "outside --bbox")
    positions = positions[inside]
    if positions.geographic:
        check_extent(sheet, positions.east, positions.north)
    return positions


def read_coordinates(
    sheet: Sheet, *, required: bool, keep_unplaced: bool = False
) -> Positions | None:
    """Positions anywhere. Rows without one stay only if wanted, and if none is `required`."""
    positions = _coordinates(sheet)
    if positions is None:
        if required:
            raise sheet.missing("latitude and longitude, or x and y,", _NAME_THEM)
        return None
    unknown = np.isnan(positions.east) | np.isnan(positions.north)
    null_island = (positions.east == 0) & (positions.north == 0) & positions.geographic
    positions.east[unknown | null_island] = positions.north[unknown | null_island] = np.nan
    if required or not keep_unplaced:
        sheet.leave_out(unknown, "no position")
        sheet.leave_out(null_island[~unknown], "position 0,0")
        positions = positions[positions.known()]
    sheet.note_rows(~positions.known(), "with no position, or 0,0; kept without one.")
    return positions if positions.known().any() else None


def _coordinates(sheet: Sheet) -> Positions | None:
    if all(axis in sheet or f"{axis}_degrees" in sheet for axis in ("lat", "lon")):
        return _checked_degrees(sheet)
    if "x" in sheet and "y" in sheet:
        return _metres(sheet)
    if "wkt" in sheet:
        return _checked_degrees(sheet) if _split_points(sheet) == "lon" else _metres(sheet)
    for present, absent in (("lat", "lon"), ("lon", "lat"), ("x", "y"), ("y", "x")):
        if present in sheet and absent not in sheet.chosen and sheet.role != "measurements":
            raise sheet.missing(f"{absent}, to go with {present},", _NAME_THEM)
    return None


def _checked_degrees(sheet: Sheet) -> Positions:
    lon, lon_column = _degrees(sheet, "lon", "EW")
    lat, lat_column = _degrees(sheet, "lat", "NS")
    remedy = (
        "Correct it. If the columns are swapped or in metres, "
        "name them with --column lat=NAME --column lon=NAME, or x= and y=."
    )
    sheet.refuse(np.abs(lat) > 90, lat_column, f"but a latitude is within ±90. {remedy}")
    sheet.refuse(np.abs(lon - 90) > 270, lon_column, f"but a longitude is within ±180. {remedy}")
    return Positions(np.where(lon > 180, lon - 360, lon), lat, geographic=True)


def _degrees(sheet: Sheet, axis: str, hemispheres: str) -> tuple[Floats, int]:
    """One angle, from one column or from columns of degrees, minutes, seconds and hemisphere."""
    parts = {f"{axis}_minutes": 60, f"{axis}_seconds": 3600}
    asked = sheet.chosen & {f"{axis}_degrees", *parts} & sheet.fields.keys()
    in_parts = f"{axis}_degrees" in sheet and axis not in (sheet.chosen if asked else sheet)
    column = sheet.column(f"{axis}_degrees" if in_parts else axis)
    one = partial(parse_angle, hemispheres=hemispheres)
    many = partial(parse_usual_angles, hemispheres=hemispheres)
    angle = read_numbers(sheet, column, otherwise=one, in_bulk=many)
    # Beside decimal degrees, minutes say the same again, or "min" is a minimum.
    for field in [field for field in parts if field in sheet and not (angle % 1 > 0).any()]:
        values = read_numbers(sheet, at := sheet.column(field))
        sheet.refuse((values < 0) | (values > 60), at, "not 0 to 60. Correct it.")
        angle = angle + np.copysign(np.nan_to_num(values) / parts[field], angle)
    if f"{axis}_hemisphere" in sheet:
        side_column = sheet.column(f"{axis}_hemisphere")
        sides = each(sheet.texts(side_column), lambda text: text[:1].upper(), "U1")
        wrong = ~np.isin(sides, ["", *hemispheres]) & ~np.isnan(angle)
        sheet.refuse(wrong, side_column, f"but should be {' or '.join(hemispheres)}. Correct it.")
        angle = np.where(sides == hemispheres[1], -np.abs(angle), angle)
    return angle, column


def _split_points(sheet: Sheet) -> str:
    """Turn a column of "POINT (lon lat)", or of polygons, into two more. Returns the first."""
    column = sheet.column("wkt")
    texts = sheet.texts(column)
    matches = (_WKT_POINT.fullmatch(text[:200]) for text in texts)
    points = [(match[1], match[2]) if match else ("", "") for match in matches]
    others = np.array([not (x or is_missing(it)) for (x, _), it in zip(points, texts, strict=True)])
    if others.any():
        import shapely

        plain = [re.sub("(?i)^SRID=4326;", "", text) for text in texts]
        polygons = [it if re.match("(?i)(MULTI)?POLYGON", it) else None for it in plain]
        shapes = shapely.from_wkt(polygons, on_invalid="ignore")
        cause = "not a POINT (longitude latitude) or a POLYGON. Correct it."
        sheet.refuse(others & shapely.is_missing(shapes), column, cause)
        centres = shapely.bounds(centres_of(shapes[others])).tolist()
        for row, centre in zip(np.flatnonzero(others), centres, strict=True):
            points[row] = repr(centre[0]), repr(centre[1])
        sheet.note(f"{counted(int(others.sum()), 'polygon')} {AT_CENTRES}")
    in_metres = any(re.match(r"-?\d{4}", x) or re.match(r"-?\d{4}", y) for x, y in points)
    axes = ("x", "y") if in_metres else ("lon", "lat")
    for axis, cells in zip(axes, zip(*points, strict=True), strict=True):
        sheet.add_column(axis, f"{sheet.header[column]} ({axis})", list(cells))
    return axes[0]


def _metres(sheet: Sheet) -> Positions:
    axes = []
    for axis in "xy":
        column = sheet.column(axis)
        unit, scale = ("km", 1000) if sheet.key(axis).endswith("km") else ("m", 1)
        values = read_numbers(sheet, column, unit=unit, large=unit == "m") * scale
        sheet.refuse(np.abs(values) > _FARTHEST_M, column, "which is not on Earth. Give metres.")
        axes.append(values)
    positions = Positions(axes[0], axes[1], geographic=False)
    # GIS exports call degrees X and Y. As metres, they would all fit in one room.
    points = np.array(axes)[:, ~np.isnan(axes).any(axis=0) & np.any(axes, axis=0)]
    is_bare = sheet.key("x") == "x" and "x" not in sheet.chosen
    is_small = is_bare and points.size and 0 < np.ptp(points, axis=1).max() < 3
    if is_small and positions.could_be_degrees() and (points != points.round(2)).any():
        raise degrees_or_metres(sheet)
    return positions


def degrees_or_metres(sheet: Sheet) -> InputError:
    """The error for an x and a y that could be either."""
    x, y, own = sheet.name("x"), sheet.name("y"), "tracks." * (sheet.role == "tracks")
    return sheet.header_error(
        f"{x} and {y} may be degrees or metres, and look like degrees. Say which: --column "
        f"{own}lon={x} --column {own}lat={y}, or --column {own}x={x} for metres."
    )


def in_box(sheet: Sheet, positions: Positions) -> Bools:
    """Which positions are inside `--bbox`. All, if there is none."""
    if sheet.spec.bbox is None:
        return np.ones(len(positions.east), np.bool_)
    west, south, east, north = sheet.spec.bbox
    past_west, before_east = positions.east >= west, positions.east <= east
    crosses_180 = positions.geographic and west > 0 > east
    inside = past_west | before_east if crosses_180 else past_west & before_east
    return inside & (positions.north >= south) & (positions.north <= north)


def nothing_in_box(sheet: Sheet, positions: Positions) -> InputError:
    """The error for a `--bbox` that misses all of these."""
    unit = "degrees, longitude first" if positions.geographic else "metres"
    box = ",".join(f"{side:.10g}" for side in sheet.spec.bbox or ())
    return sheet.header_error(
        f"no row is inside --bbox {box}. "
        f"Give west,south,east,north in {unit}; the rows span {positions.extent()}."
    )
