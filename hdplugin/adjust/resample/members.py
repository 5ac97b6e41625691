"""Copying chosen members of an ensemble, bit for bit unless they hold running sums."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import netCDF4
import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError
from ...files.netcdf import attribute, open_dataset
from ...files.output import add_variable
from ..weather.blocks import BLOCK, slabs
from ..weather.fields import Field
from ..weather.file import MEMBER, TIME, FieldFile
from ..weather.output import CHUNK, define_copy, define_field, is_compressed, stored, write_records
from ..weather.scan import data_variables

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "units")


class _Storage(NamedTuple):
    """What a variable must share among files if its stored values are to mean the same."""

    dimensions: list[tuple[str, int | None]]  # names and lengths; None for the members, of which files may have any
    dtype: str
    packing: list[str]


def copy_members(
    dataset: netCDF4.Dataset, files: Sequence[FieldFile], chosen: Ints, columns: Ints, without: Sequence[str]
) -> None:
    """Write the variables of the ``chosen`` (draw, year) members, which are counted from 0 through ``files``.

    ``columns`` (time,) gives each time its year in ``chosen``. Variables without a time follow the first year. Those
    named in ``without`` are left out.
    """
    copier = _Copier(dataset, files[0], chosen, columns)
    copier.define_variables(without)
    first_member = 0
    for file in files:
        count = file.record_dimensions.get(copier.member, 1)
        copier.copy_file(file, range(first_member, first_member + count))
        first_member += count


def write_amounts(dataset: netCDF4.Dataset, field: Field, chosen: Ints) -> None:
    """Write a field of running sums as amounts, from the members ``chosen`` (draw, time)."""
    first = field.files[0]
    member, time = first.roles.get(MEMBER, MEMBER), first.roles[TIME]
    draws, times = chosen.shape
    by_member_and_time = [
        start + np.lexsort((file.index(TIME), file.index(MEMBER))).reshape(-1, times)
        for file, start in zip(field.files, field.starts[:-1], strict=True)
    ]
    records = np.take_along_axis(np.concatenate(by_member_and_time), chosen, axis=0)

    lengths = {member: draws, time: times}
    dimensions = first.dimensions if MEMBER in first.roles else (member, *first.dimensions)
    variable = define_field(dataset, first, field.dtype, dimensions, lengths)
    write_records(variable, lengths, field.read(records.ravel()))


class _Copier:
    """The arguments are those of `copy_members`. The ``first`` file decides which variables there are."""

    def __init__(self, dataset: netCDF4.Dataset, first: FieldFile, chosen: Ints, columns: Ints) -> None:
        self.member = first.roles.get(MEMBER, MEMBER)
        self._time = first.roles.get(TIME)
        self._dataset = dataset
        self._first = first
        self._chosen = chosen
        self._columns = columns
        self._copies: dict[str, tuple[netCDF4.Variable, _Storage]] = {}  # by their names in the input

    def define_variables(self, without: Sequence[str]) -> None:
        """Create the variables that differ among members, and copy the others from the first file."""
        member = self.member
        numbers = np.arange(len(self._chosen), dtype=np.int32)
        add_variable(self._dataset, member, (member,), numbers, standard_name="realization")
        members_stay_whole = self._chosen.shape[1] == 1
        with open_dataset(self._first.path) as source:
            to_stack = self._to_stack(source)
            for name, variable in source.variables.items():
                if name in without:
                    continue
                if name == member:  # the input's own labels
                    if members_stay_whole and member in variable.dimensions:
                        self._define(variable, f"source_{member}_label", variable.dimensions)
                elif name in to_stack:
                    self._define(variable, name, (member, *variable.dimensions))
                elif member in variable.dimensions:
                    self._define(variable, name, variable.dimensions)
                else:
                    define_copy(self._dataset, variable)[...] = stored(variable)

    def copy_file(self, file: FieldFile, members: range) -> None:
        """Copy those of a file's ``members``, as counted through all files, that were drawn."""
        with open_dataset(file.path) as source:
            for name, (copy, storage) in self._copies.items():
                if name not in source.variables or self._storage(source[name]) != storage:
                    raise HdPluginError(
                        f"{file.path}: {name} is missing, or differs from that of {self._first.path} in shape, type, "
                        "packing or units, so it cannot be copied unchanged. Make the files alike."
                    )
                for number_in_file, member in enumerate(members):
                    self._copy_member(source[name], copy, number_in_file, self._chosen == member)

    def _to_stack(self, source: netCDF4.Dataset) -> list[str]:
        """Where each member has a file: the data along time, or all data if there is no time."""
        if MEMBER in self._first.roles:
            return []
        return [each.name for each in data_variables(source) if self._time is None or self._time in each.dimensions]

    def _define(self, variable: netCDF4.Variable, name: str, dimensions: tuple[str, ...]) -> None:
        copy = define_copy(self._dataset, variable, name, dimensions, self._chunks(variable, dimensions))
        self._copies[variable.name] = copy, self._storage(variable)

    def _chunks(self, variable: netCDF4.Variable, dimensions: tuple[str, ...]) -> list[int] | None:
        """For a compressed variable, chunks that lie within one member, since members are written one by one."""
        lengths = self._lengths_in_a_member(variable)
        if not lengths or not is_compressed(variable):
            return None
        if self._time is not None and self._time in lengths:
            times = lengths[self._time]
            fitting = CHUNK * times // math.prod(lengths.values())
            lengths[self._time] = min(times, max(1, fitting))
        return [lengths.get(name, 1) for name in dimensions]

    def _lengths_in_a_member(self, variable: netCDF4.Variable) -> dict[str, int]:
        return {each.name: len(each) for each in variable.get_dims() if each.name != self.member}

    def _storage(self, variable: netCDF4.Variable) -> _Storage:
        lengths = self._lengths_in_a_member(variable)
        return _Storage(
            dimensions=[(name, lengths.get(name)) for name in variable.dimensions],
            dtype=str(variable.dtype),
            packing=[attribute(variable, key) for key in _PACKING],
        )

    def _copy_member(self, source: netCDF4.Variable, copy: netCDF4.Variable, number: int, drawn: Bools) -> None:
        """Put member ``number`` of ``source`` wherever ``drawn`` (draw, year) is true."""
        lengths = self._lengths_in_a_member(source)
        if self._time not in lengths:
            drawn = drawn[:, :1]
        for year in np.flatnonzero(drawn.any(axis=0)):
            for box in self._boxes(lengths, int(year)):
                values = stored(source, tuple(box.get(name, number) for name in source.dimensions))
                for draw in np.flatnonzero(drawn[:, year]):
                    copy[tuple(box.get(name, draw) for name in copy.dimensions)] = values

    def _boxes(self, lengths: dict[str, int], year: int) -> Iterator[dict[str, slice]]:
        """Pieces that fit into memory and cover one year of a member, as a slice for each of its dimensions."""
        times = np.flatnonzero(self._columns == year)
        shape = tuple(len(times) if name == self._time else length for name, length in lengths.items())
        for slab in slabs(shape, 0, math.prod(shape), BLOCK):
            box = dict(zip(lengths, slab, strict=True))
            if self._time is not None and self._time in box:
                within_year = box[self._time]
                box[self._time] = slice(times[0] + within_year.start, times[0] + within_year.stop)
            yield box
