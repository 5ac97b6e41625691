"""How a replay's time is cut: into months of work, and into the records that are written."""

from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis, month_edges
from ..ocean.writer import Records


class Timeline:
    """Input records are numbered from 0. Each belongs to one group, whose mean is a record of the work folder."""

    def __init__(self, time: TimeAxis, mean: str, path: Path) -> None:
        """``path`` names the input in messages."""
        self.time, self.mean = time, mean
        covered = time.intervals()
        self.lengths = np.diff(covered).ravel()  # (record,), seconds
        # A record belongs to the day, month and year in which the middle of its interval lies.
        self._middles = TimeAxis(np.maximum.accumulate(covered.sum(axis=1) // 2), time.calendar)
        self.months = _edges(self._middles.day_keys // 100)  # (month + 1,): the first input record of each, and the end
        self.groups: Ints
        if mean == "none":
            self.groups, bounds, stamps = np.arange(len(time) + 1), covered, time
        else:
            self.groups, bounds = self._means(covered, path)
            stamps = TimeAxis(bounds.sum(axis=1) // 2, time.calendar)
        self._grouped = Records(stamps, bounds, np.arange(len(stamps)), mean)
        self.records = self._climatology(path) if mean == "climatology" else self._grouped

    def _means(self, covered: Ints, path: Path) -> tuple[Ints, Ints]:
        time = self._middles
        if self.mean == "daily":
            if (time.step or DAY) > DAY:
                raise HdPluginError(
                    f"{path}: its records are over a day apart, so it has no daily means. Change replay.mean."
                )
            groups = _edges(time.day_keys)
            starts = time.seconds[groups[:-1]] // DAY * DAY
            bounds = np.column_stack([starts, starts + DAY])
        else:
            groups = self.months
            bounds = np.column_stack([time.month_starts(), time.month_starts(1)])[groups[:-1]]
        given = np.add.reduceat(np.diff(covered).ravel(), groups[:-1])
        within = np.repeat(bounds, np.diff(groups), axis=0)
        if len(across := np.flatnonzero((covered[:, 0] < within[:, 0]) | (covered[:, 1] > within[:, 1]))):
            warn(
                f"{path}: {len(across)} records reach beyond the period they are averaged in, first that of "
                f"{self.time.label(across[0])}. Each counts fully where its middle lies, so the means are approximate."
            )
        elif len(short := np.flatnonzero(given < np.diff(bounds).ravel())):
            warn(
                f"{path}: {len(short)} {'days' if self.mean == 'daily' else 'months'} are not covered in full, first "
                f"that of {time.label(groups[short[0]])}. Their means are of the records that there are."
            )
        return groups, bounds

    def groups_of(self, month: int) -> list[int]:
        """For a climatology: the groups that fall in a calendar month, from 0 for January."""
        return np.flatnonzero(self._grouped.time.day_keys // 100 % 100 == month + 1).tolist()

    def _climatology(self, path: Path) -> Records:
        groups = [self.groups_of(month) for month in range(12)]
        if not all(groups):
            raise HdPluginError(
                f"{path}: the input has no record in month {groups.index([]) + 1}, so no climatology. Give a year."
            )
        bounds = self._grouped.bounds
        calendar = self.time.calendar
        starts = month_edges(int(self._middles.day_keys[0]) // 10000, calendar)
        spans = np.array([(bounds[each[0], 0], bounds[each[-1], 1]) for each in groups])
        return Records(TimeAxis((starts[:-1] + starts[1:]) // 2, calendar), spans, np.arange(12), self.mean)

    def month_of(self, groups: Ints) -> Ints:
        """The month of work that holds each group."""
        return np.searchsorted(self.months, self.groups[groups], side="right") - 1

    def warm_up(self, record: int) -> int:
        """The first input record within the 24 hours before ``record``."""
        return int(np.searchsorted(self.time.seconds, self.time.seconds[record] - DAY, side="right"))


def _edges(keys: Ints) -> Ints:
    return np.concatenate([[0], np.flatnonzero(np.diff(keys)) + 1, [len(keys)]])
