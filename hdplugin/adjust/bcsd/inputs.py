"""Finding the variables that BCSD corrects, and the way from their grid to that of the reference."""

from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.units import TEMPERATURE
from ..weather import regrid
from ..weather.fields import Field
from ..weather.finding import find_field, open_field, open_input, open_reference
from ..weather.grid import Grid, match_cells
from ..weather.unfolded import as_series

_TRIPLES = (  # mean, minimum, maximum
    ("tas", "tasmin", "tasmax"),
    ("t2m", "mn2t24", "mx2t24"),
    ("t2m", "mn2t", "mx2t"),
    ("t2m", "t2min", "t2max"),
    ("tg", "tn", "tx"),
    ("tmean", "tmin", "tmax"),
    ("tavg", "tmin", "tmax"),
)


def require_daily(field: Field) -> None:
    if field.step != DAY:
        raise HdPluginError(f"{field} does not have one record a day. {_way_to_days(field)}.")


def _way_to_days(field: Field) -> str:
    first = field.files[0]
    if field.step > DAY:
        return "Give daily values"
    if first.lead is not None:
        return "Select the leads of whole days" if field.sums else f"Give daily {'sums' if first.amount else 'means'}"
    # A record that ends at midnight belongs to the day before.
    operators = f"{'daysum' if first.amount or field.sums else 'daymean'}{' -shifttime,-1sec' if first.ending else ''}"
    if field.sums:
        stamps, starts = field.stamps.seconds, field.sums.previous < 0
        hours = [0 if first.ending else int((stamps % DAY).max()) // 3600]
        if starts.mean() * DAY / field.step > 0.75:  # the records that close a sum
            counts = np.bincount((field.time.seconds[starts] - int(field.step) + first.ending // 2) % DAY // 3600)
            hours = np.flatnonzero(2 * counts > counts.max()).tolist()
        operators += f" -selhour,{','.join(map(str, hours))}"
    return f"Make daily values with cdo {operators}"


def _extremes(paths: list[Path], mean: Field, names: tuple[str, str] | None, key: str) -> list[Field]:
    if names:
        return [open_field(paths, name, key) for name in names]
    for triple in _TRIPLES:
        if mean.name.lower() == triple[0] and all(found := [find_field(paths, name) for name in triple[1:]]):
            return [field for field in found if field]
    return []


def open_pairs(settings: AdjustSettings) -> tuple[list[Field], list[Field]]:
    """The variable of the input and of the reference, followed by the minimum and maximum if both have them."""
    inputs, observations = settings.input.expand(), settings.reference.expand()
    model = open_input(inputs, settings, forecasts=True)
    reference = open_reference(observations, settings, model)
    if not model.units.text:
        raise HdPluginError(f"{model} has no units. Add a units attribute such as K or mm/day.")
    ours = _extremes(inputs, model, settings.extremes, "extremes")
    theirs = []
    if ours:
        theirs = _extremes(observations, reference, settings.reference_extremes, "reference_extremes")
        theirs = theirs or [found for field in ours if (found := find_field(observations, field.name))]
        theirs = [as_series(field) for field in theirs]
        if len(theirs) < 2:
            message = f"{reference} comes without the {ours[0].name} and {ours[1].name} that {model} has"
            if settings.extremes:
                raise HdPluginError(f"{message}. Add them, or name them in adjust.reference_extremes.")
            warn(f"{message}, so those 2 variables are left out. If it has them, set adjust.reference_extremes.")
            ours, theirs = [], []
    for mean, others in ((model, ours), (reference, theirs)):
        for other in others:
            alike = np.array_equal(mean.time.day_keys, other.time.day_keys) and np.array_equal(
                mean.members, other.members
            )
            if not alike or mean.units.kind != TEMPERATURE:
                raise HdPluginError(
                    f"{other} is no temperature with the days and members of {mean}. Give all three alike."
                )
    reference.require_series()
    if DAY % reference.step:
        require_daily(reference)
    return (
        [model, *(field.in_units_of(model).on(model.grid) for field in ours)],
        [field.in_units_of(model).on(reference.grid) for field in (reference, *theirs)],
    )


def stencil(source: Grid, target: Grid) -> tuple[Ints, Floats]:
    """The source's cells and their weights for each cell of the target, (cell, corner)."""
    if (cells := match_cells(source, target)) is not None:
        return cells[:, None], np.ones((len(cells), 1))
    cells, weights = regrid.stencil(source, target)
    if outside := int((~weights.any(axis=1)).sum()):
        warn(
            f"{target.path}: {outside:,} of {target.size:,} cells lie outside the grid of {source.path} "
            "and are written as missing."
        )
    return cells, weights
