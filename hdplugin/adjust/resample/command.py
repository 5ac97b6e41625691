"""``method: resample``"""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.output import add_variable
from ...files.table_output import aligned
from ..common import period, warn_of_calendars
from ..weather.fields import Field, open_field
from ..weather.file import LEAD, MEMBER
from ..weather.grid import match_cells
from ..weather.output import new_output
from .constraint import Season, cell_weights, over_cells, valid_cells, within_year
from .draws import Kernel, draw, persistent, sizes_by_decile
from .members import copy_members

MIN_VALUES = 5  # of either distribution
_DECILES = np.arange(1, 10) / 10


def adjust(config: Config, settings: AdjustSettings) -> str:
    ensemble = open_field(settings.input.expand(), settings.variable, "variable")
    members = _members(ensemble)
    reference = open_field(settings.reference.expand(), settings.reference_variable, "reference_variable", ensemble)
    if within_year(ensemble) or within_year(reference) or ensemble.units != reference.units:
        # The ensemble too, which turns monthly amounts into rates. Yearly amounts in one unit compare as they are.
        ensemble, reference = ensemble.in_units_of(ensemble), reference.in_units_of(ensemble)
    season = Season.of(ensemble, settings.months)
    if within_year(reference) and not (within_year(ensemble) or settings.months):
        warn(f"{ensemble} names no months, so all 12 of {reference} are used. Set adjust.months.")
    ours, theirs, reference = _series(config, settings, ensemble, reference)
    constraint, years = season.means(ensemble, ours, members)
    complete = np.isfinite(constraint).any(axis=0)
    constraint, years = constraint[:, complete], years[complete]
    if unusable := int(np.isnan(constraint).sum()):
        warn(f"{ensemble}: {unusable} of {constraint.size} member-years lack too many values and are never drawn.")
    _enough(ensemble, constraint[np.isfinite(constraint)], "members")
    observed = _enough(reference, _observed(settings, ensemble, reference, season, theirs, years), "complete years")
    if persistent(constraint, observed):
        constraint, years = constraint.mean(axis=1, keepdims=True), years[:1]
    values = constraint[np.isfinite(constraint)]
    _check_span(ensemble, reference, values, observed)
    if len(years) > 1:
        warn(f"{ensemble}: its {len(years)} years are drawn one by one, so output members change source between years.")
        if not complete.all():
            warn(f"{ensemble}: {(~complete).sum()} years without a whole season take the members of a neighbour.")

    kernel = Kernel(observed)
    chosen = draw(constraint, kernel, settings.members or len(constraint), np.random.default_rng(settings.seed))
    edges = kernel.quantiles(_DECILES)
    sizes, drawn = sizes_by_decile(constraint, chosen, edges), np.take_along_axis(constraint, chosen, axis=0)
    if empty := int((sizes[:, 0] == 0).sum()):
        warn(f"{ensemble} does not span {reference}: {empty} of its 10 deciles hold no member.")
    with new_output(config, ensemble.files[0]) as dataset:
        copy_members(dataset, ensemble.files, chosen, season.columns(ensemble, years))
        _write_choice(dataset, ensemble, chosen, drawn, years, sizes[:, 3])
    quantiles = [
        [*column.tolist(), np.nan] for column in (edges, np.quantile(values, _DECILES), np.quantile(drawn, _DECILES))
    ]
    rows = zip(range(1, 11), *quantiles, *sizes[:, :3].T.astype(int), sizes[:, 3].round(1), strict=True)
    header = ("decile", "observed", "raw", "resampled", "available", "drawn", "distinct", "effective size")
    return (
        f"{aligned(header, list(rows))}\nDeciles of {ensemble.name} in {ensemble.units.text or 'its units'}, "
        f"from {len(observed)} observations smoothed with a bandwidth of {kernel.bandwidth:.3g}.\n"
        f"{settings.output}: {len(chosen)} members drawn from {len(constraint)}"
    )


def _members(ensemble: Field) -> Ints:
    """Each record's member, counted from 0 through the files."""
    first = ensemble.files[0]
    for file in ensemble.files:
        times: list[Any] = [[] if each.time is None else each.time.seconds for each in (first, file)]
        if LEAD in file.roles or file.roles != first.roles or not np.array_equal(times[0], times[1]):
            raise HdPluginError(
                f"{file.path}: {file.name} has lead times, or other dimensions or times than in {first.path}. "
                "Give all members the same time axis, joining files with cdo mergetime where needed."
            )
    if first.time is not None and (np.diff(first.time.seconds) <= 0).any():
        raise HdPluginError(
            f"{ensemble} has times that repeat or go back. Sort them, for example with cdo sorttimestamp."
        )
    if MEMBER not in first.roles and len(ensemble.files) == 1:
        raise HdPluginError(
            f"{ensemble} has dimensions {first.dimensions}, but none for the members. "
            "Name that one 'member' or 'realization', or give one file for each member."
        )
    counts = np.maximum.reduceat(ensemble.members, ensemble.starts[:-1]) + 1
    return ensemble.members + np.repeat(np.cumsum(counts) - counts, np.diff(ensemble.starts))


