"""``hdplugin show FILE``: what one file is taken for, with its grid, period, units and totals."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..config import DEFAULT_FILE, load_config
from ..config.gauges import GaugeSettings
from ..config.river import RiverSettings
from ..config.schema import Day
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..files.dates import DAY, TimeAxis
from ..files.netcdf import attribute, find_variable, is_netcdf, open_dataset, read_values, require_variable
from ..files.timeaxis import is_clock, read_bounded_time_axis
from ..gauges.reader import read_gauges
from ..ocean.grid.ocean_grid import OceanGrid
from ..phrases import counted, first_few
from ..result import Result
from ..rivers.discharge.grib import grib_grid, is_grib
from ..rivers.discharge.reaches import holds_reaches
from ..rivers.discharge.reader import open_discharge
from ..rivers.discharge.source import Discharge
from ..rivers.network.drainage import name_largest, river_sizes
from ..rivers.network.grid_file import read_grid
from ..rivers.network.reader import read_config_network
from ..rivers.network.river_network import RiverNetwork
from ..sphere import wrap_longitude
from .identify import File, Kind, flow_variables, identify
from .plan import fitted_method

MAX_VALUES = 200_000_000  # that are read for a mean, so that a century's file answers in seconds
_NAMED = 3
_OPEN_DEGREES = 20  # a grid without so wide a gap in longitude circles the globe
_NO_TOTAL = f"needs its network in ./{DEFAULT_FILE}; see `hdplugin init`"

Facts = dict[str, str]  # by their labels


def run(path: Path) -> Result:
    with warning_scope(HeldWarnings()):  # of readers that only try the file
        file = identify(path)
    if file.kind is Kind.UNKNOWN:
        raise HdPluginError(file.fault)
    facts: Facts = {}
    if file.fault:
        facts = {"needs": file.fault.removeprefix(f"{path}: ")}
    elif file.kind in _FACTS:
        facts = _FACTS[file.kind](file)
    lines = [f"  {label + ':':11}{fact}" for label, fact in facts.items()]
    return Result("\n".join([f"{path} is taken for {file.kind}", *lines]))


def period(time: TimeAxis) -> str:
    """Such as ``2001-01-01 to 2005-12-31, 1,826 daily records``."""
    pace = {DAY: "daily ", 3600: "hourly "}.get(time.step or 0, "")
    if len(time) > 1 and time.monthly:
        pace = "monthly "
    if time.step is None or time.step >= DAY:
        first, last = map(str, map(Day, time[[0, -1]].day_keys))
    else:
        first, last = time.label(0), time.label(-1)
    return f"{first} to {last}, {counted(len(time), pace + 'record')}"


def network_line(network: RiverNetwork) -> str:
    """Such as ``360 x 720 cells, 10,776 mouths, 782 sinks``."""
    parts = [counted(len(network.mouths), "mouth")]
    if network.only_mouths:
        return f"a list of {parts[0]}"
    parts.insert(0, _cells(network.shape))
    if len(network.sinks):
        parts.append(counted(len(network.sinks), "sink"))
    return ", ".join(parts)


def ocean_line(ocean: OceanGrid) -> str:
    """Such as ``220 x 340 cells, 45 % sea``."""
    return f"{_cells(ocean.shape)}, {100 * ocean.require_sea('a mapping').mean():.0f} % sea"


def _cells(shape: tuple[int, ...]) -> str:
    return " x ".join(f"{length:,}" for length in shape) + " cells"


def _extent(lon: Floats, lat: Floats) -> str:
    """Eastwards from the widest gap in longitude, as a region may straddle the date line."""
    if not np.isfinite(lon).any():
        return "no positions"
    degrees = np.unique(wrap_longitude(lon[np.isfinite(lon)]).round(2))
    gaps = np.diff(degrees, append=degrees[0] + 360)
    widest = int(gaps.argmax()) if gaps.max() > _OPEN_DEGREES else len(gaps) - 1
    west, east = degrees[(widest + 1) % len(degrees)], degrees[widest]
    return f"lon {west:g} to {east:g}, lat {np.nanmin(lat):.2f} to {np.nanmax(lat):.2f}"


def _grid(network: RiverNetwork) -> str:
    extent = _extent(network.lon, network.lat)
    if not network.gridded:
        return f"unstructured; {extent}"
    size = f"{abs(network.spacing[0]):.4g} degrees" if network.angular else f"{network.cell_km:.3g} km"
    return f"{_cells(network.shape)} of {size}{', projected' if network.projected else ''}; {extent}"


def _flow(value: float) -> str:
    return f"{value:,.0f} m3/s" if abs(value) >= 1000 else f"{value:.4g} m3/s"


def _network_facts(file: File) -> Facts:
    network = file.network
    assert network
    facts = {"grid": _grid(network)}
    for label, cells in (("mouths", network.mouths), ("sinks", network.sinks)):
        area = river_sizes(network, cells).sum()
        facts[label] = f"{len(cells):,}"
        if area > 0:
            facts[label] += f", with a catchment of {area:,.0f} km2"
    return facts | {"largest": name_largest(network, network.mouths)}


def _ocean_facts(file: File) -> Facts:
    ocean = file.ocean
    assert ocean
    sea = ocean.require_sea("a mapping")
    layout = "unstructured" if ocean.mesh else "in rows and columns"
    if ocean.periodic:
        layout += ", periodic"
    facts = {"grid": f"{_cells(ocean.shape)}, {layout}; {_extent(ocean.lon, ocean.lat)}"}
    facts["sea"] = f"{counted(int(sea.sum()), 'cell')}, {100 * sea.mean():.0f} % of all"
    if ocean.area is None:
        return facts | {"areas": "not stated; they are derived where a flux needs them"}
    return facts | {"areas": f"{np.nansum(ocean.area[sea]) / 1e6:,.0f} km2 of sea"}


def _runoff_facts(file: File) -> Facts:
    assert file.network
    source = open_discharge([file.path], file.network)
    facts = {"grid": _grid(file.network), "mouths": f"{len(file.network.mouths):,} wet cells"}
    return facts | _time_facts(source) | _total_at_mouths(source, file.network)


def _discharge_facts(file: File) -> Facts:
    """Water passes through many cells, so a total needs mouths: those of the working folder's set-up."""
    facts, grid = _own_grid(file.path)
    at_mouths = _on_known_network(file.path)
    if grid is None:
        return facts | (at_mouths or {"total": _NO_TOTAL})
    assumed = RiverSettings(network=file.path, units="m3 s-1") if facts.get("units") == "not stated" else None
    source = open_discharge([file.path], grid, river=assumed)
    means, records = _means(source, np.arange(grid.fdir.size))
    facts = {"grid": _grid(grid), **facts, **_time_facts(source)}
    if assumed:
        facts["needs"] = "river.units. The figures here take them to be m3 s-1."
    if np.isfinite(means).any():
        lon, lat = grid.position(np.array([np.nanargmax(means)]))
        facts["largest"] = f"{_flow(np.nanmax(means))} {records}, at lon {lon[0]:.3f}, lat {lat[0]:.3f}"
    return facts | {"total": at_mouths.get("total", _NO_TOTAL)}


