"""Turning records into time series and back, through a scratch file.

NetCDF files are stored and compressed record by record, while a correction needs all records of a few cells. Reading
those straight from the file would inflate it once for every group of cells.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import Floats, Ints

BLOCK = 2**22  # values held at a time


def runs(indices: Ints) -> list[tuple[int, int]]:
    """Start and stop of each stretch of consecutive ``indices``."""
    cuts = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
    return [(int(indices[a]), int(indices[b - 1]) + 1) for a, b in pairwise(cuts) if b > a]


def spans(count: int, values_each: int) -> list[tuple[int, int]]:
    """Start and stop of pieces of ``count`` items that each fit into `BLOCK`, or are a single item."""
    return list(pairwise([*range(0, count, max(1, BLOCK // values_each)), count]))


class Spool:
    """A (record, cell) array, stored in blocks of records that are each in the order of cells."""

    def __init__(self, file: IO[bytes], records: int, cells: int, dtype: Any) -> None:
        self._file, self.records, self.cells, self.dtype = file, records, cells, np.dtype(dtype)
        self._blocks = spans(records, max(1, cells // 4))

    def _seek(self, start: int, stop: int, cell: int) -> None:
        self._file.seek((start * self.cells + cell * (stop - start)) * self.dtype.itemsize)

    def _read(self, start: int, stop: int, first: int, end: int) -> Floats:
        self._seek(start, stop, first)
        raw = self._file.read((end - first) * (stop - start) * self.dtype.itemsize)
        return np.frombuffer(raw, self.dtype).reshape(end - first, stop - start)

    def write_records(self, pieces: Iterable[Floats]) -> None:
        """Fill it from (record, cell) pieces of any length."""
        source, piece = iter(pieces), np.empty((0, self.cells))
        for start, stop in self._blocks:
            block, filled = np.empty((self.cells, stop - start), self.dtype), 0
            while filled < stop - start:
                piece = piece if len(piece) else next(source)
                count = min(len(piece), stop - start - filled)
                block[:, filled : filled + count] = piece[:count].T
                piece, filled = piece[count:], filled + count
            self._seek(start, stop, 0)
            self._file.write(block.data)

    def read_records(self) -> Iterator[Floats]:
        """All of it, in (record, cell) pieces."""
        return (self._read(start, stop, 0, self.cells).T for start, stop in self._blocks)

    def write_cells(self, first: int, series: Floats) -> None:
        """Store ``series`` (cell, record) from cell ``first`` on."""
        for start, stop in self._blocks:
            self._seek(start, stop, first)
            self._file.write(np.ascontiguousarray(series[:, start:stop], self.dtype).data)

    def read_cells(self, cells: Ints) -> Floats:
        """The series of ``cells``, (cell, record). Consecutive cells are quickest."""
        series, row = np.empty((len(cells), self.records), self.dtype), 0
        for first, end in runs(cells):
            for start, stop in self._blocks:
                series[row : row + end - first, start:stop] = self._read(start, stop, first, end)
            row += end - first
        return series


@contextmanager
def spool(folder: Path, records: int, cells: int, dtype: Any) -> Iterator[Spool]:
    """A `Spool` in a nameless file in ``folder``, which is gone however the process ends."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(file, records, cells, dtype)
