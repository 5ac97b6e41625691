"""Daily files of Poland's IMGW. They have no header, and count hydrological years, which begin in November."""

import csv
import io
import re
from dataclasses import replace

from ...errors import HdPluginError
from .table import Text, open_text, trim

_NUMBER = r'"* *(?:-?[\d.,]*|NULL)"*'
_MONTH = r'"*(?:0?[1-9]|1[0-2])"*'
# Station, name, river, hydrological year and month, day, level, discharge, temperature, calendar month.
_ROW = re.compile(rf'"* *\d{{9}}"*([,;]).{{1,120}}\1"*[12]\d{{3}}"*\1{_MONTH}\1"*\d\d?"*(?:\1{_NUMBER}){{3}}\1{_MONTH}')
_HEADER = ["station_id", "name", "river", "date", "discharge (m3/s)"]
_MISSING = "99999.999"


def is_imgw(text: Text) -> bool:
    lines = [line.strip() for line in text.head[:5] if line.strip()]
    return bool(lines) and all(len(line) < 250 and _ROW.fullmatch(line) for line in lines[1:] or lines)


def in_polish(text: Text, raw: bytes) -> Text:
    """The text in IMGW's code page, if its ``raw`` bytes are not Unicode."""
    if text.content.isascii() or raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return text
    try:
        raw.decode()
    except UnicodeError:
        return open_text(text.path, "cp1250", raw)
    return text


def with_calendar_dates(text: Text) -> Text:
    """The same rows as a plain long table."""
    lines = text.content.split("\n")
    separator = next(match[1] for line in lines if (match := _ROW.fullmatch(line.strip())))
    table = [_HEADER]
    for number, line in enumerate(lines):
        cells = next(csv.reader([line[:4000]], delimiter=separator), [])
        if len(cells) == 1:  # some years have each line in quotes
            cells = next(csv.reader(cells, delimiter=separator), [])
        if not any(cells := list(map(trim, cells))) or (number == 0 and not cells[0].isdigit()):
            continue
        if len(cells) != 10 or not all(re.fullmatch("[0-9]{1,4}", cell) for cell in (*cells[3:6], cells[9])):
            raise HdPluginError(f"{text.path}, line {number + 1}: not a row of IMGW's table. Download the file again.")
        year, index, day, month = map(int, (*cells[3:6], cells[9]))
        if month != (index + 9) % 12 + 1:
            raise HdPluginError(
                f"{text.path}, line {number + 1}: the month {index} of a hydrological year is not the calendar month "
                f"{month}, as it would be in IMGW's files. Write dates as YYYY-MM-DD, under a header."
            )
        flow = cells[7].replace(",", ".").replace(_MISSING, "")
        table.append([*cells[:3], f"{year - (month > 10)}-{month:02d}-{day:02d}", flow])
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(table)
    return replace(text, content=content.getvalue().rstrip("\n"))
