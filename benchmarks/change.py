"""``python -m benchmarks.change FILE...``: how well a change of the mean is kept, and the volume of the fit.

The files are those of `benchmarks.skill`. Where one has ``sim_warm`` too, that run's change is scored as well.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hdplugin.arrays import Floats
from hdplugin.correction.sites import fit_sites
from hdplugin.evaluate.skill import scores
from hdplugin.files.netcdf import open_dataset, read_values

from .skill import RECIPES, PairedSet, read_set

METHODS = ("three_quantile", "seasonal", "quantile_mapping", "auto")
YEAR = 365.25


def errors(paired: PairedSet, warm: Floats | None, method: str, keep_change: bool) -> dict[str, Floats]:
    """By scenario, the corrected less the raw change of the mean in points, (site,).

    The record's whole years repeat. Each scenario is held against a run on the unchanged record.
    """
    recipe = replace(RECIPES[method], correction=replace(RECIPES[method].correction, keep_change=keep_change))
    correction = fit_sites(paired.simulated, paired.observed, paired.time, recipe).correction
    length = min(round((len(paired.simulated) + 1) // YEAR * YEAR), len(paired.simulated))
    days = np.arange(round(60 * YEAR))
    years, raw = days / YEAR, paired.simulated[days % length]
    time = np.datetime64(paired.time[0].isoformat()) + days.astype("timedelta64[D]")
    before, last = correction.apply(raw, time), years >= 30
    scenarios: dict[str, Any] = {
        "+20 %": (raw * 1.2, last & (years < 40)),
        "-20 %": (raw * 0.8, last & (years < 40)),
        "+20 %, year 31 alone": (raw * 1.2, last & (years < 31)),
        "trend": (raw * (1 + 0.005 * years[:, None]), last),
    } | ({} if warm is None else {"warmer run": (warm[days % length], last & (years < 40))})
    found = {}
    for name, (flow, rows) in scenarios.items():
        pairs = (correction.apply(flow, time), before), (flow, raw)
        corrected, wanted = (np.nanmean(new[rows], axis=0) / np.nanmean(old[rows], axis=0) for new, old in pairs)
        found[name] = 100 * (corrected - wanted)
    in_sample = scores(correction.apply(paired.simulated, paired.time), paired.observed).bias
    return found | {"volume": in_sample}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.change", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    sets = []
    for path in parser.parse_args().files:
        with open_dataset(path) as dataset:
            sets.append(
                (read_set(path), read_values(dataset["sim_warm"]).T if "sim_warm" in dataset.variables else None)
            )
    print("Sizes of the error in points: median / 90th percentile / largest (share of gauges within one point).")
    print("Steps are scored in the years 31 to 40; a trend of 5 % a decade in the years 31 to 60; volume in sample.")
    for method in METHODS:
        for keep_change in (False, True):
            found = [errors(*each, method, keep_change) for each in sets]
            print(f"{method}{', keep_change' * keep_change}")
            for name in dict.fromkeys(name for each in found for name in each):
                sizes = np.abs(np.concatenate([each[name] for each in found if name in each]))
                figures = " / ".join(f"{size:.2f}" for size in np.nanquantile(sizes, [0.5, 0.9, 1]))
                print(f"  {name}: {figures} ({100 * np.mean(sizes <= 1):.0f} % of {len(sizes)})", flush=True)


if __name__ == "__main__":
    main()
