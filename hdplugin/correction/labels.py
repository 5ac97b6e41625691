"""Dates, sites and the order of axes from xarray and pandas objects, known by their attributes alone.

Neither library is imported, so their objects have no type here.
"""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, positions
from ..errors import HdPluginError
from ..files.dates import DAY, day_key, seconds_of
from .correction import as_floats, dates_of

type _Labels = NDArray[Any] | None  # along one axis: dates or names; None if the axis has none


@dataclass(frozen=True, eq=False)
class Labelled:
    values: Floats  # with time first
    time: _Labels = None  # a date per row, if the object has them
    sites: list[Hashable] | None = None  # their names, if the object has them
    transposed: bool = False  # whether the object has time last


def labelled(given: Any, name: str) -> Labelled:
    """What a DataArray, a DataFrame or a Series says about its axes. Any other array is taken as it is."""
    if hasattr(given, "data_vars"):
        raise HdPluginError(f"{name} is a Dataset. Give one of its variables: {', '.join(map(str, given.data_vars))}.")
    if hasattr(given, "dims") and hasattr(given, "coords"):
        values = as_floats(given.values, name)
        axes, single_date = _xarray_axes(given)
    elif hasattr(given, "axes") and hasattr(given, "iloc"):
        values = as_floats(np.where(given.isna(), np.nan, given.to_numpy()), name)
        axes = [_pandas_axis(index) for index in given.axes]
        single_date = _dates(getattr(given, "name", None))  # one row of a DataFrame is named by its date
    else:
        return Labelled(as_floats(given, name))
    if values.ndim > 2:
        raise HdPluginError(f"{name} has shape {values.shape}. Select or stack, so that only time and site are left.")

    time_axis = _time_axis(axes, getattr(given, "dims", ()))
    time = single_date if time_axis is None else _dates(axes[time_axis])
    site_axes = [labels for number, labels in enumerate(axes) if number != time_axis and labels is not None]
    sites = site_axes[0].tolist() if site_axes else None
    if time_axis == 1:
        return Labelled(values.T, time, sites, transposed=True)
    return Labelled(values, time, sites)


def _time_axis(axes: list[_Labels], dimensions: tuple[Hashable, ...]) -> int | None:
    """The axis that has dates, else the one called time, else the first of two."""
    for number, labels in enumerate(axes):
        if _dates(labels) is not None:
            return number
    for number, dimension in enumerate(dimensions):
        if str(dimension).lower() == "time":
            return number
    return 0 if len(axes) == 2 else None


def _xarray_axes(array: Any) -> tuple[list[_Labels], _Labels]:
    """For each dimension its dates or its own coordinate; and the date of an array that has no time axis."""
    own = [array.coords[dimension].values if dimension in array.coords else None for dimension in array.dims]
    if any(_dates(labels) is not None for labels in own):  # other dates, such as a station's opening, are no time
        return own, None
    axes = []
    for dimension, labels in zip(array.dims, own, strict=True):
        dates = _xarray_dates(array, (dimension,))
        axes.append(labels if dates is None else dates)
    return axes, _xarray_dates(array, ())


def _xarray_dates(array: Any, dimensions: tuple[Hashable, ...]) -> _Labels:
    """The dates of a coordinate along ``dimensions``. One that is called time goes first."""
    for coordinate in sorted(array.coords.values(), key=lambda each: each.name not in (*dimensions, "time")):
        if coordinate.dims == dimensions and _dates(coordinate.values) is not None:
            return _dates(coordinate.values)
    return None


def _pandas_axis(index: Any) -> _Labels:
    """None if the index merely counts. Dates keep their own zone's clock, and so their day."""
    if type(index).__name__ == "RangeIndex":
        return None
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if getattr(index, "tz", None) is None or not len(index):
        return np.asarray(index)
    local = index.tz_localize(None)
    if local.normalize().is_unique:
        return np.asarray(local)
    # Finer steps keep one offset, since summer time would repeat an hour.
    return np.asarray(index.tz_convert(None) + index[0].utcoffset())


