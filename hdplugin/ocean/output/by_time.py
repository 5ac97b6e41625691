"""For models that interpolate linearly between the stamps of a time variable."""

import dataclasses
from typing import Any

import numpy as np

from ...errors import HdPluginError, warn
from ...files.dates import DAY, format_date
from ...files.timeaxis import write_time_axis
from .linear import by_year, counted, counted_in_cycle, cycled, mean_year, ramped
from .records import Records, Written
from .writer import Files, OceanFormat, first_midnight


class ByTime(OceanFormat):
    """By default a climatology repeats after the attribute ``cycle_length``, and each year's job reads its own file."""

    def files(self, records: Records) -> Files:
        yearly = self._yearly(records)
        records = dataclasses.replace(records, origin=self._origin(records))
        if records.repeats:
            return [(self.path, self._climatology(records))]
        between = records.bounds[1:, 0] - records.bounds[:-1, 1]
        if len(twice := np.flatnonzero(between < 0)):
            raise HdPluginError(
                f"{self.path}: the record of {records.time.label(twice[0])} overlaps the next, as the input changes "
                "its step. Give its files time bounds."
            )
        if between.any():
            warn(
                f"{self.path}: the rivers are dry for {self.title} in the input's gaps, {between.sum() / DAY:g} days "
                f"in all, first after {records.time.label(np.flatnonzero(between)[0])}. Complete the input."
            )
        instants = ramped(records.with_dry_gaps())
        return (
            [(self._path_of(y), part) for y, part in by_year(instants).items()] if yearly else [(self.path, instants)]
        )

    def _origin(self, records: Records) -> int:
        return first_midnight(records)

    def _climatology(self, months: Records) -> Records:
        return cycled(months, first_midnight(months))

    def _add_time(self, dataset: Any, records: Records) -> Any:
        assert self.time_name
        time = write_time_axis(dataset, records.time, name=self.time_name, origin=records.origin)
        if records.repeats:
            time.cycle_length = mean_year(records.period)[-1] / DAY
        return time

    def volume(self, files: list[Written]) -> float:
        period = files[0].planned.period
        if cycle := files[0].about.get("cycle_length"):
            clock = np.array([period.start, period.end]) - first_midnight(files[0].planned)
            return float(files[0].flow @ counted_in_cycle(files[0].days * DAY, cycle * DAY, *clock))
        cuts = [period.start, *(period.new_year(year) for year in period.years[1 : len(files)]), period.end]
        return sum(float(file.flow @ counted(file.stamps(), *cuts[n : n + 2])) for n, file in enumerate(files))

    def _covered(self, files: Files) -> str:
        """The period in words, and the longest time step if the stamps are close."""
        period = files[0][1].period
        closest = min(int(np.diff(records.time.seconds).min()) for _, records in files)
        start, end = (format_date(period.date(each)) for each in (period.start, period.end))
        steps = f" The time step should divide {closest} s." if closest < DAY // 2 else ""
        return f"The rivers {'are the mean year of' if files[0][1].repeats else 'run from'} {start} until {end}.{steps}"
