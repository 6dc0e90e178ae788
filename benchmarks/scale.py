"""`market` on large networks, and its peers, in one call: python benchmarks/scale.py

Every case is a fresh process. Memory is the peak sum over all its processes, shared pages counted
once; it is sampled in a run of its own, because sampling takes time from the actors.

PDLP needs `pip install ortools scipy`; name that environment's interpreter with --pdlp-python.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from measurement import RATE, chunked_all_pairs, network_of

import hetnet
from hetnet._common.arrays import segment_of
from hetnet._common.scenario.network import Layout
from hetnet._common.scenario.radio import Radio
from hetnet._network import network_of as network_in
from hetnet._scenario import load_scenario

Summary = dict[str, Any]
STAGES = ("startup", "measure", "associate", "total")


def one_run(settings: dict[str, Any]) -> None:
    """The child's side: print the summary, with the coordinator's processor time in the rounds."""
    clock, helpers = [], []

    def note(record: hetnet.Round) -> None:
        if record.round == 1:  # Ray's client is one of the keeper's forks
            family = psutil.Process().children(recursive=True)
            helpers.extend(it for it in family if "ray_startup.keeper" in " ".join(it.cmdline()))
        clock.append(time.process_time() + sum(sum(it.cpu_times()[:2]) for it in helpers))

    result = hetnet.run(settings=settings, on_round=note)
    print(json.dumps(result.summary | {"coordinator_s": clock[-1] - clock[0]}))


def child(settings: dict[str, Any]) -> subprocess.Popen[bytes]:
    command = [sys.executable, __file__, "--child", json.dumps(settings)]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def timed(settings: dict[str, Any]) -> Summary:
    with child(settings) as process:
        return json.loads(process.stdout.read())


def by_pdlp(python: str, settings: dict[str, Any], tolerance: float) -> Summary:
    """The same links' LP. PDLP is given them measured, so only its association time counts."""
    network = network_in(load_scenario(None, settings))
    links = network.population(np.arange(len(network.group_sizes))).measure()
    with tempfile.TemporaryDirectory() as folder:
        path, user = Path(folder, "problem.npz"), segment_of(links.start)
        by_link = {"station": links.station, "needed": links.blocks_needed, "value": links.value}
        np.savez(path, user=user, budget=network.stations.budget, **by_link)
        command = [python, Path(__file__).with_name("pdlp.py"), path, str(tolerance)]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    seconds = dict.fromkeys(STAGES, np.nan) | {"associate": found["seconds"]}
    return {"users": len(links.start) - 1, "seconds": seconds, "rounds": "", "gap": found["gap"]}


def peak_gb(settings: dict[str, Any]) -> float:
    peak = 0
    with child(settings) as process:
        top = psutil.Process(process.pid)
        while process.poll() is None:
            try:
                family = [top, *top.children(recursive=True)]
                alive = [member for member in family if member.status() != psutil.STATUS_ZOMBIE]
                peak = max(peak, sum(member.memory_full_info().pss for member in alive))
            except psutil.Error:
                continue  # a process ended under our hands
            time.sleep(0.05)
    return peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--macros", type=int, default=484)
    parser.add_argument("--larger", type=int, default=4900)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--pdlp-python", default=sys.executable)
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        one_run(json.loads(options.child))
        return

    base = {"network.macros": options.macros, "qos.gamma": 2, "policy.spare": False}
    quick, local = base | {"policy.tolerance": 0.003}, {"runtime.backend": "local"}
    larger = quick | {"network.macros": options.larger}
    outage = base | {"qos.problem": "outage", "qos.gamma": 1}
    cases = {
        "Ray, to 0.3 %": quick,
        "In-process, to 0.3 %": quick | local,
        "32 actors, to 0.3 %": quick | {"runtime.actors": 32},
        "Ray, to 0.15 %": base | {"policy.tolerance": 0.0015},
        "Ray": base,
        "In-process": base | local,
        "Ray, outage, to 0.4 %": outage | {"policy.tolerance": 0.004},
        "Ray, spare blocks": base | {"policy.spare": True},
        "Ray, larger, to 0.3 %": larger,
        "In-process, larger, to 0.3 %": larger | local,
    }
    timed(quick)  # fills the compiler's cache
    passes = [
        {f"PDLP at {it:g}": by_pdlp(options.pdlp_python, base, it) for it in (1e-2, 1e-3)}
        | {name: timed(case) for name, case in cases.items()}
        for _ in range(options.repeats)
    ]
    highs = timed(base | {"policy.name": "lp"})
    passes = [one | {"HiGHS's simplex, once": highs} for one in passes]
    print("| Case | Users | Start-up, s | Measure, s | Associate, s | Total, s | Rounds | Gap |")
    print("|---" * 8 + "|")
    for name, last in passes[-1].items():
        seconds = [statistics.median(p[name]["seconds"][stage] for p in passes) for stage in STAGES]
        times = " | ".join("" if np.isnan(value) else f"{value:.2f}" for value in seconds)
        gap = "" if last["gap"] is None else f"{last['gap']:.2%}"
        print(f"| {name} | {last['users']:,} | {times} | {last['rounds']} | {gap} |")

    network, all_pairs_s = network_of(Layout(macros=options.macros), Radio(), RATE), []
    for _ in range(options.repeats):
        began = time.monotonic()
        chunked_all_pairs(network)
        all_pairs_s.append(time.monotonic() - began)
    print(f"\nAll-pairs measurement in NumPy: {statistics.median(all_pairs_s):.2f} s\n")

    print(
        "| Case | Peak memory, GB | Messages per user and round | Bytes per user and round ",
        end="",
    )
    print("| Of those, between actors ", end="")
    print("| Calls per actor and round: peers', coordinator's | Its share of the processor |")
    print("|---" * 7 + "|")
    for name in ("Ray, to 0.3 %", "32 actors, to 0.3 %", "Ray, larger, to 0.3 %"):
        run = passes[-1][name]
        per, transport = run["users"] * run["rounds"], run["transport"]
        peers, orders = (
            transport[f"{who}_calls"] / (run["rounds"] * run["actors"])
            for who in ("peer", "coordinator")
        )
        share = run["coordinator_s"] / (run["seconds"]["associate"] * psutil.cpu_count())
        print(
            f"| {name} | {peak_gb(cases[name]):.2f} | {run['messages'] / per:.2f} "
            f"| {run['bytes'] / per:.0f} | {transport['wire_bytes'] / per:.2f} "
            f"| {peers:.1f}, {orders:.2f} | {share:.1%} |"
        )


if __name__ == "__main__":
    main()
