"""Trends of annual minimum, mean and maximum flow."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

STATISTICS = ("minimum", "mean", "maximum")
MIN_DAYS = 330  # for a year to count
MIN_YEARS = 3


@dataclass(frozen=True, eq=False)
class Trends:
    years: Ints  # (site,), the calendar years that count
    slopes: Floats  # (statistic, site) in per cent of the statistic's mean per year; NaN with too few years


def annual_trends(flow: Floats, days: Ints) -> Trends:
    """Least-squares trends of daily ``flow`` (day, site), NaN where missing, on ascending ``days`` (YYYYMMDD)."""
    years, starts = np.unique(days // 10000, return_index=True)
    counts = np.add.reduceat(~np.isnan(flow), starts, dtype=np.int64)
    counts_as_year = counts >= MIN_DAYS  # (year, site)
    minima = np.fmin.reduceat(flow, starts)
    means = np.add.reduceat(np.nan_to_num(flow), starts) / np.maximum(counts, 1)
    maxima = np.fmax.reduceat(flow, starts)
    annual = np.where(counts_as_year, [minima, means, maxima], 0)  # (statistic, year, site)

    used = counts_as_year.sum(axis=0)
    enough = np.where(used >= MIN_YEARS, used, np.nan)
    middle_year = years @ counts_as_year / enough
    offset = np.where(counts_as_year, years[:, None] - middle_year, 0)
    with np.errstate(invalid="ignore"):  # a site without any year
        slope = (offset * annual).sum(axis=1) / (offset**2).sum(axis=0)
    level = annual.sum(axis=1) / enough
    return Trends(used, 100 * slope / np.where(level > 0, level, np.nan))
