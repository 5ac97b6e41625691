"""Answers of the USGS: WaterML from its water services, and GeoJSON or CSV from its newer water data API.

The API cuts an answer into pages in no order of time, so a record is whole only after `join_pages`.
"""

import json
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import HdPluginError, warn
from ...files.dates import TimeAxis
from ...phrases import first_few
from ..request import Request
from ..series import TABLE_CALENDAR, Page, Station, StationSeries
from ..text.cells import GLANCE, Text, texts
from ..text.dated_rows import DatedRows
from ..text.dated_table import Customs
from ..text.dates import parse_dates
from ..text.numbers import POINT, NumberStyle, parse_numbers

type Json = Any  # as the answer has it; `read_json` refuses one of another structure

_DISCHARGE = ("00060", "30208", "72137")  # parameter codes, the best first: ft3/s, m3/s, and with the tide filtered out
_STATISTICS = ("00003", "00011", "00000", "")  # the daily mean, else values at an instant
_NO_DATA = -999999
_INSTEAD = "Get the daily mean discharge (parameter 00060, statistic 00003)."


@dataclass
class _Record:
    """What one sensor of a station measured, as the text has it."""

    units: str
    times: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)


_Records = dict[tuple[Station, Page], _Record]


def is_json(text: Text) -> bool:
    """Also for one that is cut short, but not for notes that begin with a bracket."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[][{"]|\[\s*-?[\d.]+\s*,)', text.content[:GLANCE]))


def read_json(text: Text) -> list[StationSeries]:
    """Each station's discharge, or the parts of it that this page holds. Any other JSON is refused."""
    try:
        document = json.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise HdPluginError(
            f"{text.path}: is JSON that is damaged or nested too deeply ({error}). Download it again, or as CSV."
        ) from None
    try:
        paged = "features" in document
        records = _from_features(document) if paged else _from_waterml(document)
    except KeyError, IndexError, TypeError, ValueError, AttributeError:
        raise HdPluginError(
            f"{text.path}: is JSON, of which only the USGS's time series are read. Download the data as CSV."
        ) from None
    series = [_series(text, station, page, record) for (station, page), record in records.items()]
    if paged:
        return series
    chosen = [each for sensors in _grouped(series, by_statistic=False) for each in _best_of(sensors)]
    if not any(map(_is_mean_discharge, series)):
        raise HdPluginError(f"{text.path}: is the USGS's JSON, but holds no mean discharge. {_INSTEAD}")
    return chosen


def customs(table: DatedRows, request: Request) -> Customs | None:
    """For a page of the API's answer as CSV; None for any other table."""
    statistic = table.labelled("statistic_id")
    if statistic is None or table.labelled("time_series_id") is None:
        return None
    codes = {cell.zfill(5): cell for cell in table.distinct(statistic)}  # spreadsheets drop the zeros
    best = next((code for code in _STATISTICS if code in codes), "")
    if codes and not best:
        raise HdPluginError(f"{table.path}: holds no mean discharge. {_INSTEAD}")
    if best:
        table.keep(table.column(statistic) == codes[best])
    decimal = "point" if table.separator == "," else ""
    return Customs(column=table.labelled("value"), decimal=decimal, page=Page(_DISCHARGE[0], best, ""))


def join_pages(series: list[StationSeries]) -> list[StationSeries]:
    """The series with the pages of each record joined, and one record chosen for each station."""
    pages = [each for each in series if each.page]
    if pages and not any(_page(each).last for each in pages):
        files = first_few(list(dict.fromkeys(str(each.path) for each in pages)), limit=1)
        warn(f"{files}: each is one page of a longer answer, whose last page is missing. Give all pages.")
    by_sensor: dict[tuple[str, Page], list[StationSeries]] = defaultdict(list)
    for each in pages:
        if each.station.id:
            by_sensor[each.station.id, replace(_page(each), last=True)].append(each)
    if pages and not by_sensor:
        raise HdPluginError(f"{pages[0].path}: is the USGS's JSON, but holds no mean discharge. {_INSTEAD}")
    records = list(map(_joined, by_sensor.values()))
    with_discharge = {each.station.id for each in records if _is_mean_discharge(each)}
    records = [each for each in records if _is_mean_discharge(each) or each.station.id not in with_discharge]
    chosen = [each for sensors in _grouped(records, by_statistic=True) for each in _best_of(sensors)]
    return [each for each in series if not each.page] + chosen


def _joined(pages: list[StationSeries]) -> StationSeries:
    faulty = next((each for each in pages if each.fault), None)
    if faulty:
        return faulty
    time = TimeAxis(np.concatenate([each.time.seconds for each in pages]), TABLE_CALENDAR)
    return replace(pages[0], time=time, values=np.concatenate([each.values for each in pages]))


