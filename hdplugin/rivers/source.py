"""What every reader of a river model's output offers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from ..arrays import Floats, Ints
from ..errors import warn
from ..files.dates import TimeAxis, check_order


class Discharge(Protocol):
    """A river model's output over time."""

    time: TimeAxis  # strictly increasing
    corrected: list[Path]  # files that say they are bias corrected already

    def path_of(self, record: int) -> Path:
        """The file that holds a record, from 0."""

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        """Records ``start`` to ``stop`` at the network's ``cells``: each (cell,) in m3/s, NaN where missing."""


def check_time_order(source: Discharge) -> None:
    """Refuse records that repeat or go back in time, and warn of gaps."""
    time = source.time
    check_order(time, source.path_of)
    if len(gaps := time.gaps()):
        at = int(gaps[0])
        others = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
        warn(
            f"{source.path_of(at)}: gap in time from {time.label(at - 1)} to {time.label(at)}{others}. "
            "Nothing is filled in; check for a missing file or a change of output interval."
        )
