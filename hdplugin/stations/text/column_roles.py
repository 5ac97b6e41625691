"""What the columns of a dated table are for: naming the station, describing it, or holding values."""

import re
from itertools import groupby, pairwise

import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError
from ...files.dates import DAY, TimeAxis
from ..series import TABLE_CALENDAR
from .cells import has_digit
from .dated_rows import DatedRows
from .dates import is_date
from .numbers import looks_numeric
from .vocabulary import (
    DATE,
    FLAG,
    NAMING,
    fold,
    is_quantity,
    key_of,
    names_discharge,
    says_missing,
    without_unit,
    words,
)

_CALENDAR_ROLES = ("year", "water_year", "month", "water_month", "day")
_CLOCK_WORDS = DATE - {"data"} | {"hh", "mm", "utc"}
_MARKED = re.compile(r"[<>~]?\d+[.,]?\d* ?[A-Za-z*]{0,2}")  # refused later, but its column must not be passed over
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*")


def named_among(labels: dict[int, str], wanted: str | None) -> int | None:
    """The column that the user names, by its label, else by its number from 1."""
    if not wanted:
        return None
    by_label = (n for n, label in labels.items() if key_of(wanted) in (key_of(label), key_of(without_unit(label))))
    by_number = (n for n in labels if str(n + 1) == wanted)
    return next(by_label, next(by_number, None))


def named_column(table: DatedRows, wanted: str | None) -> int | None:
    """`named_among` a table's columns, if it holds numbers or nothing."""
    number = named_among({n: label for n, label in enumerate(table.labels) if n not in table.date}, wanted)
    if number is None:
        return None
    cells = table.sample(number)
    return number if any(map(_is_value, cells)) or not any(map(has_digit, cells)) else None


# A label gives a column its role only if the cells agree, since rivers are called Long, Nome, Rio and Dia.


def confirm_roles(table: DatedRows) -> None:
    """Take their roles from the columns that hold values."""
    with_role = [n for n in range(len(table.labels)) if table.role_of(n) and n not in table.date]
    for number in with_role:
        if table.role_of(number) in _CALENDAR_ROLES and _is_no_part_of_the_date(table, number):
            table.take_role_from(number)
    if table.dates_repeat():  # a long table, in which each row describes its station
        return
    for number in with_role:
        if table.role_of(number) in NAMING and _names_no_station(table, number):
            table.take_role_from(number)
    if table.roles.keys() & set(NAMING):
        return
    for number in with_role:
        if table.role_of(number) not in ("", *_CALENDAR_ROLES) and _describes_no_station(table, number):
            table.take_role_from(number)


def _is_no_part_of_the_date(table: DatedRows, number: int) -> bool:
    """``date,Yukon,Dia`` above numbers that neither are in the row's date nor count its days."""
    cells = table.top(number)
    if any(map(_FRACTION.fullmatch, table.sample(number))):
        return True
    if not all(re.fullmatch(r"[0-9]{1,6}", cell) for cell in cells):
        return False
    numbers = np.array(list(map(int, cells)))
    seconds = table.seconds[: len(cells)]
    fits = {"year": _are_years, "month": _are_months, "day": _are_days}[table.role_of(number).removeprefix("water_")]
    return not fits(numbers, TimeAxis(seconds, TABLE_CALENDAR))


def _are_years(numbers: Ints, time: TimeAxis) -> bool:
    """Those of the dates, with two digits or four. A hydrological year may differ by one."""
    years = time.day_keys // 10000
    return bool((np.abs(numbers - years) <= 1).all() or (numbers == years % 100).all())


def _are_months(numbers: Ints, time: TimeAxis) -> bool:
    """Those of the dates, counted from any month on."""
    months = time.day_keys // 100 % 100
    shifts = set((numbers - months) % 12)
    return len(shifts) == 1 and bool(numbers.max() <= 12)


