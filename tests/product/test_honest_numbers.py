"""No number or word may read as more than was shown."""

import numpy as np
import pytest

import hetnet
from hetnet._cli.closing import closing_lines
from tests.runs import ROOT, command, local

DATA = ROOT / "examples" / "data"
SITES = {"input__stations": DATA / "sites.csv"}


def said(result):
    return list(closing_lines(result.summary, None, []))


class Stuck(hetnet.Policy):
    keeps_best = True


@pytest.mark.parametrize(
    ("faults", "settings", "verdict", "converged", "words"),
    [
        ((), {}, "proven", True, "Proven near the optimum"),
        ((), {"policy": "paper"}, "settled", True, "it stopped changing. All that is proven"),
        ((), {"policy": Stuck}, "settled", False, "it stopped changing"),
        ((), {"policy__max_rounds": 2}, "cut short", False, "Cut short by the round limit"),
        (("loss:probability=1",), {}, "starved", False, "nobody was served"),
        (("crash:tier=macro+micro+femto",), {}, "starved", False, "nobody was served"),
        (("partition:group=g0",), {"policy": "paper"}, "starved", False, "50 users got no answer"),
        ((), {"policy": "max-sinr", "qos__gamma": 9}, "settled", True, "No bound applies"),
    ],
)
def test_the_verdict(faults, settings, verdict, converged, words):
    result = local(*faults, **settings)
    assert (result.summary["verdict"], result.summary["converged"]) == (verdict, converged)
    assert any(words in line for line in said(result))


def test_the_share_whose_qos_is_met_comes_first():
    result = local(policy="max-sinr", network__users=900)
    met = int(result.users["qos_met"].sum())
    assert result.summary["qos_met_share"] == met / 900 < 0.5 < result.served / 900
    assert result.rounds["qos_met"].tolist() == [met]
    assert said(result)[0].startswith(f"QoS met for {met} of 900 users")
    assert "by breaking a QoS or a budget" in said(result)[3]
    assert local("leave:group=g0", qos__gamma=1, policy="paper").summary["qos_met_share"] == 1


def test_hits_are_counted_and_a_fault_without_any_is_warned_of():
    faults = "loss:probability=0.2", "crash:tier=micro,from=3,until=4", "stall:group=g0,every=4"
    idle = "crash:station=s0,from=200", "loss:probability=1,message=bid"
    result = local(*faults, *idle, policy="paper", policy__max_rounds=8)
    hits = [fault["hits"] for fault in result.summary["faults"]]
    assert hits == [result.summary["lost"], 5 * 2, 6, 0, 0]
    late, unmatched = result.summary["notes"]
    assert "never hit: it starts in round 200" in late
    assert "never hit: no message or agent matched" in unmatched
    assert said(result).count("    warning: it never hit") == 2


def test_a_false_price_acts_in_round_1():
    honest, misled = (
        local(*faults, policy="paper", policy__rounds=1).stations["users"][0]
        for faults in ((), ("false-price:station=s0,price=10",))
    )
    assert misled < honest


def test_overlapping_faults_are_each_charged_their_own_dip():
    crash, copies = "crash:station=s0,from=4,until=9", "duplicate:from=3,until=12"
    (alone,) = local(crash, policy="paper").summary["faults"]
    harmful, harmless = local(crash, copies, policy="paper").summary["faults"]
    assert harmful["dip"] == alone["dip"] > 0.02
    assert (harmless["dip"], harmless["users_dropped"]) == (0, 0)
    assert harmless["hits"] > 0


