"""What one file is, by its content. Names of variables only choose the reader; the reader has the last word."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import netCDF4
import numpy as np

from ..config.gauges import GaugeSettings
from ..config.ocean import OceanSettings
from ..config.river import RiverSettings
from ..couplers.hd_job.namelist_file import is_namelist
from ..errors import HdPluginError
from ..files.netcdf import attribute, find_variable, is_netcdf, open_dataset
from ..files.timeaxis import is_clock
from ..files.units import DISCHARGE, MASS_FLOW, TEMPERATURE, WATER, discharge_factor, parse_units, per_area_factor
from ..ocean.grid.named import PLAIN
from ..ocean.grid.ocean_grid import OceanGrid
from ..ocean.grid.reader import read_ocean
from ..ocean.models.registry import grid_layouts
from ..rivers.discharge.grib import is_grib
from ..rivers.discharge.reaches import find_reach_ids
from ..rivers.network.cama_flood import is_binary_map
from ..rivers.network.reader import read_network
from ..rivers.network.river_network import RiverNetwork
from ..stations.reader import read_file
from ..stations.series import Station, StationSeries
from ..stations.text.vocabulary import OTHER, names_discharge, words

# Names of variables, in lower case:
_DIRECTIONS = re.compile(r"f?dir|(.+_)?(ldd\d?|d8)(_.+)?|.*(flow|flw|drain|drainage)_?dir(ection)?|nextx|dnid")
_FLOWS = re.compile(r"friv(_bc)?|dis\d*|avg_dis|discharge|q_river|river_q|qout|streamflow|outflw")
_MOSART_FLOWS = re.compile(r"(river|total)_discharge_(over_land|to_ocean)_liq")
_RUNOFF = re.compile(r"runoff|roff|rnf|friver|licalvf|from.rivers")
# Names of files, in lower case:
_CAMA_DISCHARGE = re.compile(r"outflw\d{4}\.bin")
_SUBSTANCES = re.compile(r"temp|nitr|phosph|ammon|silic|sedim|oxygen|salin|carbon|alkal|\b(no3|nh4|po4|di[npc]|doc)\b")

_CONCENTRATION = re.compile(r"(?i).{0,2}(g|mol)\b.{0,6}?[ /.](l|m\^?-?3|m\u00b3|kg)")  # such as mg N/l or mmol m-3
_FEWEST_CODES = 4  # distinct values among flow directions of an unknown name; a mask has fewer


class Kind(StrEnum):
    """Each value completes "The file is taken for ..."."""

    NETWORK = "a river network"
    RUNOFF = "a runoff flux at the coast, which is network and discharge in one"
    DISCHARGE = "a river model's discharge"
    SERIES = "discharge at stations: gauges, or the rivers of a list of mouths"
    TRACER = "series of a tracer at stations"
    TABLE = "a table of places: stations, a list of mouths, or names of rivers"
    OCEAN = "an ocean grid"
    MASKED_FIELD = "a field whose missing values can serve as an ocean's mask"
    FACTORS = "correction factors"
    MAPPING = "a ready mapping"
    OUTPUT = "inflow on an ocean grid, which is an output"
    NAMELIST = "a namelist; HD's own is given to check and replay in place of a configuration"
    CONFIGURATION = "a configuration, which `hdplugin check` reads"
    UNKNOWN = "nothing that hdplugin reads"


@dataclass(frozen=True, eq=False)
class File:
    """A file and what its reader made of it."""

    path: Path
    kind: Kind
    fault: str = ""  # why the reader refused it; for a known kind, this names the setting that it needs
    network: RiverNetwork | None = None
    ocean: OceanGrid | None = None
    series: list[StationSeries] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)


def identify(path: Path) -> File:
    """Never raises for a bad file: that is `Kind.UNKNOWN`, with the reason as its fault."""
    if os.path.isdir(path):
        return _folder(path)
    if not os.path.isfile(path):
        cause = "is no regular file" if os.path.exists(path) else "no such file"
        return File(path, Kind.UNKNOWN, f"{path}: {cause}. Check the path.")
    try:
        return _netcdf(path) if is_netcdf(path) else _other(path)
    except HdPluginError as error:
        return File(path, Kind.UNKNOWN, str(error))


def _folder(path: Path) -> File:
    """A map of CaMa-Flood, or the grid of an ocean model."""
    if is_binary_map(path):
        return _as_network(path)
    sea = as_ocean(path)
    return sea if sea.ocean else File(path, Kind.UNKNOWN, f"{path}: is a folder. Name a file in it.")


def _other(path: Path) -> File:
    name = path.name.lower()
    if is_grib(path) or _CAMA_DISCHARGE.fullmatch(name):
        return File(path, Kind.DISCHARGE)
    if name.startswith("nextxy") and name.endswith(".bin"):
        return _as_network(path)
    is_mitgcm_grid = name.startswith("xc.") and name.endswith((".data", ".meta"))
    if is_mitgcm_grid or re.fullmatch(r".*(nod2d|elem2d).*\.out", name):
        return as_ocean(path)
    if name.endswith((".yaml", ".yml")):
        return File(path, Kind.CONFIGURATION)
    if _is_namelist(path):
        return File(path, Kind.NAMELIST)
    if path.suffix.lower() in (".nc", ".nc4", ".map", ".tif", ".tiff"):  # the network's reader says what is wrong
        return File(path, Kind.UNKNOWN, _as_network(path).fault)
    return _as_stations(path)


def _is_namelist(path: Path) -> bool:
    try:
        return is_namelist(path)
    except HdPluginError:  # too large for one, or no text
        return False


def _netcdf(path: Path) -> File:
    with open_dataset(path) as dataset:
        kind = next((kind for kind, applies in _RULES if applies(dataset)), None)
        content = _content(dataset)
    if kind in (Kind.NETWORK, Kind.RUNOFF):
        return _as_network(path, kind)
    if kind is Kind.OCEAN:
        return as_ocean(path)
    if kind:
        return File(path, kind)
    fault = f"{path}: has {content}, which is no network, discharge or ocean grid."
    return _by_trial(path) or File(path, Kind.UNKNOWN, fault)


def _by_trial(path: Path) -> File | None:
    """For a NetCDF file without a known name: the first reader that takes it."""
    river = _as_network(path)
    if river.network and river.network.routed and len(np.unique(river.network.fdir)) >= _FEWEST_CODES:
        return river
    sea = as_ocean(path, Kind.MASKED_FIELD)
    if sea.ocean and sea.ocean.lon.ndim == 2:
        return sea
    if sea.ocean and sea.ocean.mesh and len(sea.ocean.mesh.edges):
        return File(path, Kind.OCEAN, ocean=sea.ocean)
    try:
        return _as_stations(path)
    except HdPluginError:
        return None


def _content(dataset: netCDF4.Dataset) -> str:
    """Such as ``tas (K)``: the variable with the most values."""
    if not dataset.variables:
        return "no variable"
    largest = max(dataset.variables.values(), key=lambda variable: variable.size)
    units = attribute(largest, "units").strip("[]")  # HD writes [] for none
    return f"{largest.name} ({units or 'no units'})"


def _as_network(path: Path, kind: Kind = Kind.NETWORK) -> File:
    try:
        return File(path, kind, network=read_network(RiverSettings(network=path)))
    except HdPluginError as error:
        return File(path, kind if kind is Kind.NETWORK else Kind.UNKNOWN, str(error))


def as_ocean(path: Path, kind: Kind = Kind.OCEAN, mask: Path | None = None) -> File:
    """``path`` read as an ocean grid, perhaps with its ``mask`` in another file."""
    try:
        return File(path, kind, ocean=read_ocean(OceanSettings(grid=path, mask=mask), areas=False))
    except HdPluginError as error:
        return File(path, kind, str(error))


def _as_stations(path: Path) -> File:
    fault = ""
    try:
        series, stations = read_file(path, GaugeSettings())
    except HdPluginError as error:
        fault = str(error)
        try:
            series, stations = read_file(path, GaugeSettings(), simulated=True, mouths=True)
        except HdPluginError:
            if "gauges." in fault:  # the reader asks for a setting, so it has found a dated table
                return File(path, Kind.SERIES, fault)
            raise error from None
    if series:
        return _by_quantity(path, series, stations, fault)
    if stations:
        return File(path, Kind.TABLE, stations=stations)
    return File(path, Kind.UNKNOWN, f"{path}: has no data.")


def _by_quantity(path: Path, series: list[StationSeries], stations: list[Station], fault: str) -> File:
    """A table of temperatures or concentrations looks like one of discharge but for its units, or else its name."""
    units = next((each.units for each in series if each.units), "")
    if any(discharge_factor(each.units) or per_area_factor(each.units) for each in series):
        return File(path, Kind.SERIES, fault, series=series, stations=stations)
    if parse_units(units).kind == TEMPERATURE or _CONCENTRATION.match(units):
        return File(path, Kind.TRACER, series=series)
    if units:
        return File(path, Kind.UNKNOWN, f"{path}: its values are in {units}, which is no discharge.")
    label = re.sub(r"[\W_]+", " ", path.stem.lower())
    names_another_quantity = words(label) & OTHER or _SUBSTANCES.search(label)
    if names_another_quantity and not names_discharge(label):
        cause = "states no units, and by its name holds no discharge. Put '# units: ...' above the table."
        return File(path, Kind.UNKNOWN, f"{path}: {cause}")
    return File(path, Kind.SERIES, fault, series=series, stations=stations)


def flow_variables(dataset: netCDF4.Dataset) -> list[netCDF4.Variable]:
    """Those that are discharge by their units, or that state none and have a usual name."""

    def is_flow(variable: netCDF4.Variable) -> bool:
        units = attribute(variable, "units") or attribute(variable, "unit")
        if units:
            return parse_units(units).kind in (DISCHARGE, MASS_FLOW) and parse_units(units).per != "record"
        return bool(_FLOWS.fullmatch(variable.name.lower()))

    return [variable for variable in dataset.variables.values() if variable.ndim and is_flow(variable)]


def _has_factors(dataset: netCDF4.Dataset) -> bool:
    return find_variable(dataset, "Factor_Mean", "Factor_Mid") is not None


def _has_mapping(dataset: netCDF4.Dataset) -> bool:
    """HD's coupling file, or weights as SCRIP and YAC or ESMF store them."""
    return find_variable(dataset, "INDEXX", "src_address") is not None or {"S", "row", "col"} <= set(dataset.variables)


