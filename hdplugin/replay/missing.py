"""``replay.missing``: what stands in for a missing value at a mouth or sink, and how much water is at stake."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import HdPluginError, warn
from ..files.dates import TimeAxis
from ..phrases import counted, first_few
from ..rivers.discharge.source import Discharge
from ..rivers.discharge.window import masked_out
from ..rivers.network.drainage import name_largest, river_sizes
from ..step.setup import Setup
from .selection import days_of

_DAYS = 31  # a mean year has so many places for each month, and so serves any calendar
_PLACES = 12 * _DAYS
_NAMED = 3  # rivers in a message


@dataclass(frozen=True, eq=False)
class MeanYear:
    """The mean flow on each day of the year, or in each month, of the sites whose series have gaps."""

    sites: Ints  # ascending
    flow: Floats  # (place in the year, site), m3/s
    places: Ints  # (record,): the place of each in the year


def mean_year(source: Discharge, setup: Setup) -> MeanYear:
    """From the whole input, whatever part of it is written. Refuses a linked mouth without any value."""
    cells = setup.sites
    missing_records = np.zeros(len(cells), dtype=np.int64)
    for values in source.read(cells):
        missing_records += np.isnan(values)
    empty = missing_records == len(source.time)
    _refuse_empty(source, setup, empty)
    sites = np.flatnonzero((missing_records > 0) & ~empty)

    places = _places_in_year(source.time)
    sums, counts = np.zeros((2, _PLACES, len(sites)))
    if len(sites):
        for place, values in zip(places.tolist(), source.read(cells[sites]), strict=True):
            given = ~np.isnan(values)
            sums[place, given] += values[given]
            counts[place] += given
    flow = np.empty_like(sums)
    for site in range(len(sites)):
        known = np.flatnonzero(counts[:, site])
        flow[:, site] = np.interp(np.arange(_PLACES), known, sums[known, site] / counts[known, site], period=_PLACES)

    months_given = counts.reshape(12, _DAYS, len(sites)).sum(axis=1) > 0
    guessed = sites[~months_given[np.unique(places // _DAYS)].all(axis=0) & setup.linked[sites]]
    if len(guessed):
        warn(
            f"{source.path_of(0)}: the mean year of {counted(len(guessed), 'river')} lacks whole months, which are "
            f"interpolated from those around: {name_largest(setup.network, cells[guessed])}. Give a longer input."
        )
    return MeanYear(sites, flow, places)


def _places_in_year(time: TimeAxis) -> Ints:
    days = days_of(time)
    month = days // 100 % 100 - 1
    day = _DAYS // 2 if time.monthly else days % 100 - 1
    return month * _DAYS + day


def _refuse_empty(source: Discharge, setup: Setup, empty: Bools) -> None:
    """Runoff, the sea, and what lies outside the river model's window or mask have no values by nature."""
    if setup.network.runoff:
        return
    lacking = empty & setup.linked & ~setup.at_sea & source.covers(setup.sites)
    if lacking.any():
        lacking &= ~masked_out(source, setup.network, setup.sites, setup.linked if setup.mapping else None)
    if lacking.any():
        raise HdPluginError(
            f"{source.path_of(0)}: has no value at all, and so no mean year, for "
            f"{name_largest(setup.network, setup.sites[lacking])}. Add the series, or set replay.missing to zero."
        )


@dataclass(eq=False)
class Gaps:
    """What was missing in a stretch of a replay. Without ``replay.missing`` it has no sites."""

    ROWS = 4
    values: Floats  # (row, site), with the rows below

    @staticmethod
    def none(sites: int) -> Gaps:
        return Gaps(np.zeros((Gaps.ROWS, sites)))

    @property
    def dry_seconds(self) -> Floats:
        """For how long missing values were taken as 0."""
        return self.values[0]

    @property
    def volume(self) -> Floats:
        """The raw water, m3."""
        return self.values[1]

    @property
    def filled(self) -> Floats:
        """The flow that was taken from the mean year, m3/s summed over the steps."""
        return self.values[2]

    @property
    def filled_volume(self) -> Floats:
        """The same in m3."""
        return self.values[3]

    def loss(self, setup: Setup, seconds: int) -> str:
        """A sentence on the linked rivers that lose most by zeros within ``seconds``; empty if none does."""
        if not self.dry_seconds.any() or setup.network.runoff:
            return ""
        wet_seconds = seconds - self.dry_seconds
        losing = setup.linked & ~setup.at_sea & (self.dry_seconds > 0)
        gappy, empty = np.flatnonzero(losing & (wet_seconds > 0)), np.flatnonzero(losing & (wet_seconds <= 0))
        sentences = []
        if len(gappy):
            dry_share = self.dry_seconds[gappy] / seconds
            lost = self.volume[gappy] / wet_seconds[gappy] * dry_share
            largest = [
                f"{setup.network.describe(setup.sites[gappy[n]])} with {lost[n]:,.4g} m3/s, "
                f"dry for {100 * dry_share[n]:.3g} % of the time"
                for n in np.argsort(-lost, kind="stable")[:_NAMED]
            ]
            sentences.append(
                f"replay.missing: zero takes about {lost.sum():,.4g} m3/s in the mean from "
                f"{counted(len(gappy), 'river')}, most from {first_few(largest, _NAMED, len(gappy))}. "
                "Set it to mean_year to fill the gaps."
            )
        if len(empty):
            cells = setup.sites[empty]
            area = river_sizes(setup.network, cells).sum()
            drained = f", draining {area:,.0f} km2," if area > 0 else ""
            sentences.append(
                f"replay.missing: zero leaves {counted(len(empty), 'river')}{drained} dry throughout: "
                f"{name_largest(setup.network, cells)}."
            )
        return " ".join(sentences)
