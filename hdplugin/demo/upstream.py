"""Synthetic weather, forecasts, runoff and ensembles with planted errors, for `hdplugin adjust`."""

from pathlib import Path
from typing import Any

import numpy as np

from ..adjust.assimilate.routing import Catchments, Routing
from ..arrays import Floats, Ints
from ..files.output import add_variable, new_dataset
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, RiverNetwork
from .files import TITLE, write_fields
from .world import Size, make_network

_UNITS = {"lon": "degrees_east", "lat": "degrees_north", "lead": "days"}
BASIN = Size((36, 48), -9.0, 43.0, 3, (2, 2), land=0.8, feature=40)
GAUGES = 27


def write_weather(path: Path, axes: dict[str, Any], calendar: Any = "standard", **fields: Any) -> Path:
    """Fields as (values, units) over all ``axes``. Time axes are ``datetime64``, or days since 2000-01-01."""
    with new_dataset(path) as dataset:
        dataset.title = TITLE
        for name, values in axes.items():
            values = np.asarray(values)
            attributes: dict[str, Any] = {"units": _UNITS[name]} if name in _UNITS else {}
            if values.dtype.kind == "M":
                values = (values.astype("datetime64[h]") - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
            if name in ("time", "issue"):
                attributes = {"units": "days since 2000-01-01", "calendar": calendar}
            add_variable(dataset, name, (name,), values, **attributes)
        for name, (values, units) in fields.items():
            add_variable(dataset, name, tuple(axes), np.asarray(values), units=units)
    return path


def dates(first: str, end: str) -> Any:
    """From ``first`` up to but without ``end``, in steps of the last unit that they name."""
    return np.arange(np.datetime64(first), np.datetime64(end))


def seasons(days: Any) -> Floats:
    """-1 in mid-January and 1 in mid-July."""
    return -np.cos(2 * np.pi * ((days - np.datetime64("2000-01-15")) / np.timedelta64(1, "D")) / 365.25)


def write_examples(folder: Path) -> None:
    """The inputs of configs/adjust_*.yaml, in ``folder / "upstream"``."""
    for write in (_reanalysis, _forecasts, _runoff, _ensemble):
        write(folder / "upstream", np.random.default_rng(0))


def _reanalysis(folder: Path, random: np.random.Generator) -> None:
    """Drizzle on every day. The best reanalysis and the best observations end first."""
    grid = {"lat": np.arange(53.75, 50, -0.5), "lon": np.arange(6.25, 12, 0.5)}
    for name, first, end in (("reanalysis", "2019-01-01", "2020-10-01"), ("operational", "2020-07-01", "2020-12-10")):
        days = dates(first, end)
        rain = random.gamma(0.6, 4, (len(days), 8, 12)).astype(np.float32) / 86400
        write_weather(folder / f"{name}.nc", {"time": days, **grid}, pr=(rain, "kg m-2 s-1"))
    for name, first, end in (("observed", "2019-01", "2020-07"), ("first_guess", "2020-01", "2020-12")):
        shape = (len(months := dates(first, end)), 8, 12)
        fields: Any = {"pr": (random.gamma(9, 7, shape), "mm/month"), "wet": (random.integers(6, 20, shape), "days")}
        write_weather(folder / f"{name}.nc", {"time": months, **grid}, **fields)


def _forecasts(folder: Path, random: np.random.Generator) -> None:
    """Issued each May on a coarse grid. They start 1 K too warm and gain 1 K a month."""

    def temperatures(days: Any, shape: tuple[int, ...], bias: Any) -> dict[str, Any]:
        mean = np.float32((8 * seasons(days) + bias)[..., None, None] + random.normal(0, 2, shape))
        low, high = random.gamma(8, 0.5, (2, *shape)).astype(np.float32)
        return {"tas": mean, "tasmin": mean - low, "tasmax": mean + high}

    issues, lead = dates("2001-05", "2017-05")[::12].astype("datetime64[D]"), np.arange(90)
    fields = temperatures(issues[:, None, None] + lead, (16, 5, 90, 3, 3), 283.15 + 1 + lead / 30)
    axes = {"issue": issues, "member": np.arange(5), "lead": lead, "lat": [50.0, 51, 52], "lon": [8.0, 9, 10]}
    write_weather(folder / "forecasts.nc", axes, **{name: (values, "K") for name, values in fields.items()})
    days = dates("2001-01-01", "2017-01-01")
    fields = temperatures(days, (len(days), 4, 4), 10)
    axes = {"time": days, "lat": np.arange(50.25, 52, 0.5), "lon": np.arange(8.25, 10, 0.5)}
    write_weather(folder / "temperature.nc", axes, **{name: (values, "degC") for name, values in fields.items()})


def nested_gauges(network: RiverNetwork, count: int) -> Ints:
    """Cells that cut the largest river into ``count`` sub-catchments of similar size."""
    area = upstream_area(network)
    land = np.flatnonzero(network.fdir > MOUTH)
    cells = [land[area[land].argmax()]]
    while len(cells) < count:
        catchments = Catchments.above(network, np.array(cells))
        own = (catchments.zone == np.bincount(catchments.zone).argmax()).astype(int)
        for place in np.flatnonzero(own):
            if place not in catchments.gauges:
                own[catchments.down[place]] += own[place]
        cells.append(catchments.cells[np.abs(own - own.max() / 2).argmin()])
    return np.array(cells)


def make_runoff(network: RiverNetwork, days: Any, random: np.random.Generator) -> Floats:
    """Runoff and drainage in mm/day, (2, day, lat, lon): storms over blocks of 12 x 12 cells, and a wet winter."""
    blocks = [-(-length // 12) for length in network.shape]
    storms = np.kron(random.gamma(0.4, 1.5, (len(days), *blocks)), np.ones((12, 12)))
    winter = (1 - 0.6 * seasons(days))[:, None, None]
    storms = storms[:, : network.shape[0], : network.shape[1]]
    return np.stack(np.broadcast_arrays(storms * winter, 0.5 * winter))


def write_gauges(path: Path, network: RiverNetwork, cells: Ints, days: Any, discharge: Floats) -> None:
    """A CF station file, from ``discharge`` (day, gauge) in m3/s."""
    with new_dataset(path) as dataset:
        dataset.setncatts({"title": TITLE, "featureType": "timeSeries"})
        add_variable(dataset, "time", ("time",), np.arange(len(days)), units=f"days since {days[0]}")
        for name, values in zip(("lon", "lat"), network.position(cells), strict=True):
            add_variable(dataset, name, ("station",), values, units=_UNITS[name])
        add_variable(dataset, "area", ("station",), upstream_area(network)[cells], units="km2")
        names = dataset.createVariable("station_id", str, ("station",))
        names[:], names.cf_role = np.array([f"G{n + 1:02d}" for n in range(len(cells))], dtype=object), "timeseries_id"
        add_variable(dataset, "discharge", ("time", "station"), discharge, units="m3 s-1")


def _runoff(folder: Path, random: np.random.Generator) -> None:
    """The gauges see the runoff times a factor of 0.6 to 1.6 for each sub-catchment."""
    network, days = make_network(BASIN), dates("2001-01-01", "2003-01-01")
    cells, forcing = nested_gauges(network, GAUGES), make_runoff(network, days, random).astype(np.float32)
    lags = {"ALF_K": 3.0, "ALF_N": 1.0, "AGF_K": 30.0, "ARF_K": 0.03, "ARF_N": 5.0}
    write_fields(
        folder / "hdpara.nc", network, {"FDIR": network.fdir} | {n: np.full(network.shape, v) for n, v in lags.items()}
    )
    axes = {"time": days, "lat": network.lat, "lon": network.lon}
    write_weather(folder / "runoff.nc", axes, runoff=(forcing[0], "mm/day"), drainage=(forcing[1], "mm/day"))
    catchments = Catchments.above(network, cells)
    routing = Routing(
        catchments, np.repeat([[3.0], [30.0], [0.15]], len(catchments.cells), axis=1), np.ones(GAUGES, dtype=bool)
    )
    area = network.cell_area(catchments.cells)
    planted = random.uniform(0.6, 1.6, GAUGES)[catchments.zone]
    inflows = forcing.reshape(2, len(days), -1)[..., catchments.cells].swapaxes(0, 1) * area * planted / 86.4e6
    routing.settle(inflows.mean(axis=0))
    flows = [np.bincount(routing.tap_gauge, routing.step(inflow)[0]) for inflow in (*inflows[:365], *inflows)]
    write_gauges(folder / "gauges.nc", network, cells, days, np.array(flows[365:]))


def _ensemble(folder: Path, random: np.random.Generator) -> None:
    """Summers that are too warm, and drier the warmer they are."""
    months = dates("2010-01", "2011-01")
    warmth = random.normal(1, 1.3, (400, 1))
    tas = 283.15 + 8 * seasons(months) + warmth + random.normal(0, 0.5, (400, 12))
    pr = random.gamma(8, 0.25, (400, 12)) * np.exp(-0.2 * warmth)
    write_weather(folder / "ensemble.nc", {"member": np.arange(400), "time": months}, tas=(tas, "K"), pr=(pr, "mm/day"))
    months = dates("1981-01", "2021-01")
    tas = 10 + 8 * seasons(months) + random.normal(0, 1.2, len(months))
    write_weather(folder / "regional_temperature.nc", {"time": months}, tas=(tas, "degC"))
