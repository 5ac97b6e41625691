"""Bringing one month of weather to its reference (HydroGFD; Berg et al. 2018).

``values`` are (cell, record) in equal steps, ``reference`` is the month's mean, (cell,), in the same units. A cell
with NaN in either is returned as it is.
"""

import numpy as np

from ...arrays import Bools, Floats

LARGE_FACTOR = 10  # beyond it, scaling makes downpours out of drizzle
TRACE = 20  # a month's rain, in days at the limit of dry: 1 mm by default


def shift(values: Floats, reference: Floats) -> Floats:
    """Adjust temperature: add the difference of the means."""
    return values + np.nan_to_num(reference - values.mean(axis=1))[:, None]


def scale(values: Floats, reference: Floats, wet_days: Floats, records_per_day: int, dry: float = 0.0) -> Floats:
    """Adjust precipitation: remove the weakest wet days beyond ``wet_days`` (cell,; NaN for no limit), scale the rest.

    Days with a mean up to ``dry`` are scaled up only if that keeps the factor within `LARGE_FACTOR`, as in a desert.
    A month with just a trace gets no larger factor. The wettest day is kept even if ``wet_days`` is 0, since the amount
    has to fall somewhere.
    """
    records = values.shape[1]
    days = by_day(np.maximum(values, 0), records_per_day)
    daily = days.sum(axis=2)
    kept = _wettest_days(daily, wet_days)
    wet = daily > dry * records_per_day

    # The month's sums, (cell,).
    wanted = reference * records
    rain = (daily * (kept & wet)).sum(axis=1)
    drizzle = (daily * (kept & ~wet)).sum(axis=1)
    total = rain + drizzle

    # As a rule, drizzle is only ever scaled down, and the wet days make up the rest.
    drizzle_factor = np.minimum(1, _ratio(wanted, total))
    rain_factor = _ratio(wanted - drizzle_factor * drizzle, rain)
    too_large = rain_factor > LARGE_FACTOR

    # A trace is not blown up into a wet month.
    just_a_trace = (daily * wet).sum(axis=1) <= TRACE * dry * records_per_day
    rain_factor[too_large & just_a_trace] = 1

    # Where the wet days cannot make it up but all days together can, those share one factor.
    shared = (too_large | (rain == 0)) & (wanted > 0) & (wanted <= LARGE_FACTOR * total)
    rain_factor[shared] = drizzle_factor[shared] = wanted[shared] / total[shared]

    daily_factor = kept * np.where(wet, rain_factor[:, None], drizzle_factor[:, None])
    days *= daily_factor[:, :, None]
    result = days.reshape(len(days), -1)[:, :records]
    unknown = np.isnan(wanted + rain)
    result[unknown] = values[unknown]
    return result


def by_day(values: Floats, records_per_day: int) -> Floats:
    """Return ``values`` as (cell, day, record of the day), with 0 for the records that the last day lacks."""
    lacking = -values.shape[1] % records_per_day
    return np.pad(values, ((0, 0), (0, lacking))).reshape(len(values), -1, records_per_day)


def whole_days(wet_days: Floats) -> Floats:
    """Round counts of wet days, which interpolation leaves with fractions. A half rounds up."""
    return np.floor(wet_days + 0.5)


def _wettest_days(daily: Floats, wet_days: Floats) -> Bools:
    """Which days (cell, day) are among a cell's ``wet_days`` wettest. At least one is, and all if that is NaN."""
    kept = np.ones(daily.shape, dtype=bool)
    if not np.isnan(wet_days).all():
        wettest_first = np.argsort(-daily, axis=1, kind="stable")
        surplus = np.arange(daily.shape[1]) >= np.maximum(whole_days(wet_days), 1)[:, None]
        np.put_along_axis(kept, wettest_first, ~surplus, axis=1)
    return kept


def _ratio(wanted: Floats, present: Floats) -> Floats:
    """1 where there is nothing to scale."""
    return np.divide(wanted, present, out=np.ones_like(present), where=present > 0)
