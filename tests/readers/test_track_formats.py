"""SUMO's floating car data, ns-2 movements and GPX."""

import gzip

import numpy as np
import pytest

FCD = """<?xml version="1.0" encoding="UTF-8"?>
{comment}
<fcd-export>
  <timestep time="0.00"/>
  <timestep time="1.00"><vehicle id="0" x="{0}" y="{1}" type="bus"/></timestep>
  <timestep time="2.00">
    <vehicle id="0" x="{2}" y="{1}" type="bus"/>
    <person id="0" x="{0}" y="{1}"/>
  </timestep>
</fcd-export>
"""
GEO = '<!-- <fcd-output value="f.xml"/> <fcd-output.geo value="true"/> -->'
IN_METRES = FCD.format("10.00", "5.00", "24.00", comment="")
DEGREES = ("6.100001", "49.600001", "6.100201")
PLACED = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 0\n"
POINT = '<trkpt lat="50.00{0}" lon="6"><ele>9</ele><time>2025-01-01T10:00:0{0}Z</time></trkpt>\n'


def at(time: float, order: str, node: int = 0) -> str:
    return f'$ns_ at {time} "$node_({node}) {order}"\n'


def gpx(*tracks: str) -> str:
    body = "".join(f"<trk>{track}</trk>" for track in tracks)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">\n{body}</gpx>'


def segment(*seconds: int) -> str:
    return f"<trkseg>{''.join(map(POINT.format, seconds))}</trkseg>"


def test_fcd_has_vehicles_and_persons(ways):
    expected = {"0": [(0, 10, 5), (1, 24, 5)], "person:0": [(1, 10, 5)]}
    assert ways(IN_METRES) == ways(gzip.compress(IN_METRES.encode())) == expected
    assert list(ways(IN_METRES, where=["type=bus"])) == ["0"]
    assert list(ways(IN_METRES, where=["element=person"])) == ["person:0"]
    as_table = (
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0.00;;;;;;\n1.00;0;10.00;5.00;;;\n2.00;0;24.00;5.00;;;\n2.00;;;;0;10.00;5.00\n"
    )
    assert ways(as_table) == expected


@pytest.mark.parametrize("comment", [GEO, ""])
def test_fcd_in_degrees(load, comment):
    tables = load(tracks=FCD.format(*DEGREES, comment=comment))
    assert np.diff(tables.tracks.x_m)[0] == pytest.approx(14.46, abs=0.01)
    assert any("longitude and latitude" in note for note in tables.notes) == (not comment)


def test_fcd_that_may_be_in_either_unit(load, refusal):
    text = FCD.format("6.10", "49.60", "6.11", comment="")
    assert "may be degrees or metres" in refusal(tracks=text)
    assert load(tracks=text, column={"tracks.x": "x"}).crs is None
    assert load(tracks=text, column={"tracks.lon": "x", "tracks.lat": "y"}).crs
    assert load(tracks=FCD.format("900.5", "5", "910.5", comment=GEO)).crs is None


def test_ns2_nodes_arrive_wait_and_are_interrupted(ways):
    text = PLACED + "$node_(1) set X_ 7\n$node_(1) set Y_ 8\n$god_ set-dist 0 1 1\n"
    text += at(25, "setdest 0 50 25") + at(2, "setdest 100 0 10") + at(20, "setdest 100 100 10")
    assert ways(text) == {
        "0": [(0, 0, 0), (2, 0, 0), (12, 100, 0), (20, 100, 0), (25, 100, 50), (29, 0, 50)],
        "1": [(0, 7, 8), (29, 7, 8)],
    }


def test_ns2_timed_set_is_a_jump(ways):
    text = PLACED + at(0, "setdest 100 0 10") + at(5, "set X_ 300") + at(5, "set Y_ 40")
    assert ways(text + at(6, "setdest 300 50 10"))["0"] == [
        *((0, 0, 0), (4.999, 50, 0), (5, 300, 40), (6, 300, 40), (7, 300, 50))
    ]
    late = PLACED + at(3, "set X_ 1", 1) + at(3, "set Y_ 2", 1) + at(4, "setdest 1 12 5", 1)
    assert ways(late)["1"] == [(3, 1, 2), (4, 1, 2), (6, 1, 12)]


def test_ns2_cars_from_sumo_come_and_go(ways):
    text = PLACED + PLACED.replace("(0)", "(1)")
    for node, start in enumerate((0, 2)):
        text += "".join(at(start + step, f"setdest {9 * step} 0 9", node) for step in range(4))
    found = ways(text)
    assert found["1"] == [(2, 0, 0), (3, 0, 0), (4, 9, 0), (5, 18, 0)]
    assert found["0"][-1] == (3, 18, 0)


