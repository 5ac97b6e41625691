"""Declaring settings. A section is a frozen dataclass whose fields come from `setting`.

A field's type says how its text is read: bool, int, float, str, Literal, Path (relative to the configuration),
`Files`, `Day`, another section, tuple, dict with text keys, and ``X | None``. A section checks combinations of its
settings in ``__post_init__`` and raises ValueError with the cause and the remedy.
"""

import dataclasses
import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import HdPluginError
from ..files.date_forms import Day

REQUIRED: Any = dataclasses.MISSING


def setting(
    default: Any,
    description: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    output: bool = False,
    may_be_empty: bool = False,
) -> Any:
    """Declare a setting. The bounds are inclusive; ``output`` marks a path that is written, not read.

    A path that ``may_be_empty`` counts as left out if it is, also once its variables are filled in. Its name is
    then in the section's ``left_empty``.
    """
    metadata = {
        "description": description,
        "minimum": minimum,
        "maximum": maximum,
        "output": output,
        "may_be_empty": may_be_empty,
    }
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata, kw_only=True)
    return dataclasses.field(default=default, metadata=metadata, kw_only=True)


def is_required(field: dataclasses.Field[Any]) -> bool:
    """Whether a setting has no default."""
    return field.default is REQUIRED and field.default_factory is REQUIRED


@dataclasses.dataclass(frozen=True)
class Files:
    """A path, a glob or a list of them, relative to ``folder``."""

    folder: Path
    patterns: tuple[str, ...]

    def matches(self, pattern: str) -> list[Path]:
        """The files that one pattern names, sorted."""
        if os.path.exists(self.folder / pattern):
            return [self.folder / pattern]
        found = (self.folder / name for name in glob.glob(pattern, root_dir=self.folder, recursive=True))
        return sorted(path for path in found if not path.is_dir())

    def expand(self) -> list[Path]:
        """Every file once. A pattern without a match is an error."""
        paths: dict[Path, None] = {}
        for pattern in self.patterns:
            found = self.matches(pattern)
            if not found:
                raise HdPluginError(
                    f"{self.folder / pattern}: no such file. Check the path, which is relative to the configuration."
                )
            paths.update(dict.fromkeys(found))
        return list(paths)


def input_paths(value: object) -> Iterator[Path]:
    """Every file that a section, or a tuple of sections, names as an input."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Files):
        for pattern in value.patterns:
            yield from value.matches(pattern)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if not field.metadata["output"]:
                yield from input_paths(getattr(value, field.name))
    elif isinstance(value, dict):
        yield from input_paths(list(value.values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from input_paths(item)


def plain(value: object) -> Any:
    """Return settings as JSON-ready values, to record them in outputs."""
    if isinstance(value, Path | Day):
        return str(value)
    if isinstance(value, Files):
        return [str(value.folder / pattern) for pattern in value.patterns]
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return value
