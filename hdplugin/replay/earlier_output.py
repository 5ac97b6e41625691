"""Keeping what earlier jobs have written: a replay never replaces a year's records by fewer."""

import json
from dataclasses import dataclass
from pathlib import Path

import cftime
import netCDF4
import numpy as np

from ..errors import HdPluginError, warn
from ..files.dates import format_date
from ..files.netcdf import is_netcdf
from ..ocean.output.records import Records, ReplayPeriod
from ..ocean.output.writer import Format
from ..phrases import first_few
from .bare_files import BareFile
from .job import Job

PERIOD = "hdplugin_period"  # the attribute in which a file states the time that its real records cover

_WHOLE_YEARS = (
    "Set replay.start and replay.end to whole years, and give replay.input the neighbouring years too. "
    "To replace the file, delete it first."
)
_ANOTHER_NAME = "Put {year} into the output's name, or choose another. To replace the file, delete it first."


@dataclass(frozen=True)
class Coverage:
    """Stretches of time from one date until another. The dates are ISO text, which sorts alike in all calendars."""

    stretches: tuple[tuple[str, str], ...]

    @staticmethod
    def of(records: Records, period: ReplayPeriod) -> Coverage:
        """The part of ``period`` that ``records`` fill."""
        bounds = np.clip(records.bounds, period.start, period.end)
        bounds = bounds[bounds[:, 1] > bounds[:, 0]]
        after_gap = np.flatnonzero(bounds[1:, 0] > bounds[:-1, 1]) + 1
        runs = np.split(bounds, after_gap) if len(bounds) else []
        return Coverage(tuple((period.label(run[0, 0]), period.label(run[-1, 1])) for run in runs))

    @staticmethod
    def parse(text: str) -> Coverage:
        """The reverse of `attribute`."""
        pairs = (stretch.partition("/") for stretch in text.split(", ") if stretch)
        return Coverage(tuple((start, end) for start, _, end in pairs))

    def attribute(self) -> str:
        return ", ".join(f"{start}/{end}" for start, end in self.stretches)

    def __str__(self) -> str:
        return first_few([f"{start} until {end}" for start, end in self.stretches], 3)

    def holds(self, start: str, end: str) -> bool:
        return any(first <= start and end <= last for first, last in self.stretches)

    def touches(self, start: str, end: str) -> bool:
        return any(first < end and start < last for first, last in self.stretches)


