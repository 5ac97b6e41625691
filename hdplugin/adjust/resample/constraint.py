"""The constraint of resampling: a field reduced to one value for each member and year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...config.basins import Basin
from ...errors import HdPluginError
from ...files.units import DISCHARGE, MEAN_MONTH
from ...remap.basins import members as in_basins
from ..weather.fields import Field
from ..weather.file import TIME
from ..weather.grid import Grid

_COMPLETE = 0.9  # the share of a season's records that must have a value


def cell_weights(grid: Grid, basin: Basin | None) -> Floats:
    """Return each cell's relative area, and 0 outside ``basin``. Only a longitude-latitude grid has unequal areas."""
    weights = np.ones(grid.size)
    if grid.rectilinear:
        _, lat = grid.positions()
        weights = np.cos(np.radians(lat))
    if basin is not None and grid.size > 1:
        weights = weights * in_basins([basin], *grid.positions())[0]
    return weights


def valid_cells(field: Field) -> Floats:
    """Return 1 for the cells that ever have a value, else 0."""
    valid = np.zeros(field.grid.size, dtype=bool)
    for piece in field.read():
        valid |= np.isfinite(piece).any(axis=0)
        if valid.all():
            break
    return valid.astype(np.float64)


def over_cells(field: Field, weights: Floats) -> Floats:
    """Return for each record the weighted mean of its values, or for discharge their sum, which needs them all.

    Equal records give equal bits, so that members tie. Each is therefore summed on its own, from a contiguous row: a
    matrix product rounds a row differently by where it lies in the matrix.
    """
    cells = np.flatnonzero(weights)
    series = []
    for piece in field.read():
        piece = np.ascontiguousarray(piece.take(cells, axis=1))
        if field.units.kind == DISCHARGE:
            series.append(piece.sum(axis=1))
        else:
            counted = np.isfinite(piece) * weights[cells]
            with np.errstate(invalid="ignore"):
                series.append((np.nan_to_num(piece) * counted).sum(axis=1) / counted.sum(axis=1))
    return np.concatenate(series)


def within_year(field: Field) -> bool:
    """Whether a field has several records a year, so that months can be chosen."""
    return field.files[0].time is not None and len(np.unique(field.time.seconds)) > 1 and field.step <= MEAN_MONTH


def months_of(field: Field) -> Ints:
    """Return each record's month, from 1 to 12."""
    return field.time.day_keys // 100 % 100


@dataclass(frozen=True)
class Season:
    """Some months of years that begin with the month ``start``."""

    months: tuple[int, ...]
    start: int

    @classmethod
    def of(cls, ensemble: Field, months: Sequence[int]) -> Season:
        """The season of the given ``months``, or of all that the ensemble has.

        Its years begin as the ensemble does, unless that would cut the season in two.
        """
        if not within_year(ensemble):
            return cls(tuple(months), months[0]) if months else cls(tuple(range(1, 13)), 1)
        present = months_of(ensemble)
        lacking = sorted(set(months) - set(present.tolist()))
        if lacking:
            raise HdPluginError(f"{ensemble} has no records in the months {lacking}. Correct adjust.months.")
        chosen = tuple(months) or tuple(np.unique(present).tolist())
        start = int(present[ensemble.time.seconds.argmin()])
        if len(set(chosen)) < 12:
            while start in chosen and _month_before(start) in chosen:
                start = _month_before(start)
        return cls(chosen, start)

    def years(self, field: Field) -> Ints:
        """Return for each record the calendar year in which its season's year begins; 0 without times."""
        if field.files[0].time is None:
            return np.zeros(len(field), dtype=np.int64)
        years = field.time.day_keys // 10000
        if within_year(field):
            return np.where(months_of(field) < self.start, years - 1, years)
        return years

    def columns(self, ensemble: Field, years: Ints) -> Ints:
        """Return for each time of a member the position of its year in ``years``, or else that of a neighbour."""
        _, record_of_time = np.unique(ensemble.files[0].index(TIME), return_index=True)
        year_of_time = self.years(ensemble)[record_of_time]
        return np.minimum(np.searchsorted(years, year_of_time), len(years) - 1)

    def means(self, field: Field, series: Floats, members: Ints) -> tuple[Floats, Ints]:
        """Return the season's mean of ``series`` as (member, year), and those years. NaN where too much is missing."""
        years, column = np.unique(self.years(field), return_inverse=True)
        used = np.isfinite(series)
        if within_year(field):
            used &= np.isin(months_of(field), self.months)
        sums, counts = np.zeros((2, members.max() + 1, len(years)))
        np.add.at(sums, (members[used], column[used]), series[used])
        np.add.at(counts, (members[used], column[used]), 1)
        enough = counts >= max(1, _COMPLETE * counts.max())
        return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=enough), years


def _month_before(month: int) -> int:
    return 12 if month == 1 else month - 1
