"""Measurements over time, and tracks from arrays and back from a stored run."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from hetnet._common.errors import InputError
from hetnet._common.readers import from_arrays, load_tables, write_tables

LONG = "user,time,station,rx_dbm\na,5,A,-70\na,5,B,-80\nb,6,B,-60\na,7,,\na,6,A,-72\n"
WIDE = "user,time,A,B\na,5,-70,-80\nb,6,,-60\na,7,,\na,6,-72,\n"
PAIRED = (
    "user,time,cell,rx_dbm,n1_cell,n1_rx_dbm\na,5,A,-70,B,-80\nb,6,B,-60,,\na,7,,,,\na,6,A,-72,,\n"
)
MOVING = "user,time,x,y,A\na,0,0,0,-70\na,1,,,-71\na,2,200,0,-72\na,3,30,0,-73\n"


def heard(tables) -> list[tuple[str, float, str, float]]:
    levels, tracks = tables.measurements, tables.tracks
    return [
        (tables.users.names[tracks.user[at]], tracks.time_s[at], tables.stations.names[cell], level)
        for at, cell, level in zip(levels.user, levels.station, levels.rx_dbm, strict=True)
    ]


def assert_same(one, other):
    np.testing.assert_equal(asdict(replace(one, notes=())), asdict(replace(other, notes=())))


@pytest.mark.parametrize("text", [LONG, WIDE, PAIRED])
def test_each_layout_plays_as_logged(load, text):
    tables = load(measurements=text, over_time=True)
    assert tables.tracks.user.tolist() == [0, 0, 0, 1]
    assert tables.tracks.time_s.tolist() == [0, 1, 2, 1]
    assert np.isnan(tables.tracks.x_m).all()
    expected = [("a", 0, "A", -70), ("a", 0, "B", -80), ("a", 1, "A", -72), ("b", 1, "B", -60)]
    assert heard(tables) == expected
    snapshot = load(measurements=text)
    assert (snapshot.tracks, len(snapshot.measurements.user)) == (None, 3)


@pytest.mark.parametrize("header", ["time,A", "point,time,A", "row,time,A"])
def test_a_log_without_ids_is_one_user(load, header):
    rows = [["1", "10:00:00", "-70"], ["2", "10:00:02", "-75"]]
    text = "\n".join([header, *(",".join(row[-header.count(",") - 1 :]) for row in rows)])
    assert heard(load(measurements=text, over_time=True)) == [
        *(("u0", 0, "A", -70), ("u0", 2, "A", -75))
    ]
    assert len(load(measurements=text).users.names) == 2


@pytest.mark.parametrize(
    "text",
    [
        "user,S,T\na,-70,-80\nb,-71,-81\n",
        "user,date,S\na,2025-01-01,-70\nb,2025-01-02,-80\n",
        "user,time,S\na,0,-70\nb,0,-80\n",
    ],
)
def test_without_times_it_is_a_snapshot(load, text):
    assert_same(load(measurements=text, over_time=True), load(measurements=text))


def test_moving_users_make_it_a_log_unasked(load):
    tables = load(measurements=MOVING)
    assert_same(tables, load(measurements=MOVING, over_time=True))
    assert tables.tracks.x_m.tolist() == [0, 100, 200, 30]
    assert sum("log over time" in note for note in tables.notes) == 1
    assert len(set(tables.notes)) == len(tables.notes)


def test_fixes_within_a_second_are_one_sample(load, refusal):
    text = "time,lat,lon,rx_dbm_A\n10:00:00,50,6,-70\n10:00:00,50.0001,6,-70\n10:00:01,50,6,-75\n"
    assert [it[1::2] for it in heard(load(measurements=text, over_time=True))] == [
        *((0, -70), (1, -75))
    ]
    assert "several users" in refusal(measurements=text.replace(".0001", ".1"), over_time=True)


def test_a_box_cuts_a_log_at_its_samples(load):
    tables = load(measurements=MOVING, over_time=True, bbox=(-1, -1, 150, 1))
    assert heard(tables) == [("a", 0, "A", -70), ("a", 1, "A", -71), ("a/2", 3, "A", -73)]


def test_lists_beside_a_log(load):
    tables = load(
        measurements=LONG,
        stations="station,blocks\nB,10\nA,20\n",
        users="user,class\nb,video\na,voice\n",
        where=["class=video"],
        over_time=True,
    )
    assert (heard(tables), tables.users.qos_class) == ([("b", 0, "B", -60)], ["video"])


@pytest.mark.parametrize("text", [LONG, MOVING])
def test_a_stored_log_reads_back(load, tmp_path, text):
    tables = load(measurements=text, over_time=True)
    assert_same(load_tables(write_tables(tables, tmp_path / "stored"), over_time=True), tables)


@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
def test_stored_tracks_read_back(tmp_path, axes):
    random = np.random.default_rng(0)
    spread = 1000 if "x" in axes else 0.01
    east, north = 6 + spread * random.random((2, 40))
    tables = from_arrays(
        stations=dict(zip(axes, (east[:2], north[:2]), strict=True)),
        users={"user": ["Total", "=1"], "rate_bps": [1e6 / 3, 2e6]},
        tracks={"user": ["=1", "Total"] * 20, "time": 100 * random.random(40)}
        | dict(zip(axes, (east, north), strict=True)),
    )
    assert (tables.users.names, tables.users.rate_bps[0]) == (["=1", "Total"], 2e6)
    assert_same(load_tables(write_tables(tables, tmp_path)), tables)


@pytest.mark.parametrize("kind", ["timedelta64[ms]", "datetime64[ms]"])
def test_numpy_times(kind):
    time = np.array([0, 1500]).astype(kind).astype(kind.replace("ms", "ns"))
    tables = from_arrays(tracks={"time": time, "x": [0, 9], "y": [0, 0]})
    assert tables.tracks.time_s.tolist() == [0, 1.5]


def test_arrays_that_are_not_tracks():
    with pytest.raises(InputError, match="columns by name"):
        from_arrays(tracks=np.zeros((3, 2)))
    with pytest.raises(InputError, match="not both"):
        from_arrays(rx_dbm=[[-70]], tracks={"time": [0], "x": [0], "y": [0]})
