"""Start-up and step with the search by water, against those with the nearest coastal cell."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

from hdplugin import Plugin
from hdplugin.demo.files import write_ocean
from hdplugin.ocean.grid.ocean_grid import OceanGrid
from hdplugin.rivers.network.river_network import SEA

from . import inputs
from .measure import Figure, median_seconds, run_hdplugin, run_process
from .network import write_directions


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size = "small" if quick else "European"
    regional = _both_searches(inputs.setup(folder, size).parent, inputs.SETTINGS)
    yield _start_up(size, regional, rounds=7, at_most=2)
    yield _first_start_up(size, regional)
    yield _step(size, regional)

    width = 720 if quick else 7200
    name = f"{width} x {width // 2} on 1 degree"
    worldwide = _global_case(folder, width)
    yield _start_up(name, worldwide, rounds=3, at_most=4)
    seconds, memory = run_hdplugin("check", worldwide[0])
    yield Figure(f"{name}: peak MB of `hdplugin check`", memory, f"{seconds:.1f} s", 3000)


def _both_searches(folder: Path, settings: str) -> list[Path]:
    paths = []
    for search in ("water", "great_circle"):
        paths.append(folder / f"search_{search}.yaml")
        paths[-1].write_text(f"{settings}ocean: {{grid: ocean.nc, search: {search}}}\n")
    return paths


def _start_up(name: str, configs: list[Path], rounds: int, at_most: float) -> Figure:
    water, nearest = median_seconds([lambda path=path: Plugin.from_config(path).close() for path in configs], rounds)
    return Figure(
        f"{name}: start-up, water / great_circle", water / nearest, f"{water:.2f} s, {nearest:.2f} s", at_most
    )


def _first_start_up(name: str, configs: list[Path]) -> Figure:
    """As a job has it, with the imports."""
    start = [sys.executable, "-c", "import sys, hdplugin; hdplugin.Plugin.from_config(sys.argv[1])"]
    water, nearest = median_seconds([partial(run_process, *start, path) for path in configs], rounds=5)
    detail = f"{water:.2f} s, {nearest:.2f} s"
    return Figure(f"{name}: the same in a new process", water / nearest, detail, 2)


def _step(name: str, configs: list[Path]) -> Figure:
    flow = np.where(inputs.network_of(configs[0]).fdir == SEA, 0.0, 1.0)
    plugins = [Plugin.from_config(path) for path in configs]
    steps = [partial(plugin.step, flow, out=plugin.step(flow).copy()) for plugin in plugins]
    water, nearest = median_seconds(steps, rounds=21, repeat=20)
    detail = f"{1e6 * water:.0f} us, {1e6 * nearest:.0f} us"
    return Figure(f"{name}: step, water / great_circle", water / nearest, detail, 1.05)


def _global_case(folder: Path, width: int) -> list[Path]:
    """The network of the benchmark `network`, and an ocean that is wet where most of a degree is its sea."""
    directions = folder / f"ldd_{width}.nc"
    if not directions.exists():
        write_directions(directions, width)
    case = folder / f"one_degree_{width}"
    if not (case / "ocean.nc").exists():
        with netCDF4.Dataset(directions) as dataset:
            sea = np.ma.getmaskarray(dataset["ldd"][:])
        wet = sea.reshape(180, width // 360, 360, width // 360).mean(axis=(1, 3)) > 0.5
        lon, lat = np.meshgrid(np.arange(-179.5, 180), np.arange(89.5, -90, -1))
        write_ocean(case / "ocean.nc", OceanGrid(case / "ocean.nc", lon, lat, wet))
    settings = f"river: {{network: ../{directions.name}}}\ncorrection: {{method: none}}\nrun: {{summary: false}}\n"
    return _both_searches(case, settings)
