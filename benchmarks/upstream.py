"""`hdplugin adjust`: how time and memory grow with the grid, and quantile mapping against xsdba."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hdplugin.adjust.bcsd.forecasts import Forecasts
from hdplugin.adjust.bcsd.pairing import Pairing
from hdplugin.adjust.bcsd.quantiles import LEVELS, levels, map_quantiles
from hdplugin.adjust.weather.finding import open_field
from hdplugin.demo.files import write_fields, write_gauges, write_weather
from hdplugin.demo.upstream import dates, nested_gauges, seasons
from hdplugin.demo.world import Size, make_network
from hdplugin.files.output import new_dataset
from hdplugin.rivers.network.drainage import upstream_area

from .measure import Figure, median_seconds, run_hdplugin

DAYS = dates("2001-01-01", "2001-04-01")


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    folder = folder / ("upstream_quick" if quick else "upstream")
    cases: dict[str, tuple[Callable[[Path, int, int], dict[str, Any]], int]] = {
        "monthly_scaling": (_monthly_scaling, 1000),
        "bcsd": (_bcsd, 100),
        "assimilate": (_assimilate, 500),
        "resample": (_resample, 200),
    }
    for method, (write, columns) in cases.items():
        columns //= 10 if quick else 1
        rows = 10 if quick else 100
        (few, _), (many, memory) = (_adjust(folder, method, write, n, columns) for n in (rows, 10 * rows))
        detail = f"{rows * columns:,} cells {few:.1f} s, {10 * rows * columns:,} cells {many:.1f} s"
        yield Figure(f"{method}: time for ten times the cells", many / few, detail, at_most=11)
        yield Figure(f"{method}: peak memory of the larger, GB", memory / 1000, at_most=2)
    yield _against_xsdba(folder, (5, 4 if quick else 40))


def _adjust(folder: Path, method: str, write: Any, rows: int, columns: int) -> tuple[float, float]:
    folder = folder / f"{method}_{rows}"
    if not (config := folder / "adjust.yaml").exists():
        adjust = {"method": method, "input": "input.nc", "reference": "reference.nc", "output": "out.nc"}
        sections = write(folder, rows, columns)
        config.write_text(yaml.safe_dump({"adjust": adjust} | sections))
    try:
        return run_hdplugin("adjust", config)
    finally:
        (folder / "out.nc").unlink(missing_ok=True)


def _grid(rows: int, columns: int) -> dict[str, Any]:
    return {"lat": np.linspace(70, 30, rows), "lon": np.linspace(-10, 40, columns)}


def _write(path: Path, axes: dict[str, Any], **fields: tuple[Callable[[Any], Any], str]) -> None:
    """Fields as (a function from a record's index to its values, units), deflated record by record as models do."""
    shape = tuple(len(values) for values in axes.values())
    with new_dataset(path) as dataset:
        for name, values in axes.items():
            dataset.createDimension(name, len(values))
            axis, dated = dataset.createVariable(name, "f8", (name,)), np.asarray(values).dtype.kind == "M"
            axis[:] = values.astype("datetime64[D]").astype(float) if dated else values
            if dated or name == "lead":
                axis.units = "days since 1970-01-01" if dated else "days"
        for name, (make, units) in fields.items():
            chunks = (*[1] * (len(shape) - 2), *shape[-2:])
            variable = dataset.createVariable(name, "f4", tuple(axes), zlib=True, complevel=1, chunksizes=chunks)
            variable.units = units
            for index in np.ndindex(shape[:-2]):
                variable[index] = make(index)


def _rain(*shape: int) -> tuple[Callable[[Any], Any], str]:
    random = np.random.default_rng(0)
    return lambda _: np.maximum(np.rint(64 * random.exponential(4, shape)) / 64 - 2, 0), "mm/day"


def _monthly_scaling(folder: Path, rows: int, columns: int) -> dict[str, Any]:
    grid, months = _grid(rows, columns), dates("2001-01", "2001-04")
    _write(folder / "input.nc", {"time": DAYS, **grid}, pr=_rain(rows, columns))
    _write(folder / "reference.nc", {"time": months, **grid}, pr=(lambda _: 2, "mm/day"), wet=(lambda _: 9, "days"))
    return {}


def _bcsd(folder: Path, rows: int, columns: int) -> dict[str, Any]:
    issues, coarse = dates("2001-05", "2009-05")[::12].astype("datetime64[D]"), (rows // 3, columns // 3)
    axes = {"issue": issues, "member": np.arange(5), "lead": np.arange(30), **_grid(*coarse)}
    _write(folder / "input.nc", axes, pr=_rain(*coarse))
    days = (issues[:, None] + np.arange(30)).ravel()
    _write(folder / "reference.nc", {"time": days, **_grid(rows, columns)}, pr=_rain(rows, columns))
    return {}


def _assimilate(folder: Path, rows: int, columns: int) -> dict[str, Any]:
    """Each of ten rivers has a gauge at its mouth, and the largest has 27 more."""
    network = make_network(Size((rows, columns), -10.0, 70.0, 10, (2, 2), land=0.7, feature=300, spacing=0.04))
    write_fields(folder / "hdpara.nc", network, {"FDIR": network.fdir})
    axes = {"time": DAYS, "lat": network.lat, "lon": network.lon}
    _write(folder / "input.nc", axes, runoff=_rain(rows, columns), drainage=(lambda _: 0.5, "mm/day"))
    area = upstream_area(network)
    cells = np.union1d(nested_gauges(network, 27), network.mouths[area[network.mouths] > 0])
    write_gauges(folder / "reference.nc", network, cells, DAYS, np.outer(1 + 0.1 * seasons(DAYS), 0.03 * area[cells]))
    return {"river": {"network": "hdpara.nc"}}


def _resample(folder: Path, rows: int, columns: int) -> dict[str, Any]:
    pattern = np.rint(64 * np.random.default_rng(0).normal(0, 1, (rows, columns))) / 64
    axes = {"member": np.arange(100), "time": dates("2001-06", "2001-09"), **_grid(rows, columns)}
    _write(folder / "input.nc", axes, tas=(lambda index: pattern + 285 + index[0] / 8, "K"))
    write_weather(folder / "reference.nc", {"year": np.arange(1981, 2011)}, tas=(np.linspace(288, 292, 30), "K"))
    return {}


def _against_xsdba(folder: Path, shape: tuple[int, int]) -> Figure:
    """Both learn and apply a table for each day of the year from the same 30 years, in memory and on one thread."""
    import xarray as xr
    import xsdba

    random, axes = np.random.default_rng(0), {"time": np.arange(30 * 365), **_grid(*shape)}
    paths = [
        write_weather(folder / f"{name}.nc", axes, "noleap", tas=(random.normal(mean, 3, (30 * 365, *shape)), "K"))
        for name, mean in (("model", 282), ("observed", 280))
    ]
    fields = [open_field([path], "tas", "variable") for path in paths]
    model, observed = (xr.load_dataset(path).tas.transpose(..., "time").copy() for path in paths)
    series = [np.ascontiguousarray(data.values.reshape(-1, 30 * 365)) for data in (model, observed)]

    def ours() -> None:
        map_quantiles(series[0], series[1], Pairing(Forecasts(fields[0]), fields[1], None).windows(15))

    def theirs() -> None:
        group = xsdba.Grouper("time.dayofyear", window=31)
        trained = xsdba.EmpiricalQuantileMapping.train(observed, model, nquantiles=levels(930), kind="+", group=group)
        trained.adjust(model, interp="nearest", extrapolation="constant")  # its default, and quicker than linear

    with warnings.catch_warnings(action="ignore"):
        theirs()  # compiles
        mine, other = median_seconds([ours, theirs], rounds=3)
    detail = f"{len(series[0])} cells, {LEVELS} quantiles: {mine:.2f} s, xsdba {other:.2f} s"
    return Figure("bcsd: speed of quantile mapping over xsdba's", other / mine, detail, at_least=1)
