"""Reading gauges from the files of any agency: dated tables, NetCDF station series and station tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..config.gauges import GaugeSettings
from ..config.schema import Day
from ..errors import HdPluginError, warn
from ..files.tables.daily import daily_means
from ..files.tables.reader import read_file
from ..files.tables.series import Series
from .catalogue import Catalogue
from .gauge import Gauge


def read_gauges(paths: Sequence[Path], settings: GaugeSettings, simulated: bool = False) -> list[Gauge]:
    """Every station in the files once, in their order, completed from the station tables among them or in ``settings``.

    From a file that holds both, ``simulated`` takes the model's series in place of the observed one.
    """
    tables = settings.stations.expand() if settings.stations else []
    series: list[Series] = []
    catalogue = Catalogue()
    for path in {Path(path).resolve(): Path(path) for path in [*tables, *paths]}.values():
        found, stations = read_file(path, settings, simulated)
        if path in tables and path not in paths and not stations:
            raise HdPluginError(f"{path}: is no station table. Give it a header with id, lon, lat and area.")
        series += found
        catalogue.add(path, stations)
    if not series:
        raise HdPluginError(f"{', '.join(map(str, paths[:3]))}: no discharge series. Give the gauge files too.")

    if settings.column and not any(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{series[0].path}: no file has numbers in a column or variable {settings.column!r}. "
            f"Correct {'the setting variable' if simulated else 'gauges.column (--column)'}."
        )

    parts: dict[str, list[Gauge]] = {}
    without_units: dict[Path, None] = {}
    for each in series:
        station = catalogue.complete(each)
        if not (units := each.units or station.units or settings.units):
            without_units[each.path] = None
        days, discharge = daily_means(each, units or "m3/s", settings.missing)
        gauge = Gauge(station.id, station.name, each.path, days, discharge, station.lon, station.lat, station.area_km2)
        parts.setdefault(station.id, []).append(gauge)
    if without_units:
        others = f" and {len(without_units) - 1} more" if len(without_units) > 1 else ""
        warn(f"{next(iter(without_units))}{others}: no units stated, so m3/s is assumed. Set gauges.units (--units).")
    gauges = [_join(pieces) for pieces in parts.values()]
    if not any(len(gauge.days) for gauge in gauges):
        raise HdPluginError(f"{gauges[0].path}: no valid discharge, only missing values. Check the file.")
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
    return replace(placed, days=days, discharge=values[first])
