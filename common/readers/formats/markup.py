"""XML, checked without expanding entities or fetching anything."""

import html
import re
from collections.abc import Iterator
from xml.parsers import expat

from hetnet._common.errors import InputError

_PIECE_CHARACTERS = 2**15
_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_ROOT = re.compile(r"(?s)(?:\s|<!--.*?-->|<[?!][^>]*>|\]>)*+<(?:[\w.-]+:)?([\w.-]+)")
_NO_ELEMENT = re.compile(r"(?s)<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?.*?\?>|<![^>]*>(\s*\]>)?")


def root_element(text: str) -> str:
    """The name of the outermost element, if the text starts as XML does."""
    match = _ROOT.match(text[: 2**17])
    return match[1] if match else ""


def declared_encoding(data: bytes) -> str | None:
    """A code page that the XML declaration names. Unicode's encodings show in the bytes."""
    match = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?i:iso-8859|windows)-\d+)""", data[:200])
    return match[1].decode() if match else None


def parse_in_pieces(path: str, text: str, parser: expat.XMLParserType) -> Iterator[None]:
    """Feed a parser, and pause after each piece so that its rows need not pile up."""

    def refuse_entity(*_: object) -> None:
        cause = "the XML defines entities, which are not read. Remove its DOCTYPE."
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {cause}")

    parser.EntityDeclHandler = refuse_entity
    # The text is decoded already, and blank lines may have crept in above the declaration.
    start = declaration.end() if (declaration := _DECLARATION.match(text)) else 0
    try:
        parser.Parse("\n" * text.count("\n", 0, start))
        for at in range(start, len(text), _PIECE_CHARACTERS):
            parser.Parse(text[at : at + _PIECE_CHARACTERS], at + _PIECE_CHARACTERS >= len(text))
            yield
    except expat.ExpatError as error:
        cause = f"the XML is broken or cut short ({expat.ErrorString(error.code)})"
        raise InputError(f"{path}, line {error.lineno}: {cause}. Export it again.") from None


def plain_xml(path: str, text: str) -> str:
    """Well-formed XML on the same lines, in which every "<" opens a tag with no prefix."""

    def as_text(part: re.Match[str]) -> str:
        return html.escape(part[1]) if part[1] else "\n" * part[0].count("\n")

    for _ in parse_in_pieces(path, text, expat.ParserCreate()):
        pass
    return re.sub(r"<(/?)[\w.-]++:", r"<\1", _NO_ELEMENT.sub(as_text, text))
