"""Tables of offsets: applying them, fitting them, and `mlb`."""

import json

import numpy as np
import pytest

import hetnet
from hetnet._agents.policies.mlb import Mlb
from hetnet._offsets.table import STEPS_DB
from tests.handovers.drives import AT_ONCE, changes, drive, scenario
from tests.runs import ROOT, command

HOT = "--no-spare", "--set", "network.hotspots=3"


def cli(*arguments, status=0):
    done = command(*arguments)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (path := tmp_path / "offsets.csv").write_text(
            "\n".join(("station,neighbour,offset_db", *rows, ""))
        )
        return str(path)

    return write


@pytest.mark.parametrize(
    ("rows", "hysteresis_db"),
    [(["A,B,2"], 1), ([",B,2"], 1), ([",A,2"], 5), (["A,B,-3", ",B,1"], 5), (["B,A,-2"], 3)],
)
def test_an_offset_moves_the_handover_as_so_much_hysteresis_would(table, rows, hysteresis_db):
    moved = drive(options=AT_ONCE, input__offsets=table(*rows))
    assert changes(moved) == changes(drive(options=AT_ONCE | {"hysteresis_db": hysteresis_db}))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,Z,3", "'Z'"),
        ("Z,A,3", "'Z'"),
        ("A,B,25", "from -24 to 24"),
        ("A,B,nan", "offset_db"),
        ("A,B,", "offset_db"),
        ("A,,3", "neighbour is empty"),
        ("A,A,3", "own neighbour"),
        ("B,A,2", "earlier row"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(table, row, words):
    with pytest.raises(hetnet.InputError, match=f"line 3.*{words}"):
        drive(input__offsets=table("B,A,1", row))


def test_an_offset_for_a_link_that_is_not_usable_gets_a_note(table):
    near_a = {"handover__model": "instant", "qos__gamma": 20, "input__offsets": table(",B,24")}
    result = drive((0, 300), (3, 310), **near_a)
    assert result.users["station"].tolist() == ["A"]
    assert "offset for B can have no effect" in " ".join(result.summary["notes"])
    useful = drive(**near_a | {"input__offsets": table(",B,2")})
    assert "offset" not in " ".join(useful.summary["notes"])


def test_a_folder_repeats_its_run_when_the_table_is_gone(table, tmp_path):
    path = table(",s1,10", "s0,s2,6")
    settings = {"input.offsets": path, "policy.spare": False}
    first = hetnet.run(policy="a3", backend="local", settings=settings, out=tmp_path / "run")
    table()
    again = hetnet.run(tmp_path / "run" / "scenario.toml")
    without = hetnet.run(policy="a3", backend="local", settings=settings)
    assert first.summary["objective"] == again.summary["objective"] != without.summary["objective"]


@pytest.mark.slow
def test_fitted_offsets_gain_on_users_that_the_fit_did_not_see(tmp_path):
    out = tmp_path / "offsets.csv"
    fit = json.loads(cli("offsets", *HOT, "--out", out, "--json").stdout)
    without, fitted, market = (run["objective"] for run in fit["gains"].values())
    assert without < fitted < market
    assert np.isin(list(fit["offset_db"].values()), STEPS_DB).all()
    assert all(run["failures_per_user_min"] is not None for run in fit["costs"].values())
    own = {"policy.spare": False, "network.hotspots": 3}
    a3, given = (
        hetnet.run(policy="a3", backend="local", settings=own | more).summary["objective"]
        for more in ({}, {"input.offsets": str(out)})
    )
    assert given > a3


@pytest.mark.slow
def test_tracks_are_fitted_early_and_tried_late(tmp_path):
    data = ROOT / "examples" / "data"
    inputs = "--stations", data / "sites.csv", "--tracks", data / "tracks.csv", "--duration", 12
    printed = " ".join(cli("offsets", *inputs, "--out", tmp_path / "o.csv").stdout.split())
    assert "from 0 s to 8 s" in printed
    assert "the time from 8 s to 12 s, which the fit did not see" in printed


def test_no_file_is_overwritten(tmp_path, table):
    (other := tmp_path / "sites.csv").write_text("station,x,y\n")
    for path, flags, words in (other, ["--force"], "not a table"), (table(), [], "--force"):
        assert words in cli("offsets", "--out", path, *flags, status=2).stderr
    assert other.read_text() == "station,x,y\n"


class Watched(Mlb):
    def update(self, stations):
        self.seen.append(stations.neighbours.offset_db)
        return super().update(stations)


@pytest.mark.parametrize("faults", [[], ["loss:probability=0.3,message=neighbour"]])
@pytest.mark.slow
def test_mlb_moves_a_crowd_to_the_quiet_cell_with_offsets_that_mirror_each_other(faults):
    crowd = {"others": np.linspace(400, 495, 30), "blocks": 24, "qos__gamma": 0.5}
    given, watched = scenario(((0, 100), (10, 100)), fault=faults, **crowd), Watched()
    watched.seen = []
    a3, mlb = (hetnet.run(**given, policy=it, backend="local") for it in ("a3", watched))
    assert (a3.summary["served"], mlb.summary["served"]) == (24, 31)
    assert mlb.summary["time"]["ping_pong_share"] == 0
    pairs_db = np.array([it for it in watched.seen if len(it) == 2])
    assert pairs_db[:, 0].max() > 3
    assert np.isin(pairs_db, STEPS_DB).all()
    assert abs(pairs_db.sum(axis=1)).max() <= 2  # a step, until the other has heard


@pytest.mark.slow
def test_mlb_keeps_the_rules_of_a_policy():
    cli("check-policy", "mlb", "--rounds", 12)
