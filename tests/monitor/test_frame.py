"""What a frame shows, read as text without colour."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from rich.cells import cell_len

from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import ActorHealth, Closing, FaultMark, Phase, Progress, Sighting
from hetnet._coordinator.monitor import state as state_module
from hetnet._coordinator.monitor.canvas import Canvas
from hetnet._coordinator.monitor.frame import Frames
from hetnet._coordinator.monitor.keys import Keys
from hetnet._coordinator.monitor.plot import curve
from hetnet._coordinator.monitor.state import RunState
from hetnet._coordinator.monitor.timeline import objective_range
from tests.monitor.streams import opening, run, totals

NOWHERE = {"station_x_m": np.full(16, np.nan), "station_y_m": np.full(16, np.nan)}


def state_after(*events):
    state = RunState()
    state.selected = 0
    for event in events:
        state.take(event)
    return state


def screen(state, width=80, height=24, encoding="utf-8"):
    canvas = Canvas(width, height, encoding)
    Frames(state).draw(canvas, Keys(state, Controls()).legend(width))
    lines = ["".join(segment.text for segment in line) for line in canvas.lines()]
    assert [cell_len(line) for line in lines] == [width] * height
    return "\n".join(lines)


@pytest.mark.parametrize("size", [(80, 24), (120, 35), (200, 50)])
@pytest.mark.parametrize("notes", [[], ["one", "two", "three"]])
def test_the_default_network_is_shown_whole(size, notes):
    start = opening(notes=notes)
    last = totals(start, 2, objective=297.0, bound=300.0, served=190)
    text = screen(state_after(start, totals(start, 1), last, Phase(3, "admit")), *size)
    for station in range(16):
        numbers = f"{last.load[station]}/{last.budget[station]} +{last.price[station]:.3f}"
        assert re.search(rf" s{station} .*━.* {numbers}", text)
    for part in (
        *("Round 3/100", "▸admit", "Objective 297.00", "bound 300.00", "gap 1.00%"),
        *("QoS met 190 of 200", "handovers", "forwards", "messages", "20/20 up", "Map"),
        *("space pause", "x kill", "q quit", *(f"note {note}" for note in notes[:1])),
    ):
        assert part in text


def test_a_sleeping_station_is_told_from_one_that_is_down():
    start, station = opening(), np.arange(16)
    off = {"budget": np.where(station > 12, 0, start.station_budget), "load": 0 * station}
    text = screen(
        state_after(start, replace(totals(start, 1), asleep=station > 13, **off)), 120, 35
    )
    assert re.findall(r"(.) (s\d+) +\w+ +(asleep|down)", text) == [
        ("✗", "s13", "down"),
        ("z", "s14", "asleep"),
        ("z", "s15", "asleep"),
    ]
    assert "Stations, 2 asleep" in text


@pytest.mark.parametrize("stations", [1, 16, 900])
def test_any_size_of_terminal_can_be_drawn(stations):
    state = state_after(*list(run(opening(stations, notes=["a note"])))[:-1])
    for width in (1, 2, 7, 8, 20, 71, 72, 131):
        for height in (1, 2, 5, 6, 8, 12, 13, 19, 29, 61):
            text = screen(state, width, height)
            assert "Round 60" in text or width < 20 or height < 2


def test_start_up_shows_its_steps():
    text = screen(state_after(Progress("starting Ray"), Progress("starting actors", 3, 20)))
    assert "✓ starting Ray" in text
    assert re.search("starting actors .* 3/20", text)


def test_start_up_is_over_once_the_run_has_opened():
    assert "✓ measuring" in screen(state_after(Progress("measuring"), opening()))
    assert "✓ starting" in screen(state_after(opening()))  # as a late watcher sees it


def test_a_long_wait_between_rounds_is_timed_unless_the_pace_asks_for_it(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(state_module, "time", clock)
    state = state_after(opening(), totals(opening(), 1))
    clock.monotonic = lambda: 105.0
    assert "between rounds for 5 s" in screen(state)
    state.take(Sighting(pace_s=10))
    assert "between rounds" not in screen(state)


def test_the_busiest_are_listed_with_the_selected_and_keys_walk_their_order():
    start = opening(5000)
    price = np.zeros(5000)
    price[[4000, 77, 1234]] = 0.3, 0.2, 0.1
    load = start.station_budget.copy()
    load[0] = 1
    state = state_after(start, totals(start, 1, load=load, price=price))
    listed = re.findall(r" s(\d+) ", screen(state))
    assert listed[:5] == ["4000", "77", "1234", "1", "2"]
    assert listed[-1] == "0"
    Keys(state, None).press("kk")  # from far below the list, straight into it
    assert state.selected == int(listed[-2])
    state.selected = 77
    Keys(state, None).press("jj")
    assert state.selected == 1
    Keys(state, None).press("kkkkk")
    assert state.selected == 4000


def test_minimising_flips_the_gap():
    start = opening(minimise=True, **NOWHERE)
    text = screen(state_after(start, totals(start, 1, objective=204.0, bound=200.0)))
    assert "gap 2.00%" in text
    assert "lower bound 200.00" in text
    assert "Map" not in text


@pytest.mark.parametrize("bound", [None, float("inf")])
@pytest.mark.parametrize("objective", [0.0, -3.5, 1e12, float("nan")])
def test_a_central_baseline_has_one_round_and_no_actors(bound, objective):
    start = opening(actor_names=[], max_rounds=1, takes_faults=False)
    text = screen(state_after(start, totals(start, 1, bound=bound, objective=objective)), 200, 50)
    assert "no bound" in text
    assert not re.search("gap|Actors|crash|admit", text)


def test_the_last_frame_has_the_summary_figures():
    start = opening()
    text = screen(
        state_after(start, totals(start, 1), Closing({"objective": 412.5, "verdict": "starved"}))
    )
    assert "Objective 412.50" in text
    assert "✗ starved" in text


def test_a_fault_is_followed_from_schedule_to_recovery():
    start = opening()
    state = state_after(start, FaultMark("crash:station=s0", "crash", 3, 4))
    words = ["scheduled", "scheduled", "active", "active", "recovering", "recovered in 1 round,"]
    for number, objective in enumerate([290, 300, 250, 250, 280, 299], 1):
        state.take(totals(start, number, crashed=number in (3, 4), objective=objective))
        text = screen(state)
        assert f"{words[number - 1]} rounds 3-4 crash:station=s0" in text
        assert bool(re.search("s0 +down", text)) == (number in (3, 4))
    assert re.search("faults +▲━+┄+✓", text)


def test_violations_stay_in_the_top_row():
    start = opening()
    broken = totals(start, 2, violations=3, load=start.station_budget + 1)
    state = state_after(start, totals(start, 1), broken)
    assert "OVER" in screen(state)
    state.take(totals(start, 3))
    assert "3 VIOLATIONS, the first in round 2" in screen(state).splitlines()[0]


def test_an_actor_dies_and_is_replaced():
    start = opening()
    state = state_after(start, ActorHealth(0, 1, "up"), totals(start, 1), ActorHealth(2, 5, "dead"))
    assert "19/20 up" in screen(state)
    assert re.search("s5 +dead", screen(state))
    state.take(ActorHealth(2, 5, "up"))
    assert re.search("20/20 up .* 1 restart", screen(state))


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "latin-1"])
def test_names_stay_text_in_any_encoding(encoding):
    names = ["[red]x", "\x1b[2J", "a\nb", "東京" * 9, "e\u0301", *map(str, range(11))]
    start = opening(station_names=names, tier_names=["[/]", "\x07", "é"], notes=["\x1b]0;x\x07"])
    text = screen(state_after(*list(run(start))[:-1]), 120, 35, encoding)
    text.encode(encoding)
    assert "[red]x" in text
    assert not re.search("[\x1b\x07]", text)
    assert text.count("\n") == 34


def test_a_distant_first_bound_does_not_flatten_the_chart():
    low, high = objective_range(np.array([300.0, 340, 350]), np.array([1e6, 900, 355]))
    assert low == 300
    assert 355 <= high <= 400


def test_a_dip_of_one_round_in_thousands_is_drawn():
    values = np.ones(5000)
    values[2345] = 0
    assert curve(Canvas(30, 5), np.linspace(0, 1, 5000), values)[-1].sum() == 1


def test_fault_keys_quote_the_name_and_kill_needs_ray():
    start = opening(2, station_names=["a", "b,c=d é"], backend="local")
    state, controls = state_after(start, totals(start, 1)), Controls()
    Keys(state, controls).press("j" + "\x1b[?1;2c" + "coslx")
    assert controls.next_round() == [
        "crash:station=b%2Cc%3Dd%20%C3%A9,rounds=5",
        "radio-off:station=b%2Cc%3Dd%20%C3%A9,rounds=5",
        "shrink:station=b%2Cc%3Dd%20%C3%A9,share=0.5,rounds=10",
        "loss:station=b%2Cc%3Dd%20%C3%A9,probability=0.5,rounds=10",
    ]
