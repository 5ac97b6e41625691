"""Finding a field in the files that a setting names."""

from collections.abc import Sequence
from pathlib import Path

from ...config.adjust import AdjustSettings
from ...errors import HdPluginError
from ...files.netcdf import attribute, find_variable, open_dataset, require_variable
from ...files.units import parse_units
from .accumulated import as_amounts
from .fields import Field
from .scan import data_variables, scan
from .unfolded import as_series

_LISTED = 20  # variables in a message


def open_input(paths: Sequence[Path], settings: AdjustSettings, forecasts: bool = False) -> Field:
    """Open the variable to adjust, as amounts if it is accumulated. Only ``forecasts`` keep their lead times."""
    field = open_field(paths, settings.variable, "variable")
    if not forecasts:
        field = as_series(field)
    return as_amounts(field, settings.accumulated, "accumulated")


def open_reference(paths: Sequence[Path], settings: AdjustSettings, like: Field) -> Field:
    """Open the reference's counterpart of the field ``like``, as amounts along one time axis."""
    field = open_field(paths, settings.reference_variable, "reference_variable", like)
    return as_amounts(as_series(field), settings.reference_accumulated, "reference_accumulated")


def open_field(paths: Sequence[Path], name: str | None, key: str, like: Field | None = None) -> Field:
    """Open the variable ``name``, which is the value of the setting ``adjust.<key>``.

    Without a name, that is the variable named as the field ``like``, or else the only one that could be meant.
    """
    expected = name or (None if like is None else like.name)
    field = find_field(paths, expected) if expected else None
    if field is not None:
        return field
    if name:
        with open_dataset(paths[0]) as dataset:
            require_variable(dataset, name, remedy=f"Correct adjust.{key}.")
    return open_field(paths, _only_field(paths[0], key, like), key)


def find_field(paths: Sequence[Path], *names: str) -> Field | None:
    """Open the variable with one of ``names`` from those files that have it, in order of time; None if none has."""
    files = []
    for path in paths:
        with open_dataset(path) as dataset:
            variable = find_variable(dataset, *names)
            if variable is not None:
                files.append(scan(path, variable))
    if not files:
        return None
    files.sort(key=lambda file: 0 if file.time is None else int(file.time.seconds[0]))
    return Field(tuple(files), files[0].grid).checked()


def _only_field(path: Path, key: str, like: Field | None) -> str:
    """The name of the one variable with the most dimensions and, if any has them, with units of the kind ``like``."""
    with open_dataset(path) as dataset:
        variables = data_variables(dataset)
        most_dimensions = max((variable.ndim for variable in variables), default=0)
        kinds = {
            variable.name: parse_units(attribute(variable, "units")).kind
            for variable in variables
            if variable.ndim == most_dimensions
        }
    convertible = [name for name, kind in kinds.items() if like is not None and kind == like.units.kind]
    names: list[str] = convertible or list(kinds)
    if len(names) != 1:
        listed = ", ".join(names[:_LISTED]) or "none"
        raise HdPluginError(f"{path}: it is not clear which field to use (it has {listed}). Set adjust.{key}.")
    return names[0]
