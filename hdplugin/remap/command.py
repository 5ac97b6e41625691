"""``hdplugin map``: write the mapping for HD or a coupler. Every such file also serves as ``ocean.mapping``."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..config import Config
from ..errors import HdPluginError, warn
from ..files.output import check_writable, new_dataset
from ..ocean.grid import WATER_DENSITY
from ..result import Result
from ..rivers.network import RiverNetwork
from ..rivers.network_file import read_network
from . import weights
from .coupling import write_coupling
from .hd_search import hd_coast
from .loading import load_mapping
from .mapping import Mapping
from .placement import water_of
from .saved_mapping import write_record

_WEIGHTS = {"scrip": weights.write_scrip, "esmf": weights.write_esmf, "yac": weights.write_yac}


FORMATS = ("hd", *_WEIGHTS)


def run(config: Config, output: Path, format: str, grid_names: Sequence[str] | None) -> Result:
    if format not in FORMATS:
        raise HdPluginError(f"{output}: the format {format!r} is unknown. Choose one of: {', '.join(FORMATS)}.")
    river_name, ocean_name = grid_names or (weights.RIVER_GRID, weights.OCEAN_GRID)
    settings = config.require("ocean")
    if settings.grid and settings.mapping and settings.mapping.resolve() == output.resolve() and not output.exists():
        settings = dataclasses.replace(settings, mapping=None)  # the file that this configuration is going to use
        config = dataclasses.replace(config, ocean=settings)
    inputs = config.inputs("river", "correction", "ocean", "replay", "fit")
    check_writable(output, inputs)
    network = read_network(config.require("river"))
    mapping, _ = load_mapping(config, network)
    inputs += mapping.ocean.files
    if format == "hd":
        _check_hd_can_apply(config, network, mapping)
    elif settings.max_flux or config.require("river").sinks != "drop":
        warn(f"{output}: weights cannot hold ocean.max_flux or river.sinks; those apply only in the plugin's own step.")
    with new_dataset(output, inputs, "NETCDF3_64BIT_OFFSET") as dataset:
        dataset.set_fill_off()
        if format == "hd":
            write_coupling(dataset, network, mapping, _offshore(config, mapping))
        else:
            weight = mapping.weight
            if settings.units != "m3 s-1":
                weight = weight * (WATER_DENSITY / mapping.ocean.areas(mapping.target))
            dataset.title = f"Weights from river discharge in m3 s-1 to ocean inflow in {settings.units}"
            _WEIGHTS[format](dataset, network, mapping, weight, (river_name, ocean_name))
        write_record(dataset, network, mapping)
    linked = np.count_nonzero(mapping.entry >= 0)
    return Result(
        f"{output}: {linked} of {len(mapping.entry)} mouths linked, by {len(mapping.source)} links", (output,)
    )


def _check_hd_can_apply(config: Config, network: RiverNetwork, mapping: Mapping) -> None:
    if not network.gridded or len(mapping.source) > np.count_nonzero(mapping.entry >= 0):
        raise HdPluginError(
            f"{config.path}: HD's coupling file holds one target for each mouth of a grid, so neither spreading nor a "
            "list of mouths. Choose --format scrip, or set ocean.spread_radius_km to 0."
        )
    settings = config.require("ocean")
    if settings.max_flux or settings.units != "m3 s-1":
        warn(f"{config.path}: stock HD sends m3/s without a cap, whatever ocean.units and ocean.max_flux say.")


def _offshore(config: Config, mapping: Mapping) -> Ints:
    """The mouths that HD's search put into the open sea."""
    settings = config.require("ocean")
    if settings.search != "hd" or not settings.grid:
        return mapping.source[:0]
    return mapping.source[hd_coast(water_of(mapping.ocean, settings))[1][mapping.target]]
