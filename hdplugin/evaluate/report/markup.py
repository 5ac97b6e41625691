"""Building HTML such that text is escaped unless it is marked as markup."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


class Markup(str):
    """Text that is HTML already."""


@dataclass(frozen=True)
class TextColumn:
    """The heading of a column of text, which is set flush left. A plain string heads a column of numbers."""

    label: str


Column = str | TextColumn
Heading = Column | tuple[str, Sequence[Column]]  # a column, or a title and the columns below it


def tag(name: str, *content: object, **attributes: object) -> Markup:
    """An element. ``class_`` and ``data_test`` become ``class`` and ``data-test``; an attribute of None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{joined(content)}</{name}>")


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(str(part)) for part in parts))


def signed(digits: str) -> str:
    """With a true minus sign."""
    return digits.replace("-", "\u2212")


def number(value: float, form: str = ".2f", class_: str | None = None) -> Markup:
    """A table cell with a number, or with a dash for NaN."""
    if math.isnan(value):
        return tag("td", "\u2013", class_=class_)
    without_minus_zero = form.replace("+", "+z") if "+" in form else f"z{form}"
    return tag("td", signed(format(value, without_minus_zero)), class_=class_)


def text(*content: object) -> Markup:
    """A table cell with text."""
    return tag("td", *content, class_="text")


def table(header: Sequence[Heading], rows: Iterable[Markup], **attributes: object) -> Markup:
    groups = [heading if isinstance(heading, tuple) else ("", [heading]) for heading in header]
    head = []
    if any(title for title, _ in groups):
        titles = (tag("th", title, colspan=len(each), class_="group" if title else None) for title, each in groups)
        head.append(tag("tr", *titles))
    head.append(tag("tr", *(_column_heading(column) for _, each in groups for column in each)))
    return tag("div", tag("table", tag("thead", *head), tag("tbody", *rows), **attributes), class_="scroll")


def _column_heading(column: Column) -> Markup:
    if isinstance(column, TextColumn):
        return tag("th", column.label, class_="text")
    return tag("th", column)