def _dates(labels: object) -> _Labels:
    """``labels`` as a 1-D array if they are dates, else None."""
    array = np.atleast_1d(np.asarray(labels))
    if array.dtype.kind == "M":
        return array
    if array.size and isinstance(array.flat[0], datetime.date | cftime.datetime):
        return array
    return None


def holds_months(observed: Labelled, beside: Labelled) -> bool:
    """Whether ``observed`` has a date for each month, and the series ``beside`` it has days."""
    if observed.time is None or beside.time is None:
        return False
    months = _month_numbers(observed.time)
    steps = np.diff(np.sort(months))
    if not len(steps) or steps.min() == 0 or np.median(steps) != 1:
        return False
    return len(np.unique(_month_numbers(beside.time))) < len(beside.time)


def _month_numbers(time: NDArray[Any]) -> Ints:
    """Numbers that count the months."""
    if time.dtype.kind == "M":
        return time.astype("datetime64[M]").astype(np.int64)
    return np.array([12 * (date.year - 1970) + date.month - 1 for date in time], dtype=np.int64)


def on_axes_of(simulated: Labelled, observed: Labelled) -> Labelled:
    """``observed`` with the days and the order of sites of ``simulated``, as far as both name them.

    A month's value stands on each of its days.
    """
    values = observed.values
    order = site_order(observed.sites, simulated.sites, "observed")
    if order is not None and values.ndim == 2:
        values = values[:, order]
    if simulated.time is None or observed.time is None or _same(simulated.time, observed.time):
        return replace(observed, values=values)

    if holds_months(observed, beside=simulated):
        wanted, given = _month_numbers(simulated.time), _month_numbers(observed.time)
    else:
        wanted, given = _pairing_keys(simulated.time, observed.time)
    if len(np.unique(given)) < len(given):
        raise HdPluginError("observed has a date more than once. Give each day once.")
    by_date = np.argsort(given)
    missing_row = np.full((1, *values.shape[1:]), np.nan)  # is taken by the position -1
    rows = np.concatenate([values[by_date], missing_row])
    return replace(observed, values=rows[positions(given[by_date], wanted)])


def site_order(names: list[Hashable] | None, wanted: list[Hashable] | None, what: str) -> Ints | None:
    """Where each of ``wanted`` is among ``names``. None to go by position: both are the same, or share no name."""
    if names is None or wanted is None or names == wanted or not set(names) & set(wanted):
        return None
    places = {name: number for number, name in enumerate(names)}
    if len(places) < len(names):
        raise HdPluginError(f"{what} names a site more than once. Give each site its own name.")
    lacking = [name for name in wanted if name not in places]
    if lacking:
        raise HdPluginError(f"{what} lacks {len(lacking)} sites, first {lacking[0]!r}. Select those that both have.")
    return np.array([places[name] for name in wanted])


def _same(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return first.dtype.kind == second.dtype.kind == "M" and np.array_equal(first, second)


def _pairing_keys(first: NDArray[Any], second: NDArray[Any]) -> tuple[Ints, Ints]:
    """Numbers that are equal where dates pair: by day, whatever the calendars, or to the second if both are finer."""
    first_keys, first_is_finer = _keys(first)
    second_keys, second_is_finer = _keys(second)
    if first_is_finer != second_is_finer:
        raise HdPluginError("only one of simulated and observed has several values a day. Give daily means of both.")
    return first_keys, second_keys


def _keys(time: NDArray[Any]) -> tuple[Ints, bool]:
    """A number for each date, and whether it has to tell the time of day because some day has several."""
    dates = dates_of(time, len(time))
    days = np.array([day_key(date) for date in dates], dtype=np.int64)
    moments = days * DAY + np.array([seconds_of(date) % DAY for date in dates], dtype=np.int64)
    if len(np.unique(days)) < len(np.unique(moments)):
        return moments, True
    return days, False
