"""Runoff that the river model sends on sea cells, as HD does where its coast lies inside that of the land model.

Such cells become further mouths, each linked to the ocean's nearest sea cell, so that the step needs no second path.
"""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints
from ..config import Config
from ..config.ocean import OceanSettings
from ..config.river import RiverSettings
from ..errors import HdPluginError
from ..files.netcdf import find_variable, open_dataset, require_variable
from ..rivers.discharge.alignment import read_field
from ..rivers.network.river_network import MOUTH, SEA, RiverNetwork
from ..sphere import unit_vectors
from .mapping import Mapping, direct_mapping

if TYPE_CHECKING:
    from .cap import FluxCap

HD_MASK = "hd_receive.nc"


def mask_path(settings: RiverSettings) -> Path | None:
    """The file that marks the sea cells with runoff, if one counts."""
    if settings.sea_runoff != "auto":
        return None
    beside = settings.network.with_name(HD_MASK)
    return settings.sea_mask or (beside if beside.exists() else None)


def read_sea_cells(config: Config, network: RiverNetwork) -> Ints:
    """The sea cells of ``network`` whose runoff is to be delivered, ascending."""
    settings: RiverSettings = config.require("river")
    if settings.sea_mask and settings.sea_runoff != "auto":
        raise HdPluginError(
            f"{config.path}: river.sea_mask has no effect with river.sea_runoff: {settings.sea_runoff}. Leave one out."
        )
    none = np.empty(0, dtype=np.int64)
    if not network.routed:
        if settings.sea_mask or settings.sea_runoff == "all":
            raise HdPluginError(
                f"{config.path}: {network.path} has no flow directions, and so no sea cells. "
                "Leave out river.sea_mask and river.sea_runoff."
            )
        return none
    if settings.sea_runoff == "all":
        return np.flatnonzero(network.fdir == SEA)
    path = mask_path(settings)
    if path is None:
        return none
    return np.flatnonzero((network.fdir == SEA) & (_read_mask(path, network) > 0))


def _read_mask(path: Path, network: RiverNetwork) -> Floats:
    with open_dataset(path) as dataset:
        fields = [variable for variable in dataset.variables.values() if variable.size == network.fdir.size]
        if len(fields) == 1 and find_variable(dataset, "hd_receive_mask") is None:
            return read_field(fields[0], network)
        remedy = "Name the mask so, with values above 0 where runoff falls, or set river.sea_runoff to all or drop."
        return read_field(require_variable(dataset, "hd_receive_mask", remedy=remedy), network)


def add_sea_mouths(
    config: Config, network: RiverNetwork, mapping: Mapping | None, cap: FluxCap | None, cells: Ints
) -> tuple[RiverNetwork, Mapping | None, FluxCap | None]:
    """The network with the ascending sea ``cells`` as mouths, and the mapping and cap for all its mouths."""
    if len(cells) == 0:
        return network, mapping, cap
    fdir = network.fdir.copy()
    fdir.flat[cells] = MOUTH
    wider = dataclasses.replace(network, fdir=fdir)
    if mapping is None:
        return wider, None, None
    from .cap import make_cap  # these need SciPy, without which a run from a ready mapping starts faster
    from .placement import open_water
    from .water import water_of

    settings: OceanSettings = config.require("ocean")
    water = water_of(mapping.ocean, settings) if settings.grid else None
    usable = np.unique(mapping.target)  # all that a mapping without its grid tells
    if water:
        usable = np.flatnonzero(open_water(water, settings) & np.isfinite(mapping.ocean.lat).ravel())
    sea = _link(mapping, usable, unit_vectors(*network.position(cells)), settings.radius_km())
    mapping = _merge(mapping, sea, np.concatenate([network.mouths, cells]))
    if not (cap and water):
        return wider, mapping, None
    return wider, mapping, make_cap(water, mapping.target, cap.max_flux)


def _link(rivers: Mapping, usable: Ints, points: Floats, radius_km: float) -> Mapping:
    from .search import locate, nearest

    ocean = rivers.ocean
    entry, distance = np.full(len(points), -1), np.full(len(points), np.nan)
    inside = locate(ocean, points, 0.0)[1] if min(ocean.shape) > 1 else np.ones(len(points), dtype=bool)
    entry[inside], distance[inside] = nearest(ocean, usable, points[inside])
    entry[distance > radius_km] = -1
    return direct_mapping(ocean, entry, distance, inside)


def _merge(one: Mapping, other: Mapping, cells: Ints) -> Mapping:
    """One mapping for the mouths of both, which lie in ``cells``, numbered in the order of those."""
    order = np.argsort(cells)
    source = np.argsort(order)[np.concatenate([one.source, other.source + len(one.entry)])]
    links = np.argsort(source, kind="stable")
    return dataclasses.replace(
        one,
        entry=np.append(one.entry, other.entry)[order],
        distance_km=np.append(one.distance_km, other.distance_km)[order],
        inside=np.append(one.inside, other.inside)[order],
        source=source[links],
        target=np.append(one.target, other.target)[links],
        weight=np.append(one.weight, other.weight)[links],
    )
