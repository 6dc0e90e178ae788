"""What a walk finds for some squares: their near stations, and bounds on all the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hetnet._common.arrays import Floats, Ints, starts_of
from hetnet._common.radio.farfield.bounds import Bound
from hetnet._common.radio.farfield.squares import Squares


@dataclass(frozen=True)
class Split:
    """By square. Square k's near stations are `near[start[k]:start[k + 1]]`."""

    start: Ints
    near: Ints
    loudest_far_mw: Floats
    squares: Squares
    far: Bound  # about the centres of the squares
    districts: Squares
    farthest: Bound  # about the centres of their districts

    @staticmethod
    def joined(splits: Sequence["Split"]) -> "Split":
        """The squares of all these splits, in their order."""
        return Split(
            start=starts_of(np.concatenate([np.diff(split.start) for split in splits])),
            near=np.concatenate([split.near for split in splits]),
            loudest_far_mw=np.concatenate([split.loudest_far_mw for split in splits]),
            squares=Squares.joined([split.squares for split in splits]),
            far=Bound(*np.hstack([split.far for split in splits])),
            districts=Squares.joined([split.districts for split in splits]),
            farthest=Bound(*np.hstack([split.farthest for split in splits])),
        )

    def far_power_mw(self, square: Ints, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """The most that far stations deliver at these places, and how much less it may be."""
        inner, outer = (
            bound.at(square, x_m - centres.x_m[square], y_m - centres.y_m[square])
            for centres, bound in ((self.squares, self.far), (self.districts, self.farthest))
        )
        return inner[0] + outer[0], inner[1] + outer[1]
