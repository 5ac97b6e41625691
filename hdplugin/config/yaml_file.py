"""A YAML file as the parser's nodes, which keep each value's text and line."""

import re
from pathlib import Path

import yaml

from ..errors import HdPluginError
from ..files.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20

# What a word processor or a web page puts into pasted text: hard spaces, curly quotes, a minus sign.
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u201c": '"', "\u201d": '"', "\u2212": "-", "\u200b": None})
_CURLY_SINGLE_QUOTES = re.compile(r"(?<=\s)\u2018(.*)\u2019")  # only as a pair, since one alone is an apostrophe


def read_nodes(path: Path) -> yaml.Node:
    """The root of a file that is not empty."""
    text = read_text(path, MAX_BYTES).translate(_TYPOGRAPHY)
    text = _CURLY_SINGLE_QUOTES.sub(r"'\1'", text)
    text = "\n".join(line.rstrip().expandtabs(8) for line in text.split("\n"))
    try:
        root = _Loader(text).get_single_node()
    except yaml.YAMLError as error:
        raise _invalid(path, error) from None
    if root is None:
        raise HdPluginError(f"{path}: holds no settings. Remove it, and write one with `hdplugin init FILES...`.")
    return root


def _invalid(path: Path, error: yaml.YAMLError) -> HdPluginError:
    mark = getattr(error, "problem_mark", None)
    where = f"{path}, line {mark.line + 1}" if mark else str(path)
    cause = getattr(error, "problem", None) or getattr(error, "reason", error)
    return HdPluginError(
        f"{where}: not valid YAML ({cause}). Check the indentation, start comments with #, "
        "and put quotes around values that start with * or hold a colon."
    )


class _Loader(yaml.SafeLoader):
    """Refuses nesting beyond `MAX_DEPTH`."""

    depth = 0

    def fetch_flow_collection_start(self, token: type[yaml.Token]) -> None:
        # The scanner looks ahead of the composer, at a cost that grows with the square of the depth.
        self._limit(self.flow_level)
        super().fetch_flow_collection_start(token)

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        self._limit(self.depth)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def _limit(self, depth: int) -> None:
        if depth >= MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem=f"nested beyond the limit of {MAX_DEPTH}", problem_mark=self.get_mark())
