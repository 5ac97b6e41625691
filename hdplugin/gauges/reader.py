"""Reading gauges from the files of any agency: dated tables, NetCDF station series and station tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..config.gauges import GaugeSettings
from ..config.schema import Day
from ..errors import HdPluginError, warn
from ..phrases import counted, first_few
from ..stations.daily import daily_means
from ..stations.reader import read_file
from ..stations.series import StationSeries
from .catalogue import Catalogue
from .gauge import Gauge
from .spikes import warn_of_spikes

_NAMED = 10  # stations in one warning


def read_gauges(
    paths: Sequence[Path], settings: GaugeSettings, simulated: bool = False, period: Ints | None = None
) -> list[Gauge]:
    """Every station in the files once, in their order, completed from the station tables among them or in ``settings``.

    From a file that holds both, ``simulated`` takes the model's series in place of the observed one. Spikes are
    looked for on the days of ``period`` (YYYYMMDD), else on all.
    """
    tables = settings.stations.expand() if settings.stations else []
    files: dict[Path, list[StationSeries]] = {}
    catalogue = Catalogue()
    for path in {Path(path).resolve(): Path(path) for path in [*tables, *paths]}.values():
        found, stations = read_file(path, settings, simulated)
        if path in tables and path not in paths and not stations:
            raise HdPluginError(f"{path}: is no station table. Give it a header with id, lon, lat and area.")
        files[path] = found
        catalogue.add(path, stations)
    if not (series := [each for found in files.values() for each in found]):
        raise HdPluginError(f"{', '.join(map(str, paths[:3]))}: no discharge series. Give the gauge files too.")

    if settings.column and not any(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{series[0].path}: no file has numbers in a column or variable {settings.column!r}. "
            f"Correct {'the setting variable' if simulated else 'gauges.column (--column)'}."
        )

    parts: dict[str, list[Gauge]] = {}
    without_units: dict[Path, None] = {}
    for path, found in files.items():
        found = [replace(each, station=catalogue.complete(each)) for each in found]
        found = [replace(each, units=each.units or each.station.units or settings.units or "") for each in found]
        without_units |= {each.path: None for each in found if not each.units and not each.fault}
        for gauge in _daily(path, found, settings):
            parts.setdefault(gauge.id, []).append(gauge)
    if without_units:
        paths = first_few([str(path) for path in without_units], limit=1)
        warn(f"{paths}: no units stated, so m3/s is assumed. Set gauges.units (--units).")
    gauges = [_join(pieces) for pieces in parts.values()]
    if not any(len(gauge.days) for gauge in gauges):
        raise HdPluginError(f"{gauges[0].path}: no valid discharge, only missing values. Check the file.")
    if not simulated:
        warn_of_spikes(gauges, period)
    return gauges


def _daily(path: Path, series: list[StationSeries], settings: GaugeSettings) -> list[Gauge]:
    """The stations of one file. One that cannot be used gets an empty record, unless none can."""
    gauges = []
    left_out: dict[str, dict[str, int]] = {}
    for each in series:
        station, fault, counts = each.station, each.fault, dict[str, int]()
        days: Ints = np.empty(0, np.int64)
        discharge: Floats = np.empty(0)
        try:
            if not fault:
                days, discharge, counts = daily_means(each, each.units or "m3/s", settings.missing)
        except HdPluginError as error:
            fault = str(error)
        place = station.lon, station.lat, station.area_km2
        gauges.append(Gauge(station.id, station.name, each.path, days, discharge, *place, fault))
        for reason, count in counts.items():
            if count:
                stations = left_out.setdefault(reason, {})
                stations[station.id] = stations.get(station.id, 0) + count
    faults = [gauge for gauge in gauges if gauge.fault]
    if faults and not any(len(gauge.days) for gauge in gauges):
        raise HdPluginError(faults[0].fault)
    for gauge in faults[:_NAMED]:
        warn(f"left out the station {gauge.id}: {gauge.fault}")
    if len(faults) > _NAMED:
        warn(f"{path}: left out {len(faults):,} of its {len(gauges):,} stations. `hdplugin gauges` lists them.")
    for reason, counts in left_out.items():
        names, total = sorted(counts, key=lambda name: -counts[name]), sum(counts.values())
        warn(f"{path}: {first_few(names, _NAMED)}: left out {counted(total, 'value')} {reason}.")
    return gauges


def _join(pieces: list[Gauge]) -> Gauge:
    """One record from the files of one station, which must agree where they overlap."""
    if len(pieces) == 1:
        return pieces[0]
    days, first, inverse = np.unique(np.concatenate([p.days for p in pieces]), return_index=True, return_inverse=True)
    values = np.concatenate([piece.discharge for piece in pieces])
    if (differs := ~np.isclose(values, values[first][inverse], rtol=1e-6, atol=0)).any():
        day = days[inverse[differs.argmax()]]
        files = " and ".join({str(piece.path): None for piece in pieces if day in piece.days})
        raise HdPluginError(
            f"{files}: duplicate dates with different values for the station {pieces[0].id}, the first being "
            f"{Day(day)}. Keep one of the two records, or give the stations different names."
        )
    placed = next((piece for piece in pieces if not math.isnan(piece.lon)), pieces[0])
    fault = "" if len(days) else max(piece.fault for piece in pieces)
    return replace(placed, days=days, discharge=values[first], fault=fault)
