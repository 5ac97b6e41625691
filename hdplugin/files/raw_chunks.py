"""The chunks of a NetCDF-4 variable without the library, which is slower and cannot be called from several threads."""

import math
import os
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np

from ..arrays import Ints

_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE


@dataclass(frozen=True, eq=False)
class ChunkIndex:
    """Where the chunks of a variable lie in its file."""

    dtype: np.dtype[Any]
    chunk: tuple[int, ...]  # its shape
    filters: list[int]
    extents: Ints  # (*chunks along each dimension, 2): byte offset and length; 0 for one that the library must read

    @property
    def chunk_bytes(self) -> int:
        return math.prod(self.chunk) * self.dtype.itemsize

    def take(self, descriptor: int, extent: Ints, axis: int, records: slice, cells: Ints) -> Any:
        """Stored values (record, cell) from one chunk, whose ``records`` run along ``axis``. Safe in threads.

        ``cells`` are flat indices from 0 into the chunk's other dimensions. Raises OSError if it is damaged.
        """
        raw: Any = os.pread(descriptor, extent[1], extent[0])
        try:
            raw = deflate.zlib_decompress(raw, self.chunk_bytes) if _DEFLATE in self.filters else raw
        except deflate.DeflateError as error:
            raise OSError(str(error)) from None
        if len(raw) != self.chunk_bytes:
            raise OSError("wrong length")
        shuffled = _SHUFFLE in self.filters  # each byte of the values has a plane of its own
        planes = np.frombuffer(raw, np.uint8 if shuffled else self.dtype).reshape(-1, *self.chunk)
        planes = planes if axis == 0 else np.moveaxis(planes, axis + 1, 1)
        taken = [plane[records].reshape(records.stop - records.start, -1).take(cells, axis=1) for plane in planes]
        return np.stack(taken, axis=-1).view(self.dtype)[..., 0] if shuffled else taken[0]


def index_chunks(path: Path, name: str, shape: tuple[int, ...]) -> ChunkIndex | None:
    """None unless the variable has ``shape`` and is chunked, with no other filters than shuffle and deflate."""
    found = array("q")

    def note(chunk: Any) -> None:
        if not chunk.filter_mask:
            found.extend((*chunk.chunk_offset, chunk.byte_offset, chunk.size))

    try:
        with h5py.File(path, "r", locking=False) as file:
            data = file[name]
            properties = data.id.get_create_plist()
            filters = [properties.get_filter(n)[0] for n in range(properties.get_nfilters())]
            known = filters in ([], [_SHUFFLE], [_DEFLATE], [_SHUFFLE, _DEFLATE])
            if not (known and data.chunks and data.shape == shape) or file.userblock_size:
                return None
            data.id.chunk_iter(note)
            table = np.frombuffer(found, np.int64).reshape(-1, len(shape) + 2)
            if table[:, -2:].sum(axis=1).max(initial=0) > os.path.getsize(path):
                return None
            extents = np.zeros((*-(-np.array(shape) // data.chunks), 2), np.int64)
            extents[tuple((table[:, :-2] // data.chunks).T)] = table[:, -2:]
            return ChunkIndex(data.dtype, data.chunks, filters, extents)
    except (OSError, RuntimeError, LookupError, AttributeError, OverflowError):
        return None  # classic NetCDF, an HDF5 without chunk_iter, or damage that the library will name
