"""From a file of flow directions like GloFAS's to upstream areas, against pyflwdir."""

from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np
import pyflwdir

from hdplugin.config.river import RiverSettings
from hdplugin.demo.world import Size, make_network
from hdplugin.files.output import add_axes, add_variable, new_dataset
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.reader import read_network
from hdplugin.rivers.network.river_network import MOUTH

from .measure import Figure, median_seconds


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    width = 720 if quick else 7200
    if not (path := folder / f"ldd_{width}.nc").exists():
        write_directions(path, width)

    def ours() -> np.ndarray:
        return upstream_area(read_network(RiverSettings(network=path)))

    def theirs() -> np.ndarray:
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_mask(False)
            ldd = dataset["ldd"][:]
        transform = (360 / width, 0, -180, 0, -360 / width, 90)
        return pyflwdir.from_array(ldd, "ldd", transform=transform, latlon=True).upstream_area("km2")

    np.testing.assert_allclose(ours(), theirs().ravel().clip(0), rtol=2e-3)  # this also compiles pyflwdir
    mine, other = median_seconds([ours, theirs], rounds=5)
    name = f"{width} x {width // 2} network with upstream areas / pyflwdir"
    yield Figure(name, mine / other, f"{mine:.2f} s, {other:.2f} s", 1)


def write_directions(path: Path, width: int) -> None:
    """Six copies of a synthetic continent in keypad codes, where each river ends in a pit on land, some far inland."""
    network = make_network(Size((width // 4, width // 3), 0, 60, 3 * width, (0, 0), feature=width / 24, spacing=0.05))
    ldd = np.where(network.fdir > MOUTH, network.fdir, np.int16(255)).astype(np.uint8)
    land = np.flatnonzero(network.fdir > MOUTH)
    ldd.flat[land[np.isin(network.downstream(land), network.mouths)]] = 5
    ldd.flat[np.random.default_rng(0).choice(land, len(land) // 2000)] = 5
    lon = (np.arange(width) + 0.5) * 360 / width
    with new_dataset(path) as dataset:
        add_axes(dataset, lon - 180, 90 - lon[: width // 2])
        add_variable(dataset, "ldd", ("lat", "lon"), np.tile(ldd, (2, 3)), _FillValue=255)
