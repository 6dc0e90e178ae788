"""How far a study or a comparison has come."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """`done` includes `failed`."""

    done: int
    failed: int
    total: int
