"""Each user's gamma and outage target: from its own row, else its class, else `[qos]`."""

import numpy as np

from hetnet._common.arrays import Floats, Ints
from hetnet._common.demand.rate import RateDemand
from hetnet._common.errors import InputError, suggestion
from hetnet._common.qos import PROBLEMS
from hetnet._common.radio.classes import BY_FAIRNESS, BY_OUTAGE, BY_RATE, Classes, settled
from hetnet._common.radio.columns import EMPTY, UNKNOWN, filled, places_among, refuse_unless
from hetnet._common.scenario.qos import Qos
from hetnet._common.tables import UserTable
from hetnet._common.units import parse_rate


def classes_of(qos: Qos, bps_per_rate: float) -> Classes:
    """The scenario's classes, with what they inherit filled in."""
    named = dict(sorted(qos.classes.items()))
    shares = [entry.share for entry in named.values()]
    gamma = [
        entry.gamma or (parse_rate(entry.rate) / bps_per_rate if entry.rate else np.nan)
        for entry in (qos, *named.values())
    ]
    problems = [qos.problem, *(entry.problem or qos.problem for entry in named.values())]
    targets = [entry.outage_target or qos.outage_target for entry in named.values()]
    return Classes(
        names=list(named),
        share=np.array([0.0 if any(shares) else 1.0, *shares]),
        problem=np.array([PROBLEMS.index(problem) for problem in problems]),
        gamma=filled(np.array(gamma), np.array(gamma[0])),
        outage_target=np.array([qos.outage_target, *targets]),
        bps_per_rate=bps_per_rate,
    )


def worthless_rates(demand: RateDemand, classes: Classes) -> list[str]:
    """A note if a user who gets just what it asks for adds nothing to the objective."""
    gamma, target = settled(classes.problem, classes.gamma, classes.outage_target)
    asked = gamma[(classes.share > 0) & (target == 0)]
    if not len(asked) or (worth := demand.of_rate(asked).min()) > 0:
        return []
    return [
        f"The utility is {worth:.3g} at a rate of {asked.min():g}, and a blocked user counts 0, so "
        "it can pay to block users for whom there is room. Raise qos.rate_bonus."
    ]


def _chosen(table: UserTable, what: str, cells: list[str] | None, known: list[str]) -> Ints:
    """Each cell's place among the known names, or EMPTY."""
    if cells is None:
        return np.full(len(table.names), EMPTY)
    place = places_among(known, cells)
    for row in np.flatnonzero(place == UNKNOWN):
        advice = suggestion(cells[row], known)
        if what != "problem":
            advice += " A [qos.classes.NAME] table defines a new one."
        user = table.names[row]
        raise InputError(f"User {user!r} has the unknown {what} {cells[row]!r}. {advice}")
    return place


def demand_of_table(table: UserTable, classes: Classes, drawn: Ints) -> tuple[Floats, Floats, Ints]:
    """Gamma, outage target and class for each row. `drawn` is its class if it names none."""
    # Unless a class has the name, "rate", "outage" and "fair" mean `[qos]` with that problem.
    defined = {name.casefold() for name in classes.names}
    plain = [name for name in PROBLEMS if name not in defined]
    place = _chosen(table, "QoS class", table.qos_class, classes.names + plain)
    member = np.where(place >= 0, place + 1, drawn)
    member[place >= len(classes.names)] = 0
    problem = _chosen(table, "problem", table.problem, list(PROBLEMS))
    for at, name in enumerate(plain, len(classes.names)):
        problem[(place == at) & (problem < 0)] = PROBLEMS.index(name)
    own_target = filled(table.outage_target, np.full(len(member), np.nan))
    own_rate = None if table.rate_bps is None else table.rate_bps / classes.bps_per_rate
    own_gamma = filled(table.gamma, filled(own_rate, np.full(len(member), np.nan)))
    # With no problem named, a row's own target and gamma say which it means.
    implied = classes.problem[member]
    implied[(implied == BY_FAIRNESS) & ~np.isnan(own_gamma)] = BY_RATE
    implied[(implied == BY_OUTAGE) & (own_target == 0)] = BY_RATE
    implied[abs(own_target) > 0] = BY_OUTAGE
    problem = np.where(problem >= 0, problem, implied)
    fair, expected = problem == BY_FAIRNESS, "empty, since a fair user takes what it can get"
    for name, own in (("gamma", own_gamma), ("outage_target", own_target)):
        refuse_unless(~(fair & (own > 0)), "User", table.names, name, own, expected)
    gamma, target = settled(
        problem,
        filled(own_gamma, classes.gamma[member]),
        filled(own_target, classes.outage_target[member]),
    )
    in_range = fair | ((gamma >= 1e-9) & (gamma <= 1e9))
    refuse_unless(in_range, "User", table.names, "gamma", gamma, "from 1e-9 to 1e9")
    probable = (problem != BY_OUTAGE) | ((target >= 1e-12) & (target < 1))
    refuse_unless(probable, "User", table.names, "outage_target", target, "from 1e-12 to below 1")
    return gamma, target, member