def _are_days(numbers: Ints, time: TimeAxis) -> bool:
    """Those of the dates, counted from the start of the month, of the year or of the record."""
    days = (time.seconds // DAY).astype("M8[D]")
    of_month = time.day_keys % 100
    of_year = (days - days.astype("M8[Y]")).astype(np.int64) + 1
    counts_days = numbers[0] <= 1 and (np.diff(numbers) == np.diff(time.seconds // DAY)).all()
    return bool((numbers == of_month).all() or (numbers == of_year).all() or counts_days)


def _names_no_station(table: DatedRows, number: int) -> bool:
    """``date,Yukon,Nome`` above numbers that change from day to day, and are not the keys of the rows."""
    cells = table.sample(number)
    if not cells or not _mostly_values(cells):
        return not cells and number > table.date[-1] and table.role_of(number) != "id"
    if table.role_of(number) != "id" and any(map(_FRACTION.fullmatch, cells)):
        return len(set(cells)) > 1 or table.role_of(number) != "station"
    if number < table.date[0] or (fold(table.labels[number]) == "id" and _counts_rows(table, number)):
        return False
    runs = [cell for cell, _ in groupby(table.top(number, 1000))]
    return len(runs) > len(set(runs)) or len(runs) > max(1, min(len(table), 1000) // 2)


def _describes_no_station(table: DatedRows, number: int) -> bool:
    """``date,Yukon,Long`` above numbers that change, or without a latitude beside it."""
    cells = table.sample(number)
    if not _mostly_values(cells):
        return False
    name = table.role_of(number)
    partner = {"lon": "lat", "lat": "lon"}.get(name, name)
    return len(set(cells)) > 1 or partner not in table.roles or name in ("x", "y")


def station_column(table: DatedRows, values: int | None) -> int | None:
    """The column that names each row's station, which is not that of the ``values``."""
    labelled = (table.roles[name] for name in NAMING if name in table.roles)
    by_label = (n for n in labelled if _names_by_label(table, n))
    by_cells = (n for n in range(table.date[0]) if n != values and _names_by_cells(table, n))
    number = next(by_label, None)
    return next(by_cells, None) if number is None else number


def _names_by_label(table: DatedRows, number: int) -> bool:
    """``station,date,flow``"""
    is_flag = fold(table.labels[number]) == "code" and number > table.date[0] and not table.dates_repeat()
    return any(table.top(number)) and not is_flag and not _counts_rows(table, number)


def _names_by_cells(table: DatedRows, number: int) -> bool:
    """``A12,2024-01-31,1.5``: before the date, and the same throughout or different where a date repeats."""
    label = table.labels[number]
    top = table.top(number)
    if table.role_of(number) or words(label) & FLAG or names_discharge(label):
        return False
    if not all(top) or _counts_rows(table, number):
        return False
    if (is_date(top[0]) and not top[0].isdigit()) or (table.date[0] == 1 and _date_ends_row(table)):
        return False
    if table.dates_repeat():
        return True
    if len(set(top)) > 1 or not has_digit(top[0]):
        return False
    if not looks_numeric(top[0]):
        return True
    runs = [cell for cell, _ in groupby(table.column(number))]  # rain, too, may stay the same for a month
    return not label and len(runs) == len(set(runs)) and (len(runs) == 1 or all(cell.isdigit() for cell in runs))


def value_columns(table: DatedRows, station: int | None) -> dict[int, str]:
    """The labels of the columns that may hold values, with the unit from a further header row."""
    filled: dict[int, str] = {}
    empty: dict[int, str] = {}
    for number, label in enumerate(table.labels):
        if number == station or number in table.date or any(rule(table, number) for rule in _NO_VALUES):
            continue
        if unit := table.above("unit", number):
            label = f"{label} ({unit.strip('()[]')})"
        cells = table.sample(number)
        if _mostly_values(cells) or (label and any(map(looks_numeric, cells))) or _is_spoilt_discharge(label, cells):
            _refuse_unlabelled(table, number)
            filled[number] = label
        elif label and ": " not in label and (names_discharge(label) or _has_only_gaps(label, cells)):
            empty[number] = label
    # An empty column stays as a station without values, or so that no unknown column is read in its place.
    if any(label and is_quantity(label) for label in filled.values()):
        empty = {number: label for number, label in empty.items() if not is_quantity(label)}
    return dict(sorted((filled | empty).items()))


def _is_index(table: DatedRows, number: int) -> bool:
    """``,date,flow``, unless the values come before the date"""
    if number > table.date[0] or table.labels[number]:
        return False
    return not _date_ends_row(table) or _counts_rows(table, number)


def _is_another_date(table: DatedRows, number: int) -> bool:
    """``date,flow,date_checked`` above 20240131"""
    return bool(words(table.labels[number]) & DATE) and any(map(is_date, table.top(number)))


def _has_a_role(table: DatedRows, number: int) -> bool:
    """``date,lat,lon,flow``"""
    return bool(table.role_of(number))


def _is_time_of_day(table: DatedRows, number: int) -> bool:
    """``date,time,flow`` above 0900, or the ``00`` of hours and minutes without a label"""
    label = table.labels[number]
    if not label:
        return {cell for cell in table.sample(number) if has_digit(cell)} == {"00"}
    if not words(label) or not words(label) <= _CLOCK_WORDS:
        return False
    cells = table.sample(number)
    changes_like_a_river = _mostly_values(cells) and len(set(cells)) > 1 and not table.dates_repeat()
    return not changes_like_a_river


_NO_VALUES = (_is_index, _is_another_date, _has_a_role, _is_time_of_day)


def _has_only_gaps(label: str, cells: list[str]) -> bool:
    """``date,Elbe,Weser`` above ``NA`` in all rows. Under ``flag``, an ``M`` is a code."""
    return not cells or (all(map(says_missing, cells)) and not words(label) & FLAG)


def _is_spoilt_discharge(label: str, cells: list[str]) -> bool:
    return names_discharge(label) and any(map(has_digit, cells))


def _refuse_unlabelled(table: DatedRows, number: int) -> None:
    if table.separator == "," and 0 < len(table.header.labels) <= number and not table.header.rows:
        raise HdPluginError(
            f"{table.path}: its rows have more numbers than its header has labels. Label every column, and "
            "do not use commas both between cells and for decimals."
        )


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or bool(_MARKED.fullmatch(cell))


def _mostly_values(cells: list[str]) -> bool:
    """Of the cells with a digit; the others say that a value is missing."""
    with_digit = list(filter(has_digit, cells))
    return sum(map(_is_value, with_digit)) > len(with_digit) / 2


def _date_ends_row(table: DatedRows) -> bool:
    return not any(map(table.sample, range(max(table.date) + 1, len(table.labels))))


def _counts_rows(table: DatedRows, number: int) -> bool:
    """Whether a column goes on by one from row to row, and the date changes with it."""
    top = table.top(number)
    if len(top) < 3 or not all(re.fullmatch(r"[0-9]{1,8}", cell) for cell in top):
        return False
    by_one = all(int(later) == int(earlier) + 1 for earlier, later in pairwise(top))
    return by_one and len(set(table.seconds[: len(top)].tolist())) == len(top)
