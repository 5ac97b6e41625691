"""Dates, sites and the order of axes from xarray and pandas objects, known by their attributes alone."""

import datetime
from dataclasses import dataclass, replace
from typing import Any

import cftime
import numpy as np

from ..arrays import Floats, Ints, positions
from ..errors import HdPluginError
from ..files.dates import DAY, day_key, seconds_of
from .correction import as_floats, dates_of


@dataclass(frozen=True, eq=False)
class Labelled:
    values: Floats  # with time first
    time: Any = None  # a date per row, if the object has them
    sites: list[Any] | None = None  # their names, if the object has them
    transposed: bool = False  # whether the object has time last


def labelled(given: Any, name: str) -> Labelled:
    """What a DataArray, a DataFrame or a Series says about its axes. Any other array is taken as it is."""
    if hasattr(given, "data_vars"):
        raise HdPluginError(f"{name} is a Dataset. Give one of its variables: {', '.join(map(str, given.data_vars))}.")
    if hasattr(given, "dims") and hasattr(given, "coords"):
        values, (axes, moment) = as_floats(given.values, name), _xarray_axes(given)
    elif hasattr(given, "axes") and hasattr(given, "iloc"):
        values = as_floats(np.where(given.isna(), np.nan, given.to_numpy()), name)
        axes, moment = [_index(each) for each in given.axes], _dates(getattr(given, "name", None))
    else:
        return Labelled(as_floats(given, name))
    if values.ndim > 2:
        raise HdPluginError(f"{name} has shape {values.shape}. Select or stack, so that only time and site are left.")
    dates = [_dates(labels) for labels in axes]
    dated = [number for number, each in enumerate(dates) if each is not None]
    named = [number for number, dim in enumerate(getattr(given, "dims", ())) if str(dim).lower() == "time"]
    along = next(iter(dated + named), 0 if values.ndim == 2 else None)
    others = [labels for number, labels in enumerate(axes) if number != along and labels is not None]
    time = moment if along is None else dates[along]
    return Labelled(values.T if along == 1 else values, time, others[0].tolist() if others else None, along == 1)


def _xarray_axes(given: Any) -> tuple[list[Any], Any]:
    """For each dimension its dates or its own coordinate, or None; and the date of an array without time axis."""

    def dated(dims: tuple[Any, ...]) -> list[Any]:
        coords = sorted(given.coords.values(), key=lambda each: each.name not in (*dims, "time"))
        return [each.values for each in coords if each.dims == dims and _dates(each.values) is not None]

    own = [given.coords[dim].values if dim in given.coords else None for dim in given.dims]
    if any(_dates(labels) is not None for labels in own):  # other dates, such as a station's opening, are no time
        return own, None
    axes = [(dated((dim,)) or [labels])[0] for dim, labels in zip(given.dims, own, strict=True)]
    return axes, _dates((dated(()) or [None])[0])


def _index(index: Any) -> Any:
    """A pandas index as an array; None if it merely counts. Dates keep their own zone's clock, and so their day."""
    if type(index).__name__ == "RangeIndex":
        return None
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    if getattr(index, "tz", None) is not None and len(index):
        local = index.tz_localize(None)
        daily = local.normalize().is_unique
        index = local if daily else index.tz_convert(None) + index[0].utcoffset()
    return np.asarray(index)


def _dates(labels: Any) -> Any:
    """``labels`` as a 1-D array if they are dates, else None."""
    labels = np.atleast_1d(labels)
    are = labels.dtype.kind == "M" or (labels.size and isinstance(labels.flat[0], datetime.date | cftime.datetime))
    return labels if are else None


def on_axes_of(simulated: Labelled, observed: Labelled) -> Labelled:
    """``observed`` with the days and the order of sites of ``simulated``, as far as both name them."""
    values = observed.values
    if (order := site_order(observed.sites, simulated.sites, "observed")) is not None and values.ndim == 2:
        values = values[:, order]
    if simulated.time is not None and observed.time is not None and not _same(simulated.time, observed.time):
        ours, theirs = _keys(simulated.time, observed.time)
        if len(np.unique(theirs)) < len(theirs):
            raise HdPluginError("observed has a date more than once. Give each day once.")
        order = np.argsort(theirs)
        rows = np.append(order, -1)[positions(theirs[order], ours)]
        values = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[rows]
    return replace(observed, values=values)


def site_order(names: list[Any] | None, wanted: list[Any] | None, what: str) -> Ints | None:
    """Where each of ``wanted`` is among ``names``. None to go by position: both are the same, or share no name."""
    if names is None or wanted is None or names == wanted or not set(names) & set(wanted):
        return None
    places = {name: number for number, name in enumerate(names)}
    if len(places) < len(names):
        raise HdPluginError(f"{what} names a site more than once. Give each site its own name.")
    if lacking := [name for name in wanted if name not in places]:
        raise HdPluginError(f"{what} lacks {len(lacking)} sites, first {lacking[0]!r}. Select those that both have.")
    return np.array([places[name] for name in wanted])


def _same(first: Any, second: Any) -> bool:
    return first.dtype.kind == second.dtype.kind == "M" and np.array_equal(first, second)


def _keys(*times: Any) -> list[Ints]:
    """Numbers that are equal where dates pair: by day, whatever the calendars, or to the second if all are finer."""
    dates = [dates_of(time, len(time)) for time in times]
    days = [np.array([day_key(date) for date in each], dtype=np.int64) for each in dates]
    clocks = [np.array([seconds_of(date) % DAY for date in each], dtype=np.int64) for each in dates]
    exact = [day * DAY + clock for day, clock in zip(days, clocks, strict=True)]
    finer = [len(np.unique(day)) < len(np.unique(each)) for day, each in zip(days, exact, strict=True)]
    if any(finer) and not all(finer):
        raise HdPluginError("only one of simulated and observed has several values a day. Give daily means of both.")
    return list(exact if all(finer) else days)
