"""Weight files for couplers: SCRIP (OASIS), ESMF and YAC. Addresses count from 1, with x running fastest."""

from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..files.netcdf import open_dataset
from ..files.output import add_variable
from ..rivers.network import MOUTH, RiverNetwork
from .mapping import Mapping

RIVER_GRID, OCEAN_GRID = "HD_GRID", "OCEAN_GRID"  # the names that a YAC run must use, unless others are given


def _grids(network: RiverNetwork, mapping: Mapping) -> list[tuple[tuple[int, ...], Floats, Floats, Any]]:
    """Shape, flat centres and flat mask of the source and of the target."""
    ocean = mapping.ocean
    sea = np.ones(ocean.shape) if ocean.sea is None else ocean.sea
    return [
        (network.shape, *network.position(np.arange(network.fdir.size)), (network.fdir == MOUTH).ravel().astype("i4")),
        (ocean.shape, np.nan_to_num(ocean.lon).ravel(), np.nan_to_num(ocean.lat).ravel(), sea.ravel().astype("i4")),
    ]


def _addresses(network: RiverNetwork, mapping: Mapping) -> tuple[Any, Any]:
    return (network.mouths[mapping.source] + 1).astype("i4"), (mapping.target + 1).astype("i4")


def _write_links(dataset: Any, network: RiverNetwork, mapping: Mapping, weight: Floats) -> None:
    for name, values in zip(("src_address", "dst_address"), _addresses(network, mapping), strict=True):
        add_variable(dataset, name, ("num_links",), values)
    add_variable(dataset, "remap_matrix", ("num_links", "num_wgts"), weight[:, None])


def write_scrip(dataset: Any, network: RiverNetwork, mapping: Mapping, weight: Floats, names: tuple[str, str]) -> None:
    dataset.setncatts(
        {
            "conventions": "SCRIP",
            "normalization": "none",
            "map_method": "Distance weighted avg of nearest neighbors",
            "source_grid": names[0],
            "dest_grid": names[1],
        }
    )
    for side, (shape, lon, lat, mask) in zip(("src", "dst"), _grids(network, mapping), strict=True):
        size = (f"{side}_grid_size",)
        add_variable(dataset, f"{side}_grid_dims", (f"{side}_grid_rank",), np.array(shape[::-1], "i4"))
        add_variable(dataset, f"{side}_grid_center_lon", size, np.radians(lon), units="radians")
        add_variable(dataset, f"{side}_grid_center_lat", size, np.radians(lat), units="radians")
        add_variable(dataset, f"{side}_grid_imask", size, mask, units="unitless")
        add_variable(dataset, f"{side}_grid_frac", size, mask.astype("f8"), units="unitless")
    _write_links(dataset, network, mapping, weight)


def write_esmf(dataset: Any, network: RiverNetwork, mapping: Mapping, weight: Floats, names: tuple[str, str]) -> None:
    dataset.setncatts(
        {
            "conventions": "NCAR-CSM",
            "normalization": "destarea",
            "map_method": "Bilinear remapping",  # ESMF's label for every method that needs no areas
            "domain_a": names[0],
            "domain_b": names[1],
        }
    )
    for side, end, (shape, lon, lat, mask) in zip(("src", "dst"), "ab", _grids(network, mapping), strict=True):
        size = (f"n_{end}",)
        add_variable(dataset, f"{side}_grid_dims", (f"{side}_grid_rank",), np.array(shape[::-1], "i4"))
        add_variable(dataset, f"xc_{end}", size, lon, units="degrees")
        add_variable(dataset, f"yc_{end}", size, lat, units="degrees")
        add_variable(dataset, f"mask_{end}", size, mask, units="unitless")
        add_variable(dataset, f"frac_{end}", size, mask.astype("f8"), units="unitless")
    for name, values in zip(("col", "row", "S"), (*_addresses(network, mapping), weight), strict=True):
        add_variable(dataset, name, ("n_s",), values)


def write_yac(dataset: Any, network: RiverNetwork, mapping: Mapping, weight: Floats, names: tuple[str, str]) -> None:
    dataset.setncatts(
        {
            "version": "yac weight file 1.0",
            "src_grid_name": names[0],
            "dst_grid_name": names[1],
            "contains_links": "TRUE",
            "contains_fixed_dst": "FALSE",
        }
    )
    _write_links(dataset, network, mapping, weight)
    add_variable(dataset, "num_links_per_src_field", ("num_src_fields",), np.array([len(weight)], "i4"))
    location = np.frombuffer(b"CELL".ljust(10, b"\0"), "S1")
    add_variable(dataset, "src_locations", ("num_src_fields", "max_loc_str_len"), location[None])
    add_variable(dataset, "dst_location", ("max_loc_str_len",), location)


def read_yac_links(path: Path) -> tuple[Ints, Ints]:
    """Source and target of each link in a file that YAC wrote, as global indices from 0."""
    with open_dataset(path) as dataset:
        if "src_address" not in dataset.variables:
            return np.empty(0, dtype=np.int32), np.empty(0, dtype=np.int32)
        return np.asarray(dataset["src_address"][:]) - 1, np.asarray(dataset["dst_address"][:]) - 1
