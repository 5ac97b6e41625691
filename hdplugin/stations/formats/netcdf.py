"""Station series in NetCDF: CF's timeSeries, as an array or ragged, and GRDC's export, which is close to one."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from types import EllipsisType

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.coordinates import marked_axis
from ...files.netcdf import attribute, check_readable, is_netcdf, open_dataset, read_values
from ...files.timeaxis import is_clock, read_bounded_time_axis, read_time_axis
from ...files.units import discharge_factor
from ..request import Purpose, Request
from ..series import MAX_STATIONS, Station, StationSeries
from ..text import discharge_columns
from ..text.column_roles import named_among
from ..text.positions import LIMITS, km2_per_unit
from ..text.quality_flags import Flagged, says_bad
from ..text.vocabulary import NAMING, is_unit, key_of, role, unit_of

_STANDARD_NAMES = {"platform_name": "name", "platform_id": "id"}
_POSITIVE = (1e-9, 1e19)  # the range of an area or a ratio that is neither a code nor a fill value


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
        along_lon = found.get("lon", found.get("mouth_lon"))
        along_lat = found.get("lat", found.get("mouth_lat"))
        return _stations(dataset, along_lon[0]) if along_lon and along_lon == along_lat else []


def read_netcdf_series(path: Path, request: Request, raw: bytes | None = None) -> list[StationSeries]:
    """Each station's series; an empty list if nothing in the file varies in time."""
    with open_dataset(path, raw) as dataset:
        clock = _main_clock(dataset)
        if clock is None:
            return []
        variable = _choose_variable(path, dataset, clock, request)
        check_readable(variable, math.prod(variable.shape))
        layout = _layout(dataset, variable, clock)
        values = layout.by_station(read_values(variable))
        flags = {} if request.simulated else _flagged_values(dataset, variable)
        flagged = {meaning: layout.by_station(bad) for meaning, bad in flags.items()}
        stations = _stations(dataset, layout.dimension)
        has_time = ~np.isnan(read_values(clock))  # series of unequal length are padded
        all_times = read_bounded_time_axis(clock) if has_time.all() else read_time_axis(clock, only=has_time)
        units = _units(variable)
        by_hint = key_of(variable.name) == key_of(request.settings.column or "")
    if request.purpose is not Purpose.QUANTITY and not discharge_factor(units):
        units = unit_of(units) or units
    record = np.cumsum(has_time).reshape(has_time.shape) - 1  # of each time in ``all_times``

    found = []
    for number, (station, own) in enumerate(zip(stations, layout.times, strict=True)):
        timed = has_time[own]
        time = all_times if own is Ellipsis else all_times[record[own][timed]]
        aliases: tuple[str, ...] = ()
        if not station.id:
            aliases = (str(number + 1),)  # as a list of mouths counts those without a name
            station = replace(station, id=f"{path.stem}:{number + 1}" if len(stations) > 1 else path.stem)
        series = StationSeries(path, station, time, values[number][timed], units, aliases, by_hint)
        found.append(series.without({meaning: bad[number][timed] for meaning, bad in flagged.items()}))
    return found


def _main_clock(dataset: netCDF4.Dataset) -> netCDF4.Variable | None:
    """The variable with dates that is called time, else the longest."""
    clocks = [variable for variable in dataset.variables.values() if variable.ndim and is_clock(variable)]
    clocks.sort(key=lambda clock: (not clock.name.lower().startswith("time"), -math.prod(clock.shape)))
    return clocks[0] if clocks else None


def _choose_variable(
    path: Path, dataset: netCDF4.Dataset, clock: netCDF4.Variable, request: Request
) -> netCDF4.Variable:
    timed = [variable for variable in dataset.variables.values() if _is_series(variable, clock)]
    names = {n: variable.name for n, variable in enumerate(timed)}
    named = named_among(names, request.settings.column)
    if named is not None:
        return timed[named]
    if request.purpose is Purpose.QUANTITY:
        flags = {name for variable in timed for name in attribute(variable, "ancillary_variables").split()}
        return timed[
            discharge_columns.only_one(path, {n: name for n, name in names.items() if name not in flags}, request)
        ]
    flows = {n: name for n, name in names.items() if discharge_factor(_units(timed[n]))}
    with_units = {n: f"{name} ({_units(timed[n])})".removesuffix(" ()") for n, name in names.items()}
    return timed[discharge_columns.choose_one(path, flows or with_units, request)]


