"""Small networks, and ways to run them, shared by the tests of the protocol and the product."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import hetnet

ROOT = Path(__file__).resolve().parent.parent
NOISE_MW = 10**-11.145


def local(*faults, policy="market", seed=0, on_round=None, out=None, **settings):
    """An in-process run. `policy__spare=False` stands for the key `policy.spare`."""
    dotted = {key.replace("__", "."): value for key, value in settings.items()}
    return hetnet.run(
        {"fault": faults},
        policy=policy,
        seed=seed,
        backend="local",
        settings=dotted,
        on_round=on_round,
        out=out,
    )


def on_matrix(rx_dbm, budget, policy, settings=None, **arguments):
    stations = {"station": [f"s{k}" for k in range(len(budget))], "blocks": list(budget)}
    return hetnet.run(
        stations=stations,
        rx_dbm=rx_dbm,
        policy=policy,
        backend="local",
        settings=settings,
        **arguments,
    )


def random_matrix(seed, users, stations, most_blocks):
    draw = np.random.default_rng(seed)
    return draw.uniform(-92, -78, (users, stations)), draw.integers(3, most_blocks, stations)


def dense_rate_problem(rx_dbm, gamma):
    """Efficiency, blocks needed and value of every pair, straight from the paper's formulas."""
    power = 10 ** (np.asarray(rx_dbm) / 10)
    efficiency = np.log2(1 + power / (power.sum(axis=1, keepdims=True) - power + NOISE_MW))
    needed = np.ceil(gamma / efficiency).astype(int)
    return efficiency, needed, np.log1p(needed * efficiency)


def association(result):
    return list(zip(result.users["station"], result.users["blocks"], strict=True))


def course(result):
    """Everything about a run that must not depend on where it ran."""
    rounds = {key: str(it.tolist()) for key, it in result.rounds.items() if key != "seconds"}
    return association(result), rounds, result.stations["price"].tolist()


def command(*arguments, cwd=None, **variables):
    return subprocess.run(
        [sys.executable, "-m", "hetnet", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
