"""The synthetic set-ups that the benchmarks share. Files that exist already are reused."""

import shutil
from itertools import cycle, islice
from pathlib import Path

import netCDF4
import numpy as np

from hdplugin.config import load_config
from hdplugin.demo.files import write_discharge, write_fields, write_ocean
from hdplugin.demo.weather import daily_flow, mean_flow
from hdplugin.demo.world import EUROPE, GLOBAL, SMALL, make_factors, make_network, make_ocean
from hdplugin.files.output import add_variable, new_dataset, whole_file
from hdplugin.rivers.network.reader import read_network
from hdplugin.rivers.network.river_network import RiverNetwork

SIZES = {"small": SMALL, "European": EUROPE, "global": GLOBAL}
SETTINGS = """\
river: {network: network.nc}
correction: {method: three_quantile, factors: factors.nc}
run: {summary: false}
"""


def setup(folder: Path, size: str) -> Path:
    """The configuration of a network, factors at every mouth and an ocean mask, for one of `SIZES`."""
    config = folder / size / "hdplugin.yaml"
    if not config.exists():
        network = make_network(SIZES[size])
        write_fields(config.with_name("network.nc"), network, {"FDIR": network.fdir})
        write_fields(config.with_name("factors.nc"), network, make_factors(network, mean_flow(network)))
        write_ocean(config.with_name("ocean.nc"), make_ocean(network, SIZES[size]))
        config.write_text(SETTINGS + "ocean: {grid: ocean.nc}\n")
    return config


def network_of(config: Path) -> RiverNetwork:
    return read_network(load_config(config).require("river"))


def discharge(config: Path, files: int, days: int = 365) -> list[Path]:
    """Consecutive files of ``days`` days from 2001 on, without leap days, beside ``config``, stored as HD does.

    All repeat the values of the first, which itself repeats after at most 73 days: each record is compressed alone,
    so that changes no timing.
    """
    paths = [config.with_name(f"flow_{days}d_{number:03d}.nc") for number in range(files)]
    if not paths[0].exists():
        network = network_of(config)
        distinct = (field.astype("f4") for field in daily_flow(network, 73 if network.fdir.size < 10**6 else 10))
        write_discharge(paths[0], network, islice(cycle(distinct), days), "2001-01-01", calendar="noleap")
    for number, path in enumerate(paths):
        if not path.exists():
            with whole_file(path) as copy:
                shutil.copyfile(paths[0], copy)
                with netCDF4.Dataset(copy, "a") as dataset:
                    dataset["time"][:] += number * days
    return paths


def rechunked(source: Path, chunk: tuple[int, ...]) -> Path:
    """A file of `discharge` in other chunks, shuffled and deflated at level 4, as xarray writes by default."""
    path = source.with_name(f"chunks_{'_'.join(map(str, chunk))}_{source.name}")
    if not path.exists():
        with new_dataset(path) as new, netCDF4.Dataset(source) as old:
            for name in ("time", "lat", "lon"):
                add_variable(new, name, (name,), old[name][:].data, **old[name].__dict__)
            flow = new.createVariable("friv", "f4", old["friv"].dimensions, zlib=True, chunksizes=chunk)
            flow.units = old["friv"].units
            for first in range(0, len(flow), chunk[0]):
                # Each day gets values of its own, or chunks that span many would compress as no real run does.
                days = np.arange(first, min(first + chunk[0], len(flow)))
                values = old["friv"][days[0] : days[-1] + 1].data
                values *= (1 + days / 1000).astype("f4")[:, None, None]
                flow[days[0] : days[-1] + 1] = values
    return path
