"""For models that interpolate linearly between the stamps of a time variable."""

import dataclasses

import netCDF4
import numpy as np

from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.timeaxis import write_time_axis
from .linear import (
    Passage,
    by_year,
    counted,
    counted_in_cycle,
    cut_at,
    cycled,
    mean_year,
    ramped,
    surroundings_of,
    unrolled,
    with_stamps,
)
from .mix import Mix
from .records import Records, ReplayPeriod, Written
from .writer import Files, OceanFormat, first_midnight, in_year

_CLOSE_STAMPS = DAY // 2  # usual time steps divide this, but perhaps not a shorter spacing


class ByTime(OceanFormat):
    """By default a climatology repeats after the attribute ``cycle_length``, and each year's job reads its own file."""

    def files(self, records: Records) -> Files:
        yearly = self._yearly(records)
        records = dataclasses.replace(records, origin=self._origin(records))
        if records.repeats:
            return [(self.path, self._climatology(records))]
        self._check_gaps(records)
        instants = ramped(records.with_dry_gaps())
        if yearly:
            return [(in_year(self.path, year), part) for year, part in by_year(instants).items()]
        (within,) = cut_at(instants, np.array([records.period.start, records.period.end]))
        return [(self.path, within)]

    def _check_gaps(self, records: Records) -> None:
        between = records.bounds[1:, 0] - records.bounds[:-1, 1]
        overlapping = np.flatnonzero(between < 0)
        if len(overlapping):
            raise HdPluginError(
                f"{self.path}: the record of {records.time.label(overlapping[0])} overlaps the next, as the input "
                "changes its step. Give its files time bounds."
            )
        if between.any():
            warn(
                f"{self.path}: the rivers are dry for {self.title} in the input's gaps, {between.sum() / DAY:g} days "
                f"in all, first after {records.time.label(np.flatnonzero(between)[0])}. Complete the input."
            )

    def _origin(self, records: Records) -> int:
        return first_midnight(records)

    def _climatology(self, months: Records) -> Records:
        return cycled(months, first_midnight(months))

    def _add_time(self, dataset: netCDF4.Dataset, records: Records, name: str) -> netCDF4.Variable:
        time = write_time_axis(dataset, records.time, name=name, origin=records.origin)
        if records.repeats:
            time.cycle_length = mean_year(records.period)[-1] / DAY
        return time

    def volume(self, files: list[Written]) -> float:
        period = files[0].planned.period
        cycle = float(files[0].about.get("cycle_length", 0))
        if cycle:
            origin = first_midnight(files[0].planned)
            seconds = counted_in_cycle(files[0].days * DAY, cycle * DAY, period.start - origin, period.end - origin)
            return float(files[0].flow @ seconds)
        jobs = zip(files, _jobs(period, len(files)), strict=True)
        return sum(float(file.flow @ counted(file.stamps(), start, end)) for file, (start, end) in jobs)

    def passages(self, planned: list[Records]) -> list[Passage]:
        period = planned[0].period
        if planned[0].repeats:
            stamps = unrolled(planned[0].time.seconds, mean_year(period)[-1], period.start, period.end)
            return [Passage(stamps, np.arange(len(stamps)) % len(planned[0].time), period.start, period.end)]
        passages = []
        first = 0
        for records, (start, end) in zip(planned, _jobs(period, len(planned)), strict=True):
            passages.append(Passage(records.time.seconds, first + np.arange(len(records.time)), start, end))
            first += len(records.time)
        return passages

    def surroundings(self, records: Records, planned: list[Records]) -> list[Mix]:
        if records.repeats:
            return super().surroundings(records, planned)
        jobs = _jobs(records.period, len(planned))
        instants = with_stamps(ramped(records.with_dry_gaps()), np.ravel(jobs))
        # A stamp beyond the end of its file's job, as CROCO needs one, repeats that end.
        within = [
            each.at(each.time.seconds.clip(max=end), each.mix) for each, (_, end) in zip(planned, jobs, strict=True)
        ]
        return surroundings_of(instants, records.bounds[0, 0], records.bounds[-1, 1], within)

    def _covered(self, files: Files) -> str:
        """The period in words, and the longest time step if the stamps are close."""
        period = files[0][1].period
        verb = "are the mean year of" if files[0][1].repeats else "run from"
        text = f"The rivers {verb} {period.label(period.start)} until {period.label(period.end)}."
        closest = min(int(np.diff(records.time.seconds).min()) for _, records in files)
        if closest < _CLOSE_STAMPS:
            text += f" The time step should divide {closest} s."
        return text


def _jobs(period: ReplayPeriod, files: int) -> list[tuple[int, int]]:
    """From when to when the model reads each file: the only one, or one for each year."""
    new_years = [period.new_year(year) for year in period.years[1:files]]
    return list(zip([period.start, *new_years], [*new_years, period.end], strict=True))
