"""Notes the settings that the rest of a scenario leaves without effect."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

from pydantic import BaseModel

from hetnet._agents.interface.policy import Policy
from hetnet._baselines.baseline import Baseline
from hetnet._baselines.log_utility import LogUtility
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.tables import Tables

_HOT_SPOTS = "network.hotspot*"
_PROPAGATION = (
    "radio.frequency_ghz radio.shadowing_* radio.user_height_m radio.far_field tiers.*.path_loss "
    "tiers.*.height_m tiers.*.shadowing_db tiers.*.antenna_gain_db tiers.*.beamwidth_deg "
    "tiers.*.front_to_back_db tiers.*.power_dbm"
)
_READING = "input.encoding input.sheet input.decimal input.crs input.measured_as input.colocated"


def unused_settings(
    scenario: Scenario, policy: Policy | Baseline, arrays: Tables | None
) -> list[str]:
    """A note for each. The radio model notes those that depend on what the input files hold."""
    given, notes = list(_given(scenario)), {}
    for applies, patterns, reason in _rules(scenario, policy, arrays or Tables()):
        for key in given if applies else ():
            if key not in notes and any(fnmatchcase(key, pattern) for pattern in patterns.split()):
                notes[key] = f"{key} has no effect: {reason}."
    idle = (fault.spec for fault in scenario.fault if fault.harmless)
    return [*notes.values(), *(f"The fault {spec} has no effect at that amount." for spec in idle)]


def _rules(
    scenario: Scenario, policy: Policy | Baseline, arrays: Tables
) -> Iterator[tuple[object, str, str]]:
    """When some keys are without effect, which they are, and why."""
    files, network = scenario.input, scenario.network
    measured = files.measurements or arrays.measurements
    stations, users = measured or files.stations or arrays.stations, files.users or arrays.users
    everything = f"network.[!g]* tiers.* radio.* qos.* {_READING}"
    yield files.gap, everything, "a GAP file is a whole problem"
    drawn = f"network.users* {_HOT_SPOTS} network.spacing_m"
    yield users or measured, drawn, "the users are given"
    made = "network.macros network.layout network.users_per_macro tiers.*.per_macro tiers.*.sectors"
    yield stations, made, "the stations are given"
    yield network.users, "network.users_per_macro", "network.users is set"
    yield not network.hotspots, "network.hotspot_*", "network.hotspots is 0"
    yield not network.hotspot_share, "network.hotspots network.hotspot_radius_m", "their share is 0"
    yield measured, _PROPAGATION, "the received powers are given"
    yield scenario.radio.noise_dbm is not None, "radio.noise_figure_db", "radio.noise_dbm is set"
    yield not (files.stations or files.users or files.measurements), _READING, "no file is read"
    yield not files.measurements, "input.measured_as", "there is no measurement file"
    central = isinstance(policy, Baseline)
    in_one_step = central and not isinstance(policy, LogUtility)
    yield in_one_step, "policy.*rounds policy.tolerance", "this baseline has no rounds"
    yield central, "runtime.a* runtime.deadline_s", "a baseline runs in the calling process"
    local = scenario.runtime.backend == "local"
    yield local, "runtime.address runtime.deadline_s", "the backend is local"


def _given(section: BaseModel, prefix: str = "") -> Iterator[str]:
    """A stored scenario spells out its defaults, so only other values count as set."""
    for name, field in type(section).model_fields.items():
        value: Any = getattr(section, name)
        if name == "tiers":
            for tier, changes in value.items():
                yield from _given(changes, f"tiers.{tier}.")
        elif isinstance(value, BaseModel) and not prefix:
            yield from _given(value, f"{name}.")
        elif value != field.get_default(call_default_factory=True):
            yield prefix + name