def _own_grid(path: Path) -> tuple[Facts, RiverNetwork | None]:
    """The variable and its units, and the file's grid as a network of sea alone; None if the file states none."""
    if is_grib(path):
        grid, name, units = grib_grid(path)
        return {"variable": name, "units": units}, grid
    if not is_netcdf(path):
        return {"units": "m3 s-1"}, None
    with open_dataset(path) as dataset:
        variables = flow_variables(dataset)
        largest = max(variables, key=lambda variable: variable.size)
        facts = {
            "variable": first_few([each.name for each in variables]),
            "units": attribute(largest, "units") or "not stated",
        }
        # A list of cells or reaches has no grid, and a projection may be stated only by the network.
        with suppress(HdPluginError), warning_scope(HeldWarnings()):
            if not holds_reaches(path):
                return facts, read_grid(path, largest, None)[0]
        facts["shape"] = _shape(largest)
        clock = next(variable for variable in dataset.variables.values() if is_clock(variable))
        return facts | {"period": period(read_bounded_time_axis(clock))}, None


def _on_known_network(path: Path) -> Facts:
    """On the network of the working folder's configuration, or on a map of CaMa-Flood beside the file, if one fits."""
    for settings in (DEFAULT_FILE, {"river": {"network": path.with_name("nextxy.bin")}}):
        with suppress(HdPluginError), warning_scope(HeldWarnings()):
            config = load_config(settings)
            network = read_config_network(config)
            source = open_discharge([path], network, river=config.river)
            return _time_facts(source) | _total_at_mouths(source, network)
    return {}


def _time_facts(source: Discharge) -> Facts:
    facts = {"period": f"{period(source.time)}, calendar {source.time.calendar}"}
    notes = list(source.notes)
    if source.corrected:
        notes.append("It is bias corrected already.")
    if notes:
        facts["note"] = " ".join(notes)
    return facts


def _total_at_mouths(source: Discharge, network: RiverNetwork) -> Facts:
    mouths = network.mouths[source.covers(network.mouths)]
    means, records = _means(source, mouths, network.fdir.size if len(mouths) == len(network.mouths) else len(mouths))
    return {"total": f"{_flow(np.nansum(means))} {records}, at {counted(len(mouths), 'mouth')} of {network.path.name}"}


