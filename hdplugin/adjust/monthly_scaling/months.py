"""Which source serves which month, for monthly scaling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, month_edges
from ...files.units import MEAN_MONTH
from ..weather.fields import Field
from ..weather.sums import Sums


@dataclass(frozen=True, eq=False)
class Month:
    """The records of one month, from one source or from several."""

    key: int  # YYYYMM
    records: Ints  # of the `Sources.field`, in order of time
    whole: bool  # whether they fill the month


class Sources:
    """Series in order of preference, as one field. A month comes from the first that has all of it.

    If none has, their records are joined, and the earlier source wins where two have the same time.
    """

    def __init__(self, fields: Sequence[Field]) -> None:
        for field in fields:
            field.require_series()
        self.field = replace(
            fields[0],
            files=tuple(file for field in fields for file in field.files),
            sums=Sums.joined([field.sums for field in fields], [len(field) for field in fields]),
            notes=tuple(note for field in fields for note in field.notes),
        ).checked()
        self.step = fields[0].step if len(fields[0]) > 1 else self.field.step
        for field in fields:
            if len(field) > 1 and field.step != self.step:
                raise HdPluginError(
                    f"{field} has a record every {field.step / 3600:g} hours, but {fields[0]} one every "
                    f"{self.step / 3600:g}. Average the sources to the same time step."
                )
        self._source = np.repeat(np.arange(len(fields)), [len(field) for field in fields])  # of each record
        keys = self.field.time.day_keys // 100
        by_month = np.argsort(keys, kind="stable")
        self.months: dict[int, Month] = {}  # by key, in order of time
        for records in np.split(by_month, np.flatnonzero(np.diff(keys[by_month])) + 1):
            key = int(keys[records[0]])
            self.months[key] = self._choose(key, records)

    def has(self, key: int) -> bool:
        """Whether the month YYYYMM is there whole."""
        return key in self.months and self.months[key].whole

    def mean(self, key: int) -> Floats:
        """Read a month's mean, (cell,); NaN throughout unless the month is whole."""
        if not self.has(key):
            return np.full(self.field.grid.size, np.nan)
        records = self.months[key].records
        total = sum(piece.sum(axis=0) for piece in self.field.read(records))
        return np.asarray(total) / len(records)

    def paths(self, key: int) -> list[Path]:
        """Return the files that serve a month."""
        return self.field.paths_of(self.months[key].records)

    def _choose(self, key: int, records: Ints) -> Month:
        """A month from its ``records`` in all sources."""
        sources = self._source[records]
        for source in np.unique(sources):
            own = records[sources == source]
            if self._is_whole(key, own):
                return Month(key, own, whole=True)

        _, first_of_each_step = np.unique(self.field.time.seconds[records] // int(self.step), return_index=True)
        joined = records[first_of_each_step]
        # Amounts with the time stamp of their end leave a download's last hour to the next download.
        may_lack_the_last = 0 < max(file.ending for file in self.field.files) < DAY
        whole = self._is_whole(key, joined) or (may_lack_the_last and self._is_whole(key, joined, lacking=1))
        return Month(key, joined, whole)

    def _is_whole(self, key: int, records: Ints, lacking: int = 0) -> bool:
        """Whether ``records`` fill every day of a month, but for so many that its last day is ``lacking``."""
        if self.step == MEAN_MONTH:
            return True
        year, month = divmod(key, 100)
        start, end = month_edges(year, self.field.time.calendar)[month - 1 : month + 1]
        days = (self.field.time.seconds[records] - start) // DAY
        per_day = np.bincount(days, minlength=(end - start) // DAY)
        per_day[-1] += lacking
        return bool((per_day * self.step == DAY).all())
