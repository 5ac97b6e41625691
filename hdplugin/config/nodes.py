"""A dict as the nodes that YAML's parser would give, so that one reader checks both."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeGuard

import yaml

from ..errors import HdPluginError

NUMBERS = "numbers"  # the tag of an array of numbers, which may stand for a list but not for a file
_MIDNIGHT = re.compile(r"[T ]00(:00){0,2}(\.0+)?$")


class KeyMark(yaml.Mark):
    """The place of a value in a dict: its dotted key, which is empty for the dict itself."""

    def __init__(self, key: str) -> None:
        super().__init__(key, 0, 0, 0, None, 0)
        self.key = key


def as_nodes(values: Mapping[str, object], name: Path, max_depth: int, max_values: int) -> yaml.Node:
    """Return the root node of ``values``. Any iterable is a list, and any other value stands for its text.

    Where a file's node has a line, these have a `KeyMark`.
    """
    count = 0

    def node(value: object, key: str, depth: int) -> yaml.Node:
        nonlocal count
        count += 1
        where = f"{name}, key {key}" if key else str(name)
        if depth > max_depth or count > max_values:
            raise HdPluginError(
                f"{where}: beyond the limits of {max_depth} levels and {max_values:,} values. "
                "Shorten it, for example with globs."
            )
        if _is_dataset(value) or _is_large_array(value, max_values):
            raise HdPluginError(f"{where}: {in_memory(value)}")

        mark = KeyMark(key)
        if isinstance(value, Mapping):
            pairs = []
            for inner, item in value.items():
                dotted = f"{key}.{inner}" if key else str(inner)
                pairs.append((node(inner, dotted, depth + 1), node(item, dotted, depth + 1)))
            return yaml.MappingNode("map", pairs, mark)
        if not _is_list(value):
            return yaml.ScalarNode(":null" if value is None else "str", _text(value), mark)
        if _holds_numbers(value):
            numbers = getattr(value, "values", value)  # xarray takes long for each element
            return yaml.SequenceNode(NUMBERS, [node(number, key, depth + 1) for number in numbers], mark)
        return yaml.SequenceNode("seq", [node(item, key, depth + 1) for item in value], mark)

    return node(values, "", 0)


def in_memory(value: object) -> str:
    """The cause and the remedy for data that stand where a path belongs."""
    how = "as NetCDF"
    if hasattr(value, "to_netcdf"):
        how = 'with .to_netcdf("name.nc")'
    elif hasattr(value, "to_csv"):
        how = 'with .to_csv("name.csv")'
    return f"this {type(value).__name__} is in memory, but hdplugin reads files. Save it {how}, and give its path."


def holds_data(value: object) -> bool:
    """Whether it is a dataset, a table or an array of numbers."""
    return _is_dataset(value) or _holds_numbers(value)


def _is_dataset(value: object) -> bool:
    """Of xarray or netCDF4, or a table of pandas. None of them is imported for this."""
    return any(hasattr(type(value), mark) for mark in ("data_vars", "filepath", "columns"))


def _is_large_array(value: object, max_values: int) -> bool:
    """More numbers than any setting takes. A polygon has two dimensions."""
    return _holds_numbers(value) and (getattr(value, "ndim", 0) > 2 or getattr(value, "size", 0) > max_values)


def _holds_numbers(value: object) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", "") in ("f", "i", "u")


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", None) != 0


def _text(value: object) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "to_netcdf"):  # a single value of xarray, which prints with its name and coordinates
        value = getattr(value, "values", value)
    return _MIDNIGHT.sub("", str(value))  # dates of datetime, NumPy, pandas and cftime
