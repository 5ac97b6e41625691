"""``hdplugin map``: write the mapping for HD or a coupler. Every such file also serves as ``ocean.mapping``."""

import dataclasses
from pathlib import Path
from typing import Any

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
    if format not in FORMATS:
        raise HdPluginError(f"{output}: the format {format!r} is unknown. Choose one of: {', '.join(FORMATS)}.")
    conventions.check(output, format)
    settings = config.require("ocean")
    if settings.grid and settings.mapping and settings.mapping.resolve() == output.resolve() and not output.exists():
        settings = dataclasses.replace(settings, mapping=None)  # the file that this configuration is going to use
        config = dataclasses.replace(config, ocean=settings)
    inputs = config.inputs("river", "correction", "ocean", "replay", "fit")
    inputs += filter(None, [mask_path(config.require("river"))])
    check_writable(output, inputs)
    network = read_config_network(config)
    mapping, _ = load_mapping(config, network)
    inputs += mapping.ocean.files
    sea, icon = read_sea_cells(config, network), is_icon(settings, mapping)
    if format == "hd":
        _check_hd_can_apply(config, network, mapping, sea)
    elif settings.max_flux or config.require("river").sinks != "drop":
        warn(f"{output}: weights cannot hold ocean.max_flux or river.sinks; those apply only in the plugin's own step.")
    linked = np.count_nonzero(mapping.entry >= 0)
    lines = [f"{output}: {linked} of {len(mapping.entry)} mouths linked, by {len(mapping.source)} links"]
    with new_dataset(output, inputs, "NETCDF3_64BIT_OFFSET") as dataset:
        dataset.set_fill_off()
        if format == "hd":
            write_coupling(dataset, network, mapping, _offshore(config, mapping))
        else:
            sources, links, _ = add_sea_mouths(config, network, mapping, None, sea)
            assert links
            values = conventions.weights(output, sources, links, settings.units)
            first = conventions.first_indices(output, icon) if format == "yac" else (0, 0)
            dataset.title = f"Weights from river discharge in {conventions.units} to ocean inflow in {settings.units}"
            _WEIGHTS[format](dataset, weights.Weights(sources, links, values, conventions.names, first))
            assumed = [
                conventions.describe_units(network, settings.units),
                _describe_cells(conventions, first, icon) if format == "yac" else "addresses: count from 1",
                f"order: x runs fastest, as in {network.path.name} and {mapping.ocean.path.name}",
                *_describe_sea(config, network, len(sea), np.count_nonzero(links.entry >= 0) - linked),
            ]
            lines += ["Assumed of the coupler:", *(f"  {line}" for line in assumed)]
        write_record(dataset, network, mapping, _search_behind(settings))
        if icon:
            dataset.setncattr(OCEAN_MODEL, "icon")
    return Result("\n".join([*lines, *undelivered_lines(config, network, mapping)]), (output,))


def _search_behind(settings: OceanSettings) -> str:
    if settings.mapping is None:
        return settings.search
    with open_dataset(settings.mapping) as dataset:
        return recorded_search(dataset)


def _describe_cells(conventions: Conventions, first: tuple[int, int], icon: bool) -> str:
    river, ocean = conventions.names
    why = ", as the grid is ICON's" if icon and conventions.ocean_first_index is None else ""
    return f"global indices: {river} counts from {first[0]}, {ocean} counts from {first[1]}{why}"


def _describe_sea(config: Config, network: RiverNetwork, cells: int, linked: Any) -> list[str]:
    if cells:
        origin = mask_path(config.require("river")) or "river.sea_runoff: all"
        return [f"sea cells: the river model sends runoff on {cells} ({origin}), of which {linked} are linked"]
    if network.routed and not network.land_mouths:
        return ["sea cells: none carry runoff; with HD's icpl_mask_tohd = 2, name its hd_receive.nc in river.sea_mask"]
    return []


def _check_hd_can_apply(config: Config, network: RiverNetwork, mapping: Mapping, sea: Ints) -> None:
    if not network.gridded or len(mapping.source) > np.count_nonzero(mapping.entry >= 0):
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
    return mapping.source[hd_coast(water_of(mapping.ocean, settings))[1][mapping.target]]
