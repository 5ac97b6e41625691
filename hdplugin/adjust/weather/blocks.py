"""Cutting ranges of records or cells into pieces that fit into memory, or that one read can fetch."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...arrays import Ints

BLOCK = 2**22  # values held at a time


def runs(indices: Ints) -> list[tuple[int, int]]:
    """Return the start and the stop of each stretch of consecutive ``indices``."""
    breaks = np.flatnonzero(np.diff(indices) != 1) + 1
    cuts = [0, *breaks.tolist(), len(indices)]
    return [(int(indices[first]), int(indices[end - 1]) + 1) for first, end in pairwise(cuts) if end > first]


def spans(count: int, values_each: int) -> list[tuple[int, int]]:
    """Cut ``count`` items into (start, stop) pieces that each fit into `BLOCK`, or are a single item."""
    length = max(1, BLOCK // values_each)
    return list(pairwise([*range(0, count, length), count]))


def slabs(shape: tuple[int, ...], start: int, stop: int, limit: int) -> Iterator[tuple[slice, ...]]:
    """Yield boxes of at most ``limit`` elements that cover the flat indices from ``start`` to ``stop``, in order."""
    while start < stop:
        corner = [int(index) for index in np.unravel_index(start, shape)]
        room = min(limit, stop - start)
        lengths = [1] * len(shape)
        size = 1
        # A box grows along an axis only once it fills all later ones. Otherwise its indices would not be consecutive.
        for axis in reversed(range(len(shape))):
            lengths[axis] = min(shape[axis] - corner[axis], room // size)
            size *= lengths[axis]
            if lengths[axis] < shape[axis]:
                break
        yield tuple(slice(first, first + length) for first, length in zip(corner, lengths, strict=True))
        start += size
