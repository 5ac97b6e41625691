"""What the search by water found out about each mouth, which messages and tables pass on."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, positions


class Outcome(IntEnum):
    # Linked:
    NEAREST = 0  # to the nearest coastal cell
    PAST_POND = 1  # to the nearest that is no pond's
    BY_WATER = 2  # to the end of its way by water
    ISLAND = 3  # to the cell that it lies in, as the ocean has no land there
    # Not linked:
    TOO_FAR = 4  # its way is longer than the radius
    ANOTHER_SEA = 5  # it has no way by water, or only a long one round land
    OUTSIDE = 6  # it lies beyond the ocean grid, and so does its sea
    ONLY_POND = 7  # the ocean has its sea only as a pond
    NOT_SEARCHED = 8


@dataclass(frozen=True, eq=False)
class Ways:
    """One value for each mouth that was searched for."""

    cells: Ints  # of the river network
    outcome: NDArray[np.int8]  # an `Outcome`
    goal: Ints  # the ocean cell at the end of the way, even if that is too long to be linked; -1 if there is none
    km: Floats  # the way's length; NaN if there is none
    from_afar: Bools  # whether the way leads through open water that the ocean leaves out
    round_about: Bools  # whether there is none, or it leads far round land: the nearest coast is another sea's

    @property
    def linked(self) -> Bools:
        return self.outcome < Outcome.TOO_FAR

    @staticmethod
    def at(ways: Ways | None, cells: Ints) -> Ways:
        """The part of ``ways``, whose cells ascend, for other ``cells``. Those that it lacks are `NOT_SEARCHED`."""
        count = len(cells)
        outcome = np.full(count, Outcome.NOT_SEARCHED, dtype=np.int8)
        part = Ways(cells, outcome, np.full(count, -1), np.full(count, np.nan), *np.zeros((2, count), dtype=bool))
        if ways is not None:
            found = positions(ways.cells, cells)
            for name in ("outcome", "goal", "km", "from_afar", "round_about"):
                getattr(part, name)[found >= 0] = getattr(ways, name)[found[found >= 0]]
        return part
