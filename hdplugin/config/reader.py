"""Reading YAML into declared settings.

Values are converted from their text by the declared type, not by YAML's guess. So ``1e-3`` is a number, a station
``0420`` or ``NO`` stays text, a repeated key is noticed, and every error has a line number.
"""

import dataclasses
import difflib
import math
import os
import re
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NoReturn

import yaml

from ..errors import HdPluginError
from ..files.date_forms import days_meant
from ..files.text import read_text
from .nodes import as_nodes
from .schema import REQUIRED, Day, Files

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000

_BOOLEANS = dict.fromkeys(("true", "yes", "on", ".true.", "1"), True) | dict.fromkeys(
    ("false", "no", "off", ".false.", "0"), False
)
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u201c": '"', "\u201d": '"', "\u2212": "-", "\u200b": None})


def read_settings(path: Path, section: type) -> Any:
    """Read a YAML file into the dataclass ``section``."""
    text = read_text(path, MAX_BYTES).translate(_TYPOGRAPHY)
    text = re.sub(r"(?<=\s)\u2018(.*)\u2019", r"'\1'", text)
    text = "\n".join(line.rstrip().expandtabs(8) for line in text.split("\n"))
    try:
        root = _Loader(text).get_single_node()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or getattr(error, "reason", error)
        raise HdPluginError(
            f"{path}{line}: not valid YAML ({cause}). Check the indentation, start comments with #, "
            "and put quotes around values that start with * or hold a colon."
        ) from None
    if root is None:
        raise HdPluginError(f"{path}: holds no settings. Start from the example that `hdplugin demo` writes.")
    return _Converter(path).convert(root, section, "")


def convert_settings(values: Mapping[str, Any], name: Path, section: type) -> Any:
    """Check a dict as `read_settings` checks a file called ``name``."""
    return _Converter(name).convert(as_nodes(values, name, MAX_DEPTH, MAX_VALUES), section, "")


class _Loader(yaml.SafeLoader):
    depth = 0

    def fetch_flow_collection_start(self, token: Any) -> None:
        # The scanner looks ahead of the composer, at a cost that grows with the square of the depth.
        self._limit(self.flow_level)
        super().fetch_flow_collection_start(token)

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._limit(self.depth)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def _limit(self, depth: int) -> None:
        if depth >= MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"nested beyond the limit of {MAX_DEPTH}", problem_mark=self.get_mark())


