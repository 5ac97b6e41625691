"""Dates, sites and the order of axes from xarray and pandas objects.

Neither library is imported. Their objects are known by the attributes that the protocols here list.
"""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import cftime
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats
from ..errors import HdPluginError
from .correction import as_floats

if TYPE_CHECKING:
    import pandas

type Labels = NDArray[np.generic]  # along one axis: dates or names


@dataclass(frozen=True, eq=False)
class Labelled:
    """A caller's series, with what the object says about its axes."""

    values: Floats  # with time first
    time: Labels | None = None  # a date per row
    sites: list[Hashable] | None = None  # their names
    transposed: bool = False  # whether the object has time last


@runtime_checkable
class _Dataset(Protocol):
    data_vars: Mapping[Hashable, object]


@runtime_checkable
class _DataArray(Protocol):
    name: Hashable
    dims: tuple[Hashable, ...]
    coords: Mapping[Hashable, _DataArray]
    values: Labels


@runtime_checkable
class _FrameOrSeries(Protocol):
    axes: list[pandas.Index]
    iloc: object

    def isna(self) -> ArrayLike: ...
    def to_numpy(self) -> ArrayLike: ...


@dataclass(frozen=True, eq=False)
class _Axes:
    """An object's axes, in its own order."""

    labels: list[Labels | None]  # None for an axis that has none
    names: tuple[Hashable, ...] = ()
    single_date: Labels | None = None  # of an object that is one step, and so has no axis of time

    def time_axis(self) -> int | None:
        """The axis that has dates, else the one called time, else the first of two."""
        for number, labels in enumerate(self.labels):
            if _dates(labels) is not None:
                return number
        for number, name in enumerate(self.names):
            if str(name).lower() == "time":
                return number
        return 0 if len(self.labels) == 2 else None


def labelled(given: ArrayLike, name: str) -> Labelled:
    """What a DataArray, a DataFrame or a Series says about its axes. Any other array is taken as it is.

    ``name`` is the argument's, for messages.
    """
    if isinstance(given, _Dataset):
        variables = ", ".join(map(str, given.data_vars))
        raise HdPluginError(f"{name} is a Dataset. Give one of its variables: {variables}.")
    if isinstance(given, _DataArray):
        values = as_floats(given.values, name)
        axes = _xarray_axes(given)
    elif isinstance(given, _FrameOrSeries):
        values = as_floats(np.where(given.isna(), np.nan, given.to_numpy()), name)
        axes = _pandas_axes(given)
    else:
        return Labelled(as_floats(given, name))
    if values.ndim > 2:
        raise HdPluginError(f"{name} has shape {values.shape}. Select or stack, so that only time and site are left.")

    time_axis = axes.time_axis()
    time = axes.single_date
    sites = None
    for number, labels in enumerate(axes.labels):
        if number == time_axis:
            time = _dates(labels)
        elif labels is not None:
            sites = labels.tolist()
    if time_axis == 1:
        return Labelled(values.T, time, sites, transposed=True)
    return Labelled(values, time, sites)


def _xarray_axes(array: _DataArray) -> _Axes:
    """Each dimension has its own coordinate. If none of those holds dates, other coordinates may."""
    labels: list[Labels | None] = [array.coords[name].values if name in array.coords else None for name in array.dims]
    if any(_dates(each) is not None for each in labels):  # other dates, such as a station's opening, are no time
        return _Axes(labels, array.dims)
    for number, dimension in enumerate(array.dims):
        dates = _xarray_dates(array, (dimension,))
        if dates is not None:
            labels[number] = dates
    return _Axes(labels, array.dims, single_date=_xarray_dates(array, ()))


def _xarray_dates(array: _DataArray, dimensions: tuple[Hashable, ...]) -> Labels | None:
    """The dates of a coordinate along ``dimensions``. One that is called time, or like its dimension, goes first."""
    preferred = (*dimensions, "time")
    for coordinate in sorted(array.coords.values(), key=lambda each: each.name not in preferred):
        if coordinate.dims == dimensions and _dates(coordinate.values) is not None:
            return _dates(coordinate.values)
    return None


def _pandas_axes(table: _FrameOrSeries) -> _Axes:
    labels = [_pandas_labels(index) for index in table.axes]
    row_name = getattr(table, "name", None)  # one row of a DataFrame is named by its date
    return _Axes(labels, single_date=_dates(row_name))


def _pandas_labels(index: pandas.Index) -> Labels | None:
    """None if the index merely counts. Dates keep their own zone's clock, and so their day."""
    if type(index).__name__ == "RangeIndex":
        return None
    if hasattr(index, "to_timestamp"):  # periods
        index = index.to_timestamp()
    has_zone = getattr(index, "tz", None) is not None
    if not has_zone or not len(index):
        return np.asarray(index)
    local = index.tz_localize(None)
    one_a_day = local.normalize().is_unique
    if one_a_day:
        return np.asarray(local)
    # Finer steps keep one offset, since summer time would repeat an hour.
    return np.asarray(index.tz_convert(None) + index[0].utcoffset())


def _dates(labels: object) -> Labels | None:
    """``labels`` as a 1-D array if they are dates, else None."""
    array = np.atleast_1d(np.asarray(labels))
    if array.dtype.kind == "M":
        return array
    if array.size and isinstance(array.flat[0], datetime.date | cftime.datetime):
        return array
    return None
