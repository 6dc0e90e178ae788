"""The top of a report: what ran, its main figures, and anything that should not be missed."""

from collections.abc import Iterator
from typing import Any

from hetnet._common.plain_text import counted
from hetnet._common.units import in_joules, in_mbps, in_watts
from hetnet._coordinator.monitor.figures import amount, in_full, percent
from hetnet._coordinator.verdict import breaks_constraints, in_a_sentence, in_a_word, qos_met_share
from hetnet._report.markup import Parts, aside, tag

Card = tuple[str, str, str]  # a name, its figure, and what to read it with


def subtitle(summary: dict[str, Any]) -> str:
    """The policy, the size and the seed."""
    users, length = counted(summary["users"], "user"), ""
    if time := summary.get("time"):
        users = f"{time['mean_present']:,.1f}".removesuffix(".0") + " users on average"
        warm_up = (
            f", the first {time['warm_up_steps']:,} left out" if time.get("warm_up_steps") else ""
        )
        length = f"{in_full(time['duration_s'])} s in {counted(time['steps'], 'step')}{warm_up} · "
    size = f"{users}, {counted(summary['stations'], 'station')}"
    return f"Policy {summary['policy']} · {size} · {length}seed {summary['seed']}"


def headline(summary: dict[str, Any]) -> Parts:
    """Alarms, cards, the verdict and notes."""
    time = summary.get("time")
    if summary["breaches"]:
        lines = (tag("p", line) for line in summary["breaches"])
        yield tag("div", tag("b", "An invariant was broken."), *lines, class_="alarm")
    elif breaks_constraints(summary):
        yield tag(
            "p",
            "This answer does not keep every budget and QoS, so its objective is not comparable. ",
            _broken(summary),
            class_="alarm",
        )
    cards = _time_cards(time) if time else _snapshot_cards(summary)
    boxes = (tag("div", name, tag("b", value), aside(more)) for name, value, more in cards)
    yield tag("div", *boxes, class_="cards")
    yield tag("p", in_a_sentence(summary))
    if summary["notes"]:
        yield tag("ul", *(tag("li", note) for note in summary["notes"]))


def blocked_share(summary: dict[str, Any]) -> str:
    """Of the users present at the end."""
    return percent(summary["blocked"] / max(summary["users"] - summary["away"], 1))


def _broken(summary: dict[str, Any]) -> str:
    if time := summary.get("time"):
        return (
            f"Violations in all steps: {summary['violations']:,}. Served below their QoS: "
            f"{percent(time['served_share'] - time['qos_met_share'])} of the users present."
        )
    return (
        f"Overloaded stations: {summary.get('overloaded_stations', 0):,}. "
        f"Users served below their QoS: {summary['served'] - summary['qos_met']:,}."
    )


def _snapshot_cards(summary: dict[str, Any]) -> list[Card]:
    proof = _proof(summary["bound"], summary["gap"])
    met = f"{summary['qos_met']:,} of {summary['users'] - summary['away']:,} users"
    served = f"{counted(summary['blocked'], 'user')}; {summary['served']:,} served"
    ending = f"{in_a_word(summary)}; {summary['seconds']['total']:.1f} s"
    return [
        ("QoS met", percent(qos_met_share(summary)), met),
        ("Blocked", blocked_share(summary), served),
        *_radio_cards(summary),
        *_power_card(summary, ""),
        ("Cost" if summary["sense"] == "min" else "Objective", amount(summary["objective"]), proof),
        ("Rounds", f"{summary['rounds']:,}", ending),
    ]


def _radio_cards(summary: dict[str, Any]) -> Iterator[Card]:
    if summary.get("in_real_units") and summary["rate_median_mbps"] is not None:
        sinr = f"median SINR {summary['sinr_median_db']:z.1f} dB"
        yield "Covered", percent(summary["covered_share"]), sinr
        in_all = f"of the served; {in_mbps(summary['throughput_mbps'])} in all"
        yield "Median rate", in_mbps(summary["rate_median_mbps"]), in_all


def _power_card(figures: dict[str, Any], mean: str) -> Iterator[Card]:
    if (watts := figures.get(f"{mean}watts")) is not None:
        per_bit, asleep = figures["joules_per_bit"], round(figures[f"{mean}stations_asleep"], 1)
        more = [
            f"{in_joules(per_bit)} a bit" if per_bit else "",
            f"{asleep:,g} asleep" * bool(asleep),
        ]
        yield "Mean power" if mean else "Power", in_watts(watts), "; ".join(filter(None, more))


def _time_cards(time: dict[str, Any]) -> list[Card]:
    if not time["mean_present"]:
        return []
    met = f"of those present, over the steps; {percent(time['served_share'])} served"
    handovers = f"a user-minute; {time['handovers']:,} in all"
    if time["handovers"] and time["ping_pong_share"] is not None:
        handovers += f", {percent(time['ping_pong_share'])} ping-pongs"
    if forced := time.get("forced_handovers"):
        handovers += f"; {time['handovers'] - forced:,} chosen, {forced:,} forced"
    cards = [
        ("QoS met", percent(time["qos_met_share"]), met),
        ("Handovers", f"{time['handovers_per_user_min']:,.2f}", handovers),
        ("Drops", f"{time['drops_per_user_min']:,.2f}", f"a user-minute; {time['drops']:,} in all"),
    ]
    if (failures := time.get("failures_per_user_min")) is not None:
        kinds = f"{time['link_failures']:,} of links, {time['handover_failures']:,} of handovers"
        cards.insert(2, ("Failures", f"{failures:,.2f}", f"a user-minute; {kinds}"))
    arrivals = []
    if time["blocking"] is not None:
        refused = f"{time['refused']:,} of {counted(time['arrivals'], 'arrival')}"
        arrivals.append(
            ("Calls blocked" if time["calls"] else "Refused", percent(time["blocking"]), refused)
        )
    if (dropped := time.get("call_drop_share")) is not None:
        arrivals.append(
            ("Calls dropped", percent(dropped), f"{time['calls_dropped']:,}, of those admitted")
        )
    return [
        *(arrivals + cards if time["calls"] else cards + arrivals),
        *_power_card(time, "mean_"),
        ("Mean objective", amount(time["mean_objective"]), _proof(time["mean_bound"], time["gap"])),
    ]


def _proof(bound: float | None, gap: float | None) -> str:
    proof = "no bound" if bound is None else f"bound {amount(bound)}"
    return proof if gap is None else f"{proof}, gap {percent(gap)}"
