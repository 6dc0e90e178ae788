"""Random fault schedules that end healed, and smaller schedules that may fail in the same way."""

import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hetnet._common.messages import KINDS as MESSAGES
from hetnet._common.network import Network
from hetnet._common.scenario.fault import KINDS, LINK_KINDS, REAL_KINDS, Fault

LAST_FAULTY_ROUND = 40
_MOST_FAULTS = 5
_LONGEST_ROUNDS = 20
_MOST_SHRINKING_RUNS = 200


def random_schedule(seed: int, network: Network, real_faults: bool) -> list[Fault]:
    """One to five faults of any kind, all over by LAST_FAULTY_ROUND. With real faults, a kill."""
    draw = random.Random(seed)
    kinds = [kind for kind in KINDS if kind not in REAL_KINDS]
    if network.scoring.must_assign:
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
        table["message"] = draw.sample(MESSAGES, draw.randint(1, 3))
    drawn = {
        "probability": draw.choice([0.05, 0.1, 0.3, 0.5, 0.9, 1.0]),
        "burst": draw.choice([1, 1, 3, 8]),
        "by": draw.randint(1, 6),
        "share": draw.choice([0.0, 0.2, 0.5, 0.9]),
        "sigma_db": draw.choice([1.0, 3.0, 8.0]),
        "price": draw.choice([0.0, 0.05, 10.0]),
    }
    table |= {key: drawn[key] for key in amounts if key in drawn}
    first = draw.randint(1, LAST_FAULTY_ROUND)
    if kind in ("kill", "join"):
        return Fault.model_validate(table | {"at": first})
    last = min(first + draw.randrange(_LONGEST_ROUNDS), LAST_FAULTY_ROUND)
    return Fault.model_validate(table | {"from": first, "until": last})


def shrink(faults: Sequence[Fault], fails: Callable[[list[Fault]], bool]) -> list[Fault]:
    """Drop faults, targets and rounds for as long as the schedule still fails."""
    smallest, runs = list(faults), 0
    while runs < _MOST_SHRINKING_RUNS:
        for candidate in _smaller(smallest):
            runs += 1
            if fails(candidate):
                smallest = candidate
                break
        else:
            break
    return smallest


def _smaller(faults: list[Fault]) -> Iterator[list[Fault]]:
    for place in range(len(faults)):
        yield faults[:place] + faults[place + 1 :]
    for place, fault in enumerate(faults):
        changes: list[dict[str, Any]] = []
        if fault.station and len(fault.station) > 1:
            changes += [{"station": (name,)} for name in fault.station]
        if fault.until and fault.until > fault.first:
            middle = (fault.first + fault.until) // 2
            changes += [{"until": middle}, {"from_": middle + 1}]
        for change in changes:
            yield [*faults[:place], fault.model_copy(update=change), *faults[place + 1 :]]