def _fold(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def _choice(text: str) -> str:
    """`_fold`, and units with a slash or carets spelt the CF way."""
    return _fold(re.sub(r"/m\^?2", " m-2", text.lower()).replace("^", "").replace("/s", " s-1"))


def _is_null(node: yaml.Node) -> bool:
    return node.tag.endswith(":null")


def _is_empty(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and "\0" not in node.value and not os.path.expandvars(node.value).strip()


class _Converter:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = Path(os.path.abspath(path)).parent
        self.values = 0

    def fail(self, node: yaml.Node, message: str) -> NoReturn:
        mark = node.start_mark
        place = f"line {mark.line + 1}" if isinstance(mark, yaml.Mark) else f"key {mark}" if mark else ""
        raise HdPluginError(f"{self.path}{place and ', '}{place}: {message}")

    def count(self, node: yaml.Node, number: int = 1) -> None:
        self.values += number  # aliases can make a short file stand for very many values
        if self.values > MAX_VALUES:
            self.fail(node, f"more than the limit of {MAX_VALUES:,} values. Shorten it, for example with globs.")

    def convert(self, node: yaml.Node, kind: Any, key: str) -> Any:
        self.count(node)
        origin, arguments = typing.get_origin(kind), typing.get_args(kind)
        if origin in (types.UnionType, typing.Union):
            return None if _is_null(node) else self.convert(node, arguments[0], key)
        if kind is Files:
            patterns = self.convert(node, tuple[str, ...], key)
            if not patterns:
                self.fail(node, f"{key} is empty. Give a path, a glob or a list of them.")
            return Files(self.folder, tuple(self.path_text(node, pattern, key) for pattern in patterns))
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            return self.section(node, kind, key)
        if origin is dict:
            return {k.value: self.convert(v, arguments[1], f"{key}.{k.value}") for k, v in self.pairs(node, key, str)}
        if origin is tuple:
            items = node.value if isinstance(node, yaml.SequenceNode) else [] if _is_null(node) else [node]
            kinds = [arguments[0]] * len(items) if arguments[-1] is Ellipsis else arguments
            if len(items) != len(kinds):
                self.fail(node, f"{key} has {len(items)} values. Give a list of {len(kinds)} in square brackets.")
            return tuple(self.convert(item, each, key) for item, each in zip(items, kinds, strict=True))
        if not isinstance(node, yaml.ScalarNode) or _is_null(node) or not node.value.strip():
            self.fail(node, f"{key} needs a single value. Give one, or leave the key out.")
        return self.scalar(node, kind, key)

    def pairs(self, node: yaml.Node, key: str, fold: Any, depth: int = 0) -> list[tuple[yaml.Node, yaml.Node]]:
        if _is_null(node):
            return []
        if not isinstance(node, yaml.MappingNode) or depth > MAX_DEPTH:
            self.fail(node, f"{key or 'the file'} must hold lines of 'key: value'. Put a space after each colon.")
        self.count(node, len(node.value))
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                self.fail(name, "a key must be plain text. Remove the brackets.")
            if name.value == "<<":
                merged |= {fold(k.value): (k, v) for k, v in self.pairs(value, key, fold, depth + 1)}
            elif fold(name.value) in own:
                self.fail(name, f"key {name.value!r} is given twice. Keep one.")
            else:
                own[fold(name.value)] = (name, value)
        return list((merged | own).values())

    def section(self, node: yaml.Node, kind: type, key: str) -> Any:
        fields = {field.name: field for field in dataclasses.fields(kind)}
        prefix = f"{key}." if key else ""
        values = {}
        for name, value in self.pairs(node, key, _fold):
            if (field := fields.get(_fold(name.value))) is None:
                self.fail(name, f"unknown key {prefix + name.value!r}. {_suggest(name.value, kind, prefix)}")
            if field.metadata["may_be_empty"] and _is_empty(value):
                continue
            values[field.name] = self.convert(value, field.type, prefix + field.name)
            self.check_range(value, values[field.name], field, prefix + field.name)
        for field in fields.values():
            if field.default is REQUIRED and field.default_factory is REQUIRED and field.name not in values:
                self.fail(node, f"{prefix}{field.name} is missing. Add it. {field.metadata['description']}")
        try:
            return kind(**values)
        except ValueError as error:
            self.fail(node, str(error))

    def check_range(self, node: yaml.Node, value: Any, field: dataclasses.Field[Any], key: str) -> None:
        low, high = field.metadata["minimum"], field.metadata["maximum"]
        for number in value if isinstance(value, tuple) else () if value is None else (value,):
            if low is not None and number < low:
                self.fail(node, f"{key} is {number}. Give at least {low:g}.")
            if high is not None and number > high:
                self.fail(node, f"{key} is {number}. Give at most {high:g}.")

    def scalar(self, node: yaml.Node, kind: Any, key: str) -> Any:
        text = node.value.strip()
        found = f"{key} is {text[:80]!r}"
        if typing.get_origin(kind) is Literal:
            choices = {_choice(choice): choice for choice in typing.get_args(kind)}
            if _choice(text) not in choices:
                self.fail(node, f"{found}. Choose one of: {', '.join(choices.values())}.")
            return choices[_choice(text)]
        if kind is bool:
            if text.lower() not in _BOOLEANS:
                self.fail(node, f"{found}. Write true or false.")
            return _BOOLEANS[text.lower()]
        if kind in (int, float):
            # 0,05 can only be a decimal comma; 1,000 could be either.
            digits = text.replace(",", ".") if re.fullmatch(r"-?0,\d+|-?\d+,(\d{1,2}|\d{4,})", text) else text
            try:
                number = float(digits)
            except ValueError:
                number = math.nan
            if not math.isfinite(number) or (kind is int and not number.is_integer()):
                wanted = "a whole number" if kind is int else "a number with a decimal point"
                self.fail(node, f"{found}. Write {wanted}, without units or thousands separators.")
            return kind(number)
        if kind is Day:
            if len(days := days_meant(os.path.expandvars(text))) != 1:
                self.fail(
                    node,
                    f"{found}{', which could be either of two days' if days else ''}. Write the date as YYYY-MM-DD.",
                )
            return days.pop()
        return self.folder / self.path_text(node, text, key) if kind is Path else text

    def path_text(self, node: yaml.Node, text: str, key: str) -> str:
        if "\0" in text or len(text) > 4096 or any(len(part) > 255 for part in text.split("/")):
            self.fail(node, f"{key} is not a possible path. Check it for stray text.")
        return os.path.expanduser(os.path.expandvars(text))


def _suggest(name: str, kind: type, prefix: str) -> str:
    """The nearest key of this section, else of a section within it, else the list of keys."""
    fields = dataclasses.fields(kind)
    inner = {
        child.name: f"{field.name}.{child.name}"
        for field in reversed(fields)
        for section in (field.type, *typing.get_args(field.type))
        if dataclasses.is_dataclass(section) and section is not Files
        for child in dataclasses.fields(section)
    }
    known = inner | {field.name: field.name for field in fields}
    if near := difflib.get_close_matches(_fold(name), known, n=1):
        return f"Did you mean {prefix + known[near[0]]!r}?"
    return f"Known keys here: {', '.join(field.name for field in fields)}."
