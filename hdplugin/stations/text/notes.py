"""Facts in the lines above and below a table: the station, its position, the units and the missing codes."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ...errors import HdPluginError, warn
from ...files.units import parse_units
from .cells import BLANKS, split, texts
from .numbers import MARKS, NotANumberError, NumberStyle
from .positions import NoPositionError, read_area, read_degrees
from .vocabulary import DISCHARGE, LEVEL, MAX_LABEL, fold, names_discharge, role, unit_in_note, unit_of, units_in, words

_MISSING = re.compile(r"missing|no[ _-]?data|fill[ _]?value|fehlwert|lucke|rinval|manquant|lacune|saknade|mangler")
_MINUS_NINES = re.compile(r"(?<![\w.])-9{3,}(?:\.\d+)?(?!\d)")
_ANY_CODE = re.compile(r"-\d+(?:[.,]\d+)?|\b9{3,}(?:[.,]9+)?\b")


class Fact(NamedTuple):
    label: str
    text: str


@dataclass(frozen=True)
class Notes:
    """The ``lines`` above a table, and their ``facts`` by role. The ``footer`` counts for units and missing codes."""

    path: Path
    lines: list[str]
    facts: dict[str, Fact]
    footer: list[str] = field(default_factory=list)

    def with_footer(self, lines: list[str]) -> Notes:
        return replace(self, footer=[line[:MAX_LABEL].lstrip("#%! \t").strip('",;\t') for line in lines])

    def text(self, *roles: str) -> str:
        """The first of these facts that is there."""
        return next((self.facts[name].text for name in roles if name in self.facts), "")

    def label(self, name: str) -> str:
        """The folded label of a fact; empty if it is not there."""
        return fold(self.facts[name].label) if name in self.facts else ""

    def degrees(self, name: str) -> float:
        """``lon`` or ``lat``; NaN if it is absent or unreadable, since a station table can supply it."""
        try:
            return float(read_degrees(texts([self.text(name, f"mouth_{name}")]), name, str)[0])
        except NoPositionError:
            return math.nan

    def area_km2(self, style: NumberStyle) -> float:
        """As `degrees`."""
        try:
            return float(read_area(texts([self.text("area")]), self.label("area"), lambda _: str(self.path), style)[0])
        except NotANumberError:
            return math.nan
        except HdPluginError as doubt:
            warn(f"{doubt} Until then the catchment area counts as unknown.")
            return math.nan

    @property
    def decimal(self) -> str:
        """The word "point" or "comma" if a line such as ``# decimal: point`` says so; else empty."""
        stated = self.text("decimal").lower()
        return next((name for name, mark in MARKS.items() if stated in (name, mark)), "")

    @cached_property
    def missing_codes(self) -> list[float]:
        """Numbers after a word for 'missing', and the customary codes wherever the notes use them."""
        codes = []
        for line in map(fold, self.lines + self.footer):
            codes += _MINUS_NINES.findall(line)
            if word := _MISSING.search(line):
                codes += _ANY_CODE.findall(line[word.end() :])[:1]
        return [float(code.replace(",", ".")) for code in codes]

    @cached_property
    def units(self) -> str:
        """The unit that the notes give for the discharge; empty if none."""
        above = self._units_in_lines()
        below = read_notes(self.path, self.footer, ",")._units_in_lines()
        if units_in(above) and units_in(below) and parse_units(above) != parse_units(below):
            raise self._several_units([above, below])
        return above or below

    def _units_in_lines(self) -> str:
        if stated := self.text("unit"):
            return unit_of(stated) or stated
        about_discharge = [line for line in self.lines if words(line) & DISCHARGE]
        for lines in (about_discharge, self.lines):
            found = {parse_units(unit): unit for line in lines for unit in units_in(line)}
            if len(found) > 1:
                raise self._several_units(found.values())
            if found:
                return next(iter(found.values()))
        return next(filter(None, map(unit_in_note, self.lines)), "")

    def _several_units(self, units: Iterable[str]) -> HdPluginError:
        return HdPluginError(
            f"{self.path}: its notes name several units ({', '.join(units)}). "
            "Put the right one in brackets after the column's label."
        )

    def about_levels(self) -> bool:
        """Whether the notes speak of water levels and not of discharge."""
        telling = LEVEL - {"height", "level"}  # these two also describe a station
        levels = any(words(line) & telling or "water level" in fold(line) for line in self.lines)
        return levels and not any(map(names_discharge, self.lines))

    def explain(self, label: str, value: str) -> str:
        """The words before ``label = value`` in a legend such as 'Discharge (PARAM = 1) and Level (PARAM = 2)'."""
        for line in self.lines:
            parts = re.split(rf"{re.escape(label)} ?= ?(\w+)", line, flags=re.IGNORECASE)
            meanings, values = parts[::2], parts[1::2]
            if value in values:
                return meanings[values.index(value)]
        return value


def read_notes(path: Path, lines: list[str], separator: str) -> Notes:
    """Collect ``label: value``, ``label;value``, and labels with their values on the line below."""
    lines = [part[:MAX_LABEL] for line in lines for part in _fields(line.lstrip("#%! \t"))]
    rows = [re.split(r"\t|\s{2,}", line.strip()) if separator == BLANKS else split(line, separator) for line in lines]
    facts: dict[str, Fact] = {}
    for line, cells, below in zip(lines, rows, [*rows[1:], []], strict=False):
        for fact in _facts_in(line, cells, below, separator):
            is_place_name = "location" in fold(fact.label)
            if role(fact.label) and not is_place_name and fact.text.strip("- "):
                facts.setdefault(role(fact.label), fact)
    return Notes(path, lines, facts)


def _facts_in(line: str, cells: list[str], below: list[str], separator: str) -> Iterator[Fact]:
    """Each way to read a line as labels and values. ``below`` are the cells of the next line."""
    several_labels = sum(bool(role(cell)) for cell in cells) > 1
    if several_labels and len(cells) == len(below) and not role(below[0]):
        yield from map(Fact, cells, below, strict=False)
        return
    if len(cells) > 1:
        yield Fact(" ".join(cells[:-1]), cells[-1])
    one_in_each_cell = sum(":" in cell for cell in cells) > 1
    for part in cells if one_in_each_cell else [line.strip(f'"{separator}')]:
        if match := re.fullmatch(r"([^:=]+)[:=](.*)", part):
            yield Fact(match[1], match[2].strip(f' \t"{separator}'))


def _fields(line: str) -> list[str]:
    """The line, or the fields of one in the ZRXP exchange format, which joins them by |*| or ;*;."""
    fields = re.split(r"[|;]\*[|;]", line)
    if len(fields) == 1:
        return fields
    return [re.sub(r"^(SANR|SNAME|CUNIT|RINVAL)", r"\1: ", part) for part in fields]
