"""Finding the variables that BCSD corrects, and the way from their grid to that of the reference."""

from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.units import TEMPERATURE
from ..weather import bilinear
from ..weather.fields import Field, find_field, open_field
from ..weather.grid import Grid, match_cells
from .forecasts import require_daily

_TRIPLES = (  # mean, minimum, maximum
    ("tas", "tasmin", "tasmax"),
    ("t2m", "mn2t24", "mx2t24"),
    ("t2m", "mn2t", "mx2t"),
    ("t2m", "t2min", "t2max"),
    ("tg", "tn", "tx"),
    ("tmean", "tmin", "tmax"),
    ("tavg", "tmin", "tmax"),
)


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
    model = open_field(inputs, settings.variable, "variable")
    reference = open_field(observations, settings.reference_variable, "reference_variable", model)
    if not model.units.text:
        raise HdPluginError(f"{model} has no units. Add a units attribute such as K or mm/day.")
    ours = _extremes(inputs, model, settings.extremes, "extremes")
    theirs = []
    if ours:
        theirs = _extremes(observations, reference, settings.reference_extremes, "reference_extremes")
        theirs = theirs or [found for field in ours if (found := find_field(observations, field.name))]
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
    require_daily(reference)
    return (
        [model, *(field.in_units_of(model).on(model.grid) for field in ours)],
        [field.in_units_of(model).on(reference.grid) for field in (reference, *theirs)],
    )


def stencil(source: Grid, target: Grid) -> tuple[Ints, Floats]:
    """The source's cells and their weights for each cell of the target, (cell, corner)."""
    if (cells := match_cells(source, target)) is not None:
        return cells[:, None], np.ones((len(cells), 1))
    if source.rectilinear and target.located:
        rows, columns, weights = bilinear.corners(source.lon.ravel(), source.lat.ravel(), *target.positions())
        if outside := int((~weights.any(axis=1)).sum()):
            if outside == target.size:
                raise HdPluginError(
                    f"{target.path}: its grid ({target}) lies outside that of {source.path} ({source}). "
                    "Give files for the same region."
                )
            warn(
                f"{target.path}: {outside:,} of {target.size:,} cells lie outside the grid of {source.path} "
                "and are written as missing."
            )
        return source.cells(rows, columns), weights
    raise HdPluginError(
        f"{source.path}: its grid ({source}) cannot be interpolated to that of {target.path} ({target}). "
        "Give the input 1-D lon and lat, or remap it first, for example with cdo remapbil."
    )
