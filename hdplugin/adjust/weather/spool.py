"""Turning records into time series and back, through a scratch file.

NetCDF files are stored and compressed record by record, while a correction needs all records of a few cells. Reading
those straight from the file would inflate it once for every group of cells.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import DTypeLike

from ...arrays import Floats, Ints
from .blocks import runs, spans


class Spool:
    """A (record, cell) array in a file. It is stored in blocks of records, each of which is (cell, record)."""

    def __init__(self, file: IO[bytes], records: int, cells: int, dtype: DTypeLike) -> None:
        self.records = records
        self.cells = cells
        self.dtype = np.dtype(dtype)
        self._file = file
        self._blocks = spans(records, max(1, cells // 4))  # four times the usual size, which saves seeks

    def write_records(self, pieces: Iterable[Floats]) -> None:
        """Fill the whole array from (record, cell) pieces of any length."""
        source = iter(pieces)
        piece = np.empty((0, self.cells))
        for start, stop in self._blocks:
            length = stop - start
            block = np.empty((self.cells, length), self.dtype)
            filled = 0
            while filled < length:
                if len(piece) == 0:
                    piece = next(source)
                count = min(len(piece), length - filled)
                block[:, filled : filled + count] = piece[:count].T
                piece = piece[count:]
                filled += count
            self._seek(start, stop, 0)
            self._file.write(block.data)

    def read_records(self) -> Iterator[Floats]:
        """Yield the whole array in (record, cell) pieces."""
        for start, stop in self._blocks:
            yield self._read(start, stop, 0, self.cells).T

    def write_cells(self, first: int, series: Floats) -> None:
        """Store ``series`` (cell, record) from cell ``first`` on."""
        for start, stop in self._blocks:
            self._seek(start, stop, first)
            self._file.write(np.ascontiguousarray(series[:, start:stop], self.dtype).data)

    def read_cells(self, cells: Ints) -> Floats:
        """Return the series of ``cells``, (cell, record). Consecutive cells are quickest."""
        series = np.empty((len(cells), self.records), self.dtype)
        row = 0
        for first, end in runs(cells):
            for start, stop in self._blocks:
                series[row : row + end - first, start:stop] = self._read(start, stop, first, end)
            row += end - first
        return series

    def _seek(self, start: int, stop: int, cell: int) -> None:
        """Go to a cell within the block of the records from ``start`` to ``stop``."""
        values_before = start * self.cells + cell * (stop - start)
        self._file.seek(values_before * self.dtype.itemsize)

    def _read(self, start: int, stop: int, first_cell: int, end_cell: int) -> Floats:
        shape = (end_cell - first_cell, stop - start)
        self._seek(start, stop, first_cell)
        raw = self._file.read(shape[0] * shape[1] * self.dtype.itemsize)
        return np.frombuffer(raw, self.dtype).reshape(shape)


@contextmanager
def spool(folder: Path, records: int, cells: int, dtype: DTypeLike) -> Iterator[Spool]:
    """Yield a `Spool` in a nameless file in ``folder``, which is gone however the process ends."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(file, records, cells, dtype)
