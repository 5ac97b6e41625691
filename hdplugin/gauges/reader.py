"""Reading gauges from the files of any agency: dated tables, NetCDF station series and station tables."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..config.gauges import GaugeSettings
from ..config.schema import Day
from ..errors import HdPluginError, warn
from ..files.units import parse_units
from ..phrases import counted, first_few
from ..stations.formats.usgs import join_pages
from ..stations.means import Means, means_of
from ..stations.months import refuse_months_dated_late
from ..stations.reader import read_file
from ..stations.request import Request
from ..stations.series import StationSeries
from .catalogue import Catalogue
from .gauge import Gauge
from .spikes import warn_of_spikes

_NAMED = 10  # stations in one warning
_DAILY_GOES_FIRST = 0.5  # if it has values in this share of as many months as the station's monthly record


def read_gauges(
    paths: Sequence[Path], settings: GaugeSettings, simulated: bool = False, period: Ints | None = None
) -> list[Gauge]:
    """Every station in the files once, in their order, with its daily or its monthly means.

    Parameters
    ----------
    paths
        Gauge files. Station tables among them, and those in ``settings``, complete the stations.
    simulated
        Take the model's series in place of the observed one, from a file that holds both.
    period
        The days YYYYMMDD that will be used; by default all. Spikes are looked for on them, and they decide between
        a station's daily and its monthly record.
    """
    series, catalogue = _read_files(paths, settings, simulated)
    series = [replace(each, station=catalogue.complete(each)) for each in join_pages(series)]
    by_file: dict[Path, list[StationSeries]] = defaultdict(list)
    given = set(map(Path, paths))
    for each in _with_units(series, settings, simulated):
        file_or_archive = next((path for path in (each.path, *each.path.parents) if path in given), each.path)
        by_file[file_or_archive].append(each)

    by_station: dict[str, list[Gauge]] = defaultdict(list)
    for path, found in by_file.items():
        for gauge in _gauges_of_file(path, found, settings):
            by_station[gauge.id].append(gauge)
    gauges = _one_record_each(by_station, period)
    if not any(len(gauge.days) for gauge in gauges):
        raise HdPluginError(f"{gauges[0].path}: no valid discharge, only missing values. Check the file.")
    if not simulated:
        warn_of_spikes(gauges, period)
    return gauges


def _read_files(
    paths: Sequence[Path], settings: GaugeSettings, simulated: bool
) -> tuple[list[StationSeries], Catalogue]:
    """All series, and the rows of all station tables."""
    tables = settings.stations.expand() if settings.stations else []
    each_file_once = {Path(path).resolve(): Path(path) for path in [*tables, *paths]}.values()
    series: list[StationSeries] = []
    catalogue = Catalogue()
    for path in each_file_once:
        found, stations = read_file(path, settings, simulated)
        if path in tables and path not in paths and not stations:
            raise HdPluginError(f"{path}: is no station table. Give it a header with id, lon, lat and area.")
        series += found
        catalogue.add(path, stations)
    if not series:
        raise HdPluginError(f"{first_few(list(map(str, paths)), 3)}: no discharge series. Give the gauge files too.")
    if settings.column and not any(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{series[0].path}: no file has numbers in a column or variable {settings.column!r}. "
            f"Correct {Request(simulated=simulated).column_setting}."
        )
    return series, catalogue


def _with_units(series: list[StationSeries], settings: GaugeSettings, simulated: bool) -> list[StationSeries]:
    """Units from the series' own file, else from a station table, the setting, or the custom of the publisher."""
    series = [replace(each, units=each.units or each.station.units) for each in series]
    unlike = [each for each in series if parse_units(each.units) != parse_units(settings.units or each.units)]
    if unlike and not simulated and all(each.units for each in series):
        warn(
            f"{unlike[0].path}: is read in {unlike[0].units[:40]}, as it states. gauges.units (--units) serves only "
            "files that state none, so it has no effect here. Correct the file, or remove the setting."
        )
    series = [replace(each, units=each.units or settings.units or each.customary_units) for each in series]
    files = dict.fromkeys(str(each.path) for each in series if not each.units and not each.fault)
    if files:
        warn(f"{first_few(list(files), limit=1)}: no units stated, so m3/s is assumed. Set gauges.units (--units).")
    return series


