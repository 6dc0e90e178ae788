"""What the served users' rates add up to, and how evenly they are spread."""

import numpy as np

from hetnet._common.arrays import Floats

RateFigures = dict[str, float | None]
_SPREAD = "rate_p10", "rate_median", "jain_index", "rate_p10_mbps", "rate_median_mbps"


def rate_figures(rate: Floats, bps_per_rate: float | None) -> RateFigures:
    """By their keys in `summary.json`. The order of the rates makes no difference to any bit."""
    rate, mbps = np.sort(rate), (bps_per_rate or 0) / 1e6
    total = float(rate.sum())
    figures: RateFigures = {
        **dict.fromkeys(_SPREAD),
        "throughput_mbps": total * mbps if mbps else None,
    }
    if not total > 0:
        return figures
    p10, median = (_quantile(rate, share) for share in (0.1, 0.5))
    jain_index = total**2 / (len(rate) * float((rate**2).sum()))
    return figures | dict(
        zip(_SPREAD, (p10, median, jain_index, p10 * mbps, median * mbps), strict=True)
    )


def geometric_mean(rate: Floats) -> float | None:
    """None if there is no rate, or they mean nothing."""
    if not len(rate) or np.isnan(rate).any():
        return None
    return float(np.exp(np.log(rate).mean())) if rate.all() else 0.0


def _quantile(rising: Floats, share: float) -> float:
    """As NumPy's, which takes longer than the rest of a small step's figures."""
    place, part = divmod(share * (len(rising) - 1), 1)
    low, high = rising[int(place)], rising[min(int(place) + 1, len(rising) - 1)]
    return float(low + part * (high - low))
