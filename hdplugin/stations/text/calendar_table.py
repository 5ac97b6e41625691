"""Tables with a column for each month of the year or each day of the month, unfolded into a row for each value."""

import calendar
import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...errors import HdPluginError, warn
from ...files.date_forms import month_number
from ...files.dates import DAY
from ...phrases import counted
from ..request import Request
from . import hydrological_years
from .cells import BLANKS, Cells, Text, cut_in_place, has_digit, is_comment, is_decoration, padded, split, texts
from .dates import Precision, could_be_month, is_date, joined_parts, parse_dates
from .numbers import looks_numeric
from .vocabulary import BOOKKEEPING, DATE, FLAG, fold, is_quantity, is_unit, role, words

MONTHS, DAYS = 12, 31  # columns
_WIDEST = 200  # columns, enough for several quantities with their flags
_DATE_ROLES = ("year", "month", "day")
_NO_VALUE = re.compile(r"\D*|-.*|0+([.,]0*)?|9{3,}([.,]\d*)?")  # what tables put on 30 February


@dataclass(frozen=True)
class _Header:
    """Lines and columns count from 0."""

    line: int
    separator: str
    labels: list[str]
    count: int  # `MONTHS` or `DAYS`
    groups: dict[str, list[int]]  # for each quantity or flag, its columns from January or from the first day on
    date: dict[str, int]  # the columns that date a row: by "year", "month" and "day", or by "date"

    @property
    def carried(self) -> list[int]:
        """The columns that describe a row's station. Others, such as the year's mean, are left behind."""
        taken = {*self.date.values(), *(number for group in self.groups.values() for number in group)}
        before_the_date = range(min(self.date.values()))
        return [n for n, label in enumerate(self.labels) if n not in taken and (n in before_the_date or role(label))]


def unfolded(text: Text, request: Request) -> Text:
    """The same values as a plain dated table, if the text is laid out as a calendar; else the text itself."""
    header = _find_header(text)
    if header is None:
        return text
    _refuse_hydrological_years(text, header)
    lines, rows, footer = _rows(text, header)
    dates = _dates_of_rows(text, header, lines, rows, request) if rows else None
    if dates is None or _are_numbered_stations(header, rows, dates):
        return text
    text.check_size(len(rows) * header.count, len(header.carried) + len(header.groups) + 1)

    carried = header.carried
    table = [[*(header.labels[n] for n in carried), "date", *(stem or "value" for stem in header.groups)]]
    origins = list(range(header.line + 1))
    for line, cells, date in zip(lines, rows, dates, strict=True):
        about = [cells[n] for n in carried]
        for day, values in _values_of_row(header, cells, date, text.where(line)):
            table.append([*about, day, *values])
            origins.append(line)
    content = io.StringIO()
    separator = "," if header.separator == BLANKS else header.separator
    csv.writer(content, delimiter=separator, lineterminator="\n").writerows(table)
    whole = [*text.head[: header.line], content.getvalue().rstrip("\n"), *footer.values()]
    return replace(text, content="\n".join(whole), origins=[*origins, *footer])


def has_column_for_each_month(text: Text) -> bool:
    """Whether a header names all twelve, as that of a mean year does too."""
    return any(_groups(labels, MONTHS, by_name_only=True) for _, _, labels in text.possible_headers())


def _find_header(text: Text) -> _Header | None:
    for line, separator, labels in text.possible_headers():
        if not MONTHS < len(labels) <= _WIDEST or any(map(is_date, labels)):
            continue
        date = _date_columns(labels)
        if date.keys() in ({"year"}, {"year", "day"}):
            count = MONTHS
        elif date.keys() in ({"year", "month"}, {"date"}):
            count = DAYS
        else:
            continue
        is_unlabelled = not all(labels[number] for number in date.values())
        if groups := _groups(labels, count, by_name_only=is_unlabelled):
            return _Header(line, separator, labels, count, groups, date)
    return None


