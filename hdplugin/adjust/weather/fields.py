"""A weather or runoff field spread over NetCDF files, streamed as (record, cell) on one grid and in one unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis, check_order, join_axes
from ...files.units import DISCHARGE, ENERGY, MEAN_MONTH, TEMPERATURE, WATER, Units
from .blocks import runs
from .file import LEAD, MEMBER, FieldFile
from .grid import Grid, match_cells
from .regrid import area_weights, averaged
from .sums import NO_RECORD, Sums

_MONTHLY_SPACING = (28 * DAY, 62 * DAY)  # from one record to the next; a month between them may be missing

# How a file's values come onto the field's grid: by choosing these cells, by these weights, or as they are.
type _ToGrid = Ints | sparse.csr_array | None


@dataclass(frozen=True, eq=False)
class Field:
    """One variable in one or more files, whose records are counted from 0 through all of them."""

    files: tuple[FieldFile, ...]
    grid: Grid  # on which it is read
    like: Field | None = None  # in whose units it is read; by default those of its first file
    sums: Sums | None = None  # how running sums become amounts
    remap: bool = False  # whether files on other grids are averaged to `grid`, or refused
    notes: tuple[str, ...] = ()  # on how it is read, for the user

    def __len__(self) -> int:
        return int(self.starts[-1])

    def __str__(self) -> str:
        return f"{self.files[0].path}: {self.name}"

    @property
    def name(self) -> str:
        return self.files[0].name

    @property
    def units(self) -> Units:
        return self.files[0].units if self.like is None else self.like.units

    @property
    def si_factor(self) -> float:
        """The factor that turns a difference in `units` into K, m/s or m3/s."""
        if self.like is not None:
            return self.like.si_factor
        if self.units.per:
            return self.units.factor(self.step, MEAN_MONTH)
        return self.units.scale

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(*(file.dtype for file in self.files))

    @cached_property
    def starts(self) -> Ints:
        """The first record of each file, followed by the number of all records."""
        return np.cumsum([0, *(file.records for file in self.files)])

    def paths_of(self, records: ArrayLike) -> list[Path]:
        """Return the files that hold one or more ``records``, each once."""
        return [self.files[number].path for number in np.unique(self._file_numbers(records))]

    @cached_property
    def members(self) -> Ints:
        """Each record's member within its file, from 0."""
        return np.concatenate([file.index(MEMBER) for file in self.files])

    @cached_property
    def stamps(self) -> TimeAxis:
        """The time stamps of the files one after another, as they are written there."""
        return join_axes([file.require_time() for file in self.files], [file.path for file in self.files])

    @cached_property
    def time(self) -> TimeAxis:
        """When each record is valid."""
        return TimeAxis(np.concatenate([file.valid_times() for file in self.files]), self.stamps.calendar)

    @cached_property
    def step(self) -> float:
        """Seconds between records. `MEAN_MONTH` stands for monthly data, and for a single record without bounds."""
        first = self.files[0]
        seconds = self.time.seconds if first.lead is None else first.lead
        axis = TimeAxis(np.unique(seconds), self.time.calendar)
        step = axis.step
        bounds = first.require_time().bounds
        if not step and bounds is not None:
            step = int(np.ptp(bounds[0]))
        if not step:
            return MEAN_MONTH
        shortest = np.diff(axis.seconds).min(initial=step)
        return MEAN_MONTH if _MONTHLY_SPACING[0] <= shortest <= _MONTHLY_SPACING[1] else step

    def require_series(self) -> None:
        """Refuse a field unless it has one record for each time, in order."""
        for file in self.files:
            for role, name in file.roles.items():
                if role == LEAD or (role == MEMBER and file.record_dimensions[name] > 1):
                    raise HdPluginError(
                        f"{file.path}: {file.name} has the dimension {name}. Select one series, along one time axis."
                    )
        check_order(self.time, lambda record: self.paths_of(record)[0])

    def on(self, grid: Grid, remap: bool = False) -> Field:
        """Return the same field, read at the cells of ``grid``. Without ``remap`` its files must have those cells."""
        notes = self.notes
        if remap and match_cells(self.files[0].grid, grid) is None:
            notes += (f"{self} was remapped from its grid ({self.files[0].grid}) to the input's.",)
        return replace(self, grid=grid, remap=remap, notes=notes).checked()

    def in_units_of(self, other: Field) -> Field:
        """Return the same field, converted as it is read. Units of another kind are an error."""
        return replace(self, like=other).checked()

    def checked(self) -> Field:
        """Return the field itself, once the grid and the units of every file have been found to fit."""
        for number in range(len(self.files)):
            self._conversion(number)
        _ = self._ways_to_grid
        return self

    def read(self, records: Ints | None = None) -> Iterator[Floats]:
        """Yield all records, or the given ones in their order, in (record, cell) pieces with NaN for missing."""
        if records is None:
            records = np.arange(len(self))
        if self.sums is None:
            return self._read_stored(records)
        return self._read_amounts(records, self.sums)

    def _read_amounts(self, records: Ints, sums: Sums) -> Iterator[Floats]:
        """Running sums as amounts: each record less the one that it adds to."""
        # The piece before is kept, which mostly saves reading it again.
        last_records = records[:0]
        last_piece = np.empty((0, self.grid.size))
        for piece in self._read_stored(records):
            these, records = np.split(records, [len(piece)])
            previous = sums.previous[these]

            at_hand = np.r_[NO_RECORD, last_records, these]
            lacking = np.setdiff1d(previous, at_hand)
            nothing = np.zeros_like(piece[:1])  # what the first record of a sum adds to
            pool = np.concatenate([nothing, last_piece, piece, *self._read_stored(lacking)])
            pooled_records, rows = np.unique(np.r_[at_hand, lacking], return_index=True)
            before = pool[rows[np.searchsorted(pooled_records, previous)]]

            amounts, collapsed = sums.amounts(these, piece, before, self.si_factor)
            if len(collapsed):
                record = collapsed[0]
                raise HdPluginError(
                    f"{self.paths_of(record)[0]}: {self.name} is accumulated before {self.time.label(record)}, but "
                    "falls there. Give a file for each run or forecast, or turn all into amounts first."
                )
            yield amounts
            last_records, last_piece = these, piece

    def _read_stored(self, records: Ints) -> Iterator[Floats]:
        """The values as the files hold them, but on the field's grid and in its units."""
        if len(records) == 0:
            return
        changes_of_file = np.flatnonzero(np.diff(self._file_numbers(records))) + 1
        for stretch in np.split(records, changes_of_file):
            number = int(self._file_numbers(stretch[0]))
            yield from self._read_file(number, stretch - self.starts[number])

    def _read_file(self, number: int, records: Ints) -> Iterator[Floats]:
        """`_read_stored` for ``records`` that are counted within one file."""
        factors, offset = self._conversion(number)
        factors = factors[records, None]
        to_grid = self._ways_to_grid[number]
        for values in self.files[number].read(runs(records)):
            if isinstance(to_grid, np.ndarray):
                values = values.take(to_grid, axis=1)
            elif to_grid is not None:
                values = averaged(values, to_grid)
            factor, factors = np.split(factors, [len(values)])
            if offset or (factor != 1).any():
                values = values * factor + offset
            yield values

    def _file_numbers(self, records: ArrayLike) -> Ints:
        return np.searchsorted(self.starts, np.asarray(records), side="right") - 1

    @cached_property
    def _ways_to_grid(self) -> list[_ToGrid]:
        """One for each file. Files on the same grid share theirs."""
        by_grid: dict[str, _ToGrid] = {}
        for file in self.files:
            if file.grid.key not in by_grid:
                by_grid[file.grid.key] = self._way_to_grid(file)
        return [by_grid[file.grid.key] for file in self.files]

    def _way_to_grid(self, file: FieldFile) -> _ToGrid:
        cells = match_cells(file.grid, self.grid)
        if cells is not None:
            return None if np.array_equal(cells, np.arange(file.grid.size)) else cells
        if self.remap:
            return area_weights(file.grid, self.grid)
        raise HdPluginError(
            f"{file.path}: {file.name} is on another grid ({file.grid}) than {self.grid.path} "
            f"({self.grid}). Remap it first, for example with cdo remapcon."
        )

    def _conversion(self, number: int) -> tuple[Floats, float]:
        """The factor for each record of a file, and the offset, that bring it to the field's units."""
        file = self.files[number]
        if file.units.kind != self.units.kind:
            raise HdPluginError(
                f"{file.path}: {file.name} has {_described(file.units)}, but {self.like or self} has "
                f"{_described(self.units)}; one cannot be converted to the other. "
                "Check that these are the right variables, and their units attributes."
            )
        if file.units == self.units and self.like is None:
            return np.ones(file.records), 0.0
        factors = np.full(file.records, self._factor_to_si(number) / self.si_factor)
        return factors, (file.units.offset - self.units.offset) / self.si_factor

    def _factor_to_si(self, number: int) -> Floats | float:
        """For the records of a file. Amounts become rates, so for those it depends on a record's length."""
        file = self.files[number]
        units = file.units
        if units.per == "record" and units.scale == 1 and self.step > DAY:
            raise HdPluginError(
                f"{file.path}: {file.name} has units {units.text!r}, which in monthly files can be per day (as in "
                f"ERA5) or per month. Set its units attribute to '{units.text}/day' or '{units.text}/month'."
            )
        if units.per:
            months = self._month_lengths[self.starts[number] : self.starts[number + 1]]
            return units.factor(months if self.step == MEAN_MONTH else self.step, months)
        known_kind = units.kind in (TEMPERATURE, WATER, DISCHARGE, ENERGY)
        if file.called_accumulated and not known_kind and self.like is not None:
            return self.like.step / self.step  # an amount in units that say nothing of time, such as N m-2 s
        return units.scale

    @cached_property
    def _month_lengths(self) -> Ints:
        """The length of each record's month, in seconds."""
        return self.time.month_starts(1) - self.time.month_starts()


def _described(units: Units) -> str:
    return f"units {units.text!r}" if units.text else "no units"
