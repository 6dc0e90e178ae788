"""What serving a user is worth when users are to be served first.

No finite bonus makes the count come strictly first, and a huge one would swamp the differences in
rate. So prices work with a moderate bonus, and trials are compared by their counts.
"""

# In units of what a typical user has at stake.
_BONUS = 8.0
# Over time there is no search for the last few users, and high prices would only swing more.
_STEADY_BONUS = 2.0
# Prices have further to go, so this share of the bonus counts toward the scale of all values.
_SHARE_AT_STAKE = 0.3


def bonus_and_scale(stake: float, over_time: bool, spare: bool) -> tuple[float, float]:
    """The bonus for service, and the value scale that goes with it."""
    if over_time:  # without spare blocks, a user's own value is enough
        return _STEADY_BONUS * stake * spare, stake
    return _BONUS * stake, (1 + _SHARE_AT_STAKE * _BONUS) * stake
