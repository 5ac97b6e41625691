"""The one reader of dated tables, long or wide, whoever wrote them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..means import DEPTH_OF_A_ROW
from ..request import Purpose, Request
from ..series import MAX_STATIONS, TABLE_CALENDAR, Page, Station, StationSeries
from . import column_roles, discharge_columns
from .cells import Cells, Where, has_digit, texts, trim
from .dated_rows import DatedRows
from .mixed_quantities import keep_one_quantity
from .numbers import NotANumberError, NumberStyle, looks_numeric, parse_numbers
from .positions import NoPositionError, read_area, read_degrees
from .quality_flags import Flagged, flagged_rows
from .vocabulary import (
    is_quantity,
    is_unit,
    names_discharge,
    names_no_station,
    says_missing,
    unit_in_brackets,
    unit_of,
    without_unit,
)


@dataclass(frozen=True)
class Customs:
    """What a publisher's tables mean without saying so. The user's column and units go before these."""

    column: int | None = None  # of the discharge
    units: str = ""
    decimal: str = ""  # "point" if the numbers are known to be a program's
    missing: tuple[float, ...] = ()
    monthly: bool = False
    flagged: Flagged = field(default_factory=dict)
    page: Page | None = None


def read_dated(table: DatedRows, request: Request, customs: Customs) -> list[StationSeries]:
    """Each station's series."""
    return _Reader(table, request, customs).read()


