"""CaMa-Flood's map: a folder of plain binary files, or NetCDF. Each cell names the column and row downstream of it."""

import dataclasses
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import HdPluginError, unreadable, warn
from ...files.netcdf import MAX_CELLS, find_variable, require_variable
from ...files.text import read_text
from ...sphere import distance_km
from ..discharge.alignment import read_field
from .grid_file import read_grid
from .links import with_links
from .river_network import MOUTH, NO_CELL, SEA, SINK, RiverNetwork

_LINKS_FILE = "nextxy.bin"
_DESCRIPTIONS = ("params.txt", "nextxy.ctl")  # which stand for the map in their folder
_SEA, _MOUTH, _INLAND_END = -9999, -9, -10  # in place of a column. A regional map also marks its cut rivers with -10
_USUAL_REACH = 3  # cells. Most outlets and downstream cells are this near; if not, the file is not of this grid
_AREA_FACTOR = 30  # the usual catchment is within this factor of its cell's area
_PARAMS_BYTES = 10_000
_FROM_ONE_MAP = "Take all files from one map folder of CaMa-Flood."
_LITTLE_ENDIAN = "Write it again with little-endian numbers, CaMa-Flood's default, or swap each four bytes."


def is_binary_map(path: Path) -> bool:
    """Whether ``path`` is meant as a map folder, or as the file of links in one, or describes that file."""
    if path.is_dir():
        return any((path / name).exists() for name in (_LINKS_FILE, "params.txt"))
    return path.suffix.lower() == ".bin" or path.name in _DESCRIPTIONS


def read_binary_map(path: Path) -> RiverNetwork:
    """From ``nextxy.bin`` or its folder, with ``params.txt``, ``ctmare.bin`` and perhaps ``lonlat.bin`` beside it."""
    if path.name in _DESCRIPTIONS:
        path = path.parent
    if path.is_dir():
        path = _in_folder(path, _LINKS_FILE, "the downstream cells")
    if not path.exists():
        raise HdPluginError(f"{path}: does not exist. Set river.network to the {_LINKS_FILE} of CaMa-Flood's map.")
    grid = _read_params(_in_folder(path.parent, "params.txt", "the size and place of the grid"), path)
    links = _read_planes(path, "<i4", 2, grid)
    if _are_links(links.byteswap(), grid).mean() > _are_links(links, grid).mean():
        raise HdPluginError(f"{path}: has big-endian byte order. {_LITTLE_ENDIAN}")
    drains_to, ends = _follow(grid, *links)
    land = np.flatnonzero(links[0] != _SEA)
    areas_path = _in_folder(path.parent, "ctmare.bin", "the areas of the unit catchments")
    [areas] = _read_planes(areas_path, "<f4", 1, grid)
    network = with_links(grid, drains_to, ends, _checked_areas(areas_path, areas, grid, land))
    return dataclasses.replace(network, outlet_points=_read_outlets(path.with_name("lonlat.bin"), grid, land))


def has_links(dataset: netCDF4.Dataset) -> bool:
    """Whether a NetCDF file is a map of CaMa-Flood."""
    return any(find_variable(dataset, name) is not None for name in ("nextx", "nexty"))


def read_netcdf_map(path: Path, dataset: netCDF4.Dataset, crs: str | None) -> RiverNetwork:
    """From ``nextx`` and ``nexty``, with the areas ``ctmare`` if it has them."""
    remedy = "Give CaMa-Flood's map with both nextx and nexty."
    variables = [require_variable(dataset, name, remedy=remedy) for name in ("nextx", "nexty")]
    grid, _ = read_grid(path, variables[0], crs)
    columns, rows = (np.nan_to_num(read_field(each, grid).ravel(), nan=_SEA).astype(np.int64) for each in variables)
    drains_to, ends = _follow(grid, columns, _rows_as_stored(rows, grid))
    areas = find_variable(dataset, "ctmare")
    if areas is None:
        warn(f"{path}: has no ctmare, so upstream areas add up whole cells. Add it, for gauges on small rivers.")
        return with_links(grid, drains_to, ends, None)
    land = np.flatnonzero(columns != _SEA)
    return with_links(grid, drains_to, ends, _checked_areas(path, read_field(areas, grid).ravel(), grid, land))


def _in_folder(folder: Path, name: str, content: str) -> Path:
    path = folder / name
    if not path.exists():
        raise HdPluginError(
            f"{path}: is missing, and CaMa-Flood's map needs it for {content}. "
            f"Copy it from the map folder, or set river.network to the {_LINKS_FILE} in the whole folder."
        )
    return path


def _read_params(path: Path, links_path: Path) -> RiverNetwork:
    """The grid as sea alone, north row first. Each of the file's lines starts with a number."""
    lines = [line.replace("!", " ").replace(",", " ").split() for line in read_text(path, _PARAMS_BYTES).splitlines()]
    try:
        numbers = [float(words[0].lower().replace("d", "e")) for words in filter(None, lines[:8])]
        width, height, _layers, size, west, east, south, north = numbers
    except ValueError:
        raise HdPluginError(
            f"{path}: does not start with eight lines for nx, ny, floodplain layers, cell size, and the west, east, "
            "south and north edge. Give the params.txt of a map of CaMa-Flood 4."
        ) from None
    counted = width.is_integer() and height.is_integer() and min(width, height) >= 1 and width * height <= MAX_CELLS
    fills_the_width = abs(east - west - width * size) < size / 2
    fills_the_height = abs(north - south - height * size) < size / 2
    on_the_globe = -90 <= south < north <= 90
    if not (counted and fills_the_width and fills_the_height and on_the_globe):
        raise HdPluginError(
            f"{path}: {width:g} by {height:g} cells of {size:g} degrees do not fill the box from lon {west:g} to "
            f"{east:g} and lat {south:g} to {north:g}. Give the params.txt of this map, as CaMa-Flood 4 writes it."
        )
    lon = west + (np.arange(int(width)) + 0.5) * (east - west) / width
    lat = north - (np.arange(int(height)) + 0.5) * (north - south) / height
    return RiverNetwork(links_path, lon, lat, np.full((len(lat), len(lon)), SEA, dtype=np.int8))


