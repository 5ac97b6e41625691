"""Synthetic weather, forecasts, runoff and ensembles with planted errors, for `hdplugin adjust`."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..adjust.assimilate.catchments import Catchments
from ..adjust.assimilate.routing import Routing
from ..arrays import Floats, Ints
from ..files.dates import DAY
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, RiverNetwork
from .files import Dates, write_fields, write_gauges, write_weather
from .world import Size, make_network

BASIN = Size(shape=(36, 48), west=-9.0, north=43.0, mouths=3, ocean_shape=(2, 2), land=0.8, feature=40)
GAUGES = 27
_STORM_CELLS = 12  # along each side of a storm
_HD_PARAMETERS = {"ALF_K": 3.0, "ALF_N": 1.0, "AGF_K": 30.0, "ARF_K": 0.03, "ARF_N": 5.0}
_RESIDENCE_DAYS = (3.0, 30.0, 0.15)  # that those give for overland flow, groundwater and river


def write_examples(folder: Path) -> None:
    """Write the inputs of configs/adjust_*.yaml to ``folder / "upstream"``."""
    for write in (_reanalysis, _forecasts, _runoff, _ensemble):
        write(folder / "upstream", np.random.default_rng(0))


def dates(first: str, end: str) -> Dates:
    """Return the dates from ``first`` up to but without ``end``, in steps of the last unit that they name."""
    return np.arange(np.datetime64(first), np.datetime64(end))


def seasons(days: Dates) -> Floats:
    """Return a yearly cycle that is -1 in mid-January and 1 in mid-July."""
    since_mid_january = (days - np.datetime64("2000-01-15")) / np.timedelta64(1, "D")
    return -np.cos(2 * np.pi * since_mid_january / 365.25)


def nested_gauges(network: RiverNetwork, count: int) -> Ints:
    """Return cells that cut the largest river into ``count`` sub-catchments of similar size."""
    area = upstream_area(network)
    land = np.flatnonzero(network.fdir > MOUTH)
    cells = [land[area[land].argmax()]]
    while len(cells) < count:  # halve the largest sub-catchment
        catchments = Catchments.above(network, np.array(cells))
        in_largest = catchments.zone == np.bincount(catchments.zone).argmax()
        drained = in_largest.astype(int)  # how many of its cells drain through each
        for place in np.flatnonzero(in_largest):
            if place not in catchments.gauges:
                drained[catchments.down[place]] += drained[place]
        cells.append(catchments.cells[np.abs(drained - drained.max() / 2).argmin()])
    return np.array(cells)


def make_runoff(network: RiverNetwork, days: Dates, random: np.random.Generator) -> Floats:
    """Return runoff and drainage in mm/day, (2, day, lat, lon): square storms, and a wet winter."""
    rows, columns = network.shape
    storms = random.gamma(0.4, 1.5, (len(days), math.ceil(rows / _STORM_CELLS), math.ceil(columns / _STORM_CELLS)))
    on_cells = np.kron(storms, np.ones((_STORM_CELLS, _STORM_CELLS)))[:, :rows, :columns]
    wetness = (1 - 0.6 * seasons(days))[:, None, None]
    return np.stack(np.broadcast_arrays(on_cells * wetness, 0.5 * wetness))


def _reanalysis(folder: Path, random: np.random.Generator) -> None:
    """For monthly scaling: drizzle on every day. The best reanalysis and the best observations end first."""
    grid = {"lat": np.arange(53.75, 50, -0.5), "lon": np.arange(6.25, 12, 0.5)}
    shape = (len(grid["lat"]), len(grid["lon"]))
    for name, first, end in (("reanalysis", "2019-01-01", "2020-10-01"), ("operational", "2020-07-01", "2020-12-10")):
        days = dates(first, end)
        rain = random.gamma(0.6, 4, (len(days), *shape)).astype(np.float32) / DAY
        write_weather(folder / f"{name}.nc", {"time": days, **grid}, pr=(rain, "kg m-2 s-1"))
    for name, first, end in (("observed", "2019-01", "2020-07"), ("first_guess", "2020-01", "2020-12")):
        months = dates(first, end)
        totals = random.gamma(9, 7, (len(months), *shape))
        wet_days = random.integers(6, 20, totals.shape)
        write_weather(folder / f"{name}.nc", {"time": months, **grid}, pr=(totals, "mm/month"), wet=(wet_days, "days"))


def _forecasts(folder: Path, random: np.random.Generator) -> None:
    """For BCSD: forecasts issued each May on a coarse grid. They start 1 K too warm and gain 1 K a month."""

    def write(name: str, axes: dict[str, NDArray], climate: Floats, units: str) -> None:
        """Daily mean, minimum and maximum about a ``climate`` that is the same in all cells."""
        shape = tuple(len(axis) for axis in axes.values())
        mean = (climate[..., None, None] + random.normal(0, 2, shape)).astype(np.float32)
        below, above = random.gamma(8, 0.5, (2, *shape)).astype(np.float32)
        write_weather(
            folder / name, axes, tas=(mean, units), tasmin=(mean - below, units), tasmax=(mean + above, units)
        )

    issues = dates("2001-05", "2017-05")[::12].astype("datetime64[D]")
    lead = np.arange(90)
    valid = issues[:, None, None] + lead.astype("timedelta64[D]")  # (issue, member, lead)
    yearly_mean = 283.15 + 1 + lead / 30
    coarse = {"lat": np.arange(50.0, 53), "lon": np.arange(8.0, 11)}
    axes = {"issue": issues, "member": np.arange(5), "lead": lead, **coarse}
    write("forecasts.nc", axes, 8 * seasons(valid) + yearly_mean, "K")

    days = dates("2001-01-01", "2017-01-01")
    fine = {"lat": np.arange(50.25, 52, 0.5), "lon": np.arange(8.25, 10, 0.5)}
    write("temperature.nc", {"time": days, **fine}, 8 * seasons(days) + 10, "degC")


def _runoff(folder: Path, random: np.random.Generator) -> None:
    """For assimilation: the gauges see the runoff times a factor of 0.6 to 1.6 for each sub-catchment."""
    network = make_network(BASIN)
    parameters = {name: np.full(network.shape, value) for name, value in _HD_PARAMETERS.items()}
    write_fields(folder / "hdpara.nc", network, {"FDIR": network.fdir, **parameters})

    days = dates("2001-01-01", "2003-01-01")
    forcing = make_runoff(network, days, random).astype(np.float32)
    axes = {"time": days, "lat": network.lat, "lon": network.lon}
    write_weather(folder / "runoff.nc", axes, runoff=(forcing[0], "mm/day"), drainage=(forcing[1], "mm/day"))

    cells = nested_gauges(network, GAUGES)
    catchments = Catchments.above(network, cells)
    planted = random.uniform(0.6, 1.6, GAUGES)[catchments.zone]
    mm_a_day = forcing.reshape(2, len(days), -1)[..., catchments.cells].swapaxes(0, 1)  # (day, 2, cell)
    inflows = mm_a_day * network.cell_area(catchments.cells) * planted / (1000 * DAY)
    write_gauges(folder / "gauges.nc", network, cells, days, _routed(catchments, inflows))


def _routed(catchments: Catchments, inflows: Floats) -> Floats:
    """The flow at the gauges, (day, gauge), from ``inflows`` (day, 2, cell), after a spin-up over the first year."""
    lags = np.repeat(np.array(_RESIDENCE_DAYS)[:, None], len(catchments.cells), axis=1)
    routing = Routing(catchments, lags, at_inflow=np.ones(len(catchments.gauges), dtype=bool))
    routing.settle(inflows.mean(axis=0))
    for inflow in inflows[:365]:
        routing.step(inflow)
    flows = []
    for inflow in inflows:
        this_year, _, _ = routing.step(inflow)
        flows.append(np.bincount(routing.tap_gauge, weights=this_year))
    return np.array(flows)


def _ensemble(folder: Path, random: np.random.Generator) -> None:
    """For resampling: summers that are too warm, and drier the warmer they are."""
    members = np.arange(400)
    months = dates("2010-01", "2011-01")
    shape = (len(members), len(months))
    warmth = random.normal(1, 1.3, (len(members), 1))
    tas = 283.15 + 8 * seasons(months) + warmth + random.normal(0, 0.5, shape)
    pr = random.gamma(8, 0.25, shape) * np.exp(-0.2 * warmth)
    write_weather(folder / "ensemble.nc", {"member": members, "time": months}, tas=(tas, "K"), pr=(pr, "mm/day"))

    months = dates("1981-01", "2021-01")
    tas = 10 + 8 * seasons(months) + random.normal(0, 1.2, len(months))
    write_weather(folder / "regional_temperature.nc", {"time": months}, tas=(tas, "degC"))
