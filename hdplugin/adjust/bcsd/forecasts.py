"""Arranging the records of forecasts, or of one long run, into the samples of BCSD."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Bools, Ints, positions
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..weather.fields import Field
from ..weather.file import LEAD, MEMBER, TIME
from .quantiles import Window

_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def require_daily(field: Field) -> None:
    if field.step != DAY:
        raise HdPluginError(f"{field} does not have one record a day. Give daily values, for example from cdo daymean.")


class Forecasts:
    """``cube`` holds the record, or -1, of each issue, day and member. A long run is one issue.

    The input is forecasts if it has a lead dimension, or files that name their issue time or overlap in time.
    """

    def __init__(self, field: Field) -> None:
        require_daily(field)
        self.field, files, seconds = field, field.files, field.time.seconds
        firsts = np.minimum.reduceat(seconds, field.starts[:-1])
        overlap = (firsts[1:] <= np.maximum.reduceat(seconds, field.starts[:-1])[:-1]).any()
        named = {file.issue for file in files} - {None}
        self.by_lead = bool(files[0].lead is not None or overlap or len(named) > 1)
        issues = []
        for file, first in zip(files, firsts, strict=True):
            if file.lead is not None and file.time is not None:
                issues.append(file.time.seconds[file.index(TIME)])
            else:
                issue = first // DAY * DAY if file.issue is None else file.issue
                issues.append(np.full(file.records, issue if self.by_lead else firsts[0] // DAY * DAY))
        issued = np.concatenate(issues)
        self.issues, issue = np.unique(issued, return_inverse=True)
        self.leads, day = np.unique((seconds - issued) // DAY, return_inverse=True)
        self.cube = np.full((len(self.issues), len(self.leads), field.members.max() + 1), -1, dtype=np.int32)
        self.cube[issue, day, field.members] = np.arange(len(field))
        if len(lost := np.flatnonzero(self.cube[issue, day, field.members] != np.arange(len(field)))):
            twin = self.cube[issue, day, field.members][lost[0]]
            raise HdPluginError(
                f"{' and '.join(map(str, field.paths_of([lost[0], twin])))}: {field.time.label(lost[0])} comes twice "
                "for one issue and member. Remove the repeat, or join an issue's members along a dimension 'member'."
            )
        self.start = int((seconds - issued).min() % DAY)  # of the day, in seconds

    @cached_property
    def day_keys(self) -> Ints:
        """YYYYMMDD, (issue, day)."""
        seconds = self.issues[:, None] + self.leads * DAY + self.start
        return TimeAxis(seconds.ravel(), self.field.time.calendar).day_keys.reshape(seconds.shape)

    @cached_property
    def issue_keys(self) -> Ints:
        return TimeAxis(self.issues, self.field.time.calendar).day_keys

    def output_order(self) -> tuple[dict[str, int], Ints]:
        """The dimensions that the output's records run over, and the input's record, or -1, for each."""
        first = self.field.files[0]
        if len(self.field.files) == 1:
            return dict(zip(first.roles.values(), first.shape, strict=True)), np.arange(len(self.field))
        roles = {TIME: "issue", MEMBER: first.roles.get(MEMBER, MEMBER), LEAD: LEAD} if self.by_lead else first.roles
        axes = [{TIME: 0 if self.by_lead else 1, LEAD: 1, MEMBER: 2}[role] for role in roles]
        lengths = {name: self.cube.shape[axis] for name, axis in zip(roles.values(), axes, strict=True)}
        return lengths, np.moveaxis(self.cube, axes, range(len(axes))).ravel()


class Pairing:
    """Pairs forecasts with a daily reference by date. The reference's records are counted within ``needed``."""

    def __init__(self, forecasts: Forecasts, reference: Field, years: tuple[int, int] | None) -> None:
        self.forecasts, keys = forecasts, forecasts.day_keys
        found = np.where((forecasts.cube >= 0).any(axis=2), positions(reference.time.day_keys, keys), -1)
        self.needed = np.unique(found[found >= 0])
        self.observed = positions(self.needed, found)  # (issue, day); -1 where there is none
        year = (forecasts.issue_keys[:, None] if forecasts.by_lead else keys) // 10000
        first, last = years or (year.min(), year.max())
        self.fitted: Bools = (self.observed >= 0) & (year >= first) & (year <= last)

    def windows(self, half_width: int) -> Iterator[Window]:
        """One for each issue month and lead day, or for each day of the year of a long run.

        Both samples cover the same dates. The paper lets the reference's window reach beyond the ends of the
        forecast, which turns the seasonal cycle into a bias there.
        """
        forecasts = self.forecasts
        groups, places, circle = forecasts.issue_keys // 100 % 100, forecasts.leads, 10**9
        if not forecasts.by_lead:
            month, day = forecasts.day_keys[0] // 100 % 100 - 1, forecasts.day_keys[0] % 100 - 1
            even = forecasts.field.time.calendar == "360_day"
            places, circle = (30 * month + day, 360) if even else (_MONTH_STARTS[month] + day, 365)
        for group in np.unique(groups):
            records, fitted, observed = (each[groups == group] for each in (forecasts.cube, self.fitted, self.observed))
            for place in np.unique(places):
                near = fitted & ((places - place + half_width) % circle <= 2 * half_width)
                targets, model = records[:, places == place], records[near]
                yield Window(targets[targets >= 0], model[model >= 0], observed[near])
