"""JSON of the USGS: WaterML from its water services, and GeoJSON from its newer water data API."""

import json
import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from ...errors import HdPluginError, warn
from ...files.dates import TimeAxis
from ..series import Station, StationSeries
from ..text.cells import Text, texts
from ..text.dates import parse_dates
from ..text.numbers import parse_numbers

_DISCHARGE = ("00060", "30208", "72137")  # parameter codes, the best first: ft3/s, m3/s, and with the tide filtered out
_STATISTICS = ("00003", "00011", "00000", "")  # the daily mean, else values at an instant
_INSTEAD = "Get the daily mean discharge (parameter 00060, statistic 00003)."

# By station and by (parameter, statistic, sensor): the units, and rows of time and value.
_Records = dict[Station, dict[tuple[str, str, str], tuple[str, list[tuple[str, str]]]]]


def is_json(text: Text) -> bool:
    """Also for one that is cut short, but not for notes that begin with a bracket."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[][{"]|\[\s*-?[\d.]+\s*,)', text.content[:4000]))


def read_usgs(text: Text) -> list[StationSeries]:
    """Each station's discharge. Any other JSON is refused."""
    try:
        document = json.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise HdPluginError(
            f"{text.path}: is JSON that is damaged or nested too deeply ({error}). Download it again, or as CSV."
        ) from None
    try:
        records = _from_features(text, document) if "features" in document else _from_waterml(document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise HdPluginError(
            f"{text.path}: is JSON, of which only the USGS's time series are read. Download the data as CSV."
        ) from None
    found, lacking = [], []
    for station, kinds in records.items():
        usable = [
            kind for kind, (_, rows) in kinds.items() if rows and kind[0] in _DISCHARGE and kind[1] in _STATISTICS
        ]
        if not usable:
            lacking.append(station.id)
            continue
        usable.sort(key=lambda kind: (_DISCHARGE.index(kind[0]), _STATISTICS.index(kind[1]), -len(kinds[kind][1])))
        if others := sum(len(kinds[kind][1]) for kind in usable[1:] if kind[:2] == usable[0][:2]):
            warn(f"{text.path}: {station.id}: reading its longest series, and leaving out {others:,} values of others.")
        found.append(_series(text, station, *kinds[usable[0]]))
    if not found:
        raise HdPluginError(f"{text.path}: is the USGS's JSON, but holds no mean discharge. {_INSTEAD}")
    fault = f"has no mean discharge. {_INSTEAD}"
    return found + [
        StationSeries.unusable(text.path, Station(code), f"{text.path}: {code} {fault}") for code in lacking
    ]


def _from_waterml(document: Any) -> _Records:
    records: _Records = defaultdict(dict)
    for entry in document["value"]["timeSeries"]:
        site, variable = entry["sourceInfo"], entry["variable"]
        place = site.get("geoLocation", {}).get("geogLocation", {})
        lon, lat = (_float(place.get(name)) for name in ("longitude", "latitude"))
        station = Station(str(site["siteCode"][0]["value"]), str(site.get("siteName", "")), lon, lat)
        options = variable.get("options", {}).get("option", [])
        statistic = next((str(each.get("optionCode", "")) for each in options if each["name"] == "Statistic"), "")
        missing, kinds = _float(variable.get("noDataValue")), records[station]
        for sensor, block in enumerate(entry["values"]):
            rows = [(str(row["dateTime"]), _number(row["value"], missing)) for row in block["value"]]
            kind = str(variable["variableCode"][0]["value"]), statistic, str(sensor)
            kinds.setdefault(kind, (str(variable["unit"]["unitCode"]), []))[1].extend(rows)
    return records


def _from_features(text: Text, document: Any) -> _Records:
    records: _Records = defaultdict(dict)
    for feature in document["features"]:
        row = feature["properties"]
        lon, lat = (feature.get("geometry") or {}).get("coordinates", (math.nan, math.nan))[:2]
        station = Station(row["monitoring_location_id"].removeprefix("USGS-"), "", _float(lon), _float(lat))
        kind = str(row["parameter_code"]), str(row.get("statistic_id") or ""), str(row.get("time_series_id"))
        rows = records[station].setdefault(kind, (str(row["unit_of_measure"]), []))[1]
        rows.append((str(row["time"]), _number(row["value"], -999999)))
    if any(link.get("rel") == "next" for link in document.get("links", [])):
        warn(f"{text.path}: is one page of a longer answer, with {len(document['features']):,} values. Give all pages.")
    return records


def _float(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _number(value: Any, missing: float) -> str:
    return "" if value is None or str(value).removesuffix(".0") == f"{missing:.0f}" else str(value)


def _series(text: Text, station: Station, units: str, rows: list[tuple[str, str]]) -> StationSeries:
    def where(row: int) -> str:
        return f"{text.path}: {station.id}, value {row + 1}"

    times, numbers = map(texts, zip(*rows, strict=True))
    try:
        seconds, dated = parse_dates(times, where, None)
        if not dated.all():
            row = int(np.argmin(dated))
            raise HdPluginError(f"{where(row)}: {times[row][:40]!r} is not a date. Download the file again.")
        values = parse_numbers(numbers, where, ",")
    except HdPluginError as error:
        return StationSeries.unusable(text.path, station, str(error))
    return StationSeries(text.path, station, TimeAxis(seconds, "proleptic_gregorian"), values, units)
