"""Notes the settings that the rest of a scenario leaves without effect."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

from pydantic import BaseModel

from hetnet._agents.interface.baseline import Baseline
from hetnet._agents.interface.policy import Policy
from hetnet._agents.policies.a3 import A3
from hetnet._agents.policies.market import Market
from hetnet._agents.policies.mlb import Mlb
from hetnet._agents.policies.paper import Paper
from hetnet._baselines.log_utility import LogUtility
from hetnet._baselines.max_sinr import MaxSinr
from hetnet._common.radio.hearing import Measured
from hetnet._common.radio.population import RadioNetwork
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables
from hetnet._common.timeline.timeline import Timeline
from hetnet._coordinator.deployment import Experiment
from hetnet._offsets.notes import notes_on_offsets

_PLAIN = A3, Mlb, Paper
_SHORT_CALL_STEPS = 10
_HOT_SPOTS = "network.hotspot*"
_PROPAGATION = (
    "radio.frequency_ghz radio.path_loss radio.shadowing_* radio.user_height_m radio.far_field "
    "radio.*_share tiers.*.path_loss tiers.*.height_m tiers.*.shadowing_db tiers.*_deg "
    "tiers.*.antenna_gain_db tiers.*.front_to_back_db tiers.*.side_lobe_db tiers.*.array_elements"
)
_LAYOUT = (
    "network.macros network.layout network.users_per_macro network.wrap_around network.min_* "
    "tiers.*.per_macro tiers.*.sectors tiers.*.azimuth_deg tiers.*.min_*"
)
_SPREAD = "network.spread network.area"
_READING = "input.encoding input.sheet input.decimal input.colocated"


def unused_settings(run: Experiment, arrays: Tables | None) -> list[str]:
    """A note for each. The radio model notes those that depend on what the input files hold."""
    scenario, policy, timeline = run.scenario, run.policy, run.network.timeline
    given, notes = list(_given(scenario)), {}
    for applies, patterns, reason in (
        *_rules(scenario, policy, arrays or Tables()),
        *_load_rules(run),
        *_time_rules(scenario, policy, timeline),
    ):
        for key in given if applies else ():
            if key not in notes and any(fnmatchcase(key, pattern) for pattern in patterns.split()):
                notes[key] = f"{key} has no effect: {reason}."
    idle = (fault.spec for fault in scenario.fault if fault.harmless)
    said = [*notes.values(), *(f"The fault {spec} has no effect at that amount." for spec in idle)]
    said += _load_notes(run)
    if run.network.offsets and isinstance(run.network, RadioNetwork):
        said += notes_on_offsets(run.network)
    return [*said, *_time_notes(scenario, policy, timeline)] if timeline else said


def _rules(
    scenario: Scenario, policy: Policy | Baseline, arrays: Tables
) -> Iterator[tuple[object, str, str]]:
    """When some keys are without effect, which they are, and why."""
    files, network = scenario.input, scenario.network
    measured = files.measurements or arrays.measurements
    stations, users = measured or files.stations or arrays.stations, files.users or arrays.users
    users = users or files.tracks
    everything = f"network.[!g]* tiers.* radio.* qos.* input.crs {_READING}"
    yield files.gap, everything, "a GAP file is a whole problem"
    drawn = f"network.users* {_HOT_SPOTS} network.spacing_m {_SPREAD}"
    yield users or measured, drawn, "the users are given"
    yield stations, _LAYOUT, "the stations are given"
    yield not stations, _SPREAD, "generated users already cover the tiles evenly"
    yield (
        stations and network.spreads_evenly,
        f"{_HOT_SPOTS} network.spacing_m",
        "users are spread evenly",
    )
    yield network.spread == "sites", "network.area", "users are spread around the sites"
    is_poisson = network.layout == "poisson"
    yield is_poisson, "network.min_user_distance_m", "macros are not at their tiles' centres"
    yield not is_poisson, "tiers.macro.min_*", "macros are at their tiles' centres"
    yield network.users, "network.users_per_macro", "network.users is set"
    yield not network.hotspots, "network.hotspot_*", "network.hotspots is 0"
    yield not network.hotspot_share, "network.hotspots network.hotspot_radius_m", "their share is 0"
    yield measured, _PROPAGATION, "the received powers are given"
    yield scenario.radio.noise_dbm is not None, "radio.noise_figure_db", "radio.noise_dbm is set"
    read = files.stations or files.users or files.measurements or files.tracks
    yield not read, _READING, "no file is read"
    yield not (read or arrays.crs), "input.crs", "no file is read"
    yield not measured, "input.measured_as input.not_heard", "there are no measurements"
    yield not files.measurements, "input.matrix_rows", "there is no measurement file"
    central = isinstance(policy, Baseline)
    yield files.gap, "policy.serve_first", "every job must be assigned anyway"
    by_signal = isinstance(policy, MaxSinr | LogUtility)
    yield (
        by_signal or type(policy) in _PLAIN,
        "policy.serve_first",
        "this policy prices nobody out",
    )
    in_one_step = central and not isinstance(policy, LogUtility)
    yield in_one_step, "policy.*rounds policy.tolerance", "this baseline has no rounds"
    yield central, "runtime.a* runtime.deadline_s", "a baseline runs in the calling process"
    local = scenario.runtime.backend == "local"
    yield local, "runtime.address runtime.deadline_s", "the backend is local"


def _load_rules(run: Experiment) -> Iterator[tuple[object, str, str]]:
    fair, market = run.network.demand.has_fair_users, type(run.policy) is Market
    yield fair, "policy.spare", "fair users take all the blocks that are left"
    yield fair and not run.central, "policy.serve_first", "with fair users, the others come first"
    yield run.central, "time.wake_s", "a baseline's stations wake at once"
    awake = type(run.policy) in _PLAIN or (market and not run.rules.saves_energy)
    yield awake, "time.wake_s", "it is for stations that decide to sleep, as with --save-energy"


def _load_notes(run: Experiment) -> Iterator[str]:
    """What is easily misread about activities and watts."""
    rules = run.rules
    if rules.coupled and rules.spare:
        cause = "Fair users take" if rules.demand.has_fair_users else "Spare blocks fill"
        advice = "" if rules.demand.has_fair_users else " For activities below 1, give --no-spare."
        yield (
            f"{cause} a whole budget, so such a station is fully active: coupled load only "
            f"silences those without users.{advice}"
        )
    if rules.saves_energy and not (run.central or isinstance(run.policy, Market)):
        yield "--save-energy only tells a plug-in so, as `saves_energy`. Any sleep is its doing."


def _time_rules(
    scenario: Scenario, policy: Policy | Baseline, timeline: Timeline | None
) -> Iterator[tuple[object, str, str]]:
    moving, by_class = "movement.* qos.classes.*.speed", "qos.classes.*.*_s"
    costed = "policy.handover_cost radio.shadowing_distance_m"
    yield not scenario.handover.timed, "handover.*", "handovers are instant; give --handover 3gpp"
    yield not timeline, f"{moving} {by_class} {costed}", "a snapshot has no time; give --duration"
    yield not (timeline and timeline.logged), "input.hold_s", "no log of measurements is played"
    if not timeline:
        return
    yield timeline.tracks, moving, "the users follow their tracks"
    yield isinstance(timeline.meter.hearing, Measured), moving, "the received powers are given"
    still = not (timeline.movement or timeline.tracks)
    yield still, "movement.[!s]* movement.street* radio.shadowing_distance_m", "nobody moves"
    yield scenario.movement.model != "waypoints", "movement.pause_s", "there are no waypoints"
    yield scenario.movement.model != "streets", "movement.street_spacing_m", "there are no streets"
    yield timeline.calls, "network.users*", "calls take the place of the users"
    central = isinstance(policy, Baseline)
    yield central, "time.*rounds* policy.handover_cost", "a baseline solves each step afresh"
    yield central and not timeline.procedure, "time.timeout_s", "a baseline answers at once"
    yield not central, "policy.tolerance", "every step has the same rounds"
    yield type(policy) in _PLAIN, "policy.handover_cost", "this policy does not weigh it"


def _time_notes(scenario: Scenario, policy: Policy | Baseline, timeline: Timeline) -> Iterator[str]:
    """What is easily misread in a run over time."""
    clock, calls = timeline.ticks, timeline.calls
    if not (
        timeline.movement or timeline.tracks or calls or scenario.fault or scenario.movement.speed
    ):
        yield "Nothing changes over time: there is no --speed, --tracks, traffic or fault."
    if calls and calls.mean_hold_s[calls.mean_hold_s > 0].min() < _SHORT_CALL_STEPS * clock.step_s:
        yield (
            "Many calls are shorter than a step. Each is held until the next one, which overstates "
            "the load; give a shorter --step."
        )
    if calls and isinstance(policy, Baseline):
        yield "A baseline solves each step afresh, so it may drop a call for a new one."
    for fault in scenario.fault:
        if rounds := fault.at or fault.from_ or fault.until:
            yield (
                f"The fault {fault.spec} counts rounds, and round {rounds} is at "
                f"{clock.round_time_s(rounds):g} s. For seconds, write {rounds}s."
            )


def _given(section: BaseModel, prefix: str = "") -> Iterator[str]:
    """A stored scenario spells out its defaults, so only other values count as set."""
    for name, field in type(section).model_fields.items():
        value: Any = getattr(section, name)
        if name in ("tiers", "classes"):
            for key, changes in value.items():
                yield from _given(changes, f"{prefix}{name}.{key}.")
        elif isinstance(value, BaseModel) and not prefix:
            yield from _given(value, f"{name}.")
        elif value != field.get_default(call_default_factory=True):
            yield prefix + name
