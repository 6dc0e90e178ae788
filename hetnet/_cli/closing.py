"""The lines printed under the monitor when a run ends."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hetnet._common.plain_text import counted
from hetnet._coordinator.verdict import breaks_constraints, in_a_sentence, qos_met_share


def closing_lines(
    summary: dict[str, Any], out: Path | None, by_key: Sequence[str]
) -> Iterator[str]:
    """Who was served, how well, at what cost, and what each fault did."""
    present = summary["users"] - summary["away"]
    yield (
        f"QoS met for {summary['qos_met']:,} of {counted(present, 'user')} "
        f"({qos_met_share(summary):.1%})."
    )
    served = f"Served {summary['served']:,} of {summary['users']:,} users"
    others = [f"{n:,} blocked ({reason})" for reason, n in summary["blocked_by_reason"].items()]
    if summary["away"]:
        others.append(f"{summary['away']:,} away")
    if below := summary["served"] - summary["qos_met"]:
        cause = " through noisy measurements" if summary["noise_misses"] else ""
        others.append(f"{below:,} served below their QoS{cause}")
    if summary["overloaded_stations"]:
        others.append(f"{counted(summary['overloaded_stations'], 'station')} over budget")
    if others:
        yield "; ".join([served, *others]) + "."
    if "priced out" in summary["blocked_by_reason"] and summary["policy"] == "market":
        yield "Their blocks are worth more to others; a higher bonus in [qos] favours serving."
    mark = ", by breaking a QoS or a budget" * breaks_constraints(summary)
    yield f"Objective {_figure(summary['objective'])}{mark}."
    yield in_a_sentence(summary)
    yield f"{counted(summary['rounds'], 'round')}, {summary['seconds']['total']:.1f} s in all."
    if summary["undisturbed"]:
        yield f"Without faults the objective is {_figure(summary['undisturbed']['objective'])}."
    for fault in summary["faults"]:
        rounds = fault["rounds_to_recover"]
        back = "" if rounds is None else f"recovered in {counted(rounds, 'round')}, "
        yield f"  {fault['fault']}"
        hits = f"{counted(fault['hits'], 'hit')}, " if "hits" in fault else ""
        cost = (
            f"{hits}{counted(fault['users_dropped'], 'user')} dropped, dip {fault['dip']:.1%}, "
            f"{back}{fault['extra_messages']:+,} messages"
        )
        yield f"    {cost}" if fault.get("hits", 1) else "    warning: it never hit"
    if by_key:
        yield "To repeat this run, add: " + " ".join(f"--fault {shlex.quote(s)}" for s in by_key)
    if out:
        yield f"Results are in {out}."


def _figure(objective: float) -> str:
    return f"{objective:,.6g}" if abs(objective) < 1e5 else f"{objective:,.0f}"
