"""Each vectorised kernel against a naive version, both interpreted and compiled."""

import itertools

import numpy as np
import pytest

from hetnet._agents.numerics import kernel, segments
from hetnet._agents.numerics.knapsack import Options, pack
from hetnet._agents.numerics.water_filling import share_spare
from hetnet._common import qos
from hetnet._common.arrays import find, starts_of
from hetnet._common.demand.mixed import MixedDemand
from hetnet._common.demand.rate import RateDemand
from tests.runs import course, local


@pytest.fixture(params=["interpreted", "compiled"], autouse=True)
def mode(request, monkeypatch):
    monkeypatch.setattr(kernel, "_PATIENCE", -1 if request.param == "compiled" else np.inf)
    return request.param


def random_curves(draw, count, problem):
    sinr = 10 ** draw.uniform(-0.5, 2.5, count)
    curve = np.column_stack((sinr, np.ones(count), np.full(count, 0.3 * (problem == "outage"))))
    if problem == "rate":
        return curve
    parts = draw.dirichlet(np.ones(6), count) / sinr[:, None]
    return np.column_stack(
        (curve, qos.outage_terms(parts[:, 0], parts[:, 1:], np.zeros((count, 3))))
    )


def test_order_and_best_within_runs():
    draw = np.random.default_rng(0)
    start = starts_of(np.array([0, 1, 5, 40, 0, 3]))
    key = draw.integers(-4, 5, start[-1]).astype(float)
    parts = [range(a, b) for a, b in itertools.pairwise(start)]
    assert segments.order_within(start, key).tolist() == [
        k for part in parts for k in sorted(part, key=lambda k: -key[k])
    ]
    assert segments.best_within(start, key, 0.0).tolist() == [
        max([0, *key[part]]) for part in parts
    ]
    assert segments.best_other(start, key, 0.0).tolist() == [
        max([0, *(key[other] for other in part if other != k)]) for part in parts for k in part
    ]


def test_seeking_many_keys_agrees_with_binary_search():
    draw = np.random.default_rng(1)
    keys = np.unique(draw.integers(10, 30_000, 9000))
    rising = np.sort(draw.integers(0, 30_100, 3000))
    wanted = np.concatenate((rising, rising[::7], draw.integers(0, 30_100, 2000)))
    assert np.array_equal(segments.seek(keys, wanted), find(keys, wanted))


@pytest.mark.parametrize("options", [1, 3])
@pytest.mark.parametrize("seed", range(5))
def test_knapsack_surpluses_against_every_packing(seed, options):
    draw = np.random.default_rng(seed)
    blocks, gain = draw.integers(1, 9, (5, options)), draw.uniform(-0.3, 1, (5, options))
    packed = draw.random(5) < 0.8

    def best(links, room):
        picks = itertools.product(*([(0, 0), *zip(blocks[k], gain[k], strict=True)] for k in links))
        return max(sum(g for _, g in pick) for pick in picks if sum(b for b, _ in pick) <= room)

    expected = []
    for link in range(5):
        others = [k for k in range(5) if k != link and packed[k]]
        served = max(
            g + best(others, 11 - b) for b, g in zip(blocks[link], gain[link], strict=True)
        )
        expected.append(served - best(others, 11))
    choices = Options(np.arange(6) * options, blocks.ravel(), gain.ravel())
    (total,), found = pack(np.array([0, 5]), np.array([11]), choices, packed)
    assert found == pytest.approx(expected, abs=1e-6)
    assert 0 <= total - best(np.flatnonzero(packed), 11) < 1e-6


@pytest.mark.parametrize(
    ("problem", "alpha"), [("rate", 1), ("rate", 0), ("rate", 2), ("outage", 1)]
)
@pytest.mark.parametrize("seed", range(4))
def test_spare_blocks_against_every_split(seed, problem, alpha):
    draw, utility = np.random.default_rng(seed), MixedDemand(of_rate=RateDemand(alpha=alpha))
    curve, station = random_curves(draw, 7, problem), np.array([0, 0, 0, 1, 3, 3, 3])
    needed = utility.blocks_needed(curve)
    spare = np.array([25, 4, 9, seed])
    budget = np.bincount(station, needed).astype(int) + spare
    blocks = share_spare(station, needed, budget, lambda seat, n: utility.value(curve[seat], n))
    for own in (0, 1, 3):
        seats = station == own
        splits = itertools.product(range(spare[own] + 1), repeat=seats.sum())
        best = max(
            utility.value(curve[seats], needed[seats] + split).sum()
            for split in splits
            if sum(split) == spare[own]
        )
        assert blocks[seats].sum() == budget[own]
        assert utility.value(curve[seats], blocks[seats]).sum() == pytest.approx(best, rel=1e-12)


def test_the_papers_greedy_for_outage_is_the_best_split_for_its_own_measure():
    def success(**options):
        result = local(policy="paper", qos__problem="outage", policy__options=options)
        return np.nansum(1 - result.users["outage"]), result.objective

    (by_log, objective), (by_fall, other) = success(), success(outage_greedy="outage-fall")
    assert by_fall > by_log
    assert objective > other


@pytest.mark.parametrize(
    ("problem", "alpha"), [("rate", 1), ("rate", 0), ("rate", 3), ("outage", 1)]
)
def test_best_blocks_against_every_count(problem, alpha):
    draw, utility = np.random.default_rng(2), MixedDemand(of_rate=RateDemand(alpha=alpha))
    curve = random_curves(draw, 300, problem)
    price = np.where(draw.random(300) < 0.1, 0, 10 ** draw.uniform(-5, 0.5, 300))
    fewest, most = utility.blocks_needed(curve), np.full(300, 90)
    blocks, value = utility.best_blocks(curve, price, fewest, most)
    every = [
        np.where(
            count >= fewest, utility.value(curve, np.full(300, count)) - price * count, -np.inf
        )
        for count in range(1, 91)
    ]
    assert value - price * blocks == pytest.approx(np.max(every, axis=0), abs=1e-12)


def test_a_whole_run_has_the_same_bits_in_the_other_mode(mode, monkeypatch):
    settings = {"policy__max_rounds": 16, "policy__tolerance": 0}
    first = local(**settings)
    monkeypatch.setattr(kernel, "_PATIENCE", np.inf if mode == "compiled" else -1)
    assert course(local(**settings)) == course(first)
