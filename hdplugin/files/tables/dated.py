"""The one reader of dated tables, long or wide, whoever wrote them."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ..dates import TimeAxis
from . import columns
from .hints import Hints
from .numbers import parse_numbers
from .places import read_area, read_degrees
from .roles import keep_discharge, numeric_columns, station_column
from .rows import DatedRows
from .series import MAX_STATIONS, Series, Station
from .table import texts, trim
from .words import fold, is_unit, names_discharge, unit_of, units_in, without_unit

_GRDC_NOT_RECOMMENDED = "99"


def read_dated(table: DatedRows, hints: Hints, simulated: bool, mouths: bool) -> list[Series]:
    """Each station's series; see `read_file`."""
    meaning = keep_discharge(table, hints.column)
    station = station_column(table)
    numeric = numeric_columns(table, station)
    named = columns.named(numeric, hints.column)[:1]
    reader = _Reader(table, hints, meaning, bool(named) or fold(meaning).startswith(f"{fold(hints.column or '')}: "))
    old_grdc = [n for n, label in numeric.items() if fold(label) in ("original", "calculated")]
    if old_grdc and table.notes.from_grdc and not named:
        return [reader.old_grdc(old_grdc)]
    if mouths and station is None and not all(map(columns.names_no_station, numeric.values())):
        chosen = named or list(numeric)
    else:
        chosen = named or columns.choose(table.path, numeric, station is not None, simulated)
    if table.notes.about_levels() and not (named or hints.units or names_discharge(f"{meaning} {numeric[chosen[0]]}")):
        raise HdPluginError(f"{table.path}: holds water levels, not discharge. Get the station's discharge.")
    table.refuse_other_dates(chosen)
    values = reader.numbers(chosen)
    if station is not None:
        return reader.long(station, chosen[0], values[:, 0])
    return [reader.single(chosen[0], values[:, 0])] if len(chosen) == 1 else reader.wide(chosen, values)


