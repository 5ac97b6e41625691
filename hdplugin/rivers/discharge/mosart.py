"""MOSART's history files, which hold the discharge on land in one variable, and that at the outlets in another."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError, warn
from ...files.netcdf import attribute, find_variable, open_dataset, read_values
from ...files.units import DISCHARGE
from ...files.values import Decoder
from ..network.river_network import MOUTH, RiverNetwork
from .source import DischargeFile

_ON_LAND = "RIVER_DISCHARGE_OVER_LAND"  # missing at outlets and at sea
_TOTAL = "TOTAL_DISCHARGE_TO_OCEAN"  # what the ocean gets. On land it has only water that bypasses the rivers
_ROUTED = "RIVER_DISCHARGE_TO_OCEAN"  # the rivers' part of that
_NAME = re.compile(rf"({_ON_LAND}|{_TOTAL}|{_ROUTED})_(\w+)")  # which ends with LIQ or ICE
_SAMPLED = 6  # records that are searched for water that a replay leaves out
_NOTABLE = 1e-3  # of the water at the mouths


@dataclass(frozen=True)
class Unwritten:
    """In place of the values of a variable that the run did not write: an error for whoever needs them."""

    path: str
    name: str
    holds: str

    def read(self, cells: Ints, records: range, threads: int) -> Iterator[Floats]:
        raise HdPluginError(
            f"{self.path}: has no {self.name}, MOSART's discharge {self.holds}. "
            "Give history files that have it, or add it to MOSART's fincl."
        )


@dataclass(frozen=True)
class History:
    """The two variables that together have the discharge of all cells."""

    on_land: netCDF4.Variable | Unwritten
    at_outlets: netCDF4.Variable | Unwritten

    @property
    def note(self) -> str:
        return f"MOSART's discharge is {self.at_outlets.name} at the mouths, and {self.on_land.name} upstream."


def choose_variables(dataset: netCDF4.Dataset, name: str | None) -> History | None:
    """Those of liquid water, or ``name`` and its partner. None in another model's file, and for another ``name``."""
    stated = _NAME.fullmatch((name or f"{_ON_LAND}_LIQ").upper())
    if stated is None or (name and find_variable(dataset, name) is None):
        return None
    kind, water = stated.groups()
    outlet_names = [f"{each}_{water}" for each in ((_TOTAL, _ROUTED) if kind == _ON_LAND else (kind,))]
    land_name = f"{_ON_LAND}_{water}"
    on_land = find_variable(dataset, land_name)
    at_outlets = find_variable(dataset, *outlet_names)
    if on_land is None and at_outlets is None:
        return None
    if on_land is None:
        on_land = Unwritten(dataset.filepath(), land_name, "on land, where the gauges are")
    if at_outlets is None:
        at_outlets = Unwritten(dataset.filepath(), outlet_names[0], "at the mouths")
    return History(on_land, at_outlets)


def refuse_history(dataset: netCDF4.Dataset) -> None:
    """Keep a history file from being taken as a network or a list of mouths."""
    if choose_variables(dataset, None):
        named = attribute(dataset, "input_dataset")
        raise HdPluginError(
            f"{dataset.filepath()}: is a history file of MOSART, which does not show where the rivers run. "
            f"Set river.network to the run's parameter file, {named or 'its frivinp'}."
        )


def warn_of_other_water(files: Sequence[DischargeFile], network: RiverNetwork) -> None:
    """Say how much MOSART gives the ocean besides the liquid water at its mouths, by a few records of ``files``."""
    files = [file for file in files if file.name.upper() == f"{_TOTAL}_LIQ"]
    if not files:
        return
    chosen = [files[n] for n in _spread(len(files), _SAMPLED)]
    samples = [sample for file in chosen for sample in _totals(file, network, _SAMPLED // len(chosen))]
    at_mouths, on_land, ice = np.mean(samples, axis=0)

    def amount(flow: float) -> str:
        return f"about {flow:,.4g} m3/s in {len(samples)} sampled records, beside {at_mouths:,.4g} m3/s at the mouths"

    if abs(ice) > _NOTABLE * abs(at_mouths):
        warn(
            f"{files[0].path}: its ice is left out, {amount(ice)}. "
            f"For that, run a second replay with replay.variable: {_TOTAL}_ICE and correction.method: none."
        )
    if abs(on_land) > _NOTABLE * abs(at_mouths):
        warn(
            f"{files[0].path}: water that bypasses the rivers on land is left out, {amount(on_land)}. "
            "Run MOSART with bypass_routing_option = 'direct_to_outlet' to bring it to the mouths."
        )


def _totals(file: DischargeFile, network: RiverNetwork, count: int) -> Iterator[tuple[float, float, float]]:
    """For ``count`` records, in m3/s: the liquid water at the mouths, that on land, and all ice."""
    mouths, land = (file.places.cells(cells) for cells in (network.mouths, np.flatnonzero(network.fdir > MOUTH)))
    for record in _spread(len(file.time), count):
        [at_mouths] = file.values.read(mouths[mouths >= 0], range(record, record + 1), 1)
        [on_land] = file.values.read(land[land >= 0], range(record, record + 1), 1)
        yield np.nansum(at_mouths), np.nansum(on_land), _all_ice(file.path, record)


def _all_ice(path: Path, record: int) -> float:
    with open_dataset(path) as dataset:
        ice = find_variable(dataset, f"{_TOTAL}_ICE")
        if ice is None:
            return 0.0
        index = tuple(record if name == "time" else slice(None) for name in ice.dimensions)
        return float(np.nansum(read_values(ice, index, Decoder(ice, DISCHARGE))))


def _spread(length: int, count: int) -> list[int]:
    """Up to ``count`` indices below ``length``, evenly from the first to the last."""
    return np.unique(np.linspace(0, length - 1, count).round().astype(int)).tolist()
