"""``method: monthly_scaling``: each month of daily or sub-daily weather gets the mean of its reference."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.table_output import aligned
from ..common import progress, with_notes
from ..weather import output
from ..weather.blocks import spans
from ..weather.spool import spool
from .inputs import Inputs, Target
from .month_log import NO_REFERENCE, Entry, define_log, read_log, updated_output, write_log
from .months import Month
from .outcome import ScalingErrors
from .scaling import scale, shift

_SHORTEST_MONTH = 28  # records to a chunk, at most, so that rewriting a month touches few others
_WORKING_COPIES = 8  # of a group of cells, that scaling holds at a time
_NAMED_FILES = 3  # of more, the log gives the first and the last


def adjust(config: Config, settings: AdjustSettings) -> str:
    """Write the months that are new or have changed since the last run, and return the summary."""
    inputs = Inputs(settings)
    job = _Job(config, settings, inputs)
    months = job.months
    kept = job.unchanged_months()

    entries = list(kept.values())
    measured = []
    if len(kept) < len(months):
        with updated_output(settings.output) if kept else job.new_output() as dataset:
            entries = [
                kept.get(month.key) or job.write_month(month, dataset)
                for month in progress(months, "month", len(months))
            ]
            measured.append(job.finish(dataset, entries))

    written = f"{settings.output}: {len(months) - len(kept)} of {len(months)} months written, {len(kept)} unchanged"
    summary = "\n".join([_table(entries, kept), *measured, written])
    return with_notes(summary, inputs.field, *(source.field for source in inputs.references))


def _table(entries: list[Entry], kept: dict[int, Entry]) -> str:
    """A row for each stretch of months that were made alike."""

    def origin(entry: Entry) -> tuple[str, str, str]:
        return entry.input, entry.reference, "kept" if entry.month in kept else "written"

    rows = []
    for shared, stretch in groupby(entries, origin):
        labels = [f"{entry.month // 100:04d}-{entry.month % 100:02d}" for entry in stretch]
        rows.append((labels[0], labels[-1], *shared))
    return aligned(("from", "to", "input", "reference", "state"), rows)


class _Job:
    """Makes the months of the output."""

    def __init__(self, config: Config, settings: AdjustSettings, inputs: Inputs) -> None:
        self._config = config
        self._settings = settings
        self._inputs = inputs
        self._field = field = inputs.field
        self._errors = ScalingErrors(field, inputs.dry, inputs.records_per_day)

        self.months = list(inputs.weather.months.values())
        self._first_record: dict[int, int] = {}  # of each month in the output, by its key
        self._records = 0
        for month in self.months:
            self._first_record[month.key] = self._records
            self._records += len(month.records)

        # An earlier output can be updated only if all this is the same.
        dimensions = field.files[0].dimensions
        variable = (field.name, field.grid.key, dimensions, field.units, str(field.dtype), field.time.calendar)
        layout = (variable, field.stamps.bounds is None, inputs.dry)
        self._layout = hashlib.sha256(repr(layout).encode()).hexdigest()

    def unchanged_months(self) -> dict[int, Entry]:
        """Return, by their keys, the months of an earlier output that would be made from the same values again."""
        entries, records = read_log(self._settings.output, self._layout, self._inputs.time_dimension)
        earlier_starts = [(entry.month, entry.first) for entry in entries]
        same_start = earlier_starts == list(self._first_record.items())[: len(entries)]
        if records > self._records or not same_start:
            return {}
        return {
            entry.month: entry
            for entry, month in zip(entries, self.months, strict=False)
            if entry == self._entry_for(month)
        }

    @contextmanager
    def new_output(self) -> Iterator[netCDF4.Dataset]:
        field, first, time = self._field, self._field.files[0], self._inputs.time_dimension
        with output.new_output(self._config, first) as dataset:
            output.copy_coordinates(dataset, first, without=[time])
            output.define_time(dataset, first, time, bounded=field.stamps.bounds is not None)
            output.define_field(dataset, first, field.dtype, first.dimensions, {time: _SHORTEST_MONTH})
            define_log(dataset, self._layout)
            yield dataset

    def write_month(self, month: Month, dataset: netCDF4.Dataset) -> Entry:
        """Adjust a month, write it to its place in ``dataset``, and return its entry for the log."""
        field = self._field
        target = self._inputs.target(month)
        checksum = self._new_checksum(month, target)
        with spool(Path(dataset.filepath()).parent, len(month.records), field.grid.size, field.dtype) as store:
            store.write_records(checksum.add(piece) for piece in field.read(month.records))
            if target.paths:
                for start, stop in spans(field.grid.size, _WORKING_COPIES * store.records):
                    values = store.read_cells(np.arange(start, stop)).astype(np.float64)
                    adjusted = self._adjusted(values, target.mean[start:stop], target.wet_days[start:stop])
                    store.write_cells(start, adjusted)
            time = {self._inputs.time_dimension: len(field)}
            output.write_records(dataset[field.name], time, store.read_records(), self._first_record[month.key])
        return self._entry(month, target, checksum)

    def finish(self, dataset: netCDF4.Dataset, entries: list[Entry]) -> str:
        """Write the times and the log, and warn of all that stays unadjusted. Returns a line on the months made."""
        field, reference = self._field, self._inputs.references[0].field
        is_new_file = len(dataset["month"]) == 0
        if is_new_file and not self._errors.adjusted:
            raise HdPluginError(
                f"{reference} has no value in any cell and month where {field} has all of its. "
                "Check that their valid cells overlap."
            )
        records = np.concatenate([month.records for month in self.months])
        output.write_times(dataset[self._inputs.time_dimension], field.stamps[records])
        output.record_settings(dataset, self._config)
        write_log(dataset, entries)

        gaps = field.time[records].gaps()
        if len(gaps):
            warn(f"{field}: {len(gaps)} gaps in time stay, the first before {field.time.label(records[gaps[0]])}.")
        self._warn_of_unadjusted_months(entries)
        return self._errors.report(reference)

    def _warn_of_unadjusted_months(self, entries: list[Entry]) -> None:
        field, months = self._field, self.months
        incomplete = sum(not month.whole for month in months)
        # A download of amounts starts with the hour that ends at its first midnight, which lies in the month before.
        starts_an_hour_early = field.files[0].ending > 0 and len(months[0].records) == 1
        if incomplete > (1 if starts_an_hour_early else 0):
            warn(f"{field}: {incomplete} of {len(months)} months are incomplete and stay as they are.")
        unreferenced = sum(entry.reference == NO_REFERENCE for entry in entries) - incomplete
        if unreferenced:
            warn(f"{field}: {unreferenced} of {len(months)} months have no reference and stay as they are.")

    def _adjusted(self, values: Floats, mean: Floats, wet_days: Floats) -> Floats:
        """A month of some cells, (cell, record), brought to their ``mean`` and ``wet_days``, (cell,)."""
        dry = self._inputs.dry
        if dry is None:
            result = shift(values, mean)
        else:
            result = scale(values, mean, wet_days, self._inputs.records_per_day, dry)
        as_stored = result.astype(self._field.dtype).astype(np.float64)
        self._errors.add(values, as_stored, mean, wet_days)
        return as_stored

    def _entry_for(self, month: Month) -> Entry:
        """The entry that `write_month` would return."""
        target = self._inputs.target(month)
        checksum = self._new_checksum(month, target)
        for piece in self._field.read(month.records):
            checksum.add(piece)
        return self._entry(month, target, checksum)

    def _new_checksum(self, month: Month, target: Target) -> _Checksum:
        """The checksum of a month's times and target. Its values are added as they are read."""
        checksum = _Checksum()
        checksum.add(self._field.stamps.seconds[month.records])
        checksum.add(self._field.time.seconds[month.records])
        checksum.add(target.mean)
        checksum.add(target.wet_days)
        return checksum

    def _entry(self, month: Month, target: Target, checksum: _Checksum) -> Entry:
        return Entry(
            month=month.key,
            first=self._first_record[month.key],
            input=self._names(self._inputs.weather.paths(month.key)),
            reference=self._names(target.paths) or NO_REFERENCE,
            checksum=checksum.text(),
        )

    def _names(self, paths: list[Path]) -> str:
        names = list(dict.fromkeys(os.path.relpath(path, self._settings.input.folder) for path in paths))
        if len(names) > _NAMED_FILES:
            return f"{names[0]} to {names[-1]} ({len(names)} files)"
        return ", ".join(names)


class _Checksum:
    def __init__(self) -> None:
        self._digest = hashlib.sha256()

    def add[Array: np.ndarray](self, values: Array) -> Array:
        """Take ``values`` into the checksum, and hand them on."""
        self._digest.update(np.ascontiguousarray(values).data)
        return values

    def text(self) -> str:
        return self._digest.hexdigest()[:32]
