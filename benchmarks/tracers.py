"""Whole replays of synthetic series at mouths: with three tracers against none."""

import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hdplugin.demo.files import write_ocean
from hdplugin.ocean.grid.ocean_grid import OceanGrid

from .measure import Figure, run_hdplugin

TRACERS = {"temperature": "degC", "nitrate": "mg N/l", "phosphate": "mg P/l"}
RIVERS = 160


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    folder = folder / "tracers"
    folder.mkdir(exist_ok=True)
    shape, days = ((60, 30), 31) if quick else ((900, 400), 730)  # the size of a model of the Salish Sea
    _write_inputs(folder, shape, days)
    for name, settings in (
        ("cf", "format: cf"),
        ("nemo", "format: nemo"),
        ("nemo, monthly", "format: nemo, mean: monthly"),
        ("roms", "format: roms, levels: 30"),
    ):
        configs = [_config(folder, name, settings, tracers) for tracers in ((), TRACERS)]
        times = [[run_hdplugin("replay", config)[0] for config in configs] for _ in range(1 if quick else 3)]
        without, with_three = map(statistics.median, zip(*times, strict=True))
        detail = f"{with_three:.2f} s, {without:.2f} s"
        yield Figure(f"{name}, {days} days: three tracers / none", with_three / without, detail, None if quick else 3)


def _write_inputs(folder: Path, shape: tuple[int, int], days: int) -> None:
    lon, lat = np.meshgrid(np.arange(shape[1]) * 0.007, 48 + np.arange(shape[0]) * 0.0045)
    sea = np.broadcast_to(np.arange(shape[1]) > 5, shape)
    write_ocean(folder / "ocean.nc", OceanGrid(folder, lon, lat, sea, np.full(shape, 2.5e5)))
    names = [f"river {number}" for number in range(RIVERS)]
    mouths = zip(names, np.linspace(lat[2, 0], lat[-3, 0], RIVERS), strict=True)
    (folder / "mouths.csv").write_text("name,lon,lat\n" + "".join(f"{name},0.035,{y:.4f}\n" for name, y in mouths))
    chance = np.random.default_rng(0)
    dates = np.datetime64("2013-01-01") + np.arange(days)
    for name, units in ({"flow": "m3/s"} | TRACERS).items():
        values = chance.uniform(1, 20, (days, RIVERS)).round(3).astype(str)
        rows = "".join(f"{date},{','.join(row)}\n" for date, row in zip(dates, values, strict=True))
        (folder / f"{name}.csv").write_text(f"# units: {units}\ndate,{','.join(names)}\n{rows}")


def _config(folder: Path, name: str, settings: str, tracers: Iterable[str]) -> Path:
    sources = ", ".join(f"{each}: {{input: {each}.csv}}" for each in tracers)
    stem = f"{name.replace(', ', '_')}_{'tracers' if sources else 'water'}"
    path = folder / f"{stem}.yaml"
    path.write_text(
        "enabled: false\nriver: {network: mouths.csv}\nocean: {grid: ocean.nc, spread_radius_km: 2}\n"
        f"replay: {{input: flow.csv, output: {stem}.nc, {settings}}}\ntracers: {{{sources}}}\n"
    )
    return path
