"""`hetnet.compare`, `hetnet.sweep`, and the `Study` that they return."""

import json

import numpy as np
import pytest
from scipy import stats

import hetnet
from tests.studies.sweeps import sweep, table, without_figures
from tests.studies.test_compare import compare

SMALL = {"network": {"users": 40}}
STATIONS = np.array([[0, 0], [600, 0], [300, 500]])
USERS = np.random.default_rng(0).uniform(0, 600, (30, 2))


@pytest.fixture(autouse=True)
def _quickly():
    with without_figures():
        yield


def biased(bias_db):
    class Biased(hetnet.Policy):
        def rank(self, links):
            return links.sinr_db + bias_db * (links.station > 0)

    return Biased


def same_columns(one, other):
    assert list(one) == list(other)
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], name, strict=True)


@pytest.fixture(scope="module")
def study():
    policies = ["paper", ("max-sinr", {"overload": "share"}), biased(6)]
    vary = {"qos.gamma": np.array([2, 30]), "policy.spare": [False, True]}
    return hetnet.sweep(
        SMALL, vary=vary, policies=policies, seeds=3, seed=4, backend="local", jobs=1
    )


def test_each_point_is_the_run_that_it_names(study):
    points = study.to_frame()
    assert points["policy"][::3][:3].tolist() == ["paper", "max-sinr[overload=share]", "Biased"]
    assert (len(points), points["policy.spare"].dtype, points["feasible"].dtype) == (36, bool, bool)
    for _, point in points[(points.policy == "Biased") & (points.seed == 5)].iterrows():
        settings = {key: point[key] for key in ("qos.gamma", "policy.spare")}
        alone = hetnet.run(SMALL, policy=biased(6), seed=5, settings=settings, backend="local")
        assert point.objective == alone.objective
        assert point.rate_median_mbps == alone.summary["rate_median_mbps"]


def test_differences_are_paired_by_drop(study):
    place = "`qos.gamma` == 2 and `policy.spare`"
    by_seed = (
        study.to_frame().query(place).pivot(index="seed", columns="policy", values="objective")
    )
    found = study.to_frame("differences").query(f"{place} and measure == 'objective'").iloc[-1]
    low, high = stats.ttest_rel(by_seed["Biased"], by_seed["paper"]).confidence_interval()
    assert (found.policy, found.against, found.seeds) == ("Biased", "paper", 3)
    assert (found["mean"] - found.half_width, found["mean"] + found.half_width) == pytest.approx(
        (low, high)
    )
    assert set(study.differences("Biased")["policy"]) == {"paper", "max-sinr[overload=share]"}


def test_a_saved_study_comes_back_whole_and_overwrites_nothing(study, tmp_path):
    study.save(tmp_path)
    loaded = hetnet.load(tmp_path)
    same_columns(loaded.points, study.points)
    same_columns(loaded.curves, study.curves)
    assert (list(study.points), loaded.notes) == (list(table(tmp_path)[0]), study.notes)
    assert loaded._repr_html_() == study._repr_html_()
    with pytest.raises(hetnet.InputError, match="force"):
        study.save(tmp_path)
    (tmp_path / "sweep-means.csv").write_text("mine")
    with pytest.warns(UserWarning, match="kept as"):
        study.save(tmp_path, force=True)
    assert [file.read_text() for file in tmp_path.glob("*.kept*")] == ["mine"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-60], "cannot be read"),
        (lambda text: text + text.splitlines()[1], "one row for each point"),
        (lambda text: text.replace(",ok,", ",OK,", 1), "row 2 is not a point"),
        (lambda text: text.replace("policy,seed", "a,b"), "does not have the header"),
        (lambda text: text.replace(",true,", ",maybe,"), "cannot be read"),
    ],
)
def test_a_damaged_table_is_refused(study, tmp_path, damage, cause):
    study.save(tmp_path)
    (tmp_path / "sweep.csv").write_text(damage((tmp_path / "sweep.csv").read_text()))
    with pytest.raises(hetnet.InputError, match=cause):
        hetnet.load(tmp_path)