def _has_inflow(dataset: netCDF4.Dataset) -> bool:
    on_river_grid = find_variable(dataset, "friv", "friv_bc") is not None
    is_replayed = attribute(dataset, "history").startswith("hdplugin replay") and not on_river_grid
    return is_replayed or find_variable(dataset, "discharge_on_ocean") is not None


def _has_directions(dataset: netCDF4.Dataset) -> bool:
    return any(_DIRECTIONS.fullmatch(name.lower()) for name in dataset.variables)


def _has_ocean_centres(dataset: netCDF4.Dataset) -> bool:
    """The names that only an ocean model's grid has."""
    names = {name.lower() for name in dataset.variables}
    centres = {lon.lower() for layout in (*grid_layouts(), PLAIN) for lon, _ in layout.centres}
    is_oasis = any(name.endswith(".lon") for name in names)
    return bool(names & centres) or is_oasis or bool({"nyp", "nod2", "nod_n"} & set(dataset.dimensions))


def _has_discharge(dataset: netCDF4.Dataset) -> bool:
    """Fields over time, or every reach of a network. Series at stations are left to the reader of gauges."""
    if not any(is_clock(variable) for variable in dataset.variables.values()):
        return False
    has_reaches = find_reach_ids(dataset) is not None
    for variable in flow_variables(dataset):
        on_grid = variable.ndim > 2 or {"lon", "lat"} <= {name.lower()[:3] for name in variable.dimensions}
        if on_grid or has_reaches or _MOSART_FLOWS.fullmatch(variable.name.lower()):
            return True
    return False


