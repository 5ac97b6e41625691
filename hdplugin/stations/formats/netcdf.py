"""Station series in NetCDF: CF's timeSeries, as an array or ragged, and GRDC's export, which is close to one."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ...arrays import Floats
from ...errors import HdPluginError
from ...files.coordinates import marked_axis
from ...files.dates import TimeAxis
from ...files.netcdf import attribute, check_readable, is_netcdf, open_dataset, read_values
from ...files.timeaxis import is_clock, read_bounded_time_axis, read_time_axis
from ...files.units import discharge_factor
from ..series import MAX_STATIONS, Station, StationSeries
from ..text import discharge_columns
from ..text.positions import km2_per_unit
from ..text.quality_flags import flagged_values
from ..text.station_table import NAMING
from ..text.vocabulary import is_unit, key_of, role, unit_of

_STANDARD_NAMES = {"platform_name": "name", "platform_id": "id"}


def is_gridded(path: Path) -> bool:
    """Whether a file is NetCDF with fields over time."""
    if not is_netcdf(path):
        return False
    with open_dataset(path) as dataset:
        return any(sum(length > 1 for length in variable.shape) > 2 for variable in dataset.variables.values())


def read_netcdf_stations(path: Path, raw: bytes | None = None) -> list[Station]:
    """The stations of a file that has a longitude and a latitude for each; an empty list for any other file."""
    with open_dataset(path, raw) as dataset:
        found = {_role(variable): variable.dimensions for variable in dataset.variables.values() if variable.ndim == 1}
        lon, lat = (found.get(name, found.get(f"mouth_{name}")) for name in ("lon", "lat"))
        return _stations(dataset, lon[0]) if lon and lon == lat else []


def read_netcdf_series(path: Path, name: str | None, simulated: bool, raw: bytes | None = None) -> list[StationSeries]:
    """Each station's series; an empty list if nothing in the file varies in time."""
    with open_dataset(path, raw) as dataset:
        clocks = [v for v in dataset.variables.values() if v.ndim and is_clock(v)]
        if not clocks:
            return []
        variable, clock = _discharge_variable(path, dataset, clocks, name, simulated)
        check_readable(variable, math.prod(variable.shape))
        values, known = read_values(variable), ~np.isnan(read_values(clock))  # series of unequal length are padded
        axis = read_bounded_time_axis(clock) if known.all() else read_time_axis(clock, only=known)
        seconds = np.zeros(clock.shape, dtype=np.int64)
        seconds[known] = axis.seconds
        dimension, parts = _parts(dataset, variable, clock, values)
        flags = {} if simulated else flagged_values(dataset, variable)
        flagged = {text: _parts(dataset, variable, clock, bad)[1] for text, bad in flags.items()}
        stations = _stations(dataset, dimension)
        units, hinted = _units(variable), key_of(variable.name) == key_of(name or "")
    units = units if discharge_factor(units) else unit_of(units) or units
    found = []
    for number, (station, (part, when)) in enumerate(zip(stations, parts, strict=True)):
        time = axis if when is Ellipsis else TimeAxis(seconds[when][known[when]], axis.calendar)
        aliases = () if station.id else (str(number + 1),)  # as a list of mouths counts those without a name
        station = replace(station, id=station.id or path.stem + f":{number + 1}" * (len(stations) > 1))
        series = StationSeries(path, station, time, part[known[when]], units, aliases, hinted)
        found.append(series.without({text: bad[number][0][known[when]] for text, bad in flagged.items()}))
    return found


def _units(variable: Any) -> str:
    """From ``units``, or as Caravan has them: in ``unit``, or in a list of all variables in the global ``Units``."""
    if stated := next(filter(None, (attribute(variable, name) for name in ("units", "unit", "Units"))), ""):
        return stated
    overall = attribute(variable.group(), "Units") or attribute(variable.group(), "units")
    entry = re.search(rf"(?<!\w){re.escape(variable.name)}\W? ?[:=(\[](?:(?!, ?\w+ ?[:=])[^\n;])*", overall)
    return unit_of(entry[0]) if entry else overall if is_unit(overall) else ""


def _role(variable: Any) -> str:
    if attribute(variable, "cf_role") == "timeseries_id":
        return "cf_id"
    if variable.dimensions[:1] == (variable.name,) and variable.name.lower().endswith("_id"):
        return "id"
    if role(variable.name).startswith("mouth_"):
        return role(variable.name)
    return _STANDARD_NAMES.get(attribute(variable, "standard_name")) or marked_axis(variable) or role(variable.name)


def _discharge_variable(path: Path, dataset: Any, clocks: list[Any], name: str | None, simulated: bool) -> Any:
    """The variable with discharge, and its time variable."""
    clocks = sorted(clocks, key=lambda clock: (not clock.name.lower().startswith("time"), -math.prod(clock.shape)))
    clock = clocks[0]
    timed = [
        variable
        for variable in dataset.variables.values()
        if set(clock.dimensions) <= set(variable.dimensions)
        and getattr(variable.dtype, "kind", "") in ("f", "i", "u")
        and not (is_clock(variable) or _role(variable) or attribute(variable, "instance_dimension"))
        and variable.name != attribute(clock, "bounds")
    ]
    chosen = discharge_columns.named({n: variable.name for n, variable in enumerate(timed)}, name)
    if not chosen:
        flows = {n: v.name for n, v in enumerate(timed) if discharge_factor(_units(v))}
        others = {n: f"{v.name} ({_units(v)})".removesuffix(" ()") for n, v in enumerate(timed)}
        chosen = discharge_columns.choose(path, flows or others, True, simulated)
    return timed[chosen[0]], clock


