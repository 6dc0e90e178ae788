"""The standard's handover rule, on users who drive along a line."""

import pytest

import hetnet
from tests.handovers.drives import scenario
from tests.time.timed import assert_sound, events, timed

FREE_SPACE = {"tiers.macro.path_loss": {"intercept_db": 38.5, "slope_db": 20}, "qos.gamma": 1}


def drive(station_x_m, way, step_s=0.1, blocks=100, others=(), **options):
    given = scenario(way, station_x_m, others, blocks)
    settings = {"time.step_s": step_s, "time.rounds_per_step": 1, "policy.options": options}
    given["settings"] = FREE_SPACE | settings
    return hetnet.run(**given, policy="a3", backend="local")


def handovers(result):
    return [(time_s, after) for time_s, _, _, _, after in events(result, "handover")]


@pytest.mark.parametrize("step_s", [0.05, 0.2, 1])
@pytest.mark.slow
def test_handovers_fall_where_ns3_has_them(step_s):
    stations, way = [1000, 2000, 3000, 4000], [(0, 0), (26, 3900)]
    found = handovers(drive(stations, way, step_s, hysteresis_db=1.5, time_to_trigger_ms=128))
    windows = {"B": (10.1, 11), "C": (17.1, 18), "D": (24.1, 25)}
    assert [station for _, station in found] == list(windows)
    assert all(windows[station][0] <= time_s <= windows[station][1] for time_s, station in found)


@pytest.mark.parametrize(
    ("options", "margin_db", "delay_s"),
    [
        ({"hysteresis_db": 0}, 0, 0),
        ({"hysteresis_db": 4}, 4, 0),
        ({"hysteresis_db": 1, "offset_db": 2}, 3, 0),
        ({"hysteresis_db": 1, "cell_offset_db": {"B": 3}}, -2, 0),
        ({"hysteresis_db": 1, "cell_offset_db": {"macro": 5, "B": 3}}, 3, 0),
        ({"hysteresis_db": 0, "time_to_trigger_ms": 2000}, 0, 2),
        ({"hysteresis_db": 0, "filter_k": 12}, 0, 1.4),  # (1 - a) / a samples, with a = 1/8
    ],
)
@pytest.mark.slow
def test_each_option_moves_the_handover_as_the_standard_says(options, margin_db, delay_s):
    plain = {"time_to_trigger_ms": 0, "filter_k": 0}
    [(time_s, _)] = handovers(drive([0, 1000], [(0, 101), (28, 801)], 0.2, **plain | options))
    crossing_s = (1000 / (1 + 10 ** (-margin_db / 20)) - 101) / 25
    assert -0.05 <= time_s - crossing_s - delay_s <= 0.25


def test_a_visit_shorter_than_the_time_to_trigger_is_no_handover_and_a_quick_return_a_ping_pong():
    way = [(0, 300), (1, 300), (1.1, 700), (1.7, 700), (1.8, 300), (4, 300)]
    assert handovers(drive([0, 1000], way, filter_k=0, time_to_trigger_ms=640)) == []
    quick = drive([0, 1000], way, filter_k=0, time_to_trigger_ms=0)
    assert handovers(quick) == [(1.2, "B"), (1.8, "A")]
    assert quick.summary["time"]["ping_pong_share"] == 0.5


def test_a_full_neighbour_keeps_its_own_users_and_the_car_stays_where_it_is():
    result = drive([0, 1000], [(0, 100), (10, 700)], 1, blocks=[100, 1], others=[990])
    assert [row[1:] for row in events(result)] == [
        ("car", "attach", "", "A"),
        ("u0", "attach", "", "B"),
    ]


def test_it_keeps_budgets_and_market_serves_more_with_few_more_handovers():
    a3, market, afresh = (
        timed(policy=policy, duration=25, speed="30km/h", policy__spare=False, qos__gamma=4)
        for policy in ("a3", "market", "paper")
    )
    assert_sound(a3)
    a3, market, afresh = (result.summary["time"] for result in (a3, market, afresh))
    assert market["served_share"] > a3["served_share"] + 0.02
    assert market["handovers"] < 2 * a3["handovers"] < afresh["handovers"]


def test_an_offset_for_an_unknown_cell_is_refused():
    with pytest.raises(hetnet.InputError, match=r"no station or tier 'femtoo'.*'femto'"):
        timed(policy="a3", policy__options={"cell_offset_db": {"femtoo": 3}})
