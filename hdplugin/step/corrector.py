"""The configured correction for a fixed list of river cells."""

from typing import NamedTuple

import cftime
import numpy as np

from ..arrays import Floats, Ints, positions
from ..correction.state import AfterFactors
from ..errors import HdPluginError
from ..files.dates import day_key, format_date
from .clock import UNKNOWN
from .setup import Setup


class Corrector:
    """Chooses the factors that hold on a date and applies them. Cells without factors pass unchanged."""

    def __init__(self, setup: Setup, cells: Ints) -> None:
        self._config = config = setup.config
        self._days = [each.period.days for each in setup.factors]
        self._corrections = [each.correction._take(positions(each.cells, cells)) for each in setup.factors]
        self._by_date = bool(setup.factors and config.correction.periods)
        self.needs_time = self._by_date or any(correction.needs_time for correction in self._corrections)

    def select(self, date: cftime.datetime | None) -> int:
        """The number of the factors that hold on a date, from 0."""
        if self.needs_time and date is None:
            why = "correction.periods" if self._by_date else f"the method {self._config.correction.method}"
            raise HdPluginError(f"{self._config.path}: {why} needs the time of each step. Pass time.")
        if date is None or not self._by_date:
            return 0
        for number, (first, last) in enumerate(self._days):
            if first <= day_key(date) <= last:
                return number
        raise HdPluginError(
            f"{self._config.path}: none of correction.periods holds {format_date(date)}. Extend one, or add one."
        )

    def run(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> int:
        """As `Correction._scale`. Return what `select` gives."""
        period = self.select(date)
        if self._corrections:
            self._corrections[period]._scale(flow, level, date, out)
        else:
            out[:] = flow
        return period


class OtherCells(NamedTuple):
    """Cells that have factors but are no mouths or sinks.

    HD corrects them too. They reach neither the ocean nor the budget, and have no daily mean, state or balance.
    """

    cells: Ints  # of the river grid
    places: Ints  # in this rank's field
    corrector: Corrector
    clips: bool

    def correct(self, flow: Floats, date: cftime.datetime | None) -> Floats:
        """From ``flow`` (cell,) in m3/s."""
        corrected = np.empty_like(flow)
        self.corrector.run(flow, flow, date, corrected)
        AfterFactors(self.clips).run(UNKNOWN, flow, corrected)
        return corrected
