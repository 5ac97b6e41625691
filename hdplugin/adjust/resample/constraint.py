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
    """Relative areas (equal ones unless the grid is longitude-latitude), 0 outside ``basin``; (cell,)."""
    weights = np.cos(np.radians(grid.positions()[1])) if grid.rectilinear else np.ones(grid.size)
    if basin is not None and grid.size > 1:
        weights = weights * in_basins([basin], *grid.positions())[0]
    return weights


def valid_cells(field: Field) -> Floats:
    """1 for the cells that ever have a value, else 0."""
    valid = np.zeros(field.grid.size, dtype=bool)
    for piece in field.read():
        if (valid := valid | np.isfinite(piece).any(axis=0)).all():
            break
    return valid.astype(np.float64)


def over_cells(field: Field, weights: Floats) -> Floats:
    """Per record: the weighted mean of the values there are, or for discharge the sum, which needs them all.

    Equal records give equal bits, so that members tie. Each is therefore summed on its own, from a contiguous row: a
    matrix product rounds a row differently by where it lies in the matrix.
    """
    cells, series = np.flatnonzero(weights), []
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
    """Whether it has several records a year, so that months can be chosen."""
    return field.files[0].time is not None and len(np.unique(field.time.seconds)) > 1 and field.step <= MEAN_MONTH


@dataclass(frozen=True)
class Season:
    """Some months of years that begin with the month ``start``."""

    months: tuple[int, ...]
    start: int

    @classmethod
    def of(cls, ensemble: Field, months: Sequence[int]) -> Season:
        """Years begin as the ensemble does, unless that would cut the season in two."""
        if not within_year(ensemble):
            return cls(tuple(months) or tuple(range(1, 13)), months[0] if months else 1)
        present = ensemble.time.day_keys // 100 % 100
        if missing := sorted(set(months) - set(present.tolist())):
            raise HdPluginError(f"{ensemble} has no records in the months {missing}. Correct adjust.months.")
        chosen, start = (
            tuple(months) or tuple(np.unique(present).tolist()),
            int(present[ensemble.time.seconds.argmin()]),
        )
        while len(set(chosen)) < 12 and start in chosen and (start - 2) % 12 + 1 in chosen:
            start = (start - 2) % 12 + 1
        return cls(chosen, start)

    def years(self, field: Field) -> Ints:
        """The year in which each record's season-year begins; 0 without times."""
        if field.files[0].time is None:
            return np.zeros(len(field), dtype=np.int64)
        keys = field.time.day_keys
        return keys // 10000 - (within_year(field) & (keys // 100 % 100 < self.start))

    def columns(self, ensemble: Field, years: Ints) -> Ints:
        """For each time of a member, the position of its year in ``years``, or else of a neighbour."""
        first = ensemble.files[0]
        its_years = self.years(ensemble)[np.unique(first.index(TIME), return_index=True)[1]]
        return np.minimum(np.searchsorted(years, its_years), len(years) - 1)

    def means(self, field: Field, series: Floats, members: Ints) -> tuple[Floats, Ints]:
        """The season's mean of ``series`` as (member, year), and those years. NaN where too much is missing."""
        years, column = np.unique(self.years(field), return_inverse=True)
        used = np.isfinite(series)
        if within_year(field):
            used &= np.isin(field.time.day_keys // 100 % 100, self.months)
        sums, counts = np.zeros((2, members.max() + 1, len(years)))
        np.add.at(sums, (members[used], column[used]), series[used])
        np.add.at(counts, (members[used], column[used]), 1)
        enough = counts >= max(1, _COMPLETE * counts.max())
        return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=enough), years
