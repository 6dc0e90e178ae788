"""One `--where`: a column, and the values to keep or to leave out."""

import re
from dataclasses import dataclass

_FORM = re.compile(r"(.*?)(!==?|<>|==?)(.*)", re.DOTALL)
# Columns are matched without their punctuation, so `a>=1` would quietly mean `a=1`.
_OTHER_OPERATOR = re.compile(r"^[!~^¬-]|[!<>~^*$|&+:?-]$|^not\s")


@dataclass(frozen=True)
class RowFilter:
    """`values` is the text after the operator."""

    column: str
    values: str
    excludes: bool

    @classmethod
    def parse(cls, text: str) -> "RowFilter":
        """Raises ValueError for anything but column=value and column!=value."""
        match = _FORM.fullmatch(text.replace("\\!=", "!=").replace("≠", "!="))
        column = match[1].strip() if match else ""
        if not match or not column or _OTHER_OPERATOR.search(column):
            raise ValueError(
                f"{text!r} is not column=value or column!=value, such as radio=LTE. "
                "There are no other comparisons."
            )
        return cls(column, match[3], excludes=match[2][0] != "=")
