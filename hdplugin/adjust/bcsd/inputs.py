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
from ..weather.series import HOUR
from ..weather.sums import NO_RECORD, Sums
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
_MOSTLY = 0.75  # of the days; sums that start anew more seldom than this run on since the start


def open_pairs(settings: AdjustSettings) -> tuple[list[Field], list[Field]]:
    """Open the variable of the input and of the reference, each followed by its minimum and maximum if both have them.

    All are in the units of the input's variable.
    """
    model = open_input(settings.input.expand(), settings, forecasts=True)
    reference = open_reference(settings.reference.expand(), settings, model)
    if not model.units.text:
        raise HdPluginError(f"{model} has no units. Add a units attribute such as K or mm/day.")
    model_extremes, reference_extremes = _open_extremes(settings, model, reference)
    _check_extremes(model, model_extremes)
    _check_extremes(reference, reference_extremes)
    reference.require_series()
    if DAY % reference.step:
        require_daily(reference)
    return (
        [model, *(field.in_units_of(model).on(model.grid) for field in model_extremes)],
        [field.in_units_of(model).on(reference.grid) for field in (reference, *reference_extremes)],
    )


def _open_extremes(settings: AdjustSettings, model: Field, reference: Field) -> tuple[list[Field], list[Field]]:
    """The daily minimum and maximum of the input and of the reference; two empty lists unless both have them."""
    ours = _extremes_beside(model, settings.input.expand(), settings.extremes, "extremes")
    if not ours:
        return [], []
    paths = settings.reference.expand()
    theirs = _extremes_beside(reference, paths, settings.reference_extremes, "reference_extremes")
    theirs = theirs or _find_all(paths, [field.name for field in ours])
    if theirs:
        return ours, [as_series(field) for field in theirs]

    message = f"{reference} comes without the {ours[0].name} and {ours[1].name} that {model} has"
    if settings.extremes:
        raise HdPluginError(f"{message}. Add them, or name them in adjust.reference_extremes.")
    warn(f"{message}, so those 2 variables are left out. If it has them, set adjust.reference_extremes.")
    return [], []


def _extremes_beside(mean: Field, paths: list[Path], names: tuple[str, str] | None, key: str) -> list[Field]:
    """By the ``names`` of the setting ``adjust.<key>``, or else by the usual names beside that of the ``mean``."""
    if names:
        return [open_field(paths, name, key) for name in names]
    for mean_name, *usual_names in _TRIPLES:
        if mean.name.lower() == mean_name:
            found = _find_all(paths, usual_names)
            if found:
                return found
    return []


def _find_all(paths: list[Path], names: list[str]) -> list[Field]:
    """A field for each name, or none if any is lacking."""
    found = [find_field(paths, name) for name in names]
    fields = [field for field in found if field is not None]
    return fields if len(fields) == len(names) else []


def _check_extremes(mean: Field, extremes: list[Field]) -> None:
    for extreme in extremes:
        same_days = np.array_equal(mean.time.day_keys, extreme.time.day_keys)
        same_members = np.array_equal(mean.members, extreme.members)
        if not (same_days and same_members and mean.units.kind == TEMPERATURE):
            raise HdPluginError(
                f"{extreme} is no temperature with the days and members of {mean}. Give all three alike."
            )


def require_daily(field: Field) -> None:
    """Refuse a field unless it has one record a day, with the way to get there."""
    if field.step != DAY:
        raise HdPluginError(f"{field} does not have one record a day. {_way_to_days(field)}.")


def _way_to_days(field: Field) -> str:
    first = field.files[0]
    if field.step > DAY:
        return "Give daily values"
    if first.lead is not None:
        if field.sums:
            return "Select the leads of whole days"
        return "Give daily sums" if first.holds_amounts else "Give daily means"

    operators = ["daysum" if first.holds_amounts or field.sums else "daymean"]
    if first.ending:
        operators.append("-shifttime,-1sec")  # a record that ends at midnight belongs to the day before
    if field.sums:
        operators.append("-selhour," + ",".join(map(str, _closing_hours(field, field.sums))))
    return f"Make daily values with cdo {' '.join(operators)}"


def _closing_hours(field: Field, sums: Sums) -> list[int]:
    """The hours in the time stamps of those records that close a running sum, or else a day."""
    ending = field.files[0].ending
    starts_anew = sums.previous == NO_RECORD
    restarts_per_day = starts_anew.mean() * DAY / field.step
    if restarts_per_day > _MOSTLY:
        stamps_before = field.time.seconds[starts_anew] - int(field.step) + ending // 2
        counts = np.bincount(stamps_before % DAY // HOUR)
        return np.flatnonzero(2 * counts > counts.max()).tolist()  # the start of the file may add another hour
    if ending:
        return [0]
    return [int((field.stamps.seconds % DAY).max()) // HOUR]


def stencil(source: Grid, target: Grid) -> tuple[Ints, Floats]:
    """Return the source's cells and their weights for each cell of the target, (cell, corner)."""
    same_cells = match_cells(source, target)
    if same_cells is not None:
        return same_cells[:, None], np.ones((len(same_cells), 1))
    cells, weights = regrid.stencil(source, target)
    outside = int((~weights.any(axis=1)).sum())
    if outside:
        warn(
            f"{target.path}: {outside:,} of {target.size:,} cells lie outside the grid of {source.path} "
            "and are written as missing."
        )
    return cells, weights
