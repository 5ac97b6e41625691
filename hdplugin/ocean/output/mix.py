"""Records that are weighted sums of others. Every change of a time axis is one, and is known before any is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints

Seconds = Ints | Floats

_TOUCHING = 1e-4  # seconds; a shorter overlap is rounding


@dataclass(frozen=True, eq=False)
class Mix:
    """A sparse matrix from the groups, which a replay computes, to rows, which it writes. An empty row is dry."""

    starts: Ints  # (row + 1,): where the terms of each row begin
    groups: Ints  # (term,), from 0, ascending within a row
    weights: Floats  # (term,)

    @staticmethod
    def of_groups(count: int) -> Mix:
        """Each group as it is."""
        return Mix(np.arange(count + 1), np.arange(count), np.ones(count))

    @staticmethod
    def joined(mixes: Sequence[Mix]) -> Mix:
        """The rows of all, one after another."""
        sizes = np.concatenate([np.diff(mix.starts) for mix in mixes])
        groups = np.concatenate([mix.groups for mix in mixes])
        weights = np.concatenate([mix.weights for mix in mixes])
        return Mix(np.append(0, np.cumsum(sizes)), groups, weights)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, which: slice | Ints | Bools) -> Mix:
        taken = np.arange(len(self))[which]
        return self.combine(len(taken), np.arange(len(taken)), taken, np.ones(len(taken)))

    def terms(self, row: int) -> list[tuple[int, float]]:
        """The groups of a row, each with its weight."""
        part = slice(self.starts[row], self.starts[row + 1])
        return list(zip(self.groups[part].tolist(), self.weights[part].tolist(), strict=True))

    def combine(self, count: int, rows: Ints, taken: Ints, weights: Floats) -> Mix:
        """``count`` new rows, of which ``rows[n]`` gets ``weights[n]`` times the present row ``taken[n]``."""
        counts = weights != 0
        rows, taken, weights = rows[counts], taken[counts], weights[counts]
        sizes = np.diff(self.starts)[taken]
        terms = _ranges(self.starts[taken], sizes)
        # One key for each pair of a new row and a group, so that terms of the same pair add up.
        width = int(self.groups.max(initial=0)) + 1
        keys, inverse = np.unique(np.repeat(rows, sizes) * width + self.groups[terms], return_inverse=True)
        sums = np.bincount(inverse, np.repeat(weights, sizes) * self.weights[terms], len(keys))
        return Mix(np.searchsorted(keys, np.arange(count + 1) * width), keys % width, sums.astype(np.float64))

    def means(self, own: Seconds, wanted: Seconds) -> Mix:
        """The rows, which fill the ascending intervals ``own`` (row, 2), as means over ``wanted`` (n, 2).

        A mean is over the part of its interval that rows fill. Where they fill none, it repeats the next or last row.
        """
        first = np.minimum(np.searchsorted(own[:, 1], wanted[:, 0] + _TOUCHING), len(own) - 1)
        sizes = np.maximum(np.searchsorted(own[:, 0], wanted[:, 1] - _TOUCHING) - first, 1)
        rows = np.repeat(np.arange(len(wanted)), sizes)
        taken = _ranges(first, sizes)
        shared = np.minimum(own[taken, 1], wanted[rows, 1]) - np.maximum(own[taken, 0], wanted[rows, 0])
        shared = np.maximum(shared, _TOUCHING)
        return self.combine(len(wanted), rows, taken, shared / np.bincount(rows, shared)[rows])

    def refit(self, lengths: Seconds, counted: Floats) -> Mix:
        """The rows, which last ``lengths`` one after another, for a model that counts its own for ``counted`` seconds.

        Both add up to the same time. The water stays the same and in order, steady flow stays steady, and no value
        leaves the range of those around it.
        """
        own = intervals(np.append(0, np.cumsum(lengths)))
        wanted = intervals(np.append(0, np.cumsum(counted)))
        return self.means(own, wanted)

    def apply(self, values: Floats) -> Floats:
        """The value of each row, from one for each group."""
        rows = np.repeat(np.arange(len(self)), np.diff(self.starts))
        return np.bincount(rows, self.weights * values[self.groups], len(self)).astype(np.float64)

    def group_seconds(self, lengths: Seconds, count: int) -> Floats:
        """For how long each of ``count`` groups flows if the rows last ``lengths``."""
        return np.bincount(self.groups, self.weights * np.repeat(lengths, np.diff(self.starts)), count).astype(float)


def intervals[Number: np.number](edges: NDArray[Number]) -> NDArray[Number]:
    """(n, 2) from n + 1 edges."""
    return np.column_stack([edges[:-1], edges[1:]])


def _ranges(starts: Ints, sizes: Ints) -> Ints:
    """``arange(start, start + size)`` of each pair, joined."""
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
