"""What the columns of a dated table are for: naming the quantity or the station, or holding values."""

import re
from itertools import compress

import numpy as np

from ...errors import HdPluginError
from . import discharge_columns
from .dated_rows import DatedRows
from .dates import is_date
from .numbers import looks_numeric
from .station_table import NAMING
from .vocabulary import DATE, FLAG, fold, names_discharge, role, words

_CLOCK_WORDS = DATE - {"data"} | {"hh", "mm", "utc"}
_MARKED = re.compile(r"[<>~]?\d+[.,]?\d* ?[A-Za-z*]{0,2}")  # refused later, but its column must not be passed over


def keep_discharge(table: DatedRows, wanted: str | None) -> str:
    """Where rows of several quantities are mixed, keep those of discharge. Returns what is said about them."""
    if "unit" in table.roles:
        cells = table.column(table.roles["unit"])
        units = list(dict.fromkeys(cells.tolist()))
        if 0 < len(flows := [unit for unit in units[:100] if names_discharge(unit)]) < len(units):
            kept = np.isin(cells, [*flows, ""])
            naming = next((table.roles[name] for name in NAMING if name in table.roles), None)
            if naming is not None and "parameter" not in table.roles and any(map(names_discharge, table.labels)):
                stations = table.column(naming).tolist()  # one without such rows stays, to be converted or refused
                served = set(compress(stations, kept))
                kept |= [station not in served for station in stations]
            table.keep(kept)
    if "parameter" not in table.roles:
        return ""
    label, cells = table.labels[table.roles["parameter"]], table.column(table.roles["parameter"])
    found = {cell: table.notes.explain(label, cell) for cell in list(dict.fromkeys(cells.tolist()))[:100] if cell}
    if named := [cell for cell in found if fold(cell) == fold(wanted or "")]:
        table.keep(cells == named[0])
        return f"{named[0]}: {found[named[0]]}"
    if not found:
        return ""
    meanings = {n: "discharge cfs" if text == "00060" else text for n, text in enumerate(found.values())}
    flows_only = {n: text for n, text in meanings.items() if names_discharge(text)}
    chosen = discharge_columns.choose(table.path, flows_only or meanings, True, False)[0]
    table.keep(cells == list(found)[chosen])
    return meanings[chosen]


def station_column(table: DatedRows) -> int | None:
    """The column that names each row's station: by its label, else one before the date that behaves so."""
    head = np.arange(min(30, len(table.seconds)))
    for number in (table.roles[name] for name in NAMING if name in table.roles):
        first = table.column(number, head).tolist()
        flag = fold(table.labels[number]) == "code" and number > table.layout.date[0] and not _dates_repeat(table)
        if any(first) and not flag and not _counts_rows(first, table):
            return number
    for number, label in enumerate(table.labels[: table.layout.date[0]]):
        first = table.column(number, head).tolist()
        if role(label) or words(label) & FLAG or names_discharge(label) or not all(first) or _counts_rows(first, table):
            continue
        if (is_date(first[0]) and not first[0].isdigit()) or (table.layout.date[0] == 1 and _date_ends_row(table)):
            continue
        constant = len(set(first)) == 1 and not (label and looks_numeric(first[0]))
        if (constant and re.search(r"\d", first[0])) or _dates_repeat(table):
            return number
    return None


def _date_ends_row(table: DatedRows) -> bool:
    return not any(map(table.sample, range(max(table.layout.date) + 1, len(table.labels))))


def _dates_repeat(table: DatedRows) -> bool:
    return not np.diff(np.sort(table.seconds)).all()


def _counts_rows(first: list[str], table: DatedRows) -> bool:
    if len(first) < 3 or not all(re.fullmatch(r"[0-9]{1,8}", cell) for cell in first):
        return False
    return bool((np.diff(list(map(int, first))) == 1).all()) and len(set(table.seconds[:30].tolist())) == len(first)


def _belies_its_label(table: DatedRows, number: int) -> bool:
    """Whether a column such as Mo or Ar is a river, because its fractions are no month and no year."""
    if role(table.labels[number]) not in ("year", "month"):
        return False
    return any(re.fullmatch(r"\d{1,3}[.,]0*[1-9]\d*", cell) for cell in table.sample(number))


def numeric_columns(table: DatedRows, station: int | None) -> dict[int, str]:
    """The labels of the columns that may hold values, with the unit from a further header row."""
    layout = table.layout
    head = np.arange(min(30, len(table.seconds)))
    last = _date_ends_row(table)
    found, empty = {}, {}
    for number, label in enumerate(table.labels):
        if number == station or number in layout.date:
            continue
        if (
            number < layout.date[0]
            and not label
            and (not last or _counts_rows(table.column(number, head).tolist(), table))
        ):
            continue
        if words(label) & DATE and any(map(is_date, table.column(number, head).tolist())):
            continue
        passed_over = role(label) not in (("", "x", "y") if station is None else ("",))
        if (passed_over and not _belies_its_label(table, number)) or set() < words(label) <= _CLOCK_WORDS:
            continue
        if unit := table.above("unit", number):
            label = f"{label} ({unit.strip('()[]')})"
        filled = [cell for cell in table.sample(number) if re.search(r"\d", cell)]
        numbers = sum(looks_numeric(cell) or bool(_MARKED.fullmatch(cell)) for cell in filled)
        if numbers > len(filled) / 2 or (filled and names_discharge(label)):
            if 0 < len(layout.header) <= number and layout.separator == "," and not layout.rows:
                raise HdPluginError(
                    f"{table.path}: its rows have more numbers than its header has labels. Label every column, and "
                    "do not use commas both between cells and for decimals."
                )
            if label or set(filled) != {"00"}:  # not the hour or the minute
                found[number] = label
        elif label and ": " not in label and (names_discharge(label) or not any(map(len, table.sample(number)))):
            empty[number] = label
    # An empty column stays as a station without values, or so that no unknown column is read in its place.
    known = any(label and discharge_columns.is_quantity(label) for label in found.values())
    kept = {n: label for n, label in empty.items() if not (known and discharge_columns.is_quantity(label))}
    return dict(sorted((found | kept).items()))