def _is_series(variable: netCDF4.Variable, clock: netCDF4.Variable) -> bool:
    """Whether a variable has numbers along the time, which neither describe the stations nor index the rows."""
    if not (set(clock.dimensions) <= set(variable.dimensions) and _is_numeric(variable)):
        return False
    about_time = is_clock(variable) or variable.name == attribute(clock, "bounds")
    return not (about_time or _role(variable) or attribute(variable, "instance_dimension"))


def _is_numeric(variable: netCDF4.Variable) -> bool:
    return getattr(variable.dtype, "kind", "") in ("f", "i", "u")


def _units(variable: netCDF4.Variable) -> str:
    """From ``units``, or as Caravan has them: in ``unit``, or in a list of all variables in the global ``Units``."""
    for name in ("units", "unit", "Units"):
        if attribute(variable, name):
            return attribute(variable, name)
    overall = attribute(variable.group(), "Units") or attribute(variable.group(), "units")
    entry = re.search(rf"(?<!\w){re.escape(variable.name)}\W? ?[:=(\[](?:(?!, ?\w+ ?[:=])[^\n;])*", overall)
    if entry:
        return unit_of(entry[0])
    return overall if is_unit(overall) else ""


def _flagged_values(dataset: netCDF4.Dataset, variable: netCDF4.Variable) -> Flagged:
    """The values that the CF flags among a variable's ``ancillary_variables`` mark as bad, in its shape."""
    found: Flagged = {}
    for name in attribute(variable, "ancillary_variables").split():
        flag = dataset.variables.get(name)
        if flag is None or flag.dimensions != variable.dimensions or not _is_numeric(flag):
            continue
        codes = np.atleast_1d(getattr(flag, "flag_values", [])).tolist()
        masks = np.atleast_1d(getattr(flag, "flag_masks", [])).tolist()
        meanings = attribute(flag, "flag_meanings").split()[: max(len(codes), len(masks))]
        for number, meaning in enumerate(meanings):
            if says_bad(meaning):
                stored = np.nan_to_num(read_values(flag)).astype(np.int64)
                if number < len(masks):
                    stored &= int(masks[number])
                found[meaning] = stored == codes[number] if number < len(codes) else stored != 0
    return found


@dataclass(frozen=True)
class _Layout:
    """Where each station's values lie in a variable."""

    dimension: str | None  # of the stations; None if there is one without a dimension
    times: list[int | Ints | EllipsisType]  # for each station, its index into the time variable
    time_axis: int | None = None  # of the variable, if all stations share their times

    def by_station[Value: np.generic](self, values: NDArray[Value]) -> list[NDArray[Value]]:
        if self.time_axis is None:
            return [values[own] for own in self.times]
        return list(np.moveaxis(values, self.time_axis, -1).reshape(len(self.times), -1))


def _layout(dataset: netCDF4.Dataset, variable: netCDF4.Variable, clock: netCDF4.Variable) -> _Layout:
    where = f"{dataset.filepath()}: {variable.name}"
    if clock.ndim == 2 and variable.dimensions == clock.dimensions:  # each station has times of its own
        return _Layout(variable.dimensions[0], list(range(variable.shape[0])))
    others = [name for name in variable.dimensions if name not in clock.dimensions]
    others = [name for name in others if len(dataset.dimensions[name]) != 1] or others[:1]
    if len(others) > 1 or clock.ndim > 1 or len(set(variable.dimensions)) < variable.ndim:
        raise HdPluginError(f"{where} has dimensions {variable.dimensions}. Give station series as (station, time).")
    if others:
        count = _station_count(dataset, others[0])
        return _Layout(others[0], [Ellipsis] * count, variable.dimensions.index(clock.dimensions[0]))
    for link in dataset.variables.values():
        counts_rows = attribute(link, "sample_dimension") == clock.dimensions[0]
        if link.ndim == 1 and (counts_rows or attribute(link, "instance_dimension") in dataset.dimensions):
            return _ragged(dataset, link, len(clock), where)
    return _Layout(None, [Ellipsis])


