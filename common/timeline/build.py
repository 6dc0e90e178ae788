"""Put a timeline together from a scenario and its network."""

import math
from dataclasses import replace

import numpy as np

from hetnet._common.arrays import Floats, starts_of
from hetnet._common.errors import InputError
from hetnet._common.radio.measured import measured
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.radio.user_sources import GeneratedUsers, ListedUsers
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.timeline.calls import Callers, Calls, FreshCallers, ListedCallers
from hetnet._common.timeline.clock import Clock, Ticks, steps_below, steps_through
from hetnet._common.timeline.ground import Covered, Ground, Points, Rectangle
from hetnet._common.timeline.movement import Movement, Straight, Streets, Waypoints
from hetnet._common.timeline.profile import read_profile
from hetnet._common.timeline.timeline import Procedure, Timeline
from hetnet._common.timeline.tracks import Tracks
from hetnet._common.units import parse_speed

_STEP_S, _ROUNDS_PER_STEP, _STREET_SPACING_M = 1.0, 5, 100.0
# Users who are there from the start are first given time to settle.
_FIRST_STEP_ROUNDS = 30
_LONGEST_TICK_S = 0.2  # the standard's measurement period
_TIMEOUT_S = 5.0
_MAP_SAMPLE = 1500
# Rounds are stamped on values as 32-bit floats, and calls are numbered by 32-bit integers.
_MOST_ROUNDS, _MOST_CALLS = 16_000_000, 2e9
_LONGEST_STEP_M = 1e5


def build_timeline(scenario: Scenario, network: RadioNetwork, tables: Tables) -> Timeline:
    """The changes that a scenario over time asks for."""
    source = network.source
    listed = source.listed if isinstance(source, ListedUsers) else None
    time, (clock, ticks), procedure = scenario.time, _clocks(scenario, tables), _procedure(scenario)
    tracks = Tracks.of(tables.tracks, listed.row, ticks) if tables.tracks and listed else None
    calls = _calls(scenario, network, clock, tracks) if scenario.has_calls else None
    meter = network.meter
    if procedure:
        meter = replace(meter, faintest_sinr=10 ** (procedure.faintest_db / 10))
    if tables.tracks and tables.users and tables.measurements:
        names = [tables.users.names[user] for user in tables.tracks.user.tolist()]
        stations = network.stations.names, meter.sent_dbm
        log = measured(tables.measurements, np.arange(len(names)), names, *stations)
        meter = replace(meter, hearing=log)
    placed = np.isfinite(network.group_x_m + network.group_y_m).all()
    placed &= tracks is None or np.isfinite(tracks.x_m + tracks.y_m).all()
    present = scenario.most_calls or network.group_sizes.sum()
    return Timeline(
        clock=clock,
        ticks=ticks,
        meter=meter,
        movement=None if tracks or tables.measurements else _movement(scenario, network, clock),
        tracks=tracks,
        calls=calls,
        logged=bool(tracks and tables.measurements),
        centres=Points(network.group_x_m, network.group_y_m) if placed else None,
        group_start=starts_of(network.group_sizes),
        class_names=["", *sorted(scenario.qos.classes)],
        listed_names=tables.users.names if tables.users else None,
        sample_every=max(math.ceil(present / _MAP_SAMPLE), 1),
        procedure=procedure,
        timeout_s=_TIMEOUT_S if time.timeout_s is None else time.timeout_s,
        always_waits=bool(procedure) or time.timeout_s is not None,
        first_counted=_first_counted(time.warm_up_s, clock, bool(procedure)),
    )


def _procedure(scenario: Scenario) -> Procedure | None:
    given = scenario.handover.model_dump(exclude={"model"})
    in_seconds = {
        key.replace("_ms", "_s"): value / 1000 if key.endswith("_ms") else value
        for key, value in given.items()
    }
    return Procedure(**in_seconds) if scenario.handover.timed else None


def _first_counted(warm_up_s: float | None, clock: Clock, timed: bool) -> int:
    """Where times are exact, a step covers the time since the step before."""
    if not warm_up_s:
        return 0
    first = steps_below(warm_up_s, clock.step_s) + timed
    if first >= clock.steps:
        raise InputError(
            f"A warm-up of {warm_up_s:g} s leaves no step to count: the last is at "
            f"{clock.time_s(clock.steps - 1):g} s. Give a longer --duration."
        )
    return first


