"""Bringing one month of weather to its reference (HydroGFD; Berg et al. 2018).

``values`` are (cell, record) in equal steps, ``reference`` is the month's mean, (cell,), in the same units. A cell
with NaN in either is returned as it is.
"""

import numpy as np

from ...arrays import Floats


def shift(values: Floats, reference: Floats) -> Floats:
    """For temperature: add the difference of the means."""
    return values + np.nan_to_num(reference - values.mean(axis=1))[:, None]


def scale(values: Floats, reference: Floats, wet_days: Floats, records_per_day: int) -> Floats:
    """For precipitation: remove the weakest wet days beyond ``wet_days`` (cell,; NaN for no limit), scale the rest.

    Negative values count as dry, and a month without any rain stays dry. The wettest day is kept even if
    ``wet_days`` is 0, since the reference's amount has to fall somewhere.
    """
    rain = np.maximum(values, 0)
    if not np.isnan(wet_days).all():
        days = rain.reshape(len(rain), -1, records_per_day)
        wettest_first = np.argsort(-days.sum(axis=2), axis=1, kind="stable")
        surplus = np.arange(days.shape[1]) >= np.maximum(np.floor(wet_days + 0.5), 1)[:, None]
        keep = np.empty_like(surplus)
        np.put_along_axis(keep, wettest_first, ~surplus, axis=1)
        rain = (days * keep[:, :, None]).reshape(rain.shape)
    mean = rain.mean(axis=1)
    rain *= np.divide(reference, mean, out=np.ones_like(mean), where=mean > 0)[:, None]
    unchanged = np.isnan(reference + mean)
    rain[unchanged] = values[unchanged]
    return rain
