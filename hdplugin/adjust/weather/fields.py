"""A weather or runoff field spread over NetCDF files, streamed as (record, cell) on one grid and in one unit."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis, check_order, join_axes
from ...files.units import DISCHARGE, ENERGY, MEAN_MONTH, TEMPERATURE, WATER, Units
from .file import LEAD, MEMBER, FieldFile
from .grid import Grid, match_cells
from .regrid import area_weights, averaged
from .spool import runs
from .sums import Sums


@dataclass(frozen=True, eq=False)
class Field:
    """Records are counted from 0 through ``files``. They are read on ``grid``, in the units of ``like`` if given."""

    files: tuple[FieldFile, ...]
    grid: Grid
    like: Field | None = None
    sums: Sums | None = None  # how running sums become amounts
    remap: bool = False  # whether files on other grids are averaged to ``grid``, or refused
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
    def dtype(self) -> Any:
        return np.result_type(*(file.dtype for file in self.files))

    @cached_property
    def starts(self) -> Ints:
        """The first record of each file, and the end."""
        return np.cumsum([0, *(file.records for file in self.files)])

    def paths_of(self, records: Any) -> list[Path]:
        return [self.files[n].path for n in np.unique(np.searchsorted(self.starts, records, side="right") - 1)]

    @cached_property
    def members(self) -> Ints:
        """Each record's member within its file, from 0."""
        return np.concatenate([file.index(MEMBER) for file in self.files])

    @cached_property
    def stamps(self) -> TimeAxis:
        """The times of the files one after another, as they are written there."""
        return join_axes([file.require_time() for file in self.files], [file.path for file in self.files])

    @cached_property
    def time(self) -> TimeAxis:
        """When each record is valid."""
        return TimeAxis(np.concatenate([file.valid_times() for file in self.files]), self.stamps.calendar)

    @cached_property
    def step(self) -> float:
        """Seconds between records. `MEAN_MONTH` stands for monthly data, and for a single record without bounds."""
        first = self.files[0]
        axis = TimeAxis(np.unique(self.time.seconds if first.lead is None else first.lead), self.time.calendar)
        step = axis.step or ((bounds := first.require_time().bounds) is not None and int(np.ptp(bounds[0])))
        shortest = np.diff(axis.seconds).min(initial=step)  # months may be missing
        return MEAN_MONTH if not step or 28 * DAY <= shortest <= 62 * DAY else step

    def require_series(self) -> None:
        """Refuse all but one record for each time."""
        for file in self.files:
            for (role, name), length in zip(file.roles.items(), file.shape, strict=True):
                if role == LEAD or (role == MEMBER and length > 1):
                    raise HdPluginError(
                        f"{file.path}: {file.name} has the dimension {name}. Select one series, along one time axis."
                    )
        check_order(self.time, lambda record: self.paths_of(record)[0])

    def on(self, grid: Grid, remap: bool = False) -> Field:
        """The same field, read at the cells of ``grid``. Without ``remap`` it is an error if it does not have them."""
        notes = self.notes
        if remap and match_cells(self.files[0].grid, grid) is None:
            notes += (f"{self} was remapped from its grid ({self.files[0].grid}) to the input's.",)
        return dataclasses.replace(self, grid=grid, remap=remap, notes=notes).checked()

    def in_units_of(self, other: Field) -> Field:
        """The same field, converted as it is read, or an error if it cannot be."""
        return dataclasses.replace(self, like=other).checked()

    def checked(self) -> Field:
        """Itself, once the grid and the units of every file have been found to fit."""
        for number in range(len(self.files)):
            self._conversion(number)
        _ = self._cells
        return self

    @cached_property
    def _cells(self) -> list[Any]:
        """Per file: its cells for those of the grid, a matrix of weights, or None where they are the same."""
        known: dict[Any, Any] = {}
        for file in self.files:
            if file.grid.key in known:
                continue
            if (cells := match_cells(file.grid, self.grid)) is not None:
                known[file.grid.key] = None if np.array_equal(cells, np.arange(file.grid.size)) else cells
            elif self.remap:
                known[file.grid.key] = area_weights(file.grid, self.grid)
            else:
                raise HdPluginError(
                    f"{file.path}: {file.name} is on another grid ({file.grid}) than {self.grid.path} "
                    f"({self.grid}). Remap it first, for example with cdo remapcon."
                )
        return [known[file.grid.key] for file in self.files]

    @property
    def si_factor(self) -> float:
        """What turns a difference in `units` into K, m/s or m3/s."""
        if self.like is not None:
            return self.like.si_factor
        return self.units.factor(self.step, MEAN_MONTH) if self.units.per else self.units.scale

    @cached_property
    def _month_lengths(self) -> Ints:
        """Of each record's month, in seconds."""
        return self.time.month_starts(1) - self.time.month_starts()

    def _conversion(self, number: int) -> tuple[Floats, float]:
        """A factor for each record of a file, and an offset."""
        file = self.files[number]
        own, where = file.units, f"{file.path}: {file.name}"
        if own.kind != self.units.kind:
            found, wanted = (f"units {u.text!r}" if u.text else "no units" for u in (own, self.units))
            raise HdPluginError(
                f"{where} has {found}, but {self.like or self} has {wanted}; one cannot be converted to the other. "
                "Check that these are the right variables, and their units attributes."
            )
        if own == self.units and self.like is None:
            return np.ones(file.records), 0.0
        factor = own.scale
        if own.per:
            if own.per == "record" and own.scale == 1 and self.step > DAY:
                raise HdPluginError(
                    f"{where} has units {own.text!r}, which in monthly files can be per day (as in ERA5) or per month. "
                    f"Set its units attribute to '{own.text}/day' or '{own.text}/month'."
                )
            lengths = self._month_lengths[self.starts[number] : self.starts[number + 1]]
            factor = own.factor(lengths if self.step == MEAN_MONTH else self.step, lengths)
        elif file.summed and self.like is not None and own.kind not in (TEMPERATURE, WATER, DISCHARGE, ENERGY):
            factor = self.like.step / self.step  # an amount in units that say nothing of time, such as N m-2 s
        return np.full(file.records, factor / self.si_factor), (own.offset - self.units.offset) / self.si_factor

    def read(self, records: Ints | None = None) -> Iterator[Floats]:
        """All records, or the given ones in their order, in (record, cell) pieces with NaN for missing."""
        records = np.arange(len(self)) if records is None else records
        return self._stored(records) if self.sums is None else self._amounts(records, self.sums)

    def _amounts(self, records: Ints, sums: Sums) -> Iterator[Floats]:
        held, last = records[:0], np.empty((0, self.grid.size))  # the piece before, which saves reading it again
        for piece in self._stored(records):
            mine, records = records[: len(piece)], records[len(piece) :]
            previous = sums.previous[mine]
            lacking = np.setdiff1d(previous, np.r_[-1, held, mine])
            pool = np.concatenate([np.zeros_like(piece[:1]), last, piece, *self._stored(lacking)])
            known, rows = np.unique(np.r_[-1, held, mine, lacking], return_index=True)
            amounts, collapsed = sums.amounts(mine, piece, pool[rows[np.searchsorted(known, previous)]], self.si_factor)
            for record in collapsed[:1]:
                raise HdPluginError(
                    f"{self.paths_of(record)[0]}: {self.name} is accumulated before {self.time.label(record)}, but "
                    "falls there. Give a file for each run or forecast, or turn all into amounts first."
                )
            yield amounts
            held, last = mine, piece

    def _stored(self, records: Ints) -> Iterator[Floats]:
        numbers = np.searchsorted(self.starts, records, side="right") - 1
        for mine in np.split(np.arange(len(records)), np.flatnonzero(np.diff(numbers)) + 1) if len(records) else ():
            number = int(numbers[mine[0]])
            within = records[mine] - self.starts[number]
            factors, offset = self._conversion(number)
            factors, cells = factors[within], self._cells[number]
            for values in self.files[number].read(runs(within)):
                if cells is not None:
                    values = values.take(cells, axis=1) if isinstance(cells, np.ndarray) else averaged(values, cells)
                factor, factors = factors[: len(values), None], factors[len(values) :]
                yield values * factor + offset if offset or (factor != 1).any() else values
