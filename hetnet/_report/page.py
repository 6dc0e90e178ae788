"""Puts the page together, and writes it."""

import base64
import hashlib
import os
from importlib import resources
from pathlib import Path

from hetnet._common.errors import InputError
from hetnet._common.files import replacing
from hetnet._output.ownership import keep_aside
from hetnet._output.seal import is_untouched_report, seal
from hetnet._plot_style import plot_style
from hetnet._report.headline import headline, subtitle
from hetnet._report.markup import Markup, tag
from hetnet._report.reading import Run, read_run
from hetnet._report.sections import SECTIONS
from hetnet._report.time_sections import TIME_SECTIONS


def write_report(folder: Path, path: Path, force: bool) -> list[str]:
    """An untouched report can be made again, so it is replaced. Returns notes for the user."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the report.")
    in_the_way = os.path.lexists(path) and not is_untouched_report(path)
    if in_the_way and not force:
        raise InputError(
            f"{path} is not a report as hetnet wrote it. Use --force to move it aside."
        )
    try:
        with plot_style():
            page = _page(read_run(folder))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{folder} is not as a run wrote it: {cause}.") from error
    try:
        with replacing(path) as file:
            file.write(page + seal(page.encode()))
            file.flush()
            return keep_aside(path.parent, [path.name] * in_the_way)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Try another --out.") from None


def _own_files(*names: str) -> Markup:
    folder = resources.files(__package__)
    return Markup("".join((folder / name).read_text("utf-8") for name in names))


def _page(run: Run) -> str:
    summary, name = run.summary, run.folder.resolve().name
    sections = TIME_SECTIONS if "time" in summary else SECTIONS
    style, script = _own_files("page.css"), _own_files("map.js", "player.js")
    # The browser itself then refuses any request, and any script but ours.
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{allowed}'"
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{name} · hetnet report"),
        tag("link", rel="icon", href="data:,"),
        tag("style", style),
    )
    anchors = {title: title.split()[0].lower() for title in sections}
    body = tag(
        "body",
        tag("h1", name),
        tag("p", subtitle(summary)),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        *headline(summary),
        *(
            tag("section", tag("h2", title), *parts(run), id=anchors[title])
            for title, parts in sections.items()
        ),
        tag("script", script),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
