"""What every correction method can do."""

import datetime
from abc import ABC, abstractmethod
from typing import ClassVar, Self

import cftime
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.dates import as_date

type Time = ArrayLike | datetime.date | cftime.datetime | None  # a date, or one for each row of a series
type DateArray = NDArray[np.object_]  # of cftime dates, (time,)
type Flows = NDArray[np.floating]  # in m3/s; the series at all mouths are kept in single precision


class Correction(ABC):
    """Parameters for a list of sites, and the rule that applies them.

    A site is a mouth or a gauge. A subclass holds its parameters as arrays over the sites, and says in `_scale` what
    they do to the flow of one step. A coupled run calls that directly, and `apply` calls it for each row of a series.
    """

    needs_time: ClassVar[bool] = False  # whether the factors change through the year

    @abstractmethod
    def __len__(self) -> int:
        """The number of sites."""

    @abstractmethod
    def _take(self, sites: Ints) -> Self:
        """The correction for some of the sites, which count from 0.

        Where ``sites`` has -1, the result has a site that leaves its flow unchanged to the bit.
        """

    @abstractmethod
    def _scale(self, flow: Floats, level: Floats, date: cftime.datetime | None, out: Floats) -> None:
        """Correct one step, on the active kernel. The arrays are contiguous, (site,), in m3/s.

        Parameters
        ----------
        flow
            The raw flow, which is multiplied by a factor.
        level
            The flow that chooses the factor: ``flow`` itself, or its daily mean.
        date
            Of the step. It may be None unless `needs_time`.
        out
            Gets the corrected flow.
        """

    def apply(self, discharge: ArrayLike, time: Time = None) -> Floats:
        """The corrected flow in m3/s, as a new array in the shape of ``discharge``. NaN stays NaN.

        Parameters
        ----------
        discharge
            In m3/s: (time, site), or (site,) for one step. For a single site, a 1-D array is a time series.
        time
            A date for each row. It may be left out unless `needs_time`.
        """
        flow = as_floats(discharge, "discharge")
        site_count = len(self)
        has_all_sites = flow.shape[-1:] == (site_count,)
        series_of_one_site = site_count == 1 and flow.ndim < 2
        if not (has_all_sites or series_of_one_site):
            raise HdPluginError(f"discharge has shape {flow.shape}. Give (time, {site_count}): one column per site.")
        rows = np.ascontiguousarray(flow.reshape(-1, site_count))
        out = np.empty_like(rows)
        self._scale_rows(rows, time, out)
        return out.reshape(flow.shape)

    def _scale_rows(self, rows: Floats, time: Time, out: Floats) -> None:
        """Correct each of the ``rows`` (time, site) into ``out``. A subclass may do many rows in one call."""
        dates = dates_of(time, len(rows)) if self.needs_time else [None] * len(rows)
        for row, date, result in zip(rows, dates, out, strict=True):
            self._scale(row, row, date, result)


def dates_of(time: Time, count: int) -> list[cftime.datetime]:
    """A caller's date, or sequence of dates of any kind, as cftime dates. There must be ``count`` of them."""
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
    neutral_site = np.full((*values.shape[:-1], 1), neutral)
    padded = np.concatenate([values, neutral_site], axis=-1)  # the index -1 takes the last
    return np.ascontiguousarray(padded[..., sites])
