"""Which records of the input a replay writes, and which neighbours it computes besides."""

from dataclasses import dataclass
from pathlib import Path

import cftime
import numpy as np

from ..arrays import Ints
from ..config.replay import ReplaySettings
from ..errors import HdPluginError
from ..files.dates import DAY, TimeAxis, month_edges, seconds_of
from ..ocean.output.records import ReplayPeriod

# How far a written record may depend on others. Another calendar shares a day's water among seven, and MITgcm's
# months take from the next one.
REACH_SECONDS = 8 * DAY
REACH_GROUPS = 2


@dataclass(frozen=True)
class Selection:
    """Input records, counted from 0."""

    own: range  # from `replay.start` to `replay.end`: those in the budget
    computed: range  # those and their neighbours, on which the records at both ends of the output depend


def group_edges(time: TimeAxis, mean: str) -> Ints:
    """The first record of each group that ``mean`` averages, and the end of the last."""
    if mean == "none":
        return np.arange(len(time) + 1)
    days = days_of(time)
    keys = days if mean == "daily" else days // 100
    return np.concatenate([[0], np.flatnonzero(np.diff(keys)) + 1, [len(time)]])


def days_of(time: TimeAxis) -> Ints:
    """YYYYMMDD of each record. It belongs to the day, month and year in which the middle of its interval lies."""
    return TimeAxis(np.maximum.accumulate(time.middles().seconds), time.calendar).day_keys


def select(time: TimeAxis, settings: ReplaySettings, path: Path) -> Selection:
    """Refuses a period that the input does not cover. ``path`` names the configuration in messages."""
    everything = range(len(time))
    if settings.start is None and settings.end is None:
        return Selection(everything, everything)
    days = days_of(time)
    first = 0 if settings.start is None else int(days.searchsorted(settings.start))
    end = len(time) if settings.end is None else int(days.searchsorted(settings.end, side="right"))
    own = range(first, end)
    _require_covered(time, own, settings, path)
    if settings.mean == "climatology":
        return Selection(own, own)
    edges = group_edges(time, settings.mean)
    return Selection(own, range(reach_back(time, edges, first), reach_ahead(time, edges, end)))


def reach_back(time: TimeAxis, edges: Ints, cut: int) -> int:
    """The first record that matters to those from ``cut`` on. Nothing reaches across a gap or into a mean."""
    group = int(edges.searchsorted(cut))
    if cut == 0 or edges[group] != cut:
        return cut
    covered = time.intervals()
    by_time = int(covered[:, 1].searchsorted(covered[cut - 1, 1] - REACH_SECONDS, side="right"))
    first_group = min(int(edges.searchsorted(by_time, side="right")) - 1, max(group - REACH_GROUPS, 0))
    after_gaps = _after_gaps(covered)
    return int(after_gaps[after_gaps <= cut].max(initial=edges[first_group]))


def reach_ahead(time: TimeAxis, edges: Ints, cut: int) -> int:
    """The end of the records that matter to those before ``cut``; see `reach_back`."""
    group = int(edges.searchsorted(cut))
    if cut == len(time) or edges[group] != cut:
        return cut
    covered = time.intervals()
    by_time = int(covered[:, 0].searchsorted(covered[cut, 0] + REACH_SECONDS))
    end_group = max(int(edges.searchsorted(by_time)), min(group + REACH_GROUPS, len(edges) - 1))
    after_gaps = _after_gaps(covered)
    return int(after_gaps[after_gaps >= cut].min(initial=edges[end_group]))


def _after_gaps(covered: Ints) -> Ints:
    return np.flatnonzero(covered[1:, 0] != covered[:-1, 1]) + 1


def written_period(span: ReplayPeriod, settings: ReplaySettings) -> ReplayPeriod:
    """The part of ``span`` from ``replay.start`` to ``replay.end``, in any calendar."""
    if settings.mean == "climatology":  # it has no ends to cut
        return span
    start, end = _asked(span, settings)
    return ReplayPeriod(max(start, span.start), min(end, span.end), span.calendar)


def _asked(span: ReplayPeriod, settings: ReplaySettings) -> tuple[int, int]:
    start = span.start if settings.start is None else midnight(settings.start, span.calendar)
    end = span.end if settings.end is None else midnight(settings.end, span.calendar, days_later=1)
    return start, end


def midnight(day: int, calendar: str, days_later: int = 0) -> int:
    """Seconds at the start of the day YYYYMMDD. One that the calendar lacks is the end of its month."""
    year, month = day // 10000, day // 100 % 100
    try:
        return seconds_of(cftime.datetime(year, month, day % 100, calendar=calendar)) + days_later * DAY
    except ValueError:
        return int(month_edges(year, calendar)[month])


def _require_covered(time: TimeAxis, own: range, settings: ReplaySettings, path: Path) -> None:
    """Less than a day may be lacking at either end, since some river models' days do not start at midnight."""
    covered = time.intervals()
    span = ReplayPeriod(int(covered.min()), int(covered.max()), time.calendar)
    if own:
        start, end = _asked(span, settings)
        if start > span.start - DAY and end < span.end + DAY:
            return
    asked = [f"replay.{name} is {getattr(settings, name)}" for name in ("start", "end") if getattr(settings, name)]
    lacking = "" if own else ", with no record in that period"
    raise HdPluginError(
        f"{path}: {' and '.join(asked)}, but the input covers {span}{lacking}. "
        "Add the missing files to replay.input, or choose days within it."
    )
