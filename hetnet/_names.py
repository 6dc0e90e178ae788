"""From the names that people give stations and users to their numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet._common.errors import InputError, suggestion
from hetnet._common.plain_text import csv_cell, text_of_cell

_FEW_NAMES = 20


class Numbering:
    """`what` is the word for one of them."""

    def __init__(self, what: str, names: Sequence[str]) -> None:
        self._what, self._names = what, names
        numbers = {name: number for number, name in enumerate(names)}
        # A file has each name as it can be printed.
        odd = {text_of_cell(csv_cell(it)): k for it, k in numbers.items() if not it.isprintable()}
        self._numbers = odd | numbers

    def of(self, name: Any) -> int:
        """Raises InputError for an unknown one."""
        is_id = isinstance(name, str | int | np.integer) and not isinstance(name, bool)
        if is_id and (number := self._numbers.get(str(name))) is not None:
            return number
        hint = f"They run from {self._names[0]!r} to {self._names[-1]!r}."
        if len(self._names) <= _FEW_NAMES and isinstance(name, str):
            hint = suggestion(name, self._names)
        raise InputError(f"there is no {self._what} {str(name) if is_id else name!r}. {hint}")
