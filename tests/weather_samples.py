"""Synthetic amounts, running sums and single rivers for the tests of `hdplugin adjust`."""

from pathlib import Path

import numpy as np
from weather_files import rewrite

from hdplugin.adjust.weather.accumulated import as_amounts
from hdplugin.adjust.weather.finding import open_field
from hdplugin.config.river import RiverSettings
from hdplugin.demo.files import write_gauges, write_weather
from hdplugin.demo.upstream import dates
from hdplugin.rivers.network.reader import read_network

RIVER = {"river": {"network": "hdpara.nc"}}
HOUR = np.timedelta64(1, "h")
HOURS = dates("2001-01-01T01", "2001-03-01T01")
DAYS = dates("2001-01-01", "2005-01-01")
ISSUES = dates("2001-05", "2005-05")[::12].astype("datetime64[D]")


def write(name, axes, declared=True, **fields):
    write_weather(Path(name), axes, **fields)
    if declared:
        rewrite(name, lambda d: d.assign({n: d[n].assign_attrs(GRIB_stepType="accum") for n in fields}))


def read(*names, setting="auto"):
    field = as_amounts(open_field([Path(name) for name in names], None, "variable"), setting, "accumulated")
    return np.concatenate(list(field.read())).reshape(-1, 3, 4)


def summed(amounts, every):
    return amounts.reshape(-1, every, *amounts.shape[1:]).cumsum(axis=1).reshape(amounts.shape)


def rain(random, *shape):
    return random.gamma(0.6, 2e-3, shape) * (random.random(shape) < 0.4)


def hourly(kind, random, noon=12):
    """Amounts in `HOURS`, and their units."""
    shape, phase = (len(HOURS), 3, 4), np.cos(2 * np.pi * (np.arange(len(HOURS)) + 0.5 - noon) / 24)[:, None, None]
    sun = np.maximum(phase, 0) * np.repeat(random.uniform(0.3, 1, (59, 3, 4)), 24, axis=0)
    return {
        "rain": (rain(random, *shape), "m"),
        "sun": (2e6 * sun, "J m**-2"),
        "evaporation": (1e-5 - 3e-4 * sun, "m of water equivalent"),
        "stress": (
            np.repeat(random.normal(0, 500, (118, 3, 4)), 12, axis=0) + random.normal(0, 99, shape),
            "N m**-2 s",
        ),
    }[kind]


def river(length, runoff, gauges):
    """``length`` land cells and a mouth without delays. ``gauges`` are flows by cell, in mm/day on one cell."""
    grid = {"lat": [50.1, 50.0], "lon": 0.1 * np.arange(length + 2)}
    fdir = np.array([[6] * length + [0, -1], [-1] * (length + 2)])
    lags = dict.fromkeys(("ALF_K", "ALF_N", "AGF_K", "ARF_K", "ARF_N"), (0.0 * fdir, "1"))
    network = read_network(RiverSettings(network=write_weather(Path("hdpara.nc"), grid, FDIR=(fdir, "1"), **lags)))
    field = runoff[:, None, None] + 0 * fdir
    write_weather(
        Path("input.nc"), {"time": DAYS[:730], **grid}, runoff=(field, "mm/day"), drainage=(0 * field, "mm/day")
    )
    cells = np.array([*gauges])
    flows = np.transpose([*gauges.values()]) * network.cell_area(cells) / 86.4e6
    write_gauges(Path("reference.nc"), network, cells, DAYS[:730], flows)
