"""`hdplugin fit` on 36 years at European size with 500 gauges, against one plain read of the run."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hdplugin.config.schema import Day
from hdplugin.files.output import whole_file
from hdplugin.rivers.discharge.reader import open_discharge
from hdplugin.rivers.network.drainage import upstream_area
from hdplugin.rivers.network.river_network import RiverNetwork

from .inputs import discharge, network_of, setup
from .measure import Figure, run_hdplugin, run_process

PLAIN_READ = """
import sys, netCDF4
for path in sys.argv[1:]:
    with netCDF4.Dataset(path) as dataset:
        flow = dataset["friv"]
        flow.set_auto_maskandscale(False)
        for record in range(len(flow)):
            flow[record]
"""
SETTINGS = """\
river: {{network: network.nc}}
correction: {{method: {method}}}
gauges: {{stations: {gauges}/stations.csv}}
fit: {{simulated: [{files}], observed: "{gauges}/gauge*.csv", output: fitted.nc}}
"""


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    size, years, count = ("small", 2, 20) if quick else ("European", 36, 500)
    base = setup(folder, size)
    files = discharge(base, years)
    gauges = base.with_name(f"gauges_{count}_{years}")
    if not (gauges / "stations.csv").exists():
        write_gauges(gauges, network_of(base), files, count)
    plain, _ = run_process(sys.executable, "-c", PLAIN_READ, *files)
    for method in ("three_quantile", "auto", "seasonal", "quantile_mapping"):
        config = base.with_name("fit.yaml")
        config.write_text(SETTINGS.format(method=method, gauges=gauges.name, files=", ".join(f.name for f in files)))
        seconds, megabytes = run_hdplugin("fit", config)
        detail = f"{seconds:.1f} s / {plain:.1f} s, {years} years, {size}, {count} gauges"
        yield Figure(f"fit {method} / one plain read", seconds / plain, detail, at_most=1.5)
        yield Figure(f"fit {method}, peak memory in GB", megabytes / 1e3, at_most=2)


def write_gauges(folder: Path, network: RiverNetwork, files: list[Path], count: int) -> None:
    """A text file for the last cell of each of the largest rivers, with a bias and noise."""
    random, area = np.random.default_rng(0), upstream_area(network)
    land = np.flatnonzero(network.fdir > 0)
    last = land[np.isin(network.downstream(land), network.mouths)]
    cells = last[np.argsort(-area[last])[:count]]
    year = np.array(list(open_discharge(files[:1], network).read(cells)))  # the other years repeat it
    dates = [str(Day(day)) for day in open_discharge(files, network).time.day_keys]
    folder.mkdir(exist_ok=True)
    for number, flow in enumerate(year.T):
        observed = np.tile(flow, len(files)) * random.uniform(0.6, 1.5) * random.lognormal(0, 0.2, len(dates))
        rows = (f"{date},{value:.3f}\n" for date, value in zip(dates, observed, strict=True))
        (folder / f"gauge{number}.csv").write_text("date,discharge (m3/s)\n" + "".join(rows))
    places = zip(*network.position(cells), area[cells], strict=True)
    rows = (f"gauge{number},{lon:.4f},{lat:.4f},{km2:.0f}\n" for number, (lon, lat, km2) in enumerate(places))
    with whole_file(folder / "stations.csv") as path:
        path.write_text("id,lon,lat,area_km2\n" + "".join(rows))
