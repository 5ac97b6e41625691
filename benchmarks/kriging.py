"""What ``fit.volume: kriged`` adds to a fit with 5,000 gauges and 100,000 mouths, on a synthetic globe."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hdplugin.config.river import RiverSettings
from hdplugin.demo.files import write_discharge
from hdplugin.files.output import add_variable, new_dataset
from hdplugin.rivers.network.reader import read_network

from .measure import Figure, run_process

# The fit alone, without the start of Python; its processor time is not changed by other jobs on the machine.
TIMED_FIT = """
import pathlib, sys, time
from hdplugin.commands import fit
import hdplugin.fit.command
start = time.process_time()
fit(sys.argv[1])
pathlib.Path(sys.argv[2]).write_text(str(time.process_time() - start))
"""
SETTINGS = """\
river: {{network: network.nc, codes: hd}}
fit: {{simulated: run.nc, observed: gauges.nc, output: fitted.nc, volume: {volume}}}
"""
ROUNDS = 2


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    rows, columns, gauges, days = (20, 100, 100, 365) if quick else (200, 1000, 5000, 1826)
    folder = folder / f"kriging_{rows}"
    if not (folder / "gauges.nc").exists():
        write_inputs(folder, rows, columns, gauges, days)
    seconds: dict[str, list[float]] = {"method": [], "kriged": []}
    megabytes = {}
    for volume in list(seconds) * ROUNDS:
        (folder / "fit.yaml").write_text(SETTINGS.format(volume=volume))
        _, megabytes[volume] = run_process(sys.executable, "-c", TIMED_FIT, folder / "fit.yaml", folder / "seconds")
        seconds[volume].append(float((folder / "seconds").read_text()))
    plain, kriged = min(seconds["method"]), min(seconds["kriged"])
    detail = f"{kriged:.1f} s / {plain:.1f} s, {gauges:,} gauges, {rows * columns // 2:,} mouths, {days:,} days"
    yield Figure("fit kriged / plain fit, processor time", kriged / plain, detail, at_most=1.2)
    yield Figure("fit kriged, added peak memory in GB", (megabytes["kriged"] - megabytes["method"]) / 1e3, at_most=1)


def write_inputs(folder: Path, rows: int, columns: int, gauges: int, days: int) -> None:
    """Rivers of one cell, each flowing east into its own mouth. Gauges have a bias and noise."""
    folder.mkdir(exist_ok=True)
    lon, lat = np.linspace(-180, 180, columns, endpoint=False), np.linspace(70, -60, rows)
    with new_dataset(folder / "network.nc") as dataset:
        add_variable(dataset, "lon", ("lon",), lon, units="degrees_east")
        add_variable(dataset, "lat", ("lat",), lat, units="degrees_north")
        add_variable(dataset, "FDIR", ("lat", "lon"), np.tile(np.array([6, 0], np.int32), (rows, columns // 2)))
    network = read_network(RiverSettings(network=folder / "network.nc", codes="hd"))

    random = np.random.default_rng(0)
    sizes = random.lognormal(2, 1, (rows, columns // 2)).astype(np.float32)
    weather = np.exp(0.5 * random.standard_normal((days, *sizes.shape), np.float32))
    flow = np.repeat(weather * sizes, 2, axis=2)
    write_discharge(folder / "run.nc", network, flow, "2001-01-01")

    cells = random.choice(np.flatnonzero(network.fdir > 0), gauges, replace=False)
    observed = flow.reshape(days, -1)[:, cells].T * random.lognormal(0, 0.4, (gauges, 1))
    observed *= random.lognormal(0, 0.2, observed.shape)
    east, north = network.position(cells)
    with new_dataset(folder / "gauges.nc") as dataset:
        dataset.featureType = "timeSeries"
        add_variable(dataset, "time", ("time",), np.arange(days, dtype=float), units="days since 2001-01-01")
        add_variable(dataset, "station_id", ("station",), np.arange(gauges, dtype=np.int32), cf_role="timeseries_id")
        add_variable(dataset, "lon", ("station",), east, units="degrees_east")
        add_variable(dataset, "lat", ("station",), north, units="degrees_north")
        add_variable(dataset, "area", ("station",), network.cell_area(cells) / 1e6, units="km2")
        add_variable(dataset, "discharge", ("station", "time"), observed, units="m3 s-1")
