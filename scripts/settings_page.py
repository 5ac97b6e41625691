"""Rewrite docs/configuration.md, whose tables come from the declared settings."""

import dataclasses
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hdplugin.config import Settings
from hdplugin.config.schema import REQUIRED, Files

PAGE = Path(__file__).resolve().parent.parent / "docs" / "configuration.md"
MARK = "<!-- The rest is written by scripts/settings_page.py. -->"


def section_in(kind: Any) -> tuple[Any, str]:
    """The section that a field's type holds, if any, and how its entries are keyed."""
    if dataclasses.is_dataclass(kind) and kind is not Files:
        return kind, ""
    keyed = {tuple: "[]", dict: ".<name>"}.get(typing.get_origin(kind), "")
    return next(((each, keyed) for argument in typing.get_args(kind) if (each := section_in(argument)[0])), (None, ""))


def default_of(field: dataclasses.Field[Any]) -> str:
    value = field.default
    if value is REQUIRED and field.default_factory is REQUIRED:
        return "required"
    if value is None or value is REQUIRED or value == () or dataclasses.is_dataclass(value):
        return ""
    if isinstance(value, float):
        return f"`{value:g}`"
    return f"`{str(list(value) if isinstance(value, tuple) else value).lower()}`"


def rows(section: Any, prefix: str = "", nested: bool = True) -> Iterator[str]:
    for field in dataclasses.fields(section):
        kinds = [
            each for each in (field.type, *typing.get_args(field.type)) if typing.get_origin(each) is typing.Literal
        ]
        choices = f" One of {', '.join(f'`{each}`' for each in typing.get_args(kinds[0]))}." if kinds else ""
        yield f"| `{prefix}{field.name}` | {default_of(field)} | {field.metadata['description']}{choices} |"
        inner, keyed = section_in(field.type)
        if inner and nested:
            yield from rows(inner, f"{prefix}{field.name}{keyed}.")


def page() -> str:
    header = ["", "| key | default | meaning |", "|---|---|---|"]
    lines = [PAGE.read_text().partition(MARK)[0] + MARK, "", "## Top level", *header, *rows(Settings, nested=False)]
    for field in dataclasses.fields(Settings):
        inner, keyed = section_in(field.type)
        if inner:
            lines += ["", f"## `{field.name}{keyed}`", *header, *rows(inner)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
