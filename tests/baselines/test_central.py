"""lp, lp-rounding and milp against brute force, and against a program that lists everything."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import hetnet
from hetnet._agents.audit import observer
from hetnet._baselines import milp
from tests.baselines.dense import Case, random_case, stations_of

every_kind = pytest.mark.parametrize(
    ("problem", "spare"), list(itertools.product(("rate", "outage", "mixed"), (False, True)))
)


def brute_force(case, spare):
    """Every association, with every way to give out each station's blocks."""

    @functools.cache
    def worth(station, members, room):
        if not members:
            return 0.0
        fewest = case.needed(members[0], station, room)
        return max(
            (
                case.value(members[0], station, n) + worth(station, members[1:], room - n)
                for n in range(fewest, (room if spare else min(fewest, room)) + 1)
            ),
            default=-np.inf,
        )

    return max(
        sum(
            worth(s, tuple(u for u in case.users if choice[u] == s), case.budget[s])
            for s in case.stations
        )
        for choice in itertools.product((None, *case.stations), repeat=len(case.users))
    )


def full_program(case, spare):
    """The fractional optimum, and each user's share of each station."""
    seats = []
    for user, station in itertools.product(case.users, case.stations):
        counts = range(case.needed(user, station, case.budget[station]), case.budget[station] + 1)
        seats += [(user, station, n) for n in (counts if spare else counts[:1])]
    rows = [[u == user for u, _, _ in seats] for user in case.users]
    rows += [[n * (s == station) for _, s, n in seats] for station in case.stations]
    solved = linprog(
        [-case.value(*seat) for seat in seats], rows, [1] * len(case.users) + case.budget
    )
    share = np.zeros(case.rx_dbm.shape)
    np.add.at(share, tuple(np.array(seats).T[:2]), solved.x)
    return -solved.fun, share


@every_kind
def test_milp_finds_the_optimum(problem, spare):
    for seed in range(8):
        case = random_case(seed, 6, 3, problem, most_blocks=16)
        result, best = case.run("milp", spare), brute_force(case, spare)
        assert result.objective == pytest.approx(best, abs=1e-5), seed
        assert best - 1e-6 <= result.bound <= best + 1e-4, seed
        assert (result.summary["violations"], result.summary["converged"]) == (0, True)
        assert (result.stations["load"] <= case.budget).all()


@every_kind
def test_lp_is_the_fractional_optimum(problem, spare):
    split = 0
    for seed in range(5):
        case = random_case(seed, 6, 3, problem, most_blocks=16)
        result, (best, share) = case.run("lp", spare), full_program(case, spare)
        assert (result.objective, result.bound) == pytest.approx((best, best), abs=1e-6)
        assert result.bound >= brute_force(case, spare)
        assert np.nansum(result.users["value"]) == pytest.approx(best)
        assert result.users["qos_met"].tolist() == (share.max(axis=1) > 1 - 1e-6).tolist()
        assert stations_of(result) == [row.argmax() if row.max() > 1e-9 else None for row in share]
        split += result.summary["violations"]
    assert split


@every_kind
def test_lp_rounding(problem, spare):
    for seed in range(5):
        case = random_case(seed, 8, 3, problem, most_blocks=16)
        result, (best, share) = case.run("lp-rounding", spare), full_program(case, spare)
        choice = stations_of(result)
        for user, station in enumerate(choice):
            assert share[user].max() < 0.5 if station is None else share[user, station] > 0.4999
        needed = [
            sum(case.needed(u, s) for u in case.users if choice[u] == s) for s in case.stations
        ]
        overloaded = (np.array(needed) > case.budget).sum()
        assert result.summary["overloaded_stations"] == overloaded
        assert (result.summary["gap"] is None) == bool(overloaded)
        assert result.bound == pytest.approx(best)


