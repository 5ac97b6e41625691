"""Building HTML such that text is escaped unless it is marked as markup."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *content: Any, **attributes: Any) -> Markup:
    """An element. ``class_`` and ``data_test`` become ``class`` and ``data-test``; an attribute of None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{joined(content)}</{name}>")


def joined(parts: Iterable[Any]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(str(part)) for part in parts))


def number(value: float, form: str = ".2f", class_: str | None = None) -> Markup:
    """A table cell with a number, or with a dash for NaN."""
    text = "\u2013" if math.isnan(value) else format(value, form.replace("+", "+z") if "+" in form else f"z{form}")
    return tag("td", text.replace("-", "\u2212"), class_=class_)


def text(*content: Any) -> Markup:
    """A table cell with text."""
    return tag("td", *content, class_="text")


def table(header: Sequence[Any], rows: Iterable[Markup], **attributes: Any) -> Markup:
    """``header`` holds labels, and pairs of a title and the labels below it. A label ending in a blank is over text."""
    groups = [("", [entry]) if isinstance(entry, str) else entry for entry in header]
    titles = [tag("th", title, colspan=len(labels), class_="group" if title else None) for title, labels in groups]
    labels = [tag("th", label, class_="text" if label.endswith(" ") else None) for _, each in groups for label in each]
    head = [tag("tr", *titles)] * any(title for title, _ in groups) + [tag("tr", *labels)]
    return tag("div", tag("table", tag("thead", *head), tag("tbody", *rows), **attributes), class_="scroll")
