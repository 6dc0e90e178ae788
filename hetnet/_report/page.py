"""Puts the page together, and writes it."""

import base64
import hashlib
import os
from importlib import resources
from pathlib import Path

from hetnet._common.errors import InputError
from hetnet._common.files import write_atomically
from hetnet._common.plain_text import counted
from hetnet._plot_style import plot_style
from hetnet._report.markup import Markup, tag
from hetnet._report.reading import Run, read_run
from hetnet._report.sections import SECTIONS, headline


def write_report(folder: Path, path: Path, force: bool) -> None:
    """Only an untouched report is replaced without `force`, since it can be made again."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file for the report.")
    if os.path.lexists(path) and not force and not _is_untouched_report(path):
        raise InputError(f"{path} is not a report as hetnet wrote it. Use --force to replace it.")
    try:
        with plot_style():
            page = _page(read_run(folder))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{folder} is not as a run wrote it: {cause}.") from error
    try:
        write_atomically(path, page + _seal(page.encode()))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Try another --out.") from None


def _page(run: Run) -> str:
    style, script = (
        Markup((resources.files(__package__) / name).read_text("utf-8"))
        for name in ("page.css", "map.js")
    )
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
        tag("title", f"{run.name} · hetnet report"),
        tag("link", rel="icon", href="data:,"),
        tag("style", style),
    )
    summary = run.summary
    size = f"{counted(summary['users'], 'user')}, {counted(summary['stations'], 'station')}"
    anchors = {title: title.split()[0].lower() for title in SECTIONS}
    body = tag(
        "body",
        tag("h1", run.name),
        tag("p", f"Policy {summary['policy']} · {size} · seed {summary['seed']}"),
        tag("nav", *(tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        *headline(run),
        *(
            tag("section", tag("h2", title), *parts(run), id=anchors[title])
            for title, parts in SECTIONS.items()
        ),
        tag("script", script),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _seal(page: bytes) -> str:
    return f"<!-- hetnet report {hashlib.sha256(page).hexdigest()[:16]} -->\n"


def _is_untouched_report(path: Path) -> bool:
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError:
        return False
    page = content[: -len(_seal(b""))]
    return content == page + _seal(page).encode()
