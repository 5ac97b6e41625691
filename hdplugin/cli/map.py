"""``hdplugin map``: write the mapping for HD or a coupler. Every such file also serves as ``ocean.mapping``."""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from ..arrays import Ints
from ..config import Config, load_config
from ..errors import HdPluginError, warn
from ..formats import weights
from ..formats.coupling import write_coupling
from ..formats.mapping import load_mapping
from ..formats.network import read_network
from ..formats.output import check_writable, new_dataset
from ..formats.saved_mapping import write_record
from ..remap.hd_search import hd_coast
from ..remap.mapping import Mapping
from ..remap.network import RiverNetwork
from ..remap.ocean import WATER_DENSITY
from ..remap.placement import water_of

_WEIGHTS = {"scrip": weights.write_scrip, "esmf": weights.write_esmf, "yac": weights.write_yac}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG")
    parser.add_argument("--output", "-o", required=True, type=Path, metavar="FILE")
    parser.add_argument("--format", choices=["hd", *_WEIGHTS], default="scrip", help="default: scrip")
    parser.add_argument(
        "--grid-names",
        nargs=2,
        default=(weights.RIVER_GRID, weights.OCEAN_GRID),
        metavar=("RIVER", "OCEAN"),
        help="as the coupler calls them; YAC checks them (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> None:
    config, output = load_config(arguments.config), arguments.output
    settings = config.require("ocean")
    if settings.grid and settings.mapping and settings.mapping.resolve() == output.resolve() and not output.exists():
        settings = dataclasses.replace(settings, mapping=None)  # the file that this configuration is going to use
        config = dataclasses.replace(config, ocean=settings)
    inputs = config.inputs("river", "correction", "ocean", "replay", "fit")
    check_writable(output, inputs)
    network = read_network(config.require("river"))
    mapping, _ = load_mapping(config, network)
    inputs += mapping.ocean.files
    if arguments.format == "hd":
        _check_hd_can_apply(config, network, mapping)
    elif settings.max_flux or config.require("river").sinks != "drop":
        warn(f"{output}: weights cannot hold ocean.max_flux or river.sinks; those apply only in the plugin's own step.")
    with new_dataset(output, inputs, "NETCDF3_64BIT_OFFSET") as dataset:
        dataset.set_fill_off()
        if arguments.format == "hd":
            write_coupling(dataset, network, mapping, _offshore(config, mapping))
        else:
            weight = mapping.weight
            if settings.units != "m3 s-1":
                weight = weight * (WATER_DENSITY / mapping.ocean.areas(mapping.target))
            dataset.title = f"Weights from river discharge in m3 s-1 to ocean inflow in {settings.units}"
            _WEIGHTS[arguments.format](dataset, network, mapping, weight, tuple(arguments.grid_names))
        write_record(dataset, network, mapping)
    linked = np.count_nonzero(mapping.entry >= 0)
    print(f"{output}: {linked} of {len(mapping.entry)} mouths linked, by {len(mapping.source)} links")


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
