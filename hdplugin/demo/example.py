"""The demo's files: a river model with a known bias, and gauges that see the truth."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..files.output import whole_file
from ..files.table_output import write_csv
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, RiverNetwork
from .files import write_discharge, write_fields, write_ocean
from .weather import daily_flow, mean_flow
from .world import SMALL, make_network, make_ocean, smooth_noise

YEARS = (2001, 2002, 2003)
GAUGES = 16
_MARKER = "SYNTHETIC.txt"
CONFIG = """\
# A working example on synthetic data. Paths are relative to this file.
# Try: hdplugin check, fit, replay or evaluate, followed by this file's name.
river:
  network: network.nc
correction:
  method: three_quantile     # or mean, seasonal, quantile_mapping, auto
  factors: factors.nc
ocean:
  grid: ocean_mask.nc
  search_radius_km: 50
basins:
  west: {box: [2, 8, 52, 60]}
  east: {box: [8, 14, 52, 60]}
gauges:
  stations: stations.csv
fit:
  simulated: meanflow_*.nc
  observed: gauges.csv
  output: factors.nc
  end: 2002-12-31            # the last year is left out
evaluate:
  end: 2003-12-31
replay:
  input: meanflow_*.nc
  output: inflow.nc
"""


def write_example(folder: Path) -> Floats:
    """Write the inputs, and return the true discharge at the mouths, (time, mouth) in m3/s.

    An earlier demo's files are replaced, except for its configuration, which may have been edited.
    """
    if not (folder / _MARKER).exists():
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise HdPluginError(f"{folder}: holds other files, which the demo might overwrite. Name a new folder.")
        _write_text(folder / _MARKER, "`hdplugin demo` made this folder. All data in it are synthetic.\n")
    if not (folder / "hdplugin.yaml").exists():
        _write_text(folder / "hdplugin.yaml", CONFIG)
    network = make_network(SMALL)
    write_fields(folder / "network.nc", network, {"FDIR": network.fdir})
    write_ocean(folder / "ocean_mask.nc", make_ocean(network, SMALL))
    area = upstream_area(network)
    gauges = _gauge_cells(network, area)
    truth = _write_biased_run(folder, network, np.concatenate([gauges, network.mouths]))
    _write_gauges(folder, network, gauges, area[gauges], truth[:, :GAUGES])
    return truth[:, GAUGES:]


def _write_text(path: Path, text: str) -> None:
    with whole_file(path) as temporary:
        temporary.write_text(text)


def _gauge_cells(network: RiverNetwork, area: Floats) -> Ints:
    """The last land cell of the largest rivers."""
    land = np.flatnonzero(network.fdir > MOUTH)
    last = land[np.isin(network.downstream(land), network.mouths)]
    return last[np.argsort(-area[last], kind="stable")[:GAUGES]]


def _write_biased_run(folder: Path, network: RiverNetwork, watched: Ints) -> Floats:
    """Write the model's discharge: too wet, most so at low flow, by region. Returns the truth, (day, watched cell)."""
    wetness = 1.3 * np.exp(0.12 * smooth_noise(network.shape, 70, np.random.default_rng(1)))
    mean = mean_flow(network).reshape(network.shape)
    true_fields = daily_flow(network, 365 * len(YEARS))
    truth = []

    def next_year() -> Iterator[Floats]:
        for field in islice(true_fields, 365):
            truth.append(field.ravel()[watched])
            yield wetness * field**0.8 * mean**0.2

    for year in YEARS:
        write_discharge(folder / f"meanflow_{year}.nc", network, next_year(), f"{year}-01-01")
    return np.array(truth)


def _write_gauges(folder: Path, network: RiverNetwork, cells: Ints, areas: Floats, truth: Floats) -> None:
    names = [f"S{number + 1:02d}" for number in range(len(cells))]
    stations = [
        (name, f"Synthetic river {name}", round(lon, 4), round(lat, 4), round(area))
        for name, lon, lat, area in zip(names, *network.position(cells), areas, strict=True)
    ]
    write_csv(folder / "stations.csv", ["id", "name", "lon", "lat", "area_km2"], stations)

    observed = truth * np.random.default_rng(2).lognormal(0, 0.08, truth.shape)  # no gauge is exact
    days = np.datetime64(f"{YEARS[0]}-01-01") + np.arange(len(truth)).astype("timedelta64[D]")
    rows = [
        (str(day), name, round(flow, 3))
        for day, flows in zip(days, observed, strict=True)
        for name, flow in zip(names, flows, strict=True)
    ]
    write_csv(folder / "gauges.csv", ["date", "station", "discharge (m3/s)"], rows)
