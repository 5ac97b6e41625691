"""Building the mapping, against a bare SciPy k-d tree over all sea cells; and how spreading scales."""

import dataclasses
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scipy.spatial import KDTree

from hdplugin.config import load_config
from hdplugin.remap.loading import load_mapping
from hdplugin.sphere import unit_vectors

from . import inputs
from .measure import Figure, median_seconds, run_hdplugin


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    yield from _search(inputs.setup(folder, "small" if quick else "European"))
    yield from _spreading(inputs.setup(folder, "small" if quick else "global"))


def _search(path: Path) -> Iterator[Figure]:
    config, size = load_config(path), path.parent.name
    network = inputs.network_of(path)
    ocean = load_mapping(config, network)[0].ocean
    sea = unit_vectors(ocean.lon[ocean.sea], ocean.lat[ocean.sea])
    mouths = unit_vectors(*network.position(network.mouths))
    like_hd = dataclasses.replace(config, ocean=dataclasses.replace(config.require("ocean"), search="hd"))
    builds = [lambda each=each: load_mapping(each, inputs.network_of(path)) for each in (config, like_hd)]
    *times, bare = median_seconds([*builds, lambda: KDTree(sea).query(mouths)], rounds=7)
    for name, seconds in zip(("mapping", "mapping with search: hd"), times, strict=True):
        yield Figure(f"{size}: {name}, from files / bare k-d tree", seconds / bare, f"{seconds:.3f} s, {bare:.3f} s", 3)


def _spreading(path: Path) -> Iterator[Figure]:
    size, network, results = path.parent.name, inputs.network_of(path), []
    for radius in (100, 200):
        config = path.with_name(f"spread_{radius}.yaml")
        config.write_text(inputs.SETTINGS + f"ocean: {{grid: ocean.nc, spread_radius_km: {radius}}}\n")
        build = partial(load_mapping, load_config(config), network)
        results.append((len(build()[0].source), *median_seconds([build], rounds=3)))
    (links, seconds), (more_links, more_seconds) = results
    detail = f"{links:,} links in {seconds:.1f} s, {more_links:,} in {more_seconds:.1f} s"
    yield Figure(
        f"{size}: time per link at 200 km / at 100 km", more_seconds / more_links / (seconds / links), detail, 1
    )
    output = path.with_name("weights.nc")
    seconds, memory = run_hdplugin("map", path.with_name("spread_100.yaml"), "--output", output)
    output.unlink()
    yield Figure(f"{size}: peak MB of `hdplugin map` at 100 km", memory, f"{seconds:.1f} s", 2000)
