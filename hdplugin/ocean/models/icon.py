"""ICON-O: its grid and output files, and the variable ``runoff`` of its forcing file ``ocean-flux.nc``."""

from pathlib import Path
from typing import ClassVar

import netCDF4
import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.dates import DAY, month_edges
from ...files.timeaxis import write_time_axis
from ..grid.parts import GridLayout
from ..output.by_position import ByPosition
from ..output.records import Records
from ..output.writer import YEAR, Files, whole_path

GRID = GridLayout(
    centres=(("clon", "clat"),),
    masks={"wet_c": "positive"},
    fallbacks={"cell_sea_land_mask": "negative"},
)
_ONE_MONTH = (28 * 24, 29 * 24, 30 * 24, 31 * 24)  # ICON takes so many records for the hours of a month
_MIDDLE_DAY = 15  # on which a monthly record holds alone
_DAYS_BETWEEN = 30  # from one such day to the next, as ICON counts them


class IconFormat(ByPosition):
    """A file is one year. Twelve records are interpolated from day to day, others are held."""

    title = "ICON"
    as_speed = True
    usual_name = "runoff"
    fixed_name = True
    calendars: ClassVar = {
        **dict.fromkeys(("proleptic_gregorian", "standard"), "proleptic gregorian"),
        **{"noleap": "365 day year", "360_day": "360 day year"},
    }

    def files(self, records: Records) -> Files:
        self._require_mesh()
        period = records.period
        pattern = self._pattern(records)
        if records.repeats:
            counted = np.sum([self._counted(records, year, 12) for year in period.years], axis=0)
            return [(self.path, records.at(records.time.seconds, records.mix.refit(records.lengths, counted)))]
        files = self._whole_years(records, pattern)
        count = len(files[0][1].time)
        if count in _ONE_MONTH:
            raise HdPluginError(f"{pattern}: ICON takes {count} records for one month. Set replay.mean to daily.")
        if count > 12:
            return files
        return [(path, self._refitted(months, year)) for (path, months), year in zip(files, period.years, strict=True)]

    def _pattern(self, records: Records) -> Path:
        """Several years need a file each."""
        if self._yearly(records) or len(records.period.years) == 1:
            return self.path
        return self.path.with_name(f"{self.path.name.removesuffix('.nc')}_{YEAR}.nc")

    def _refitted(self, months: Records, year: int) -> Records:
        lengths = months.period.within(months.bounds).ravel()
        return months.over(months.bounds, months.mix.refit(lengths, self._counted(months, year, 12)))

    def _counted(self, records: Records, year: int, count: int) -> Floats:
        if count != 12:
            return super()._counted(records, year, count)
        # Day d gives |d - 15| / 30 of its weight to the month before or after, within the same file.
        months = month_edges(year, records.period.calendar)
        days = np.arange(months[0], months[-1] + 1, DAY)
        month = np.searchsorted(months, days[:-1], side="right") - 1
        offset = (days[:-1] - months[month]) // DAY + 1 - _MIDDLE_DAY
        seconds = records.period.within(days)
        given = seconds * np.abs(offset) / _DAYS_BETWEEN
        both = np.append(month, (month + np.sign(offset)) % 12)
        return np.bincount(both, np.append(seconds - given, given)).astype(np.float64)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        write_time_axis(dataset, records.time)
        self._add_centres(dataset, ("lon", "lat"), ("ncells",))
        self._add_area(dataset, ("ncells",), "lon lat")
        self._add_records(dataset, self.name, ("time", "ncells"), units="m s-1", long_name="river runoff")

    def advice(self, files: Files) -> str:
        path, records = files[0]
        period = records.period
        lines = [
            f"! Put runoff from {whole_path(path)} into ocean-flux.nc, whose other fields need the same times.",
            f"! The rivers begin on {period.label(period.start)}.",
        ]
        if len(files) > 1:
            counts = " or ".join(map(str, sorted({len(each.time) for _, each in files})))
            lines.append(f"! Each year has its own file, of {counts} records: end each job at New Year.")
        lines += ["&ocean_forcing_nml", f"   forcing_timescale = {len(records.time)}"]
        if records.step:
            lines.append(f"   forcing_frequency = {records.step}.0")
        lines += [
            "   forcing_enable_freshwater = .true.",
            "   forcing_set_runoff_to_zero = .false.",
            "/",
            "&master_time_control_nml",
            f"   calendar = '{self.calendars[period.calendar]}'",
            "/",
        ]
        return "\n".join(lines)


FORMAT = IconFormat
