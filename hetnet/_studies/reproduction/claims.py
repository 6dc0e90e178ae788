"""Each number that the paper states, beside what we measure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._studies.printed import aligned, plus_minus
from hetnet._studies.reproduction.drop import AT_GAMMA
from hetnet._studies.reproduction.plan import DISTRIBUTED, GAMMAS, MAX_SINR
from hetnet._studies.reproduction.pooling import Pool
from hetnet._studies.table import Row


@dataclass(frozen=True)
class Claim:
    """A figure for each of the problem's three rates."""

    name: str
    title: str
    problem: str
    rates: str  # "static" or "faded"
    is_gain: bool  # otherwise it is the share of rates below gamma
    claimed: tuple[float, float, float]


CLAIMS = (
    Claim("static gain", "Fig. 1, static", "rate", "static", True, (1.1, 1.6, 2.4)),
    Claim("faded gain", "Fig. 2, faded", "rate", "faded", True, (1.08, 1.3, 1.75)),
    Claim("outage gain", "Fig. 3, outage", "outage", "faded", True, (1.1, 1.23, 1.4)),
    Claim("rate shortfall", "Fig. 1, static", "rate", "static", False, (0, 0, 0)),
    Claim("outage", "Fig. 3, outage", "outage", "faded", False, (0.079, 0.084, 0.081)),
)
_CELL_EDGE = np.array([0.1])


def claim_rows(pools: dict[str, Sequence[Pool]]) -> list[Row]:
    """`pools` are those of each problem's CDFs."""
    rows = []
    for claim in CLAIMS:
        pool_of = {(pool.policy, pool.gamma): pool for pool in pools[claim.problem]}
        for policy in DISTRIBUTED:
            for gamma, claimed in zip(GAMMAS[claim.problem], claim.claimed, strict=True):
                pool = pool_of[policy, gamma]
                for overload, baseline in MAX_SINR.items():
                    row = {"claim": claim.name, "gamma": gamma, "claimed": claimed}
                    row |= {"policy": policy, "overload": overload}
                    rows.append(row | _measured(claim, pool, pool_of[baseline, gamma]))
    return rows


def _measured(claim: Claim, pool: Pool, baseline: Pool) -> Row:
    with_blocked = max_sinr = math.nan
    if claim.is_gain:
        values, half_widths = pool.gain(baseline, claim.rates, _CELL_EDGE, with_blocked=False)
        with_blocked = pool.gain(baseline, claim.rates, _CELL_EDGE, with_blocked=True)[0][0]
    else:
        values, half_widths = pool.cdf(claim.rates, [AT_GAMMA])
        max_sinr = baseline.cdf(claim.rates, [AT_GAMMA])[0][0]
    return {
        "value": values[0],
        "half_width": half_widths[0],
        "qos_met_share": pool.qos_met_share()[0],
        "max_sinr_qos_met_share": baseline.qos_met_share()[0],
        "blocked_share": pool.blocked_share()[0],
        "gain_with_blocked": with_blocked,
        "max_sinr_value": max_sinr,
        "drops": len(pool.drops),
    }


def claim_lines(rows: Sequence[Row]) -> Iterator[str]:
    """Two tables: the gains, and the shares below gamma."""
    start = ["", "policy", "gamma", "QoS met", "claimed"]
    gains = [[*start, *MAX_SINR, "blocked", "all users"]]
    shares = [[*start, "measured", "blocked", "max-SINR"]]
    claims = {claim.name: claim for claim in CLAIMS}
    for pair in zip(rows[::2], rows[1::2], strict=True):
        row, claim = pair[0], claims[pair[0]["claim"]]
        line = [claim.title, row["policy"], f"{row['gamma']:g}"]
        line.append(plus_minus(row["qos_met_share"], math.nan, ".1%"))
        blocked = f"{row['blocked_share']:.1%}"
        if claim.is_gain:
            measured = (plus_minus(one["value"], one["half_width"], ".2f") for one in pair)
            everyone = " / ".join(f"{one['gain_with_blocked']:.2f}" for one in pair)
            gains.append([*line, f"{row['claimed']:g}", *measured, blocked, everyone])
        else:
            share = plus_minus(row["value"], row["half_width"], ".1%")
            baseline = " / ".join(f"{one['max_sinr_value']:.1%}" for one in pair)
            shares.append([*line, f"{row['claimed']:.1%}", share, blocked, baseline])
    yield "Gain in 10th-percentile rate over max-SINR, among served users"
    yield from aligned(gains, 2)
    yield ""
    yield "Rates below gamma, among served users"
    yield from aligned(shares, 2)
    yield ""
    yield "± is a 95 % interval. Pairs are for max-SINR's overload models: intervals / share."
    yield '"all users" is the gain with the blocked counted at rate 0. Max-SINR blocks nobody,'
    yield "but overloads stations and serves users below their QoS; claims.csv has how many."
