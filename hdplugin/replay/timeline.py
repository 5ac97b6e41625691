"""How a replay's time is cut: into months of work, and into the records that are written."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.replay import ReplaySettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis
from ..ocean.output.mix import Mix, intervals
from ..ocean.output.records import Records, ReplayPeriod
from .selection import Selection, group_edges, reach_ahead, reach_back, written_period

_ROUNDING = 1e-3  # seconds


class Timeline:
    """Records are numbered from 0 through the whole input.

    Each record that is computed belongs to one group, whose mean is a record of the work folder, and to one month of
    work. Groups and months are numbered from 0 through those that are computed.
    """

    def __init__(
        self, time: TimeAxis, settings: ReplaySettings, selection: Selection, path: Path, pauses: Iterable[int] = ()
    ) -> None:
        """``path`` names the input in messages. A month of work also ends before each record in ``pauses``."""
        self.time, self.mean = time, settings.mean
        self.own, self.computed = selection.own, selection.computed
        covered = time.intervals()
        self.lengths = np.diff(covered).ravel()  # (record,), seconds
        self._all_groups = group_edges(time, self.mean)
        self.groups = self._cut(self._all_groups)  # (group + 1,): the first record of each, and the end
        self.months = self._cut(np.append(group_edges(time, "monthly"), list(pauses)))  # (month + 1,), likewise
        self.own_months = range(*self.months.searchsorted([self.own.start, self.own.stop]))

        computed = slice(self.computed.start, self.computed.stop)
        covered = covered[computed]
        edges = self.groups - self.computed.start
        spans = np.column_stack([covered[edges[:-1], 0], covered[edges[1:] - 1, 1]])
        span = ReplayPeriod(int(covered.min()), int(covered.max()), time.calendar)
        self.period = written_period(span, settings)
        self.records = Records(time[computed], spans, Mix.of_groups(len(spans)), self.mean, span)
        if self.mean != "none":
            self.records = self._means(self.records, covered, path)
        if self.mean == "climatology":
            self.records = _climatology(self.records, path)

    def _cut(self, edges: Ints) -> Ints:
        """Those of ``edges`` among the computed records, and the ends of the selection."""
        ends = [self.computed.start, self.own.start, self.own.stop, self.computed.stop]
        return np.union1d(np.clip(edges, ends[0], ends[-1]), ends).astype(np.int64)

    def _means(self, groups: Records, covered: Ints, path: Path) -> Records:
        """The means of the days or months in which the input has anything, cut to its period."""
        span, lengths = groups.period, np.diff(covered).ravel()
        if self.mean != "daily":
            unit, edges = "months", span.month_edges()
        elif np.median(lengths) <= DAY:
            unit, edges = "days", np.arange(span.start // DAY * DAY, span.end + DAY, DAY)
        else:
            raise HdPluginError(
                f"{path}: its records are over a day apart, so it has no daily means. Change replay.mean."
            )
        seconds_so_far = intervals(np.append(0, np.cumsum(lengths)))
        given = np.diff(np.interp(edges, np.maximum.accumulate(covered.ravel()), seconds_so_far.ravel()))
        partial = (given > 0) & (given < np.diff(edges) - 0.5)
        short = np.flatnonzero(partial & (self.period.within(edges) > 0))
        if len(short):
            warn(
                f"{path}: {len(short)} {unit} are not covered in full, first that of "
                f"{TimeAxis(edges, span.calendar).label(short[0])}. Their means are of the records that there are."
            )
        return groups.means(intervals(np.clip(edges, span.start, span.end))[given > 0])

    def budget_seconds(self) -> Ints:
        """For how long each group counts in the budget: 0 for the neighbours."""
        seconds = np.add.reduceat(self.lengths[: self.groups[-1]], self.groups[:-1])
        is_own = (self.groups[:-1] >= self.own.start) & (self.groups[:-1] < self.own.stop)
        return np.where(is_own, seconds, 0)

    def near_cuts(self) -> Bools:
        """The groups whose water may cross ``replay.start`` or ``replay.end`` on its way into the output."""
        firsts, span = self.groups[:-1], self.records.period
        near = np.zeros(len(firsts), dtype=bool)
        if self.period.start > span.start or self.own.start > self.computed.start:
            near |= firsts <= reach_ahead(self.time, self._all_groups, self.own.start)
        if self.period.end < span.end or self.own.stop < self.computed.stop:
            near |= self.groups[1:] >= reach_back(self.time, self._all_groups, self.own.stop)
        return near

    def surplus(self) -> Floats:
        """By how many seconds each group flows longer in `records` than in the input: a mean bridges gaps."""
        own = self.budget_seconds()
        surplus = self.records.mix.group_seconds(self.records.lengths, len(own)) - own
        return np.where((np.abs(surplus) < _ROUNDING) | self.near_cuts(), 0.0, surplus)

    def month_of(self, groups: Ints) -> Ints:
        """The month of work that holds each group."""
        return np.searchsorted(self.months, self.groups[groups], side="right") - 1

    def warm_up(self, record: int) -> int:
        """The first input record within the 24 hours before ``record``."""
        return int(np.searchsorted(self.time.seconds, self.time.seconds[record] - DAY, side="right"))


def _climatology(months: Records, path: Path) -> Records:
    period, lengths = months.period, np.diff(months.bounds).ravel()
    month = months.time.day_keys // 100 % 100 - 1
    lacking = np.setdiff1d(np.arange(12), month)
    if len(lacking):
        raise HdPluginError(
            f"{path}: the input has no record in month {lacking[0] + 1}, so no climatology. Give a year."
        )
    mix = months.mix.combine(12, month, np.arange(len(month)), lengths / np.bincount(month, lengths)[month])
    spans = np.array([(months.bounds[month == n].min(), months.bounds[month == n].max()) for n in range(12)])
    edges = period.month_edges(period.years[:1])
    return Records(TimeAxis((edges[:-1] + edges[1:]) // 2, period.calendar), spans, mix, months.mean, period)
