"""Turning YAML's nodes into declared settings.

Values are converted from their text by the declared type, not by YAML's guess. So ``1e-3`` is a number, a station
``0420`` or ``NO`` stays text, a repeated key is noticed, and every error has a line number.
"""

import dataclasses
import difflib
import os
import types
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, NoReturn

import yaml

from ..errors import HdPluginError
from . import scalars
from .nodes import NUMBERS, KeyMark, as_nodes
from .schema import Day, Files, is_required
from .yaml_file import MAX_DEPTH, read_nodes

MAX_VALUES = 100_000
_LONGEST_PATH, _LONGEST_NAME = 4096, 255  # that Linux takes
_QUOTED = 80  # characters of a bad value in a message
_MERGE_KEY = "<<"  # YAML's, which takes over the keys of another mapping
_FROM_TEXT: dict[type, Callable[[str], object]] = {
    bool: scalars.boolean,
    int: scalars.whole,
    float: scalars.real,
    Day: scalars.day,
    str: str,
}

Annotation = Any  # the declared type of a setting, such as `Path | None`
Pair = tuple[yaml.Node, yaml.Node]  # a key and its value


def read_settings[Section](path: Path, section: type[Section]) -> Section:
    """Read a YAML file into the dataclass ``section``."""
    return _Converter(path).convert(read_nodes(path), section, "")


def convert_settings[Section](values: Mapping[str, object], name: Path, section: type[Section]) -> Section:
    """Check a dict as `read_settings` checks a file called ``name``."""
    return _Converter(name).convert(as_nodes(values, name, MAX_DEPTH, MAX_VALUES), section, "")


def _is_null(node: yaml.Node) -> bool:
    return node.tag.endswith(":null")


def _is_empty(node: yaml.Node) -> bool:
    """Whether nothing is left of a value once its environment variables are filled in."""
    return isinstance(node, yaml.ScalarNode) and "\0" not in node.value and not os.path.expandvars(node.value).strip()


