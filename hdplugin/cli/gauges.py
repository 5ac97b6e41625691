"""``hdplugin gauges``: show what is read from gauge files."""

import argparse
import dataclasses
import io
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from ..config.gauges import GaugeSettings
from ..config.schema import Day, Files
from ..errors import HdPluginError
from ..files.table_output import aligned, write_rows
from ..gauges.gauge import Gauge
from ..gauges.reader import read_gauges


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="gauge files, and station tables")
    parser.add_argument("--csv", action="store_true", help="print station,date,discharge (m3/s) for each day or month")
    hints = parser.add_argument_group("what the reader cannot guess, as in the 'gauges' section of a configuration")
    about = {field.name: field.metadata["description"] for field in dataclasses.fields(GaugeSettings)}
    hints.add_argument("--stations", action="append", default=[], metavar="FILE", help=about["stations"])
    hints.add_argument("--units", help=about["units"])
    hints.add_argument("--column", help=about["column"])
    hints.add_argument("--missing", action="append", default=[], type=float, metavar="CODE", help=about["missing"])
    hints.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help=about["date_order"])
    hints.add_argument("--decimal", choices=("point", "comma"), help=about["decimal"])
    hints.add_argument("--encoding", help=about["encoding"])


def run(arguments: argparse.Namespace) -> None:
    gauges = read_gauges(arguments.files, _settings(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):  # names must not depend on the locale of a batch job
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    if arguments.csv:
        write_rows(sys.stdout, ("station", "date", "discharge"), _values(gauges))
        return
    count = "values" if any(gauge.monthly for gauge in gauges) else "days"
    header = ("station", "name", "lon", "lat", "area km2", "first", "last", count, "mean m3/s", "max m3/s", "file")
    print(aligned(header, [_summary(gauge) for gauge in gauges]))
    for gauge in gauges:
        if gauge.fault:
            print(f"left out: {gauge.fault}")


def _settings(arguments: argparse.Namespace) -> GaugeSettings:
    given = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(GaugeSettings)}
    given["missing"] = tuple(arguments.missing)
    given["stations"] = Files(Path(), tuple(arguments.stations)) if arguments.stations else None
    try:
        return GaugeSettings(**given)
    except ValueError as error:
        raise HdPluginError(f"--units: {error}") from None


def _date(gauge: Gauge, day: int) -> str:
    """YYYY-MM-DD, or YYYY-MM in a monthly record."""
    date = str(Day(day))
    return date.removesuffix("-01") if gauge.monthly else date


def _values(gauges: list[Gauge]) -> Iterator[tuple[str, str, float]]:
    for gauge in gauges:
        for day, value in zip(gauge.days.tolist(), gauge.discharge.tolist(), strict=True):
            yield gauge.id, _date(gauge, day), value


def _summary(gauge: Gauge) -> tuple[object, ...]:
    name = gauge.name if gauge.name != gauge.id else ""
    place = (gauge.id, name, gauge.lon, gauge.lat, gauge.area_km2)
    if not len(gauge.days):
        return (*place, "", "", 0, math.nan, math.nan, str(gauge.path))
    count = f"{len(gauge.days)} monthly" if gauge.monthly else len(gauge.days)
    period = (_date(gauge, gauge.days[0]), _date(gauge, gauge.days[-1]), count)
    return (*place, *period, gauge.discharge.mean(), gauge.discharge.max(), str(gauge.path))