def _date_columns(labels: list[str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for number, label in enumerate(labels):
        name = role(label).removeprefix("water_")
        if name in _DATE_ROLES:
            parts.setdefault(name, number)
        elif words(label) and words(label) <= DATE and not BOOKKEEPING.search(fold(label)):
            parts.setdefault("date", number)
    if not parts and (not labels[0] or "year" in map(role, words(labels[0]))):  # the corner of a pivot table
        return {"year": 0}
    if parts.keys() == {"month"}:  # above 2024-01
        return {"date": parts["month"]}
    if parts.keys() == {"date", "year", "month"}:
        return {"date": parts["date"]}
    return parts


def _groups(labels: list[str], count: int, by_name_only: bool = False) -> dict[str, list[int]]:
    """The sets of labels that differ only in a number from 1 to ``count``, or in a month's name, by their stem."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for number, label in enumerate(labels):
        part = _month_in(label) if count == MONTHS else None
        if part is None and not by_name_only:
            part = _number_in(label)
        if part is not None:
            stem, position = part
            found[stem].setdefault(position, number)
    complete = {stem: columns for stem, columns in found.items() if sorted(columns) == list(range(1, count + 1))}
    groups = {stem: [columns[n] for n in sorted(columns)] for stem, columns in complete.items()}
    for columns in list(groups.values()):  # as in Jan,flag,Feb,flag
        following = [number + 1 for number in columns if number + 1 < len(labels)]
        alike = len(following) == count and len({labels[number] for number in following}) == 1
        if alike and words(labels[following[0]]) & FLAG:
            groups.setdefault(labels[following[0]], following)
    return groups


def _month_in(label: str) -> tuple[str, int] | None:
    """``Jan`` or ``Q_March (m3/s)``: the rest of the label, and the month."""
    for word in re.finditer(r"[^\W\d_]{3,}\.?", label):
        if month := month_number(word[0]):
            return _without(label, word), month
    return None


def _number_in(label: str) -> tuple[str, int] | None:
    """``7``, ``FLOW7`` or ``vazao07status``: the rest of the label, and the number."""
    number = re.search(r"(?<![0-9])[0-9]{1,2}(?![0-9])", label)
    return (_without(label, number), int(number[0])) if number else None


def _without(label: str, part: re.Match[str]) -> str:
    stem = " ".join(f"{label[: part.start()]} {label[part.end() :]}".replace("_", " ").split())
    is_just_the_period = fold(stem) in ("d", "m", "x") or role(stem) in ("day", "month")
    return "" if is_just_the_period else stem


def _refuse_hydrological_years(text: Text, header: _Header) -> None:
    """Columns from October to September leave open which of two years a month is in."""
    hydrological_years.refuse_by_label([header.labels[n] for n in header.date.values()], str(text.path))
    if header.count == MONTHS:
        hydrological_years.refuse_by_notes(text.head[: header.line], np.empty(0, np.int64), str(text.path))
    columns = next(iter(header.groups.values()))
    turns_the_year = np.count_nonzero(np.diff(columns) < 0) == 1 and columns[-1] < columns[0]
    if header.count == MONTHS and turns_the_year:
        raise HdPluginError(
            f"{text.where(header.line)}: has monthly values of unclear month: the columns start with "
            f"{header.labels[min(columns)][:40]!r}, so a row may span two years. Give calendar years from January on."
        )


def _rows(text: Text, header: _Header) -> tuple[list[int], list[list[str]], dict[int, str]]:
    """The lines and the cells of the dated rows, and the notes below them by their line."""
    all_lines = text.content.split("\n")
    width = len(header.labels)
    text.check_size(len(all_lines), width)
    dated: dict[int, list[str]] = {}
    undated: dict[int, list[str]] = {}
    for number in range(header.line + 1, len(all_lines)):
        cells = [] if is_comment(all_lines[number]) else split(all_lines[number], header.separator)
        if cells and all_lines[number].count('"') % 2:
            raise HdPluginError(f"{text.where(number)}: a quote is not closed. Put each row on one line.")
        if len(cells) > width and any(map(looks_numeric, cells[width:])):
            raise HdPluginError(
                f"{text.where(number)}: has more numbers than the header has labels. Label every column, and do not "
                "use commas both between cells and for decimals."
            )
        date = [padded(cells, width)[n] for name, n in header.date.items() if name != "month"]
        if not is_decoration(cells) and cells != header.labels:
            (dated if all(map(has_digit, date)) and len(cells) > 1 else undated)[number] = cells
    summaries = [number for number, cells in undated.items() if any(map(looks_numeric, cells[1:]))]
    if dated and summaries:
        warn(f"{text.where(summaries[0])}: left out {counted(len(summaries), 'row')} with numbers but no date.")
    if header.separator == BLANKS:
        _restore_gaps(text, header, all_lines, dated)
    after = range(max(dated, default=len(all_lines)) + 1, len(all_lines))
    footer = {number: f"# {all_lines[number]}" for number in after if number not in summaries}
    units = {number: f"# unit: {cell}" for number, cells in undated.items() for cell in cells[-1:] if is_unit(cell)}
    return list(dated), [padded(cells, width) for cells in dated.values()], footer | units


def _restore_gaps(text: Text, header: _Header, all_lines: list[str], rows: dict[int, list[str]]) -> None:
    """Between blanks, only its place tells which month or day a value of a short row belongs to."""
    width = len(header.labels)
    short = [number for number, cells in rows.items() if len(cells) < width]
    if not short:
        return
    placed = cut_in_place([all_lines[number] for number in rows], width)
    if placed is not None and any(cells[-1] for cells in placed):
        rows.update(zip(rows, placed, strict=True))
    elif header.count == MONTHS or any(len(rows[number]) < width - 3 for number in short):  # February lacks three days
        raise HdPluginError(
            f"{text.where(short[0])}: has fewer values than columns, so their month or day is unclear. "
            "Write NA for each that is missing."
        )


def _dates_of_rows(
    text: Text, header: _Header, lines: list[int], rows: list[list[str]], request: Request
) -> list[tuple[int, int]] | None:
    """Each row's year, with its month, or with its day (0 for none) if the columns are months.

    None if the rows' dates are days, as in a wide table of 31 numbered stations.
    """
    if header.count == MONTHS:
        return [_year_and_day(header, cells, text.where(line)) for line, cells in zip(lines, rows, strict=True)]
    columns = [header.date[name] for name in ("date", "year", "month") if name in header.date]
    cells = texts(joined_parts(row[n] for n in columns) for row in rows)
    if not (is_date(cells[0]) or could_be_month(cells[0])):
        return None
    if request.settings.date_order is None:
        request = replace(request, settings=replace(request.settings, date_order=_order_of_first_days(cells)))
    dates = parse_dates(cells, lambda row: text.where(lines[row]), request, Precision.MONTH)
    if not dates.dated.all():
        row = int(dates.dated.argmin())
        raise HdPluginError(
            f"{text.where(lines[row])}: {cells[row][:40]!r} is not a month. Correct or remove the line."
        )
    days = (dates.seconds // DAY).astype("M8[D]")
    months = days.astype("M8[M]")
    if len(np.unique(days)) > len(np.unique(months)):
        return None
    return [(1970 + month // 12, month % 12 + 1) for month in months.astype(np.int64).tolist()]


def _order_of_first_days(dates: Cells) -> Literal["dmy", "mdy"] | None:
    """Of dates like 01/03/2024, the part that is 1 in all rows is the day."""
    if all(re.match(r"0?1\D(\d\d?\D)?\d{4}", date) for date in dates):
        return "dmy"
    if all(re.match(r"\d\d?\D0?1\D\d{4}", date) for date in dates):
        return "mdy"
    return None


def _year_and_day(header: _Header, cells: list[str], where: str) -> tuple[int, int]:
    year = cells[header.date["year"]].removesuffix(".0")
    if not re.fullmatch(r"[12][0-9]{3}", year):
        raise HdPluginError(
            f"{where}: has monthly values of unclear month: {year[:40]!r} is not a year. "
            "Write one calendar year with four digits, or remove the line."
        )
    if "day" not in header.date:
        return int(year), 0
    day = cells[header.date["day"]].removesuffix(".0")
    if not re.fullmatch(r"0?[1-9]|[12][0-9]|3[01]", day):
        raise HdPluginError(f"{where}: {day[:40]!r} is not a day of the month. Correct or remove the line.")
    return int(year), int(day)


def _are_numbered_stations(header: _Header, rows: list[list[str]], dates: list[tuple[int, int]]) -> bool:
    """Whether 31 columns are stations: no row leaves the 31st empty in a short month, and no label says 'discharge'."""
    stem, columns = next(iter(header.groups.items()))
    if header.count == MONTHS:
        return False
    last_days = [
        cells[columns[-1]] for cells, date in zip(rows, dates, strict=True) if calendar.monthrange(*date)[1] < 31
    ]
    if not last_days:
        return not is_quantity(stem) or (not stem and "date" in header.date)
    return sum(not _NO_VALUE.fullmatch(cell) for cell in last_days) > len(last_days) / 2


def _values_of_row(
    header: _Header, cells: list[str], date: tuple[int, int], where: str
) -> Iterator[tuple[str, list[str]]]:
    """Each date that a row covers, with the cell of each group."""
    year, other = date
    for position, columns in enumerate(zip(*header.groups.values(), strict=True), 1):
        month, day = (position, other) if header.count == MONTHS else (other, position)
        values = [cells[n] for n in columns]
        if not day:
            yield f"{year}-{month:02d}", values
        elif day <= calendar.monthrange(year, month)[1]:
            yield f"{year}-{month:02d}-{day:02d}", values
        elif not _NO_VALUE.fullmatch(values[0]):
            raise HdPluginError(
                f"{where}: has the value {values[0][:40]!r} for {year}-{month:02d}-{day}, which does not exist. "
                "Check that the row's cells are in their columns."
            )
