"""A column's name is checked against its content, and a known export goes by its whole header."""

import numpy as np
import pytest

from tests.readers.test_measurements import TWELVE_SUBCARRIERS_DB, levels

AS_GIVEN = {"measured_as": "rx_dbm"}


def said(tables) -> str:
    return " ".join(tables.notes)


def two_walkers(header, apart_m, offset_s=0.5, more=""):
    rows = (
        f"{name},{step + offset_s * at},{step},{apart_m * at}{more}\n"
        for step in range(6)
        for at, name in enumerate(("p", "q"))
    )
    return f"{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("header", "apart_m", "offset_s"),
    [("rider", 800, 0.5), ("rider", 30, 0), ("badge_id", 30, 0.5), ("uid", 30, 0.5)],
)
def test_tracks_that_jump_are_several_users(load, header, apart_m, offset_s):
    content = two_walkers(f"{header},time,x,y,device", apart_m, offset_s, ",Pixel")
    assert load(tracks=content).users.names == ["p", "q"]


def test_a_zigzag_that_could_be_walked_is_asked_about(load, refusal):
    content = two_walkers("rider,time,x,y", 30)
    assert "--column user=rider" in refusal(tracks=content)
    assert load(tracks=content, column={"user": ""}).users.names == ["u0"]


def test_so_are_one_jump_between_labels_and_jumps_with_no_label(refusal):
    rows = "a,0,0,0\na,1,5,0\nb,2,9000,0\nb,3,9005,0\n"
    assert "--column user=animal" in refusal(tracks="animal,time,x,y\n" + rows)
    rows = "".join(f"{at},{at % 2 * 900},0\n" for at in range(8))
    assert "several users" in refusal(tracks="time,x,y\n" + rows)


def test_one_users_other_columns_are_no_ids(load):
    rows = "".join(f"{at},{9 * at},0,{at % 3},{at // 4}\n" for at in range(12))
    assert load(tracks="time,x,y,satellites,lap_no\n" + rows).users.names == ["u0"]


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("note", "aaaaaa"),
        ("time", ["day", "night"] * 3),
        ("time", ["31", "18", "44", "12", "50", "27"]),
        ("timestamp", [""] * 6),
        ("timestamp", ["2025-05-06"] * 6),
    ],
)
def test_a_time_looks_like_a_time(load, header, others):
    rows = (f"{it},2025-05-06 08:00:0{at},{9 * at},0\n" for at, it in enumerate(others))
    tables = load(tracks=f"{header},seen,x,y\n" + "".join(rows))
    assert tables.tracks.time_s.tolist() == [0, 1, 2, 3, 4, 5]
    assert "seen is read as the time" in said(tables)


def test_two_columns_like_times_are_asked_about(refusal):
    rows = "08:00:00,09:00:00,0,0\n08:00:01,09:00:05,9,0\n"
    assert "seen, sent may be the time" in refusal(tracks="seen,sent,x,y\n" + rows)


def test_long_waits_with_no_unit_may_be_milliseconds(load):
    log = "time,pci,rsrp\n200,7,-80\n400,7,-81\n"
    assert "input.time_unit=ms" in said(load(measurements=log, over_time=True))
    assert "time_unit" not in said(load(tracks="time,x,y\n0,0,0\n60,600,0\n"))


@pytest.mark.parametrize("day", [45783, 739743])
def test_day_numbers_count_from_their_own_start(load, day):
    tables = load(tracks=f"time,x,y\n{day}.5,0,0\n{day}.500023148,9,0\n")
    assert "at 2025-05-06T12:00:00" in said(tables)


@pytest.mark.parametrize("other", ["dbm", "signal_dbm", "rx_power"])
def test_rsrp_wins_over_a_vaguer_level_unless_it_is_empty(load, other):
    tables = load(measurements=f"ue,pci,{other},rsrp\na,7,-90,-90\n")
    assert levels(tables) == {("a", "7"): pytest.approx(-90 + TWELVE_SUBCARRIERS_DB, abs=1e-3)}
    assert levels(load(measurements=f"ue,pci,{other},rsrp\na,7,-90,\n")) == {("a", "7"): -90}


def test_a_carrier_may_be_a_company(load):
    rows = "0,0,Red Mobile,1300\n500,0,Red Mobile,6300\n900,0,O2,300\n"
    tables = load(stations="x,y,Carrier,EARFCN\n" + rows)
    assert tables.stations.carrier == ["1300", "6300", "300"]
    assert "2 operators are pooled" in said(tables)
    assert "pooled" not in said(load(stations="x,y,carrier\n0,0,low\n500,0,high\n"))


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("lat,lon,site_lat,site_lon\n48.1,2.1,48.11,2.1\n48.1,2.1,48.12,2.1\n", "lat=site_lat"),
        ("lat,lon,x,y\n48.1,2.1,0,0\n48.1,2.1,500,0\n", "--column x=x"),
        ("lat,lat_b,lon,lon_b\n48,10,2,30\n48,12,3,1\n", "lat_minutes"),
    ],
)
def test_towers_are_not_all_in_one_place(refusal, content, remedy):
    assert remedy in refusal(stations=content)


