"""Copying chosen members of an ensemble, bit for bit unless they hold running sums."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError
from ...files.netcdf import attribute, open_dataset
from ...files.output import add_variable
from ..weather.fields import Field
from ..weather.file import MEMBER, TIME, FieldFile, data_variables, slabs
from ..weather.output import compression, define_copy, define_field, stored, write_records
from ..weather.spool import BLOCK

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "units")


def copy_members(dataset: Any, files: Sequence[FieldFile], chosen: Ints, years: Ints, without: Sequence[str]) -> None:
    """Write the variables of the ``chosen`` (draw, year) members, which are counted from 0 through ``files``.

    ``years`` gives each time its column of ``chosen``. Variables without a time follow the first year.
    """
    first = files[0]
    member, time = first.roles.get(MEMBER, MEMBER), first.roles.get(TIME)
    dataset.createDimension(member, len(chosen))
    add_variable(dataset, member, (member,), np.arange(len(chosen), dtype=np.int32), standard_name="realization")
    layouts = {}
    with open_dataset(first.path) as source:
        stacked = (
            [] if MEMBER in first.roles else [v.name for v in data_variables(source) if time in (*v.dimensions, None)]
        )
        for variable in source.variables.values():
            if variable.name in without:
                continue
            if variable.name in stacked or member in variable.dimensions:
                dimensions = (member,) * (variable.name in stacked) + variable.dimensions
                name = f"source_{member}_label" if variable.name == member else variable.name
                if variable.name != member or chosen.shape[1] == 1:
                    define_copy(dataset, variable, name, dimensions, **_storage(variable, dimensions, member, time))
                    layouts[variable.name] = name, _layout(variable, member)
            elif variable.name != member:
                define_copy(dataset, variable)[...] = stored(variable)
    offset = 0
    for file in files:
        count = dict(zip(file.roles, file.shape, strict=True)).get(MEMBER, 1)
        with open_dataset(file.path) as source:
            for name, (copy, layout) in layouts.items():
                if name not in source.variables or _layout(source[name], member) != layout:
                    raise HdPluginError(
                        f"{file.path}: {name} is missing, or differs from that of {first.path} in shape, type, "
                        "packing or units, so it cannot be copied unchanged. Make the files alike."
                    )
                for number in range(count):
                    _copy(source[name], dataset[copy], member, number, time, chosen == offset + number, years)
        offset += count


def write_amounts(dataset: Any, field: Field, chosen: Ints) -> None:
    """Write a field of running sums as amounts, from the members ``chosen`` (draw, time)."""
    first = field.files[0]
    member, time = first.roles.get(MEMBER, MEMBER), first.roles[TIME]
    tables = [
        start + np.lexsort((file.index(TIME), file.index(MEMBER))).reshape(-1, chosen.shape[1])
        for file, start in zip(field.files, field.starts, strict=False)
    ]
    records = np.take_along_axis(np.concatenate(tables), chosen, axis=0)
    lengths = {member: chosen.shape[0], time: chosen.shape[1]}
    dimensions = (member,) * (MEMBER not in first.roles) + first.dimensions
    write_records(define_field(dataset, first, field.dtype, dimensions, lengths), lengths, field.read(records.ravel()))


def _storage(variable: Any, dimensions: tuple[str, ...], member: str, time: str | None) -> dict[str, Any]:
    """Chunks that lie within one member, since members are written one by one."""
    lengths = {d.name: len(d) for d in variable.get_dims() if d.name != member}
    if not lengths or not compression(variable)["zlib"]:
        return {}
    if time in lengths:
        lengths[time] = min(lengths[time], max(1, 2**15 * lengths[time] // math.prod(lengths.values())))
    return compression(variable) | {"chunksizes": [lengths.get(name, 1) for name in dimensions]}


def _layout(variable: Any, member: str) -> Any:
    lengths = [(d.name, d.name == member or len(d)) for d in variable.get_dims()]
    return lengths, str(variable.dtype), [attribute(variable, key) for key in _PACKING]


def _copy(source: Any, copy: Any, member: str, number: int, time: str | None, drawn: Any, years: Ints) -> None:
    """Put one member wherever ``drawn`` (draw, year) is true."""
    rest = {d.name: len(d) for d in source.get_dims() if d.name != member}
    timed = time in rest
    for year in np.flatnonzero(drawn.any(axis=0)[: None if timed else 1]):
        span = np.flatnonzero(years == year)
        shape = tuple(len(span) if name == time else length for name, length in rest.items())
        for slab in slabs(shape, 0, math.prod(shape), BLOCK):
            index: dict[Any, Any] = dict(zip(rest, slab, strict=True))
            if timed:
                index[time] = slice(index[time].start + span[0], index[time].stop + span[0])
            values = stored(source, tuple(index.get(name, number) for name in source.dimensions))
            for draw in np.flatnonzero(drawn[:, year]):
                copy[tuple(index.get(name, draw) for name in copy.dimensions)] = values
