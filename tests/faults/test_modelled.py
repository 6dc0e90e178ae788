"""What each modelled fault does, and what the protocol guarantees under it."""

import numpy as np
import pytest

import hetnet
from tests.runs import ROOT, association, course, local

PLUG_IN = f"{ROOT}/examples/headroom_policy.py:Headroom"
POLICIES = pytest.mark.parametrize(
    "policy", ["paper", "market", PLUG_IN], ids=["paper", "market", "plug-in"]
)
# Every round's trial goes live, so nothing but the protocol itself protects the users.
RESTLESS = {"policy__options": {"keep_best": False}, "policy__spare": False, "policy__tolerance": 0}


def watched(*faults, **settings):
    records = []
    return local(*faults, on_round=records.append, **settings), {r.round: r for r in records}


@POLICIES
@pytest.mark.slow
def test_probability_zero_changes_nothing(policy):
    idle = [f"{kind}:probability=0,until=90" for kind in ("loss", "delay", "duplicate", "reorder")]
    real = "loss:probability=0.2,until=9"
    assert course(local(*idle, policy=policy)) == course(local(policy=policy))
    assert course(local(*idle, real, policy=policy)) == course(local(real, policy=policy))


@POLICIES
@pytest.mark.parametrize("copies", ["duplicate:probability=0.5", "duplicate:by=2"])
@pytest.mark.slow
def test_copies_change_nothing_even_when_they_come_late(policy, copies):
    settings = {"policy": policy, "policy__spare": False, "qos__gamma": 4}
    assert association(local(copies, **settings)) == association(local(**settings))


@pytest.mark.parametrize("burst", [1, 5])
def test_loss_takes_its_share_of_messages_inside_its_window_only(burst):
    result = local(f"loss:probability=0.25,burst={burst},from=5,until=64", policy="paper")
    lost, sent = result.rounds["lost"], result.rounds["messages"]
    assert lost[4:64].sum() / sent[4:64].sum() == pytest.approx(0.25, abs=0.03)
    assert lost[:4].sum() == lost[64:].sum() == 0


@pytest.mark.parametrize("message", ["request", "forward", "grant", "confirm", "price", ""])
def test_users_keep_their_service_while_nobody_answers(message):
    fault = f"loss:probability=1,from=13,until=30{f',message={message}' * bool(message)}"
    _, rounds = watched(fault, qos__gamma=2, **RESTLESS)
    # With confirmations lost, users are answered; they are only held up by seats not yet let go.
    allowed = 0.1 * rounds[12].served if message == "confirm" else 0
    assert min(rounds[k].served for k in range(13, 31)) >= rounds[12].served - allowed


def test_blocks_reserved_for_lost_grants_come_free():
    faults = "loss:probability=1,message=grant+confirm", "loss:probability=1,message=request,from=3"
    _, rounds = watched(*faults, policy="paper", policy__spare=False)
    assert rounds[2].load.sum() > 500
    assert rounds[2].served == 0
    assert rounds[8].load.sum() == 0


@POLICIES
@pytest.mark.parametrize("by", [1, 2, 5])
def test_the_protocol_works_when_every_message_is_late(policy, by):
    result = local(f"delay:by={by}", policy=policy, policy__spare=False, qos__gamma=2)
    assert result.rounds["served"][0] == 0
    assert result.served >= 190
    assert result.summary["violations"] == 0


@POLICIES
def test_a_crashed_station_loses_its_users_and_its_price_then_wins_them_back(policy):
    result, rounds = watched("crash:station=s0,from=20,until=29", policy=policy, qos__gamma=4)
    assert rounds[19].load[0] > 0
    assert rounds[20].dropped > 0
    assert [(rounds[k].load[0], rounds[k].price[0]) for k in (20, 29)] == [(0, 0)] * 2
    assert policy == PLUG_IN or rounds[29].served > rounds[20].served
    assert result.stations["users"][0] > 0
    cost = result.summary["faults"][0]
    assert cost["users_dropped"] >= rounds[20].dropped
    assert cost["dip"] > 0.02
    assert policy == PLUG_IN or cost["rounds_to_recover"] <= 30


def test_a_radio_that_goes_off_stops_interfering_while_a_crashed_one_does_not():
    clean, off, dead = (local(*f) for f in ((), ["radio-off:station=s0"], ["crash:station=s0"]))

    def sinr_gain(result):
        same = (result.users["station"] == clean.users["station"]) & result.users["qos_met"]
        return (result.users["sinr_db"] - clean.users["sinr_db"])[same]

    assert "s0" not in {*off.users["station"], *dead.users["station"]}
    assert (sinr_gain(off) > 0).all()
    assert (sinr_gain(dead) == 0).all()


