"""Arranging the records of forecasts, or of one long run, into the samples of BCSD."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, positions
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..weather.fields import Field
from ..weather.file import LEAD, MEMBER, TIME
from .inputs import require_daily
from .quantiles import Window
from .totals import Totals

_PERIOD = 30  # years
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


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

    def seasons(self) -> tuple[Ints, Ints, int]:
        """Each issue's month, each day's lead or else its day of the year, and after how many days those repeat."""
        months = self.issue_keys // 100 % 100
        if self.by_lead:
            return months, self.leads, 10**9
        month, day = self.day_keys[0] // 100 % 100 - 1, self.day_keys[0] % 100 - 1
        if self.field.time.calendar == "360_day":
            return months, 30 * month + day, 360
        return months, _MONTH_STARTS[month] + day, 365

    def per_record(self, values: Ints) -> Ints:
        """``values`` (issue, day) for each record."""
        cube, found = self.cube, np.zeros(len(self.field), dtype=np.int64)
        found[cube[cube >= 0]] = np.broadcast_to(values[..., None], cube.shape)[cube >= 0]
        return found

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
    """Pairs forecasts with the whole days of a reference by date. ``needed`` holds their first records."""

    def __init__(self, forecasts: Forecasts, reference: Field, years: tuple[int, int] | None) -> None:
        self.forecasts, keys = forecasts, forecasts.day_keys
        days, firsts, counts = np.unique(reference.time.day_keys, return_index=True, return_counts=True)
        self.per_day = DAY // int(reference.step)
        days, firsts = days[counts == self.per_day], firsts[counts == self.per_day]
        found = np.where((forecasts.cube >= 0).any(axis=2), positions(days, keys), -1)
        self.needed = firsts[np.unique(found[found >= 0])]
        self.observed = positions(np.unique(found[found >= 0]), found)  # (issue, day); -1 where there is none
        year = (forecasts.issue_keys[:, None] if forecasts.by_lead else keys) // 10000
        first, last = years or (year.min(), year.max())
        self.fitted: Bools = (self.observed >= 0) & (year >= first) & (year <= last)
        self.years = np.broadcast_to(year, keys.shape)  # (issue, day); of a forecast, that of its issue

    def days_of(self, reference: Field, reduce: Any = np.add) -> Iterator[Floats]:
        """The needed days in (day, cell) pieces: the mean of their records, or else what the ufunc ``reduce`` gives."""
        rest = np.empty((0, reference.grid.size))
        for piece in reference.read((self.needed[:, None] + np.arange(self.per_day)).ravel()):
            if self.per_day > 1:
                piece = np.concatenate([rest, piece])
                piece, rest = np.split(piece, [len(piece) - len(piece) % self.per_day])
                piece = reduce.reduce(piece.reshape(-1, self.per_day, piece.shape[1]), axis=1)
                piece = piece / self.per_day if reduce is np.add else piece
            yield piece

    @cached_property
    def periods(self) -> Ints:
        """(issue, day): 0 for the span of the fitted years; others for the years before and after, about 30 to each."""
        first, last = self.years[self.fitted].min(), self.years[self.fitted].max()
        periods = np.zeros(self.years.shape, dtype=np.int64)
        for sign, beyond in ((-1, first - self.years), (1, self.years - last)):
            count = max(1, round(beyond.max() / _PERIOD))
            periods += sign * np.ceil(np.maximum(beyond, 0) * count / max(beyond.max(), 1)).astype(np.int64)
        return periods

    def windows(self, half_width: int, deltas: bool = False) -> Iterator[Window]:
        """One for each issue month and lead day, or for each day of the year of a long run.

        Both samples cover the same dates. The paper lets the reference's window reach beyond the ends of the
        forecast, which turns the seasonal cycle into a bias there. With ``deltas``, windows name their periods.
        """
        forecasts = self.forecasts
        groups, places, circle = forecasts.seasons()
        for group in np.unique(groups):
            wholes = (forecasts.cube, self.fitted, self.observed, self.years, self.periods)
            records, fitted, observed, years, periods = (each[groups == group] for each in wholes)
            for place in np.unique(places):
                here, around = places == place, (places - place + half_width) % circle <= 2 * half_width
                near = fitted & around
                window = Window(_there(records[:, here]), _there(records[near]), observed[near])
                if deltas:
                    parts = [(periods == period) for period in np.unique(periods[:, here])]
                    own = tuple((_there(records[part & here]), _there(records[part & around])) for part in parts)
                    window = replace(window, periods=own, observed_years=years[near])
                yield window

    @cached_property
    def record_years(self) -> Ints:
        """`years` for each record of the input."""
        return self.forecasts.per_record(self.years)

    def totals(self) -> Totals:
        months, places, _ = self.forecasts.seasons()
        seasons = np.unique(12 * places + months[:, None], return_inverse=True)[1].reshape(self.years.shape)
        return Totals(*map(self.forecasts.per_record, (seasons, self.years, self.periods)))


def _there(records: Ints) -> Ints:
    return records[records >= 0]