def _read_planes(path: Path, dtype: str, count: int, grid: RiverNetwork) -> np.ndarray:
    """(plane, cell), from a file that holds ``count`` fields and nothing else."""
    height, width = grid.shape
    expected = count * grid.fdir.size * np.dtype(dtype).itemsize
    try:
        size = path.stat().st_size
        if size != expected:
            raise HdPluginError(
                f"{path}: has a size of {size:,} bytes, but the {width} by {height} cells of params.txt need "
                f"{expected:,}. {_FROM_ONE_MAP} Set river.network to its {_LINKS_FILE}."
            )
        return np.fromfile(path, dtype).reshape(count, -1)
    except OSError as error:
        raise unreadable(path, error) from None


def _are_links(values: Ints, grid: RiverNetwork) -> Bools:
    return np.isin(values, (_SEA, _MOUTH, _INLAND_END)) | ((values >= 1) & (values <= max(grid.shape)))


def _rows_as_stored(rows: Ints, grid: RiverNetwork) -> Ints:
    """A tool that turns a map upside down leaves the numbers in it, which then count from the other end."""
    height, width = grid.shape
    cells = np.flatnonzero(rows > 0)
    own_rows = cells // width + 1
    turned = np.where(rows > 0, height + 1 - rows, rows)
    north_last = grid.spacing[1] > 0
    nearer_if_turned = np.abs(turned[cells] - own_rows).sum() < np.abs(rows[cells] - own_rows).sum()
    return turned if north_last and nearer_if_turned else rows


def _follow(grid: RiverNetwork, columns: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """``drains_to`` and ``ends`` of `with_links`, from the downstream column and row of each cell, from 1."""
    height, width = grid.shape
    cells = np.flatnonzero(~np.isin(columns, (_SEA, _MOUTH, _INLAND_END)))
    column = columns[cells].astype(np.int64) - 1
    row = rows[cells].astype(np.int64) - 1

    def refuse(wrong: Bools, cause: str) -> None:
        if wrong.any():
            cell = cells[wrong.argmax()]
            raise HdPluginError(
                f"{grid.path}: {grid.describe(cell)} drains into x {columns[cell]}, y {rows[cell]}, {cause}. Give "
                f"its downstream cell from 1, {_MOUTH} for a mouth or {_INLAND_END} for an end inland. To cut out a "
                "region, use CaMa-Flood's src_region, which numbers the cells anew."
            )

    on_grid = (column >= 0) & (column < width) & (row >= 0) & (row < height)
    refuse(~on_grid, f"outside the grid of {width} by {height} cells")
    below = row * width + column
    refuse(columns[below] == _SEA, "which is sea")
    far = np.maximum(np.abs(row - cells // width), np.abs(column - cells % width)) > _USUAL_REACH
    if np.count_nonzero(far) > max(len(far) / 2, 100):  # a few cells may do anything
        refuse(far, "far away, as most cells do")
    drains_to = np.full(grid.fdir.size, NO_CELL)
    drains_to[cells] = below
    return drains_to, np.select([columns == _MOUTH, columns == _INLAND_END], [MOUTH, SINK], SEA)


def _checked_areas(path: Path, stated: Floats, grid: RiverNetwork, land: Ints) -> Floats:
    """Each cell's area in m2, flat: its unit catchment's on ``land``, and its own at sea."""
    areas = grid.cell_area(np.arange(grid.fdir.size))
    with np.errstate(invalid="ignore"):  # swapped bytes can be signalling NaNs
        on_land = stated[land].astype(np.float64)
    usual_share = np.median(on_land / areas[land]) if len(land) else 1.0
    if not ((on_land >= 0).all() and 1 / _AREA_FACTOR < usual_share < _AREA_FACTOR):
        raise HdPluginError(
            f"{path}: ctmare does not hold an area in m2 for each land cell, so it is of another map or byte order. "
            f"{_FROM_ONE_MAP}"
        )
    areas[land] = on_land
    return areas


def _read_outlets(path: Path, grid: RiverNetwork, land: Ints) -> tuple[Floats, Floats] | None:
    """Where the river leaves each unit catchment, flat. At sea it is the centre."""
    if not path.exists():
        warn(f"{path}: is missing, so mouths and gauges go by the centres of the cells. Copy it from the map folder.")
        return None
    lon, lat = grid.centre(np.arange(grid.fdir.size))
    with np.errstate(invalid="ignore"):
        stated_lon, stated_lat = _read_planes(path, "<f4", 2, grid)[:, land].astype(np.float64)
        km = distance_km(lon[land], lat[land], stated_lon, stated_lat)
    on_the_globe = (np.abs(stated_lat) <= 90).all() and np.isfinite(km).all()
    if not on_the_globe or np.count_nonzero(km > _USUAL_REACH * grid.cell_km) > len(land) / 2:
        raise HdPluginError(
            f"{path}: its outlets do not lie at their cells, so it is of another map or byte order. {_FROM_ONE_MAP}"
        )
    lon[land] = stated_lon
    lat[land] = stated_lat
    return lon, lat
