"""Loading the mapping that a configuration describes: from a ready file, from the ocean grid, or from both.

What needs SciPy is imported where it is used, because a run from a ready file starts faster without it.
"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Bools, Floats
from ..config import Config
from ..config.ocean import OceanSettings
from ..errors import HdPluginError, warn
from ..files.netcdf import open_dataset
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.network.river_network import RiverNetwork
from ..sphere import distance_km
from .coupling import read_coupling, read_coupling_centres
from .mapping import SAME_PLACE_KM, Mapping
from .saved_mapping import has_record, read_record, read_recorded_ocean, recorded_search
from .undelivered import coastal_loss

if TYPE_CHECKING:
    from .cap import FluxCap

_REBUILD = "Build the mapping again with `hdplugin map`, or leave out ocean.mapping."


def load_mapping(config: Config, network: RiverNetwork) -> tuple[Mapping, FluxCap | None]:
    """The mapping, and the cap if one is set."""
    settings: OceanSettings = config.require("ocean")
    ocean = None
    if settings.grid:
        from ..ocean.grid.reader import read_ocean

        model = config.replay.format if config.replay and config.replay.output else "cf"
        ocean = read_ocean(settings, settings.needs_areas, model)
    mapping, cap = map_onto(config, network, ocean)
    _check_any_link(config, network, mapping)
    return mapping, cap


def map_onto(config: Config, network: RiverNetwork, ocean: OceanGrid | None) -> tuple[Mapping, FluxCap | None]:
    """`load_mapping` for a grid that has been read, or without one for a ready mapping. It may link no mouth."""
    settings: OceanSettings = config.require("ocean")
    mapping = None
    if settings.mapping:
        mapping = _read_ready(config, settings.mapping, network, ocean)
        ocean = mapping.ocean
        to_be_spread = settings.spread_radius_km and not mapping.spread_radius_km
        if not (to_be_spread or settings.overrides or settings.max_flux):
            return mapping, None
        if not settings.grid:
            raise HdPluginError(
                f"{config.path}: overrides, spreading and a cap need the ocean's mask and neighbours, which "
                f"{settings.mapping} does not give. Set ocean.grid as well."
            )
    from .cap import make_cap
    from .overrides import apply_overrides
    from .placement import search_mapping
    from .spread import spread
    from .water import water_of

    assert ocean
    water = water_of(ocean, settings)
    mapping = mapping or search_mapping(network, water, settings)
    mapping = apply_overrides(config.path, network, water, mapping, settings.overrides)
    if settings.spread_radius_km and not mapping.spread_radius_km:
        mapping = spread(water, mapping, settings.spread_radius_km)
    cap = make_cap(water, mapping.target, settings.max_flux) if settings.max_flux else None
    return mapping, cap


def _read_ready(config: Config, path: Path, network: RiverNetwork, ocean: OceanGrid | None) -> Mapping:
    settings: OceanSettings = config.require("ocean")
    with open_dataset(path) as dataset:
        ours = has_record(dataset)
        recorded = read_recorded_ocean(dataset, path) if ours else OceanGrid(path, *read_coupling_centres(dataset))
        if settings.asks_for_water and recorded_search(dataset) != "water":
            raise HdPluginError(
                f"{config.path}: ocean.search is water, but the links of {path} were made by another search, and a "
                "ready mapping is used as it is. Leave out ocean.search to keep them. Or set ocean.grid and leave out "
                "ocean.mapping, to search by water."
            )
        if ocean:
            ocean = _as_recorded(recorded, ocean)
            _check_same_ocean(recorded, ocean)
        elif settings.needs_areas and recorded.area is None:
            recorded = _with_areas(recorded)
        # In HD's format, HD's own variables count: people edit them, and the model reads nothing else.
        if ours and "INDEXX" not in dataset.variables:
            mapping = read_record(dataset, network, ocean or recorded)
        else:
            mapping = read_coupling(dataset, network, ocean or recorded)
    _check_targets(path, network, mapping)
    if mapping.spread_radius_km and settings.spread_radius_km not in (0, mapping.spread_radius_km):
        raise HdPluginError(
            f"{path}: spreads over {mapping.spread_radius_km:g} km, but {config.path} asks for "
            f"{settings.spread_radius_km:g} km. {_REBUILD}"
        )
    return mapping


def _check_targets(path: Path, network: RiverNetwork, mapping: Mapping) -> None:
    """Refuse links to land, and warn of those to cells that the model does not compute."""
    ocean = mapping.ocean

    def first(links: Bools) -> str:
        mouth = network.mouths[mapping.source[links.argmax()]]
        return f"the water of {network.describe(mouth)} to {ocean.describe(mapping.target[links.argmax()])}"

    if ocean.sea is not None:
        dry = ~ocean.sea.ravel()[mapping.target]
        if dry.any():
            raise HdPluginError(f"{path}: sends {first(dry)}, which is land in {ocean.path}. {_REBUILD}")
    if ocean.idle is not None:
        idle = ocean.idle.ravel()[mapping.target]
        if idle.any():
            warn(
                f"{path}: sends {len(np.unique(mapping.source[idle]))} rivers to cells that the ocean model does not "
                f"compute, first {first(idle)}. The model drops it although the budget says delivered. {_REBUILD}"
            )


def _as_recorded(recorded: OceanGrid, ocean: OceanGrid) -> OceanGrid:
    """A mapping may know as sea what the model masks by depth. Those cells are then sea that it does not compute."""
    oldest = ocean
    while oldest.former:
        oldest = oldest.former
    sea = oldest.sea
    if sea is None or sea is ocean.sea:
        return ocean
    if recorded.sea is not None and not np.array_equal(recorded.sea, sea):
        return ocean
    idle = sea != ocean.sea
    return dataclasses.replace(ocean, sea=sea, idle=idle if ocean.idle is None else idle | ocean.idle)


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
    moved = differ[distance_km(*recorded.position(differ), *ocean.position(differ)) > SAME_PLACE_KM]
    if len(moved):
        raise HdPluginError(f"{start}: {len(moved)} cells lie elsewhere, first {ocean.describe(moved[0])}. {_REBUILD}")
    if recorded.sea is None:
        return
    flipped = np.flatnonzero(recorded.sea.reshape(ocean.shape) != ocean.sea)
    if len(flipped):
        raise HdPluginError(
            f"{start}: the mask differs in {len(flipped)} cells, first {ocean.describe(flipped[0])}. {_REBUILD}"
        )


def _check_any_link(config: Config, network: RiverNetwork, mapping: Mapping) -> None:
    if len(mapping.source):
        return
    ocean, settings = mapping.ocean, config.require("ocean")
    loss = coastal_loss(config, network, mapping) if settings.grid else None
    if loss:
        raise HdPluginError(loss)
    cause = "lies on it"
    if mapping.inside.any():
        cause = f"is within {settings.radius_km():g} km of its coast"
        if mapping.ways:
            cause += " by water"
    raise HdPluginError(
        f"{ocean.path}: the grids do not overlap: no mouth of {network.path} {cause}. "
        f"The mouths span {_span(*network.position(network.mouths))}; the ocean {_span(ocean.lon, ocean.lat)}. "
        "Check the files and ocean.search_radius_km."
    )


def _span(lon: Floats, lat: Floats) -> str:
    return f"lon {np.nanmin(lon):.1f} to {np.nanmax(lon):.1f}, lat {np.nanmin(lat):.1f} to {np.nanmax(lat):.1f}"
