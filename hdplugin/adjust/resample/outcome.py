"""Measuring the drawn ensemble against its aim. Ensembles are (member, year), less the change that all share."""

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.table_output import aligned
from ..weather.fields import Field
from .draws import Kernel

_DECILES = np.arange(1, 10) / 10
_MEAN_TOLERANCE = 0.2  # of the observed standard deviation
_DECILE_TOLERANCE = 0.4  # likewise
_TREND_TOLERANCE = 0.1  # of the trend
_DECADE = 10


class Deciles:
    """How the ``chosen`` (draw, year) members of ``raw`` fall into the deciles of the smoothed observations."""

    def __init__(self, observed: Kernel, raw: Floats, chosen: Ints) -> None:
        self._kernel = observed
        # The nine edges:
        self._observed = observed.quantiles(_DECILES)
        self._raw = np.nanquantile(raw, _DECILES)
        self._resampled = np.quantile(np.take_along_axis(raw, chosen, axis=0), _DECILES)
        self.misses = self._resampled - self._observed

        repeats = np.zeros(raw.shape)
        np.add.at(repeats, (chosen, np.arange(raw.shape[1])), 1)
        known = np.isfinite(raw)
        repeats = repeats[known]
        decile = np.searchsorted(self._observed, raw[known])

        def in_each_decile(values: Floats) -> Floats:
            return np.bincount(decile, weights=values, minlength=10)

        self._available = in_each_decile(np.ones(len(decile)))
        self._drawn = in_each_decile(repeats)
        self._distinct = in_each_decile(np.minimum(repeats, 1))
        self.effective_size = self._drawn**2 / np.maximum(in_each_decile(repeats**2), 1)  # Kish's

    def warn_if_empty(self, ensemble: Field, reference: Field) -> None:
        empty = int((self._available == 0).sum())
        if empty:
            warn(f"{ensemble} does not span {reference}: {empty} of its 10 deciles hold no member.")

    def table(self, ensemble: Field, less_change: bool) -> str:
        """Return a row for each decile, with its upper edge, and a caption."""
        columns = {
            "decile": range(1, 11),
            "observed": [*self._observed.tolist(), np.nan],
            "raw": [*self._raw.tolist(), np.nan],
            "resampled": [*self._resampled.tolist(), np.nan],
            "available": self._available.astype(int),
            "drawn": self._drawn.astype(int),
            "distinct": self._distinct.astype(int),
            "effective size": self.effective_size.round(1),
        }
        caption = f"Deciles of {ensemble.name} in {ensemble.units.text or 'its units'}"
        if less_change:
            caption += ", less the change that the members share"
        return (
            f"{aligned(tuple(columns), list(zip(*columns.values(), strict=True)))}\n{caption}, "
            f"from {len(self._kernel.sample)} observations smoothed with a bandwidth of {self._kernel.bandwidth:.3g}."
        )


def check_span(ensemble: Field, reference: Field, raw: Floats, observed: Floats, change: Floats) -> None:
    """Warn of observations beyond a year's members, since each year is drawn from its own.

    It is an error if most of them lie beyond all years, even with the shared ``change`` (year,).
    """
    low, high = np.nanmin(raw, axis=0), np.nanmax(raw, axis=0)
    beyond = (observed[:, None] < low) | (observed[:, None] > high)
    if not beyond.any():
        return
    count = round(beyond.sum(axis=0).mean(), 1)
    span = _with_units(f"{low.mean():.4g} to {high.mean():.4g}", ensemble)
    when = " in an average year" if len(low) > 1 else ""
    message = (
        f"{ensemble} ({span}) does not span {reference} ({observed.min():.4g} to {observed.max():.4g}): "
        f"{count:g} of {len(observed)} observations lie beyond it{when}."
    )

    lowest = min(low.min(), (low + change).min())
    highest = max(high.max(), (high + change).max())
    beyond_all_years = (observed < lowest) | (observed > highest)
    if beyond_all_years.sum() > len(observed) / 2:
        raise HdPluginError(f"{message} Check the units and the months, or use a method that changes the values.")
    if count >= 0.5:  # in every other year, or more
        warn(f"{message} The outermost members stand in for them.")


def remaining_bias(ensemble: Field, raw: Floats, drawn: Floats, observed: Floats, misses: Floats) -> str:
    """Return a line on the mean, and warn if it or the deciles, which have the ``misses``, are not met."""
    before = np.nanmean(raw) - observed.mean()
    after = np.nanmean(drawn) - observed.mean()
    largest_miss = np.abs(misses).max()
    if abs(after) > _MEAN_TOLERANCE * observed.std() or largest_miss > _DECILE_TOLERANCE * observed.std():
        warn(
            f"{ensemble}: a bias of {after:+.3g} remains of {before:+.3g}, and the deciles miss by up to "
            f"{largest_miss:.3g}. Give more members, or use a method that changes the values."
        )
    return _with_units(f"Bias of the mean: raw {before:+.3g}, resampled {after:+.3g}", ensemble) + "."


def remaining_trend(ensemble: Field, years: Ints, raw: Floats, drawn: Floats, spread: float) -> str:
    """Return a line on the trend of the two ensembles, here with their shared change, and warn if it is not kept.

    ``spread`` is the observed standard deviation.
    """

    def trend(members: Floats) -> float:
        slope, _ = np.polyfit(years, np.nanmean(members, axis=0), 1)
        return _DECADE * slope

    before, after = trend(raw), trend(drawn)
    too_small_to_matter = _DECADE * _MEAN_TOLERANCE * spread / np.ptp(years)  # over all years, a tolerable bias
    if abs(after - before) > max(_TREND_TOLERANCE * abs(before), too_small_to_matter):
        warn(f"{ensemble}: its trend of {before:+.3g} a decade becomes {after:+.3g}. Give more members.")
    return _with_units(f"Trend a decade: raw {before:+.3g}, resampled {after:+.3g}", ensemble) + "."


def _with_units(text: str, field: Field) -> str:
    return f"{text} {field.units.text}".rstrip()