class _Reader:
    """Chooses the columns, and turns them into series."""

    def __init__(self, table: DatedRows, request: Request, customs: Customs) -> None:
        self.table = table
        self.notes = table.notes
        self.request = request
        self.customs = customs
        self.style = NumberStyle.of(table.separator, request, self.notes.decimal or customs.decimal)

        self.named = column_roles.named_column(table, request.settings.column)
        if self.named is not None:
            table.take_role_from(self.named)
        column_roles.confirm_roles(table)
        self.parameter = keep_one_quantity(table, request)
        self.time = TimeAxis(table.seconds, TABLE_CALENDAR)
        self.flagged: dict[int, Flagged] = {}

    def read(self) -> list[StationSeries]:
        known = self.customs.column if self.named is None else self.named
        station = column_roles.station_column(self.table, known)
        numeric = column_roles.value_columns(self.table, station)
        chosen = self._choose(numeric, station is not None) if known is None else [known]
        if known is None and self.request.purpose is not Purpose.QUANTITY:
            self._refuse_levels(numeric[chosen[0]])
        if self.request.for_gauges:
            self.flagged = flagged_rows(self.table, sorted({*numeric, *chosen}), chosen)
            self.flagged[chosen[0]] |= self.customs.flagged
        if station is not None:
            return self._long(station, chosen[0])
        if len(chosen) > 1:
            return self._wide(chosen)
        return [self._single(chosen[0])]

    def _choose(self, numeric: dict[int, str], rows_name_stations: bool) -> list[int]:
        path, request = self.table.path, self.request
        has_names = not rows_name_stations and not all(map(names_no_station, numeric.values()))
        if has_names and not request.for_gauges:  # each may be a mouth, whatever it is called
            return list(numeric)
        if request.purpose is Purpose.QUANTITY:
            return [discharge_columns.only_one(path, numeric, request)]
        if rows_name_stations:
            return [discharge_columns.choose_one(path, numeric, request)]
        return discharge_columns.choose(path, numeric, request)

    def _refuse_levels(self, label: str) -> None:
        is_discharge = self.request.settings.units or names_discharge(f"{self.parameter.meaning} {label}")
        if not is_discharge and not self.parameter.named and self.notes.about_levels():
            raise HdPluginError(f"{self.table.path}: holds water levels, not discharge. Get the station's discharge.")

    def _single(self, number: int) -> StationSeries:
        """A file of one station is named by its notes, by a number over the column, or by its file name."""
        table = self.table
        label = without_unit(table.labels[number])
        if is_quantity(label):
            label = ""
        station_number = label if re.fullmatch(r"[A-Za-z_-]{0,8}\d[\w.-]*", label) else ""
        stem = table.text.name
        station = self._from_notes(self.notes.text("id", "station") or station_number or stem)
        station = station.filled_from(self._described_in_rows([station.id], [np.arange(len(table))])[0])
        aliases = (stem, *_spellings(label), *re.split(r"[_ -]", stem))
        return self._series(station, number, self._numbers([number])[:, 0], aliases)

    def _wide(self, chosen: list[int]) -> list[StationSeries]:
        """A station in each column, which further header rows may describe."""
        table = self.table
        labels = [without_unit(table.labels[n]) for n in chosen]
        facts = {name: texts(table.above(name, n) for n in chosen) for name in table.header.rows}
        id_row = next((name for name in ("id", "station") if name in facts), None)
        if id_row is None:
            ids = [label or table.above("name", n) for label, n in zip(labels, chosen, strict=True)]
        else:
            ids = facts[id_row].tolist()
            if not all(map(is_quantity, labels)):
                facts.setdefault("name", texts(labels))
        stations = self._stations(ids, facts, table.above("area", table.date[0]), lambda _: str(table.path))
        try:
            values: Iterable[Floats | NotANumberError] = list(self._numbers(chosen).T)
        except NotANumberError:
            values = [self._numbers_or_fault(number) for number in chosen]
        return [
            self._series(station, number, own, _spellings(label))
            for station, number, own, label in zip(stations, chosen, values, labels, strict=True)
        ]

    def _long(self, station_column: int, number: int) -> list[StationSeries]:
        """A station in each row, described by its first row that does so, or by the notes if it is the only one."""
        ids, groups = _rows_by_station(self.table, station_column)
        stations = self._described_in_rows(ids, groups)
        if len(stations) == 1:
            stations = [stations[0].filled_from(self._from_notes(""))]
        try:
            column = self._numbers([number])[:, 0]
            values: Iterable[Floats | NotANumberError] = [column[rows] for rows in groups]
        except NotANumberError:
            values = [self._numbers_or_fault(number, rows) for rows in groups]
        return [
            self._series(station, number, own, (), rows)
            for station, own, rows in zip(stations, values, groups, strict=True)
        ]

    def _numbers(self, chosen: list[int], rows: Ints | None = None) -> Floats:
        """Values (row, column), NaN where missing."""

        def where(cell: int) -> str:
            row = cell // len(chosen)
            return self.table.where(row if rows is None else rows[row])

        values = parse_numbers(self.table.untrimmed(chosen, rows), where, self.style)
        values[np.isin(values, [*self.notes.missing_codes, *self.customs.missing])] = np.nan
        return values

    def _numbers_or_fault(self, number: int, rows: Ints | None = None) -> Floats | NotANumberError:
        """One station's values, so that a cell that is no number spoils no other station."""
        try:
            return self._numbers([number], rows)[:, 0]
        except NotANumberError as error:
            return error

    def _series(
        self,
        station: Station,
        number: int,
        values: Floats | NotANumberError,
        aliases: tuple[str, ...],
        rows: Ints | None = None,
    ) -> StationSeries:
        """The series in the column ``number``, in all rows or in some."""
        table = self.table
        own = slice(None) if rows is None else rows
        by_hint = self.named is not None or self.parameter.named

        def unusable(fault: str) -> StationSeries:
            return replace(StationSeries.unusable(table.path, station, fault), aliases=aliases, chosen_by_hint=by_hint)

        if isinstance(values, NotANumberError):
            return unusable(str(values))
        in_rows = table.column(table.roles["unit"], rows).tolist() if "unit" in table.roles else []
        units = [cell for cell in dict.fromkeys(in_rows) if cell]
        if len(units) > 1:
            return unusable(f"{table.path}: {station.id} has the units {', '.join(units[:4])}. Convert them to one.")
        monthly = table.monthly[own][~np.isnan(values)] if table.monthly.any() else table.monthly[:0]
        if monthly.any() and not monthly.all() and self.request.for_gauges:
            return unusable(f"{table.path}: {station.id} has both days and months. Give each kind a file of its own.")

        series = StationSeries(
            path=table.path,
            station=station,
            time=self.time if rows is None else self.time[rows],
            values=values,
            units=self._units(number, "".join(units)),
            aliases=aliases,
            chosen_by_hint=by_hint,
            left_out=self._written_as_words(number, values, rows),
            monthly=self.customs.monthly or bool(monthly.any()),
            customary_units=self.customs.units,
            page=self.customs.page,
        )
        return series.without({meaning: bad[own] for meaning, bad in self.flagged.get(number, {}).items()})

    def _written_as_words(self, number: int, values: Floats, rows: Ints | None) -> dict[str, int]:
        """`StationSeries.left_out` for cells such as ``dry`` or ``Ice``, which may mean more than a gap."""
        if not self.request.for_gauges:
            return {}
        gaps = np.flatnonzero(~np.isfinite(values))
        cells = Counter(self.table.untrimmed(number, gaps if rows is None else rows[gaps]).tolist())
        worded = [cell for cell in cells if not looks_numeric(trim(cell)) and not says_missing(cell)]
        count = sum(cells[cell] for cell in worded)
        return {"with a word in place of the number; write 0 where the river was dry": count} if count else {}

    def _units(self, number: int, in_rows: str) -> str:
        """From the nearest place that states one: the rows, the label, the row below it, the parameter, the notes."""
        label = self.table.labels[number]
        below = self.table.above("unit", number).strip("()[]")
        if self.request.purpose is Purpose.QUANTITY:  # as written, since Mg is not mg
            in_parameter = unit_in_brackets(self.parameter.meaning)
            return in_rows or unit_in_brackets(label) or below or in_parameter or self.notes.text("unit")
        stated = in_rows or unit_of(label) or (below if is_unit(below) else "")
        if stated == "mm" and names_discharge(label) and not (self.table.seconds % DAY).any():
            return DEPTH_OF_A_ROW
        return unit_of(stated) or stated or unit_of(self.parameter.meaning) or self.notes.units

    def _described_in_rows(self, ids: list[str], groups: list[Ints]) -> list[Station]:
        """The stations that have these groups of rows."""
        table = self.table
        first = np.array([rows[0] for rows in groups])
        facts = {name: table.column(number, first) for name, number in table.roles.items() if name}
        for name in facts.keys() & {"lon", "lat", "area"}:
            for station, cell in enumerate(facts[name]):
                if not _is_filled(cell):
                    facts[name][station] = next(
                        filter(_is_filled, table.column(table.roles[name], groups[station])), ""
                    )
        area_label = table.labels[table.roles["area"]] if "area" in facts else ""
        return self._stations(ids, facts, area_label, lambda station: table.where(first[station]))

    def _stations(self, ids: list[str], facts: dict[str, Cells], area_label: str, where: Where) -> list[Station]:
        """``facts`` are cells by role, one for each station."""

        def fact(name: str) -> Cells:
            return facts.get(name, texts([""] * len(ids)))

        try:
            lon = read_degrees(fact("lon"), "lon", where).tolist()
            lat = read_degrees(fact("lat"), "lat", where).tolist()
        except NoPositionError:  # projected coordinates; a station table can give degrees
            lon = lat = [np.nan] * len(ids)
        area = read_area(fact("area"), area_label, where, self.style).tolist()
        names, rivers = fact("name"), fact("river")
        return [Station(ids[n], names[n], lon[n], lat[n], area[n], river=rivers[n]) for n in range(len(ids))]

    def _from_notes(self, station_id: str) -> Station:
        notes = self.notes
        place = notes.text("name", "station") if notes.text("id") else notes.text("name")
        river = notes.text("river")
        name = ", ".join(filter(None, (river, place)))
        return Station(
            station_id, name, notes.degrees("lon"), notes.degrees("lat"), notes.area_km2(self.style), river=river
        )


