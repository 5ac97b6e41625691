"""Facts in the lines above and below a table: the station, its position, the units and the missing codes."""

import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ...errors import HdPluginError
from ...files.units import parse_units
from .cells import split, texts
from .positions import read_area, read_degrees
from .vocabulary import DISCHARGE, LEVEL, MAX_LABEL, fold, names_discharge, role, unit_in_note, unit_of, units_in, words

_MISSING = re.compile(r"missing|no[ _-]?data|fill[ _]?value|fehlwert|lucke|rinval|manquant|lacune|saknade|mangler")


@dataclass(frozen=True)
class Notes:
    path: Path
    lines: list[str]
    facts: dict[str, tuple[str, str]]  # by role: the label and its text
    footer: list[str] = field(default_factory=list)  # the lines below, which count for units and missing codes

    def text(self, *roles: str) -> str:
        """The first of these facts that is there."""
        return next((self.facts[name][1] for name in roles if name in self.facts), "")

    def number(self, name: str) -> float:
        """``lon``, ``lat`` or ``area``; NaN if it is absent or unclear, since a station table can supply it."""
        label, text = self.facts.get(name) or self.facts.get(f"mouth_{name}", ("", ""))
        cells = texts([text])
        with contextlib.suppress(HdPluginError):
            if name == "area":
                return float(read_area(cells, label, str, ",")[0])
            return float(read_degrees(cells, name, str)[0])
        return math.nan

    def missing_codes(self) -> list[float]:
        """Numbers after a word for 'missing', and the customary codes wherever the notes use them."""
        codes = []
        for line in map(fold, self.lines + self.footer):
            codes += re.findall(r"(?<![\w.])-9{3,}(?:\.\d+)?(?!\d)", line)
            if word := _MISSING.search(line):
                codes += re.findall(r"-\d+(?:[.,]\d+)?|\b9{3,}(?:[.,]9+)?\b", line[word.end() :])[:1]
        return [float(code.replace(",", ".")) for code in codes] + ([-999.0] if self.from_grdc else [])

    @property
    def from_grdc(self) -> bool:
        return "grdc" in fold(self.facts.get("id", ("",))[0])

    @cached_property
    def units(self) -> str:
        """The unit that the notes give for the values; empty if none."""
        above, below = self._own_units(), read_notes(self.path, self.footer, ",")._own_units()
        if above and below and parse_units(above) != parse_units(below) and units_in(above) and units_in(below):
            raise self._several_units([above, below])
        return above or below

    def with_footer(self, lines: list[str]) -> "Notes":
        return replace(self, footer=[line[:MAX_LABEL].lstrip("#%! \t").strip('",;\t') for line in lines])

    def _several_units(self, units: Iterable[str]) -> HdPluginError:
        return HdPluginError(
            f"{self.path}: its notes name several units ({', '.join(units)}). "
            "Put the right one in brackets after the column's label."
        )

    def _own_units(self) -> str:
        if stated := self.text("unit"):
            return unit_of(stated) or stated
        for lines in ([line for line in self.lines if words(line) & DISCHARGE], self.lines):
            found = {parse_units(unit): unit for line in lines for unit in units_in(line)}
            if len(found) > 1:
                raise self._several_units(found.values())
            if found:
                return next(iter(found.values()))
        return next(filter(None, map(unit_in_note, self.lines)), "")

    def about_levels(self) -> bool:
        """Whether the notes speak of water levels and not of discharge."""
        levels = any(words(line) & (LEVEL - {"height", "level"}) or "water level" in fold(line) for line in self.lines)
        return levels and not any(map(names_discharge, self.lines))

    def explain(self, label: str, value: str) -> str:
        """The words before ``label = value`` in a legend such as 'Discharge (PARAM = 1) and Level (PARAM = 2)'."""
        for line in self.lines:
            parts = re.split(rf"{re.escape(label)} ?= ?(\w+)", line, flags=re.IGNORECASE)
            if value in parts[1::2]:
                return parts[2 * parts[1::2].index(value)]
        return value


def read_notes(path: Path, lines: list[str], separator: str) -> Notes:
    """Collect ``label: value``, ``label;value``, and labels with their values on the line below."""
    lines = [part[:MAX_LABEL] for line in lines for part in _fields(line.lstrip("#%! \t"))]
    rows = [split(line, separator) if separator != " " else re.split(r"\t|\s{2,}", line.strip()) for line in lines]
    facts: dict[str, tuple[str, str]] = {}
    for line, cells, below in zip(lines, rows, [*rows[1:], []], strict=False):
        if len(cells) == len(below) and sum(map(bool, map(role, cells))) > 1 and not role(below[0]):
            pairs = list(zip(cells, below, strict=True))
        else:
            pairs = [(" ".join(cells[:-1]), cells[-1])] if len(cells) > 1 else []
            for cell in cells if sum(":" in cell for cell in cells) > 1 else [line.strip(f'"{separator}')]:
                if match := re.fullmatch(r"([^:=]+)[:=](.*)", cell):
                    pairs.append((match[1], match[2].strip(f' \t"{separator}')))
        for label, value in pairs:
            if role(label) and "location" not in fold(label) and value.strip("- "):
                facts.setdefault(role(label), (label, value))
    return Notes(path, lines, facts)


def _fields(line: str) -> list[str]:
    """The line, or the fields of one in the ZRXP exchange format, which joins them by |*| or ;*;."""
    fields = re.split(r"[|;]\*[|;]", line)
    return [re.sub(r"^(SANR|SNAME|CUNIT|RINVAL)", r"\1: ", part) for part in fields] if len(fields) > 1 else fields
