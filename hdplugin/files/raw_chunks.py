"""The chunks of a NetCDF-4 variable without the library, which is slower and cannot be called from several threads."""

import math
import os
from array import array
from dataclasses import dataclass
from pathlib import Path

import deflate
import h5py
import numpy as np

from ..arrays import Ints

_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE
_KNOWN_FILTERS: tuple[list[int], ...] = ([], [_SHUFFLE], [_DEFLATE], [_SHUFFLE, _DEFLATE])


@dataclass(frozen=True, eq=False)
class ChunkIndex:
    """Where the chunks of a variable lie in its file."""

    dtype: np.dtype
    chunk: tuple[int, ...]  # its shape
    filters: list[int]
    extents: Ints  # (*chunks along each dimension, 2): byte offset and length; 0 for one that the library must read

    @property
    def chunk_bytes(self) -> int:
        return math.prod(self.chunk) * self.dtype.itemsize

    def take(self, descriptor: int, extent: Ints, axis: int, records: slice, cells: Ints) -> np.ndarray:
        """Stored values (record, cell) from one chunk, whose ``records`` run along ``axis``. Safe in threads.

        ``cells`` are flat indices from 0 into the chunk's other dimensions. Raises OSError if it is damaged.
        """
        raw = self._inflated(descriptor, extent)
        shuffled = _SHUFFLE in self.filters  # then each byte of the values has a plane of its own
        planes = np.frombuffer(raw, np.uint8 if shuffled else self.dtype).reshape(-1, *self.chunk)
        if axis != 0:
            planes = np.moveaxis(planes, axis + 1, 1)
        taken = [plane[records].reshape(records.stop - records.start, -1).take(cells, axis=1) for plane in planes]
        return np.stack(taken, axis=-1).view(self.dtype)[..., 0] if shuffled else taken[0]

    def _inflated(self, descriptor: int, extent: Ints) -> bytes | bytearray:
        offset, length = extent
        raw: bytes | bytearray = os.pread(descriptor, length, offset)
        if _DEFLATE in self.filters:
            try:
                raw = deflate.zlib_decompress(raw, self.chunk_bytes)
            except deflate.DeflateError as error:
                raise OSError(str(error)) from None
        if len(raw) != self.chunk_bytes:
            raise OSError("wrong length")
        return raw


def index_chunks(path: Path, name: str, shape: tuple[int, ...]) -> ChunkIndex | None:
    """None unless the variable has ``shape`` and is chunked, with no other filters than shuffle and deflate."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            data = file[name]
            properties = data.id.get_create_plist()
            filters = [properties.get_filter(n)[0] for n in range(properties.get_nfilters())]
            if filters not in _KNOWN_FILTERS or not data.chunks or data.shape != shape or file.userblock_size:
                return None
            corners, places = _stored_chunks(data)
            if places.sum(axis=1).max(initial=0) > os.path.getsize(path):
                return None
            across = -(-np.array(shape) // data.chunks)  # rounded up
            extents = np.zeros((*across, 2), np.int64)
            extents[tuple((corners // data.chunks).T)] = places
            return ChunkIndex(data.dtype, data.chunks, filters, extents)
    except OSError, RuntimeError, LookupError, AttributeError, OverflowError:
        return None  # classic NetCDF, an HDF5 without chunk_iter, or damage that the library will name


def _stored_chunks(data: h5py.Dataset) -> tuple[Ints, Ints]:
    """For each chunk that has been through all filters: the index of its first value, and its offset and length."""
    found = array("q")  # a century of small chunks is too many for a list of tuples

    def note(chunk: h5py.h5d.StoreInfo) -> None:
        if not chunk.filter_mask:
            found.extend((*chunk.chunk_offset, chunk.byte_offset, chunk.size))

    data.id.chunk_iter(note)
    table = np.frombuffer(found, np.int64).reshape(-1, data.ndim + 2)
    return table[:, :-2], table[:, -2:]
