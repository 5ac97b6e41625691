"""Arranging the records of forecasts, or of one long run, by issue, day and member."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..weather.fields import Field
from ..weather.file import TIME
from .inputs import require_daily

_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])  # so 29 February counts as 1 March
_NEVER = 10**9  # days after which lead times would repeat


class Seasons(NamedTuple):
    """What decides which values are alike enough to share a sample."""

    issue_month: Ints  # (issue,)
    day: Ints  # (day,): the lead, or for a long run the day of the year, from 0
    cycle: int  # after how many days those repeat


class Forecasts:
    """A daily field as forecasts. A long run is one issue.

    The input is forecasts, and `by_lead` is true, if it has a lead dimension, or files that name their issue time or
    overlap in time.

    Attributes
    ----------
    issues : (issue,) seconds, ascending
    leads : (day,) whole days since the issue, ascending
    records : (issue, day, member) the field's record, from 0; -1 where there is none
    present : (issue, day) whether any member has a record
    """

    def __init__(self, field: Field) -> None:
        require_daily(field)
        self.field = field
        seconds = field.time.seconds
        file_starts = np.minimum.reduceat(seconds, field.starts[:-1])
        file_ends = np.maximum.reduceat(seconds, field.starts[:-1])
        files_overlap = bool((file_starts[1:] <= file_ends[:-1]).any())
        named_issues = {file.issue for file in field.files if file.issue is not None}
        self.by_lead = field.files[0].lead is not None or files_overlap or len(named_issues) > 1

        issued = self._issue_of_each_record(file_starts // DAY * DAY)
        since_issue = seconds - issued
        self.issues, issue = np.unique(issued, return_inverse=True)
        self.leads, day = np.unique(since_issue // DAY, return_inverse=True)
        self.seconds_into_day = int(since_issue.min() % DAY)  # at which a record is valid, counted from its issue

        self.records = np.full((len(self.issues), len(self.leads), field.members.max() + 1), -1, dtype=np.int32)
        self.records[issue, day, field.members] = np.arange(len(field))
        self._refuse_repeats(self.records[issue, day, field.members])
        self.present: Bools = (self.records >= 0).any(axis=2)

    def _issue_of_each_record(self, first_midnights: Ints) -> Ints:
        """In seconds. A file that names no issue time was issued at the start of its first day."""
        issues = []
        for file, midnight in zip(self.field.files, first_midnights, strict=True):
            if file.lead is not None:
                issues.append(file.require_time().seconds[file.index(TIME)])
            elif self.by_lead:
                issues.append(np.full(file.records, midnight if file.issue is None else file.issue))
            else:
                issues.append(np.full(file.records, first_midnights[0]))
        return np.concatenate(issues)

    def _refuse_repeats(self, in_its_place: Ints) -> None:
        """``in_its_place`` is the record that stands where each record was put."""
        displaced = np.flatnonzero(in_its_place != np.arange(len(self.field)))
        if len(displaced):
            record = int(displaced[0])
            paths = " and ".join(map(str, self.field.paths_of([record, in_its_place[record]])))
            raise HdPluginError(
                f"{paths}: {self.field.time.label(record)} comes twice for one issue and member. "
                "Remove the repeat, or join an issue's members along a dimension 'member'."
            )

    @cached_property
    def day_keys(self) -> Ints:
        """The date as YYYYMMDD, (issue, day)."""
        seconds = self.issues[:, None] + self.leads * DAY + self.seconds_into_day
        return TimeAxis(seconds.ravel(), self.field.time.calendar).day_keys.reshape(seconds.shape)

    @cached_property
    def issue_keys(self) -> Ints:
        """The date of each issue as YYYYMMDD."""
        return TimeAxis(self.issues, self.field.time.calendar).day_keys

    def seasons(self) -> Seasons:
        issue_month = self.issue_keys // 100 % 100
        if self.by_lead:
            return Seasons(issue_month, self.leads, _NEVER)
        month = self.day_keys[0] // 100 % 100 - 1
        day = self.day_keys[0] % 100 - 1
        if self.field.time.calendar == "360_day":
            return Seasons(issue_month, 30 * month + day, 360)
        return Seasons(issue_month, _MONTH_STARTS[month] + day, 365)

    def per_record(self, values: Ints) -> Ints:
        """Return ``values`` (issue, day) for each record of the field."""
        exists = self.records >= 0
        found = np.zeros(len(self.field), dtype=np.int64)
        found[self.records[exists]] = np.broadcast_to(values[..., None], self.records.shape)[exists]
        return found
