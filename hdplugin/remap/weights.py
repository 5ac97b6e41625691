"""Weight files for couplers: SCRIP (OASIS), ESMF and YAC. Cells are numbered with x running fastest."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np

from ..arrays import Floats, Ints
from ..files.netcdf import open_dataset
from ..files.output import add_variable
from ..rivers.network.river_network import MOUTH, RiverNetwork
from .mapping import Mapping

_YAC_LEAST = 2.0**-29  # YAC 3.4 takes weights below 1e-9 for 0


@dataclass(frozen=True, eq=False)
class Weights:
    network: RiverNetwork
    mapping: Mapping
    values: Floats  # (link,)
    names: tuple[str, str]  # of the river grid and the ocean grid
    first: tuple[int, int] = (0, 0)  # the number of each grid's first cell, to which an address adds 1

    def addresses(self) -> tuple[Ints, Ints]:
        """Source and target of each link."""
        source, target = self.network.mouths[self.mapping.source], self.mapping.target
        return (source + self.first[0] + 1).astype("i4"), (target + self.first[1] + 1).astype("i4")


class _Grid(NamedTuple):
    shape: tuple[int, ...]
    lon: Floats  # flat, in degrees
    lat: Floats
    mask: Ints  # flat: 1 where a cell may send or receive


def _grids(weights: Weights) -> tuple[_Grid, _Grid]:
    """The source and the target."""
    network, ocean = weights.network, weights.mapping.ocean
    is_mouth = (network.fdir == MOUTH).ravel().astype("i4")
    source = _Grid(network.shape, *network.position(np.arange(network.fdir.size)), is_mouth)
    sea = np.ones(ocean.shape) if ocean.sea is None else ocean.sea
    lon, lat = np.nan_to_num(ocean.lon).ravel(), np.nan_to_num(ocean.lat).ravel()
    return source, _Grid(ocean.shape, lon, lat, sea.ravel().astype("i4"))


def _write_links(dataset: netCDF4.Dataset, source: Ints, target: Ints, values: Floats) -> None:
    add_variable(dataset, "src_address", ("num_links",), source)
    add_variable(dataset, "dst_address", ("num_links",), target)
    add_variable(dataset, "remap_matrix", ("num_links", "num_wgts"), values[:, None])


def _without_small(source: Ints, target: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
    """Write each weight that YAC would drop as the difference of two that it keeps."""
    small = values < _YAC_LEAST
    links = np.concatenate([np.arange(len(values)), np.flatnonzero(small)])
    return source[links], target[links], np.append(values + _YAC_LEAST * small, np.full(small.sum(), -_YAC_LEAST))


def write_scrip(dataset: netCDF4.Dataset, weights: Weights) -> None:
    dataset.setncatts(
        {
            "conventions": "SCRIP",
            "normalization": "none",
            "map_method": "Distance weighted avg of nearest neighbors",
            "source_grid": weights.names[0],
            "dest_grid": weights.names[1],
        }
    )
    for side, (shape, lon, lat, mask) in zip(("src", "dst"), _grids(weights), strict=True):
        size = (f"{side}_grid_size",)
        add_variable(dataset, f"{side}_grid_dims", (f"{side}_grid_rank",), np.array(shape[::-1], "i4"))
        add_variable(dataset, f"{side}_grid_center_lon", size, np.radians(lon), units="radians")
        add_variable(dataset, f"{side}_grid_center_lat", size, np.radians(lat), units="radians")
        add_variable(dataset, f"{side}_grid_imask", size, mask, units="unitless")
        add_variable(dataset, f"{side}_grid_frac", size, mask.astype("f8"), units="unitless")
    _write_links(dataset, *weights.addresses(), weights.values)


def write_esmf(dataset: netCDF4.Dataset, weights: Weights) -> None:
    dataset.setncatts(
        {
            "conventions": "NCAR-CSM",
            "normalization": "destarea",
            "map_method": "Bilinear remapping",  # ESMF's label for every method that needs no areas
            "domain_a": weights.names[0],
            "domain_b": weights.names[1],
        }
    )
    for side, end, (shape, lon, lat, mask) in zip(("src", "dst"), "ab", _grids(weights), strict=True):
        size = (f"n_{end}",)
        add_variable(dataset, f"{side}_grid_dims", (f"{side}_grid_rank",), np.array(shape[::-1], "i4"))
        add_variable(dataset, f"xc_{end}", size, lon, units="degrees")
        add_variable(dataset, f"yc_{end}", size, lat, units="degrees")
        add_variable(dataset, f"mask_{end}", size, mask, units="unitless")
        add_variable(dataset, f"frac_{end}", size, mask.astype("f8"), units="unitless")
    for name, values in zip(("col", "row", "S"), (*weights.addresses(), weights.values), strict=True):
        add_variable(dataset, name, ("n_s",), values)


def write_yac(dataset: netCDF4.Dataset, weights: Weights) -> None:
    dataset.setncatts(
        {
            "version": "yac weight file 1.0",
            "src_grid_name": weights.names[0],
            "dst_grid_name": weights.names[1],
            "contains_links": "TRUE",
            "contains_fixed_dst": "FALSE",
        }
    )
    source, target, values = _without_small(*weights.addresses(), weights.values)
    _write_links(dataset, source, target, values)
    add_variable(dataset, "num_links_per_src_field", ("num_src_fields",), np.array([len(values)], "i4"))
    location = np.frombuffer(b"CELL".ljust(10, b"\0"), "S1")
    add_variable(dataset, "src_locations", ("num_src_fields", "max_loc_str_len"), location[None])
    add_variable(dataset, "dst_location", ("max_loc_str_len",), location)


def read_yac_links(path: Path) -> tuple[Ints, Ints]:
    """Source and target of each link in a file that YAC wrote, as global indices from 0."""
    with open_dataset(path) as dataset:
        if "src_address" not in dataset.variables:
            return np.empty(0, dtype=np.int32), np.empty(0, dtype=np.int32)
        return np.asarray(dataset["src_address"][:]) - 1, np.asarray(dataset["dst_address"][:]) - 1
