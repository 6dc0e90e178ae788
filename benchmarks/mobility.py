"""Networks that change: python benchmarks/mobility.py {quality,tradeoff,blocking,speed}

quality    market against each step's LP optimum, against a3, and under loss
tradeoff   served users against handovers, over costs and hystereses; --plot draws it
blocking   calls at one station against Erlang B and Kaufman-Roberts
speed      one step's time against CRRM's update (pip install CRRM) and against a fresh run
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import hetnet
from hetnet._studies.statistics import mean_interval

NETWORK = {"network.macros": 4, "qos.gamma": 3, "policy.spare": False, "time.duration_s": 120}
SPEEDS = ("3km/h", "30km/h")
CASES = {
    "lp": {"policy.name": "lp"},
    "market": {},
    "market, 10 % loss": {"fault": "loss:probability=0.1"},
    "a3": {"policy.name": "a3"},
    "paper": {"policy.name": "paper"},
}
CURVES = {
    "market, by handover cost": (
        "market",
        "policy.handover_cost",
        (0, 0.05, 0.1, 0.2, 0.4, 0.8, 2),
    ),
    "a3, by hysteresis in dB": ("a3", "policy.options.hysteresis_db", (0, 1, 2, 3, 5, 8)),
}
MEASURES = ("mean_objective", "served_share", "handovers_per_user_min", "drops_per_user_min")
# Erlang and blocks of each class, and its blocking in theory at 50 blocks.
LOSS_SYSTEMS = {
    "Erlang B": {"voice": (40, 1, 0.01869)},
    "Kaufman-Roberts": {"voice": (20, 1, 0.02553), "video": (5, 4, 0.11751)},
}


def measures(settings: dict[str, object]) -> list[float]:
    summary = hetnet.run(backend="local", settings=NETWORK | settings).summary
    broken = summary["violations"] * (summary["policy"] != "lp")
    return [*(summary["time"][name] for name in MEASURES), summary["time"]["mean_bound"], broken]


def over_seeds(pool: ProcessPoolExecutor, seeds: int, settings: dict[str, object]) -> np.ndarray:
    return np.array(list(pool.map(measures, [settings | {"seed": k} for k in range(seeds)])))


def quality(seeds: int) -> None:
    print("| Speed | Policy | Objective, % of LP | Bound, % of LP | Served, % ", end="")
    print("| Handovers a user-minute | Times a3's | Drops a user-minute | Violations |")
    print("|---" * 9 + "|")
    with ProcessPoolExecutor() as pool:
        for speed in SPEEDS:
            found = {
                case: over_seeds(pool, seeds, settings | {"movement.speed": speed})
                for case, settings in CASES.items()
            }
            optimum = found.pop("lp")[:, 0]
            for case, rows in found.items():
                _, served, handovers, drops, _, _ = rows.mean(axis=0)
                objective, bound = (100 * (rows[:, k] / optimum).mean() for k in (0, 4))
                print(
                    f"| {speed} | {case} | {objective:.2f} | {bound:.1f} | {100 * served:.2f} "
                    f"| {handovers:.3f} | {handovers / found['a3'][:, 2].mean():.2f} "
                    f"| {drops:.2f} | {rows[:, 5].sum():.0f} |",
                    flush=True,
                )


def tradeoff(seeds: int, plot: Path | None) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    with ProcessPoolExecutor() as pool:
        for speed, panel in zip(SPEEDS, figure.subplots(1, 2, sharey=True), strict=True):
            for label, (policy, key, values) in CURVES.items():
                points = []
                for value in values:
                    settings = {"policy.name": policy, key: value, "movement.speed": speed}
                    _, served, handovers, *_ = over_seeds(pool, seeds, settings).mean(axis=0)
                    print(
                        f"{speed} {label} {value}: {served:.2%} served, {handovers:.3f} handovers"
                    )
                    points.append((handovers, 100 * served))
                    panel.annotate(
                        f"{value:g}", points[-1], (4, -10), textcoords="offset points", size=8
                    )
                panel.plot(*np.transpose(points), marker="o", label=label)
            panel.set(
                title=speed.replace("km", " km"), xlabel="Handovers a user-minute", xscale="log"
            )
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" * (f"{x:e}"[0] in "235"))
            panel.grid(alpha=0.3, which="both")
    figure.axes[0].set_ylabel("Users served, %")
    figure.axes[0].legend(loc="center right")
    if plot:
        figure.savefig(plot, dpi=110)


def refused_shares(system: str, seed: int) -> list[float]:
    classes = {
        name: {"gamma": blocks, "arrivals_per_s": erlang / 10, "mean_hold_s": 10}
        for name, (erlang, blocks, _) in LOSS_SYSTEMS[system].items()
    }
    # A signal as strong as the noise, so that each block carries a rate of exactly 1.
    flat = {"blocks": 50, "path_loss": {"intercept_db": 46, "slope_db": 0}}
    settings = {"tiers": {"macro": flat, "micro": {"per_macro": 0}, "femto": {"per_macro": 0}}}
    settings |= {"radio.noise_dbm": 0, "qos.classes": classes, "policy.spare": False}
    settings |= {"time.duration_s": 10_000, "time.rounds_per_step": 1}
    summary = hetnet.run(backend="local", seed=seed, settings=settings).summary
    return [summary["time"]["blocking_by_class"][name] for name in classes]


def blocking(seeds: int) -> None:
    print("| System | Class | Blocking, % | In theory |\n" + "|---" * 4 + "|")
    with ProcessPoolExecutor() as pool:
        for system, classes in LOSS_SYSTEMS.items():
            shares = np.array(list(pool.map(refused_shares, [system] * seeds, range(seeds))))
            for (name, (_, _, theory)), column in zip(classes.items(), shares.T, strict=True):
                mean, half_width = mean_interval(100 * column)
                print(f"| {system} | {name} | {mean:.2f} ± {half_width:.2f} | {100 * theory:.2f} |")


def step_s(settings: dict[str, object], steps: int) -> float:
    moving = {"time.duration_s": steps, "movement.speed": "30km/h"}
    result = hetnet.run(backend="local", settings=settings | moving)
    return float(np.median(np.diff(result.steps["seconds"])))


def crrm_update_s(users: int, stations: int) -> float:
    import CRRM

    draw = np.random.default_rng(0)
    places = {
        name: np.column_stack((draw.uniform(0, 5000, (count, 2)), np.full(count, height_m)))
        for name, count, height_m in (
            ("cell_locations", stations, 25),
            ("ue_initial_locations", users, 1.5),
        )
    }
    simulator, times_s = CRRM.Simulator(CRRM.Parameters(**places)), []
    for _ in range(12):
        began = time.perf_counter()
        simulator.move_ue_locations(list(range(users)), draw.normal(0, 6, (users, 3)) * [1, 1, 0])
        simulator.update()
        times_s.append(time.perf_counter() - began)
    return float(np.median(times_s[2:]))


def speed() -> None:
    peer_s = crrm_update_s(5000, 400)
    for spare in (False, True):
        own_s = step_s({"network.macros": 25, "policy.spare": spare}, 30)
        print(
            f"5,000 users, 400 stations, spare {spare}: a step {1000 * own_s:.0f} ms, "
            f"CRRM {1000 * peer_s:.0f} ms: {peer_s / own_s:.1f} times as fast",
            flush=True,
        )
    for gamma in (2, 3):
        large = {"network.macros": 484, "qos.gamma": gamma, "policy.spare": False}
        seconds = hetnet.run(backend="local", settings=large).summary["seconds"]
        fresh_s, own_s = seconds["measure"] + seconds["associate"], step_s(large, 12)
        print(
            f"96,800 users, rate {gamma}: a step {own_s:.2f} s, a fresh run {fresh_s:.2f} s: "
            f"{own_s / fresh_s:.0%}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["quality", "tradeoff", "blocking", "speed"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--plot", type=Path, metavar="PNG")
    options = parser.parse_args()
    if options.what == "quality":
        quality(options.seeds)
    elif options.what == "tradeoff":
        tradeoff(options.seeds, options.plot)
    elif options.what == "blocking":
        blocking(options.seeds)
    else:
        speed()


if __name__ == "__main__":
    main()
