"""Daily files of Poland's IMGW. They have no header, and count hydrological years, which begin in November."""

import contextlib
import csv
import io
import re
from dataclasses import replace
from typing import NamedTuple

from ...errors import HdPluginError
from ..text.cells import GLANCE, Text, open_text, split
from ..text.numbers import looks_numeric

_HEADER = [["# decimal: point"], ["station_id", "name", "river", "date", "discharge (m3/s)"]]
_STATION = re.compile(r"[\s\"=]*[0-9]{9}(?![0-9])")
_DATE = re.compile(r"[12][0-9]{3} (0?[1-9]|1[0-2]) [0-9]{1,2} (0?[1-9]|1[0-2])")
_MISSING = "99999.999"


class _Row(NamedTuple):
    station: str
    name: str
    river: str
    hydrological_year: str
    hydrological_month: str
    day: str
    level: str
    discharge: str
    temperature: str
    month: str

    @property
    def date(self) -> list[str]:
        parts = self.hydrological_year, self.hydrological_month, self.day, self.month
        return [part.removesuffix(".0") for part in parts]


def separator_of(text: Text) -> str:
    """The separator, if most of the first lines that begin with a station's number are IMGW's rows; else empty."""
    lines = [line for line in text.head[:30] if _STATION.match(line)]
    for separator in ",;\t|":
        if sum(_row(line, separator) is not None for line in lines) > len(lines) / 2:
            return separator
    return ""


def in_polish(text: Text, raw: bytes) -> Text:
    """The text in IMGW's code page, if its ``raw`` bytes are not Unicode."""
    if text.content.isascii() or raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return text
    with contextlib.suppress(UnicodeError):
        raw.decode()
        return text
    with contextlib.suppress(HdPluginError):
        return open_text(text.path, "cp1250", raw)
    return text


def with_calendar_dates(text: Text) -> Text:
    """The same rows as a plain long table, if they are IMGW's; else the text itself."""
    separator = separator_of(text)
    if not separator:
        return text
    table = list(_HEADER)
    origins = [0] * len(table)
    for number, line in enumerate(text.content.split("\n")):
        row = _row(line, separator)
        if row is not None:
            flow = row.discharge.replace(",", ".").replace(_MISSING, "")
            table.append([row.station, row.name, row.river, _calendar_date(row, text.where(number)), flow])
            origins.append(number)
        elif _STATION.match(line):  # else a title or a header
            raise HdPluginError(f"{text.where(number)}: not a row of IMGW's table. Correct or remove the line.")
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(table)
    return replace(text, content=content.getvalue().rstrip("\n"), origins=origins)


def _calendar_date(row: _Row, where: str) -> str:
    hydrological_year, hydrological_month, day, month = map(int, row.date)
    if month != (hydrological_month + 9) % 12 + 1:
        raise HdPluginError(
            f"{where}: the month {hydrological_month} of a hydrological year is not the calendar month "
            f"{month}, as it would be in IMGW's files. Write dates as YYYY-MM-DD, under a header."
        )
    year = hydrological_year - 1 if month > 10 else hydrological_year
    return f"{year}-{month:02d}-{day:02d}"


def _row(line: str, separator: str) -> _Row | None:
    line = line[:GLANCE]
    cells = split(line, separator)
    if len(cells) == 1:  # some years have each line in quotes
        cells = split(line.strip()[1:-1].replace('""', '"'), separator)
    if len(cells) != len(_Row._fields):
        return None
    row = _Row(*cells)
    has_names = not (looks_numeric(row.name) or looks_numeric(row.river))
    return row if has_names and _DATE.fullmatch(" ".join(row.date)) else None
