"""How a replay's time is cut: into months of work, and into the records that are written."""

from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis
from ..ocean.output.mix import Mix, intervals
from ..ocean.output.records import Records, ReplayPeriod


class Timeline:
    """Input records are numbered from 0. Each belongs to one group, whose mean is a record of the work folder."""

    def __init__(self, time: TimeAxis, mean: str, path: Path) -> None:
        """``path`` names the input in messages."""
        self.time, self.mean = time, mean
        covered = time.intervals()
        self.lengths = np.diff(covered).ravel()  # (record,), seconds
        # A record belongs to the day, month and year in which the middle of its interval lies.
        days = TimeAxis(np.maximum.accumulate(covered.sum(axis=1) // 2), time.calendar).day_keys
        self.months = _edges(days // 100)  # (month + 1,): the first input record of each, and the end
        self.groups = {"none": np.arange(len(time) + 1), "daily": _edges(days)}.get(mean, self.months)
        spans = np.column_stack([covered[self.groups[:-1], 0], covered[self.groups[1:] - 1, 1]])
        period = ReplayPeriod(int(covered.min()), int(covered.max()), time.calendar)
        self.records = Records(time, spans, Mix.of_groups(len(spans)), mean, period)
        if mean != "none":
            self.records = self._means(self.records, covered, path)
        if mean == "climatology":
            self.records = _climatology(self.records, path)

    def _means(self, groups: Records, covered: Ints, path: Path) -> Records:
        """The means of the days or months in which the input has anything, cut to its period."""
        period, daily = groups.period, self.mean == "daily"
        if daily and np.median(self.lengths) > DAY:
            raise HdPluginError(
                f"{path}: its records are over a day apart, so it has no daily means. Change replay.mean."
            )
        edges = np.arange(period.start // DAY * DAY, period.end + DAY, DAY) if daily else period.month_edges()
        filled = np.column_stack([np.cumsum(self.lengths) - self.lengths, np.cumsum(self.lengths)])
        given = np.diff(np.interp(edges, np.maximum.accumulate(covered.ravel()), filled.ravel()))
        if len(short := np.flatnonzero((given > 0) & (given < np.diff(edges) - 0.5))):
            warn(
                f"{path}: {len(short)} {'days' if daily else 'months'} are not covered in full, first that of "
                f"{TimeAxis(edges, period.calendar).label(short[0])}. Their means are of the records that there are."
            )
        return groups.means(intervals(np.clip(edges, period.start, period.end))[given > 0])

    def surplus(self) -> Floats:
        """By how many seconds each group flows longer in `records` than in the input: a mean bridges gaps."""
        own = np.add.reduceat(self.lengths, self.groups[:-1])
        surplus = self.records.mix.group_seconds(self.records.lengths, len(own)) - own
        return np.where(np.abs(surplus) < 1e-3, 0.0, surplus)

    def month_of(self, groups: Ints) -> Ints:
        """The month of work that holds each group."""
        return np.searchsorted(self.months, self.groups[groups], side="right") - 1

    def warm_up(self, record: int) -> int:
        """The first input record within the 24 hours before ``record``."""
        return int(np.searchsorted(self.time.seconds, self.time.seconds[record] - DAY, side="right"))


def _climatology(months: Records, path: Path) -> Records:
    period, lengths = months.period, np.diff(months.bounds).ravel()
    month = months.time.day_keys // 100 % 100 - 1
    if len(lacking := np.setdiff1d(np.arange(12), month)):
        raise HdPluginError(
            f"{path}: the input has no record in month {lacking[0] + 1}, so no climatology. Give a year."
        )
    mix = months.mix.combine(12, month, np.arange(len(month)), lengths / np.bincount(month, lengths)[month])
    spans = np.array([(months.bounds[month == n].min(), months.bounds[month == n].max()) for n in range(12)])
    edges = period.month_edges(period.years[:1])
    return Records(TimeAxis((edges[:-1] + edges[1:]) // 2, period.calendar), spans, mix, months.mean, period)


def _edges(keys: Ints) -> Ints:
    return np.concatenate([[0], np.flatnonzero(np.diff(keys)) + 1, [len(keys)]])
