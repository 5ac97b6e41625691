"""Loading the mapping that a configuration describes: from a ready file, from the ocean grid, or from both.

What needs SciPy is imported where it is used, because a run from a ready file starts faster without it.
"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Ints
from ..config import Config
from ..config.ocean import OceanSettings
from ..errors import HdPluginError, warn
from ..files.netcdf import open_dataset
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import RiverNetwork
from ..sphere import distance_km
from .coupling import read_coupling, read_coupling_centres
from .mapping import Mapping
from .saved_mapping import has_record, read_record, read_recorded_ocean
from .undelivered import coastal_loss

if TYPE_CHECKING:
    from .cap import FluxCap

_REBUILD = "Build the mapping again with `hdplugin map`, or leave out ocean.mapping."


def load_mapping(config: Config, network: RiverNetwork, former: bool = False) -> "tuple[Mapping, FluxCap | None]":
    """The mapping, and the cap if one is set. ``former``: as it was made on `OceanGrid.former`."""
    settings: OceanSettings = config.require("ocean")
    areas = bool(settings.units != "m3 s-1" or settings.spread_radius_km or settings.max_flux)
    ocean = mapping = cap = None
    if settings.grid:
        from ..ocean.grid.reader import read_ocean

        ocean = read_ocean(settings, areas, config.replay.format if config.replay and config.replay.output else "cf")
        ocean = (former and ocean.former) or ocean
    if settings.mapping:
        mapping = _read_ready(settings.mapping, network, ocean, areas)
        ocean = mapping.ocean
        if mapping.spread_radius_km and settings.spread_radius_km not in (0, mapping.spread_radius_km):
            raise HdPluginError(
                f"{settings.mapping}: spreads over {mapping.spread_radius_km:g} km, but {config.path} asks for "
                f"{settings.spread_radius_km:g} km. {_REBUILD}"
            )
    assert ocean
    changes = settings.overrides or (mapping and settings.spread_radius_km and not mapping.spread_radius_km)
    if mapping is None or changes or settings.max_flux:
        from .cap import make_cap
        from .placement import finish_mapping, search_mapping, water_of

        if not settings.grid:
            raise HdPluginError(
                f"{config.path}: overrides, spreading and a cap need the ocean's mask and neighbours, which "
                f"{settings.mapping} does not give. Set ocean.grid as well."
            )
        water = water_of(ocean, settings)
        if mapping is None or changes:
            radius = settings.spread_radius_km or (mapping.spread_radius_km if mapping else 0)
            mapping = mapping or search_mapping(network, water, settings)
            mapping = finish_mapping(config.path, network, water, mapping, settings.overrides, radius)
        cap = make_cap(water, mapping.target, settings.max_flux) if settings.max_flux else None
    _check_any_link(config, network, mapping)
    return mapping, cap


def _read_ready(path: Path, network: RiverNetwork, ocean: OceanGrid | None, areas: bool) -> Mapping:
    with open_dataset(path) as dataset:
        ours = has_record(dataset)
        recorded = read_recorded_ocean(dataset, path) if ours else OceanGrid(path, *read_coupling_centres(dataset))
        if ocean:
            ocean = _as_recorded(recorded, ocean)
            _check_same_ocean(recorded, ocean)
        elif areas and recorded.area is None:
            recorded = _with_areas(recorded)
        # In HD's format, HD's own variables count: people edit them, and the model reads nothing else.
        if ours and "INDEXX" not in dataset.variables:
            mapping = read_record(dataset, network, ocean or recorded)
        else:
            mapping = read_coupling(dataset, network, ocean or recorded)
    ocean = mapping.ocean

    def first(links: Ints) -> str:
        mouth, cell = network.mouths[mapping.source[links[0]]], mapping.target[links[0]]
        return f"the water of {network.describe(mouth)} to {ocean.describe(cell)}"

    if ocean.sea is not None and len(dry := np.flatnonzero(~ocean.sea.ravel()[mapping.target])):
        raise HdPluginError(f"{path}: sends {first(dry)}, which is land in {ocean.path}. {_REBUILD}")
    if ocean.idle is not None and len(idle := np.flatnonzero(ocean.idle.ravel()[mapping.target])):
        warn(
            f"{path}: sends {len(np.unique(mapping.source[idle]))} rivers to cells that the ocean model does not "
            f"compute, first {first(idle)}. The model drops it although the budget says delivered. {_REBUILD}"
        )
    return mapping


def _as_recorded(recorded: OceanGrid, ocean: OceanGrid) -> OceanGrid:
    """A mapping may know as sea what the model masks by depth. Those cells are then sea that it does not compute."""
    sea = ocean.former.sea if ocean.former else None
    if sea is None or sea is ocean.sea or not (recorded.sea is None or np.array_equal(recorded.sea, sea)):
        return ocean
    return dataclasses.replace(ocean, sea=sea, idle=(sea != ocean.sea) | (ocean.idle is not None and ocean.idle))


def _with_areas(ocean: OceanGrid) -> OceanGrid:
    from ..ocean.grid.parts import Parts
    from ..ocean.grid.reader import complete

    structured = len(ocean.shape) == 2 and 1 not in ocean.shape
    return dataclasses.replace(ocean, area=complete(Parts(ocean, structured), areas=True).area)


def _check_same_ocean(recorded: OceanGrid, ocean: OceanGrid) -> None:
    start = f"{recorded.path}: made for another ocean grid than {ocean.path}"
    if recorded.lon.squeeze().shape != ocean.lon.squeeze().shape:
        raise HdPluginError(f"{start}: its shape is {recorded.shape}, not {ocean.shape}. {_REBUILD}")
    lon, lat = (each.reshape(ocean.shape) for each in (recorded.lon, recorded.lat))
    differ = np.flatnonzero((lon != ocean.lon) | (lat != ocean.lat))
    if len(moved := differ[distance_km(*recorded.position(differ), *ocean.position(differ)) > 0.05]):
        raise HdPluginError(f"{start}: {len(moved)} cells lie elsewhere, first {ocean.describe(moved[0])}. {_REBUILD}")
    if recorded.sea is not None and len(flipped := np.flatnonzero(recorded.sea.reshape(ocean.shape) != ocean.sea)):
        raise HdPluginError(
            f"{start}: the mask differs in {len(flipped)} cells, first {ocean.describe(flipped[0])}. {_REBUILD}"
        )


def _check_any_link(config: Config, network: RiverNetwork, mapping: Mapping) -> None:
    if len(mapping.source):
        return
    ocean, settings = mapping.ocean, config.require("ocean")
    if settings.grid and (loss := coastal_loss(config, network, mapping)):
        raise HdPluginError(loss)
    lon, lat = network.position(network.mouths)
    spans = [f"{np.nanmin(each):.1f} to {np.nanmax(each):.1f}" for each in (lon, lat, ocean.lon, ocean.lat)]
    cause = f"is within {settings.search_radius_km:g} km of its coast" if mapping.inside.any() else "lies on it"
    raise HdPluginError(
        f"{ocean.path}: the grids do not overlap: no mouth of {network.path} {cause}. The mouths span lon {spans[0]}, "
        f"lat {spans[1]}; the ocean lon {spans[2]}, lat {spans[3]}. Check the files and ocean.search_radius_km."
    )
