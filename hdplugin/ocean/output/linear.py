"""Time axes for models that interpolate linearly between stamps. Times are in seconds."""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...files.dates import DAY
from .records import Records, ReplayPeriod


def counted(stamps: Any, start: float, end: float) -> Floats:
    """For how many seconds from ``start`` to ``end`` each of the rising ``stamps`` counts. Outside them none does."""
    stamps = np.asarray(stamps, dtype=np.float64)
    clipped = np.clip(stamps, start, end)
    lengths = np.diff(clipped)
    later = lengths * (clipped[:-1] - stamps[:-1] + lengths / 2) / np.diff(stamps)
    return np.append(lengths - later, 0) + np.append(0, later)


def counted_in_cycle(stamps: Any, cycle: float, start: float, end: float) -> Floats:
    """`counted` for stamps that repeat after ``cycle``."""
    turns = np.arange((start - stamps[0]) // cycle, (end - stamps[0]) // cycle + 2)
    return counted((turns[:, None] * cycle + stamps).ravel(), start, end).reshape(len(turns), -1).sum(axis=0)


def ramped(records: Records) -> Records:
    """Instants that span gapless ``records``, such that straight lines between them hold the same water.

    The flow changes along a ramp that is symmetric about each boundary, and so takes from one side what it gives to
    the other. A ramp lasts as long as the shorter record, and at most a day: a month keeps nearly all its own water.
    """
    lengths, (starts, ends) = records.lengths, records.bounds.T
    half = np.minimum(np.minimum(lengths[:-1], lengths[1:]), DAY) // 2
    outer = np.minimum(lengths[[0, -1]], DAY) // 2
    level = np.column_stack([starts + np.append(outer[0], half), ends - np.append(half, outer[1])])
    stamps, first = np.unique(np.concatenate([starts[:1], level.ravel(), ends[-1:]]), return_index=True)
    return records.at(stamps, records.mix[np.clip((first - 1) // 2, 0, len(lengths) - 1)])


def by_year(instants: Records) -> dict[int, Records]:
    """The instants of each year. At New Year, both years have one with the interpolated value."""
    period, own = instants.period, instants.time.seconds
    cuts = np.clip([period.new_year(year) for year in (*period.years, period.years.stop)], own[0], own[-1])
    stamps = np.union1d(own, cuts)
    before = np.minimum(np.searchsorted(own, stamps, side="right"), len(own) - 1) - 1
    share = (stamps - own[before]) / (own[before + 1] - own[before])
    rows, taken = np.tile(np.arange(len(stamps)), 2), np.append(before, before + 1)
    instants = instants.at(stamps, instants.mix.combine(len(stamps), rows, taken, np.append(1 - share, share)))
    places = np.searchsorted(stamps, cuts)
    return {year: instants[places[n] : places[n + 1] + 1] for n, year in enumerate(period.years)}


def mean_year(period: ReplayPeriod) -> Ints:
    """The thirteen month edges of an average year from 0, taking every fourth for a leap year where there are any."""
    lengths = np.diff(period.month_edges(range(2001, 2005))).reshape(4, 12).sum(axis=0) // 4
    return np.append(0, np.cumsum(lengths))


def month_levels(edges: Ints) -> Ints:
    """Two stamps in each month, between which its flow is level. The ramps between months last a day."""
    return np.column_stack([edges[:-1] + DAY // 2, edges[1:] - DAY // 2]).ravel()


def at_levels(months: Records, stamps: Ints, seconds: Floats) -> Records:
    """A climatology at its `month_levels`, for a model that counts each for ``seconds`` in all."""
    halves = months.mix[np.repeat(np.arange(12), 2)]
    return months.at(stamps, halves.refit(np.repeat(months.lengths / 2, 2), seconds))


def cycled(months: Records, origin: int) -> Records:
    """A climatology for a model that repeats an average year, counting its phase from ``origin``."""
    period, edges = months.period, mean_year(months.period)
    stamps = period.new_year(period.years[0]) + month_levels(edges)
    phases = (stamps - origin) % edges[-1]
    seconds = counted_in_cycle(stamps, edges[-1], period.start, period.end)
    return at_levels(months, origin + phases, seconds)[np.argsort(phases)]
