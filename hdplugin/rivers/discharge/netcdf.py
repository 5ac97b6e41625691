"""What a NetCDF file of discharge holds: which variable, along which time axis, on a grid or at reaches."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.chunks import RecordVariable
from ...files.dates import TimeAxis
from ...files.netcdf import attribute, check_readable, find_variable, open_dataset, read_values, require_variable
from ...files.timeaxis import is_clock, read_bounded_time_axis
from ...files.units import DISCHARGE, MASS_FLOW, WATER, parse_units, seconds_in
from ...files.values import Decoder
from ..network.river_network import RiverNetwork
from .alignment import align
from .reaches import find_reach_ids, pick_reaches
from .source import DischargeFile, Places
from .stamps import convention_of, is_reference_time

# Of HD first. The others count only where the units do not single out one variable.
_HD_NAMES = ("friv", "friv_bc")
_NAMES = ("dis24", "dis06", "avg_dis", "dis", "discharge", "q_river", "river_q", "qout", "streamflow", "friver")
_REMEDY = "Name the discharge with the setting 'variable'."


@dataclass(frozen=True, eq=False)
class _Values:
    stored: RecordVariable
    decode: Decoder

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        return map(self.decode, self.stored.read(cells, records, threads))


class _Record:
    """One record of a variable, as far as its header goes: without its time and its leading dimensions of length 1."""

    def __init__(self, variable: Any, axis: int | None, rank: int) -> None:
        self._variable = variable
        kept = [n for n in range(variable.ndim) if n != axis]
        while len(kept) > rank and (single := [n for n in kept if variable.shape[n] == 1]):
            kept.remove(single[0])
        self.dimensions = tuple(variable.dimensions[n] for n in kept)
        self.shape, self.ndim = tuple(variable.shape[n] for n in kept), len(kept)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._variable, name)


def scan_netcdf(path: Path, network: RiverNetwork, name: str | None) -> DischargeFile:
    """Describe a file without reading its discharge."""
    with open_dataset(path) as dataset:
        ids, rank = find_reach_ids(dataset), 2 if network.gridded else 1
        if not network.gridded and ids is None:
            raise HdPluginError(f"{path}: is no file of reaches, as the first of the files is. Use files of one run.")
        variable, notes = _discharge_variable(dataset, name, network, ids)
        if network.gridded and ids is not None and ids.dimensions[0] in variable.dimensions:
            raise HdPluginError(
                f"{path}: holds series for river reaches, not a grid like {network.path}. "
                f"Give a list of the outlets as river.network, with their {ids.name} as id, lon and lat."
            )
        if network.gridded:
            ids = None
        else:
            notes.append(f"{len(network.mouths):,} outlets are picked from {ids.size:,} reaches.")
        clock, axis = _clock(variable, rank)
        record = _Record(variable, axis, rank)
        if record.ndim != rank or not (ids is None or record.dimensions == ids.dimensions):
            raise HdPluginError(
                f"{path}: {variable.name} has dimensions {variable.dimensions}. Give discharge as "
                f"{'(time, lat, lon)' if ids is None else '(time, reach)'}, with one member, level and lead time."
            )
        check_readable(variable, math.prod(record.shape))
        places: Places = align(record, network, window=True) if ids is None else pick_reaches(ids, network)
        labels = (variable.name, attribute(variable, "long_name"), attribute(dataset, "title"))
        (time, issued), chunks = _times(dataset, clock), variable.chunking()
        return DischargeFile(
            path,
            variable.name,
            _units(variable),
            time,
            convention_of(variable, issued),
            places,
            _Values(RecordVariable(path, variable.name, variable.shape, axis), Decoder(variable, DISCHARGE)),
            any(re.match(r"friv_bc|bias[ _-]?corrected .{0,12}discharge", label.lower()) for label in labels),
            min(chunks[axis], len(time)) if axis is not None and isinstance(chunks, list) else 1,
            tuple(notes),
        )


def _units(variable: Any) -> str:
    return attribute(variable, "units") or attribute(variable, "unit")


def _discharge_variable(dataset: Any, name: str | None, network: RiverNetwork, ids: Any) -> tuple[Any, list[str]]:
    """The variable, and a line to print if there was a choice."""
    if name:
        return require_variable(dataset, name, remedy=_REMEDY), []
    if (variable := find_variable(dataset, *_HD_NAMES)) is not None:
        return variable, []
    reach = None if ids is None else ids.dimensions[0]
    fields = [v for v in dataset.variables.values() if v.ndim >= 2 or reach in v.dimensions]
    kinds = (WATER, DISCHARGE, MASS_FLOW) if network.runoff else (DISCHARGE, MASS_FLOW)
    flows = [v for v in fields if parse_units(_units(v)).kind in kinds and parse_units(_units(v)).per != "record"]
    timed = [[v for v in each if v.ndim > (2 if ids is None else 1)] for each in (flows, fields)]
    if len(found := timed[0] or flows or timed[1] or fields) == 1:
        return found[0], []
    listed = ", ".join(v.name for v in (found or list(dataset.variables.values()))[:20]) or "none"
    if len(named := [v for v in found if v.name.lower() in _NAMES]) != 1:
        raise HdPluginError(
            f"{dataset.filepath()}: no variable friv, nor one clear choice (it has {listed}). {_REMEDY}"
        )
    return named[0], [
        f"Of {listed}, the discharge is taken from {named[0].name}; the setting 'variable' picks another."
    ]


def _clock(variable: Any, rank: int) -> tuple[Any, int | None]:
    """The variable with the times, and the dimension that they run along; None for a field without one."""
    dataset = variable.group()
    clocks = [v for v in dataset.variables.values() if is_clock(v)]
    # In converted GRIB, time is when the run started, and valid_time when the record ends.
    clocks.sort(key=lambda v: (v.name != "valid_time", v.name not in variable.dimensions, v.name.lower() != "time"))
    for clock in clocks:
        long = [name for name, length in zip(clock.dimensions, clock.shape, strict=True) if length != 1]
        along = long or [name for name in variable.dimensions if name in clock.dimensions][:1]
        if len(along) == 1 and along[0] in variable.dimensions:
            return clock, variable.dimensions.index(along[0])
        if not along and sum(length > 1 for length in variable.shape) <= rank:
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


def _times(dataset: Any, clock: Any) -> tuple[TimeAxis, bool]:
    """The axis, and whether it is GRIB's reference time with no lead to add."""
    time = read_bounded_time_axis(clock)
    if not is_reference_time(clock) or time.bounds is not None:
        return time, False
    lead = find_variable(dataset, "step")
    if lead is None or lead.size != 1 or not (unit := seconds_in(attribute(lead, "units"))):
        return time, True
    if not abs(seconds := read_values(lead).item() * unit) < 1e10:
        return time, True
    return TimeAxis(time.seconds + round(seconds), time.calendar), False
