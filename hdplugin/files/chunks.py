"""Chosen cells of a NetCDF variable, record by record, however it is chunked.

Each chunk is inflated once, and none that holds no wanted cell.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import HdPluginError
from ..threads import ordered_map, thread_count
from .netcdf import open_dataset, read_stored
from .raw_chunks import ChunkIndex, index_chunks

MAX_BLOCK = 2**29  # bytes of wanted values held at once; chunks that span more records are inflated again for the rest
MAX_INFLATED = 2**29  # bytes of chunks that the threads hold together
_TASK = 2**19  # values: smaller chunks are read several at a time


@dataclass(frozen=True)
class RecordVariable:
    """A variable in a file. Its records run along ``axis``; None if it is a single record."""

    path: Path
    name: str
    shape: tuple[int, ...]
    axis: int | None

    def read(self, cells: Ints, records: range, threads: int = 0) -> Iterator[Any]:
        """The values as stored, (cell,) for each record. ``cells``: flat indices from 0 into the other dimensions."""
        if len(cells) == 0:
            yield from (np.empty(0) for _ in records)
        elif (index := index_chunks(self.path, self.name, self.shape)) and (raw := self._raw(index, cells, records)):
            with open(self.path, "rb", buffering=0) as file:
                threads = max(1, min(threads or thread_count(), MAX_INFLATED // index.chunk_bytes))
                yield from raw.plan.records(raw.pieces(file.fileno(), threads))
        elif self.axis is None:
            with open_dataset(self.path) as dataset:
                yield read_stored(dataset[self.name]).take(cells)
        else:
            with open_dataset(self.path) as dataset:
                variable = dataset[self.name]
                plan = _Plan(self.shape, _box(variable), self.axis, cells, records, variable.dtype.itemsize)
                yield from plan.records(_library_pieces(variable, plan))

    def _raw(self, index: ChunkIndex, cells: Ints, records: range) -> "_RawReader | None":
        shape, axis = self.shape, self.axis or 0
        if self.axis is None:
            shape, index = (1, *shape), replace(index, chunk=(1, *index.chunk), extents=index.extents[None])
        plan = _Plan(shape, index.chunk, axis, cells, records, index.dtype.itemsize)
        extents = np.moveaxis(index.extents, axis, 0)
        extents = extents.reshape(len(extents), -1, 2)[:, plan.tiles]
        return _RawReader(self.path, index, plan, extents) if extents.all() else None


class _Plan:
    """Which boxes of a variable hold the wanted values. A box is one tile of the grid over one block of records."""

    def __init__(
        self, shape: tuple[int, ...], box: tuple[int, ...], axis: int, cells: Ints, records: range, itemsize: int
    ) -> None:
        self.axis, self.depth, self.count = axis, box[axis], len(cells)
        self.grid, self.tile = np.delete(shape, axis), np.delete(box, axis)
        self.across = -(-self.grid // self.tile)
        self._back = None
        if (self.tile == self.grid).all():
            self.tiles, self.within = np.zeros(1, np.int64), [cells]
        else:
            outer, inner = np.divmod(np.unravel_index(cells, self.grid), self.tile[:, None])
            numbers = np.ravel_multi_index(tuple(outer), self.across)
            order = np.argsort(numbers, kind="stable")
            self.tiles, starts = np.unique(numbers[order], return_index=True)
            self.within = np.split(np.ravel_multi_index(tuple(inner), self.tile)[order], starts[1:])
            self._back = np.empty_like(order)
            self._back[order] = np.arange(len(order))
        self.blocks = _blocks(records, self.depth, max(1, MAX_BLOCK // (len(cells) * itemsize)))

    def records(self, pieces: Generator[Any, None, None]) -> Iterator[Any]:
        """Each record in the order of the wanted cells, from ``pieces`` (record, cell) for each block and tile."""
        with closing(pieces):
            for block in self.blocks:
                values = self._join(islice(pieces, len(self.tiles)))
                for record in range(len(block)):
                    yield values[record].copy() if self._back is None else values[record].take(self._back)
                del values  # before the next block is filled

    def _join(self, pieces: Iterator[Any]) -> Any:
        first = next(pieces)
        if len(self.tiles) == 1:
            return first
        values, at = np.empty((len(first), self.count), first.dtype), first.shape[1]
        values[:, :at] = first
        for piece in pieces:
            values[:, at : (at := at + piece.shape[1])] = piece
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

    def pieces(self, descriptor: int, threads: int) -> Generator[Any, None, None]:
        plan, together = self.plan, max(1, _TASK // math.prod(self.index.chunk))

        def take(task: tuple[range, int]) -> list[Any]:
            block, first = task
            layer, start = divmod(block.start, plan.depth)
            part, records = slice(first, first + together), slice(start, start + len(block))
            chunks = zip(self.extents[layer, part], plan.within[part], strict=True)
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


def _box(variable: Any) -> tuple[int, ...]:
    """Whole chunks, and enough of them to be worth a call of the library. They join in the order of storage."""
    chunks = variable.chunking()
    box = np.minimum(chunks, variable.shape).tolist() if isinstance(chunks, list) else [1] * variable.ndim
    for axis in reversed(range(variable.ndim)):
        box[axis] = min(variable.shape[axis], box[axis] * max(1, _TASK // math.prod(box)))
    return tuple(box)


def _library_pieces(variable: Any, plan: _Plan) -> Generator[Any, None, None]:
    parts = []
    for corner, cells in zip(np.transpose(np.unravel_index(plan.tiles, plan.across)), plan.within, strict=True):
        start = corner * plan.tile
        stop = np.minimum(start + plan.tile, plan.grid)  # a tile at the edge is smaller
        parts.append(
            (list(map(slice, start, stop)), np.ravel_multi_index(np.unravel_index(cells, plan.tile), stop - start))
        )
    for block in plan.blocks:
        for tile, cells in parts:
            stored = read_stored(variable, (*tile[: plan.axis], slice(block.start, block.stop), *tile[plan.axis :]))
            yield np.moveaxis(stored, plan.axis, 0).reshape(len(block), -1).take(cells, axis=1)
