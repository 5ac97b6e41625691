"""What every correction method can do."""

import datetime
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import cftime
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.dates import as_date

type Time = ArrayLike | datetime.date | cftime.datetime | None  # a date, or one for each row of a series
type Flows = NDArray[np.floating[Any]]  # in m3/s; the series at all mouths are kept in single precision


class Correction(ABC):
    """Parameters for a list of sites, and the rule that applies them."""

    needs_time: ClassVar[bool] = False

    @abstractmethod
    def __len__(self) -> int:
        """The number of sites."""

    @abstractmethod
    def _take(self, sites: Ints) -> Self:
        """The correction for ``sites``, from 0, where -1 gives a site that leaves its flow unchanged to the bit."""

    @abstractmethod
    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        """Write ``flow`` times the factor that holds at ``level`` into ``out``, on the active kernel.

        All three are contiguous, (site,), in m3/s. ``level`` is ``flow`` itself or its daily mean. ``date`` is a
        cftime date if `needs_time`, and may else be None.
        """

    def apply(self, discharge: ArrayLike, time: Time = None) -> Floats:
        """Correct ``discharge`` in m3/s: (time, site) with a date per row, or (site,) with one date. NaN stays NaN.

        For a single site, a 1-D array is a time series. The input is not changed.
        """
        flow = as_floats(discharge, "discharge")
        series_of_one_site = len(self) == 1 and flow.ndim < 2
        if flow.shape[-1:] != (len(self),) and not series_of_one_site:
            raise HdPluginError(f"discharge has shape {flow.shape}. Give (time, {len(self)}): one column per site.")
        rows = np.ascontiguousarray(flow.reshape(-1, len(self)))
        out = np.empty_like(rows)
        self._scale_rows(rows, time, out)
        return out.reshape(flow.shape)

    def _scale_rows(self, rows: Floats, time: Time, out: Floats) -> None:
        """`_scale` for each row of (time, site)."""
        dates = dates_of(time, len(rows)) if self.needs_time else [None] * len(rows)
        for row, date, result in zip(rows, dates, out, strict=True):
            self._scale(row, row, date, result)


def dates_of(time: Time, count: int) -> list[cftime.datetime]:
    """``count`` cftime dates from a date or a sequence of them."""
    if time is None:
        raise HdPluginError("this correction changes through the year, but time is missing. Pass time=.")
    dates = [as_date(each) for each in np.atleast_1d(np.asanyarray(time))]
    if len(dates) != count:
        raise HdPluginError(f"time has {len(dates)} dates for {count} rows of discharge. Give one per row.")
    return dates


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A caller's array as float64 with NaN where it is masked; not a copy unless it must be."""
    try:
        return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except TypeError, ValueError:
        raise HdPluginError(f"{name} is not an array of numbers. Give m3/s, with NaN where missing.") from None


def take_or(values: Floats, sites: Ints, neutral: float) -> Floats:
    """``values[..., sites]``, contiguous, with ``neutral`` where a site is -1."""
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), neutral)], axis=-1)
    return np.ascontiguousarray(padded[..., sites])