def test_whole_degrees_take_their_minutes_and_decimal_ones_do_not(load):
    parts = "lat,lat_min,lon,lon_min\n48,0,2,0\n48,1,2,0\n"
    assert np.diff(load(stations=parts).stations.y_m) == pytest.approx([1853], abs=1)
    tables = load(stations=parts.replace("48,", "48.5,").replace(",2,0\n4", ",2.1,0\n4"))
    assert np.diff(tables.stations.y_m) == pytest.approx([0], abs=10)


@pytest.mark.parametrize(
    ("column", "name", "expected"),
    [
        ({"structure_height": "b"}, "height_m", 7),
        ({"electrical_tilt": "b"}, "tilt_deg", 7),
        ({"radiated_power": "b"}, "power_dbm", 7),
    ],
)
def test_a_chosen_column_wins_over_another_way_to_say_it(load, column, name, expected):
    tables = load(stations="x,y,height,tilt,power_dbm,b\n0,0,30,2,40,7\n", column=column)
    assert getattr(tables.stations, name).tolist() == [expected]


def test_a_choice_is_never_ignored(load, refusal):
    content = "lat,lon,b\n48.5,2.5,30\n"
    assert "lat_minutes=b would not be used" in refusal(
        stations=content, column={"lat_minutes": "b"}
    )
    assert "no column for y" in refusal(stations=content, column={"x": "b"})
    assert "input.sheet makes no difference" in said(load(stations=content, sheet="a"))
    assert "node=b makes no difference" in said(load(stations=content, column={"node": "b"}))


@pytest.mark.parametrize(
    "header",
    [
        "cellIdentity,radio.measured.rsrp,nbCellIdentity_1,rsrp_nb1",
        "Phy Layer PCI,RSRP,N1_PCI,N1_RSRP",
        "Serving Cell ID,Serving RSRP,Neighbor1,Neighbor1 RSRP",
        "Serving,Serving_RSRP,N1,N1_RSRP",
        "serving_cell,rsrp,N1_PCI,N1_RSRP",
    ],
)
def test_the_serving_cell_is_not_dropped(load, header):
    tables = load(measurements=f"ue,{header}\na,5,-70,9,-90\nb,9,-71,5,-91\n", **AS_GIVEN)
    assert levels(tables) == {("a", "5"): -70, ("a", "9"): -90, ("b", "9"): -71, ("b", "5"): -91}


@pytest.mark.parametrize("header", ["PCI,Own,N1_PCI,N1_RSRP", "Own,Main RSRP,N1_PCI,N1_RSRP"])
def test_half_a_serving_cell_is_asked_about(refusal, header):
    assert "serving cell's" in refusal(measurements=f"{header}\n5,-70,9,-90\n")


NOT_WIDE = {
    "no header": "48.1,2.1,LTE,700001,-80,macro\n48.2,2.1,LTE,700002,-86,macro\n",
    "no header, times first": "10:00:00,ue1,cellA,-80\n10:00:01,ue1,cellB,-86\n",
    "a decoder's log": "Frame Number,Subframe,Tx Power,Rx Power\n100,1,-30,-80\n101,2,-35,-82\n",
    "counters": "Time,Frame Number,Length\n0.1,100,60\n0.2,140,90\n",
    "one level, vaguely named": "time,Inst Measured Power,PUSCH BLER\n0,-80,1\n1,-82,2\n",
    "long, by its id": "ue,bssid,reading\na,aa:01,-80\nb,aa:02,-86\n",
    "long, in other words": "t,Zelle,Pegel\n0,A,-80\n1,B,-86\n2,A,-70\n",
    "two antennas": "time,Inst RSRP Rx[0],Inst RSRP Rx[1]\n0,-80,-82\n",
    "long, by its rows": "ue,mast,reading\na,A,-80\na,B,-86\nb,A,-70\n",
}


@pytest.mark.parametrize("kind", NOT_WIDE)
def test_a_table_that_is_not_wide_is_not_read_as_wide(refusal, kind):
    assert "--column station=" in refusal(measurements=NOT_WIDE[kind])


def test_other_measures_beside_stations_are_not_stations(load):
    header = "ue,Frame Number,Freq Offset,drift,Power Plant,Level 2,C"
    tables = load(
        measurements=f"{header}\na,,-90,-400,-70,-80,\nb,,-60,350,-75,-72,\nc,,-9,80,-75,,\n"
    )
    assert tables.stations.names == ["Power Plant", "Level 2", "C"]


def test_cellmapper_has_no_header(load, refusal):
    content = "50.5,4.5,80,206,1,17,700001,-90,LTE,LTE-A,1300,11\n"
    expected = {("u0", "700001"): pytest.approx(-90 + TWELVE_SUBCARRIERS_DB, abs=1e-3)}
    assert levels(load(measurements=content)) == expected
    assert "--measurements" in refusal(stations=content)


def test_an_export_says_what_its_names_leave_open_and_the_user_may_overrule_it(load):
    content = "time;cc;earfcn;pci;rsrp;pl;cfo\n500;0;1300;1;-70;70;3\n1500;0;1300;1;-71;71;3\n"
    assert load(measurements=content, over_time=True).tracks.time_s.tolist() == [0, 1]
    assert load(measurements=content, over_time=True, time_unit="s").tracks.time_s[1] == 1000


def test_geolife(load):
    top = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,A,0,0,2,8\n0\n"
    rows = (f"40.00{at},116.3,0,160,45783.{at},2025-05-06,08:00:0{at}\n" for at in (0, 5))
    assert load(tracks=top + "".join(rows)).tracks.time_s.tolist() == [0, 5]
