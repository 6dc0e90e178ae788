"""What is said of a run before its first round and after its last, whatever its policy."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hetnet._agents.hosting.orders import Census
from hetnet._common.actions import Actions
from hetnet._common.arrays import split_key
from hetnet._common.energy import joules_per_bit
from hetnet._common.network import Network
from hetnet._common.outcome import AWAY, REASON, Outcome
from hetnet._common.plain_text import counted
from hetnet._coordinator.deployment import Experiment
from hetnet._coordinator.events import Opening, Round
from hetnet._coordinator.history import History
from hetnet._coordinator.placement import Placement
from hetnet._coordinator.rates import geometric_mean, rate_figures
from hetnet._coordinator.steps import Steps

FORMAT = 1
MAP_SAMPLE = 3000  # the most users whose positions open a trace
_NEGLIGIBLE_SHARE = 0.005


def opening(
    run: Experiment, max_rounds: int, census: Sequence[Census], hosts: Placement
) -> Opening:
    """The event that starts a trace."""
    scenario, network, timeline, clock = run.scenario, run.network, run.timeline, run.clock
    stations, actors = network.stations, hosts if run.on_ray else None
    problem, choice = scenario.qos.describe(), run.choice
    if choice.save_energy:
        problem += ", saving energy"
    elif not network.demand.has_fair_users:
        problem += ", spare blocks" * choice.spare + ", serving first" * bool(choice.serve_first)
    problem += ", coupled load" * network.coupled + ", 3gpp handovers" * scenario.handover.timed
    return Opening(
        policy=scenario.policy.label,
        backend="ray" if actors else "local",
        problem=problem if network.demand.has_radio else "generalized assignment",
        minimise=network.demand.minimise,
        max_rounds=max_rounds,
        users=0 if timeline and timeline.calls else int(network.group_sizes.sum()),
        groups=len(network.group_sizes),
        actor_names=actors.names if actors else [],
        station_names=stations.names,
        tier_names=stations.tier_names,
        station_tier=stations.tier,
        station_budget=stations.budget,
        station_actor=actors.host_of_station if actors else np.zeros(len(stations), np.int64),
        station_x_m=stations.x_m,
        station_y_m=stations.y_m,
        user_x_m=np.concatenate([found.x_m for found in census]),
        user_y_m=np.concatenate([found.y_m for found in census]),
        notes=list(network.notes),
        logarithmic=network.demand.logarithmic,
        warm_up_steps=timeline.first_counted if timeline else 0,
        takes_faults=not run.central,
        **(vars(clock) if clock else {}),
    )


def summarise(
    run: Experiment,
    outcome: Outcome,
    rounds: History[Round],
    last: Round,
    steps: Steps | None,
) -> dict[str, Any]:
    """Every key of `summary.json`, as for a run that needed no actors and met no faults."""
    scenario, network = run.scenario, run.network
    counts = np.bincount(outcome.status, minlength=len(REASON)).tolist()
    blocked = {
        reason: count for reason, count in zip(REASON, counts, strict=True) if reason and count
    }
    proven = last.bound is not None and not (network.demand.must_assign and blocked)
    # The bound says nothing of an answer that breaks the constraints.
    proven &= not (last.violations or last.noise_misses)
    met, present = int(outcome.qos_met.sum()), len(outcome.row) - counts[AWAY]
    by_round = rounds.columns()
    summary = {
        "format": FORMAT,
        "policy": scenario.policy.name,
        "backend": "ray" if run.on_ray else "local",
        "seed": scenario.seed,
        "users": len(outcome.row),
        "stations": len(network.stations),
        "links": None,
        "qos_met_share": met / max(present, 1),
        "qos_met": met,
        "served": last.served,
        "blocked": sum(blocked.values()),
        "blocked_by_reason": blocked,
        "away": counts[AWAY],
        "sense": "min" if network.demand.minimise else "max",
        "gap_of": "geometric mean rate" if network.demand.logarithmic else "objective",
        "objective": last.objective,
        "bound": last.bound,
        "bound_covers": "the activities reached" if network.coupled else "all associations",
        "gap": network.demand.proven_gap(last.objective, last.bound, last.served)
        if proven
        else None,
        **(rates := _rates(outcome, network)),
        "watts": last.watts,
        "joules_per_bit": joules_per_bit(last.watts, rates["throughput_mbps"]),
        "stations_asleep": 0 if last.asleep is None else int(last.asleep.sum()),
        **_coverage(outcome, present),
        "rounds": last.round,
        "verdict": "settled",
        "converged": True,
        "stopped_by": "settled",
        "actors": 0,
        "station_actors": 0,
        "nodes": 0,
        "restarts": 0,
        **{
            name: int(by_round[name].sum())
            for name in ("messages", "bytes", "lost", "forwards", "handovers", "violations")
        },
        "overloaded_stations": int((last.load > last.budget).sum()),
        "transport": None,
        "breaches": [],
        "noise_misses": last.noise_misses,
        "faults": [],
        "undisturbed": None,
        "seconds": dict.fromkeys(("startup", "measure", "associate", "total"), 0.0),
        "notes": [*network.notes, *_beyond_shadowing(outcome, network)],
    }
    if steps:
        time = steps.summary()
        summary |= {"handovers": time["handovers"], "time": time}
    elif run.central:  # its earlier rounds are a solver's iterations
        summary["violations"] = last.violations
    return summary


def notes_on_actions(
    run: Experiment, taken: Sequence[Actions], offsets_read: bool, last: Round
) -> Iterator[str]:
    """What is easily misread in a run that was steered."""
    name, stations = run.scenario.policy.label, run.network.stations
    given = [it for it in (run.network.offsets, *(actions.offset_db for actions in taken)) if it]
    if given and not offsets_read:
        yield f"The offsets had no effect: {name} does not read them. a3 and max-sinr do."
    elif (
        run.central
        and not run.clock
        and any(np.not_equal(*split_key(it.key)).any() for it in given)
    ):
        yield "Offsets between two cells had no effect: a baseline's snapshot has no handovers."
    if run.central and last.bound is not None and any(actions.station for actions in taken):
        yield "A baseline's bound covers only associations with the stations that were given."
    retuned = {station for actions in taken for station in actions.power_dbm.key.tolist()}
    for station in sorted(retuned.intersection(run.network.assumed_powers))[:1]:
        yield (
            f"The levels of station {stations.names[station]} are taken to have been measured at "
            f"its tier's {stations.power_dbm[station]:g} dBm. If they were not, give its power_dbm "
            "in the list of stations."
        )


def _rates(outcome: Outcome, network: Network) -> dict[str, Any]:
    """Of the served users."""
    rate = outcome.rate[outcome.station >= 0]
    return {
        **rate_figures(rate, network.bps_per_rate),
        "rate_geometric_mean": geometric_mean(rate),
        "bps_per_rate": network.bps_per_rate,
        "in_real_units": network.in_real_units,
    }


def _coverage(outcome: Outcome, present: int) -> dict[str, Any]:
    """No policy changes these. The percentiles are of the users who hear a station."""
    sinr_db = outcome.best_sinr_db[outcome.best_station >= 0]
    p5, median = np.quantile(sinr_db, (0.05, 0.5)).tolist() if len(sinr_db) else (None, None)
    return {
        "covered_share": int(outcome.covered.sum()) / max(present, 1),
        "sinr_p5_db": p5,
        "sinr_median_db": median,
    }


def _beyond_shadowing(outcome: Outcome, network: Network) -> list[str]:
    """The mean of a shadowed link is well above its median, which flatters far users."""
    stations, best = network.stations, outcome.best_station
    distance_m = np.hypot(outcome.x_m - stations.x_m[best], outcome.y_m - stations.y_m[best])
    far = outcome.covered & (distance_m > network.shadowing_range_m)
    if far.sum() <= _NEGLIGIBLE_SHARE * len(far):
        return []
    return [
        f"Coverage is overstated for {counted(int(far.sum()), 'user')} whose best station is over "
        f"{network.shadowing_range_m:,g} m away, where a link has its mean power and no draw. "
        "Raise radio.shadowing_range_m."
    ]
