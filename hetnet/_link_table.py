"""Links as a table. A result's are measured again when asked for, since they outnumber all else."""

from collections.abc import Sequence

import numpy as np

from hetnet._baselines import BASELINES
from hetnet._common.actions import NO_ACTIONS, Actions, Setting
from hetnet._common.arrays import Ints, segment_of
from hetnet._common.conditions import Conditions
from hetnet._common.errors import InputError
from hetnet._common.network import Network
from hetnet._common.population import Links, Population
from hetnet._common.qos import MOST_BLOCKS
from hetnet._common.radio.meter import RadioUsers
from hetnet._common.scenario.scenario import Scenario
from hetnet._common.timeline.presence import Presence
from hetnet._coordinator.schedule import Schedule
from hetnet._network import network_of
from hetnet._origin import Origin
from hetnet._result_tables import Columns, RunTables
from hetnet._scenario import load_scenario


def link_columns(
    network: Network, users: Columns, parts: Sequence[tuple[Ints, Links]], budget: Ints
) -> Columns:
    """User by user, for those present. Each part has its users' rows, or -1, and their links."""
    row = np.concatenate([rows[segment_of(links.start)] for rows, links in parts])
    kept = np.flatnonzero(np.append(users["status"] != "away", False)[row])
    kept = kept[np.argsort(row[kept], kind="stable")]
    station, needed, value, curve, rx_mw = (
        np.concatenate([getattr(links, name) for _, links in parts])[kept]
        for name in ("station", "blocks_needed", "value", "curve", "rx_mw")
    )
    names, can_meet_qos = np.array(network.stations.names, object)[station], needed < MOST_BLOCKS
    with np.errstate(divide="ignore"):
        rx_dbm = 10 * np.log10(rx_mw)
    return {
        "user": users["user"][row[kept]],
        "station": names,
        "serving": users["station"][row[kept]] == names,
        "usable": network.demand.least_room(needed) <= budget[station],
        "rx_dbm": rx_dbm,
        "sinr_db": network.demand.sinr_db(curve),
        "blocks_needed": np.where(can_meet_qos, needed, np.inf),
        "value": np.where(can_meet_qos, network.demand.objective_parts(value), np.nan),
    }


def links_again(result: RunTables, origin: Origin, strongest: int) -> Columns:
    """As things stood at the run's end."""
    if not isinstance(strongest, int | np.integer) or strongest < 0:
        raise InputError(f"strongest is a number of stations, not {strongest!r}.")
    scenario, users = load_scenario(origin.scenario()), result.users
    network = network_of(scenario, origin.arrays)
    world, population = _conditions(scenario, network, result), _population(network, result)
    row_of = {name: row for row, name in enumerate(users["user"].tolist())}
    rows = np.array([row_of.get(name, -1) for name in population.users().names], np.int64)
    if network.coupled and isinstance(population, RadioUsers):
        links = population.measure_at(result.stations["activity"], world.radios, strongest)
    else:
        links = population.measure(world.radios, strongest)
    table = link_columns(network, users, [(rows, links)], world.budget)
    serving = np.array([row_of[name] for name in table["user"][table["serving"]]], np.int64)
    then, now = users["sinr_db"][serving], table["sinr_db"][table["serving"]]
    all_found = np.isin(np.flatnonzero(users["status"] != "away"), rows).all()
    if not (all_found and np.allclose(then, now, 0, 1e-6, equal_nan=True)):
        raise InputError(
            "The links that this scenario gives now are not those of the run: another release "
            "made it, or its path-loss function has changed. Run it again."
        )
    return table


def _conditions(scenario: Scenario, network: Network, result: RunTables) -> Conditions:
    schedule, stations = Schedule(network, scenario.seed, takes_real=True), result.stations
    for fault in scenario.fault:
        schedule.add(fault)
    if scenario.policy.name in BASELINES:
        schedule = schedule.for_a_baseline(scenario.policy.last_round)
    radios = NO_ACTIONS
    if "asleep" in stations:  # which a folder from before stations could be steered lacks
        everyone = np.arange(len(network.stations))
        asleep, power_dbm = (Setting.of(everyone, stations[it]) for it in ("asleep", "power_dbm"))
        radios = Actions(
            asleep=asleep, power_dbm=power_dbm if network.demand.has_radio else Setting()
        )
    whole = network.stations, len(network.group_sizes)
    return Conditions.at(result.summary["rounds"], schedule.faults, scenario.seed, *whole, radios)


def _population(network: Network, result: RunTables) -> Population:
    """Over time it also has the calls that were lost, which the result does not list."""
    groups = np.arange(len(network.group_sizes))
    if not network.timeline:
        return network.population(groups)
    presence = Presence(network.timeline, groups, network.population(groups).users())
    for _ in range((result.summary["time"]["steps"] - 1) * network.timeline.ticks.per_step + 1):
        presence.advance()
    return presence.snapshot