def _grouped(series: list[StationSeries], by_statistic: bool) -> list[list[StationSeries]]:
    """The API answers apart for daily means and for values at an instant, so the user has asked for each."""
    groups: dict[tuple[str, str], list[StationSeries]] = defaultdict(list)
    for each in series:
        apart = by_statistic and _is_mean_discharge(each)
        groups[each.station.id, _page(each).statistic if apart else ""].append(each)
    return list(groups.values())


def _best_of(sensors: list[StationSeries]) -> list[StationSeries]:
    """A station's longest series of the best kind, with those of the same kind from other times."""
    usable = list(filter(_is_mean_discharge, sensors))
    if not usable:
        first = sensors[0]
        return [StationSeries.unusable(first.path, first.station, f"{first.where} has no mean discharge. {_INSTEAD}")]

    def rank(each: StationSeries) -> tuple[int, int]:
        return _DISCHARGE.index(_page(each).parameter), _STATISTICS.index(_page(each).statistic)

    best = min(map(rank, usable))
    kept: list[StationSeries] = []
    left_out = 0
    for each in sorted((each for each in usable if rank(each) == best), key=lambda each: -len(each.values)):
        if any(_overlap(each, other) for other in kept):
            left_out += len(each.values)
        else:
            kept.append(each)
    if left_out:
        warn(f"{kept[0].where}: reading its longest series, and leaving out {left_out:,} values of others.")
    return [replace(each, page=None) for each in kept]


def _overlap(one: StationSeries, other: StationSeries) -> bool:
    ours, theirs = one.time.seconds, other.time.seconds
    return bool(len(ours) and len(theirs) and ours.min() <= theirs.max() and theirs.min() <= ours.max())


def _page(series: StationSeries) -> Page:
    assert series.page is not None
    return series.page


def _is_mean_discharge(series: StationSeries) -> bool:
    has_rows = len(series.values) > 0 or bool(series.fault)
    return has_rows and _is_wanted(_page(series))


def _is_wanted(page: Page) -> bool:
    return page.parameter in _DISCHARGE and page.statistic in _STATISTICS


def _from_waterml(document: Json) -> _Records:
    records: _Records = {}
    for entry in document["value"]["timeSeries"]:
        site, variable = entry["sourceInfo"], entry["variable"]
        place = site.get("geoLocation", {}).get("geogLocation", {})
        lon, lat = _float(place.get("longitude")), _float(place.get("latitude"))
        station = Station(str(site["siteCode"][0]["value"]), str(site.get("siteName", "")), lon, lat)
        parameter = str(variable["variableCode"][0]["value"])
        options = variable.get("options", {}).get("option", [])
        statistic = next((str(each.get("optionCode", "")) for each in options if each["name"] == "Statistic"), "")
        missing = _float(variable.get("noDataValue"))
        for sensor, block in enumerate(entry["values"]):
            key = station, Page(parameter, statistic, str(sensor))
            record = records.setdefault(key, _Record(str(variable["unit"]["unitCode"])))
            record.times += [str(row["dateTime"]) for row in block["value"]]
            record.values += [_number(row["value"], missing) for row in block["value"]]
    return records


def _from_features(document: Json) -> _Records:
    last = not any(link.get("rel") == "next" for link in document.get("links", []))
    records: _Records = {}
    for feature in document["features"]:
        row = feature["properties"]
        lon, lat = (feature.get("geometry") or {}).get("coordinates", (math.nan, math.nan))[:2]
        station = Station(row["monitoring_location_id"].removeprefix("USGS-"), "", _float(lon), _float(lat))
        page = Page(
            str(row["parameter_code"]), str(row.get("statistic_id") or ""), str(row.get("time_series_id")), last
        )
        record = records.setdefault((station, page), _Record(str(row["unit_of_measure"])))
        record.times.append(str(row["time"]))
        record.values.append(_number(row["value"], _NO_DATA))
    return records or {(Station(""), Page("", "", "", last)): _Record("")}  # an answer may end with an empty page


def _float(value: Json) -> float:
    try:
        return float(value)
    except TypeError, ValueError, OverflowError:
        return math.nan


def _number(value: Json, missing: float) -> str:
    is_missing = value is None or str(value).removesuffix(".0") == f"{missing:.0f}"
    return "" if is_missing else str(value)


def _series(text: Text, station: Station, page: Page, record: _Record) -> StationSeries:
    def where(row: int) -> str:
        return f"{text.path}: {station.id}, value {row + 1}"

    def without_values(fault: str) -> StationSeries:
        return replace(StationSeries.unusable(text.path, station, fault), page=page)

    if not record.times or not _is_wanted(page):
        return without_values("")
    times = texts(record.times)
    try:
        dates = parse_dates(times, where, Request())
        values = parse_numbers(texts(record.values), where, NumberStyle(",", POINT, Request()))
    except HdPluginError as error:
        return without_values(str(error))
    if not dates.dated.all():
        row = int(dates.dated.argmin())
        return without_values(f"{where(row)}: {times[row][:40]!r} is not a date. Download the file again.")
    return StationSeries(text.path, station, TimeAxis(dates.seconds, TABLE_CALENDAR), values, record.units, page=page)
