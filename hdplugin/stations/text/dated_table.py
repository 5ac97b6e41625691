"""The one reader of dated tables, long or wide, whoever wrote them."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..hints import Hints
from ..means import DEPTH_OF_A_ROW
from ..series import MAX_STATIONS, Station, StationSeries
from . import discharge_columns
from .cells import texts, trim
from .column_roles import keep_discharge, numeric_columns, station_column
from .dated_rows import DatedRows
from .numbers import NotANumberError, parse_numbers
from .positions import read_area, read_degrees
from .quality_flags import Flagged, flagged_rows
from .vocabulary import fold, is_unit, names_discharge, unit_of, without_unit

_FILLED = re.compile(r"(?!#).*\d")


def read_dated(table: DatedRows, hints: Hints, simulated: bool, mouths: bool) -> list[StationSeries]:
    """Each station's series; see `read_file`."""
    meaning = keep_discharge(table, hints.column)
    station = station_column(table)
    numeric = numeric_columns(table, station)
    named = discharge_columns.named(numeric, hints.column)[:1]
    reader = _Reader(table, hints, meaning, bool(named) or fold(meaning).startswith(f"{fold(hints.column or '')}: "))
    old_grdc = [n for n, label in numeric.items() if fold(label) in ("original", "calculated")]
    if old_grdc and table.notes.from_grdc and not named:
        reader.flagged = {old_grdc[0]: flagged_rows(table, numeric, old_grdc)[old_grdc[0]]}
        both = reader.numbers(old_grdc)  # the calculated value goes before the original
        return [reader.single(old_grdc[0], np.where(np.isnan(both[:, -1]), both[:, 0], both[:, -1]))]
    if mouths and station is None and not all(map(discharge_columns.names_no_station, numeric.values())):
        chosen = named or list(numeric)
    else:
        chosen = named or discharge_columns.choose(table.path, numeric, station is not None, simulated)
    if table.notes.about_levels() and not (named or hints.units or names_discharge(f"{meaning} {numeric[chosen[0]]}")):
        raise HdPluginError(f"{table.path}: holds water levels, not discharge. Get the station's discharge.")
    if not mouths:  # a model's water is never left out
        reader.flagged = flagged_rows(table, numeric, chosen)
    if station is not None:
        return reader.long(station, chosen[0])
    return [reader.single(chosen[0], reader.numbers(chosen)[:, 0])] if len(chosen) == 1 else reader.wide(chosen)


class _Reader:
    """Turns chosen columns into series. ``meaning`` is what a column of parameters says about the values."""

    def __init__(self, table: DatedRows, hints: Hints, meaning: str, hinted: bool) -> None:
        self.table, self.notes, self.hints, self.meaning, self.hinted = table, table.notes, hints, meaning, hinted
        self.time = TimeAxis(table.seconds, "proleptic_gregorian")
        self.flagged: dict[int, Flagged] = {}

    def numbers(self, chosen: list[int], rows: Ints | None = None) -> Floats:
        """Values (row, column), NaN where missing."""
        table = self.table
        values = parse_numbers(
            table.untrimmed(chosen, rows),
            lambda at: table.where(at // len(chosen) if rows is None else rows[at // len(chosen)]),
            table.layout.separator,
            self.hints.decimal,
        )
        values[np.isin(values, self.notes.missing_codes())] = np.nan
        return values

    def single(self, number: int, values: Floats) -> StationSeries:
        """A file of one station is named by its notes, by a number over the column, or by its file name."""
        label, stem = without_unit(self.table.labels[number]), self.table.name
        label = "" if discharge_columns.is_quantity(label) else label
        numbered = label if re.fullmatch(r"[A-Za-z_-]{0,8}\d[\w.-]*", label) else ""
        station = self._from_notes(self.notes.text("id", "station") or numbered or stem)
        return self._series(station, number, values, (stem, *_spellings(label), *re.split(r"[_ -]", stem)))

    def wide(self, chosen: list[int]) -> list[StationSeries]:
        """A station in each column, which further header rows may describe."""
        table = self.table
        labels = [without_unit(table.labels[n]) for n in chosen]
        facts = {name: texts(table.above(name, n) for n in chosen) for name in table.layout.rows}
        codes = next((facts[name].tolist() for name in ("id", "station") if name in facts), None)
        if codes and not all(map(discharge_columns.is_quantity, labels)):
            facts.setdefault("name", texts(labels))
        codes = codes or [label or table.above("name", n) for label, n in zip(labels, chosen, strict=True)]
        stations = self._stations(codes, facts, table.above("area", table.layout.date[0]), lambda _: str(table.path))
        values = self._each([(n, None) for n in chosen], lambda: self.numbers(chosen).T)
        return [
            self._series(station, number, column, _spellings(label))
            for station, number, column, label in zip(stations, chosen, values, labels, strict=True)
        ]

    def long(self, station: int, number: int) -> list[StationSeries]:
        """A station in each row, described by its first row that does so, or by the notes if it is the only one."""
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
        for name in facts.keys() & {"lon", "lat", "area"}:
            for n in [n for n, cell in enumerate(facts[name]) if not _FILLED.match(cell)]:
                facts[name][n] = next(filter(_FILLED.match, table.column(table.roles[name], groups[n])), "")
        label = table.labels[table.roles.get("area", 0)]
        stations = self._stations(list(codes), facts, label, lambda row: table.where(first[row]))
        if len(stations) == 1:
            stations = [stations[0].filled_from(self._from_notes(""))]
        values = self._each([(number, rows) for rows in groups], lambda: map(self.numbers([number])[:, 0].take, groups))
        return [
            self._series(each, number, own, (), rows) for each, own, rows in zip(stations, values, groups, strict=True)
        ]

    def _each(self, parts: list[tuple[int, Ints | None]], at_once: Callable[[], Any]) -> list[Floats | str]:
        """Each station's values, by its column and rows. Where a cell is no number, its station gets the message."""
        with contextlib.suppress(HdPluginError):
            return list(at_once())
        found: list[Floats | str] = []
        for number, rows in parts:
            try:
                found.append(self.numbers([number], rows)[:, 0])
            except NotANumberError as error:
                found.append(str(error))
        return found

    def _series(
        self, station: Station, number: int, values: Floats | str, aliases: tuple[str, ...], rows: Ints | None = None
    ) -> StationSeries:
        path, time = self.table.path, self.time if rows is None else self.time[rows]
        cells = self.table.column(self.table.roles["unit"], rows).tolist() if "unit" in self.table.roles else []
        if len(units := [cell for cell in dict.fromkeys(cells) if cell]) > 1:
            values = f"{path}: {station.id} has the units {', '.join(units[:4])}. Convert them to one."
        if isinstance(values, str):
            return replace(StationSeries.unusable(path, station, values), aliases=aliases, chosen_by_hint=self.hinted)
        flagged = {text: bad if rows is None else bad[rows] for text, bad in self.flagged.get(number, {}).items()}
        series = StationSeries(path, station, time, values, self._units(number, "".join(units)), aliases, self.hinted)
        return replace(series, monthly=self.table.monthly).without(flagged)

    def _units(self, number: int, in_rows: str) -> str:
        """From the nearest place that states one: the rows, the label, the row below it, the parameter, the notes."""
        table = self.table
        below = table.above("unit", number).strip("()[]")
        stated = in_rows or unit_of(table.labels[number]) or (below if is_unit(below) else "")
        if stated == "mm" and names_discharge(table.labels[number]) and not (table.seconds % DAY).any():
            return DEPTH_OF_A_ROW
        return unit_of(stated) or stated or unit_of(self.meaning) or self.notes.units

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
