"""Series that are stored by issue time and step, as cfgrib opens ERA5 and ERA5-Land."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...files.dates import TimeAxis
from .fields import Field
from .file import LEAD, MEMBER, TIME, FieldFile
from .spool import runs


@dataclass(frozen=True, eq=False, kw_only=True)
class Unfolded(FieldFile):
    """The records ``chosen`` of ``folded``, along one axis of their valid times."""

    folded: FieldFile
    chosen: Ints

    def issues(self) -> Ints:
        return self.folded.require_time().seconds[self.folded.index(TIME)[self.chosen]]

    def read(self, stretches: list[tuple[int, int]]) -> Iterator[Floats]:
        return self.folded.read([run for start, stop in stretches for run in runs(self.chosen[start:stop])])


def as_series(field: Field) -> Field:
    """``field`` along one time axis, if it has lead times but only one record for each valid time."""
    return replace(field, files=tuple(_unfolded(file) for file in field.files))


def _unfolded(file: FieldFile) -> FieldFile:
    if file.lead is None:
        return file
    seconds, chosen = np.unique(file.valid_times(), return_index=True)
    if len(chosen) < file.records:
        return file
    # cfgrib fills the first and the last forecast with missing values for the steps that were not asked for.
    first, last = (_empty(file, records[: len(file.lead) - 1]) for records in (chosen, chosen[::-1]))
    kept = slice(first, max(len(chosen) - last, first + 1))
    name, lead = file.roles.get(TIME, file.clock), file.roles[LEAD]
    roles = {role: dimension for role, dimension in file.roles.items() if role == MEMBER} | {TIME: name}
    changes: dict[str, Any] = {
        "dimensions": tuple(dict.fromkeys(name if each == lead else each for each in file.dimensions)),
        "roles": roles,
        "shape": (*(1,) * (len(roles) - 1), len(chosen[kept])),
        "time": TimeAxis(seconds[kept], file.require_time().calendar),
        "lead": None,
    }
    same = {each.name: getattr(file, each.name) for each in fields(file)}
    return Unfolded(**(same | changes), folded=file, chosen=chosen[kept])


def _empty(file: FieldFile, records: Ints) -> int:
    """How many of ``records`` come before the first with a value."""
    pieces = file.read([(record, record + 1) for record in records.tolist()])
    return next((number for number, piece in enumerate(pieces) if not np.isnan(piece).all()), len(records))
