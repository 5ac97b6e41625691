"""Telling of water on sea cells that nothing delivers."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import warn
from ..files.missing import FILL_ABOVE
from ..rivers.network import SEA
from ..rivers.source import Discharge
from .decomposition import Layout
from .parallel import Group
from .setup import Setup

# Reading the whole sea takes several times as long as a step, so most steps do without. A prime keeps out of any cycle.
FIRST, EVERY = 32, 101
RECORDS = 12  # that a replay looks at
SERIOUS = 0.01  # of the water at the mouths; less is only noted


class SeaWatch:
    """Looks at some of the fields that a host passes, until it has warned."""

    def __init__(self, setup: Setup, group: Group, layout: Layout) -> None:
        self._setup, self._group, self._layout = setup, group, layout
        fdir = setup.network.fdir
        self._sea = fdir == SEA if layout.cells is None else fdir.ravel()[layout.cells] == SEA
        self._mouths = layout.find(setup.network.mouths)[1]
        self._fields, self._noted = 0, False
        self._done = setup.mapping is None or not setup.network.routed  # without an ocean the host keeps its field

    def look(self, field: Any) -> None:
        """Collective. ``field`` is a checked field in m3/s."""
        self._fields += 1
        if self._done or (self._fields > FIRST and self._fields % EVERY):
            return
        values = np.ma.filled(field, 0) if isinstance(field, np.ma.MaskedArray) else np.asarray(field)
        found = values[self._sea & (values > 0)]
        self._tell(self._group.sum(_totals(found, values.take(self._mouths))))

    def look_at_records(self, source: Discharge) -> None:
        """The same for records spread over a replay's input. The layout must be the whole grid."""
        if self._done:
            return
        cells = np.concatenate([self._mouths, np.flatnonzero(self._sea)])
        records = np.unique(np.linspace(0, len(source.time) - 1, RECORDS).astype(int))
        parts = (np.split(values, [len(self._mouths)]) for values in _read(source, cells, records))
        totals = np.array([_totals(sea[sea > 0], mouths) for mouths, sea in parts])
        self._tell(np.array([totals[:, 0].max(), *totals[:, 1:].mean(axis=0)]))

    def _tell(self, totals: Floats) -> None:
        cells, sea, mouths = totals.tolist()
        if not sea > 0:
            return
        config = self._setup.config
        share = f", {100 * sea / mouths:.3g} % of the water at the mouths," if mouths > 0 else ""
        text = (
            f"{config.path}: {sea:.4g} m3/s{share} arrive on {cells:.0f} sea cells of the river grid, and are neither "
            "delivered nor in the budget. To deliver them, set river.sea_runoff to all, or mark them in river.sea_mask."
        )
        self._done = sea >= SERIOUS * mouths
        if self._group.rank == 0 and self._done:
            warn(text)
        elif self._group.rank == 0 and config.run.summary and not self._noted:
            print(f"hdplugin: note: {text}", file=sys.stderr, flush=True)
        self._noted = True


def _totals(sea: Any, mouths: Any) -> Floats:
    """How many of the values are at sea, their sum, and that at the mouths. Fill values do not count."""
    sea, mouths = (each[each < FILL_ABOVE] for each in (sea.astype(np.float64), mouths.astype(np.float64)))
    return np.array([len(sea), sea.sum(), mouths.sum()])


def _read(source: Discharge, cells: Ints, records: Ints) -> Iterator[Floats]:
    for record in records.tolist():
        yield from source.read(cells, record, record + 1)
