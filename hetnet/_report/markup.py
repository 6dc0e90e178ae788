"""HTML in which text stays text: whatever is not `Markup` is escaped on its way in."""

import base64
import html
import io
from collections.abc import Iterable, Iterator, Sequence

from matplotlib.figure import Figure

from hetnet._common.plain_text import printable


class Markup(str):
    """HTML that this package made."""


Parts = Iterator[Markup]


def join(parts: Iterable[str]) -> Markup:
    """The parts one after another."""
    return Markup("".join(part if isinstance(part, Markup) else _escape(part) for part in parts))


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. `class_` stands for class, and `data_x` for data-x."""
    opening = name + "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(str(value))}"'
        for key, value in attributes.items()
    )
    if name in ("img", "input", "meta", "link"):
        return Markup(f"<{opening}>")
    return Markup(f"<{opening}>{join(children)}</{name}>")


def aside(text: str) -> Markup:
    """A paragraph in small print."""
    return tag("p", text, class_="aside")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """A table that scrolls sideways on a narrow screen."""
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="scroll")


def bar(share: float, colour: str) -> Markup:
    """A share, as a bar and in figures."""
    fill = tag("i", style=f"width:{min(share, 1):.1%};background:{colour}")
    return join([tag("span", fill, class_="bar"), tag("span", f"{share:.1%}", class_="share")])


def picture(figure: Figure, description: str) -> Markup:
    """A figure as an image, in which nothing can run."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return tag("div", tag("img", src=source, alt=description), class_="scroll")


def _escape(text: str) -> str:
    return html.escape("\n".join(map(printable, text.split("\n"))))
