"""Pairing a caller's observed series with the simulated ones, by the dates and names that both have."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..arrays import Ints, positions
from ..errors import HdPluginError
from ..files.dates import DAY, day_key, seconds_of
from .correction import dates_of
from .labels import Labelled, Labels


def holds_months(observed: Labelled, beside: Labelled) -> bool:
    """Whether ``observed`` has a date for each month, and the series ``beside`` it has days."""
    if observed.time is None or beside.time is None:
        return False
    months = _month_numbers(observed.time)
    steps = np.diff(np.sort(months))
    a_date_a_month = len(steps) > 0 and steps.min() > 0 and np.median(steps) == 1
    if not a_date_a_month:
        return False
    months_beside = np.unique(_month_numbers(beside.time))
    return len(months_beside) < len(beside.time)


def _month_numbers(time: Labels) -> Ints:
    """Months since January 1970."""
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
    row_of_day = positions(given[by_date], wanted)
    return replace(observed, values=rows[row_of_day])


def site_order(names: list[Hashable] | None, wanted: list[Hashable] | None, what: str) -> Ints | None:
    """Where each of ``wanted`` is among ``names``. None to go by position: both are the same, or share no name."""
    if names is None or wanted is None:
        return None
    if names == wanted or set(names).isdisjoint(wanted):
        return None
    places = {name: number for number, name in enumerate(names)}
    if len(places) < len(names):
        raise HdPluginError(f"{what} names a site more than once. Give each site its own name.")
    lacking = [name for name in wanted if name not in places]
    if lacking:
        raise HdPluginError(f"{what} lacks {len(lacking)} sites, first {lacking[0]!r}. Select those that both have.")
    return np.array([places[name] for name in wanted])


def _same(first: Labels, second: Labels) -> bool:
    return first.dtype.kind == second.dtype.kind == "M" and np.array_equal(first, second)


def _pairing_keys(first: Labels, second: Labels) -> tuple[Ints, Ints]:
    """Numbers that are equal where dates pair: by day, whatever the calendars, or to the second if both are finer."""
    first_keys, first_is_finer = _keys(first)
    second_keys, second_is_finer = _keys(second)
    if first_is_finer != second_is_finer:
        raise HdPluginError("only one of simulated and observed has several values a day. Give daily means of both.")
    return first_keys, second_keys


def _keys(time: Labels) -> tuple[Ints, bool]:
    """A number for each date, and whether it has to tell the time of day because some day has several."""
    dates = dates_of(time, len(time))
    days = np.array([day_key(date) for date in dates], dtype=np.int64)
    times_of_day = np.array([seconds_of(date) % DAY for date in dates], dtype=np.int64)
    moments = days * DAY + times_of_day
    if len(np.unique(days)) < len(np.unique(moments)):
        return moments, True
    return days, False
