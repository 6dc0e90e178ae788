"""Path loss and utility as the user's own functions."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import hetnet
from hetnet._common.demand.own_utility import load_utility
from hetnet._common.demand.rate import RateDemand
from hetnet._common.user_code import Fingerprint, reference_to

SMALL = {"network": {"users": 60}, "runtime": {"backend": "local"}}
CELL = """
import numpy as np, hetnet
from hetnet._common.user_code import Fingerprint
WEIGHTS = np.array([1, {weight}])

@hetnet.kernel
def inner(x):
    return x + {shift}

class Mine(hetnet.Policy):
    def rank(self, links):
        return [inner(w) for w in WEIGHTS if w in {{"a", "b", "c"}}]

print(Fingerprint(Mine).digest)
"""


def law(slope_db):
    return lambda metres: 30 + slope_db * np.log10(metres)


@pytest.mark.parametrize("policy", ["market", "paper", "lp"])
def test_the_default_utility_as_a_function_changes_nothing(policy):
    own, default = (hetnet.run(SMALL, policy=policy, utility=it) for it in (np.log1p, None))
    assert own.objective == pytest.approx(default.objective)
    assert own.bound == pytest.approx(default.bound)


@pytest.mark.parametrize("worth", [np.sqrt, np.log, lambda rate: np.minimum(rate, 20)])
def test_the_best_blocks_are_the_best(worth):
    random = np.random.default_rng(1)
    utility = RateDemand(own=load_utility(reference_to(worth)))
    curve = np.column_stack((10 ** random.uniform(-2, 3, 300), np.ones(300), np.zeros(300)))
    price, fewest = 10 ** random.uniform(-3, 1, 300), random.integers(1, 20, 300)
    blocks, value = utility.best_blocks(curve, price, fewest, fewest + 80)
    tried = fewest + np.arange(81)[:, None]
    best = (worth(tried * np.log2(1 + curve[:, 0])) - price * tried).max(axis=0)
    assert value - price * blocks == pytest.approx(best)


def test_the_objective_is_in_the_users_utility_and_the_bound_holds():
    few = {"utility": np.sqrt, "settings": {"network.users": 20}}
    market, best = (hetnet.run(SMALL, policy=it, **few) for it in ("market", "milp"))
    assert market.objective == pytest.approx(np.sqrt(market.users["rate"]).sum())
    assert 0.99 * best.bound < market.objective <= best.bound * (1 + 1e-9)
    assert best.objective <= market.bound * (1 + 1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"utility": np.square}, "not concave"),
        ({"utility": lambda rate: -rate}, "falls"),
        ({"utility": lambda rate: min(rate, 1)}, "array of rates"),
        ({"utility": lambda rate: rate * np.nan}, "is nan"),
        ({"utility": "sqrt"}, "name a function"),
        ({"utility": np.sqrt, "settings": {"qos.alpha": 2}}, "give one of them"),
        ({"path_loss": lambda metres: -10 * metres}, "positive number"),
        ({"path_loss": "numpy:absent"}, "cannot be loaded"),
    ],
)
def test_a_function_that_will_not_do(arguments, cause):
    with pytest.raises(hetnet.InputError, match=cause):
        hetnet.run(SMALL, **arguments)


def test_a_utility_that_makes_blocking_pay_is_noted():
    result = hetnet.run(SMALL, utility=lambda rate: -1 / rate)
    assert result.served == 0 and any("rate_bonus" in note for note in result.summary["notes"])


def test_a_path_loss_function_is_the_law_that_it_spells():
    spelled = {"radio.path_loss": {"intercept_db": 30, "slope_db": 37}}
    own, known = hetnet.run(SMALL, path_loss=law(37)), hetnet.run(SMALL, settings=spelled)
    assert own.users["sinr_db"] == pytest.approx(known.users["sinr_db"], abs=1e-3, nan_ok=True)
    assert own.objective != hetnet.run(SMALL, path_loss=law(30)).objective


def test_a_utility_from_a_file_is_kept_with_the_result(tmp_path):
    (tmp_path / "mine.py").write_text("def root(rate):\n    return rate ** 0.5\n")
    first = hetnet.run(SMALL, utility=f"{tmp_path}/mine.py:root", out=tmp_path / "out")
    (tmp_path / "mine.py").unlink()
    assert hetnet.run(tmp_path / "out" / "scenario.toml").objective == first.objective


def test_a_fingerprint_follows_closures():
    assert Fingerprint(law(1)).digest == Fingerprint(law(1)).digest != Fingerprint(law(2)).digest


@pytest.mark.slow
def test_a_fingerprint_outlasts_its_process_but_no_edit():
    cells = [CELL.format(weight=w, shift=s) for w, s in ((2, 1), (3, 1), (2, 5))]
    cells.append("\n\n# moved down\n" + cells[0])
    first, *edited, again = (subprocess.check_output([sys.executable, "-c", it]) for it in cells)
    assert first == again and first not in edited


def test_a_function_that_cannot_travel_is_refused_before_a_sweep():
    lock = threading.Lock()
    with pytest.raises(hetnet.InputError, match="cannot be sent"):
        hetnet.sweep(SMALL, utility=lambda rate: lock and rate)


@pytest.mark.ray
def test_functions_reach_actors_and_tasks():
    given = {"path_loss": law(35), "utility": lambda rate: rate**0.3}
    local = hetnet.run(SMALL, **given).objective
    assert hetnet.run(SMALL, backend="ray", **given).objective == local
    assert hetnet.sweep(SMALL, seeds=1, backend="ray", **given).points["objective"][0] == local
