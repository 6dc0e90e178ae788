"""What `market` does where handovers take time and can fail: it prices the risk of a failure."""

import numpy as np

from hetnet._agents.interface import UserView

from .arrays import Floats

# Above Qout: a link's risk begins at the first, and a user takes up no link below the second.
_SAFE_DB, _LEAST_DB = 10.0, 4.0
_RISK_AT_Q_OUT, _INTERRUPTION = 4.0, 0.3  # in a user's values
# A neighbour counts as at most so far above its recent mean, for it may fade as fast as it rose.
_SLACK_DB, _MEMORY_S = 3.0, 1.0


def less_risk(users: UserView, index: Floats, value: Floats | float) -> Floats:
    """The index, given what service is worth to each link's user. Unchanged in other runs."""
    if not (users.handover and users.time):
        return index
    margin_db, served = users.sinr_db - users.handover.q_out_db, users.max(users.serving) > 0
    mean_db, at_s = users.memory("mean margin", np.nan), users.memory("mean at", np.nan)
    weight = -np.expm1((at_s - users.time.seconds) / _MEMORY_S)
    # A new link has come up from below what users measure.
    first_db = np.where(served, users.handover.faintest_db - users.handover.q_out_db, margin_db)
    mean_db[:] = np.where(np.isnan(mean_db), first_db, mean_db + weight * (margin_db - mean_db))
    at_s[:] = users.time.seconds
    steady_db = np.where(users.serving, margin_db, np.minimum(margin_db, mean_db + _SLACK_DB))
    risk = _RISK_AT_Q_OUT * (1 - steady_db / _SAFE_DB).clip(0, 3) ** 2
    risk -= _INTERRUPTION * users.serving * (users.handover_cost is None)
    # Any link above Qout is better than none.
    open = users.serving | (margin_db > _LEAST_DB) | (~served & users.is_best(margin_db))
    return np.where(open, index - value * risk, -np.inf)