def test_a_shrunken_budget_holds_at_once_and_the_bound_follows():
    _, rounds = watched("shrink:tier=macro,share=0.29,from=20,until=45")
    assert (rounds[19].load[0], rounds[20].budget[0], rounds[46].budget[0]) == (200, 58, 200)
    assert max(rounds[k].load[0] for k in range(20, 46)) == 58
    assert rounds[45].objective <= rounds[45].bound < rounds[19].objective < rounds[46].bound


def test_groups_leave_and_join():
    result, rounds = watched("leave:group=g0,from=15", "join:group=g1,at=8", policy="paper")
    assert [rounds[k].present for k in (7, 8, 14, 15)] == [150, 200, 200, 150]
    assert set(result.users["status"][result.users["group"] == "g0"]) == {"away"}
    assert np.array_equal(result.stations["reserved"], result.stations["load"])


def test_a_group_can_join_twice():
    _, rounds = watched("join:group=g0,from=2,until=4", "join:group=g0,from=8", policy="paper")
    assert [rounds[k].present for k in (1, 2, 5, 8)] == [150, 200, 150, 200]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("partition:group=g0+g1+g2+g3", "unanswered"),
        ("loss:probability=1,message=request", "unanswered"),
        ("crash:tier=macro+micro+femto", "stations down"),
        ("radio-off:tier=macro+micro+femto", "stations down"),
    ],
)
def test_users_blocked_by_a_fault_say_so(fault, reason):
    assert local(fault, policy="paper").summary["blocked_by_reason"] == {reason: 200}


def test_the_bound_holds_when_stations_never_hear_that_signals_improved():
    faults = "radio-off:tier=macro,from=5", "loss:message=hello,probability=1,from=5"
    result = local(*faults, policy__spare=False, qos__gamma=1)
    assert (result.rounds["objective"] <= result.rounds["bound"]).all()
    assert result.stations["reserved"].sum() > result.stations["load"].sum()


def test_jobs_left_out_count_as_a_dip_although_the_cost_falls():
    result = local(
        "crash:station=1+2,from=5,until=9", input__gap=ROOT / "examples/data/assignment.gap"
    )
    assert result.summary["faults"][0]["dip"] > 0.3


def test_misses_caused_by_noise_are_reported_as_such():
    result, rounds = watched("noise:sigma_db=4,from=5,until=15", policy__spare=False)
    assert rounds[4].noise_misses == rounds[16].noise_misses == 0
    assert rounds[15].noise_misses > 10
    assert result.summary["violations"] == 0
    assert result.summary["qos_met"] == result.served


def test_a_false_price_scares_users_away_but_cannot_spoil_the_bound():
    honest, misled = local(), local("false-price:station=s0,price=10", policy="paper")
    assert misled.stations["users"][0] < local(policy="paper").stations["users"][0]
    assert local("false-price:station=s0,price=10").bound >= honest.objective


@pytest.mark.parametrize(
    ("fault", "unserved"),
    [
        ("partition:group=g2", {"g2"}),
        ("partition:group=g2,direction=in", {"g2"}),
        ("loss:probability=1,group=g1+g3,direction=up", {"g1", "g3"}),
        ("partition:tier=macro+micro+femto,group=g0", {"g1", "g2", "g3"}),
        ("loss:probability=1,station=s0,group=g0", set()),
    ],
)
def test_targets(fault, unserved):
    users = local(fault, policy="paper").users
    assert set(users["group"]) - set(users["group"][users["status"] == "served"]) == unserved


def test_one_direction_of_one_backhaul_link():
    def lost(direction, station, peer):
        fault = f"loss:probability=1,station={station},peer={peer},direction={direction}"
        return local(fault, policy="paper", qos__gamma=6, policy__max_rounds=1).summary["lost"]

    outward = [lost("out", "s0", f"s{k}") for k in range(1, 6)]
    assert outward == [lost("in", f"s{k}", "s0") for k in range(1, 6)]
    assert outward != [lost("in", "s0", f"s{k}") for k in range(1, 6)]


@POLICIES
@pytest.mark.slow
def test_converged_is_not_claimed_while_a_fault_is_to_come(policy):
    waited = local("crash:station=s3,at=120", policy=policy)
    assert waited.summary["rounds"] > 120
    cut_short = local("crash:station=s3,at=120", policy=policy, policy__max_rounds=70)
    assert (cut_short.summary["rounds"], cut_short.summary["converged"]) == (70, False)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("los:probability=0.1", "Did you mean 'loss'"),
        ("loss:probabilty=0.1", "Did you mean 'probability'"),
        ("loss", "needs probability"),
        ("loss:probability=2", "less than or equal to 1"),
        ("loss:probability=0.1,from=9,until=3", "before the first round"),
        ("crash:at=3", "needs a target"),
        ("crash:station=s99", "no station 's99'"),
        ("crash:station=s0,share=0.5", "crash has no 'share'"),
        ("leave:group=g4", "no group 'g4'"),
        ("kill:station=s0,at=2", "no process to kill"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cause(fault, words):
    with pytest.raises(hetnet.InputError, match=words):
        local(fault)
