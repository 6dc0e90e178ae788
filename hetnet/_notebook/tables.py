"""A result or a study as HTML."""

from collections.abc import Iterable, Sequence
from typing import Any

from hetnet._common.plain_text import counted
from hetnet._report.markup import Markup, table, tag
from hetnet._studies.looks import COMPARED, look_of
from hetnet._studies.measures import whole_run
from hetnet._studies.table import Sample, StudyTable, marked

_MOST_ROWS, _MOST_FAILURES = 40, 5
_AS_TEXT = "tex2jax_ignore mathjax_ignore"  # or a user's $ would be typeset as mathematics


def result_html(summary: dict[str, Any]) -> str:
    """The run's main figures, and its notes."""
    time = summary.get("time")
    figures = whole_run(summary) | {"seconds": summary["seconds"]["total"]}
    names = COMPARED.of(
        bool(time), bool(summary.get("in_real_units")), bool(time and time["calls"])
    )
    looks = {look_of(name): figures[name] for name in names if figures.get(name) is not None}
    size = counted(time["steps"], "step") if time else counted(summary["users"], "user")
    about = f": {size}, {counted(summary['stations'], 'station')}, seed {summary['seed']}"
    return tag(
        "div",
        tag("p", tag("b", summary["policy"]), about),
        table([it.heading for it in looks], [[it.number(value) for it, value in looks.items()]]),
        *_remarks((*summary["breaches"], *summary["notes"])),
        class_=_AS_TEXT,
    )


def study_html(study: StudyTable) -> str:
    """Means, paired differences from the first policy, and whatever else must be known."""
    about = f": {counted(len(study.rows), 'point')}. Means ± 95 % intervals over the seeds."
    parts = [
        tag("p", tag("b", "Sweep" if study.kind == "sweep" else "Comparison"), about),
        *_means(study, [(sample, None) for sample in study.samples]),
    ]
    if pairs := study.pairs(None):
        parts += [tag("p", f"Differences from {study.policies[0]} on the same drops:")]
        parts += _means(study, pairs)
    failures = study.failures
    failed = [f"{counted(len(failures), 'point')} failed:"] * bool(failures)
    remarks = *study.caveats(study.samples), *failed, *failures[:_MOST_FAILURES], *study.notes
    return tag("div", *parts, *_remarks(remarks), class_=_AS_TEXT)


def _means(study: StudyTable, pairs: Sequence[tuple[Sample, Sample | None]]) -> list[Markup]:
    looks = {name: look_of(name) for name in study.shown(COMPARED)}
    rows = []
    for sample, less in pairs[:_MOST_ROWS]:
        rows.append([*sample.place.values(), marked(sample.policy, [sample])])
        for name, look in looks.items():
            mean, half_width, _ = sample.mean(name, less)
            numbers = look.number(mean, signed=bool(less)), look.number(half_width)
            rows[-1].append(" ± ".join(filter(None, numbers)))
    header = [*study.varied, "policy", *(look.heading for look in looks.values())]
    more = len(pairs) - _MOST_ROWS
    unbroken = tag("div", table(header, rows), style="white-space:nowrap")
    return [unbroken, *_remarks([f"{more:,} more rows are left out."] * (more > 0))]


def _remarks(lines: Iterable[str]) -> list[Markup]:
    return [tag("div", tag("small", line)) for line in lines]
