"""What a NetCDF file of discharge holds: which variable, along which time axis, on a grid or along a list."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import netCDF4

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.chunks import RecordVariable
from ...files.dates import TimeAxis
from ...files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values, require_variable
from ...files.timeaxis import is_clock, read_bounded_time_axis
from ...files.units import DISCHARGE, MASS_FLOW, WATER, parse_units, seconds_in
from ...files.values import Decoder
from ..network.river_network import RiverNetwork
from . import cama_flood, mosart
from .alignment import align
from .reaches import find_reach_ids, pick_reaches
from .source import DischargeFile, Places, Values, not_means
from .stamps import convention_of, is_reference_time

_HD_NAMES = ("friv", "friv_bc")
# These count only where the units do not single out one variable.
_NAMES = (
    *("dis24", "dis06", "avg_dis", "dis", "discharge", "q_river", "river_q", "qout", "streamflow", "friver"),
    *("outflw", "totout"),
)
_REMEDY = "Name the discharge with the setting 'variable'."
_LISTED = 20  # variables in a message
_LONGEST_LEAD = 1e10  # seconds; more is a fill value
_EXTREMES = r"maximum|minimum|range|standard_deviation|variance"  # of CF's cell methods


@dataclass(frozen=True, eq=False)
class _Values:
    stored: RecordVariable
    decode: Decoder

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        return map(self.decode, self.stored.read(cells, records, threads))


class _Record:
    """One record of a variable, as far as its header goes: without its time and its leading dimensions of length 1."""

    def __init__(self, variable: netCDF4.Variable, axis: int | None, rank: int) -> None:
        self._variable = variable
        others = [n for n in range(variable.ndim) if n != axis]
        single = [n for n in others if variable.shape[n] == 1]
        dropped = single[: max(len(others) - rank, 0)]
        kept = [n for n in others if n not in dropped]
        self.dimensions = tuple(variable.dimensions[n] for n in kept)
        self.shape = tuple(variable.shape[n] for n in kept)
        self.ndim = len(kept)

    def __getattr__(self, name: str) -> object:
        return getattr(self._variable, name)


def scan_netcdf(path: Path, network: RiverNetwork, name: str | None) -> DischargeFile:
    """Describe a file without reading its discharge."""
    with open_dataset(path) as dataset:
        history = mosart.choose_variables(dataset, name) if network.routed else None
        if history:
            return _scan_mosart(path, history, network)
        ids = find_reach_ids(dataset)
        if network.only_mouths and ids is None:
            raise HdPluginError(f"{path}: is no file of reaches, as the first of the files is. Use files of one run.")
        variable, notes = _discharge_variable(dataset, name, network, ids)
        if network.only_mouths and ids is not None:
            notes.append(f"{len(network.mouths):,} outlets are picked from {ids.size:,} reaches.")
            return _describe(path, variable, network, notes, ids)
        if ids is not None and ids.dimensions[0] in variable.dimensions:
            raise HdPluginError(
                f"{path}: holds series for river reaches, not a grid like {network.path}. "
                f"Give a list of the outlets as river.network, with their {ids.name} as id, lon and lat."
            )
        return _describe(path, variable, network, notes + cama_flood.notes_on(variable.name))


def _scan_mosart(path: Path, history: mosart.History, network: RiverNetwork) -> DischargeFile:
    present = [each for each in (history.at_outlets, history.on_land) if not isinstance(each, mosart.Unwritten)]
    file = _describe(path, present[0], network, [history.note])

    def values(variable: netCDF4.Variable | mosart.Unwritten) -> Values:
        if isinstance(variable, mosart.Unwritten):
            return variable
        if (variable.dimensions, _units(variable)) != (present[0].dimensions, file.units):
            raise HdPluginError(
                f"{path}: {variable.name} and {file.name} differ in dimensions or units. Give MOSART's own file."
            )
        return _values(path, variable, _clock(variable, len(network.shape))[1])

    return replace(file, values=values(history.at_outlets), upstream_values=values(history.on_land))


def _describe(
    path: Path, variable: netCDF4.Variable, network: RiverNetwork, notes: list[str], ids: netCDF4.Variable | None = None
) -> DischargeFile:
    """``ids`` are the numbers of the reaches, if the network's mouths are to be picked from those."""
    rank = len(network.shape)
    clock, axis = _clock(variable, rank)
    record = _Record(variable, axis, rank)
    if record.ndim != rank or (ids is not None and record.dimensions != ids.dimensions):
        listed = "reach" if network.only_mouths else "cell"
        raise HdPluginError(
            f"{path}: {variable.name} has dimensions {variable.dimensions}. Give discharge as "
            f"(time, {'lat, lon' if network.gridded else listed}), with one member, level and lead time."
        )
    check_readable(variable, math.prod(record.shape))
    places: Places = align(record, network, window=True) if ids is None else pick_reaches(ids, network)
    time, issued = _times(clock)
    chunks = variable.chunking()
    depth = min(chunks[axis], len(time)) if axis is not None and isinstance(chunks, list) else 1
    return DischargeFile(
        path,
        variable.name,
        _units(variable),
        time,
        convention_of(variable, issued),
        places,
        _values(path, variable, axis),
        corrected=_says_corrected(variable),
        depth=depth,
        notes=tuple(notes),
    )


