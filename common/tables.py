"""Users' own stations, users and measurements, as read from files or taken from arrays.

A column that the input lacks is None. In a column that it has, an empty cell is NaN or "".
"""

from dataclasses import dataclass

from hetnet._common.arrays import Floats, Ints


@dataclass(frozen=True)
class StationTable:
    """One row for each station. Names are unique."""

    names: list[str]
    x_m: Floats | None = None
    y_m: Floats | None = None
    tier: list[str] | None = None
    power_dbm: Floats | None = None
    blocks: Floats | None = None
    height_m: Floats | None = None
    azimuth_deg: Floats | None = None  # clockwise from north; makes the station a sector
    carrier: list[str] | None = None
    frequency_ghz: Floats | None = None
    antenna_gain_db: Floats | None = None  # in dBi, at the antenna's peak
    beamwidth_deg: Floats | None = None  # horizontal
    tilt_deg: Floats | None = None  # below the horizon
    sleep_w: Floats | None = None
    idle_w: Floats | None = None
    full_load_w: Floats | None = None


@dataclass(frozen=True)
class UserTable:
    """One row for each user. Names are unique."""

    names: list[str]
    x_m: Floats | None = None
    y_m: Floats | None = None
    qos_class: list[str] | None = None  # the name of a class in the scenario
    problem: list[str] | None = None  # "rate", "outage" or "fair"
    gamma: Floats | None = None
    rate_bps: Floats | None = None
    outage_target: Floats | None = None
    indoor: Floats | None = None  # 1 or 0


@dataclass(frozen=True)
class TrackTable:
    """One row for each sample, by user and then strictly rising time. Every user has one or more.

    The earliest is at 0 s. Positions are NaN only in a log of measurements that has none.
    """

    user: Ints  # rows of the user table, whose positions are each user's first
    time_s: Floats
    x_m: Floats
    y_m: Floats


@dataclass(frozen=True)
class MeasurementTable:
    """One row for each heard pair: rows of the other two tables, and the mean power on a block.

    If there are tracks, `user` names their rows instead: each sample has its own measurements.
    """

    user: Ints
    station: Ints
    rx_dbm: Floats
    are_gains: bool = False  # the levels are path gains in dB, to add to the stations' powers


@dataclass(frozen=True)
class Tables:
    """All of a run's own data. With measurements, stations and users are present too."""

    stations: StationTable | None = None
    users: UserTable | None = None
    measurements: MeasurementTable | None = None
    crs: str | None = None  # the plane that latitude and longitude were projected onto
    notes: tuple[str, ...] = ()  # rows left out, columns guessed, and the like
    tracks: TrackTable | None = None  # users are then present too