def _series(
    config: Config, settings: AdjustSettings, ensemble: Field, reference: Field
) -> tuple[Floats, Floats, Field]:
    """A value for each record of the two, over the same cells where they share a grid."""
    basin = config.basins.get(settings.basin or "")
    if settings.basin and basin is None:
        raise HdPluginError(
            f"{config.path}: adjust.basin is {settings.basin!r}, which 'basins' does not have. Add it there."
        )
    ours = cell_weights(ensemble.grid, basin) * valid_cells(ensemble)
    plain_list = reference.files[0].time is None and not reference.grid.located and len(reference.grid.shape) < 2
    if plain_list:
        theirs = np.ones(1)
    elif match_cells(reference.grid, ensemble.grid) is not None:
        reference = reference.on(ensemble.grid)
        ours = theirs = ours * valid_cells(reference)
    elif basin is not None or 1 in (reference.grid.size, ensemble.grid.size):
        theirs = cell_weights(reference.grid, basin) * valid_cells(reference)
    else:
        raise HdPluginError(
            f"{reference} is on another grid ({reference.grid}) than {ensemble} ({ensemble.grid}). "
            "Set adjust.basin to the region to compare them over, or remap one."
        )
    if not (ours.any() and theirs.any()):
        raise HdPluginError(
            f"{ensemble} and {reference} have no cells with values in common. Check them, and adjust.basin."
        )
    observed = np.concatenate(list(reference.read())).ravel() if plain_list else over_cells(reference, theirs)
    return over_cells(ensemble, ours), observed, reference


def _observed(
    settings: AdjustSettings, ensemble: Field, reference: Field, season: Season, series: Floats, years: Ints
) -> Floats:
    """The observed constraint of each complete year."""
    if reference.files[0].time is None:
        return series[np.isfinite(series)]
    reference.require_series()
    if within_year(reference) and (
        missing := set(season.months) - set((reference.time.day_keys // 100 % 100).tolist())
    ):
        raise HdPluginError(
            f"{reference} has no records in the months {sorted(missing)}. Set adjust.months to months of both."
        )
    (values,), its_years = season.means(reference, series, reference.members)
    first, last = settings.fit_years or its_years[[0, -1]]
    used = np.isfinite(values) & (its_years >= first) & (its_years <= last)
    if gappy := int(np.isnan(values[max(first - its_years[0], 1) : -1]).sum()):
        warn(f"{reference}: {gappy} years have too many missing values and are left out.")
    if ensemble.files[0].time is not None:
        warn_of_calendars(ensemble, reference, f"Its {used.sum()} years are averaged over the same months.")
        if used.any() and not np.isin(its_years[used], years).any():
            warn(
                f"{reference} ({period(reference)}) does not overlap {ensemble} ({period(ensemble)}): "
                f"0 of {used.sum()} years are shared. The result will have the climate of the reference's years."
            )
    return values[used]


def _enough(field: Field, values: Floats, what: str) -> Floats:
    if (count := len(np.unique(values))) < MIN_VALUES:
        raise HdPluginError(f"{field} has {count} {what} with different values. Give at least {MIN_VALUES}.")
    return values


def _check_span(ensemble: Field, reference: Field, values: Floats, observed: Floats) -> None:
    if beyond := int(((observed < values.min()) | (observed > values.max())).sum()):
        message = (
            f"{ensemble} ({values.min():.4g} to {values.max():.4g} {ensemble.units.text}) does not span {reference} "
            f"({observed.min():.4g} to {observed.max():.4g}): {beyond} of {len(observed)} observations lie beyond it."
        )
        if 2 * beyond > len(observed):
            raise HdPluginError(f"{message} Check the units and the months, or use a method that changes the values.")
        warn(f"{message} The outermost members stand in for them.")


def _write_choice(dataset: Any, ensemble: Field, chosen: Ints, drawn: Floats, years: Ints, sizes: Floats) -> None:
    if taken := {"source_member", "drawn_constraint", "effective_size"} & set(dataset.variables):
        raise HdPluginError(
            f"{ensemble} comes with {min(taken)}, so it is resampled already. Give the original ensemble."
        )
    dimensions = (ensemble.files[0].roles.get(MEMBER, MEMBER), "season_year")[: 1 + (len(years) > 1)]
    shape = chosen.shape[: len(dimensions)]
    if len(years) > 1:
        add_variable(
            dataset, "season_year", ("season_year",), years.astype(np.int32), long_name="year in which it begins"
        )
    add_variable(
        dataset,
        "source_member",
        dimensions,
        chosen.astype(np.int32).reshape(shape),
        long_name="position in the input, from 0",
    )
    add_variable(dataset, "drawn_constraint", dimensions, drawn.reshape(shape), units=ensemble.units.text)
    add_variable(dataset, "effective_size", ("decile",), sizes, long_name="Kish's effective size by observed decile")
