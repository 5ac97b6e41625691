"""The one reader of dated tables, long or wide, whoever wrote them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config.gauges import GaugeSettings
from ...dates import DAY, TimeAxis
from ...errors import HdPluginError
from . import columns
from .layout import Layout
from .notes import read_notes
from .numbers import looks_numeric, parse_numbers
from .places import read_area, read_degrees
from .series import MAX_STATIONS, Series, Station
from .stamps import clock_seconds, is_date, is_month, parse_dates
from .stations import NAMING, columns_by_role
from .table import TEXT, Text, is_comment, trim, trimmed
from .words import DATE, FLAG, fold, is_unit, names_discharge, role, unit_of, units_in, without_unit, words

MONTHLY = "holds monthly values, but daily discharge is needed. Get the daily record of the station."
_GRDC_NOT_RECOMMENDED = "99"


class DatedTable:
    """The dated rows of a text. Rows and columns count from 0."""

    def __init__(self, text: Text, layout: Layout, hints: GaugeSettings) -> None:
        self.path, self.layout, self.hints = text.path, layout, hints
        self.cells = text.cells(layout.first, layout.separator)
        self.rows = np.arange(len(self.cells))  # those still in use
        width = self.cells.shape[1]
        self.labels = (layout.header + [""] * width)[:width]
        self.notes = read_notes(text.path, text.head[: layout.header_line] + self._header_notes(), layout.separator)
        self.roles = columns_by_role(self.labels)
        self.seconds = self._read_times()

    def where(self, row: int) -> str:
        """The file and line of one of the rows in use."""
        return f"{self.path}, line {self.layout.first + self.rows[row] + 1}"

    def column(self, number: Any) -> Any:
        """The trimmed cells of the rows in use, in one column or a list of them."""
        cells = self.cells[:, number]
        return trimmed(cells if len(self.rows) == len(cells) else cells[self.rows])

    def series(self, simulated: bool, mouths: bool) -> list[Series]:
        """Each station's series; see `read_file`."""
        if self.monthly and not mouths:
            raise HdPluginError(f"{self.path}: {MONTHLY}")
        self.hinted = False
        series = self._series(simulated, mouths)
        return [replace(each, chosen_by_hint=self.hinted) for each in series]

    def _series(self, simulated: bool, wide: bool) -> list[Series]:
        meaning = self._keep_discharge()
        station = self._station_column()
        numeric = self._numeric_columns(station)
        if chosen := columns.named(numeric, self.hints.column):
            chosen, self.hinted = chosen[:1], True
        elif self.notes.from_grdc and (both := [n for n in numeric if fold(numeric[n]) in ("original", "calculated")]):
            return [self._old_grdc(both)]
        elif wide and station is None:
            chosen = list(numeric)
        else:
            chosen = columns.choose(self.path, numeric, station is not None, simulated)
            if self.notes.about_levels() and not names_discharge(meaning + numeric[chosen[0]]) and not self.hints.units:
                raise HdPluginError(f"{self.path}: holds water levels, not discharge. Get the station's discharge.")
        values = self._numbers(chosen)
        if station is not None:
            return self._long(station, chosen[0], values[:, 0], meaning)
        time = _axis(self.seconds)
        if len(chosen) == 1:
            return [self._single(chosen[0], time, values[:, 0], meaning)]
        return [
            Series(self.path, self._over_column(n), time, values[:, k], self._units(n, meaning), self._aliases(n))
            for k, n in enumerate(chosen)
        ]

    def _header_notes(self) -> list[str]:
        """Labels that are notes: those beyond the data, and units or facts among the rest."""
        width = self.cells.shape[1]
        return [label for n, label in enumerate(self.layout.header) if n >= width or ": " in label or self._is_text(n)]

    def _is_text(self, number: int) -> bool:
        return bool(units_in(self.labels[number])) and not any(map(looks_numeric, self._sample(number)))

    def _sample(self, number: int) -> list[str]:
        """Some filled cells from all over a column."""
        cells = self.cells[:, number]
        picked = [trim(cells[row]) for row in self.rows[:: max(1, len(self.rows) // 20)]]
        if not any(map(looks_numeric, picked)):
            picked = list(dict.fromkeys(self.column(number).tolist()))[:200]
        return [cell for cell in picked if cell]

    def _keep(self, rows: Any) -> None:
        self.rows, self.seconds = self.rows[rows], self.seconds[rows]

    def _read_times(self) -> Ints:
        date, order = self.layout.date, self.hints.date_order
        cells = self.column(date[0])
        for number in date[1:]:
            cells = cells + " " + self.column(number)
        if len(date) == 3:
            roles = [role(self.labels[n]) for n in date]
            order = "mdy" if roles[0] == "month" else "dmy" if roles[0] == "day" else order
            if roles[:2] == ["year", "day"]:
                cells = self.column(date[0]) + " " + self.column(date[2]) + " " + self.column(date[1])
        self.monthly = is_month(cells[0])
        self.seconds, dated = parse_dates(cells, self.where, order)
        last = np.flatnonzero(dated).max(initial=0)
        for row in np.flatnonzero(~dated):
            self._check_undated(row, cells[row].strip(), row > last)
        self._keep(dated)
        return self.seconds + self._clock()

    def _check_undated(self, row: int, date: str, at_end: bool) -> None:
        """Rows without a date may be empty, comments, the header once more, or a closing note."""
        cells = [trim(cell) for cell in self.cells[row]]
        filled = [cell for cell in cells if cell]
        if not filled or is_comment(filled[0]) or cells == self.labels or not re.search(r"\w", "".join(filled)):
            return
        if not (at_end and not date[:1].isdigit()) and (date or any(map(looks_numeric, filled))):
            raise HdPluginError(
                f"{self.where(row)}: {date[:40]!r} is not a date. Correct or remove the line, and keep one table per file."
            )

    def _clock(self) -> Any:
        """Seconds into the day from a column of its own beside the date, if there is one."""
        number = self.layout.date[-1] + 1
        if number >= len(self.labels) or not len(self.rows):
            return 0
        hours = bool(words(self.labels[number]) & {"hour", "hh"})
        if not hours and clock_seconds(trim(self.cells[self.rows[0], number])) is None:
            return 0
        cells = self.column(number).tolist()
        seconds = {cell: clock_seconds(f"{cell}:00" if cell.isdigit() else cell) or 0 for cell in set(cells)}
        return np.minimum([seconds[cell] for cell in cells], DAY - 1)

    def _keep_discharge(self) -> str:
        """Where rows of several quantities are mixed, keep those of discharge. Returns what is said about them."""
        for name in ("parameter", "unit"):
            if name not in self.roles:
                continue
            label, cells = self.labels[self.roles[name]], self.column(self.roles[name])
            found = {
                cell: self.notes.explain(label, cell) for cell in list(dict.fromkeys(cells.tolist()))[:100] if cell
            }
            flows = [cell for cell in found if fold(cell) == fold(self.hints.column or "")]
            self.hinted |= bool(flows)
            flows = flows or [cell for cell, meaning in found.items() if names_discharge(meaning)]
            if name == "unit":
                if flows and len(flows) < len(found):
                    self._keep(np.isin(cells, [*flows, ""]))
            elif len(flows) == 1:
                self._keep(cells == flows[0])
                return found[flows[0]] + (" cfs" if flows == ["00060"] else "")
            elif len(found) > 1 and "unit" not in self.roles:
                raise HdPluginError(f"{self.path}: {label} mixes {', '.join(list(found)[:8])}. {columns.HINT}")
            elif len(found) == 1:
                columns.choose(self.path, {0: next(iter(found.values()))}, True, False)  # refuses levels and the like
        return ""

    def _station_column(self) -> int | None:
        """The column that names each row's station: by its label, else one of text or of repeats before the date."""
        labelled = [n for name in NAMING for n in range(len(self.labels)) if role(self.labels[n]) == name]
        unknown = [
            n for n in range(self.layout.date[0]) if not role(self.labels[n]) and not words(self.labels[n]) & FLAG
        ]
        for number in labelled + unknown:
            first = [trim(cell) for cell in self.cells[self.rows[:30], number]]
            counting = len(first) > 2 and all(cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in first)
            if counting and (np.diff(list(map(int, first))) == 1).all() and len(set(self.seconds[:30])) == len(first):
                continue  # row numbers
            if any(first) and (number in labelled or len(set(first)) == 1 or self._repeats(number)):
                if number in labelled or not (self.labels[number] and looks_numeric(first[0])) or self._repeats(number):
                    return number
        return None

    def _repeats(self, number: int) -> bool:
        """Whether dates repeat, and the column is no value."""
        return len(np.unique(self.seconds)) < len(self.seconds) and not names_discharge(self.labels[number])

    def _numeric_columns(self, station: int | None) -> dict[int, str]:
        """The labels of the columns that may hold values."""
        header, found, empty = self.layout.header, {}, {}
        first = 0 if header else self.layout.date[-1] + 1
        for number, label in list(enumerate(self.labels))[first:]:
            if number == station or number in self.layout.date or (role(label) not in ("", "x", "y") and header):
                continue
            if header and not label and number < self.layout.date[0]:
                continue  # row numbers
            if label and words(label) and words(label) <= DATE | {"hh", "mm", "utc"} and fold(label) != "data":
                continue
            sample = self._sample(number)
            if unit := self._row("unit", number):
                label = f"{label} ({unit.strip('()[]')})"
            if sum(map(looks_numeric, sample)) > sum(bool(re.search(r"\d", cell)) for cell in sample) / 2:
                if header and not self.layout.rows and number >= len(header) and self.layout.separator == ",":
                    raise HdPluginError(
                        f"{self.path}: rows have more numbers than the header has labels. Label every column, and "
                        "do not use commas both between cells and for decimals."
                    )
                if header or not all(cell == "00" for cell in sample):
                    found[number] = label
            elif label and (names_discharge(label) or not sample) and not any(map(is_date, sample)):
                empty[number] = label
        stations = {n: label for n, label in empty.items() if not columns.is_quantity(label) and ": " not in label}
        return dict(sorted((found | stations).items())) if found else empty

    def _numbers(self, chosen: list[int]) -> Floats:
        """Values (row, column), NaN where missing."""
        values = parse_numbers(
            self.column(chosen), lambda flat: self.where(flat // len(chosen)), self.layout.separator, self.hints.decimal
        )
        values[np.isin(values, self.notes.missing_codes())] = np.nan
        return values

    def _row(self, name: str, number: int) -> str:
        """The cell of a further header row above a column."""
        cells = self.layout.rows.get(name, [])
        return cells[number] if number < len(cells) else ""

    def _units(self, number: int, meaning: str, rows: Any = slice(None)) -> str:
        if "unit" in self.roles:
            found = [cell for cell in dict.fromkeys(self.column(self.roles["unit"])[rows].tolist()) if cell]
            if len(found) > 1:
                raise HdPluginError(f"{self.path}: one station has the units {', '.join(found[:4])}. Convert to one.")
            if found:
                return (units_in(found[0]) or found)[0]
        row = self._row("unit", number)
        return (
            unit_of(self.labels[number])
            or (unit_of(f"({row.strip('()[]')})") if is_unit(row) else "")
            or unit_of(meaning)
            or self.notes.units()
        )

    def _aliases(self, number: int) -> tuple[str, ...]:
        label = without_unit(self.labels[number])
        return label, re.sub(r"(?i)^(q|flow|discharge)[ _.-]*|[ _.-]+(q|flow|discharge)$", "", label)

    def _over_column(self, number: int) -> Station:
        """The station that the header rows describe above one column."""
        label = without_unit(self.labels[number])
        code = self._row("id", number) or self._row("station", number)
        cells = {name: np.array([self._row(name, number)], dtype=TEXT) for name in ("lon", "lat", "area")}
        lon, lat = (float(read_degrees(cells[name], name, lambda _: str(self.path))[0]) for name in ("lon", "lat"))
        unit = self._row("area", self.layout.date[0])
        area = read_area(cells["area"], unit, lambda _: str(self.path), self.layout.separator, self.hints.decimal)
        name = self._row("name", number)
        return Station(
            code or label or name,
            name or (label if code and not columns.is_quantity(label) else ""),
            lon,
            lat,
            float(area[0]),
        )

    def _from_notes(self, code: str) -> Station:
        name = self.notes.text("name") or (self.notes.text("station") if self.notes.text("id") else "")
        name = ", ".join(filter(None, (self.notes.text("river"), name)))
        return Station(code, name, *(self.notes.number(fact) for fact in ("lon", "lat", "area")))

    def _single(self, number: int, time: TimeAxis, values: Floats, meaning: str) -> Series:
        """A file of one station is named by its notes, by a number over the column, or by its file name."""
        label, stem = without_unit(self.labels[number]), self.path.stem
        label = "" if columns.is_quantity(label) else label
        code = self.notes.text("id", "station") or (label if re.fullmatch(r"[A-Za-z_-]{0,8}\d[\w.-]*", label) else "")
        aliases = (stem, *self._aliases(number)[: 2 * bool(label)], *re.findall(r"\d[\dA-Z.]*[\dA-Z]", stem))
        station = self._from_notes(code or stem)
        return Series(self.path, station, time, values, self._units(number, meaning), aliases)

    def _long(self, station: int, number: int, values: Floats, meaning: str) -> list[Series]:
        cells = self.column(station)
        starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
        codes: dict[str, int] = {}
        runs = [codes.setdefault(cell, len(codes)) for cell in cells[starts].tolist()]
        if "" in codes:
            raise HdPluginError(f"{self.where(int((cells == '').argmax()))}: names no station. Fill in every row.")
        if len(codes) > MAX_STATIONS:
            raise HdPluginError(f"{self.path}: {len(codes):,} stations, the limit is {MAX_STATIONS:,}. Split the file.")
        owner = np.repeat(runs, np.diff(starts, append=len(cells)))
        groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
        stations = self._in_rows(list(codes), np.array([rows[0] for rows in groups]))
        common = "" if "unit" in self.roles else self._units(number, meaning)
        return [
            Series(
                self.path, each, _axis(self.seconds[rows]), values[rows], common or self._units(number, meaning, rows)
            )
            for each, rows in zip(stations, groups, strict=True)
        ]

    def _in_rows(self, codes: list[str], rows: Ints) -> list[Station]:
        """The stations of a long table as their first rows describe them, or the notes if there is only one."""

        def cells(name: str) -> Any:
            found = self.cells[self.rows[rows], self.roles[name]] if name in self.roles else [""] * len(rows)
            return trimmed(np.array(found, dtype=TEXT))

        def where(row: int) -> str:
            return self.where(rows[row])

        codes = [trim(code + '"') if code.startswith('="') else code for code in codes]
        if len(codes) == 1 and "lon" not in self.roles:
            station = self._from_notes(codes[0])
            return [replace(station, name=cells("name")[0] or station.name)]
        lon, lat = (read_degrees(cells(name), name, where).tolist() for name in ("lon", "lat"))
        label = self.labels[self.roles.get("area", 0)]
        area = read_area(cells("area"), label, where, self.layout.separator, self.hints.decimal).tolist()
        return list(map(Station, codes, cells("name"), lon, lat, area))

    def _old_grdc(self, chosen: list[int]) -> Series:
        """Take GRDC's calculated value where there is one, else the original, and neither where it advises not to."""
        both = self._numbers(chosen)
        values = np.where(np.isnan(both[:, -1]), both[:, 0], both[:, -1])
        flags = [n for n, label in enumerate(self.labels) if fold(label) == "flag"]
        doubtful = (self.column(flags) == _GRDC_NOT_RECOMMENDED).any(axis=1) & ~np.isnan(values)
        series = self._single(chosen[0], _axis(self.seconds), np.where(doubtful, np.nan, values), "")
        return replace(series, left_out={"that GRDC flags as not recommended": int(doubtful.sum())})


def _axis(seconds: Ints) -> TimeAxis:
    return TimeAxis(seconds, "proleptic_gregorian")