def coverage_of(job: Job, number: int, path: Path, records: Records) -> Coverage | None:
    """What the file ``path`` of output ``number`` will hold; None for a climatology."""
    if records.repeats:
        return None
    output, period = job.outputs[number], records.period
    if output.is_yearly(path):
        period = period.in_year(records.middles().day_keys[0] // 10000)
    return Coverage.of(output.records, period)


def protect_earlier_output(job: Job) -> None:
    """Refuse, before any work, to replace records that this job does not make again."""
    for number, output in enumerate(job.outputs):
        for path, records in output.files:
            if not path.is_file():
                continue
            if records.repeats:
                _warn_of_lost_series(job, path, output.layout, records.period)
                continue
            yearly = output.is_yearly(path)
            if _is_bare(output.layout, path):
                _protect_bare(BareFile(output.layout, path, records, output.records.step), yearly)
                continue
            old, new = _read_coverage(job, path, output.layout), coverage_of(job, number, path, records)
            if old and new and not all(new.holds(*stretch) for stretch in old.stretches):
                _object(job, path, old, new, yearly)


def _is_bare(layout: Format, path: Path) -> bool:
    """Whether the file that is there holds bare records, and is not one of another format under the same name."""
    return layout.time_name is None and not is_netcdf(path)


def _warn_of_lost_series(job: Job, path: Path, layout: Format, period: ReplayPeriod) -> None:
    """A climatology of ``period`` is to replace the file. That is no loss if it is another mean of the same time."""
    old = None if _is_bare(layout, path) else _read_coverage(job, path, layout)
    new = Coverage(((period.label(period.start), period.label(period.end)),))
    if old and not all(new.holds(*stretch) for stretch in old.stretches):
        warn(f"{path}: its rivers of {old} are replaced by the mean year of {new}. To keep both, rename one.")


def _object(job: Job, path: Path, old: Coverage, new: Coverage, yearly: bool) -> None:
    """One file that the user has named may be replaced by another period, but not within a chain of jobs."""
    loss = f"{path}: holds the rivers of {old}, but this replay has only {new} for it."
    if yearly or _cuts_a_year(old, new):
        raise HdPluginError(f"{loss} {_WHOLE_YEARS if yearly else _ANOTHER_NAME}")
    if _is_in_a_chain(job):
        raise HdPluginError(f"{loss} {_ANOTHER_NAME}")
    warn(f"{path}: its rivers of {old} are replaced by those of {new}. For a file a year, put {{year}} into its name.")


def _is_in_a_chain(job: Job) -> bool:
    settings = job.settings
    return bool(settings.start or settings.end or settings.restart_in)


def protect_undated_file(job: Job, number: int, path: Path, records: Records, new: Path) -> None:
    """Within a chain, refuse to replace a single file of bare records by other ones.

    Nothing but the records tells a repeated job from the next, so this needs the finished file ``new``.
    """
    output = job.outputs[number]
    is_single = not (output.is_yearly(path) or records.repeats)
    if not (is_single and _is_in_a_chain(job) and path.is_file() and _is_bare(output.layout, path)):
        return
    if not BareFile(output.layout, path, records, output.records.step).is_continued_by(new):
        raise HdPluginError(
            f"{path}: holds other records than this replay has for {records.period}, and may be another job's. "
            + _ANOTHER_NAME
        )


def _cuts_a_year(old: Coverage, new: Coverage) -> bool:
    first, last = (int(date.rsplit("-", 2)[0]) for date in (new.stretches[0][0], new.stretches[-1][1]))
    years = ((f"{year:04d}-01-01", f"{year + 1:04d}-01-01") for year in range(first, last + 1))
    return any(old.holds(*year) and new.touches(*year) and not new.holds(*year) for year in years)


def _protect_bare(file: BareFile, yearly: bool) -> None:
    if yearly and file.would_lose_records():
        period = file.planned.period
        raise HdPluginError(
            f"{file.path}: holds records of an earlier job that this replay, of {period}, would not write again. "
            + _WHOLE_YEARS
        )
    if not yearly and file.would_cut_a_year():
        raise HdPluginError(
            f"{file.path}: holds a year of records or more, but this replay has only {file.planned.period}. "
            + _ANOTHER_NAME
        )


def _read_coverage(job: Job, path: Path, layout: Format) -> Coverage | None:
    """None for a climatology, and for a file whose times cannot be read, which is of no use to a model either."""
    try:
        with netCDF4.Dataset(path) as dataset:
            about = vars(dataset)
            if PERIOD in about:
                return Coverage.parse(about[PERIOD])
            if json.loads(about["hdplugin_settings"])["replay"]["mean"] == "climatology":
                return None
            same_input = about["hdplugin_inputs"] == job.attributes()["hdplugin_inputs"]
            if layout.time_name is None or (same_input and not (job.settings.start or job.settings.end)):
                return None
            return _coverage_by_stamps(dataset, layout)
    except OSError, LookupError, ValueError, AttributeError:
        return None


def _coverage_by_stamps(dataset: netCDF4.Dataset, layout: Format) -> Coverage:
    """For the files of releases that did not state their period."""
    time = dataset[layout.time_name]
    if "bounds" in vars(time):
        days = dataset[time.bounds][:].ravel()
    elif "replayed" in dataset.variables:  # NEMO's mark on the records that are no padding
        days = time[:][dataset["replayed"][:] > 0]
    else:
        days = time[:]
    first, last = cftime.num2date(days[[0, -1]], time.units, time.calendar)
    return Coverage(((format_date(first), format_date(last)),))
