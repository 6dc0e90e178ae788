"""A last line by which a report can be told from a page that someone has edited."""

import hashlib
from pathlib import Path


def seal(page: bytes) -> str:
    """The line for this page."""
    return f"<!-- hetnet report {hashlib.sha256(page).hexdigest()[:16]} -->\n"


def is_untouched_report(path: Path) -> bool:
    """Whether the file is a report as it was written."""
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError:
        return False
    page = content[: -len(seal(b""))]
    return content == page + seal(page).encode()
