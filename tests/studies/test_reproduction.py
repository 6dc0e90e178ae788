"""The parts of `hetnet reproduce`, against direct computation."""

import csv

import numpy as np
import pytest

import hetnet
from hetnet._scenario import load_scenario
from hetnet._studies.points import run_point
from hetnet._studies.reproduction.drop import AT_GAMMA, measure_drop
from hetnet._studies.reproduction.outputs import OUTPUTS, write_outputs
from hetnet._studies.reproduction.plan import Effort, plan
from hetnet._studies.reproduction.pooling import Pool
from hetnet._studies.statistics import mean_interval

SEEDS = range(4)


def pooled(policy, problem, gamma):
    """The pool, and the users of the same runs."""
    settings = {"qos.problem": problem, "qos.gamma": gamma, "policy.name": policy}
    settings |= {"policy.spare": False, "runtime.backend": "local"}
    drops = {s: measure_drop(load_scenario(None, settings | {"seed": s})) for s in SEEDS}
    users = [hetnet.run(settings=settings, seed=seed).users for seed in SEEDS]
    return Pool({"qos.gamma": str(gamma)}, policy, drops), users


def test_pooled_gains_are_ratios_of_the_users_own_quantiles():
    (ours, our_users), (theirs, their_users) = (pooled(p, "rate", 4) for p in ("paper", "max-sinr"))
    rate, baseline = (np.concatenate([u["rate"] for u in us]) for us in (our_users, their_users))
    quantiles = np.array([0.02, 0.3, 0.7])
    for with_blocked, rates in ((False, rate[rate > 0]), (True, rate)):
        expected = np.quantile(rates, quantiles) / np.quantile(baseline, quantiles)
        gains, _ = ours.gain(theirs, "static", quantiles, with_blocked)
        assert gains == pytest.approx(expected, rel=0.02)
    assert gains[0] == 0
    assert ours.blocked_share()[0] == pytest.approx((rate == 0).mean())
    # For a mean over drops of one size, the jackknife's interval is Student's.
    expected = mean_interval((users["rate"] < 4).mean() for users in their_users)
    assert np.ravel(theirs.cdf("static", [AT_GAMMA])) == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["paper", "max-sinr"])
def test_drawn_outage_agrees_with_the_closed_form(policy):
    pool, users = pooled(policy, "outage", 1)
    outages = [drop["outage"][drop["status"] == "served"] for drop in users]
    drawn = pool.cdf("faded", [AT_GAMMA])[0][0]
    assert drawn == pytest.approx(np.concatenate(outages).mean(), abs=0.01)
    assert pool.drops[0]["log10_no_outage"] == pytest.approx(np.log10(1 - outages[0]).sum())


@pytest.mark.slow
def test_every_figure_and_claim_is_written_though_a_point_failed(tmp_path):
    least = Effort({"rate": 1, "outage": 1}, 1, 1, (10,), (200,), {"rate": (1,), "outage": (1,)})
    sweeps = plan(least, {})
    points = {p.key: p for cells in sweeps.values() for cell in cells for p in cell.points}
    results = {key: run_point(point, measure_drop) for key, point in points.items()}
    assert not any("error" in measures for measures in results.values())
    results[sweeps["cdf", "rate"][0].points[0].key] = {"error": "Its process died."}
    lines = write_outputs(tmp_path, sweeps, results)
    assert sorted(file.name for file in tmp_path.iterdir()) == sorted(OUTPUTS)

    def rows(name):
        with (tmp_path / name).open(newline="") as file:
            return list(csv.DictReader(file))

    for number in range(1, 11):
        figure = rows(f"fig{number:02}.csv")
        assert {"paper", "market"} < {row["policy"] for row in figure}
        assert all(row["blocked_share"] for row in figure if row["drops"] != "0")
    claims = {(r["claim"], r["policy"], r["gamma"], r["overload"]): r for r in rows("claims.csv")}
    assert claims["static gain", "paper", "1", "share"]["value"] == ""
    intervals, share = (claims["static gain", "paper", "3", m] for m in ("intervals", "share"))
    assert float(intervals["value"]) > float(share["value"]) > 1
    assert any(f"2.4 {float(intervals['value']):.2f}" in " ".join(line.split()) for line in lines)
    assert float(claims["rate shortfall", "market", "3", "share"]["value"]) == 0
    assert float(claims["outage gain", "paper", "1.2", "share"]["gain_with_blocked"]) == 0
