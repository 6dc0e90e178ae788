"""Synthetic event streams for the monitor's tests. Run as a module, it plays one live."""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hetnet._common.timeline.changes import DROP, HANDOVER
from hetnet._coordinator.controls import Controls
from hetnet._coordinator.events import (
    Closing,
    Event,
    FaultMark,
    Opening,
    Phase,
    Progress,
    Round,
    Step,
)
from hetnet._coordinator.monitor import watch


def opening(stations: int = 16, **changes) -> Opening:
    """The paper's mix of tiers, at random places."""
    random = np.random.default_rng(3)
    tier = np.resize([0] + [1] * 5 + [2] * 10, stations)
    side_m = 1000 * (stations / 16) ** 0.5
    users = stations * 200 // 16
    actors = min(stations, 32)
    event = Opening(
        policy="market",
        backend="ray",
        problem="rate >= 3, spare blocks",
        minimise=False,
        max_rounds=100,
        users=users,
        groups=4,
        actor_names=[f"stations-{n}" for n in range(actors)] + [f"users-{n}" for n in range(4)],
        station_names=[f"s{n}" for n in range(stations)],
        tier_names=["macro", "micro", "femto"],
        station_tier=tier,
        station_budget=np.array([200, 100, 50])[tier],
        station_actor=np.arange(stations) % actors,
        station_x_m=random.uniform(0, side_m, stations),
        station_y_m=random.uniform(0, side_m, stations),
        user_x_m=random.uniform(0, side_m, min(users, 3000)),
        user_y_m=random.uniform(0, side_m, min(users, 3000)),
        notes=[],
    )
    return replace(event, **changes)


def totals(start: Opening, number: int, crashed: bool = False, **changes) -> Round:
    """A round in which objective and bound close in on 1.8 per user."""
    stations = len(start.station_names)
    steady, random = np.random.default_rng(5), np.random.default_rng(number)
    left = np.exp(-number / 9)
    budget = start.station_budget.copy()
    budget[0] *= not crashed
    share = steady.uniform(0.4, 1.4, stations) + random.normal(0, 0.2, stations) * left
    event = Round(
        round=number,
        objective=start.users * (1.79 - 0.25 * left - 0.14 * crashed),
        bound=start.users * (1.8 + 0.1 * left + 4 / number**3),
        served=int(start.users * (0.985 - 0.08 * left - 0.1 * crashed)),
        present=start.users,
        dropped=4 * crashed,
        handovers=int(random.poisson(60 * left + 9 * crashed)),
        forwards=int(random.poisson(40 * left + 1)),
        messages=int(random.poisson(130 + 150 * left)),
        bytes=int(random.poisson(30000 + 30000 * left)),
        lost=0,
        violations=0,
        noise_misses=0,
        seconds=number * 0.11,
        load=(budget * share.clip(0, 1)).astype(int),
        budget=budget,
        price=(share - 0.8).clip(0) / 3,
    )
    return replace(event, **changes)


def run(start: Opening, rounds: int = 60) -> Iterator[Event]:
    """A whole run in which the first station is down in rounds 30 to 34."""
    yield Progress("starting actors", 3, 20)
    yield start
    yield FaultMark("crash:station=s0,from=30,until=34", "crash", 30, 34)
    for number in range(1, rounds + 1):
        yield Phase(number, "admit")
        yield totals(start, number, crashed=30 <= number <= 34)
    yield Closing({"verdict": "proven", "rounds": rounds})


def timed_opening(stations: int = 16, steps: int = 60, **changes) -> Opening:
    """Steps of half a second: the first has six rounds, and the others two."""
    clock = {"steps": steps, "step_s": 0.5, "rounds_per_step": 2, "first_step_rounds": 6}
    return opening(stations, **clock | changes)


def step(start: Opening, number: int, **changes) -> Iterator[Event]:
    """A step's rounds and its end. Users drift east; user 0 is handed over and user 1 dropped."""
    clock, users = start.clock, np.arange(min(len(start.user_x_m), 1500))
    time_s, last = clock.time_s(number), clock.last_round(number)
    for round in range(clock.first_round(number), last + 1):
        yield totals(start, round, time_s=time_s, served=0, handovers=77, messages=100)
    event = Step(
        time_s=time_s,
        round=last,
        present=start.users,
        served=start.users - 1,
        qos_met=start.users - 1,
        objective=297.0,
        bound=300.0,
        handovers=1,
        dropped=1,
        **dict.fromkeys(("ping_pongs", "arrivals", "blocked", "left", "messages", "lost"), 0),
        **dict.fromkeys(("violations", "noise_misses", "seconds"), 0),
        event_user=np.array([0, 1]),
        event_kind=np.array([HANDOVER, DROP]),
        event_from=np.array([1, 0]),
        event_to=np.array([0, -1]),
        sample_user=users,
        sample_x_m=start.user_x_m[users] + number % 50,
        sample_y_m=start.user_y_m[users],
        sample_station=np.where(users == 1, -1, users % len(start.station_names)),
        class_arrivals=np.zeros(1, int),
        class_blocked=np.zeros(1, int),
    )
    yield replace(event, **changes)


def steps(start: Opening, count: int, **changes) -> Iterator[Event]:
    """The first steps of a run over time."""
    for number in range(count):
        yield from step(start, number, **changes)


def play(stations: int, pause_at: int) -> None:
    """Drive the monitor as a run does, printing each injected fault."""
    controls = Controls()
    with watch(controls) as listener:
        for event in run(opening(stations)):
            if isinstance(event, Phase):
                for spec in controls.next_round():
                    print("injected", spec)
                time.sleep(0.002)
            listener(event)
            if isinstance(event, Round) and event.round == pause_at:
                controls.toggle_pause()


if __name__ == "__main__":
    play(*map(int, sys.argv[1:]))
