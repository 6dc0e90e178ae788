"""What a report says of a run over time, one function for each section."""

import numpy as np

from hetnet._common.errors import InputError
from hetnet._common.plain_text import counted
from hetnet._coordinator.monitor.figures import amount, in_full, percent
from hetnet._coordinator.verdict import qos_met_share
from hetnet._output.csv_tables import read_table
from hetnet._output.result_folder import TRACE
from hetnet._plot_style import ALARM
from hetnet._report import sections
from hetnet._report.film import read_film
from hetnet._report.map_player import map_player
from hetnet._report.markup import Parts, aside, bar, picture, table, tag
from hetnet._report.reading import Run
from hetnet._report.sections import SECTIONS, Section
from hetnet._report.time_charts import steps_per_point, time_series

_MOST_ROWS = 12
_COUNTS = {
    "attempts": "Attempts",
    "handovers": "Handovers",
    "forced": "Forced",
    "ping_pongs": "Ping-pongs",
    "refused": "Refused",
    "failures": "Failures",
    "too_late": "Too late",
    "too_early": "Too early",
    "wrong_cell": "Wrong cell",
}


def _series(run: Run) -> Parts:
    yield picture(time_series(run), "Users, objective, handovers and drops by time")
    if (merged := steps_per_point(run)) > 1:
        yield aside(f"Each point is the mean of {merged:,} steps; the bands reach their extremes.")
    yield from sections.traffic_and_faults(run)
    if undisturbed := run.summary["undisturbed"]:
        calm, share = undisturbed["time"], percent(qos_met_share(undisturbed))
        yield aside(
            f"Without faults: QoS met for {share}, {counted(calm['drops'], 'drop')}, and a mean "
            f"objective of {amount(calm['mean_objective'])}."
        )


def _map(run: Run) -> Parts:
    trace = run.folder / TRACE
    try:
        film, trouble = read_film(trace), "has no steps"
    except InputError:
        film, trouble = None, "cannot be read" if trace.exists() else "is missing"
    if film is None:
        yield tag("p", f"The folder's {TRACE} {trouble}, so the map can show only the last step.")
        yield from _of_the_last_step(SECTIONS["Map"])(run)
    elif any(len(frame.station) for frame in film.frames) and (corners := film.viewport.corners()):
        yield from map_player(run, film, *corners)
    else:
        yield tag("p", "No user of this run has a position, so there is no map.")


def _arrivals(run: Run) -> Parts:
    time = run.summary["time"]
    yield tag(
        "p",
        f"Refused: {time['refused']:,} of {counted(time['arrivals'], 'arrival')}. Refused means "
        "without a station at the end of one's first step. Users there from the start count too.",
    )
    if shares := time["blocking_by_class"]:
        rows = ([name, bar(share, ALARM)] for name, share in shares.items())
        yield table(("QoS class", "Its arrivals refused"), rows)


def _handovers(run: Run) -> Parts:
    if not (run.folder / "pairs.csv").is_file():
        yield tag("p", "This folder has no counts for cells and their pairs.")
        return
    for name, ends, title in ("cells", ("station",), "Cells"), ("pairs", ("from", "to"), "Pairs"):
        rows = read_table(run.folder / f"{name}.csv")
        worst = np.lexsort((-rows["handovers"], -rows["failures"]))[:_MOST_ROWS]
        worst = worst[(rows["attempts"] + rows["failures"])[worst] > 0]
        if not len(worst):
            yield tag("p", "No handover was tried, and no link failed.")
            return
        shown = [it for it in _COUNTS if it == "handovers" or rows[it].any()]
        yield tag(
            "h3", f"{title} with the most {'failures' if 'failures' in shown else 'handovers'}"
        )
        yield table(
            (*map(str.capitalize, ends), *(_COUNTS[it] for it in shown), "Mean stay"),
            (
                [
                    *(rows[end][k] or "no cell" for end in ends),
                    *(f"{rows[it][k]:,}" for it in shown),
                    f"{rows['mean_stay_s'][k]:.1f} s" if rows["stays"][k] else "",
                ]
                for k in worst
            ),
        )
    yield aside(
        "A handover is forced if the user's station could no longer serve it. A stay is the time "
        "in a cell between two handovers. cells.csv and pairs.csv have every row."
    )


def _of_the_last_step(section: Section) -> Section:
    def parts(run: Run) -> Parts:
        when = f"{in_full(run.history['time_s'][-1])} s"
        if present := run.history["present"][-1]:
            yield aside(f"At {when}, with {counted(present, 'user')} present.")
            yield from section(run)
        else:
            yield tag("p", f"Nobody was present at the last step, at {when}.")

    return parts


TIME_SECTIONS: dict[str, Section] = {
    "Time series": _series,
    "Map": _map,
    "Handovers": _handovers,
    "Arrivals": _arrivals,
    "Coverage at the last step": _of_the_last_step(SECTIONS["Coverage and SINR"]),
    "Rates at the last step": _of_the_last_step(SECTIONS["Rates"]),
    "Load at the last step": _of_the_last_step(SECTIONS["Load by tier"]),
    "Blocked at the last step": _of_the_last_step(SECTIONS["Blocked users"]),
    "Scenario": SECTIONS["Scenario"],
}
