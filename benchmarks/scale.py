"""`market` on large networks, and its peers, in one call: python benchmarks/scale.py

Every case is a fresh process. Memory is the peak sum over all its processes, shared pages counted
once; it is sampled in a run of its own, because sampling takes time from the actors.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from typing import Any

import psutil
from measurement import RATE, chunked_all_pairs, network_of

import hetnet
from hetnet._common.scenario.network import Layout
from hetnet._common.scenario.radio import Radio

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
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        one_run(json.loads(options.child))
        return

    base = {"network.macros": options.macros, "qos.gamma": 2, "policy.spare": False}
    cases = {
        "Ray": base,
        "In-process": base | {"runtime.backend": "local"},
        "Ray, outage": base | {"qos.problem": "outage", "qos.gamma": 1},
        "Ray, spare blocks": base | {"policy.spare": True},
        "Ray, larger": base | {"network.macros": options.larger},
        "HiGHS, LP alone": base | {"policy.name": "lp"},
    }
    for warming in ("Ray", "Ray, spare blocks"):  # fills the compiler's cache
        timed(cases[warming])
    passes = [{name: timed(case) for name, case in cases.items()} for _ in range(options.repeats)]
    print("| Case | Users | Start-up, s | Measure, s | Associate, s | Total, s | Rounds | Gap |")
    print("|---" * 8 + "|")
    for name, last in passes[-1].items():
        seconds = [statistics.median(p[name]["seconds"][stage] for p in passes) for stage in STAGES]
        times = " | ".join(f"{value:.2f}" for value in seconds)
        gap = "" if last["gap"] is None else f"{last['gap']:.2%}"
        print(f"| {name} | {last['users']:,} | {times} | {last['rounds']} | {gap} |")

    network, all_pairs_s = network_of(Layout(macros=options.macros), Radio(), RATE), []
    for _ in range(options.repeats):
        began = time.monotonic()
        chunked_all_pairs(network)
        all_pairs_s.append(time.monotonic() - began)
    print(f"\nAll-pairs measurement in NumPy: {statistics.median(all_pairs_s):.2f} s\n")

    print(
        "| Users | Peak memory, GB | Messages per user and round | Bytes per user and round ",
        end="",
    )
    print("| Of those, between actors | Calls per round | Coordinator's share of the processor |")
    print("|---" * 7 + "|")
    for name in ("Ray", "Ray, larger"):
        run = passes[-1][name]
        per, transport = run["users"] * run["rounds"], run["transport"]
        calls = (transport["peer_calls"] + transport["coordinator_calls"]) / run["rounds"]
        share = run["coordinator_s"] / (run["seconds"]["associate"] * run["actors"])
        print(
            f"| {run['users']:,} | {peak_gb(cases[name]):.2f} | {run['messages'] / per:.2f} "
            f"| {run['bytes'] / per:.0f} | {transport['wire_bytes'] / per:.2f} | {calls:.0f} "
            f"| {share:.1%} |"
        )


if __name__ == "__main__":
    main()
