"""Properties over generated tables, and the array interface."""

import contextlib
import csv
import dataclasses
import io

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from hetnet._common.errors import InputError
from hetnet._common.readers import from_arrays, load_tables, write_tables
from hetnet._common.readers.formats.numbers import parse_angle, parse_usual_angles
from hetnet._common.readers.formats.sheet import PADDING
from hetnet._common.readers.meanings.names import first_of_equal_rows

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
awkward = st.sampled_from(["=1+1", "'=1", "-5", "# a", "Total", "station", "NaN", "%41", "m", "x"])
ids = (st.text(min_size=1, max_size=6) | awkward).filter(lambda text: text == text.strip(PADDING))
metres = st.floats(-1e6, 1e6)


def assert_same(first, second):
    np.testing.assert_equal(
        *(dataclasses.asdict(dataclasses.replace(tables, notes=())) for tables in (first, second))
    )


@seeded
@given(
    points=st.lists(st.tuples(metres, metres), min_size=1, max_size=6, unique=True),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Sites, 2024; draft\n\n"]),
    mark=st.sampled_from(".,"),
    order=st.permutations(range(3)),
)
def test_any_dialect_gives_the_numbers_written(
    load, points, separator, encoding, line_end, title, mark, order
):
    rows = [["STATION", "X (m)", "y_m"]] + [
        [f"é, {at}", *(f"{value:.4f}".replace(".", mark) for value in point)]
        for at, point in enumerate(points)
    ]
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=line_end)
    writer.writerows([row[at] for at in order] for row in rows)
    stations = load(stations=(title + text.getvalue()).encode(encoding)).stations
    assert stations.names == [row[0] for row in rows[1:]]
    np.testing.assert_allclose(np.c_[stations.x_m, stations.y_m], points, atol=1e-4, rtol=0)


@seeded
@given(
    parts=st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999)),
    letter=st.sampled_from("NS"),
    spelling=st.sampled_from(
        [
            "{d}°{m}'{s}\"{h}",
            "{h} {d} {m} {s}",
            "{d}:{m}:{s}{h}",
            "{d}{h}{m}'{s}''",
            "{d}-{m}-{s}{h}",
        ]
    ),
)
def test_degrees_minutes_seconds(parts, letter, spelling):
    degrees, minutes, seconds = parts[0], parts[1], parts[2] / 100
    text = spelling.format(d=degrees, m=minutes, s=seconds, h=letter)
    expected = (degrees * 3600 + minutes * 60 + seconds) / 3600 * (1 if letter == "N" else -1)
    assert parse_angle(text, "NS") == pytest.approx(expected)
    quick = parse_usual_angles([text], "NS")[0]
    assert np.isnan(quick) or quick == pytest.approx(expected)


@seeded
@given(
    st.lists(
        st.tuples(st.sampled_from("ab"), st.sampled_from([0.0, -0.0, 1.5, np.nan])), min_size=1
    )
)
def test_equal_rows_against_a_search(rows):
    labels, values = zip(*rows, strict=True)
    keys = [(label, None if np.isnan(value) else value) for label, value in rows]
    first = first_of_equal_rows([list(labels), np.array(values)])
    assert first.tolist() == [keys.index(key) for key in keys]


SEEDS = [
    "station,lat,lon,tier,power,blocks\na,48.5,2.25,macro,46,50\nb,48.6,2.3,,,\n",
    "user;x;y;station;rsrp;rate\nu;1,5;2;A;-80;2Mbps\nv;3;4;B;-90;\n",
    "point,lat,lon,A,B\n1,41,12,-80,\n2,41.1,12,-90,-91\n",
    '{"features":[{"id":1,"properties":{},"geometry":{"type":"Point","coordinates":[2,48]}}]}',
]
scraps = st.sampled_from([*',;"\n\t\0#-.[]{}°', "", "inf", "1e999", "#N/A", "null", "9" * 30])


@settings(seeded, max_examples=400)
@given(
    seed=st.sampled_from(SEEDS),
    role=st.sampled_from(["stations", "users", "measurements"]),
    edits=st.lists(st.tuples(st.integers(0, 90), st.integers(0, 5), scraps), max_size=4),
)
def test_damage_gives_sound_tables_or_an_input_error(load, seed, role, edits):
    for at, length, scrap in edits:
        seed = seed[:at] + scrap + seed[at + length :]
    with contextlib.suppress(InputError):
        tables = load(**{role: seed})
        table = tables.stations if role == "stations" else tables.users
        assert len(set(table.names)) == len(table.names) > 0
        assert all(table.names)
        if role == "measurements":
            assert np.isfinite(tables.measurements.rx_dbm).all()
        else:
            assert np.isfinite([table.x_m, table.y_m]).all()


@seeded
@given(
    names=st.lists(ids, min_size=1, max_size=4, unique=True),
    seed=st.integers(0, 99),
    layout=st.sampled_from(["metres", "degrees", "ids only"]),
)
@example(names=["station", "Total"], seed=0, layout="ids only")
@pytest.mark.slow
def test_stored_tables_come_back_bit_for_bit(tmp_path, names, seed, layout):
    random, count = np.random.default_rng(seed), len(names)
    stations, users = {"station": names}, {"user": names}
    if layout != "ids only":
        for axis in ("x_m", "y_m") if layout == "metres" else ("lon", "lat"):
            stations[axis], users[axis] = random.uniform(40, 41, (2, count))
        stations |= {"carrier": names, "power_dbm": random.uniform(20, 46, count)}
        users["rate_bps"] = random.uniform(1, 1e7, count)
    rx_dbm = random.uniform(-120, -60, (count, count))
    rx_dbm[1:][rx_dbm[1:] < -100] = np.nan
    tables = from_arrays(stations, users, rx_dbm)
    assert tables.stations.names == names
    assert_same(load_tables(write_tables(tables, tmp_path)), tables)
    with (tmp_path / "stations.csv").open(encoding="utf-8") as file:
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(file))


def test_arrays_keep_every_row_and_make_ids(tmp_path):
    tables = from_arrays(np.zeros((2, 2)), [[0.25, 0.125], [1, 2]], None)
    assert (tables.stations.names, tables.users.names) == (["s0", "s1"], ["u0", "u1"])
    assert_same(load_tables(write_tables(tables, tmp_path)), tables)
    heard = from_arrays({"blocks": [5, 6]}, None, [[np.nan, -80], [-70, np.nan]]).measurements
    assert (heard.user.tolist(), heard.station.tolist()) == ([0, 1], [1, 0])
    assert heard.rx_dbm.tolist() == [-80, -70]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((2, 3)), None, None), r"\(n, 2\)"),
        (([[0, 0], [np.nan, 1]], None, None), "row 1: no position"),
        (({"x": [0, 1], "y": [0]}, None, None), "x has 2, y has 1"),
        (({"x": [0], "y": [0], "blocks": [1.5]}, None, None), "whole number"),
        (({"blocks": [1]}, None, [[-80, -90]]), "rx_dbm has 2"),
        ((None, None, [[-80, np.inf]]), r"rx_dbm\[0, 1\]"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        from_arrays(*arguments)
