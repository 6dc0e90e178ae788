"""The lines printed under the monitor when a run ends."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hetnet._common.plain_text import counted
from hetnet._common.units import in_joules, in_mbps, in_watts
from hetnet._coordinator.verdict import breaks_constraints, in_a_sentence, qos_met_share
from hetnet._gaps import is_logarithmic


def closing_lines(
    summary: dict[str, Any], out: Path | None, by_key: Sequence[str]
) -> Iterator[str]:
    """Who was served, how well, at what cost, and what each fault did."""
    time = summary.get("time")
    yield from _over_time(summary, time) if time else _snapshot(summary)
    yield in_a_sentence(summary)
    steps = f"{counted(time['steps'], 'step')}, " if time else ""
    total_s = summary["seconds"]["total"]
    yield f"{steps}{counted(summary['rounds'], 'round')}, {total_s:.1f} s in all."
    if calm := summary["undisturbed"]:
        objective = calm["time"]["mean_objective"] if time else calm["objective"]
        yield f"Without faults the {'mean ' * bool(time)}objective is {_figure(objective)}."
    for fault in summary["faults"]:
        rounds = fault["rounds_to_recover"]
        back = "" if rounds is None else f"recovered in {counted(rounds, 'round')}, "
        if fault.get("seconds_to_recover") is not None:
            back = f"recovered in {fault['seconds_to_recover']:g} s, "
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


def _snapshot(summary: dict[str, Any]) -> Iterator[str]:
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
        yield "Their blocks are worth more to others; --serve-first puts serving before rates."
    if summary.get("in_real_units"):
        yield from _coverage_and_rates(summary)
    if is_logarithmic(summary) and summary["served"]:
        mean_mbps = summary["rate_geometric_mean"] * summary["bps_per_rate"] / 1e6
        yield f"The geometric mean rate is {in_mbps(mean_mbps)}."
    if summary.get("watts") is not None:
        yield _power(summary["watts"], summary["joules_per_bit"], summary["stations_asleep"], "")
    mark = ", by breaking a QoS or a budget" * breaks_constraints(summary)
    yield f"Objective {_figure(summary['objective'])}{mark}."


def _coverage_and_rates(summary: dict[str, Any]) -> Iterator[str]:
    if summary["sinr_median_db"] is not None:
        yield (
            f"Coverage {summary['covered_share']:.1%}. Best SINR: median "
            f"{summary['sinr_median_db']:z.1f} dB, 5th percentile {summary['sinr_p5_db']:z.1f} dB."
        )
    if summary["rate_median_mbps"] is not None:
        yield (
            f"Served users get a median of {in_mbps(summary['rate_median_mbps'])}, 10th percentile "
            f"{in_mbps(summary['rate_p10_mbps'])}; {in_mbps(summary['throughput_mbps'])} in all."
        )


def _over_time(summary: dict[str, Any], time: dict[str, Any]) -> Iterator[str]:
    if not time["mean_present"]:
        return
    counted_s = time["duration_s"] - time.get("warm_up_steps", 0) * time["step_s"]
    service = [
        f"QoS met for {time['qos_met_share']:.1%} of the users present over "
        f"{'the last ' * (counted_s < time['duration_s'])}{counted_s:,g} s: "
        f"{time['mean_present']:,.1f} users on average."
        + " That hardly counts the calls that are lost."
        * bool(time["calls"] and (time["refused"] or time["drops"]))
    ]
    if time["served_share"] != time["qos_met_share"]:
        service.append(f"{time['served_share']:.1%} were served, some of them below their QoS.")
    yield from (*_arrivals(time), *service) if time["calls"] else (*service, *_arrivals(time))
    yield from _handovers(time)
    if time.get("mean_rate_median_mbps") is not None:
        yield (
            f"Served users get a median of {in_mbps(time['mean_rate_median_mbps'])}; "
            f"{in_mbps(time['mean_throughput_mbps'])} in all, on average."
        )
    if time.get("mean_watts") is not None:
        asleep = time["mean_stations_asleep"]
        yield _power(time["mean_watts"], time["joules_per_bit"], asleep, " on average")
    mark = ", by breaking a QoS or a budget" * breaks_constraints(summary)
    yield f"Mean objective {_figure(time['mean_objective'])}{mark}."


def _arrivals(time: dict[str, Any]) -> Iterator[str]:
    by_class = ", ".join(f"{name} {share:.2%}" for name, share in time["blocking_by_class"].items())
    if time["blocking"] is not None:
        share = f"{time['blocking']:.2%}{' blocking' * time['calls']}"
        yield (
            f"Refused {time['refused']:,} of {counted(time['arrivals'], 'arrival')}: "
            f"{share}{f' ({by_class})' * bool(by_class)}."
        )
    if time.get("call_drop_share") is not None:
        dropped = counted(time["calls_dropped"], "call")
        yield f"Dropped {dropped}: {time['call_drop_share']:.2%} of those admitted."


def _handovers(time: dict[str, Any]) -> Iterator[str]:
    count, share, forced = time["handovers"], time["ping_pong_share"], time.get("forced_handovers")
    back = f", {share:.1%} of them ping-pongs" if count and share is not None else ""
    kinds = (
        f" {count - forced:,} were chosen, and {forced:,} forced by a loss of service."
        if forced is not None and count
        else ""
    )
    rate = time["handovers_per_user_min"]
    yield f"{counted(count, 'handover')}: {rate:.2f} a user-minute{back}.{kinds}"
    if time.get("failures_per_user_min") is not None:
        yield (
            f"{counted(time['link_failures'], 'link failure')} and "
            f"{counted(time['handover_failures'], 'handover failure')}: "
            f"{time['failures_per_user_min']:.2f} a user-minute. Too late {time['too_late']:,}, "
            f"too early {time['too_early']:,}, wrong cell {time['wrong_cell']:,}."
        )
    yield f"{counted(time['drops'], 'drop')}: {time['drops_per_user_min']:.2f} a user-minute."


def _power(watts: float, joules_per_bit: float | None, asleep: float, when: str) -> str:
    sleeping = f", with {round(asleep, 1):,g} asleep" * bool(asleep)
    per_bit = f": {in_joules(joules_per_bit)} a bit" if joules_per_bit else ""
    return f"Stations draw {in_watts(watts)}{when}{sleeping}{per_bit}."


def _figure(objective: float) -> str:
    return f"{objective:,.6g}" if abs(objective) < 1e5 else f"{objective:,.0f}"
