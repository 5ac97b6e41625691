"""Fitting and applying a correction alone, against xsdba on the same synthetic series."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import xsdba

from hdplugin import fit_correction
from hdplugin.config.fit import FitOptions

from .measure import Figure, median_seconds


def run(folder: Path, quick: bool) -> Iterator[Figure]:
    days = 730 if quick else 36 * 365
    random = np.random.default_rng(0)
    time = xr.date_range("1979-01-01", periods=days)
    for sites in (1, 20 if quick else 500):
        simulated = random.lognormal(3, 0.8, (days, sites))
        observed = 0.7 * simulated**1.1 * random.lognormal(0, 0.2, simulated.shape)
        # xsdba works along time, so it gets the layout that suits it.
        sim, obs = (
            xr.DataArray(each.T.copy(), {"time": time}, ("site", "time"), attrs={"units": "m3 s-1"})
            for each in (simulated, observed)
        )
        for method, peer in (("quantile_mapping", _xsdba_mapping), ("mean", _xsdba_scaling), ("three_quantile", None)):
            calls = [partial(_ours, simulated, observed, method), partial(peer or _xsdba_mapping, sim, obs)]
            results = [call() for call in calls]  # xsdba compiles on its first call
            if peer and np.median(np.abs(results[0] / results[1].T - 1)) > 1e-3:
                raise RuntimeError(f"{method} and xsdba disagree, so their times cannot be compared")
            ours, theirs = median_seconds(calls, rounds=1 if quick else 5)
            yield Figure(
                f"xsdba{'' if peer else ' mapping'} / {method}, fit and apply, {sites} series",
                theirs / ours,
                f"{theirs * 1e3:.1f} ms / {ours * 1e3:.1f} ms, {days} days",
                at_least=1 if method == "quantile_mapping" else None,
            )


def _ours(simulated: Any, observed: Any, method: str) -> Any:
    return fit_correction(simulated, observed, method=method).apply(simulated)


def _xsdba_mapping(simulated: Any, observed: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):
        trained = xsdba.EmpiricalQuantileMapping.train(observed, simulated, nquantiles=FitOptions.quantiles, kind="*")
        return trained.adjust(simulated, interp="linear", extrapolation="constant").transpose("site", "time").values


def _xsdba_scaling(simulated: Any, observed: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return xsdba.Scaling.train(observed, simulated, kind="*").adjust(simulated).transpose("site", "time").values
