"""``method: monthly_scaling``"""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...config import Config
from ...config.adjust import AdjustSettings
from ...config.schema import Files
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.table_output import aligned
from ...files.units import MEAN_MONTH, TEMPERATURE, WATER
from ..common import dry_limit, no_overlap, progress, warn_of_calendars, with_notes
from ..weather import output as out
from ..weather.file import TIME
from ..weather.finding import find_field, open_field, open_input, open_reference
from ..weather.spool import spans, spool
from .month_log import Entry, define_log, read_log, updated_output, write_log
from .months import Month, Sources
from .outcome import ScalingErrors
from .scaling import scale, shift

_WET_DAYS = ("wet_days", "wet")


def adjust(config: Config, settings: AdjustSettings) -> str:
    job = _Job(config, settings)
    months = list(job.input.months.values())
    firsts = np.cumsum([0, *(len(month.records) for month in months)]).tolist()
    entries, length = read_log(settings.output, job.layout, job.time)
    if (
        length > firsts[-1]
        or [(e.month, e.first) for e in entries] != [*zip(job.input.months, firsts, strict=False)][: len(entries)]
    ):
        entries = []  # the record no longer starts with the same times
    kept = {e.month: e for e, m in zip(entries, months, strict=False) if e == job.make(m, e.first, None)}
    outcome = []
    if len(kept) < len(months):
        with updated_output(settings.output) if kept else job.new_output() as dataset:
            pairs = progress(zip(months, firsts, strict=False), "month", len(months))
            entries = [kept.get(month.key) or job.make(month, first, dataset) for month, first in pairs]
            outcome = [job.finish(dataset, entries)]
    rows = []
    for key, group in groupby(entries, lambda e: (e.input, e.reference, "kept" if e.month in kept else "written")):
        labels = [f"{entry.month // 100:04d}-{entry.month % 100:02d}" for entry in group]
        rows.append((labels[0], labels[-1], *key))
    summary = f"{settings.output}: {len(months) - len(kept)} of {len(months)} months written, {len(kept)} unchanged"
    table = aligned(("from", "to", "input", "reference", "state"), rows)
    return with_notes("\n".join([table, *outcome, summary]), job.field, *(source.field for source in job.references))


def _entries(files: Files) -> list[list[Path]]:
    return [Files(files.folder, (pattern,)).expand() for pattern in files.patterns]


def _first_with(sources: Sequence[Sources], key: int, size: int) -> tuple[Floats, list[Path]]:
    """A month from the first source that has any value for it."""
    for source in sources:
        if np.isfinite(values := source.mean(key)).any():
            return values, source.paths(key)
    return np.full(size, np.nan), []


