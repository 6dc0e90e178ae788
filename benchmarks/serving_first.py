"""`--serve-first` against the most that HiGHS can serve: python benchmarks/serving_first.py"""

import argparse

import numpy as np

import hetnet


def drop(macros: int, gamma: float, seed: int, time_limit_s: float) -> list[float]:
    def run(policy: str, **settings: object) -> hetnet.Result:
        network = {"network.macros": macros, "qos.gamma": gamma, "policy": settings}
        return hetnet.run(policy=policy, backend="local", seed=seed, settings=network)

    plain, first, paper = run("market"), run("market", serve_first=True), run("paper")
    # Spare blocks make no difference to who can be served, and the program is far smaller without.
    most = run("milp", serve_first=True, spare=False, options={"time_limit_s": time_limit_s})
    served = (100 * result.served / result.summary["users"] for result in (plain, first, most))
    return [*served, 100 * (first.objective / paper.objective - 1), 100 * first.summary["gap"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=8, help="seconds for each MILP")
    options = parser.parse_args()
    print("| Macros | Rate | Served by default, % | Serving first | MILP ", end="")
    print("| Objective above `paper`'s, % | Gap, % |\n" + "|---" * 7 + "|")
    for macros in (1, 4):
        for gamma in (2, 3):
            drops = [drop(macros, gamma, seed, options.time_limit) for seed in range(options.seeds)]
            means = " | ".join(f"{mean:.2f}" for mean in np.mean(drops, axis=0))
            print(f"| {macros} | {gamma} | {means} |", flush=True)


if __name__ == "__main__":
    main()
