"""The observations that an ensemble is drawn to: over the same cells as the ensemble, and a value for each year."""

import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ..common import period, warn_of_calendars
from ..weather.fields import Field
from ..weather.grid import match_cells
from .constraint import Season, cell_weights, months_of, over_cells, valid_cells, within_year


def series_of(
    config: Config, settings: AdjustSettings, ensemble: Field, reference: Field
) -> tuple[Floats, Floats, Field]:
    """Return a value for each record of the ensemble and of the reference, and the reference as it was read.

    Where the two share a grid, both are taken over the same cells.
    """
    basin = config.basins.get(settings.basin or "")
    if settings.basin and basin is None:
        raise HdPluginError(
            f"{config.path}: adjust.basin is {settings.basin!r}, which 'basins' does not have. Add it there."
        )
    weights = cell_weights(ensemble.grid, basin) * valid_cells(ensemble)
    either_is_a_series = reference.grid.size == 1 or ensemble.grid.size == 1
    is_plain_list = reference.files[0].time is None and not reference.grid.located and len(reference.grid.shape) < 2
    if is_plain_list:
        reference_weights = np.ones(1)
    elif match_cells(reference.grid, ensemble.grid) is not None:
        reference = reference.on(ensemble.grid)
        weights = reference_weights = weights * valid_cells(reference)
    elif basin is not None or either_is_a_series:
        reference_weights = cell_weights(reference.grid, basin) * valid_cells(reference)
    else:
        raise HdPluginError(
            f"{reference} is on another grid ({reference.grid}) than {ensemble} ({ensemble.grid}). "
            "Set adjust.basin to the region to compare them over, or remap one."
        )
    if not (weights.any() and reference_weights.any()):
        raise HdPluginError(
            f"{ensemble} and {reference} have no cells with values in common. Check them, and adjust.basin."
        )
    if is_plain_list:
        observed = np.concatenate(list(reference.read())).ravel()
    else:
        observed = over_cells(reference, reference_weights)
    return over_cells(ensemble, weights), observed, reference


def observed_years(
    settings: AdjustSettings, ensemble: Field, reference: Field, season: Season, series: Floats, ensemble_years: Ints
) -> tuple[Floats, Ints | None]:
    """Return the observed constraint of each complete year, and those years; None for a reference without times."""
    if reference.files[0].time is None:
        if settings.fit_years:
            warn(f"{reference} names no years, so adjust.fit_years has no effect.")
        return series[np.isfinite(series)], None
    reference.require_series()
    if within_year(reference):
        lacking = sorted(set(season.months) - set(months_of(reference).tolist()))
        if lacking:
            raise HdPluginError(
                f"{reference} has no records in the months {lacking}. Set adjust.months to months of both."
            )

    (values,), years = season.means(reference, series, reference.members)
    first, last = settings.fit_years or (years[0], years[-1])
    wanted = (years >= first) & (years <= last)
    used = wanted & np.isfinite(values)
    incomplete = int((wanted & ~used)[1:-1].sum())  # a record may well begin and end within a season
    if incomplete:
        warn(f"{reference}: {incomplete} years have too many missing values and are left out.")
    if ensemble.files[0].time is not None:
        _compare_times(ensemble, reference, ensemble_years, years[used])
    return values[used], years[used]


def _compare_times(ensemble: Field, reference: Field, ensemble_years: Ints, reference_years: Ints) -> None:
    count = len(reference_years)
    if within_year(ensemble) and within_year(reference):
        warn_of_calendars(ensemble, reference, f"Its {count} years are averaged over the same months.")
    if count and not np.isin(reference_years, ensemble_years).any():
        warn(
            f"{reference} ({period(reference)}) does not overlap {ensemble} ({period(ensemble)}): "
            f"0 of {count} years are shared. The result will have the climate of the reference's years."
        )