def _clocks(scenario: Scenario, tables: Tables) -> tuple[Clock, Ticks]:
    time = scenario.time
    step_s, rounds = time.step_s or _STEP_S, time.rounds_per_step or _ROUNDS_PER_STEP
    if time.duration_s:
        steps = steps_below(time.duration_s, step_s)
    elif tables.tracks:
        steps = steps_through(float(tables.tracks.time_s.max()), step_s)
    else:
        raise InputError(
            f"{scenario.time_setting} is for a run over time. Say how long it lasts with "
            "--duration S."
        )
    if scenario.policy.last_round:
        raise InputError(
            "A run over time ends with its duration, so it takes no --rounds or --max-rounds. "
            "--rounds-per-step sets the rounds in each step."
        )
    first = rounds if scenario.has_calls else max(rounds, _FIRST_STEP_ROUNDS)
    per_step = steps_below(step_s, _LONGEST_TICK_S) if scenario.handover.timed else 1
    ticks = Ticks.of(Clock(step_s, steps, rounds, time.first_step_rounds or first), per_step)
    clock = ticks.in_steps(step_s)
    if clock.rounds > _MOST_ROUNDS:
        raise InputError(
            f"{steps:,} steps of {clock.rounds_per_step} rounds are more than the "
            f"{_MOST_ROUNDS:,} rounds that a run can have. Give a shorter --duration or a longer "
            "--step."
        )
    return clock, ticks


def _by_class(scenario: Scenario, key: str) -> list[float | str | None]:
    """Each QoS class's own value of a key. Class 0 is `[qos]` itself."""
    return [None, *(getattr(entry, key) for _, entry in sorted(scenario.qos.classes.items()))]


def _movement(scenario: Scenario, network: RadioNetwork, clock: Clock) -> Movement | None:
    how, source, stations = scenario.movement, network.source, network.stations
    speeds = _by_class(scenario, "speed")
    speed = np.array([parse_speed(str(own or how.speed or 0)) for own in speeds])
    if not speed.any():
        return None
    if speed.max() * clock.step_s > _LONGEST_STEP_M:
        raise InputError("Users would move more than 100 km in one step. Give a shorter --step.")
    ground: Ground
    if isinstance(source, GeneratedUsers):
        ground = Covered(source.areas)
    else:
        users = source.listed
        ground = Rectangle.around(
            np.append(users.x_m, stations.x_m), np.append(users.y_m, stations.y_m)
        )
    if how.model == "waypoints":
        return Waypoints(scenario.seed, ground, speed, how.pause_s or 0.0)
    if how.model == "streets":
        return Streets(scenario.seed, ground, speed, how.street_spacing_m or _STREET_SPACING_M)
    return Straight(scenario.seed, ground, speed)


def _calls(scenario: Scenario, network: RadioNetwork, clock: Clock, tracks: Tracks | None) -> Calls:
    traffic, source = scenario.traffic, network.source
    own_rate, own_hold = (
        np.array(_by_class(scenario, key), float) for key in ("arrivals_per_s", "mean_hold_s")
    )
    callers: Callers
    if isinstance(source, GeneratedUsers):
        rate = _class_rates(own_rate, source.classes.share, traffic.arrivals_per_s)
        callers = FreshCallers(source, rate)
    else:
        member = source.listed.qos_class
        assert member is not None
        count = np.bincount(member, minlength=len(own_rate))
        for number in np.flatnonzero((count == 0) & (own_rate > 0)):
            name = sorted(scenario.qos.classes)[number - 1]
            raise InputError(f"The class {name!r} has arrivals, but no listed user is in it.")
        rate = _class_rates(own_rate, count.astype(float), traffic.arrivals_per_s)
        callers = ListedCallers(source, rate[member] / count[member], tracks)
    hold_s = np.where(np.isnan(own_hold), traffic.mean_hold_s or np.nan, own_hold)
    if np.isnan(hold_s[rate > 0]).any():
        raise InputError("Calls need a mean holding time: --set traffic.mean_hold_s=S.")
    if not rate.any():
        raise InputError("No call would ever arrive: --set traffic.arrivals_per_s=X.")
    profile = read_profile(traffic.profile)
    peak_per_s = float(rate.sum()) * profile.peak
    if peak_per_s * clock.time_s(clock.steps) > _MOST_CALLS:
        raise InputError(f"More than {_MOST_CALLS:,.0f} calls would arrive. Shorten --duration.")
    return Calls(scenario.seed, callers, peak_per_s, np.where(rate > 0, hold_s, 0.0), profile)


def _class_rates(own: Floats, weight: Floats, shared: float | None) -> Floats:
    """The classes without a rate of their own share `shared`, by their weights."""
    weight = weight * np.isnan(own)
    if shared and not weight.any():
        raise InputError(
            "traffic.arrivals_per_s is for the classes without arrivals of their own, and there "
            "is none. Leave it out."
        )
    rates: Floats = np.nan_to_num(own) + (shared or 0) * weight / (weight.sum() or 1)
    return rates