class _Converter:
    """In all methods ``key`` is the dotted name of the setting, for messages."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._folder = Path(os.path.abspath(path)).parent
        self._values = 0

    def convert(self, node: yaml.Node, kind: Annotation, key: str) -> Any:
        """The value of the type ``kind`` that ``node`` stands for."""
        self._count(node)
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin in (types.UnionType, typing.Union):  # always `X | None`
            return None if _is_null(node) else self.convert(node, arguments[0], key)
        if kind in (Files, Path) and node.tag == NUMBERS:
            self._fail(node, f"{key} is an array in memory, but hdplugin reads files. Save it, and give the path.")
        if kind is Files:
            return self._files(node, key)
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            return self._section(node, kind, key)
        if origin is dict:
            pairs = self._pairs(node, key, fold=str)
            return {name.value: self.convert(value, arguments[1], f"{key}.{name.value}") for name, value in pairs}
        if origin is tuple:
            return self._tuple(node, arguments, key)
        return self._scalar(node, kind, key)

    def _fail(self, node: yaml.Node, message: str) -> NoReturn:
        """A file's nodes are marked with their line, and a dict's with their key."""
        where = str(self._path)
        mark = node.start_mark
        if not isinstance(mark, KeyMark):
            where += f", line {mark.line + 1}"
        elif mark.key:
            where += f", key {mark.key}"
        raise HdPluginError(f"{where}: {message}") from None

    def _count(self, node: yaml.Node, number: int = 1) -> None:
        self._values += number  # aliases can make a short file stand for very many values
        if self._values > MAX_VALUES:
            self._fail(node, f"more than the limit of {MAX_VALUES:,} values. Shorten it, for example with globs.")

    def _section(self, node: yaml.Node, kind: type, key: str) -> object:
        fields = {field.name: field for field in dataclasses.fields(kind)}
        prefix = f"{key}." if key else ""
        values = {}
        left_empty = set()
        for name, value in self._pairs(node, key, fold=scalars.fold):
            field = fields.get(scalars.fold(name.value))
            if field is None:
                self._fail(name, f"unknown key {prefix + name.value!r}. {_suggest(name.value, kind, prefix)}")
            if field.metadata["may_be_empty"] and _is_empty(value):
                left_empty.add(field.name)
                continue
            values[field.name] = self.convert(value, field.type, prefix + field.name)
            self._check_range(value, values[field.name], field, prefix + field.name)
        for field in fields.values():
            if is_required(field) and field.name not in values:
                self._fail(node, f"{prefix}{field.name} is missing. Add it. {field.metadata['description']}")
        try:
            settings = kind(**values)
        except ValueError as error:
            self._fail(node, str(error))
        if left_empty:
            object.__setattr__(settings, "left_empty", frozenset(left_empty))  # the section is frozen
        return settings

    def _pairs(self, node: yaml.Node, key: str, fold: Callable[[str], str], depth: int = 0) -> list[Pair]:
        """Keys that are alike after ``fold`` are the same. A mapping's own keys go before those that it merges in."""
        if _is_null(node):
            return []
        if not isinstance(node, yaml.MappingNode) or depth > MAX_DEPTH:
            self._fail(node, f"{key or 'the file'} must hold lines of 'key: value'. Put a space after each colon.")
        self._count(node, len(node.value))
        own: dict[str, Pair] = {}
        merged: dict[str, Pair] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                self._fail(name, "a key must be plain text. Remove the brackets.")
            if name.value == _MERGE_KEY:
                merged |= {fold(pair[0].value): pair for pair in self._pairs(value, key, fold, depth + 1)}
            elif fold(name.value) in own:
                self._fail(name, f"key {name.value!r} is given twice. Keep one.")
            else:
                own[fold(name.value)] = (name, value)
        return list((merged | own).values())

    def _check_range(self, node: yaml.Node, value: Any, field: dataclasses.Field[Any], key: str) -> None:
        if value is None:
            return
        low, high = field.metadata["minimum"], field.metadata["maximum"]
        numbers = value if isinstance(value, tuple) else (value,)
        for number in numbers:
            if low is not None and number < low:
                self._fail(node, f"{key} is {number}. Give at least {low:g}.")
            if high is not None and number > high:
                self._fail(node, f"{key} is {number}. Give at most {high:g}.")

    def _tuple(self, node: yaml.Node, kinds: tuple[Annotation, ...], key: str) -> tuple[object, ...]:
        """A single value serves as a list of one."""
        if isinstance(node, yaml.SequenceNode):
            items = node.value
        elif _is_null(node):
            items = []
        else:
            items = [node]
        if kinds[-1] is Ellipsis:
            kinds = (kinds[0],) * len(items)
        if len(items) != len(kinds):
            self._fail(node, f"{key} has {len(items)} values. Give a list of {len(kinds)} in square brackets.")
        return tuple(self.convert(item, kind, key) for item, kind in zip(items, kinds, strict=True))

    def _files(self, node: yaml.Node, key: str) -> Files:
        patterns = self.convert(node, tuple[str, ...], key)
        if not patterns:
            self._fail(node, f"{key} is empty. Give a path, a glob or a list of them.")
        return Files(self._folder, tuple(self._path_text(node, pattern, key) for pattern in patterns))

    def _scalar(self, node: yaml.Node, kind: Annotation, key: str) -> object:
        if not isinstance(node, yaml.ScalarNode) or _is_null(node) or not node.value.strip():
            self._fail(node, f"{key} needs a single value. Give one, or leave the key out.")
        text = node.value.strip()
        if kind is Path:
            return self._folder / self._path_text(node, text, key)
        try:
            if typing.get_origin(kind) is Literal:
                return scalars.choice(text, typing.get_args(kind))
            return _FROM_TEXT[kind](text)
        except ValueError as error:
            self._fail(node, f"{key} is {text[:_QUOTED]!r}. {error}")

    def _path_text(self, node: yaml.Node, text: str, key: str) -> str:
        """With ``~`` and environment variables filled in."""
        too_long = len(text) > _LONGEST_PATH or any(len(name) > _LONGEST_NAME for name in text.split("/"))
        if too_long or "\0" in text:
            self._fail(node, f"{key} is not a possible path. Check it for stray text.")
        return os.path.expanduser(os.path.expandvars(text))


def _suggest(name: str, kind: type, prefix: str) -> str:
    """The nearest key of this section, else of a section within it, else the list of keys."""
    fields = dataclasses.fields(kind)
    known: dict[str, str] = {}
    for field in reversed(fields):  # of two inner keys of one name, the first counts
        for inner in (field.type, *typing.get_args(field.type)):
            if dataclasses.is_dataclass(inner) and inner is not Files:
                known |= {child.name: f"{field.name}.{child.name}" for child in dataclasses.fields(inner)}
    known |= {field.name: field.name for field in fields}
    near = difflib.get_close_matches(scalars.fold(name), known, n=1)
    if near:
        return f"Did you mean {prefix + known[near[0]]!r}?"
    return f"Known keys here: {', '.join(field.name for field in fields)}."
