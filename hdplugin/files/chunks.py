"""Chosen cells of a NetCDF variable, record by record, however it is chunked.

Each chunk is inflated once, and none that holds no wanted cell.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Ints
from ..errors import HdPluginError
from ..threads import ordered_map, thread_count
from .netcdf import open_dataset, read_stored
from .raw_chunks import ChunkIndex, index_chunks

MAX_BLOCK = 2**29  # bytes of wanted values held at once; chunks that span more records are inflated again for the rest
MAX_INFLATED = 2**29  # bytes of chunks that the threads hold together
_TASK = 2**19  # values: smaller chunks are read several at a time

Pieces = Generator[np.ndarray]  # stored values (record, cell), for each block and then each tile


@dataclass(frozen=True)
class RecordVariable:
    """A variable in a file. Its records run along ``axis``; None if it is a single record."""

    path: Path
    name: str
    shape: tuple[int, ...]
    axis: int | None

    def read(self, cells: Ints, records: range, threads: int = 0) -> Iterator[np.ndarray]:
        """The values as stored, (cell,) for each record. ``cells``: flat indices from 0 into the other dimensions."""
        if len(cells) == 0:
            yield from (np.empty(0) for _ in records)
            return
        raw = self._raw_reader(cells, records)
        if raw:
            yield from raw.records(threads or thread_count())
            return
        with open_dataset(self.path) as dataset:
            variable = dataset[self.name]
            if self.axis is None:
                yield read_stored(variable).take(cells)
                return
            plan = _Plan(self.shape, _box(variable), self.axis, cells, records, variable.dtype.itemsize)
            yield from plan.records(_library_pieces(variable, plan))

    def _raw_reader(self, cells: Ints, records: range) -> _RawReader | None:
        """None if the library has to read any of the chunks that hold ``cells``."""
        index = index_chunks(self.path, self.name, self.shape)
        if index is None:
            return None
        shape = self.shape
        axis = self.axis or 0
        if self.axis is None:  # give the single record a dimension
            shape = (1, *shape)
            index = replace(index, chunk=(1, *index.chunk), extents=index.extents[None])
        plan = _Plan(shape, index.chunk, axis, cells, records, index.dtype.itemsize)
        extents = np.moveaxis(index.extents, axis, 0)
        extents = extents.reshape(len(extents), -1, 2)[:, plan.tiles]
        return _RawReader(self.path, index, plan, extents) if extents.all() else None


class _Plan:
    """Which boxes of a variable hold the wanted values. A box is one tile of the grid over one block of records."""

    def __init__(
        self, shape: tuple[int, ...], box: tuple[int, ...], axis: int, cells: Ints, records: range, itemsize: int
    ) -> None:
        self.axis = axis
        self.depth = box[axis]  # records in a box
        self.count = len(cells)
        self.grid = np.delete(shape, axis)  # the shape of a record
        self.tile = np.delete(box, axis)  # and of a tile
        self.across = -(-self.grid // self.tile)  # tiles along each dimension, rounded up
        self.tiles: Ints = np.zeros(1, np.int64)  # those with wanted cells, flat
        self.within = [cells]  # for each of them, its wanted cells, flat in the tile
        self._back: Ints | None = None  # for each wanted cell, its place when they are sorted by tile
        if (self.tile != self.grid).any():
            self._sort_into_tiles(cells)
        self.blocks = _blocks(records, self.depth, max(1, MAX_BLOCK // (len(cells) * itemsize)))

    def _sort_into_tiles(self, cells: Ints) -> None:
        of_tile, in_tile = np.divmod(np.unravel_index(cells, self.grid), self.tile[:, None])
        tiles = np.ravel_multi_index(tuple(of_tile), self.across)
        order = np.argsort(tiles, kind="stable")
        self.tiles, starts = np.unique(tiles[order], return_index=True)
        self.within = np.split(np.ravel_multi_index(tuple(in_tile), self.tile)[order], starts[1:])
        self._back = np.empty_like(order)
        self._back[order] = np.arange(len(order))

    def records(self, pieces: Pieces) -> Iterator[np.ndarray]:
        """Each record in the order of the wanted cells."""
        with closing(pieces):
            for block in self.blocks:
                values = self._join(islice(pieces, len(self.tiles)))
                for record in range(len(block)):
                    yield values[record].copy() if self._back is None else values[record].take(self._back)
                del values  # before the next block is filled

    def _join(self, pieces: Iterator[np.ndarray]) -> np.ndarray:
        first = next(pieces)
        if len(self.tiles) == 1:
            return first
        values = np.empty((len(first), self.count), first.dtype)
        start = 0
        for piece in chain([first], pieces):
            stop = start + piece.shape[1]
            values[:, start:stop] = piece
            start = stop
        return values


def _blocks(records: range, depth: int, longest: int) -> list[range]:
    """``records`` in runs of at most ``longest`` that stay within one chunk of ``depth``."""
    edges = [records.start, *range((records.start // depth + 1) * depth, records.stop, depth), records.stop]
    starts = [start for first, end in pairwise(edges) for start in range(first, end, longest)]
    return [range(first, end) for first, end in pairwise([*starts, records.stop])]


@dataclass(frozen=True, eq=False)
class _RawReader:
    path: Path
    index: ChunkIndex
    plan: _Plan
    extents: Ints  # (chunk along the records, wanted tile, 2)

    def records(self, threads: int) -> Iterator[np.ndarray]:
        threads = max(1, min(threads, MAX_INFLATED // self.index.chunk_bytes))
        with open(self.path, "rb", buffering=0) as file:
            yield from self.plan.records(self._pieces(file.fileno(), threads))

    def _pieces(self, descriptor: int, threads: int) -> Pieces:
        plan = self.plan
        together = max(1, _TASK // math.prod(self.index.chunk))  # tiles in one task

        def take(task: tuple[range, int]) -> list[np.ndarray]:
            block, first = task
            layer, start = divmod(block.start, plan.depth)
            tiles = slice(first, first + together)
            records = slice(start, start + len(block))
            chunks = zip(self.extents[layer, tiles], plan.within[tiles], strict=True)
            try:
                return [self.index.take(descriptor, extent, plan.axis, records, cells) for extent, cells in chunks]
            except OSError as error:
                raise HdPluginError(
                    f"{self.path}: record {block.start + 1} is truncated or damaged ({error}). "
                    "Copy or create the file again."
                ) from None

        tasks = ((block, first) for block in plan.blocks for first in range(0, len(plan.tiles), together))
        with closing(ordered_map(take, tasks, threads)) as results:
            for pieces in results:
                yield from pieces


def _box(variable: netCDF4.Variable) -> tuple[int, ...]:
    """Whole chunks, and enough of them to be worth a call of the library. They join in the order of storage."""
    chunks = variable.chunking()
    box = np.minimum(chunks, variable.shape).tolist() if isinstance(chunks, list) else [1] * variable.ndim
    for axis in reversed(range(variable.ndim)):
        box[axis] = min(variable.shape[axis], box[axis] * max(1, _TASK // math.prod(box)))
    return tuple(box)


def _library_pieces(variable: netCDF4.Variable, plan: _Plan) -> Pieces:
    tiles = []
    for corner, cells in zip(np.transpose(np.unravel_index(plan.tiles, plan.across)), plan.within, strict=True):
        start = corner * plan.tile
        stop = np.minimum(start + plan.tile, plan.grid)  # a tile at the edge is smaller
        in_what_is_read = np.ravel_multi_index(np.unravel_index(cells, plan.tile), stop - start)
        tiles.append((list(map(slice, start, stop, strict=True)), in_what_is_read))
    for block in plan.blocks:
        for slices, cells in tiles:
            index = (*slices[: plan.axis], slice(block.start, block.stop), *slices[plan.axis :])
            stored = np.moveaxis(read_stored(variable, index), plan.axis, 0)
            yield stored.reshape(len(block), -1).take(cells, axis=1)
