"""Daily files of Poland's IMGW. They have no header, and count hydrological years, which begin in November."""

import contextlib
import csv
import io
import re
from dataclasses import replace

from ...errors import HdPluginError
from ..text.cells import Text, open_text, split
from ..text.numbers import looks_numeric

_HEADER = ["station_id", "name", "river", "date", "discharge (m3/s)"]
_STATION = re.compile(r"[\s\"=]*[0-9]{9}(?![0-9])")
_MISSING = "99999.999"


def imgw_separator(text: Text) -> str:
    """The separator, if most of the first lines that begin with a station's number are IMGW's rows; else empty."""
    lines = [line for line in text.head[:30] if _STATION.match(line)]
    return next((mark for mark in ",;\t|" if sum(bool(_row(line, mark)) for line in lines) > len(lines) / 2), "")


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


def with_calendar_dates(text: Text, separator: str) -> Text:
    """The same rows as a plain long table."""
    table = [_HEADER]
    for number, line in enumerate(text.content.split("\n"), 1):
        if not (cells := _row(line, separator)):
            if not _STATION.match(line):  # a title or a header
                continue
            raise HdPluginError(f"{text.path}, line {number}: not a row of IMGW's table. Correct or remove the line.")
        year, index, day, month = (int(float(cell)) for cell in (*cells[3:6], cells[9]))
        if month != (index + 9) % 12 + 1:
            raise HdPluginError(
                f"{text.path}, line {number}: the month {index} of a hydrological year is not the calendar month "
                f"{month}, as it would be in IMGW's files. Write dates as YYYY-MM-DD, under a header."
            )
        flow = cells[7].replace(",", ".").replace(_MISSING, "")
        table.append([*cells[:3], f"{year - (month > 10)}-{month:02d}-{day:02d}", flow])
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows(table)
    return replace(text, content=content.getvalue().rstrip("\n"))


def _row(line: str, separator: str) -> list[str] | None:
    """Station, name, river, hydrological year and month, day, level, discharge, temperature and calendar month."""
    cells = split(line[:4000], separator)
    if len(cells) == 1:  # some years have each line in quotes
        cells = split(line[:4000].strip()[1:-1].replace('""', '"'), separator)
    if len(cells) != 10 or looks_numeric(cells[1]) or looks_numeric(cells[2]):
        return None
    date = " ".join(cell.removesuffix(".0") for cell in (*cells[3:6], cells[9]))
    return cells if re.fullmatch(r"[12][0-9]{3} (0?[1-9]|1[0-2]) [0-9]{1,2} (0?[1-9]|1[0-2])", date) else None
