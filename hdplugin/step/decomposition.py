"""Which rank holds which cells."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..kernels import kernel
from ..rivers.network.river_network import RiverNetwork
from .parallel import Group

Field = np.ndarray  # a host's array of real numbers, of any type and order, perhaps masked


class LocalCells:
    """A rank's arrays on one grid: the whole grid in its own shape, or 1-D over ``cells`` (flat indices from 0)."""

    def __init__(self, name: str, shape: tuple[int, ...], cells: ArrayLike | None) -> None:
        self.name = name
        self.grid_size = math.prod(shape)
        self.cells = None if cells is None else self._checked(np.asarray(cells))
        self.shape = shape if self.cells is None else self.cells.shape

    def _checked(self, cells: Ints) -> Ints:
        if cells.ndim != 1 or (cells.size and cells.dtype.kind not in "iu"):
            raise HdPluginError(
                f"{self.name}_cells has type {cells.dtype} and shape {cells.shape}. Give a 1-D list of integer indices."
            )
        outside = (cells < 0) | (cells >= self.grid_size)
        if outside.any():
            raise HdPluginError(
                f"{self.name}_cells holds {cells[outside][0]}, but the {self.name} grid has cells 0 to "
                f"{self.grid_size - 1}. Give flat indices, counted from 0 in Python and C, and from 1 in Fortran."
            )
        return cells.astype(np.int32)

    @property
    def title(self) -> str:
        """What gives the arrays their shape, for messages."""
        return f"the {self.name} grid" if self.cells is None else f"{self.name}_cells"

    def find(self, wanted: Ints) -> tuple[Ints, Ints]:
        """For each place here that holds one of the distinct cells ``wanted``: its position there, and the place."""
        if self.cells is None:
            return np.arange(len(wanted)), wanted.astype(np.int32)
        lookup = np.full(self.grid_size, -1, dtype=np.int32)
        lookup[wanted] = np.arange(len(wanted))
        found = lookup[self.cells]
        places = np.flatnonzero(found >= 0)
        return found[places].astype(np.int64), places.astype(np.int32)

    def check(self, field: ArrayLike, name: str) -> Field:
        """``field`` as an array of real numbers in this layout, or an error that calls it ``name``."""
        if not isinstance(field, np.ndarray):
            field = np.asarray(field)
        if field.shape != self.shape:
            raise HdPluginError(f"{name} has shape {field.shape}, but {self.title} has {self.shape}. Pass that shape.")
        if field.dtype.kind not in "fiu":
            raise HdPluginError(f"{name} has type {field.dtype}. Pass real numbers.")
        return field

    def take(self, field: Field, places: Ints, values: Floats) -> None:
        """Copy ``places`` of a checked field into ``values``; masked cells give NaN."""
        if _plain(field):
            kernel().gather(field.ravel(), places, values)
        else:
            values[:] = np.ma.filled(field[np.unravel_index(places, self.shape)].astype(np.float64), np.nan)

    def put(self, values: Floats, places: Ints, field: Field) -> None:
        """The reverse of `take`."""
        if _plain(field):
            kernel().scatter(values, places, field.ravel())
        else:
            field[np.unravel_index(places, self.shape)] = values


def _plain(field: Field) -> bool:
    """Whether the kernel can work on it in place."""
    return type(field) is np.ndarray and field.dtype == np.float64 and field.flags.c_contiguous


def check_river_owners(group: Group, layout: LocalCells, network: RiverNetwork, sites: Ints) -> None:
    """Collective. No river cell may be owned twice, and every mouth and sink by somebody."""
    if group.size == 1 and layout.cells is None:
        return
    counts = np.ones(layout.grid_size, dtype=np.int32)
    if layout.cells is not None:
        counts[:] = 0
        np.add.at(counts, layout.cells, np.int32(1))
    group.sum(counts)
    twice = np.flatnonzero(counts > 1)
    if len(twice):
        raise HdPluginError(
            f"river_cells: {network.describe(twice[0], indices=True)} is owned twice or more, "
            f"like {len(twice) - 1} other cells. "
            "Give each rank its own cells only, without halos."
        )
    orphans = sites[counts[sites] == 0]
    if len(orphans):
        raise HdPluginError(
            f"river_cells: {len(orphans)} mouths or sinks are owned by no rank, "
            f"first {network.describe(orphans[0], indices=True)}. "
            "Include them; in HD's network, mouths are sea cells."
        )
