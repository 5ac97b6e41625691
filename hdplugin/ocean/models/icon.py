"""ICON-O: its grid and output files, and the variable ``runoff`` of its forcing file ``ocean-flux.nc``."""

from typing import Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.dates import DAY, format_date, month_edges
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
        period, yearly = records.period, self._yearly(records)
        if records.repeats:
            counted = np.sum([self._counted(records, year, 12) for year in period.years], axis=0)
            return [(self.path, records.at(records.time.seconds, records.mix.refit(records.lengths, counted)))]
        if not yearly and len(period.years) > 1:
            self.path = self.path.with_name(f"{self.path.name.removesuffix('.nc')}_{YEAR}.nc")
        files = self._whole_years(records)
        if (count := len(files[0][1].time)) in _ONE_MONTH:
            raise HdPluginError(f"{self.path}: ICON takes {count} records for one month. Set replay.mean to daily.")
        if count > 12:
            return files
        return [(path, self._refitted(months, year)) for (path, months), year in zip(files, period.years, strict=True)]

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
        offset = (days[:-1] - months[month]) // DAY - 14
        seconds = records.period.within(days)
        given = seconds * np.abs(offset) / 30
        both = np.append(month, (month + np.sign(offset)) % 12)
        return np.bincount(both, np.append(seconds - given, given)).astype(np.float64)

    def define(self, dataset: Any, records: Records) -> None:
        write_time_axis(dataset, records.time)
        self._add_centres(dataset, ("lon", "lat"), ("ncells",))
        self._add_area(dataset, ("ncells",), "lon lat")
        self._add_records(dataset, self.name, ("time", "ncells"), units="m s-1", long_name="river runoff")

    def advice(self, files: Files) -> str:
        (path, records), counts = files[0], sorted({len(each.time) for _, each in files})
        period = records.period
        yearly = [
            f"! Each year has its own file, of {' or '.join(map(str, counts))} records: end each job at New Year."
        ]
        return "\n".join(
            [
                f"! Put runoff from {whole_path(path)} into ocean-flux.nc, whose other fields need the same times.",
                f"! The rivers begin on {format_date(period.date(period.start))}.",
                *yearly * (len(files) > 1),
                "&ocean_forcing_nml",
                f"   forcing_timescale = {len(records.time)}",
                *([f"   forcing_frequency = {records.step}.0"] if records.step else []),
                "   forcing_enable_freshwater = .true.",
                "   forcing_set_runoff_to_zero = .false.",
                "/",
                "&master_time_control_nml",
                f"   calendar = '{self.calendars[period.calendar]}'",
                "/",
            ]
        )


FORMAT = IconFormat
