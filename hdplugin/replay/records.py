"""Writing records at the speed of a fast deflate: they are compressed beforehand and go into the file as raw chunks."""

import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from ..arrays import Floats
from ..files.output import whole_file
from ..ocean.writer import Format, Records


class Packer:
    """Turns a step's values into the chunk of one record. `pack` may run in several threads at once."""

    def __init__(self, layout: Format) -> None:
        self._layout, self._local = layout, threading.local()

    def pack(self, values: Floats) -> bytes:
        layout = self._layout
        if not hasattr(self._local, "record"):
            self._local.record = np.zeros(layout.shape, layout.dtype).ravel()
        self._local.record[layout.places] = layout.select(values)
        return isal_zlib.compress(self._local.record, 1)


def write_records(
    path: Path, layout: Format, records: Records, chunks: Iterable[bytes], attributes: dict[str, Any]
) -> None:
    """Write one whole file, with a chunk from `Packer.pack` for each record."""
    with whole_file(path) as temporary:
        with netCDF4.Dataset(temporary, "w") as dataset:
            dataset.setncatts(attributes)
            layout.define(dataset, records)
        with h5py.File(temporary, "r+", locking=False) as file:
            _fill(file[layout.name], chunks, len(records.time))
            for name in layout.zero_variables:
                zeros = isal_zlib.compress(np.zeros(file[name].shape[1:], layout.dtype).ravel(), 1)
                _fill(file[name], [zeros] * len(records.time), len(records.time))


def _fill(variable: Any, chunks: Iterable[bytes], count: int) -> None:
    variable.resize(count, axis=0)
    corner, write = (0,) * (variable.ndim - 1), variable.id.write_direct_chunk
    for record, chunk in zip(range(count), chunks, strict=True):
        write((record, *corner), chunk)