def _parts(dataset: Any, variable: Any, clock: Any, values: Any) -> tuple[str | None, list[tuple[Any, Any]]]:
    """The station dimension, and for each station its values and their index into the time variable."""
    where = f"{dataset.filepath()}: {variable.name}"
    if clock.ndim == 2 and variable.dimensions == clock.dimensions:
        return variable.dimensions[0], [(part, n) for n, part in enumerate(values)]
    others = [name for name in variable.dimensions if name not in clock.dimensions]
    others = [name for name in others if len(dataset.dimensions[name]) != 1] or others[:1]
    if len(others) > 1 or clock.ndim > 1 or len(set(variable.dimensions)) < variable.ndim:
        raise HdPluginError(f"{where} has dimensions {variable.dimensions}. Give station series as (station, time).")
    if others:
        _check_count(dataset, others[0])
        by_station = np.moveaxis(values, variable.dimensions.index(clock.dimensions[0]), -1)
        return others[0], [(part, Ellipsis) for part in by_station.reshape(-1, len(clock))]
    for link in dataset.variables.values():
        counted, indexed = attribute(link, "sample_dimension"), attribute(link, "instance_dimension")
        if link.ndim != 1 or not (counted == clock.dimensions[0] or indexed in dataset.dimensions):
            continue
        dimension, numbers = indexed or link.dimensions[0], np.nan_to_num(read_values(link), nan=-1)
        count = _check_count(dataset, dimension)
        if counted and numbers.min(initial=0) >= 0 and numbers.sum() == len(values):
            numbers = np.repeat(np.arange(count), numbers.astype(np.int64))
        elif counted or len(numbers) != len(values):
            raise HdPluginError(f"{where} does not fit the counts in {link.name}. Create the file again.")
        order = np.argsort(numbers, kind="stable")
        groups = np.split(order, np.searchsorted(numbers[order], np.arange(count + 1)))[1:-1]
        return dimension, [(values[rows], rows) for rows in groups]
    return None, [(values, Ellipsis)]


def _check_count(dataset: Any, dimension: str) -> int:
    if not 0 < (count := len(dataset.dimensions[dimension])) <= MAX_STATIONS:
        raise HdPluginError(f"{dataset.filepath()}: {count:,} stations. Give from 1 to {MAX_STATIONS:,} in one file.")
    return count


def _stations(dataset: Any, dimension: str | None) -> list[Station]:
    """The stations along a dimension, or the only one that scalars describe. Without a name, the id is empty."""
    count = _check_count(dataset, dimension) if dimension else 1
    found: dict[str, Any] = {}
    for variable in dataset.variables.values():
        shape = variable.dimensions[: -1 if variable.dtype == "S1" else None]
        if shape == (dimension,) or (count == 1 and all(len(dataset.dimensions[name]) == 1 for name in shape)):
            found.setdefault(_role(variable) or ("coordinate" if variable.name == dimension else ""), variable)

    def texts(*roles: str) -> list[str]:
        variable = next((found[name] for name in roles if name in found), None)
        return [""] * count if variable is None else _texts(variable)

    def numbers(name: str, low: float, high: float) -> Floats:
        values = read_values(found[name]).ravel() if name in found else np.full(count, np.nan)
        return np.where((values >= low) & (values <= high), values, np.nan)

    area = numbers("area", 1e-9, 1e19) * km2_per_unit(attribute(found["area"], "units") if "area" in found else "")
    names = [", ".join(filter(None, pair)) for pair in zip(texts("river"), texts("name"), strict=True)]
    limits = {"lon": 360, "lat": 90}
    mouth = [numbers(f"mouth_{name}", -most, most).tolist() for name, most in limits.items()]
    own = [numbers(name, -most, most).tolist() for name, most in limits.items()] if "lon" in found else mouth
    ratio = numbers("to_mouth", 1e-9, 1e19).tolist()
    named = ("cf_id", "id", *NAMING[1:], "coordinate")
    return list(map(Station, texts(*named), names, *own, area.tolist(), [""] * count, *mouth, ratio))


def _texts(variable: Any) -> list[str]:
    """Strings, rows of characters in UTF-8 or Latin-1, or numbers, as text."""
    if math.prod(variable.shape) > 1000 * MAX_STATIONS:
        raise HdPluginError(f"{variable.group().filepath()}: {variable.name} is too long for names. Check the file.")
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    stored = np.asarray(variable[...])
    if variable.dtype == "S1":
        stored = netCDF4.chartostring(np.atleast_1d(stored), encoding="bytes")
    return [_text(item).strip(" \0") for item in stored.ravel().tolist()]


def _text(item: Any) -> str:
    if not isinstance(item, bytes):
        return str(int(item) if isinstance(item, float) and item.is_integer() else item)
    try:
        return item.decode()
    except UnicodeError:
        return item.decode("latin-1")
