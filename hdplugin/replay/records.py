"""Writing records at the speed of a fast deflate: they are compressed beforehand and go into the file as raw chunks."""

import math
import struct
import threading
from collections.abc import Buffer, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import deflate
import h5py
import netCDF4
import numpy as np
from isal import isal_zlib

from ..arrays import Bools, Floats
from ..ocean.output.records import Records
from ..ocean.output.writer import Format, OceanFormat

_ZLIB_HEADER = b"\x78\x01"
_FLOWS = struct.Struct("dddd")


class RecordFacts(NamedTuple):
    """What was noted of a file's records as they were written, each (record,)."""

    checksum: Floats  # the CRC-32 of the chunk
    net_flow: Floats  # m3/s
    gross_flow: Floats  # m3/s, with all flow taken as positive
    peak_flux: Floats  # kg m-2 s-1
    peak_place: Floats  # its position among the layout's places


class Packer:
    """Turns values into a packed record, and back. The methods may run in several threads at once.

    A packed record is its chunk, followed by the `flows` and the highest flux of what the chunk holds.
    """

    def __init__(self, layout: Format) -> None:
        self._layout, self._local = layout, threading.local()
        self._units = (layout.unit_flows(), layout.unit_fluxes()) if isinstance(layout, OceanFormat) else None
        self.size = math.prod(layout.shape) * layout.dtype.itemsize  # of a record, in bytes
        is_whole = len(layout.places) == math.prod(layout.shape) and (np.diff(layout.places) == 1).all()
        self._places = slice(None) if is_whole else layout.places  # a slice is several times as fast

    def pack(self, values: Floats) -> bytes:
        """From what the step gives."""
        return self.compress(self._layout.select(values))

    def compress(self, values: Floats) -> bytes:
        """From the values at the layout's places."""
        with np.errstate(over="ignore"):  # the closing check tells
            stored = values.astype(self._layout.dtype)
        return self.chunk(stored) + _FLOWS.pack(*self.flows(stored), *self._peak(stored))

    def chunk(self, values: Floats) -> bytes:
        """The deflated record alone, from the values at the layout's places."""
        layout = self._layout
        if not hasattr(self._local, "record"):
            self._local.record = np.full(layout.shape, layout.background, layout.dtype).ravel()
        record = self._local.record
        with np.errstate(over="ignore"):
            record[self._places] = values
        checksum = deflate.adler32(record).to_bytes(4, "big")  # ISA-L's would take as long as its deflating
        return b"".join([_ZLIB_HEADER, isal_zlib.compress(record, 1, -15), checksum])

    def unpack(self, packed: bytes) -> Floats:
        """The values at the layout's places."""
        return self.values(self.inflate(packed[: -_FLOWS.size]))

    def inflate(self, chunk: bytes) -> Buffer:
        """A whole record as it is stored."""
        return deflate.zlib_decompress(chunk, self.size)

    def values(self, record: Buffer) -> Floats:
        """At the layout's places, from a whole record."""
        return np.frombuffer(record, self._layout.dtype)[self._places].astype(np.float64)

    def values_on_disk(self, chunk: bytes) -> Floats:
        """At the layout's places, from what `read_chunks` gives."""
        return self.values(self.inflate(chunk) if self._layout.time_name else chunk)

    def flows(self, values: Floats) -> tuple[float, float]:
        """The m3/s that an ocean model gets from stored values: as they are, and with all taken as positive."""
        if self._units is None:
            return 0.0, 0.0
        flows = values * self._units[0]
        return float(flows.sum()), float(np.abs(flows).sum())

    def _peak(self, values: Floats) -> tuple[float, int]:
        """The highest flux in kg m-2 s-1, and its position among the places."""
        if self._units is None or len(values) == 0:
            return 0.0, 0
        fluxes = values * self._units[1]
        place = int(fluxes.argmax())
        return float(fluxes[place]), place


def write_records(
    path: Path, layout: Format, records: Records, packed: Iterable[bytes], attributes: dict[str, str]
) -> RecordFacts:
    """Write one file from packed records."""
    known = np.empty((len(records.time), len(RecordFacts._fields)))

    def chunks() -> Iterator[bytes]:
        for row, each in zip(known, packed, strict=True):
            chunk = each[: -_FLOWS.size]
            row[:] = deflate.crc32(chunk), *_FLOWS.unpack(each[-_FLOWS.size :])
            yield chunk

    if layout.time_name is None:
        _write_plain(path, Packer(layout), chunks(), np.diff(records.mix.starts) == 0)
        return RecordFacts(*known.T)
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        layout.define(dataset, records)
    with h5py.File(path, "r+", locking=False) as file:
        _fill(file[layout.name], layout, chunks(), len(known))
        for name in layout.zero_variables:
            zeros = isal_zlib.compress(np.zeros(file[name].chunks, layout.dtype).ravel(), 1)
            _fill(file[name], layout, [zeros] * len(known), len(known))
    return RecordFacts(*known.T)


def add_records(path: Path, layouts: Sequence[Format], records: Records, chunks: Iterable[list[bytes]]) -> None:
    """Fill further variables that the file has already, from a chunk of each for each record.

    A plain file has only one, and is written anew.
    """
    if layouts[0].time_name is None:
        _write_plain(path, Packer(layouts[0]), (only for (only,) in chunks), np.diff(records.mix.starts) == 0)
        return
    with h5py.File(path, "r+", locking=False) as file:
        variables = [file[layout.name] for layout in layouts]
        for variable, layout in zip(variables, layouts, strict=True):
            _resize(variable, layout, len(records.time))
        corners = zip(*map(_corners, variables, layouts, strict=True), strict=True)
        for record_corners, record_chunks in zip(corners, chunks, strict=True):
            for variable, corner, chunk in zip(variables, record_corners, record_chunks, strict=True):
                variable.id.write_direct_chunk(corner, chunk)


def _write_plain(path: Path, packer: Packer, chunks: Iterable[bytes], empty: Bools) -> None:
    with open(path, "wb") as file:
        for chunk, skip in zip(chunks, empty, strict=True):
            if skip:
                file.seek(packer.size, 1)  # a hole reads as zeros, and takes no room
            else:
                file.write(packer.inflate(chunk))
        file.truncate()


def _resize(variable: h5py.Dataset, layout: Format, count: int) -> None:
    variable.resize(count, axis=variable.ndim - 1 if layout.time_last else 0)


def _fill(variable: h5py.Dataset, layout: Format, chunks: Iterable[bytes], count: int) -> None:
    _resize(variable, layout, count)
    write = variable.id.write_direct_chunk
    for corner, chunk in zip(_corners(variable, layout), chunks, strict=True):
        write(corner, chunk)


def _corners(variable: h5py.Dataset, layout: Format) -> Iterator[tuple[int, ...]]:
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