@pytest.mark.parametrize("policy", ["lp", "lp-rounding", "milp"])
def test_nobody_has_a_usable_link(policy):
    result = Case(np.array([[-80.0, -80.0]]), [1, 1], [50.0], [0], ["macro"] * 2).run(policy)
    assert (result.objective, result.bound) == (0, 0)
    assert result.summary["blocked_by_reason"] == {"no usable link": 1}


def run_gap(folder, policy, cost, use, capacity, **settings):
    numbers = [*np.shape(cost), *np.ravel(cost), *np.ravel(use), *capacity]
    (folder / "case.gap").write_text(" ".join(map(str, numbers)))
    return hetnet.run(policy=policy, settings={"input.gap": folder / "case.gap", **settings})


@pytest.mark.parametrize("sign", [1, -1])
def test_assignment_against_brute_force(tmp_path, sign):
    for seed in range(6):
        rng, jobs = np.random.default_rng(seed), np.arange(6)
        cost, use = rng.integers(1, 30, (3, 6)), rng.integers(2, 9, (3, 6))
        best = sign * max(
            sign * cost[choice, jobs].sum()
            for choice in itertools.product(range(3), repeat=6)
            if np.bincount(choice, use[choice, jobs]).max() <= 12
        )
        milp, lp, rounded = (
            run_gap(tmp_path, policy, cost, use, [12] * 3, **{"input.maximize": sign > 0})
            for policy in ("milp", "lp", "lp-rounding")
        )
        assert (milp.objective, milp.bound) == pytest.approx((best, best))
        assert sign * lp.bound >= sign * best
        assert lp.objective == pytest.approx(lp.bound)
        choice = np.array(stations_of(rounded)) - 1
        assert rounded.objective == cost[choice, jobs].sum()
        assert rounded.summary["violations"] == (np.bincount(choice, use[choice, jobs]) > 12).sum()


@pytest.mark.parametrize(
    ("policy", "use", "message"),
    [
        ("lp", [[9, 1, 1], [9, 1, 1]], "job 1 fits no"),
        ("lp", [[3, 3, 3], [3, 3, 3]], "infeasible"),
        ("milp", [[2, 2, 2], [2, 2, 2]], "infeasible"),  # though its relaxation is not
        ("max-sinr", [[1, 1, 1], [1, 1, 1]], "signal strength"),
    ],
)
def test_an_assignment_that_cannot_be_made(tmp_path, policy, use, message):
    with pytest.raises(hetnet.InputError, match=message):
        run_gap(tmp_path, policy, np.ones((2, 3), int), use, [3, 3])


def test_a_time_out_without_an_answer():
    with pytest.raises(hetnet.RunError, match="time_limit_s"):
        hetnet.run(policy="milp", settings={"policy.options.time_limit_s": 1e-6})


def test_a_time_out_keeps_the_best_so_far():
    hard = {"qos.problem": "outage", "network.macros": 4, "policy.spare": False}
    result = hetnet.run(policy="milp", settings=hard | {"policy.options.time_limit_s": 1})
    summary = result.summary
    assert (summary["stopped_by"], summary["converged"]) == ("time limit", False)
    assert summary["violations"] == 0
    assert result.objective < result.bound <= hetnet.run(policy="lp", settings=hard).bound + 1e-6


@pytest.mark.parametrize("policy", ["milp", "market"])
def test_a_bound_below_the_answer_is_an_error(monkeypatch, policy):
    def lowered(*arguments):
        relaxed = relax(*arguments)
        return replace(relaxed, dual=0.99 * relaxed.dual)

    relax, best_indices = milp.relax, observer.best_indices
    monkeypatch.setattr(milp, "relax", lowered)
    monkeypatch.setattr(observer, "best_indices", lambda *it: 0.5 * best_indices(*it))
    settings = {"policy.spare": False, "network.users": 30}
    with pytest.raises(hetnet.RunError, match="is beyond its own bound"):
        hetnet.run(policy=policy, backend="local", settings=settings)
