"""Telling of water on sea cells that nothing delivers."""

import sys
from itertools import chain

import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError, warn
from ..files.missing import FILL_ABOVE
from ..rivers.discharge.source import Discharge
from ..rivers.network.river_network import SEA
from .decomposition import Field, LocalCells
from .parallel import Group
from .setup import Setup

# Reading a large sea takes longer than a step, so only steps 1, 2, 4 and so on do, and later one in so many.
EVERY = 367  # a prime keeps out of any cycle
FEW_CELLS = 16_384  # a rank with no more reads them in every step, for some microseconds
FEW_VALUES = 1_500_000  # a replay reads all records of an input with no more
RECORDS = (0.618, 0.236, 0.854)  # else those this far into it: irrational, so that their seasons differ
PER_SAMPLE = 400  # records of a replay for each of those after the first, as one costs as much as five others
CHEAP = 2**25  # values that it may inflate for those, whatever the grid
SERIOUS = 0.01  # of the water at the mouths; less is only noted


class SeaWatch:
    """Adds up such water in the fields that a host passes. A field that is read also stands for those skipped."""

    def __init__(self, setup: Setup, group: Group, layout: LocalCells) -> None:
        self._setup = setup
        self._group = group
        fdir = setup.network.fdir
        self._sea = fdir == SEA if layout.cells is None else fdir.ravel()[layout.cells] == SEA
        self._mouths = layout.find(setup.network.mouths)[1]
        self._few = self._sea.size <= FEW_CELLS
        self._fields = 0  # that were passed
        self._covered = 0  # fields that the sum accounts for
        self._cells = 0  # the most wet sea cells in one field
        self._sum = 0.0  # m3/s
        self._skipped = False  # whether the sum rests on samples
        self._noted = False
        self._warned = False
        self._off = setup.mapping is None or not setup.network.routed  # without an ocean the host keeps its field

    def look(self, field: Field, whole: bool = False) -> None:
        """Collective. ``field`` is a checked field in m3/s. None is skipped that the caller reads ``whole``."""
        if self._off:
            return
        self._fields += 1
        count = self._fields
        due = count % EVERY == 0 or (count < EVERY and count.bit_count() == 1)
        if not (due or whole or self._few):
            return
        values = np.ma.filled(field, 0) if isinstance(field, np.ma.MaskedArray) else field
        cells_before = self._cells
        self._add(values[self._sea & (values > 0)])
        is_news = self._cells > cells_before and self._group.size == 1  # other ranks would not know to report
        if (due or is_news) and not self._warned:
            at_mouths = self._group.sum(np.array([_total(values.take(self._mouths))]))
            self.report(at_mouths[0])

    def look_at_records(self, source: Discharge, at_any_cost: bool = False) -> str:
        """The same for a replay's input, and its `report`. The layout must be the whole grid.

        A record costs as much as all that share its chunks, so there may be fewer, and none unless ``at_any_cost``.
        """
        count, size = len(source.time), self._sea.size
        if self._off or (self._setup.network.leaves_sea_empty and count * size > FEW_VALUES and not at_any_cost):
            return ""
        self._skipped = count * size > FEW_VALUES and count > len(RECORDS)
        spans = [(0, count)]
        if self._skipped:
            affordable = max(len(RECORDS), CHEAP // size) // source.depth
            wanted = 1 + count // PER_SAMPLE
            if at_any_cost:
                affordable, wanted = max(affordable, 1), len(RECORDS)
            spans = [(int(count * part), int(count * part) + 1) for part in RECORDS[: min(wanted, affordable)]]
        if not spans:
            return f"The input's chunks span {source.depth} records, so only `hdplugin check` looks for water at sea."
        cells = np.concatenate([self._mouths, np.flatnonzero(self._sea)])
        at_mouths = 0.0
        try:
            for values in chain.from_iterable(source.read(cells, *span) for span in spans):
                mouths, sea = np.split(values, [len(self._mouths)])
                self._fields += 1
                self._add(sea[sea > 0])
                at_mouths += _total(mouths)
        except HdPluginError as error:  # the replay itself stops only if it needs the damaged part
            warn(f"{error} Water on sea cells was looked for in only {self._fields} records.")
        self._noted = True  # the caller prints the line with its summary
        text = self.report(at_mouths / max(self._fields, 1))
        first_sentence = text.partition(". ")[0]
        return f"{first_sentence}; see the warning." if self._warned else text

    def _add(self, found: Field) -> None:
        fields = self._fields - self._covered  # this one, and those skipped before it
        self._covered = self._fields
        self._skipped |= fields > 1
        if len(found):
            found = found[found < FILL_ABOVE]
            self._cells = max(self._cells, len(found))
            self._sum += fields * float(found.sum(dtype=np.float64))

    def report(self, rivers: float) -> str:
        """Collective. A line for the budget, empty if there is no such water. ``rivers`` is their flow in m3/s.

        The first also goes to the log as a note, and the first that is serious as a warning.
        """
        if self._off:
            return ""
        mine = [self._cells, self._sum / max(self._covered, 1), self._skipped]
        cells, sea, skipped = self._group.sum(np.array(mine, dtype=np.float64)).tolist()
        if not sea > 0:
            return ""
        config = self._setup.config
        share = f", {100 * sea / rivers:.3g} % of the rivers' water," if rivers > 0 else ""
        mean = "the mean of samples" if skipped else "the mean"
        text = (
            f"{sea:.4g} m3/s in {mean}{share} arrive on {cells:.0f} sea cells of the "
            "river grid. They are not delivered, and in no term of the budget. To deliver them, set river.sea_runoff "
            "to all, or mark them in river.sea_mask."
        )
        serious = sea >= SERIOUS * rivers
        if self._group.rank == 0 and serious and not self._warned:
            self._group.warnings.warn(f"{config.path}: {text}")
        elif self._group.rank == 0 and config.run.summary and not self._noted:
            print(f"hdplugin: note: {config.path}: {text}", file=sys.stderr, flush=True)
        self._noted = True
        self._warned |= serious
        self._group.agree("budget")  # under `run.strict` that warning ends the run
        return text


def _total(values: Floats) -> float:
    """Fill values do not count."""
    return float(values[values < FILL_ABOVE].sum(dtype=np.float64))