def _gauges_of_file(path: Path, series: list[StationSeries], settings: GaugeSettings) -> list[Gauge]:
    """The stations of one file. One that cannot be used gets an empty record, unless none can."""
    refuse_months_dated_late(series)
    gauges = []
    left_out: dict[str, Counter[str]] = defaultdict(Counter)  # numbers of values, by reason and station
    for each in series:
        gauge, counts = _gauge(each, settings)
        gauges.append(gauge)
        for reason, count in counts.items():
            if count:
                left_out[reason][gauge.id] += count

    faulty = [gauge for gauge in gauges if gauge.fault]
    if faulty and not any(len(gauge.days) for gauge in gauges):
        raise HdPluginError(faulty[0].fault)
    for gauge in faulty[:_NAMED]:
        warn(f"left out the station {gauge.id}: {gauge.fault}")
    if len(faulty) > _NAMED:
        warn(f"{path}: left out {len(faulty):,} of its {len(gauges):,} stations. `hdplugin gauges` lists them.")
    for reason, by_station in left_out.items():
        names = [name for name, _ in by_station.most_common()]
        warn(f"{path}: {first_few(names, _NAMED)}: left out {counted(by_station.total(), 'value')} {reason}.")
    return gauges


def _gauge(series: StationSeries, settings: GaugeSettings) -> tuple[Gauge, dict[str, int]]:
    """A series as a gauge, and the numbers of its values that were left out, by the reason."""
    fault = series.fault
    try:
        means = Means() if fault else means_of(series, settings.missing)
    except HdPluginError as error:
        means = Means()
        fault = str(error)
    station = series.station
    gauge = Gauge(
        id=station.id,
        name=station.name,
        path=series.path,
        days=means.days,
        discharge=means.discharge,
        lon=station.lon,
        lat=station.lat,
        area_km2=station.area_km2,
        fault=fault,
        monthly=means.monthly,
        river=station.river,
    )
    return gauge, means.left_out


def _one_record_each(by_station: dict[str, list[Gauge]], period: Ints | None) -> list[Gauge]:
    """Join the files of each station. Of a daily and a monthly record, as GRDC delivers them, one is kept."""
    gauges = []
    had_both: dict[str, list[str]] = {"daily": [], "monthly": []}  # stations, by the record that is kept
    for pieces in by_station.values():
        daily = [piece for piece in pieces if not piece.monthly]
        monthly = [piece for piece in pieces if piece.monthly]
        if daily and monthly:
            daily_months = _months_with_values(daily, period)
            keep_daily = daily_months > 0 and daily_months >= _DAILY_GOES_FIRST * _months_with_values(monthly, period)
            had_both["daily" if keep_daily else "monthly"].append(pieces[0].id)
            pieces = daily if keep_daily else monthly
        gauges.append(_join(pieces))
    for kept, ids in had_both.items():
        if ids:
            warn(
                f"{first_few(ids)}: both a daily and a monthly record are given, and the {kept} one is used. "
                "To use the other, give only its file."
            )
    return gauges


def _months_with_values(pieces: list[Gauge], period: Ints | None) -> int:
    months = np.unique(np.concatenate([piece.months for piece in pieces]))
    return len(months if period is None else np.intersect1d(months, period // 100))


def _join(pieces: list[Gauge]) -> Gauge:
    """One record from the files of one station, which must agree where they overlap."""
    if len(pieces) == 1:
        return pieces[0]
    all_days = np.concatenate([piece.days for piece in pieces])
    values = np.concatenate([piece.discharge for piece in pieces])
    days, first, inverse = np.unique(all_days, return_index=True, return_inverse=True)
    differs = ~np.isclose(values, values[first][inverse], rtol=1e-6, atol=0)
    if differs.any():
        day = all_days[differs.argmax()]
        files = " and ".join(dict.fromkeys(str(piece.path) for piece in pieces if day in piece.days))
        raise HdPluginError(
            f"{files}: duplicate dates with different values for the station {pieces[0].id}, the first being "
            f"{Day(day)}. Keep one of the two records, or give the stations different names."
        )
    placed = next((piece for piece in pieces if not math.isnan(piece.lon)), pieces[0])
    fault = "" if len(days) else max(piece.fault for piece in pieces)
    return replace(placed, days=days, discharge=values[first], fault=fault)
