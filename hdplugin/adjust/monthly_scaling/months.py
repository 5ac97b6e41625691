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
    whole: bool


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
        source = np.repeat(np.arange(len(fields)), [len(field) for field in fields])
        keys = self.field.time.day_keys // 100
        order = np.argsort(keys, kind="stable")
        self.months = {}
        for records in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            key = int(keys[records[0]])
            seconds = self.field.time.seconds[records]
            slots = np.zeros_like(seconds) if self.step == MEAN_MONTH else seconds // int(self.step)
            joined = records[np.unique(slots, return_index=True)[1]]
            options = [*(records[source[records] == n] for n in np.unique(source[records])), joined]
            whole = [option for option in options if self._whole(key, option)]
            # Amounts that are stamped at their end leave a download's last hour to the next one.
            nearly = 0 < max(file.ending for file in self.field.files) < DAY and self._whole(key, joined, lacking=1)
            self.months[key] = Month(key, whole[0] if whole else joined, bool(whole) or nearly)

    def _whole(self, key: int, records: Ints, lacking: int = 0) -> bool:
        if self.step == MEAN_MONTH:
            return True
        start, end = month_edges(key // 100, self.field.time.calendar)[key % 100 - 1 :][:2]
        per_day = np.bincount((self.field.time.seconds[records] - start) // DAY, minlength=(end - start) // DAY)
        per_day[-1] += lacking
        return bool((per_day * self.step == DAY).all())

    def mean(self, key: int) -> Floats:
        """A month's mean, (cell,); NaN throughout unless the month is whole."""
        if not self.has(key):
            return np.full(self.field.grid.size, np.nan)
        records = self.months[key].records
        return np.asarray(sum(piece.sum(axis=0) for piece in self.field.read(records))) / len(records)

    def has(self, key: int) -> bool:
        return key in self.months and self.months[key].whole

    def paths(self, key: int) -> list[Path]:
        return self.field.paths_of(self.months[key].records)
