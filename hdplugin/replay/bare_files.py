"""MITgcm's files, which hold nothing but records, as earlier jobs have left them.

A job pads its period with one record on either side, which may lie in the file of the year before or after. The
records before the padding are 0, and the file ends after it. So a file's own records can be told from its content.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..files.dates import DAY
from ..ocean.output.records import Records
from ..ocean.output.writer import Format

_MONTHS = 12
_SHORTEST_YEAR = 360 * DAY
_CHANGED_BY_MORE = 2  # records at a file's end that a longer period may change: the padding, and a last month


@dataclass(frozen=True, eq=False)
class BareFile:
    """An existing file, and the records that are planned for it. Positions count from 0."""

    layout: Format
    path: Path
    planned: Records
    spacing: int | None  # of those, in s; None for months

    @property
    def _record_bytes(self) -> int:
        return math.prod(self.layout.shape) * self.layout.dtype.itemsize

    @cached_property
    def _count(self) -> float:
        """How many records it has; no whole number if they are of another grid or precision."""
        return self.path.stat().st_size / self._record_bytes

    @cached_property
    def _year(self) -> int:
        return int(self.planned.time.day_keys[0] // 10000)

    @cached_property
    def _year_seconds(self) -> int:
        period = self.planned.period
        return period.new_year(self._year + 1) - period.new_year(self._year)

    @property
    def _full(self) -> int:
        """The number of records in a whole year."""
        return self._year_seconds // self.spacing if self.spacing else _MONTHS

    @cached_property
    def new(self) -> range:
        """The positions of the planned records that are no padding."""
        period = self.planned.period
        return range(*self.planned.time.seconds.searchsorted([period.start, period.end]))

    @cached_property
    def old(self) -> range:
        """The positions of the existing records that are no padding."""
        count = int(self._count)
        is_padded_next_year = count == self._full and self._has_file(self._year + 1)
        end = count if is_padded_next_year else count - 1
        first_wet = self._first_wet(0, count)
        if first_wet == 0 and self._first_wet(1, count) >= count - 1 > 1:  # padded from both sides, and no more
            return range(0)
        if first_wet == 0 and self._has_file(self._year - 1) and count > 1:
            return range(end)
        return range(first_wet + 1, end)

    def _has_file(self, year: int) -> bool:
        return self.layout.path_of(year).exists()

    def _first_wet(self, start: int, end: int) -> int:
        for position in range(start, end):
            if np.frombuffer(self.read(position), np.uint8).any():
                return position
        return end

    def read(self, position: int) -> bytes:
        with open(self.path, "rb") as file:
            file.seek(position * self._record_bytes)
            return file.read(self._record_bytes)

    def excess_over(self, padding: Path) -> Floats:
        """At the layout's places: its record less the one with which the job's file ``padding`` ends."""
        position = len(self.planned.time) - 1
        if position >= self._count:
            return np.zeros(len(self.layout.places))
        own, padded = (
            np.frombuffer(file.read(position), self.layout.dtype)[self.layout.places].astype(np.float64)
            for file in (self, replace(self, path=padding))
        )
        return own - padded

    def _is_of_another_layout(self) -> bool:
        """Whether it has another grid, precision or spacing than the planned records."""
        if self._count > self._full or not self._count.is_integer():
            return True
        is_coarser_year = self._count < self._full and self._count in (_MONTHS, self._year_seconds // DAY)
        return is_coarser_year and self._has_file(self._year + 1)

    def would_lose_records(self) -> bool:
        """For a yearly file: whether the job can neither replace it nor leave it as it is."""
        if self.new == range(self._full):
            return False
        if self._is_of_another_layout():
            return True
        if not self.old:
            return False
        if not self.new:  # the file is kept, but must reach the place of the padding
            padding = len(self.planned.time) - 1
            return not self.old.start - 1 <= padding < self._count
        return not (self.new.start <= self.old.start and self.old.stop <= self.new.stop)

    def would_cut_a_year(self) -> bool:
        """For a single file, whose dates nothing tells: whether less than a year would replace at least one."""
        period = self.planned.period
        year = _SHORTEST_YEAR // self.spacing if self.spacing else _MONTHS
        return period.end - period.start < _SHORTEST_YEAR and self._count >= year + 2 > len(self.planned.time)

    def is_continued_by(self, new: Path) -> bool:
        """For a single file: whether ``new`` has all its records, and so is of the same job or of a longer one."""
        if not self._count.is_integer() or self._count > len(self.planned.time):
            return False
        is_longer = self._count < len(self.planned.time)
        lasting = int(self._count) - (_CHANGED_BY_MORE if is_longer else 0)
        other = replace(self, path=new)
        return all(self.read(position) == other.read(position) for position in range(lasting))

    @property
    def is_kept(self) -> bool:
        """For a yearly file: whether it has records of its own where the job would only pad."""
        return not self.new and bool(self.old)

    def keep_other_padding(self, temporary: Path) -> None:
        """For a yearly file that only pads: give the new one what the job on the other side of the year needs."""
        if self.new or self._is_of_another_layout():
            return
        other = self._full - 1 if len(self.planned.time) == 1 else 0
        if other < self._count:
            with open(temporary, "r+b") as file:
                file.seek(other * self._record_bytes)
                file.write(self.read(other))
