"""Series that are stored by issue time and step, as cfgrib opens ERA5 and ERA5-Land."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from ...arrays import Floats, Ints
from ...files.dates import TimeAxis
from .blocks import runs
from .fields import Field
from .file import LEAD, MEMBER, TIME, FieldFile


@dataclass(frozen=True, eq=False, kw_only=True)
class Unfolded(FieldFile):
    """A file with lead times, seen along one axis of valid times."""

    folded: FieldFile  # the file as it is stored
    chosen: Ints  # the record of `folded`, from 0, for each valid time

    def issues(self) -> Ints:
        return self.folded.require_time().seconds[self.folded.index(TIME)[self.chosen]]

    def read(self, stretches: list[tuple[int, int]]) -> Iterator[Floats]:
        return self.folded.read([run for start, stop in stretches for run in runs(self.chosen[start:stop])])


def as_series(field: Field) -> Field:
    """Return ``field`` along one time axis, if it has lead times but only one record for each valid time."""
    return replace(field, files=tuple(_unfolded(file) for file in field.files))


def _unfolded(file: FieldFile) -> FieldFile:
    if file.lead is None:
        return file
    seconds, chosen = np.unique(file.valid_times(), return_index=True)
    if len(chosen) < file.records:
        return file

    # cfgrib fills the first and the last forecast with missing values for the steps that were not asked for.
    most_padded = len(file.lead) - 1
    start = _count_empty(file, chosen[:most_padded])
    stop = len(chosen) - _count_empty(file, chosen[::-1][:most_padded])
    kept = slice(start, max(stop, start + 1))
    seconds, chosen = seconds[kept], chosen[kept]

    time = file.roles.get(TIME, file.time_variable)
    renamed = (time if name == file.roles[LEAD] else name for name in file.dimensions)
    roles = {TIME: time}
    shape: tuple[int, ...] = (len(chosen),)
    if MEMBER in file.roles:  # a single one, since no valid time comes twice
        roles = {MEMBER: file.roles[MEMBER], TIME: time}
        shape = (1, len(chosen))
    as_stored = {each.name: getattr(file, each.name) for each in fields(file)}
    return replace(
        Unfolded(**as_stored, folded=file, chosen=chosen),
        dimensions=tuple(dict.fromkeys(renamed)),
        roles=roles,
        shape=shape,
        time=TimeAxis(seconds, file.require_time().calendar),
        lead=None,
    )


def _count_empty(file: FieldFile, records: Ints) -> int:
    """How many of ``records`` come before the first with a value."""
    pieces = file.read([(record, record + 1) for record in records.tolist()])
    for number, piece in enumerate(pieces):
        if not np.isnan(piece).all():
            return number
    return len(records)
