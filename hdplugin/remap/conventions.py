"""What a coupler expects of its weights: names, cell numbers and units. No coupler notices if those are wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..config.ocean import OceanSettings
from ..errors import HdPluginError, warn
from ..files.netcdf import attribute, is_netcdf, open_dataset
from ..files.units import DISCHARGE, MASS_FLOW, WATER, parse_units
from ..ocean.grid.ocean_grid import WATER_DENSITY
from ..ocean.output.writer import VOLUME
from ..rivers.network.river_network import RiverNetwork
from .mapping import Mapping

RIVER_GRID, OCEAN_GRID = "HD_GRID", "OCEAN_GRID"  # the names that a YAC run must use, unless others are given
OCEAN_MODEL = "hdplugin_ocean_model"  # an attribute, by which a saved mapping remembers an ICON grid


@dataclass(frozen=True)
class Conventions:
    """The options of ``hdplugin map``; None where it is to choose."""

    grid_names: Sequence[str] | None = None
    river_first_index: int | None = None
    ocean_first_index: int | None = None
    source_units: str | None = None

    def check(self, output: Path, format: str) -> None:
        """Refuse bad values, and warn of those that the ``format`` has no use for."""
        for side, index in (("river", self.river_first_index), ("ocean", self.ocean_first_index)):
            if index not in (None, 0, 1):
                raise HdPluginError(f"{output}: --{side}-first-index is {index!r}. Give 0 or 1.")
            if index is not None and format != "yac":
                warn(
                    f"{output}: --{side}-first-index has no effect with --format {format}, whose addresses are places "
                    "in the grid and always count from 1. Only YAC uses the models' own numbers."
                )
        units = parse_units(self.units)
        if units.kind not in (DISCHARGE, MASS_FLOW, WATER) or units.per:
            raise HdPluginError(
                f"{output}: --source-units is {self.units!r}, which is no flow of water. Give those of the field that "
                "the coupler maps, such as 'm3 s-1', 'kg s-1' or 'kg m-2 s-1'."
            )
        if format == "hd" and (units.kind, units.scale) != (DISCHARGE, 1):
            raise HdPluginError(f"{output}: HD's coupling file holds no weights. Leave out --source-units.")

    @property
    def units(self) -> str:
        return self.source_units or VOLUME

    @property
    def names(self) -> tuple[str, str]:
        river, ocean = self.grid_names or (RIVER_GRID, OCEAN_GRID)
        return river, ocean

    def first_indices(self, output: Path, icon: bool) -> tuple[int, int]:
        """The global index that each model gives YAC for its first cell."""
        if self.ocean_first_index is None and not icon and "icon" in self.names[1].lower():
            warn(
                f"{output}: the ocean's cells are taken to count from 0, as its grid file is not ICON's. But ICON "
                "counts from 1, and all water would then enter the wrong cells or none. Give --ocean-first-index."
            )
        ocean = self.ocean_first_index
        if ocean is None:
            ocean = 1 if icon else 0
        return self.river_first_index or 0, ocean

    def weights(self, output: Path, network: RiverNetwork, mapping: Mapping, ocean_units: str) -> Floats:
        """For each link, what turns the source's value into the ocean's."""
        units = parse_units(self.units)
        weight = mapping.weight * units.scale
        if units.kind == WATER:
            if network.only_mouths:
                raise HdPluginError(
                    f"{network.path}: a list of mouths has no cell areas, which a flux in {self.units} needs. "
                    "Give the river model's grid in river.network."
                )
            weight = weight * network.cell_area(network.mouths)[mapping.source]
            if ocean_units == VOLUME:
                warn(
                    f"{output}: the weights take a flux but give {VOLUME}. If the ocean takes a flux too, as under "
                    "CMEPS, it would get millions of times too much water: set ocean.units to kg m-2 s-1."
                )
        if ocean_units == VOLUME:
            return weight
        return weight * (WATER_DENSITY / mapping.ocean.areas(mapping.target))

    def describe_units(self, network: RiverNetwork, ocean_units: str) -> str:
        areas = ""
        if parse_units(self.units).kind == WATER:
            by_grid = network.mouth_area is None and network.catchment_area is None
            origin = "a sphere" if by_grid else "the network's file"
            areas = f" (river cells of {np.median(network.cell_area(network.mouths)) / 1e6:.4g} km2, from {origin})"
        return f"units: from {self.units}{areas} to {ocean_units}"


def is_icon(settings: OceanSettings, mapping: Mapping) -> bool:
    """Whether the ocean's grid is ICON's."""
    path = settings.grid or settings.mapping
    if len(mapping.ocean.lon.squeeze().shape) > 1 or not (path and is_netcdf(path)):
        return False
    with open_dataset(path) as dataset:
        return "clon" in dataset.variables or attribute(dataset, OCEAN_MODEL) == "icon"