def _rows_by_station(table: DatedRows, number: int) -> tuple[list[str], list[Ints]]:
    """The stations that a column names, in the order in which they first appear, and the rows of each."""
    cells = table.untrimmed(number)
    run_starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
    numbers: dict[str, int] = {}
    station_of_run = [numbers.setdefault(trim(cell), len(numbers)) for cell in cells[run_starts].tolist()]
    if "" in numbers:
        row = run_starts[station_of_run.index(numbers[""])]
        raise HdPluginError(f"{table.where(row)}: names no station. Fill in every row.")
    if len(numbers) > MAX_STATIONS:
        raise HdPluginError(f"{table.path}: {len(numbers):,} stations, the limit is {MAX_STATIONS:,}. Split it.")
    station_of_row = np.repeat(station_of_run, np.diff(run_starts, append=len(cells)))
    ends = np.cumsum(np.bincount(station_of_row))
    return list(numbers), np.split(np.argsort(station_of_row, kind="stable"), ends[:-1])


def _is_filled(cell: str) -> bool:
    return has_digit(cell) and not cell.startswith("#")  # not a spreadsheet's #DIV/0!


def _spellings(label: str) -> tuple[str, str]:
    """A label, and what is left of it without a word for discharge at either end."""
    return label, re.sub(r"(?i)^(q|flow|discharge)([ _.-]+|(?=\d))|[ _.-]+(q|flow|discharge)$", "", label)
