"""For models that find a record by its position in the year, and never look at a time variable."""

from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError, warn
from ...files.dates import DAY, month_edges
from .mix import intervals
from .records import Records, Written
from .writer import FLUX, Files, OceanFormat, in_year

_SHORTEST_MONTH = 28 * DAY


class ByPosition(OceanFormat):
    """Records are months, or a whole number a day. By default a file holds one year, and each record is held."""

    fixed_units = FLUX
    has_origin = False

    def _step(self, records: Records) -> int | None:
        """`Records.step`, if the model can read such records."""
        apart = np.flatnonzero(records.bounds[1:, 0] != records.bounds[:-1, 1])
        if len(apart) and not records.repeats:
            remedy = "Complete the input"
            if np.diff(records.bounds).max() < _SHORTEST_MONTH:  # else they are months already
                remedy += ", or set replay.mean to monthly if no whole month is missing"
            raise HdPluginError(
                f"{self.path}: {self.title} reads records by position, but the input has a gap or changes its step "
                f"after {records.time.label(apart[0])}. {remedy}."
            )
        step = records.step
        if step and DAY % step:
            raise HdPluginError(
                f"{self.path}: {self.title} needs monthly records or a whole number a day, but these are "
                f"{step / DAY:g} days apart. Set replay.mean to monthly."
            )
        return step

    def _whole_years(self, records: Records, pattern: Path) -> Files:
        """A file for each year. The first record repeats back to 1 January, and the last up to the year's end."""
        period = records.period
        step = self._step(records)
        files = []
        for year in period.years:
            path = in_year(pattern, year)
            edges = month_edges(year, period.calendar)
            if step:
                edges = np.arange(edges[0], edges[-1] + 1, step)
            files.append((path, records.means(intervals(edges))))
            if not period.start <= edges[0] < edges[-1] <= period.end:
                start, end = period.label(period.start), period.label(period.end)
                warn(
                    f"{path}: the input covers only {start} until {end}, but {self.title} needs the whole "
                    f"year. The other {(period.within(edges) == 0).sum()} records repeat the nearest one, and are "
                    f"outside the budget. Run {self.title} only within those dates."
                )
        return files

    def volume(self, files: list[Written]) -> float:
        period = files[0].planned.period
        total = 0.0
        for file in files:
            own_year = period.date(file.planned.bounds[0, 0]).year
            for year in period.years if file.planned.repeats else [own_year]:
                total += float(file.flow @ self._counted(file.planned, year, len(file.flow)))
        return total

    def _counted(self, records: Records, year: int, count: int) -> Floats:
        """For how many seconds of the period the model uses each of the ``count`` records that it has for ``year``."""
        edges = month_edges(year, records.period.calendar)
        if count != 12:
            edges = edges[0] + np.arange(count + 1) * (records.step or DAY)
        return records.period.within(edges).astype(np.float64)
