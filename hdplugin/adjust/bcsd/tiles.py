"""Correcting a tile, which is the whole series of some consecutive cells of the reference's grid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.units import TEMPERATURE
from ..common import MM_A_DAY, dry_limit, warn_if_far_apart
from ..weather import bilinear
from ..weather.fields import Field
from ..weather.spool import Spool
from .aims import Aims, CellFigures
from .pairing import Pairing
from .quantiles import MIN_SAMPLE, map_extreme, map_quantiles, without_traces
from .skill import Skill

_BELOW, _ABOVE = -1, 1  # the side of the mean on which the daily minimum and the maximum lie


@dataclass
class Tally:
    """Counts and sums over tiles, by which the inputs are checked at the end."""

    values: int = 0
    uncorrected: int = 0  # values whose sample was too small
    shared_cells: int = 0  # where both the model and the reference have values
    model_sum: float = 0.0  # of the means of those cells
    reference_sum: float = 0.0

    def add(self, other: Tally) -> None:
        self.values += other.values
        self.uncorrected += other.uncorrected
        self.shared_cells += other.shared_cells
        self.model_sum += other.model_sum
        self.reference_sum += other.reference_sum

    def check(self, model: Field, reference: Field) -> None:
        if self.uncorrected == self.values:
            raise HdPluginError(
                f"{reference} does not overlap {model} by {MIN_SAMPLE} values in any cell and window. "
                "Give more years, or check that their valid cells overlap."
            )
        if self.uncorrected:
            warn(
                f"{model}: {self.uncorrected:,} of {self.values:,} values are interpolated but not corrected, as their "
                f"cell has fewer than {MIN_SAMPLE} values of it or of {reference} in the window."
            )
        warn_if_far_apart(model, reference, self.model_sum / self.shared_cells, self.reference_sum / self.shared_cells)


class Tile(NamedTuple):
    """The lists hold the variable, then its minimum and maximum if it has them, each (cell, record)."""

    start: int  # the first cell, from 0
    simulated: list[Floats]
    observed: list[Floats]


class CorrectedTile(NamedTuple):
    start: int
    series: list[Floats]  # like `Tile.simulated`
    skill: Floats  # for `Skill.add`
    aims: CellFigures
    tally: Tally


class Corrector:
    """`correct` changes nothing but its tile, so several threads may call it at once."""

    def __init__(self, model: Field, pairing: Pairing, stencil: tuple[Ints, Floats], settings: AdjustSettings) -> None:
        self._model = model
        self._corners, self._weights = stencil
        self._seed = settings.seed
        self._windows = list(pairing.windows(settings.window_days, settings.keep_change))
        self._years = pairing.record_years
        self._dry = dry_limit(model, settings)
        self._is_precipitation = self._dry is not None
        self._is_temperature = model.units.kind == TEMPERATURE
        keeps_totals = settings.keep_change and (self._is_precipitation or self._is_temperature)
        self._totals = pairing.totals() if keeps_totals else None
        self.skill = Skill(pairing)
        self.aims = Aims(pairing, relative=self._is_precipitation)

    def load(self, start: int, stop: int, simulated: list[Spool], observed: list[Spool]) -> Tile:
        """Read the cells from ``start`` to ``stop``, with the model interpolated to them."""
        corners, weights = self._corners[start:stop], self._weights[start:stop]
        model_cells, rows = np.unique(corners, return_inverse=True)
        rows = rows.reshape(corners.shape)
        return Tile(
            start,
            [bilinear.interpolate(store.read_cells(model_cells), rows, weights) for store in simulated],
            [store.read_cells(np.arange(start, stop)) for store in observed],
        )

    def correct(self, tile: Tile) -> CorrectedTile:
        raw, *raw_extremes = tile.simulated
        observed, *observed_extremes = tile.observed
        if self._is_precipitation:
            observed[observed * self._model.si_factor < -MM_A_DAY] = np.nan  # an undeclared code such as -9

        mean, uncorrected = self._mapped(raw, observed, tile.start)
        if self._totals is not None:
            mean = self._totals.kept(raw, mean, relative=self._is_precipitation)
        series = [mean]
        for side, ours, theirs in zip((_BELOW, _ABOVE), raw_extremes, observed_extremes, strict=False):
            series.append(map_extreme(side, mean, ours - raw, theirs - observed, self._windows, self._years))

        shared = np.isfinite(raw).any(axis=1) & np.isfinite(observed).any(axis=1)
        tally = Tally(
            values=int(np.isfinite(raw).sum()),
            uncorrected=uncorrected,
            shared_cells=int(shared.sum()),
            model_sum=float(np.nanmean(raw[shared], axis=1).sum()),
            reference_sum=float(np.nanmean(observed[shared], axis=1).sum()),
        )
        skill = self.skill.errors(raw, mean, observed)
        return CorrectedTile(tile.start, series, skill, self.aims.measure(raw, mean, observed), tally)

    def _mapped(self, raw: Floats, observed: Floats, start: int) -> tuple[Floats, int]:
        """`map_quantiles` as suits the kind of variable."""
        if self._dry is not None:
            raw, observed = without_traces(raw, observed, self._dry)
            random = np.random.default_rng([self._seed, start])  # the same whichever thread takes the tile
            return map_quantiles(raw, observed, self._windows, lowest=0, dry_days=random, years=self._years)
        if self._is_temperature:
            return map_quantiles(raw, observed, self._windows, years=self._years)
        # Wind, humidity or radiation: what is never observed below 0 in a cell is not corrected to below it.
        ever_negative = (observed < 0).any(axis=1, keepdims=True)
        return map_quantiles(raw, observed, self._windows, np.where(ever_negative, -np.inf, 0), years=self._years)