def _values(path: Path, variable: netCDF4.Variable, axis: int | None) -> _Values:
    statistic = _other_statistic(variable)
    if statistic:
        raise not_means(f"{path}: {variable.name}", statistic)
    return _Values(RecordVariable(path, variable.name, variable.shape, axis), Decoder(variable, DISCHARGE))


def _other_statistic(variable: netCDF4.Variable) -> str:
    """What the records are if they are no means, sums or instants, such as ``maximum``; else empty."""
    methods = " ".join(attribute(variable, key) for key in ("cell_methods", "cell_method"))  # CaMa-Flood drops the s
    stated = re.search(rf"(?i)time: *({_EXTREMES})", methods)
    if stated:
        return stated[1]
    return {"max": "maximum", "min": "minimum"}.get(attribute(variable, "GRIB_stepType"), "")


def _says_corrected(variable: netCDF4.Variable) -> bool:
    labels = (variable.name, attribute(variable, "long_name"), attribute(variable.group(), "title"))
    return any(re.match(r"friv_bc|bias[ _-]?corrected .{0,12}discharge", label.lower()) for label in labels)


def _units(variable: netCDF4.Variable) -> str:
    return attribute(variable, "units") or attribute(variable, "unit")


def _discharge_variable(
    dataset: netCDF4.Dataset, name: str | None, network: RiverNetwork, ids: netCDF4.Variable | None
) -> tuple[netCDF4.Variable, list[str]]:
    """The variable, and a line to print if there was a choice."""
    if name:
        return require_variable(dataset, name, remedy=_REMEDY), []
    of_hd = find_variable(dataset, *_HD_NAMES)
    if of_hd is not None:
        return of_hd, []
    found = _candidates(dataset, network, ids)
    if len(found) == 1:
        return found[0], []
    listed = ", ".join(each.name for each in (found or list(dataset.variables.values()))[:_LISTED]) or "none"
    usual = [each for each in found if each.name.lower() in _NAMES]
    if len(usual) != 1:
        raise HdPluginError(
            f"{dataset.filepath()}: no variable friv, nor one clear choice (it has {listed}). {_REMEDY}"
        )
    note = f"Of {listed}, the discharge is taken from {usual[0].name}; the setting 'variable' picks another."
    return usual[0], [note]


def _candidates(
    dataset: netCDF4.Dataset, network: RiverNetwork, ids: netCDF4.Variable | None
) -> list[netCDF4.Variable]:
    """Each rule narrows the file's fields down, unless it would leave none."""
    kinds = (WATER, DISCHARGE, MASS_FLOW) if network.runoff else (DISCHARGE, MASS_FLOW)
    reach = None if ids is None else ids.dimensions[0]
    rank = len(network.shape) if ids is None else 1

    def is_a_flow(variable: netCDF4.Variable) -> bool:
        units = parse_units(_units(variable))
        return units.kind in kinds and units.per != "record"

    found = [each for each in dataset.variables.values() if each.ndim >= 2 or reach in each.dimensions]
    found = [each for each in found if is_a_flow(each)] or found
    found = [each for each in found if each.ndim > rank] or found
    return [each for each in found if not _other_statistic(each)] or found


def _clock(variable: netCDF4.Variable, rank: int) -> tuple[netCDF4.Variable, int | None]:
    """The variable with the times, and the dimension that they run along; None for a field without one."""
    dataset = variable.group()

    def precedence(clock: netCDF4.Variable) -> tuple[bool, ...]:
        # In converted GRIB, time is when the run started, and valid_time when the record ends.
        return clock.name == "valid_time", clock.name in variable.dimensions, clock.name.lower() == "time"

    is_one_record = sum(length > 1 for length in variable.shape) <= rank
    for clock in sorted(filter(is_clock, dataset.variables.values()), key=precedence, reverse=True):
        long = [name for name, length in zip(clock.dimensions, clock.shape, strict=True) if length != 1]
        along = long or [name for name in variable.dimensions if name in clock.dimensions][:1]
        if len(along) == 1 and along[0] in variable.dimensions:
            return clock, variable.dimensions.index(along[0])
        if not along and is_one_record:
            return clock, None
    if variable.ndim <= rank:
        raise HdPluginError(
            f"{dataset.filepath()}: {variable.name} has dimensions {variable.dimensions}, and no time. "
            "Give discharge as (time, lat, lon)."
        )
    clock = require_variable(dataset, variable.dimensions[0], "time", remedy="Add a CF time axis.")
    if clock.shape != variable.shape[:1]:
        raise HdPluginError(
            f"{dataset.filepath()}: {variable.name} and {clock.name} differ in length. "
            "Give discharge as (time, lat, lon)."
        )
    return clock, 0


def _times(clock: netCDF4.Variable) -> tuple[TimeAxis, bool]:
    """The axis, and whether it is GRIB's reference time with no lead to add."""
    time = read_bounded_time_axis(clock)
    if not is_reference_time(clock) or time.bounds is not None:
        return time, False
    lead = _lead_seconds(clock.group())
    if lead is None:
        return time, True
    return TimeAxis(time.seconds + lead, time.calendar), False


def _lead_seconds(dataset: netCDF4.Dataset) -> int | None:
    """The one lead time that cfgrib writes as ``step``; None if there is none."""
    step = find_variable(dataset, "step")
    if step is None or step.size != 1:
        return None
    unit = seconds_in(attribute(step, "units"))
    if not unit:
        return None
    seconds = read_values(step).item() * unit
    return round(seconds) if abs(seconds) < _LONGEST_LEAD else None