@pytest.mark.parametrize("spare", [False, True])
@pytest.mark.slow
def test_under_noise_only_a_miss_can_pass_the_bound_and_then_nothing_is_proven(spare):
    clean = 0
    for seed in range(12):
        result = local("noise:sigma_db=1", seed=seed, network__users=5, policy__spare=spare)
        rounds, missed = result.rounds, result.rounds["noise_misses"] > 0
        assert np.all((rounds["objective"] <= rounds["bound"]) | missed)
        assert (result.summary["gap"] is None) == missed[-1]
        clean += not missed[-1]
    assert clean > 2


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({**SITES, "input__users": DATA / "users.csv", "network__users": 9}, "network.users"),
        ({**SITES, "network__macros": 4}, "network.macros"),
        ({**SITES, "tiers__macro__sectors": 3}, "tiers.macro.sectors"),
        ({"network__users": 30, "network__users_per_macro": 50}, "network.users_per_macro"),
        ({"network__hotspot_share": 0.9}, "network.hotspot_share"),
        ({"radio__frequency_ghz": 28}, "radio.frequency_ghz"),
        ({"radio__noise_dbm": -100, "radio__noise_figure_db": 3}, "radio.noise_figure_db"),
        ({"tiers__macro__beamwidth_deg": 30}, "tiers.macro.beamwidth_deg"),
        ({"tiers__pico__power_dbm": 30}, "tiers.pico.power_dbm"),
        ({"qos__problem": "outage", "qos__alpha": 2}, "qos.alpha"),
        ({"input__gap": DATA / "assignment.gap", "qos__gamma": 2}, "qos.gamma"),
        (
            {"input__measurements": DATA / "drive_test.csv", "radio__shadowing_db": 8},
            "shadowing_db",
        ),
        ({"input__sheet": "Sites"}, "input.sheet"),
        ({"runtime__deadline_s": 3}, "runtime.deadline_s"),
    ],
)
def test_a_setting_that_has_no_effect_gets_a_note(settings, key):
    noted = local(policy="paper", **settings)
    assert sum(f"{key} has no effect" in note for note in noted.summary["notes"]) == 1
    without = local(policy="paper", **dict(list(settings.items())[:-1]))
    assert without.objective == noted.objective
    assert not any("no effect" in note for note in without.summary["notes"])


@pytest.mark.parametrize("where", ["operator!=north", "operator != North", "operator<>north"])
def test_where_can_leave_rows_out(where):
    def stations(*filters):
        return set(local(policy="paper", input__where=filters, **SITES).stations["station"])

    assert stations(where) == stations() - stations("operator==north") != set()


@pytest.mark.parametrize(
    "flag",
    [
        "--where=lat>=49",
        "--where=lat<49",
        "--where=!operator=north",
        "--where=operator~=north",
        "--where=operator=!north",
        "--where=operator=north,tier=macro",
        "--where=operator!=north|south",
        "--set=qos.gamma==2",
        "--set=qos.gamma+=2",
        "--fault=crash:station!=s0",
    ],
)
@pytest.mark.slow
def test_a_near_miss_is_refused(flag):
    done = command("run", "--backend=local", "--stations", DATA / "sites.csv", flag)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)


def test_where_sees_through_unicode_forms_and_notes_a_value_that_is_nearly_the_same(tmp_path):
    rows = "A,0,0,Su\u0308d\nB,500,0,\uff33üd\nC,0,500,Süd.\nD,500,500,Nord\n"
    (tmp_path / "s.csv").write_text(f"station,x,y,operator\n{rows}", "utf-8")
    result = local(policy="paper", input__stations=tmp_path / "s.csv", input__where="operator!=süd")
    assert result.stations["station"].tolist() == ["C", "D"]
    assert any("süd. for another value" in note for note in result.summary["notes"])


def test_a_column_whose_name_ends_in_a_sign_can_still_be_filtered(tmp_path):
    (tmp_path / "s.csv").write_text("station,x,y,live?\nA,0,0,yes\nB,500,0,no\n")
    result = local(policy="paper", input__stations=tmp_path / "s.csv", input__where="live?=yes")
    assert result.stations["station"].tolist() == ["A"]


def test_near_misses_that_work(tmp_path):
    (tmp_path / "p.py").write_text(
        "import hetnet\nclass P(hetnet.Policy):\n"
        " def __init__(self, a, b): assert (a, b) == (0, 0.5)"
    )
    flags = "--policy=p.py:P", "--set=policy.options.a=False", "--set=policy.options.b=.5"
    faults = "--set=fault=duplicate", "--fault=crash:station=s0,at=2"
    done = command("run", "--backend=local", *flags, *faults, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" hit") == 2


def test_a_faults_key_is_looked_up_among_faults_keys():
    with pytest.raises(hetnet.InputError, match="Did you mean 'probability'"):
        local("loss:prob=0.1")
