"""``method: resample``: members of an ensemble are drawn so that a constraint has its observed distribution."""

from dataclasses import dataclass

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.output import add_variable
from ..common import with_notes
from ..weather.fields import Field
from ..weather.file import MEMBER
from ..weather.finding import open_reference
from ..weather.output import new_output
from .constraint import Season, within_year
from .draws import Kernel, draw, persistent, shared_change
from .ensemble import open_ensemble
from .members import copy_members, write_amounts
from .observations import observed_years, series_of
from .outcome import Deciles, check_span, remaining_bias, remaining_trend

MIN_VALUES = 5  # of either distribution
_OUR_VARIABLES = {"source_member", "drawn_constraint", "effective_size"}


@dataclass(frozen=True, eq=False)
class _Choice:
    """The members that were drawn, for each year or once for all years."""

    years: Ints  # (year,); a single one if members stay whole
    members: Ints  # (draw, year), from 0
    constraint: Floats  # (draw, year)


def adjust(config: Config, settings: AdjustSettings) -> str:
    """Write the drawn members, and return the summary."""
    ensemble, members, summed = open_ensemble(settings)
    reference = open_reference(settings.reference.expand(), settings, ensemble)
    ensemble, reference = _in_same_units(ensemble, reference)
    season = Season.of(ensemble, settings.months)
    if within_year(reference) and not (within_year(ensemble) or settings.months):
        warn(f"{ensemble} names no months, so all 12 of {reference} are used. Set adjust.months.")

    simulated_series, observed_series, reference = series_of(config, settings, ensemble, reference)
    all_means, all_years = season.means(ensemble, simulated_series, members)
    complete = np.isfinite(all_means).any(axis=0)
    constraint, years = all_means[:, complete], all_years[complete]
    _check_members(ensemble, constraint)
    observed, its_years = observed_years(settings, ensemble, reference, season, observed_series, years)
    _require_variety(reference, observed, "complete years")

    # Each year is drawn to the observed distribution, moved by the change that the members share.
    change, observed_change = shared_change(constraint, years, its_years)
    candidates = constraint - change
    observed = observed - observed_change
    _require_variety(reference, observed, "complete years")
    year_by_year = len(years) > 1
    if persistent(candidates, observed):
        candidates = candidates.mean(axis=1, keepdims=True)
        year_by_year = False
    check_span(ensemble, reference, candidates, observed, change)
    if year_by_year:
        _warn_of_changing_sources(ensemble, len(years), int((~complete).sum()))

    kernel = Kernel(observed)
    chosen = draw(candidates, kernel, settings.members or len(candidates), np.random.default_rng(settings.seed))
    drawn = np.take_along_axis(candidates, chosen, axis=0)
    deciles = Deciles(kernel, candidates, chosen)
    deciles.warn_if_empty(ensemble, reference)
    choice = _Choice(years, chosen, drawn + change) if year_by_year else _Choice(years[:1], chosen, drawn)

    with new_output(config, ensemble.files[0]) as dataset:
        columns = season.columns(ensemble, choice.years)
        copy_members(dataset, ensemble.files, chosen, columns, without=[field.name for field in summed])
        for field in summed:
            write_amounts(dataset, field, chosen[:, columns])
        _write_choice(dataset, ensemble, choice, deciles.effective_size)

    lines = [deciles.table(ensemble, less_change=len(years) > 1)]
    lines.append(remaining_bias(ensemble, candidates, drawn, observed, deciles.misses))
    if len(years) > 1:
        resampled = constraint[chosen, np.arange(len(years))]
        lines.append(remaining_trend(ensemble, years, constraint, resampled, float(observed.std())))
    lines.append(f"{settings.output}: {len(chosen)} members drawn from {len(constraint)}")
    return with_notes("\n".join(lines), *summed, reference)


def _in_same_units(ensemble: Field, reference: Field) -> tuple[Field, Field]:
    """Yearly amounts in one unit compare as they are. Otherwise both are converted, which makes rates of amounts."""
    if within_year(ensemble) or within_year(reference) or ensemble.units != reference.units:
        return ensemble.in_units_of(ensemble), reference.in_units_of(ensemble)
    return ensemble, reference


def _check_members(ensemble: Field, constraint: Floats) -> None:
    unusable = int(np.isnan(constraint).sum())
    if unusable:
        warn(f"{ensemble}: {unusable} of {constraint.size} member-years lack too many values and are never drawn.")
    _require_variety(ensemble, constraint[np.isfinite(constraint)], "members")
    if (np.nanmin(constraint, axis=0) == np.nanmax(constraint, axis=0)).all():
        raise HdPluginError(f"{ensemble} has the same values in all its members. Give members that differ.")


def _require_variety(field: Field, values: Floats, what: str) -> None:
    count = len(np.unique(values))
    if count < MIN_VALUES:
        raise HdPluginError(f"{field} has {count} {what} with different values. Give at least {MIN_VALUES}.")


def _warn_of_changing_sources(ensemble: Field, years: int, incomplete_years: int) -> None:
    warn(f"{ensemble}: its {years} years are drawn one by one, so output members change source between years.")
    if incomplete_years:
        warn(f"{ensemble}: {incomplete_years} years without a whole season take the members of a neighbour.")


def _write_choice(dataset: netCDF4.Dataset, ensemble: Field, choice: _Choice, effective_size: Floats) -> None:
    taken = _OUR_VARIABLES & set(dataset.variables)
    if taken:
        raise HdPluginError(
            f"{ensemble} comes with {min(taken)}, so it is resampled already. Give the original ensemble."
        )
    member = ensemble.files[0].roles.get(MEMBER, MEMBER)
    sources, constraint = choice.members.astype(np.int32), choice.constraint
    dimensions: tuple[str, ...]
    if len(choice.years) > 1:
        dimensions = (member, "season_year")
        years = choice.years.astype(np.int32)
        add_variable(dataset, "season_year", ("season_year",), years, long_name="year in which it begins")
    else:
        dimensions = (member,)
        sources, constraint = sources[:, 0], constraint[:, 0]
    add_variable(dataset, "source_member", dimensions, sources, long_name="position in the input, from 0")
    add_variable(dataset, "drawn_constraint", dimensions, constraint, units=ensemble.units.text)
    meaning = "Kish's effective size by observed decile"
    add_variable(dataset, "effective_size", ("decile",), effective_size, long_name=meaning)