class _Job:
    def __init__(self, config: Config, settings: AdjustSettings) -> None:
        self.config, self.settings = config, settings
        self.input = Sources([open_input(paths, settings) for paths in _entries(settings.input)])
        self.field = field = self.input.field
        self.first = field.files[0]
        self.time = self.first.roles.get(TIME, "")
        if not self.time or DAY % self.input.step:
            raise HdPluginError(
                f"{field} is not a daily or sub-daily series. Give data with one or more records a day."
            )
        self.dry, self.per_day = dry_limit(field, settings), DAY // int(self.input.step)
        if field.units.kind == WATER and self.dry is None:
            raise HdPluginError(f"{field} is often negative, so it is no precipitation. Use the method bcsd for it.")
        if field.units.kind not in (TEMPERATURE, WATER):
            raise HdPluginError(
                f"{field} has units {field.units.text!r}, which are neither temperature nor precipitation. "
                "Give it units such as K, degC, mm/day or kg m-2 s-1."
            )
        self.references = [self._reference(paths) for paths in _entries(settings.reference)]
        if not any(self.input.has(key) and source.has(key) for key in self.input.months for source in self.references):
            raise no_overlap(field, self.references[0].field)
        self.wet_days = self._wet_days() if field.units.kind == WATER or settings.wet_days else []
        parts = (field.name, field.grid.key, self.first.dimensions, field.units, str(field.dtype), field.time.calendar)
        self.layout = hashlib.sha256(repr((parts, field.stamps.bounds is None, self.dry)).encode()).hexdigest()
        self.outcome = ScalingErrors(field, self.dry, self.per_day)

    def _reference(self, paths: list[Path]) -> Sources:
        found = open_reference(paths, self.settings, self.field)
        source = Sources([found.in_units_of(self.field).on(self.field.grid, remap=True)])
        if source.step != MEAN_MONTH and DAY % source.step:
            raise HdPluginError(f"{found} has a record every {source.step / DAY:g} days. Give monthly or daily values.")
        shared = len(source.months.keys() & self.input.months.keys())
        warn_of_calendars(
            self.field, found, f"Its {shared} months are paired by year and month, at the same mean rate."
        )
        return source

    def _wet_days(self) -> list[Sources]:
        if (files := self.settings.wet_days) is None:
            fields = [find_field(paths, *_WET_DAYS) for paths in _entries(self.settings.reference)]
        else:
            fields = [find_field(paths, *_WET_DAYS) or open_field(paths, None, "wet_days") for paths in _entries(files)]
        sources = [Sources([field.on(self.field.grid, remap=True)]) for field in fields if field is not None]
        for source in sources:
            if source.step != MEAN_MONTH or self.field.units.kind != WATER or source.field.units.kind == WATER:
                raise HdPluginError(
                    f"{source.field} cannot limit the wet days of {self.field}. Give a number of days for each "
                    "month, in a variable wet_days, and for precipitation only."
                )
        if files and not any(source.has(key) for source in sources for key in self.input.months):
            raise no_overlap(self.field, sources[0].field)
        return sources

    @contextmanager
    def new_output(self) -> Iterator[Any]:
        with out.new_output(self.config, self.first) as dataset:
            out.copy_coordinates(dataset, self.first, without=[self.time])
            out.define_time(dataset, self.first, self.time, self.field.stamps.bounds is not None)
            out.define_field(dataset, self.first, self.field.dtype, self.first.dimensions, {self.time: 28})
            define_log(dataset, self.layout)
            yield dataset

    def make(self, month: Month, first: int, dataset: Any) -> Entry:
        """Adjust a month and write it from record ``first`` on. Without a dataset, only see what it is made from."""
        size = self.field.grid.size
        reference, used = _first_with(self.references if month.whole else [], month.key, size)
        wet_days, counted = _first_with(self.wet_days if used else [], month.key, size)
        if self.field.units.kind == WATER:  # an undeclared code such as -99
            reference[reference < 0], wet_days[wet_days < 0] = np.nan, np.nan
        digest = hashlib.sha256()

        def hashed(values: Any) -> Any:
            digest.update(np.ascontiguousarray(values).data)
            return values

        for part in (
            *(time.seconds[month.records] for time in (self.field.stamps, self.field.time)),
            reference,
            wet_days,
        ):
            hashed(part)
        pieces = map(hashed, self.field.read(month.records))
        if dataset is None:
            sum(1 for _ in pieces)
        else:
            with spool(Path(dataset.filepath()).parent, len(month.records), size, self.field.dtype) as store:
                store.write_records(pieces)
                for start, stop in spans(size, 8 * store.records) if used else ():
                    values = store.read_cells(np.arange(start, stop)).astype(np.float64)
                    store.write_cells(start, self._correct(values, reference[start:stop], wet_days[start:stop]))
                out.write_records(dataset[self.field.name], {self.time: len(self.field)}, store.read_records(), first)
        names = self._names(self.input.paths(month.key)), self._names(used + counted) or "none"
        return Entry(month.key, first, *names, digest.hexdigest()[:32])

    def _names(self, paths: list[Path]) -> str:
        names = list(dict.fromkeys(os.path.relpath(path, self.settings.input.folder) for path in paths))
        return ", ".join(names) if len(names) < 4 else f"{names[0]} to {names[-1]} ({len(names)} files)"

    def _correct(self, values: Floats, reference: Floats, wet_days: Floats) -> Floats:
        if self.dry is None:
            result = shift(values, reference)
        else:
            result = scale(values, reference, wet_days, self.per_day, self.dry)
        result = result.astype(self.field.dtype).astype(np.float64)  # as it is stored
        self.outcome.add(values, result, reference, wet_days)
        return result

    def finish(self, dataset: Any, entries: list[Entry]) -> str:
        """Write the times and the log, and warn of all that stays unadjusted. Returns a line on the months made."""
        field, months = self.field, self.input.months.values()
        if not self.outcome.counts["both"] and not len(dataset["month"]):
            raise HdPluginError(
                f"{self.references[0].field} has no value in any cell and month where {field} has all of its. "
                "Check that their valid cells overlap."
            )
        records = np.concatenate([month.records for month in months])
        out.write_times(dataset[self.time], field.stamps[records])
        out.record_settings(dataset, self.config)
        write_log(dataset, entries)
        if len(gaps := field.time[records].gaps()):
            warn(f"{field}: {len(gaps)} gaps in time stay, the first before {field.time.label(records[gaps[0]])}.")
        partial = sum(not month.whole for month in months)
        if partial > (bool(self.first.ending) and len(next(iter(months)).records) == 1):  # the hour before a download
            warn(f"{field}: {partial} of {len(months)} months are incomplete and stay as they are.")
        if bare := sum(entry.reference == "none" for entry in entries) - partial:
            warn(f"{field}: {bare} of {len(months)} months have no reference and stay as they are.")
        return self.outcome.report(self.references[0].field)
