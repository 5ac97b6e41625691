"""``hdplugin map``: write the mapping for HD or a coupler. Every such file also serves as ``ocean.mapping``."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from ..arrays import Ints
from ..config import Config
from ..config.ocean import OceanSettings
from ..errors import HdPluginError, warn
from ..files.netcdf import open_dataset
from ..files.output import check_writable, new_dataset
from ..result import Result
from ..rivers.network.reader import read_config_network
from ..rivers.network.river_network import RiverNetwork
from . import weights
from .conventions import OCEAN_MODEL, Conventions, is_icon
from .coupling import write_coupling
from .hd_search import hd_coast
from .loading import load_mapping
from .mapping import Mapping
from .saved_mapping import recorded_search, write_record
from .sea_runoff import add_sea_mouths, mask_path, read_sea_cells
from .undelivered import undelivered_lines
from .water import water_of

_WEIGHTS = {"scrip": weights.write_scrip, "esmf": weights.write_esmf, "yac": weights.write_yac}
FORMATS = ("hd", *_WEIGHTS)


def run(config: Config, output: Path, format: str, conventions: Conventions) -> Result:
    """Write the mapping of ``config`` to ``output`` in one of `FORMATS`."""
    if format not in FORMATS:
        raise HdPluginError(f"{output}: the format {format!r} is unknown. Choose one of: {', '.join(FORMATS)}.")
    conventions.check(output, format)
    config = _without_future_mapping(config, output)
    settings = config.require("ocean")
    inputs = config.inputs("river", "correction", "ocean", "replay", "fit")
    inputs += filter(None, [mask_path(config.require("river"))])
    check_writable(output, inputs)

    network = read_config_network(config)
    mapping, _ = load_mapping(config, network)
    inputs += mapping.ocean.files
    sea = read_sea_cells(config, network)
    if format == "hd":
        _check_hd_can_apply(config, network, mapping, sea)
    elif settings.max_flux or config.require("river").sinks != "drop":
        warn(f"{output}: weights cannot hold ocean.max_flux or river.sinks; those apply only in the plugin's own step.")

    lines = [f"{output}: {_linked(mapping)} of {len(mapping.entry)} mouths linked, by {len(mapping.source)} links"]
    with new_dataset(output, inputs, "NETCDF3_64BIT_OFFSET") as dataset:
        dataset.set_fill_off()
        if format == "hd":
            write_coupling(dataset, network, mapping, _offshore(config, mapping))
        else:
            assumed = _write_weights(dataset, _Request(config, output, format, conventions), network, mapping, sea)
            lines += ["Assumed of the coupler:", *(f"  {line}" for line in assumed)]
        write_record(dataset, network, mapping, _search_behind(settings))
        if is_icon(settings, mapping):
            dataset.setncattr(OCEAN_MODEL, "icon")
    return Result("\n".join([*lines, *undelivered_lines(config, network, mapping)]), (output,))


def _without_future_mapping(config: Config, output: Path) -> Config:
    """A configuration may already name, as ``ocean.mapping``, the file that is now to be made from its grid."""
    settings = config.require("ocean")
    if settings.grid and settings.mapping and settings.mapping.resolve() == output.resolve() and not output.exists():
        return dataclasses.replace(config, ocean=dataclasses.replace(settings, mapping=None))
    return config


def _linked(mapping: Mapping) -> int:
    return int(np.count_nonzero(mapping.entry >= 0))


class _Request(NamedTuple):
    config: Config
    output: Path
    format: str
    conventions: Conventions


def _write_weights(
    dataset: netCDF4.Dataset, request: _Request, network: RiverNetwork, mapping: Mapping, sea: Ints
) -> list[str]:
    """Write the links of the mouths and of the ``sea`` cells with runoff. Return what is assumed of the coupler."""
    config, output, format, conventions = request
    settings = config.require("ocean")
    sources, links, _ = add_sea_mouths(config, network, mapping, None, sea)
    assert links
    values = conventions.weights(output, sources, links, settings.units)
    first, numbering = (0, 0), "addresses: count from 1"
    if format == "yac":
        icon = is_icon(settings, mapping)
        first = conventions.first_indices(output, icon)
        numbering = _describe_cells(conventions, first, icon)
    dataset.title = f"Weights from river discharge in {conventions.units} to ocean inflow in {settings.units}"
    _WEIGHTS[format](dataset, weights.Weights(sources, links, values, conventions.names, first))
    return [
        conventions.describe_units(network, settings.units),
        numbering,
        f"order: x runs fastest, as in {network.path.name} and {mapping.ocean.path.name}",
        *_describe_sea(config, network, len(sea), _linked(links) - _linked(mapping)),
    ]


def _search_behind(settings: OceanSettings) -> str:
    if settings.mapping is None:
        return settings.search
    with open_dataset(settings.mapping) as dataset:
        return recorded_search(dataset)


def _describe_cells(conventions: Conventions, first: tuple[int, int], icon: bool) -> str:
    river, ocean = conventions.names
    why = ", as the grid is ICON's" if icon and conventions.ocean_first_index is None else ""
    return f"global indices: {river} counts from {first[0]}, {ocean} counts from {first[1]}{why}"


def _describe_sea(config: Config, network: RiverNetwork, cells: int, linked: int) -> list[str]:
    if cells:
        origin = mask_path(config.require("river")) or "river.sea_runoff: all"
        return [f"sea cells: the river model sends runoff on {cells} ({origin}), of which {linked} are linked"]
    if network.routed and not network.land_mouths:
        return ["sea cells: none carry runoff; with HD's icpl_mask_tohd = 2, name its hd_receive.nc in river.sea_mask"]
    return []


def _check_hd_can_apply(config: Config, network: RiverNetwork, mapping: Mapping, sea: Ints) -> None:
    if not network.gridded or len(mapping.source) > _linked(mapping):
        raise HdPluginError(
            f"{config.path}: HD's coupling file holds one target for each mouth of a grid, so neither spreading nor a "
            "river shared among targets, nor a list of mouths. Choose --format scrip, or set ocean.spread_radius_km "
            "to 0 and give each override a single target."
        )
    settings = config.require("ocean")
    if settings.max_flux or settings.units != "m3 s-1":
        warn(f"{config.path}: stock HD sends m3/s without a cap, whatever ocean.units and ocean.max_flux say.")
    if len(sea):
        warn(f"{config.path}: HD's coupling file links only mouths, so HD drops the runoff on {len(sea)} sea cells.")


def _offshore(config: Config, mapping: Mapping) -> Ints:
    """The mouths that HD's search put into the open sea."""
    settings = config.require("ocean")
    if settings.search != "hd" or not settings.grid:
        return mapping.source[:0]
    _, open_sea = hd_coast(water_of(mapping.ocean, settings))
    return mapping.source[open_sea[mapping.target]]
