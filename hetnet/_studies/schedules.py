"""Random fault schedules that end healed, and smaller schedules that may fail in the same way."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hetnet._common.messages import USUAL_KINDS
from hetnet._common.network import Network
from hetnet._common.scenario.fault import KINDS, LINK_KINDS, REAL_KINDS, Fault
from hetnet._common.timeline.clock import Clock
from hetnet._studies.recovery import last_faulty_step

LAST_FAULTY_ROUND = 40
_MOST_FAULTS = 5
_MOST_SHRINKING_RUNS = 200


def random_schedule(seed: int, network: Network, real_faults: bool) -> list[Fault]:
    """One to five faults of any kind, and with real faults a kill.

    All are over by LAST_FAULTY_ROUND or, over time, early enough for recovery to be judged.
    """
    draw = random.Random(seed)
    kinds = [kind for kind in KINDS if kind not in REAL_KINDS]
    if not network.demand.has_radio:
        kinds.remove("noise")
    chosen = draw.choices(kinds, k=draw.randint(1, _MOST_FAULTS)) + ["kill"] * real_faults
    return [_random_fault(draw, kind, network) for kind in chosen]


def _random_fault(draw: random.Random, kind: str, network: Network) -> Fault:
    stations, (takes, amounts) = network.stations, KINDS[kind]
    targets: dict[str, Any] = {
        "station": draw.sample(stations.names, draw.randint(1, min(3, len(stations)))),
        "tier": stations.tier_names[draw.choice(stations.tier.tolist())],
        "group": f"g{draw.randrange(len(network.group_sizes))}",
    }
    everyone = kind == "noise" or (kind in LINK_KINDS and kind != "partition")
    aim = draw.choice([key for key in targets if key in takes] + [""] * 3 * everyone)
    table: dict[str, Any] = {"kind": kind} | ({aim: targets[aim]} if aim else {})
    if kind in LINK_KINDS and draw.random() < 0.4:
        table["direction"] = draw.choice(["in", "out"] if aim else ["up", "down"])
    if kind in LINK_KINDS and draw.random() < 0.3:
        table["message"] = draw.sample(
            USUAL_KINDS + ("report",) * network.coupled, draw.randint(1, 3)
        )
    drawn = {
        "probability": draw.choice([0.05, 0.1, 0.3, 0.5, 0.9, 1.0]),
        "burst": draw.choice([1, 1, 3, 8]),
        "by": draw.randint(1, 6),
        "share": draw.choice([0.0, 0.2, 0.5, 0.9]),
        "sigma_db": draw.choice([1.0, 3.0, 8.0]),
        "price": draw.choice([0.0, 0.05, 10.0]),
    }
    table |= {key: drawn[key] for key in amounts if key in drawn}
    window = _random_window(draw, kind in ("kill", "join"), network.clock)
    return Fault.model_validate(table | window)


def _random_window(draw: random.Random, once: bool, clock: Clock | None) -> dict[str, Any]:
    """It covers at most half of the rounds, or steps, in which faults may act."""
    span = range(last_faulty_step(clock) + 1) if clock else range(1, LAST_FAULTY_ROUND + 1)
    first = draw.choice(span)
    if once:
        window = {"at": first}
    else:
        window = {"from": first, "until": min(first + draw.randrange(len(span) // 2), span[-1])}
    return {f"{key}_s": clock.time_s(step) for key, step in window.items()} if clock else window


def shrink(
    faults: Sequence[Fault], fails: Callable[[list[Fault]], bool], clock: Clock | None
) -> list[Fault]:
    """Drop faults, targets, and rounds or steps, for as long as the schedule still fails."""
    smallest, runs = list(faults), 0
    while runs < _MOST_SHRINKING_RUNS:
        for candidate in _smaller(smallest, clock):
            runs += 1
            if fails(candidate):
                smallest = candidate
                break
        else:
            break
    return smallest


def _smaller(faults: list[Fault], clock: Clock | None) -> Iterator[list[Fault]]:
    for place in range(len(faults)):
        yield faults[:place] + faults[place + 1 :]
    for place, fault in enumerate(faults):
        changes: list[dict[str, Any]] = []
        if fault.station and len(fault.station) > 1:
            changes += [{"station": (name,)} for name in fault.station]
        for change in changes + _halves(fault, clock):
            yield [*faults[:place], fault.model_copy(update=change), *faults[place + 1 :]]


def _halves(fault: Fault, clock: Clock | None) -> list[dict[str, Any]]:
    """The changes that leave each half of its window."""
    if clock and fault.until_s is not None:
        first, last = (
            round(time_s / clock.step_s) for time_s in (fault.from_s or 0, fault.until_s)
        )
        middle = (first + last) // 2
        halves = [{"until_s": clock.time_s(middle)}, {"from_s": clock.time_s(middle + 1)}]
        return halves if last > first else []
    if fault.until and fault.until > fault.first:
        middle = (fault.first + fault.until) // 2
        return [{"until": middle}, {"from_": middle + 1}]
    return []
