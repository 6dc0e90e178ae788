"""One `--where`: a column, and the values to keep or to leave out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

NOT_A_FILTER = "is not column=value or column!=value, such as radio=LTE. There are no other forms."
_FORM = re.compile(r"(.*?)(!==?|<>|==?)(.*)", re.DOTALL)
# Columns are matched without their punctuation, so `a>=1` would quietly mean `a=1`.
_OTHER_OPERATOR = re.compile(r"^[!~^¬-]|[!<>~^*$|&+:?-]$|^not\s")


@dataclass(frozen=True)
class RowFilter:
    """`values` is the text after the operator."""

    column: str
    values: str
    excludes: bool

    def has_other_operator(self, header: Sequence[str]) -> bool:
        """Whether a sign beside the column's name was meant as an operator, as in `a>=1`."""
        literal = self.column.casefold() in (name.strip().casefold() for name in header)
        return not literal and bool(_OTHER_OPERATOR.search(self.column))

    @classmethod
    def parse(cls, text: str) -> "RowFilter":
        """Raises ValueError for anything but column=value and column!=value."""
        match = _FORM.fullmatch(text.replace("\\!=", "!=").replace("≠", "!="))
        column = match[1].strip() if match else ""
        if not match or not column:
            raise ValueError(f"{text!r} {NOT_A_FILTER}")
        return cls(column, match[3], excludes=match[2][0] != "=")
