"""The report of a run over time."""

import json
import shutil

import numpy as np
import pytest

import hetnet
from hetnet._report import film, map_player, time_charts
from tests.report.test_report import Page, report, reported
from tests.time.timed import associations, events

TRACKS = {"input.tracks": "tracks.csv", "input.stations": "sites.csv"}
MOVING = {"time.duration_s": 12, "movement.speed": "90km/h", "network.users": 60}


def frames(page):
    (player,) = (attributes for _, attributes in page.tags if attributes.get("id") == "player")
    return json.loads(player["data-frames"])


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crashed")
    settings = {
        "fault": ["crash:station=s0,from=4s,until=6s"],
        "qos.classes": {"<b>cars": {"share": 1}, "walkers": {"share": 2}},
        "time.rounds_per_step": 2,
    }
    return folder, *reported(folder, MOVING | settings, "a3")


def test_the_figures_are_of_the_whole_run_unless_they_say_otherwise(crashed):
    _, result, page = crashed
    time = result.summary["time"]
    first_card = page.texts.index("QoS met")
    assert float(page.texts[first_card + 1][:-1]) == pytest.approx(
        100 * time["qos_met_share"], 1e-3
    )
    assert page.texts[first_card + 3 :][:2] == [
        "Handovers",
        f"{time['handovers_per_user_min']:.2f}",
    ]
    assert {"Time, s", "proven bound", "1. crash", "Drops"} <= page.chart_labels()
    assert {"Seconds to recover", "Rates at the last step", "<b>cars"} <= set(page.texts)
    assert page.texts.count("At 11 s, with 60 users present.") == 4
    assert [tag for tag, _ in page.tags].count("script") == 1


def test_the_frames_agree_with_the_events(crashed):
    _, result, page = crashed
    names, played = [*result.stations["station"], ""], frames(page)
    for time_s, (frame, served) in enumerate(zip(played, associations(result), strict=True)):
        assert frame["time"] == f"{time_s} s" and f"for {len(served)} of 60" in frame["caption"]
        assert [names[k] for k in frame["station"]] == [served.get(f"u{n}", "") for n in range(60)]
        for key, kind in ("handedOver", "handover"), ("dropped", "drop"):
            users = [user for when, user, *_ in events(result, kind) if when == time_s]
            assert [f"u{n}" for n in frame[key]] == users
        assert frame["down"] == [0] * (4 <= time_s <= 6)
    assert any(frame["handedOver"] for frame in played)
    assert np.corrcoef(played[-1]["y"], result.users["y_m"])[0, 1] == pytest.approx(-1)


def test_a_long_run_is_thinned_and_says_so(crashed, tmp_path, monkeypatch):
    monkeypatch.setattr(film, "MOST_POINTS", 300)
    monkeypatch.setattr(time_charts, "_MOST_POINTS", 5)
    monkeypatch.setattr(map_player, "_MOST_STATIONS", 3)
    report(crashed[0], "--out", tmp_path / "thin.html")
    page = Page(tmp_path / "thin.html")
    assert [frame["time"] for frame in frames(page)] == ["0 s", "4 s", "8 s", "11 s"]
    assert len({k for frame in frames(page) for k in frame["station"] if k >= 0}) == 3
    for words in ("one step in 4", "mean of 3 steps", "13 stations used least"):
        assert words in page.text


def test_without_the_trace_the_map_has_the_last_step(crashed, tmp_path):
    folder = shutil.copytree(crashed[0], tmp_path / "copy")
    (folder / "trace.msgpack").unlink()
    report(folder)
    page = Page(folder / "report.html")
    assert "trace.msgpack is missing" in page.text
    assert len(page.having("user")) == crashed[1].served
    (folder / "steps.csv").write_text("time_s\n0\n")
    with pytest.raises(hetnet.InputError, match="a row for each step"):
        report(folder)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (TRACKS, "Nobody was present at the last step, at 3 s."),
        ({"traffic.arrivals_per_s": 1e-6, "traffic.mean_hold_s": 1}, "Nobody was ever present."),
        ({"input.measurements": "log.csv"}, "there is no map"),
        ({"time.duration_s": 1}, "Violations in all steps"),
    ],
)
@pytest.mark.slow
def test_baselines_that_lack_something(tmp_path, monkeypatch, settings, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tracks.csv").write_text("user,time,x,y\na,0,10,10\na,2,40,10\n")
    (tmp_path / "sites.csv").write_text("station,x,y\nA,0,0\n")
    (tmp_path / "log.csv").write_text("user,time,station,rsrp\na,0,A,-80\na,3,B,-81\n")
    _, page = reported(tmp_path / "run", {"time.duration_s": 4} | settings, "max-sinr")
    assert expected in page.text
    assert "nan" not in page.text.split()


@pytest.mark.slow
def test_stations_without_positions_show_as_their_users_colours(tmp_path):
    rows = [
        f"u{user},{time_s},{x_m},{40 * user},{station},{-70 - abs(x_m - at_m) / 20}"
        for user in range(2)
        for time_s, x_m in enumerate((100 * user, 400, 800))
        for station, at_m in (("A", 0), ("B", 900))
    ]
    (log := tmp_path / "log.csv").write_text("\n".join(["user,time,x,y,station,rsrp", *rows]))
    _, page = reported(
        tmp_path / "run", {"input.measurements": log, "time.duration_s": 3}, "max-sinr"
    )
    assert [frame["station"] for frame in frames(page)] == [[0, 0], [0, 0], [1, 1]]
    assert frames(page)[-1]["handedOver"] == [0, 1]
    colours = {cell["data-station"]: cell["stroke"] for cell in page.having("cell")}
    assert colours["0"] != colours["1"] and not page.having("station")
    assert "2 stations without a position" in page.text
    assert "joined to its station" not in page.text and "nan" not in page.text.split()