def _has_runoff(dataset: netCDF4.Dataset) -> bool:
    """Rain has the same units, so the name must say runoff."""
    for variable in dataset.variables.values():
        label = f"{variable.name} {attribute(variable, 'standard_name')} {attribute(variable, 'long_name')}".lower()
        if variable.ndim > 2 and parse_units(attribute(variable, "units")).kind == WATER and _RUNOFF.search(label):
            return True
    return False


def _has_ocean_mask(dataset: netCDF4.Dataset) -> bool:
    masks = {name for layout in (*grid_layouts(), PLAIN) for name in (*layout.masks, *layout.fallbacks)}
    return any(variable.ndim > 1 and name.lower() in masks for name, variable in dataset.variables.items())


# The first that applies counts: a mapping holds an ocean's coordinates, and a river model's output may hold a mask.
_RULES: tuple[tuple[Kind, Callable[[netCDF4.Dataset], bool]], ...] = (
    (Kind.FACTORS, _has_factors),
    (Kind.MAPPING, _has_mapping),
    (Kind.OUTPUT, _has_inflow),
    (Kind.NETWORK, _has_directions),
    (Kind.OCEAN, _has_ocean_centres),
    (Kind.DISCHARGE, _has_discharge),
    (Kind.RUNOFF, _has_runoff),
    (Kind.OCEAN, _has_ocean_mask),
)
