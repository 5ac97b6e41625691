"""The configured correction for a fixed list of river cells."""

from typing import Any, NamedTuple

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
        self._periods = [(f.period.days, f.correction._take(positions(f.cells, cells))) for f in setup.factors]
        self._by_date = bool(setup.factors and config.correction.periods)
        self.needs_time = self._by_date or any(correction.needs_time for _, correction in self._periods)

    def select(self, date: Any) -> int:
        """The number of the factors that hold on a cftime date, from 0."""
        if self.needs_time and date is None:
            why = "correction.periods" if self._by_date else f"the method {self._config.correction.method}"
            raise HdPluginError(f"{self._config.path}: {why} needs the time of each step. Pass time.")
        if not self._by_date:
            return 0
        for number, ((first, last), _) in enumerate(self._periods):
            if first <= day_key(date) <= last:
                return number
        raise HdPluginError(
            f"{self._config.path}: none of correction.periods holds {format_date(date)}. Extend one, or add one."
        )

    def run(self, flow: Floats, level: Floats, date: Any, out: Floats) -> int:
        """As `Correction._scale`. Return what `select` gives."""
        period = self.select(date)
        if self._periods:
            self._periods[period][1]._scale(flow, level, date, out)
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

    def correct(self, flow: Floats, date: Any) -> Floats:
        """From ``flow`` (cell,) in m3/s."""
        corrected = np.empty_like(flow)
        self.corrector.run(flow, flow, date, corrected)
        AfterFactors(self.clips).run(UNKNOWN, flow, corrected)
        return corrected
