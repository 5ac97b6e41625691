"""Writing records at the speed of a fast deflate: they are compressed beforehand and go into the file as raw chunks."""

import math
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import deflate
import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from ..arrays import Floats
from ..ocean.records import Records
from ..ocean.writer import Format

_ZLIB_HEADER = b"\x78\x01"


class Packer:
    """Turns values into the chunk of one record, and back. The methods may run in several threads at once."""

    def __init__(self, layout: Format) -> None:
        self._layout, self._local = layout, threading.local()
        self.size = math.prod(layout.shape) * layout.dtype.itemsize  # of a record, in bytes

    def pack(self, values: Floats) -> bytes:
        """From what the step gives."""
        return self.compress(self._layout.select(values))

    def compress(self, values: Floats) -> bytes:
        """From the values at the layout's places."""
        layout = self._layout
        if not hasattr(self._local, "record"):
            self._local.record = np.zeros(layout.shape, layout.dtype).ravel()
        record = self._local.record
        with np.errstate(over="ignore"):  # the closing check tells
            record[layout.places] = values
        # ISA-L is the quicker at deflating, but its checksum takes as long again.
        return b"".join([_ZLIB_HEADER, isal_zlib.compress(record, 1, -15), deflate.adler32(record).to_bytes(4, "big")])

    def inflate(self, chunk: bytes) -> Any:
        """A whole record as it is stored."""
        return deflate.zlib_decompress(chunk, self.size)

    def values(self, record: Any) -> Floats:
        """At the layout's places, from a whole record."""
        return np.frombuffer(record, self._layout.dtype)[self._layout.places].astype(np.float64)


def write_records(
    path: Path, layout: Format, records: Records, chunks: Iterable[bytes], attributes: dict[str, Any]
) -> None:
    """Write one file, with a chunk from a `Packer` for each record."""
    if layout.time_name is None:
        packer = Packer(layout)
        with open(path, "wb") as plain:
            for chunk, terms in zip(chunks, np.diff(records.mix.starts), strict=True):
                if terms:
                    plain.write(packer.inflate(chunk))
                else:
                    plain.seek(packer.size, 1)  # a hole reads as zeros, and takes no room
            plain.truncate()
        return
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        layout.define(dataset, records)
    count = len(records.time)
    with h5py.File(path, "r+", locking=False) as file:
        _fill(file[layout.name], layout, chunks, count)
        for name in layout.zero_variables:
            zeros = isal_zlib.compress(np.zeros(file[name].shape[1:], layout.dtype).ravel(), 1)
            _fill(file[name], layout, [zeros] * count, count)


def _fill(variable: Any, layout: Format, chunks: Iterable[bytes], count: int) -> None:
    variable.resize(count, axis=variable.ndim - 1 if layout.time_last else 0)
    write = variable.id.write_direct_chunk
    for corner, chunk in zip(_corners(variable, layout), chunks, strict=True):
        write(corner, chunk)


def _corners(variable: Any, layout: Format) -> Iterator[tuple[int, ...]]:
    zeros = (0,) * (variable.ndim - 1)
    for record in range(variable.shape[-1 if layout.time_last else 0]):
        yield (*zeros, record) if layout.time_last else (record, *zeros)


def read_chunks(path: Path, layout: Format, size: int) -> Iterator[bytes]:
    """The records of a file as they are on the disk: deflated, or in a plain file ``size`` bytes each."""
    if layout.time_name is None:
        with open(path, "rb") as plain:
            yield from iter(lambda: plain.read(size), b"")
        return
    with h5py.File(path, "r", locking=False) as file:
        variable = file[layout.name]
        read = variable.id.read_direct_chunk
        yield from (read(corner)[1] for corner in _corners(variable, layout))
