"""``python -m benchmarks.skill FILE...``: the tables of docs/skill.md and more, from paired station series.

Each file is CF timeSeries NetCDF with ``sim`` and ``obs`` (station, time) in m3/s, ``lon``, ``lat`` and ``time``.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hdplugin.arrays import Bools, Floats
from hdplugin.config.correction import CorrectionSettings
from hdplugin.correction.recipe import Recipe
from hdplugin.correction.sites import fit_sites
from hdplugin.evaluate.skill import scores
from hdplugin.evaluate.validation import held_out, leave_one_out, split_sample
from hdplugin.files.netcdf import open_dataset, read_values
from hdplugin.files.timeaxis import read_time_axis

LOSS = 0.02  # of KGE against the raw flow
RECIPES = {
    "mean": Recipe(CorrectionSettings(method="mean")),
    "three_quantile": Recipe(),
    "monotone": Recipe(CorrectionSettings(monotone=True)),
    "seasonal": Recipe(CorrectionSettings(method="seasonal")),
    "quantile_mapping": Recipe(CorrectionSettings(method="quantile_mapping")),
    "auto": Recipe(CorrectionSettings(method="auto")),
    "auto, timing": Recipe(CorrectionSettings(method="auto", timing=True)),
    "auto, both": Recipe(CorrectionSettings(method="auto", timing=True, keep_change=True)),
}


@dataclass(frozen=True, eq=False)
class PairedSet:
    simulated: Floats  # (time, site)
    observed: Floats
    time: Any
    lon: Floats
    lat: Floats

    def halves(self, recipe: Recipe) -> list[Floats]:
        """Fitted on one half of each gauge's days, applied on the other."""
        return [split_sample(self.simulated, self.observed, self.time, recipe, reverse) for reverse in (False, True)]

    def quarters(self, recipe: Recipe) -> list[Floats]:
        """Fitted on the first or the last quarter, applied on the rest."""
        return self._fitted_on(recipe, self._place < 1 / 4, self._place > 3 / 4)

    def three_quarters(self, recipe: Recipe) -> list[Floats]:
        """Fitted on the first or the last three quarters, applied on the rest."""
        return self._fitted_on(recipe, self._place < 3 / 4, self._place > 1 / 4)

    def middle(self, recipe: Recipe) -> list[Floats]:
        """Fitted on the middle half and applied on the outer quarters, and the other way round."""
        inner = np.abs(self._place - 1 / 2) < 1 / 4
        return self._fitted_on(recipe, inner, ~inner)

    def ungauged(self, recipe: Recipe) -> list[Floats]:
        """Each gauge left out in turn, with factors from its neighbours."""
        series = self.simulated, self.observed, self.time
        return [leave_one_out(*series, fit_sites(*series, recipe), self.lon, self.lat)[0]]

    @property
    def _place(self) -> Floats:
        """How far each day is through its gauge's record, from 0 to 1."""
        valid = ~np.isnan(self.observed)
        return np.asarray((np.cumsum(valid, axis=0) - 0.5) / valid.sum(axis=0))

    def _fitted_on(self, recipe: Recipe, *parts: Bools) -> list[Floats]:
        return [held_out(self.simulated, self.observed, self.time, recipe, part, ~part) for part in parts]

    def kge(self, corrected: list[Floats]) -> tuple[Floats, Floats]:
        """Of raw and of corrected flow on the same days, each (case,)."""
        raw = [np.where(np.isnan(series), np.nan, self.simulated) for series in corrected]
        before, after = (np.concatenate([scores(each, self.observed).kge for each in s]) for s in (raw, corrected))
        return before, after

    def low_flow(self, corrected: list[Floats]) -> tuple[Floats, Floats]:
        """As `kge`, with the NSE of the logarithm of the flow plus 1 % of the gauge's mean."""
        offset = 0.01 * np.nanmean(self.observed, axis=0)
        raw = [np.where(np.isnan(series), np.nan, self.simulated) for series in corrected]
        before, after = (
            np.concatenate([scores(np.log(each + offset), np.log(self.observed + offset)).nse for each in flows])
            for flows in (raw, corrected)
        )
        return before, after


def read_set(path: Path) -> PairedSet:
    with open_dataset(path) as dataset:
        sim, obs, lon, lat = (read_values(dataset[name]) for name in ("sim", "obs", "lon", "lat"))
        return PairedSet(sim.T, obs.T, read_time_axis(dataset["time"]).dates(), lon, lat)


TESTS = ("halves", "ungauged", "quarters", "three_quarters", "middle")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.skill", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--test", action="append", choices=TESTS, help="only this test; may be repeated")
    arguments = parser.parse_args()
    sets = {path.stem: read_set(path) for path in arguments.files}
    for test in (getattr(PairedSet, name) for name in arguments.test or TESTS):
        kge, low_flow = {}, {}
        for name, paired in sets.items():
            series = (test(paired, recipe) for recipe in RECIPES.values())
            kge[name], low_flow[name] = zip(
                *((paired.kge(each), paired.low_flow(each)) for each in series), strict=True
            )
        _print_table(f"KGE. {test.__doc__}", kge)
        _print_table("The same for low flow: NSE of the logarithm.", low_flow)


def _print_table(title: str, sets: dict[str, Any]) -> None:
    """Each set has, for each recipe, the scores of raw and corrected flow."""
    print(f"\n{title}\n\n| set | cases | raw | {' | '.join(RECIPES)} |\n|---|{'--:|' * (len(RECIPES) + 2)}")
    rows = []
    for name, results in sets.items():
        raw = results[0][0]
        rows.append([(np.nanmedian(raw), len(raw)), *((np.nanmedian(k), (k < raw - LOSS).sum()) for _, k in results)])
        _print_row(name, np.array(rows[-1]))
    _print_row("mean (sum)", np.sum(rows, axis=0) / [len(rows), 1])


def _print_row(name: str, cells: Floats) -> None:
    (raw, cases), methods = cells[0], (f"{kge:.3f} ({losses:.0f})" for kge, losses in cells[1:])
    print(f"| {name} | {cases:.0f} | {raw:.3f} | {' | '.join(methods)} |", flush=True)


if __name__ == "__main__":
    main()