def _means(source: Discharge, cells: Ints, record_size: int | None = None) -> tuple[Floats, str]:
    """The mean at ``cells`` in m3/s, NaN where all is missing, and words for the records that it is of."""
    count = int(np.clip(MAX_VALUES // max(record_size or len(cells), 1), 1, len(source.time)))
    lengths = np.diff(source.time.intervals()).ravel()[:count] if count > 1 else [1]
    sums, seconds = np.zeros((2, len(cells)))
    for values, length in zip(source.read(cells, 0, count), lengths, strict=True):
        known = np.isfinite(values)
        sums[known] += values[known] * length
        seconds[known] += length
    means = np.divide(sums, seconds, out=np.full(len(cells), np.nan), where=seconds > 0)
    return means, "on average" if count == len(source.time) else f"in the first {counted(count, 'record')}"


def _series_facts(file: File) -> Facts:
    """Both for discharge and for a tracer."""
    series = [each for each in file.series if len(each.time)] or file.series
    facts = {
        "stations": f"{len(series):,}: {first_few([each.station.id for each in series], _NAMED)}",
        "units": ", ".join(dict.fromkeys(each.units or each.customary_units or "not stated" for each in series)),
    }
    days = np.concatenate([each.time.day_keys for each in series])
    if len(days):
        facts["period"] = f"{Day(days.min())} to {Day(days.max())}"
    if file.kind is Kind.TRACER:
        values = np.concatenate([each.values for each in series])
        return facts | {"range": f"{np.nanmin(values):.4g} to {np.nanmax(values):.4g}"}
    return facts | _mean_flows(file.path)


def _mean_flows(path: Path) -> Facts:
    try:
        gauges = [gauge for gauge in read_gauges([path], GaugeSettings()) if len(gauge.days)]
    except HdPluginError as error:  # such as mm/d without an area
        return {"needs": str(error).removeprefix(f"{path}: ")}
    gauges.sort(key=lambda gauge: -gauge.discharge.mean())
    means = [float(gauge.discharge.mean()) for gauge in gauges]
    if len(gauges) == 1:
        record = "month" if gauges[0].monthly else "day"
        return {"mean": f"{_flow(means[0])}, from {counted(len(gauges[0].days), record)}"}
    largest = [f"{gauge.id} with {_flow(mean)}" for gauge, mean in zip(gauges, means, strict=True)]
    return {"total": f"{_flow(sum(means))} on average", "largest": first_few(largest, _NAMED)}


def _table_facts(file: File) -> Facts:
    rows = file.stations
    lon, lat, area = np.array([(row.lon, row.lat, row.area_km2) for row in rows]).T
    names = [row.id or row.name for row in rows if row.id or row.name]
    facts = {"rows": f"{len(rows):,}", "extent": _extent(lon, lat), "areas": "none"}
    if names:
        facts["rows"] += f": {first_few(names, _NAMED, total=len(rows))}"
    known = area[area > 0]
    if len(known):
        facts["areas"] = f"{len(known):,}, of {known.min():,.0f} to {known.max():,.0f} km2"
    return facts


def _output_facts(file: File) -> Facts:
    """The inflow is the largest variable. Its total is in the budget of the run that wrote it."""
    with open_dataset(file.path) as dataset:
        inflow = max(dataset.variables.values(), key=lambda variable: (variable.size, variable.ndim))
        facts = {"variable": inflow.name, "units": attribute(inflow, "units") or "not stated", "shape": _shape(inflow)}
        clock = next(filter(is_clock, dataset.variables.values()), None)
        if clock is not None:
            with suppress(HdPluginError):  # some ocean models count their records, and need no dates
                facts["period"] = period(read_bounded_time_axis(clock))
        if attribute(dataset, "source"):
            facts["source"] = attribute(dataset, "source")
    return facts


def _mapping_facts(file: File) -> Facts:
    with open_dataset(file.path) as dataset:
        columns = find_variable(dataset, "INDEXX")
        if columns is not None:
            linked = int(np.count_nonzero(read_values(columns) > 0))
            return {"layout": "HD's coupling file", "grid": _cells(columns.shape), "links": f"{linked:,}"}
        sources = require_variable(dataset, "src_address", "col", remedy="Write the mapping again.")
        layout = "weights of ESMF" if sources.name == "col" else "weights of SCRIP, OASIS or YAC"
        return {"layout": layout, "links": f"{sources.size:,}"}


def _shape(variable: netCDF4.Variable) -> str:
    """Such as ``time 365, y 80, x 100``."""
    return ", ".join(f"{name} {length:,}" for name, length in zip(variable.dimensions, variable.shape, strict=True))


def _factor_facts(file: File) -> Facts:
    facts: Facts = {"method": fitted_method(file.path)}
    with open_dataset(file.path) as dataset:
        variable = require_variable(dataset, "Factor_Mean", "Factor_Mid", remedy="Run `hdplugin fit`.")
        values = read_values(variable)
        values = values[values >= 0]  # HD does not always declare its missing value
        facts["grid"] = _cells(variable.shape)
        if attribute(dataset, "fitting_period"):
            facts["period"] = attribute(dataset, "fitting_period")
        if len(values):
            facts["factors"] = (
                f"{variable.name} at {counted(len(values), 'cell')}, {values.min():.3g} to {values.max():.3g}"
            )
    return facts


_FACTS: dict[Kind, Callable[[File], Facts]] = {
    Kind.NETWORK: _network_facts,
    Kind.RUNOFF: _runoff_facts,
    Kind.DISCHARGE: _discharge_facts,
    Kind.SERIES: _series_facts,
    Kind.TRACER: _series_facts,
    Kind.TABLE: _table_facts,
    Kind.OCEAN: _ocean_facts,
    Kind.MASKED_FIELD: _ocean_facts,
    Kind.FACTORS: _factor_facts,
    Kind.MAPPING: _mapping_facts,
    Kind.OUTPUT: _output_facts,
}
