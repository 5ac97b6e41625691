"""Measuring the drawn ensemble against its aim. Ensembles are (member, year), less the change that all share."""

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ..weather.fields import Field

_TOLERANCE = 0.2  # of the observed standard deviation


def check_span(ensemble: Field, reference: Field, raw: Floats, observed: Floats, change: Floats) -> None:
    """Each year is drawn from its own members, so each must span the observations.

    It is an error if most of them lie beyond all years, even with the shared ``change`` (year,).
    """
    low, high = np.nanmin(raw, axis=0), np.nanmax(raw, axis=0)
    beyond = (observed[:, None] < low) | (observed[:, None] > high)
    if not beyond.any():
        return
    count, units = round(beyond.sum(axis=0).mean(), 1), ensemble.units.text
    message = (
        f"{ensemble} ({low.mean():.4g} to {high.mean():.4g}{f' {units}' if units else ''}) does not span {reference} "
        f"({observed.min():.4g} to {observed.max():.4g}): {count:g} of {len(observed)} observations lie beyond it"
        f"{' in an average year' if len(low) > 1 else ''}."
    )
    whole = min(low.min(), (low + change).min()), max(high.max(), (high + change).max())
    if 2 * ((observed < whole[0]) | (observed > whole[1])).sum() > len(observed):
        raise HdPluginError(f"{message} Check the units and the months, or use a method that changes the values.")
    if count >= 0.5:
        warn(f"{message} The outermost members stand in for them.")


def remaining_bias(ensemble: Field, raw: Floats, drawn: Floats, observed: Floats, misses: Floats) -> str:
    """A line on the mean, and a warning if it or the deciles, which have the ``misses``, are not met."""
    before, after = (np.nanmean(each) - observed.mean() for each in (raw, drawn))
    line = f"Bias of the mean: raw {before:+.3g}, resampled {after:+.3g} {ensemble.units.text}".rstrip()
    if max(abs(after), np.abs(misses).max() / 2) > _TOLERANCE * observed.std():
        warn(
            f"{ensemble}: a bias of {after:+.3g} remains of {before:+.3g}, and the deciles miss by up to "
            f"{np.abs(misses).max():.3g}. Give more members, or use a method that changes the values."
        )
    return f"{line}."


def remaining_trend(ensemble: Field, years: Ints, raw: Floats, drawn: Floats, spread: float) -> str:
    """A line on the trend of the ensembles as they are, and a warning if it is not kept."""
    before, after = (10 * np.polyfit(years, np.nanmean(each, axis=0), 1)[0] for each in (raw, drawn))
    if abs(after - before) > max(0.1 * abs(before), 10 * _TOLERANCE * spread / np.ptp(years)):
        warn(f"{ensemble}: its trend of {before:+.3g} a decade becomes {after:+.3g}. Give more members.")
    return f"Trend a decade: raw {before:+.3g}, resampled {after:+.3g} {ensemble.units.text}".rstrip() + "."
