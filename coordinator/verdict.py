"""How far a finished run's answer can be trusted, in a word and in a sentence."""

from typing import Any

from hetnet._common.plain_text import counted

# A search that gives up further than this from its bound has not converged on anything.
_NEAR = 0.05
# Faults that keep this share of the users from an answer have starved the run.
_STARVED, _STARVED_OVER_TIME = 0.05, 0.5


def verdict(
    summary: dict[str, Any], ended_by_itself: bool, tolerance: float, searches: bool
) -> dict[str, Any]:
    """The keys `verdict` and `converged`. A policy that `searches` keeps its best association."""
    if time := summary.get("time"):
        # Following a network that changes, there is nothing to converge on.
        word = "completed" if summary["stopped_by"] == "duration" else "cut short"
        starved = time["served_share"] == 0 or (time["unanswered_share"] or 0) > _STARVED_OVER_TIME
        return {"verdict": "starved" if starved else word, "converged": None}
    gap, reasons = summary["gap"], summary["blocked_by_reason"]
    could_be_served = summary["served"] + summary["blocked"] - reasons.get("no usable link", 0)
    if could_be_served and not summary["served"]:
        word = "starved"
    elif gap is not None and gap <= tolerance + 1e-9 and not bound_is_local(summary):
        word = "proven"
    elif reasons.get("unanswered", 0) > _STARVED * could_be_served:
        word = "starved"
    else:
        word = "settled" if ended_by_itself else "cut short"
    gave_up = searches and word == "settled" and (gap is None or gap > _NEAR)
    return {"verdict": word, "converged": ended_by_itself and word != "starved" and not gave_up}


def bound_is_local(summary: dict[str, Any]) -> bool:
    """Under coupled load, it holds only while interference stays as it is."""
    return bool(summary.get("bound_covers", "all associations") != "all associations")


def qos_met_share(summary: dict[str, Any]) -> float:
    """Of the users present; over time, at all steps."""
    if time := summary.get("time"):
        return float(time["qos_met_share"] or 0)
    return float(summary["qos_met"] / max(summary["users"] - summary["away"], 1))


def breaks_constraints(summary: dict[str, Any]) -> bool:
    """Whether the answer overloads a station or serves a user below its QoS, at any step."""
    if time := summary.get("time"):
        return bool(summary["violations"] or time["qos_met_share"] != time["served_share"])
    return bool(summary["overloaded_stations"] or summary["qos_met"] < summary["served"])


def in_a_word(summary: dict[str, Any]) -> str:
    """Older summaries have no verdict, but say which rule stopped the run."""
    older = {"gap": "proven", "settled": "settled"}.get(summary.get("stopped_by", ""), "cut short")
    return str(summary.get("verdict", older))


def in_a_sentence(summary: dict[str, Any]) -> str:
    """What was shown about the answer, and what was not."""
    word, gap = in_a_word(summary), summary["gap"]
    if "time" in summary:
        return _over_time(summary)
    if word == "proven" and gap is not None:
        return f"Proven near the optimum: {_within(summary, gap)}"
    if word == "starved":
        unanswered = counted(summary["blocked_by_reason"].get("unanswered", 0), "user")
        cause = f"{unanswered} got no answer" if summary["served"] else "nobody was served"
        return f"Starved: {cause}{_under_faults(summary)}."
    ending = "Settled: it stopped changing"
    if word != "settled":
        limit = summary["stopped_by"] if summary["stopped_by"].endswith("limit") else "round limit"
        ending = f"Cut short by the {limit}"
    if breaks_constraints(summary):
        return f"{ending}. No bound applies to an answer that breaks a QoS or a budget."
    if gap is None:
        return f"{ending}. Nothing is proven about the optimum."
    return f"{ending}. All that is proven is that it is {_within(summary, gap)}"


def _over_time(summary: dict[str, Any]) -> str:
    gap = summary["time"]["gap"]
    if not summary["time"]["mean_present"]:
        return (
            "Nobody was present at any step that counts."
            if summary["time"].get("warm_up_steps")
            else "Nobody was ever present."
        )
    time, unanswered = summary["time"], summary["time"].get("unanswered_share") or 0
    who = "the calls" if time["calls"] else "the users present"
    no_answer = f"{unanswered:.0%} of {who} got no answer in time{_under_faults(summary)}"
    if in_a_word(summary) == "starved":
        if time["served_share"]:
            return f"Starved: {no_answer}."
        cause = f", since {no_answer}" if unanswered else _under_faults(summary)
        return f"Starved: nobody was ever served{cause}."
    if unanswered > _STARVED:
        return f"Faults held it back: {no_answer}."
    if breaks_constraints(summary):
        return "No bound applies to answers that break a QoS or a budget."
    if gap is None:
        return "Nothing is proven about the steps' optima."
    return f"On average the steps are proven {_within(summary, gap)}"


def _under_faults(summary: dict[str, Any]) -> str:
    faults = [entry["fault"] for entry in summary["faults"] if entry.get("hits")]
    return f", under {' and '.join(faults)}" if faults else ""


def _within(summary: dict[str, Any], gap: float) -> str:
    best = "the best possible"
    if summary.get("gap_of", "objective") != "objective":
        best += f" {summary['gap_of']}"
    if bound_is_local(summary):
        best += " at the activities reached. Other activities may allow more"
    return f"within {max(gap, 0):.2%} of {best}."
