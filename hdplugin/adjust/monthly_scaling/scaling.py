"""Bringing one month of weather to its reference (HydroGFD; Berg et al. 2018).

``values`` are (cell, record) in equal steps, ``reference`` is the month's mean, (cell,), in the same units. A cell
with NaN in either is returned as it is.
"""

import numpy as np

from ...arrays import Floats

LARGE_FACTOR = 10
TRACE = 20  # a month's rain, in days at the limit of dry: 1 mm by default


def shift(values: Floats, reference: Floats) -> Floats:
    """For temperature: add the difference of the means."""
    return values + np.nan_to_num(reference - values.mean(axis=1))[:, None]


def by_day(values: Floats, records_per_day: int) -> Floats:
    """(cell, day, record of the day), with 0 for the records that the last day lacks."""
    return np.pad(values, ((0, 0), (0, -values.shape[1] % records_per_day))).reshape(len(values), -1, records_per_day)


def scale(values: Floats, reference: Floats, wet_days: Floats, records_per_day: int, dry: float = 0.0) -> Floats:
    """For precipitation: remove the weakest wet days beyond ``wet_days`` (cell,; NaN for no limit), scale the rest.

    Days with a mean up to ``dry`` are scaled up only if that keeps the factor within `LARGE_FACTOR`, as in a desert.
    A month with just a trace gets no larger factor. The wettest day is kept even if ``wet_days`` is 0, since the amount
    has to fall somewhere.
    """
    days, count = by_day(np.maximum(values, 0), records_per_day), values.shape[1]
    sums = days.sum(axis=2)
    keep = np.ones(sums.shape, dtype=bool)
    if not np.isnan(wet_days).all():
        surplus = np.arange(days.shape[1]) >= np.maximum(np.floor(wet_days + 0.5), 1)[:, None]
        np.put_along_axis(keep, np.argsort(-sums, axis=1, kind="stable"), ~surplus, axis=1)
    wet = sums > dry * records_per_day
    rain, traces, wanted = (sums * (keep & wet)).sum(axis=1), (sums * (keep & ~wet)).sum(axis=1), reference * count
    lower = np.minimum(1, np.divide(wanted, rain + traces, out=np.ones_like(rain), where=rain + traces > 0))
    factor = np.divide(wanted - lower * traces, rain, out=np.ones_like(rain), where=rain > 0)
    drizzly = ((factor > LARGE_FACTOR) | (rain == 0)) & (wanted <= LARGE_FACTOR * (rain + traces)) & (wanted > 0)
    factor[(factor > LARGE_FACTOR) & ((sums * wet).sum(axis=1) <= TRACE * dry * records_per_day)] = 1
    factor[drizzly] = lower[drizzly] = wanted[drizzly] / (rain + traces)[drizzly]
    days *= (keep * np.where(wet, factor[:, None], lower[:, None]))[:, :, None]
    result, unchanged = days.reshape(len(days), -1)[:, :count], np.isnan(wanted + rain)
    result[unchanged] = values[unchanged]
    return result
