"""A baseline under a fault, against the changed network written out, and against the protocol."""

from dataclasses import replace

import numpy as np
import pytest

import hetnet
from hetnet._baselines import BASELINES
from hetnet._coordinator.events import FaultMark
from hetnet._coordinator.trace import read_trace
from tests.baselines.dense import random_case
from tests.runs import ROOT, association, local

SMALL = {"network__users": 40, "network__group_size": 10, "policy__spare": False}
MOVING = SMALL | {"time__duration_s": 6, "movement__speed": "30km/h"}
OUTAGE = "radio-off:station=s0"


# A smaller budget in the input would have other watts for each block.
@pytest.mark.parametrize("policy", [name for name in BASELINES if name != "greedy-sleep"])
def test_a_radio_that_is_off_and_a_shrunk_budget_are_as_if_the_input_said_so(policy):
    case = replace(random_case(1, 12, 4, "mixed"), budget=[11, 9, 8, 10])
    written_out = replace(case, rx_dbm=case.rx_dbm[:, :3], budget=[4, 9, 8], tier=case.tier[:3])
    faulted = case.run(policy, faults=["radio-off:station=3", "shrink:station=0,share=0.4"])
    expected, undisturbed = written_out.run(policy), case.run(policy)
    assert list(faulted.users["station"]) == list(expected.users["station"])
    assert faulted.users["blocks"] == pytest.approx(expected.users["blocks"])
    assert (faulted.objective, faulted.bound) == pytest.approx((expected.objective, expected.bound))
    assert list(faulted.stations["budget"]) == [4, 9, 8, 0]
    assert faulted.summary["undisturbed"]["objective"] == undisturbed.objective != faulted.objective


@pytest.mark.parametrize(
    "fault",
    [
        "radio-off:tier=macro+micro,from=4",
        "shrink:tier=macro+micro,share=0",
        "leave:group=g1,from=3",
        "join:group=g0+g2,from=2,until=3",
    ],
)
def test_it_faces_what_the_protocol_ends_with(fault):
    best, market = (local(fault, policy=name, **SMALL) for name in ("milp", "market"))
    assert market.objective - 1e-9 <= best.objective <= market.bound + 1e-9
    assert best.objective == pytest.approx(market.objective, rel=0.01)
    assert best.objective != best.summary["undisturbed"]["objective"]
    for column in ("best_station", "best_sinr_db", "covered"):
        np.testing.assert_array_equal(best.users[column], market.users[column])
    for column, word in (("status", "away"), ("reason", "stations down")):
        np.testing.assert_array_equal(best.users[column] == word, market.users[column] == word)
    assert best.rounds["present"][-1] == market.rounds["present"][-1]


def test_what_a_fault_cost_is_the_difference_between_two_answers():
    calm, hit = local(policy="milp", **SMALL), local(OUTAGE, policy="milp", **SMALL)
    [cost] = hit.summary["faults"]
    assert cost["dip"] == pytest.approx(max(1 - hit.objective / calm.objective, 0))
    assert (cost["hits"], cost["users_dropped"]) == (1, max(calm.served - hit.served, 0))
    [cost] = local("shrink:tier=macro+micro+femto,share=0", policy="lp", **SMALL).summary["faults"]
    assert (cost["dip"], cost["users_dropped"]) == (1, calm.served)


def test_a_fault_that_is_over_by_the_end_has_a_warning_unless_the_run_ends_in_it():
    passing = f"{OUTAGE},from=3,until=8"
    over = local(passing, policy="max-sinr", **SMALL)
    assert association(over) == association(local(policy="max-sinr", **SMALL))
    assert "never hit" in over.summary["notes"][-1]
    cut_short = local(passing, policy="max-sinr", policy__rounds=5, **SMALL)
    assert association(cut_short) == association(local(OUTAGE, policy="max-sinr", **SMALL))


@pytest.mark.parametrize("policy", BASELINES)
@pytest.mark.parametrize("fault", ["radio-off:tier=macro+micro+femto", "leave:group=g0+g1+g2+g3"])
def test_nothing_left_to_solve(policy, fault):
    assert local(fault, policy=policy, **SMALL).served == 0


def test_jobs_that_leave_need_no_agent():
    settings = {"input.gap": str(ROOT / "examples/data/assignment.gap"), "network.group_size": 2}
    result = local("leave:group=g0+g1", policy="milp", **settings)
    assert (result.served, result.summary["away"], result.objective) == (2, 4, 16 + 15)


def test_over_time_each_step_has_the_faults_of_its_last_round(tmp_path):
    def objectives(*faults, out=None):
        return local(*faults, policy="lp", out=out, **MOVING).steps["objective"]

    calm, down = objectives(), objectives(OUTAGE)
    expected = [*calm[:2], *down[2:4], *calm[4:]]
    assert list(objectives(f"{OUTAGE},from=2s,until=3s", out=tmp_path)) == expected != list(calm)
    [cost] = hetnet.load(tmp_path).summary["faults"]
    keys = "hits", "first_s", "last_s", "seconds_to_recover"
    assert [cost[key] for key in keys] == [2, 2, 3, 0]
    [mark] = [it for it in read_trace(tmp_path / "trace.msgpack") if isinstance(it, FaultMark)]
    assert (mark.first, mark.last) == (3, 4)
    # With five rounds a step, this ends one round before the step at 4 s does.
    assert list(objectives(f"{OUTAGE},from=2s,rounds=14")) == expected


@pytest.mark.slow
def test_over_time_users_come_and_go_as_under_the_protocol():
    faults = "leave:group=g1,from=2s,until=3s", "shrink:station=s0,share=0.2,from=3s"
    best, market = (local(*faults, policy=name, **MOVING) for name in ("milp", "market"))
    assert list(best.steps["present"]) == list(market.steps["present"])
    assert list(best.steps["left"]) == list(market.steps["left"]) != [0] * 6
    assert (market.steps["objective"] <= best.steps["objective"] + 1e-9).all()
    assert (best.steps["objective"] <= market.steps["bound"] + 1e-9).all()


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("loss:probability=0.1", "max-sinr is a baseline.*loss.*radio-off, shrink, leave, join"),
        ("crash:station=s0", "shrink with share=0"),
        ("kill:station=s0,at=2", "is a baseline"),
        ("radio-off:station=s99", "no station 's99'"),
    ],
)
def test_refusals(fault, said):
    with pytest.raises(hetnet.InputError, match=said):
        local(OUTAGE, fault, policy="max-sinr", **SMALL)
