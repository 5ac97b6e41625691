"""A dict as the nodes that YAML's parser would give, so that one reader checks both."""

import itertools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..errors import HdPluginError

_MIDNIGHT = re.compile(r"[T ]00(:00){0,2}(\.0+)?$")


def as_nodes(values: Mapping[str, Any], name: Path, max_depth: int, max_values: int) -> yaml.Node:
    """Each node's mark is its dotted key. Any iterable is a list, and any other value stands for its text."""
    counter = itertools.count()

    def node(value: Any, key: Any, depth: int) -> yaml.Node:
        if depth > max_depth or next(counter) > max_values:
            raise HdPluginError(
                f"{name}, key {key}: beyond the limits of {max_depth} levels and {max_values:,} values. "
                "Shorten it, for example with globs."
            )
        if isinstance(value, Mapping):
            entries = ((each, f"{key}.{each}" if key else str(each), item) for each, item in value.items())
            pairs = [(node(each, full, depth + 1), node(item, full, depth + 1)) for each, full, item in entries]
            return yaml.MappingNode("map", pairs, key)
        if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", None) != 0:
            return yaml.SequenceNode("seq", [node(item, key, depth + 1) for item in value], key)
        return yaml.ScalarNode(":null" if value is None else "str", _text(value), key)

    return node(values, "", 0)


def _text(value: Any) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    return _MIDNIGHT.sub("", str(value))  # dates of datetime, NumPy, pandas and cftime