def test_gpx_tracks_are_users(load):
    named = "<name>Walk</name>"
    tables = load(tracks=gpx(named + segment(1, 2) + segment(7), named + segment(3, 4), segment(5)))
    assert tables.users.names == ["Walk", "Walk/2", "u2"]
    assert tables.tracks.time_s.tolist() == [0, 1, 6, 2, 3, 4]
    assert np.diff(tables.tracks.y_m[:3]) == pytest.approx([111.2, 556.1], abs=0.1)


def test_xml_in_its_declared_encoding(load):
    text = '\n<?xml version="1.0" encoding="ISO-8859-2"?>' + gpx("<name>Łódź</name>" + segment(1))
    assert load(tracks=text.encode("iso-8859-2")).users.names == ["Łódź"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (IN_METRES[:-30], "broken or cut short"),
        (IN_METRES.replace(' x="24.00"', ""), "line 7: this vehicle has no x"),
        ("<fcd-export><timestep time='0'/></fcd-export>", "no time step has a vehicle"),
        ('<?xml version="1.0"?><routes/>', "XML other than GPX"),
        (gpx('<trkseg><trkpt lat="1" lon="2"/></trkseg>'), "line 2: this track point has no time"),
        ('<gpx><rte><rtept lat="1" lon="2"/></rte></gpx>', "no track points"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]>' + gpx(segment(1)), "defines entities"),
        (PLACED, "no node ever moves"),
        (at(1, "setdest 5 5 1"), "line 1: node 0 has no starting position"),
        (PLACED + at(1, "setdest $x 5 1"), "line 4: cannot read"),
        (PLACED + at(1, "setdest 5 5 -1"), "line 4: cannot read"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(tracks=text)


def test_movements_given_as_users_point_to_tracks(refusal):
    assert "--tracks" in refusal(users=IN_METRES)


def test_ns2_commands_need_no_quotes(ways):
    quoted = PLACED + at(2, "setdest 100 0 10")
    assert ways(quoted.replace('"', "")) == {"0": [(0, 0, 0), (2, 0, 0), (12, 100, 0)]}


@pytest.mark.parametrize("z", ["", " 1.5"])
def test_bonnmotion_in_two_dimensions_and_three(ways, z):
    text = f"0.0 300 10{z} 5.0 350 10{z} 9.0 350 70{z}\n0.0 20 40{z} 6.0 80 40{z}\n"
    assert ways(text) == {
        "0": [(0, 300, 10), (5, 350, 10), (9, 350, 70)],
        "1": [(0, 20, 40), (6, 80, 40), (9, 80, 40)],
    }


def test_bonnmotion_that_fits_both_is_refused(refusal):
    assert "BonnMotion" in refusal(tracks=" ".join(map(str, range(12))))


def test_gpx_points_without_a_time_are_counted_and_flawed_ones_refused(load, refusal):
    planned = '<name>plan</name><trkseg><trkpt lat="50" lon="6"/></trkseg>'
    tables = load(tracks=gpx(planned, "<name>walk</name>" + segment(1, 2)))
    assert tables.users.names == ["walk"]
    assert "1 row (line 2): no time" in tables.notes[0]
    assert "line 3" in refusal(tracks=gpx(segment(1, 2)).replace("50.002", "5O.002"))


@pytest.mark.parametrize("form", ["xml", "table", "ns-2"])
def test_a_vehicle_is_absent_from_the_steps_that_do_not_list_it(ways, form):
    steps, present = range(30), [*range(12), *range(18, 30)]
    car = '<vehicle id="0" x="{}" y="200"/>'
    texts = {
        "xml": "<fcd-export>"
        + "".join(
            f'<timestep time="{it}">{car.format(it) * (it in present)}</timestep>' for it in steps
        )
        + "</fcd-export>",
        "table": "timestep_time;vehicle_id;vehicle_x;vehicle_y\n"
        + "".join(f"{it};0;{it};200\n" if it in present else f"{it};;;\n" for it in steps),
        "ns-2": PLACED
        + PLACED.replace("(0)", "(1)")
        + "".join(
            at(it, f"setdest {it} 0 1") * (it in present) + at(it, "setdest 0 0 1", 1)
            for it in steps
        ),
    }
    stays = {
        name: (way[0][0], way[-1][0]) for name, way in ways(texts[form]).items() if name != "1"
    }
    assert stays == {"0": (0, 11), "0/2": (18, 29)}


def test_a_vehicle_with_a_period_of_its_own_is_not_absent(ways):
    car = '<vehicle id="0" x="{}" y="200"/>'
    steps = (
        f'<timestep time="{it}">{car.format(it) * (it % 3 == 0)}</timestep>' for it in range(7)
    )
    assert list(ways(f"<fcd-export>{''.join(steps)}</fcd-export>")) == ["0"]
