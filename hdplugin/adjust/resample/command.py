"""``method: resample``"""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.output import add_variable
from ...files.table_output import aligned
from ..common import with_notes
from ..weather.fields import Field
from ..weather.file import MEMBER
from ..weather.finding import open_reference
from ..weather.output import new_output
from .constraint import Season, within_year
from .draws import Kernel, draw, persistent, shared_change, sizes_by_decile
from .inputs import accumulated_fields, observed_years, open_ensemble, series_of
from .members import copy_members, write_amounts
from .outcome import check_span, remaining_bias, remaining_trend

MIN_VALUES = 5  # of either distribution
_DECILES = np.arange(1, 10) / 10


def adjust(config: Config, settings: AdjustSettings) -> str:
    ensemble, members = open_ensemble(settings)
    summed = accumulated_fields(ensemble, settings)
    reference = open_reference(settings.reference.expand(), settings, ensemble)
    if within_year(ensemble) or within_year(reference) or ensemble.units != reference.units:
        # The ensemble too, which turns monthly amounts into rates. Yearly amounts in one unit compare as they are.
        ensemble, reference = ensemble.in_units_of(ensemble), reference.in_units_of(ensemble)
    season = Season.of(ensemble, settings.months)
    if within_year(reference) and not (within_year(ensemble) or settings.months):
        warn(f"{ensemble} names no months, so all 12 of {reference} are used. Set adjust.months.")
    ours, theirs, reference = series_of(config, settings, ensemble, reference)
    constraint, years = season.means(ensemble, ours, members)
    complete = np.isfinite(constraint).any(axis=0)
    constraint, years = constraint[:, complete], years[complete]
    if unusable := int(np.isnan(constraint).sum()):
        warn(f"{ensemble}: {unusable} of {constraint.size} member-years lack too many values and are never drawn.")
    _enough(ensemble, constraint[np.isfinite(constraint)], "members")
    if (np.nanmin(constraint, axis=0) == np.nanmax(constraint, axis=0)).all():
        raise HdPluginError(f"{ensemble} has the same values in all its members. Give members that differ.")
    observed, its_years = observed_years(settings, ensemble, reference, season, theirs, years)
    _enough(reference, observed, "complete years")
    # Each year is drawn to the observed distribution, moved by the change that the members share.
    change, observed_change = shared_change(constraint, years, its_years)
    observed = _enough(reference, observed - observed_change, "complete years")
    level, all_years = constraint - change, years
    if persistent(level, observed):
        level, years = level.mean(axis=1, keepdims=True), years[:1]
    check_span(ensemble, reference, level, observed, change)
    if len(years) > 1:
        warn(f"{ensemble}: its {len(years)} years are drawn one by one, so output members change source between years.")
        if not complete.all():
            warn(f"{ensemble}: {(~complete).sum()} years without a whole season take the members of a neighbour.")

    kernel = Kernel(observed)
    chosen = draw(level, kernel, settings.members or len(level), np.random.default_rng(settings.seed))
    edges = kernel.quantiles(_DECILES)
    sizes, drawn = sizes_by_decile(level, chosen, edges), np.take_along_axis(level, chosen, axis=0)
    if empty := int((sizes[:, 0] == 0).sum()):
        warn(f"{ensemble} does not span {reference}: {empty} of its 10 deciles hold no member.")
    with new_output(config, ensemble.files[0]) as dataset:
        columns = season.columns(ensemble, years)
        copy_members(dataset, ensemble.files, chosen, columns, without=[field.name for field in summed])
        for field in summed:
            write_amounts(dataset, field, chosen[:, columns])
        _write_choice(dataset, ensemble, chosen, drawn + (change if len(years) > 1 else 0), years, sizes[:, 3])
    deciles = [edges, np.nanquantile(level, _DECILES), np.quantile(drawn, _DECILES)]
    lines = [remaining_bias(ensemble, level, drawn, observed, deciles[2] - edges)]
    if len(all_years) > 1:
        result = constraint[chosen, np.arange(len(all_years))]
        lines.append(remaining_trend(ensemble, all_years, constraint, result, float(observed.std())))
    quantiles = [[*column.tolist(), np.nan] for column in deciles]
    rows = zip(range(1, 11), *quantiles, *sizes[:, :3].T.astype(int), sizes[:, 3].round(1), strict=True)
    header = ("decile", "observed", "raw", "resampled", "available", "drawn", "distinct", "effective size")
    about = (
        f"Deciles of {ensemble.name} in {ensemble.units.text or 'its units'}"
        f"{', less the change that the members share' if len(all_years) > 1 else ''}, "
        f"from {len(observed)} observations smoothed with a bandwidth of {kernel.bandwidth:.3g}."
    )
    lines.append(f"{settings.output}: {len(chosen)} members drawn from {len(constraint)}")
    return with_notes("\n".join([aligned(header, list(rows)), about, *lines]), *summed, reference)


def _enough(field: Field, values: Floats, what: str) -> Floats:
    if (count := len(np.unique(values))) < MIN_VALUES:
        raise HdPluginError(f"{field} has {count} {what} with different values. Give at least {MIN_VALUES}.")
    return values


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
