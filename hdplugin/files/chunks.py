"""The fast path through deflated NetCDF-4 records: raw chunks, libdeflate, and only the wanted cells taken out."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np

from ..arrays import Ints
from ..errors import HdPluginError

_DEFLATE, _SHUFFLE = h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE


@dataclass(frozen=True, eq=False)
class ChunkIndex:
    """Where the chunks of a (time, y, x) variable lie in its file."""

    path: Path
    dtype: np.dtype[Any]
    shuffled: bool
    width: int  # of a record
    tile: tuple[int, int]  # the shape of a chunk
    extents: Ints  # (time, tile row, tile column, 2): byte offset and length


def index_chunks(path: Path, name: str) -> ChunkIndex | None:
    """None unless the variable is deflated, with one record per chunk and every chunk written."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            data = file[name]
            if data.ndim != 3 or not data.chunks or data.chunks[0] != 1 or file.userblock_size:
                return None
            properties = data.id.get_create_plist()
            filters = [properties.get_filter(n)[0] for n in range(properties.get_nfilters())]
            if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
                return None
            _, height, width = data.chunks
            extents = np.zeros((data.shape[0], -(-data.shape[1] // height), -(-data.shape[2] // width), 2), np.int64)

            def note(chunk: Any) -> None:
                record, row, column = chunk.chunk_offset
                if not chunk.filter_mask:
                    extents[record, row // height, column // width] = chunk.byte_offset, chunk.size

            data.id.chunk_iter(note)
            if not extents.all() or extents.sum(axis=-1).max(initial=0) > os.path.getsize(path):
                return None
            return ChunkIndex(path, data.dtype, _SHUFFLE in filters, data.shape[2], (height, width), extents)
    except (OSError, RuntimeError, LookupError, AttributeError):
        return None  # classic NetCDF, an HDF5 without chunk_iter, or damage that the plain path will name


class ChunkReader:
    """Takes ``cells`` (flat indices from 0) out of records. `read` may run in several threads at once."""

    def __init__(self, index: ChunkIndex, cells: Ints) -> None:
        self.index, self.count = index, len(cells)
        height, width = index.tile
        rows, columns = np.divmod(cells, index.width)
        across = index.extents.shape[2]
        tiles = rows // height * across + columns // width
        within = rows % height * width + columns % width
        self.plan = []
        for tile in np.flatnonzero(np.bincount(tiles)):
            mine = np.flatnonzero(tiles == tile)
            self.plan.append((divmod(tile, across), slice(None) if len(mine) == len(cells) else mine, within[mine]))

    def read(self, record: int) -> Any:
        """The stored values, shape (cell,), in the file's type."""
        index = self.index
        size = index.tile[0] * index.tile[1] * index.dtype.itemsize
        values = np.empty(self.count, index.dtype)
        try:
            with open(index.path, "rb", buffering=0) as file:
                for tile, mine, within in self.plan:
                    offset, length = index.extents[record][tile]
                    raw = deflate.zlib_decompress(os.pread(file.fileno(), length, offset), size)
                    if len(raw) != size:
                        raise deflate.DeflateError("wrong length")
                    if index.shuffled:
                        planes = np.frombuffer(raw, np.uint8).reshape(index.dtype.itemsize, -1)
                        values[mine] = planes.take(within, axis=1).T.copy().view(index.dtype).ravel()
                    else:
                        values[mine] = np.frombuffer(raw, index.dtype).take(within)
        except (OSError, deflate.DeflateError) as error:
            raise HdPluginError(
                f"{index.path}: record {record + 1} is truncated or damaged ({error}). Copy or create the file again."
            ) from None
        return values
