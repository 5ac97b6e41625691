"""Finding a field in the files that a setting names."""

from collections.abc import Sequence
from pathlib import Path

from ...config.adjust import AdjustSettings
from ...errors import HdPluginError
from ...files.netcdf import attribute, find_variable, open_dataset, require_variable
from ...files.units import parse_units
from .accumulated import as_amounts
from .fields import Field
from .file import data_variables, scan
from .unfolded import as_series


def find_field(paths: Sequence[Path], *names: str) -> Field | None:
    """The variable with one of ``names``, from those files that have it, in order of time; None if none has it."""
    files = []
    for path in paths:
        with open_dataset(path) as dataset:
            if (variable := find_variable(dataset, *names)) is not None:
                files.append(scan(path, variable))
    files.sort(key=lambda file: 0 if file.time is None else int(file.time.seconds[0]))
    return Field(tuple(files), files[0].grid).checked() if files else None


def open_input(paths: Sequence[Path], settings: AdjustSettings, forecasts: bool = False) -> Field:
    """The variable to adjust, as amounts if it is accumulated. Only ``forecasts`` keep their lead times."""
    field = open_field(paths, settings.variable, "variable")
    return as_amounts(field if forecasts else as_series(field), settings.accumulated, "accumulated")


def open_reference(paths: Sequence[Path], settings: AdjustSettings, like: Field) -> Field:
    """Its counterpart in the reference, likewise."""
    field = open_field(paths, settings.reference_variable, "reference_variable", like)
    return as_amounts(as_series(field), settings.reference_accumulated, "reference_accumulated")


def open_field(paths: Sequence[Path], name: str | None, key: str, like: Field | None = None) -> Field:
    """The variable ``name``, from the setting ``key``. Without it: the one named as ``like``, or the only one."""
    names = [name] if name else [] if like is None else [like.name]
    if names and (field := find_field(paths, *names)) is not None:
        return field
    with open_dataset(paths[0]) as dataset:
        if name:
            require_variable(dataset, name, remedy=f"Correct adjust.{key}.")
        found = data_variables(dataset)
        found = [v for v in found if v.ndim == max(each.ndim for each in found)]
        if like is not None:
            found = [v for v in found if parse_units(attribute(v, "units")).kind == like.units.kind] or found
        if len(found) != 1:
            listed = ", ".join(v.name for v in found[:20]) or "none"
            raise HdPluginError(f"{paths[0]}: it is not clear which field to use (it has {listed}). Set adjust.{key}.")
        name = found[0].name
    return open_field(paths, name, key)
