"""The standard's timers and thresholds."""

import numpy as np
import pytest

import hetnet
from tests.handovers.drives import AT_ONCE, NEVER, changes, drive, scenario, when_behind

HANDOVER = "handover", "A", "B", "chosen"
RECONNECTS = "attach", "", "B", ""


def test_a_handover_comes_after_preparation_and_execution_and_interrupts_the_data():
    def handed_over(preparation_ms, execution_ms):
        timers = {"preparation_ms": preparation_ms, "execution_ms": execution_ms}
        result = drive(options=AT_ONCE, **{f"handover__{key}": it for key, it in timers.items()})
        [time_s], [change] = changes(result)
        assert change == HANDOVER
        return time_s, (1 - result.summary["time"]["served_share"]) * 9

    at_once_s, _ = handed_over(0, 0)
    assert 0 < at_once_s - when_behind(3) < 0.35  # the next sample, which is a mean over 0.2 s
    for preparation_ms, execution_ms in (330, 10), (20, 450):
        time_s, without_data_s = handed_over(preparation_ms, execution_ms)
        assert time_s - at_once_s == pytest.approx((preparation_ms + execution_ms) / 1000)
        assert without_data_s == pytest.approx(execution_ms / 1000, abs=1e-4)


@pytest.mark.parametrize(
    ("step_s", "t310_ms", "q_out_db", "reconnect_ms"),
    [(1, 1000, -8, 200), (0.2, 300, -8, 700), (2, 2000, -6.5, 200), (0.125, 1000, -8, 150)],
)
def test_without_a3_the_link_fails_when_t310_expires(step_s, t310_ms, q_out_db, reconnect_ms):
    rules = {"t310_ms": t310_ms, "q_out_db": q_out_db, "reconnect_ms": reconnect_ms}
    settings = {f"handover__{key}": value for key, value in rules.items()}
    result = drive(options=NEVER, time__step_s=step_s, time__rounds_per_step=1, **settings)
    times_s, found = changes(result)
    assert found == [("drop", "A", "", "link-failure"), RECONNECTS]
    fails_s = when_behind(-q_out_db) + 0.2 + t310_ms / 1000
    assert times_s == pytest.approx([fails_s, fails_s + reconnect_ms / 1000], abs=0.005)
    time = result.summary["time"]
    assert (time["handovers"], time["link_failures"], time["too_late"]) == (0, 1, 1)
    assert (result.pairs["from"], result.pairs["to"], result.pairs["failures"]) == ("A", "B", 1)


@pytest.mark.parametrize(("back_to_m", "failures"), [(500, 0), (600, 1)], ids=["in", "between"])
def test_only_a_level_above_q_in_stops_t310(back_to_m, failures):
    way = (0, 400), (1, 400), (1.2, 700), (1.8, 700), (2, back_to_m), (5, back_to_m)
    assert drive(*way, options=NEVER).summary["time"]["link_failures"] == failures


def test_a_command_that_comes_while_t310_runs_is_lost_unless_signalling_is_ideal():
    late = AT_ONCE | {"hysteresis_db": 9}
    lost = drive(options=late)
    assert changes(lost)[1] == [("drop", "A", "", "handover-failure"), RECONNECTS]
    assert [lost.pairs[name][0] for name in ("attempts", "handovers", "too_late")] == [1, 0, 1]
    assert changes(drive(options=late, handover__fails_during_t310=False))[1] == [HANDOVER]


@pytest.mark.parametrize(("ends_m", "kind"), [(100, "too_early"), (1900, "wrong_cell")])
def test_a_failure_at_the_target_is_too_early_or_to_the_wrong_cell(ends_m, kind):
    way = (0, 400), (1, 400), (1.2, 560), (1.6, 560), (1.8, ends_m), (4, ends_m)
    result = drive(*way, station_x_m=(0, 1000, 2000), options=AT_ONCE, handover__execution_ms=600)
    assert changes(result)[1][0] == ("drop", "A", "", "handover-failure")
    kinds = {name: result.pairs[name].sum() for name in ("too_late", "too_early", "wrong_cell")}
    assert kinds == dict.fromkeys(kinds, 0) | {kind: 1}


@pytest.mark.parametrize(("away_s", "ping_pongs"), [(0.8, 1), (1.0, 0)])
def test_a_return_within_a_step_is_seen_and_is_a_ping_pong_below_a_second(away_s, ping_pongs):
    way = (0, 440), (1, 440), (1.2, 560), (1 + away_s, 560), (1.2 + away_s, 440), (8, 440)
    result = drive(*way, options=AT_ONCE, time__step_s=4)
    assert [change[2] for change in changes(result)[1]] == ["B", "A"]
    assert result.summary["time"]["ping_pong_share"] == ping_pongs / 2
    assert result.cells["mean_stay_s"][1] == pytest.approx(away_s)
    assert result.cells["handovers_in"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("policy", "kind"),
    [("a3", "crash"), ("market", "crash"), ("paper", "radio-off"), ("max-sinr", "radio-off")],
)
def test_a_dead_site_is_a_failure_and_no_seamless_handover(policy, kind):
    stays = (0, 450), (8, 450)
    dies = {"policy": policy, "fault": f"{kind}:station=A,from=3s"}
    times_s, found = changes(drive(*stays, **dies))
    assert found == [("drop", "A", "", "link-failure"), RECONNECTS]
    assert times_s == pytest.approx([4.2, 4.4])


def test_a_full_target_refuses_and_the_user_stays_until_its_link_fails():
    result = drive(options=AT_ONCE, others=[990], blocks=[100, 1])
    assert changes(result)[1][0] == ("drop", "A", "", "link-failure")
    assert result.pairs["refused"][0] == result.pairs["attempts"][0] > 1


def test_a_station_that_the_caller_gives_is_reached_by_a_handover():
    with hetnet.Simulation(**scenario(((0, 480), (4, 480))), policy="a3") as simulation:
        state = simulation.reset()
        while not state.done:
            state = simulation.step(station={"car": "B"})
        [time_s], found = changes(simulation.result())
    assert found == [HANDOVER]
    assert time_s % 0.2 == pytest.approx(0.09)


class Restless(hetnet.Policy):
    def rank(self, users):
        return np.where(users.serving, 0.0, 1.0)


def test_a_policy_pays_for_needless_handovers_only_if_they_take_time():
    way = (0, 490), (6, 490)
    instant = drive(*way, policy=Restless, handover__model="instant").summary["time"]
    timed = drive(*way, policy=Restless).summary["time"]
    assert instant["served_share"] == 1
    assert timed["handovers"] > 10
    assert timed["served_share"] == pytest.approx(1 - timed["handovers"] * 0.04 / 7, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"handover.model": "3gpp"}, "duration"),
        ({"handover.q_in_db": -9, "time.duration_s": 2}, "must not be below q_out_db"),
        ({"handover.t310_ms": -1, "time.duration_s": 2}, "t310_ms"),
        ({"time.warm_up_s": 2, "time.duration_s": 2}, "warm"),
        ({"fault": "delay:by=20ms"}, "time"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, words):
    with pytest.raises(hetnet.InputError, match=words):
        hetnet.run(backend="local", settings=settings)
