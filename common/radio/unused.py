"""Notes the `[qos]` settings that reach no user."""

import numpy as np

from hetnet._common.arrays import Floats
from hetnet._common.radio.demand import classes_of, demand_of_table
from hetnet._common.scenario.qos import Qos
from hetnet._common.tables import UserTable

_OVERRIDDEN = "every user has one from its class or its own row"
_NO_OUTAGE = "no user has the outage problem; --problem outage sets it"


def unused_qos(qos: Qos, users: UserTable | None, seed: int, bps_per_rate: float) -> list[str]:
    """A setting has no effect if another value leaves every user's demand as it is."""

    def demand(**changes: object) -> Floats:
        classes = classes_of(qos.model_copy(update=changes), bps_per_rate)
        if users is None:
            return np.array(classes.demand(np.flatnonzero(classes.share)))
        return np.array(demand_of_table(users, classes, seed, bps_per_rate))

    # A stored scenario spells out its defaults, so only other values count as set.
    given = {key for key, default in Qos() if getattr(qos, key) != default} - {"alpha", "classes"}
    if not given:
        return []
    actual, reasons = demand(), {}
    by_outage = actual[1] > 0
    for key in given & {"gamma", "rate"}:
        if np.array_equal(demand(rate=None, gamma=np.pi), actual):
            reasons[key] = _OVERRIDDEN
    if "problem" in given and np.array_equal(demand(problem="rate"), actual):
        reasons["problem"] = _OVERRIDDEN
    if "outage_target" in given and np.array_equal(demand(outage_target=1 / np.pi), actual):
        reasons["outage_target"] = _OVERRIDDEN if by_outage.any() else _NO_OUTAGE
    if "outage_bonus" in given and not by_outage.any():
        reasons["outage_bonus"] = _NO_OUTAGE
    if "rate_bonus" in given and by_outage.all():
        reasons["rate_bonus"] = "no user has the rate problem"
    return [f"qos.{key} has no effect: {reason}." for key, reason in reasons.items()]
