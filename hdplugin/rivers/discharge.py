"""Streaming chosen cells from the discharge files of a river model. Replay, fit and evaluate all read through this."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.chunks import ChunkReader, index_chunks
from ..files.dates import TimeAxis, join_axes
from ..files.netcdf import attribute, check_readable, find_variable, open_dataset, require_variable
from ..files.timeaxis import read_bounded_time_axis
from ..files.units import DISCHARGE, discharge_factor
from ..files.values import Decoder
from ..threads import ordered_map
from .axes import Alignment, align
from .network import RiverNetwork
from .source import Discharge, check_time_order


def open_discharge(paths: Sequence[Path], network: RiverNetwork, variable: str | None = None) -> Discharge:
    """Check the files' grids, units and times, without reading their data."""
    if not network.gridded:
        from .mouth_series import MouthDischarge  # needs the table reader, which gridded input does without

        return MouthDischarge(paths, network, variable)
    return GriddedDischarge(paths, network, variable)


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    name: str
    time: TimeAxis
    alignment: Alignment
    decode: Decoder
    factor: float  # to m3/s
    corrected: bool


class GriddedDischarge:
    """`Discharge` from NetCDF files on the network's grid, put in order of time. Warns of gaps."""

    def __init__(self, paths: Sequence[Path], network: RiverNetwork, variable: str | None) -> None:
        self._files = sorted((_scan(path, network, variable) for path in paths), key=lambda f: int(f.time.seconds[0]))
        self._starts = np.cumsum([0, *(len(file.time) for file in self._files)])
        self.corrected = [file.path for file in self._files if file.corrected]
        self.time = join_axes([file.time for file in self._files], [file.path for file in self._files])
        check_time_order(self)

    def path_of(self, record: int) -> Path:
        return self._files[np.searchsorted(self._starts, record, side="right") - 1].path

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        stop = len(self.time) if stop is None else stop
        for file, (first, end) in zip(self._files, pairwise(self._starts.tolist()), strict=True):
            if records := range(max(start, first) - first, min(stop, end) - first):
                for stored in _stored(file, file.alignment.cells(cells), records, threads):
                    yield file.decode(stored) * file.factor


def _stored(file: _File, cells: Ints, records: range, threads: int) -> Iterator[Any]:
    index = index_chunks(file.path, file.name)
    if index is not None and len(index.extents) == len(file.time):
        yield from ordered_map(ChunkReader(index, cells).read, records, threads)
        return
    with open_dataset(file.path) as dataset:
        variable = dataset[file.name]
        variable.set_auto_maskandscale(False)
        # Read as many records at once as a chunk holds, within 128 MB, or each chunk is inflated many times.
        chunks = variable.chunking()
        size = math.prod(variable.shape[1:]) * variable.dtype.itemsize
        block = max(1, min(chunks[0], 2**27 // size)) if isinstance(chunks, list) else 1
        for first in records[::block]:
            stored = variable[first : min(first + block, records.stop)]
            yield from stored.reshape(len(stored), -1).take(cells, axis=1)


def _scan(path: Path, network: RiverNetwork, name: str | None) -> _File:
    with open_dataset(path) as dataset:
        variable = _discharge_variable(dataset, name)
        where = f"{path}: {variable.name}"
        if variable.ndim < 3 or math.prod(variable.shape[1:-2]) != 1:
            raise HdPluginError(f"{where} has dimensions {variable.dimensions}. Give discharge as (time, lat, lon).")
        check_readable(variable, math.prod(variable.shape[1:]))
        alignment = align(variable, network)
        units = attribute(variable, "units")
        if (factor := discharge_factor(units)) is None:
            found = f"unknown units {units!r}" if units else "no units"
            raise HdPluginError(f"{where} has {found}. Give discharge in m3 s-1, l s-1 or ft3 s-1 and say so in units.")
        clock = require_variable(dataset, variable.dimensions[0], "time", remedy="Add a CF time axis.")
        if clock.shape != variable.shape[:1]:
            raise HdPluginError(f"{where} and {clock.name} differ in length. Give discharge as (time, lat, lon).")
        labels = (variable.name, attribute(variable, "long_name"), attribute(dataset, "title"))
        corrected = any(re.match(r"friv_bc|bias[ _-]?corrected .{0,12}discharge", label.lower()) for label in labels)
        time = read_bounded_time_axis(clock)
        return _File(path, variable.name, time, alignment, Decoder(variable, DISCHARGE), factor, corrected)


def _discharge_variable(dataset: Any, name: str | None) -> Any:
    remedy = "Name the discharge with the setting 'variable'."
    if name:
        return require_variable(dataset, name, remedy=remedy)
    if (variable := find_variable(dataset, "friv", "friv_bc")) is not None:
        return variable
    fields = [variable for variable in dataset.variables.values() if variable.ndim >= 3]
    flows = [variable for variable in fields if discharge_factor(attribute(variable, "units"))] or fields
    return flows[0] if len(flows) == 1 else require_variable(dataset, "friv", remedy=remedy)