def test_a_shortened_table_is_noted_and_a_newer_format_refused(study, tmp_path):
    study.save(tmp_path)
    lines = (tmp_path / "sweep.csv").read_text().splitlines()
    (tmp_path / "sweep.csv").write_text("\n".join(lines[:5]))
    assert "sweep.csv has been changed" in hetnet.load(tmp_path).notes[-1]
    about = json.loads((tmp_path / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps(about | {"format": 2}))
    with pytest.raises(hetnet.InputError, match="newer hetnet"):
        hetnet.load(tmp_path)


def test_a_comparison_of_classes_on_arrays(study, tmp_path):
    arrays = {"stations": STATIONS, "users": USERS, "settings": {"radio.shadowing_db": 8}}
    policies = {"<none>": biased(0), "=much": biased(30)}
    found = hetnet.compare(None, policies=policies, seeds=2, out=tmp_path, **arrays)
    alone = [hetnet.run(policy=biased(b), seed=1, backend="local", **arrays) for b in (0, 30)]
    assert found.points["objective"][2:].tolist() == [run.objective for run in alone]
    assert alone[0].objective != alone[1].objective
    assert set(study.points) - {"qos.gamma", "policy.spare"} <= set(found.points)
    same_columns(hetnet.load(tmp_path).points, found.points)
    same_columns(hetnet.load(tmp_path).curves, found.curves)
    page = found._repr_html_()
    assert "&lt;none&gt;" in page and "<none>" not in page and "Mbit/s" in page


def test_a_sweep_on_arrays_and_functions():
    laws = {
        "steep": lambda metres: 40 * np.log10(metres),
        "free": lambda metres: 20 * np.log10(metres),
    }
    given = {"stations": STATIONS, "users": USERS, "utility": np.sqrt, "backend": "local"}
    found = hetnet.sweep(vary={"radio.path_loss": laws}, policies="paper", seeds=1, jobs=1, **given)
    alone = [hetnet.run(policy="paper", path_loss=law, **given) for law in laws.values()]
    assert found.points["radio.path_loss"].tolist() == ["steep", "free"]
    assert found.points["objective"].tolist() == [run.objective for run in alone]


@pytest.mark.slow
def test_a_folder_carries_on_only_with_the_same_code(tmp_path):
    def again(bias_db, seeds):
        policies = [biased(bias_db)]
        return hetnet.sweep(SMALL, policies=policies, seeds=seeds, backend="local", out=tmp_path)

    first = again(3, 1).points["seconds"][0]
    assert again(3, 2).points["seconds"][0] == first
    with pytest.raises(hetnet.InputError, match="the code of the policy"):
        again(4, 2)


@pytest.mark.slow
def test_failed_points_warn_and_are_left_out():
    class Fussy(hetnet.Policy):
        def __init__(self, happy=False):
            self.happy = happy

        def rank(self, links):
            assert self.happy
            return links.sinr_db

    vary = {"policy.options.happy": [True, False]}
    with pytest.warns(UserWarning, match="1 point failed"):
        found = hetnet.sweep(SMALL, vary, [Fussy], 1, backend="local", jobs=1)
    assert found.points["status"].tolist() == ["ok", "failed"]
    assert found.to_frame("means").query("measure == 'objective'").seeds.tolist() == [1, 0]
    assert "AssertionError" in found._repr_html_()
    with pytest.raises(hetnet.RunError, match="all of them"):
        hetnet.sweep(SMALL, policies=[Fussy], seeds=1, backend="local")


def test_one_policys_option_is_varied_while_others_are_listed(tmp_path):
    flags = (
        "--vary=policy.options.bias_db=1,20",
        "--policy=range-expansion,max-sinr,range-expansion[bias_db=20]",
        "--seeds=1",
    )
    said = sweep(tmp_path, *flags, "--against=max-sinr").stdout
    small, signal, fixed, large, signal_again, fixed_again = (
        r["objective"] for r in table(tmp_path)
    )
    assert small != large == fixed == fixed_again and signal == signal_again
    assert len((tmp_path / "points.jsonl").read_text().splitlines()) == 3
    assert "Differences from max-sinr" in said
    with pytest.raises(hetnet.InputError, match="no such option"):
        sweep(tmp_path / "new", "--vary=policy.options.stepp=1,2", "--policy=paper,max-sinr")


def test_the_command_prints_paired_differences():
    flags = "--policy=paper,paper[serve_first=true]", "--seeds=3", "--set=network.users=40"
    means, differences = compare(*flags).split("Differences from paper")
    assert "+0.00 ±0.00" in differences and "±0.00 " not in means.splitlines()[3][:70]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"vary": {"qos.gamma": 2}}, "list of values"),
        ({"vary": {"qos.gamma": []}}, "no values"),
        ({"vary": {"qos.utility": [lambda r: r, lambda r: 2 * r]}}, "Name functions"),
        ({"policies": [biased(1), biased(2)]}, "Two policies are called Biased"),
        ({"policies": [object()]}, "is not a policy"),
        ({"policies": []}, "no policy"),
        ({"seeds": [1, 2]}, "seeds is a count"),
        ({"stations": STATIONS, "vary": {"input.decimal": [","]}}, "given as arrays"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(hetnet.InputError, match=cause):
        hetnet.sweep(backend="local", **arguments)
