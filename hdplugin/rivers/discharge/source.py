"""What every reader of a river model's output offers."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError, warn
from ...files.dates import TimeAxis, check_order
from .stamps import Convention


class Discharge(Protocol):
    """A river model's output over time."""

    time: TimeAxis  # strictly increasing
    corrected: list[Path]  # files that say they are bias corrected already
    notes: list[str]  # lines to print: how the files are read, where that is not plain from them
    depth: int  # the most records that share a chunk: reading one costs as much as reading all of them

    def path_of(self, record: int) -> Path:
        """The file that holds a record, from 0."""

    def covers(self, cells: Ints) -> Bools:
        """Which of the network's ``cells`` lie within the files' window."""

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        """Records ``start`` to ``stop`` at the network's ``cells``: each (cell,) in m3/s, NaN if missing or outside."""


class Places(Protocol):
    """Where a file holds the network's cells."""

    def cells(self, network_cells: Ints) -> Ints:
        """Flat indices from 0 into one record; -1 for cells that the file lacks."""


class Values(Protocol):
    """The numbers in a file."""

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        """For each record, from 0, the values at flat indices into it, in the file's units and NaN where missing."""


@dataclass(frozen=True, eq=False)
class DischargeFile:
    """What the header of one file says."""

    path: Path
    name: str  # of the variable
    units: str  # empty if it states none
    time: TimeAxis
    convention: Convention | None  # what its stamps are known to mark
    places: Places
    values: Values
    corrected: bool = False
    depth: int = 1  # as in `Discharge`
    notes: tuple[str, ...] = ()  # as in `Discharge`
    upstream_values: Values | None = None  # for cells that drain into others, if ``values`` has only the outlets


def not_means(where: str, statistic: str) -> HdPluginError:
    """The error for records that are a ``statistic`` such as the maximum. ``where`` names the file and variable."""
    return HdPluginError(
        f"{where} holds the {statistic} of each interval, which does not give the water that flowed. "
        "Give the mean discharge."
    )


def check_time_order(source: Discharge) -> None:
    """Refuse records that repeat or go back in time, and warn of gaps."""
    time = source.time
    check_order(time, source.path_of)
    gaps = time.gaps()
    if len(gaps):
        at = int(gaps[0])
        others = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
        warn(
            f"{source.path_of(at)}: gap in time from {time.label(at - 1)} to {time.label(at)}{others}. "
            "Nothing is filled in; check for a missing file or a change of output interval."
        )