class _Reader:
    """Turns chosen columns into series. ``meaning`` is what a column of parameters says about the values."""

    def __init__(self, table: DatedRows, hints: Hints, meaning: str, hinted: bool) -> None:
        self.table, self.notes, self.hints, self.meaning, self.hinted = table, table.notes, hints, meaning, hinted
        self.time = TimeAxis(table.seconds, "proleptic_gregorian")

    def numbers(self, chosen: list[int]) -> Floats:
        """Values (row, column), NaN where missing."""
        table = self.table
        values = parse_numbers(
            table.untrimmed(chosen),
            lambda at: table.where(at // len(chosen)),
            table.layout.separator,
            self.hints.decimal,
        )
        values[np.isin(values, self.notes.missing_codes())] = np.nan
        return values

    def single(self, number: int, values: Floats) -> Series:
        """A file of one station is named by its notes, by a number over the column, or by its file name."""
        label, stem = without_unit(self.table.labels[number]), self.table.path.stem
        label = "" if columns.is_quantity(label) else label
        numbered = label if re.fullmatch(r"[A-Za-z_-]{0,8}\d[\w.-]*", label) else ""
        station = self._from_notes(self.notes.text("id", "station") or numbered or stem)
        return self._series(station, number, values, (stem, *_spellings(label), *re.split(r"[_ -]", stem)))

    def wide(self, chosen: list[int], values: Floats) -> list[Series]:
        """A station in each column, which further header rows may describe."""
        table = self.table
        labels = [without_unit(table.labels[n]) for n in chosen]
        facts = {name: texts(table.above(name, n) for n in chosen) for name in table.layout.rows}
        codes = next((facts[name].tolist() for name in ("id", "station") if name in facts), None)
        if codes and not all(map(columns.is_quantity, labels)):
            facts.setdefault("name", texts(labels))
        codes = codes or [label or table.above("name", n) for label, n in zip(labels, chosen, strict=True)]
        stations = self._stations(codes, facts, table.above("area", table.layout.date[0]), lambda _: str(table.path))
        return [
            self._series(station, number, column, _spellings(label))
            for station, number, column, label in zip(stations, chosen, values.T, labels, strict=True)
        ]

    def long(self, station: int, number: int, values: Floats) -> list[Series]:
        """A station in each row, described by its first row, or by the notes if it is the only one."""
        table = self.table
        cells = table.untrimmed(station)
        starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
        codes: dict[str, int] = {}
        runs = [codes.setdefault(trim(cell), len(codes)) for cell in cells[starts].tolist()]
        if "" in codes:
            raise HdPluginError(f"{table.where(starts[runs.index(codes[''])])}: names no station. Fill in every row.")
        if len(codes) > MAX_STATIONS:
            raise HdPluginError(f"{table.path}: {len(codes):,} stations, the limit is {MAX_STATIONS:,}. Split it.")
        owner = np.repeat(runs, np.diff(starts, append=len(cells)))
        groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
        first = np.array([rows[0] for rows in groups])
        facts = {name: table.column(n, first) for name, n in table.roles.items()}
        label = table.labels[table.roles.get("area", 0)]
        stations = self._stations(list(codes), facts, label, lambda row: table.where(first[row]))
        if len(stations) == 1:
            stations = [stations[0].filled_from(self._from_notes(""))]
        return [self._series(each, number, values[rows], (), rows) for each, rows in zip(stations, groups, strict=True)]

    def old_grdc(self, chosen: list[int]) -> Series:
        """Take GRDC's calculated value where there is one, else the original, and neither where it advises not to."""
        both = self.numbers(chosen)
        values = np.where(np.isnan(both[:, -1]), both[:, 0], both[:, -1])
        labels = list(map(fold, self.table.labels))
        flagged = "flag" in labels and self.table.column(labels.index("flag")) == _GRDC_NOT_RECOMMENDED
        doubtful = flagged & ~np.isnan(values)
        series = self.single(chosen[0], np.where(doubtful, np.nan, values))
        return replace(series, left_out={"flagged as not recommended": int(doubtful.sum())})

    def _series(
        self, station: Station, number: int, values: Floats, aliases: tuple[str, ...], rows: Ints | None = None
    ) -> Series:
        time = self.time if rows is None else self.time[rows]
        return Series(self.table.path, station, time, values, self._units(number, rows), aliases, self.hinted)

    def _units(self, number: int, rows: Ints | None) -> str:
        """From the nearest place that states one: the rows, the label, the row below it, the parameter, the notes."""
        table = self.table
        cells = table.column(table.roles["unit"], rows).tolist() if "unit" in table.roles else []
        if len(found := [cell for cell in dict.fromkeys(cells) if cell]) > 1:
            raise HdPluginError(f"{table.path}: one station has the units {', '.join(found[:4])}. Convert them to one.")
        below = table.above("unit", number).strip("()[]")
        stated = "".join(found) or unit_of(table.labels[number]) or (below if is_unit(below) else "")
        return (units_in(stated) or [stated])[0] or unit_of(self.meaning) or self.notes.units

    def _stations(self, codes: list[str], facts: dict[str, Any], area_label: str, where: Any) -> list[Station]:
        """``facts`` are text cells by role, one for each station."""
        name, lon, lat, area = (facts.get(key, texts([""] * len(codes))) for key in ("name", "lon", "lat", "area"))
        position = [np.nan] * len(codes), [np.nan] * len(codes)
        with contextlib.suppress(HdPluginError):  # projected coordinates; a station table can give degrees
            position = read_degrees(lon, "lon", where).tolist(), read_degrees(lat, "lat", where).tolist()
        areas = read_area(area, area_label, where, self.table.layout.separator, self.hints.decimal)
        return list(map(Station, codes, name, *position, areas.tolist()))

    def _from_notes(self, code: str) -> Station:
        name = self.notes.text("name") or (self.notes.text("station") if self.notes.text("id") else "")
        name = ", ".join(filter(None, (self.notes.text("river"), name)))
        return Station(code, name, self.notes.number("lon"), self.notes.number("lat"), self.notes.number("area"))


def _spellings(label: str) -> tuple[str, str]:
    """A label, and what is left of it without a word for discharge at either end."""
    return label, re.sub(r"(?i)^(q|flow|discharge)([ _.-]+|(?=\d))|[ _.-]+(q|flow|discharge)$", "", label)