def _ragged(dataset: netCDF4.Dataset, link: netCDF4.Variable, length: int, where: str) -> _Layout:
    """All stations in one row of values. ``link`` has either each station's count, or each value's station."""
    dimension = attribute(link, "instance_dimension") or link.dimensions[0]
    count = _station_count(dataset, dimension)
    numbers = np.nan_to_num(read_values(link), nan=-1)
    contiguous = bool(attribute(link, "sample_dimension"))
    fits = numbers.min(initial=0) >= 0 and numbers.sum() == length if contiguous else len(numbers) == length
    if not fits:
        raise HdPluginError(f"{where} does not fit the counts in {link.name}. Create the file again.")
    station = np.repeat(np.arange(count), numbers.astype(np.int64)) if contiguous else numbers
    order = np.argsort(station, kind="stable")
    edges = np.searchsorted(station[order], np.arange(count + 1))
    return _Layout(dimension, list(np.split(order, edges)[1:-1]))


def _station_count(dataset: netCDF4.Dataset, dimension: str) -> int:
    count = len(dataset.dimensions[dimension])
    if not 0 < count <= MAX_STATIONS:
        raise HdPluginError(f"{dataset.filepath()}: {count:,} stations. Give from 1 to {MAX_STATIONS:,} in one file.")
    return count


def _role(variable: netCDF4.Variable) -> str:
    """As that of a table's column, but attributes count too."""
    if attribute(variable, "cf_role") == "timeseries_id":
        return "cf_id"
    if variable.dimensions[:1] == (variable.name,) and variable.name.lower().endswith("_id"):
        return "id"
    by_name = role(variable.name)
    if by_name.startswith("mouth_"):
        return by_name
    return _STANDARD_NAMES.get(attribute(variable, "standard_name")) or marked_axis(variable) or by_name


def _stations(dataset: netCDF4.Dataset, dimension: str | None) -> list[Station]:
    """The stations along a dimension, or the only one that scalars describe. Without a name, the id is empty."""
    count = _station_count(dataset, dimension) if dimension else 1
    by_role: dict[str, netCDF4.Variable] = {}
    for variable in dataset.variables.values():
        dimensions = variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions
        is_scalar = all(len(dataset.dimensions[name]) == 1 for name in dimensions)
        if dimensions == (dimension,) or (count == 1 and is_scalar):
            by_role.setdefault(_role(variable) or ("coordinate" if variable.name == dimension else ""), variable)

    def texts(*roles: str) -> list[str]:
        return next((_texts(by_role[name]) for name in roles if name in by_role), [""] * count)

    def numbers(name: str, low: float, high: float) -> Floats:
        values = read_values(by_role[name]).ravel() if name in by_role else np.full(count, np.nan)
        return np.where((values >= low) & (values <= high), values, np.nan)

    def degrees(name: str) -> list[float]:
        limit = LIMITS[name.removeprefix("mouth_")]
        return list(numbers(name, -limit, limit).tolist())

    area_units = attribute(by_role["area"], "units") if "area" in by_role else ""
    own = "" if "lon" in by_role else "mouth_"
    fields: dict[str, Iterable[object]] = {
        "id": texts("cf_id", *NAMING, "coordinate"),
        "name": [", ".join(filter(None, pair)) for pair in zip(texts("river"), texts("name"), strict=True)],
        "lon": degrees(f"{own}lon"),
        "lat": degrees(f"{own}lat"),
        "area_km2": (numbers("area", *_POSITIVE) * km2_per_unit(area_units)).tolist(),
        "mouth_lon": degrees("mouth_lon"),
        "mouth_lat": degrees("mouth_lat"),
        "to_mouth": numbers("to_mouth", *_POSITIVE).tolist(),
        "river": texts("river"),
    }
    return Station.from_columns(fields)


def _texts(variable: netCDF4.Variable) -> list[str]:
    """Strings, rows of characters in UTF-8 or Latin-1, or numbers, as text."""
    if math.prod(variable.shape) > 1000 * MAX_STATIONS:
        raise HdPluginError(f"{variable.group().filepath()}: {variable.name} is too long for names. Check the file.")
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)
    stored = np.asarray(variable[...])
    if variable.dtype == "S1":
        stored = netCDF4.chartostring(np.atleast_1d(stored), encoding="bytes")
    return [_text(item).strip(" \0") for item in stored.ravel().tolist()]


def _text(item: object) -> str:
    if isinstance(item, float) and item.is_integer():
        return str(int(item))
    if not isinstance(item, bytes):
        return str(item)
    try:
        return item.decode()
    except UnicodeError:
        return item.decode("latin-1")
