"""``python -m benchmarks.sums FILE...``: the tables of docs/skill.md on sums of rivers and on monthly gauges.

The files are those of `benchmarks.skill`. All gauges of a file count as separate rivers of one sea.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdplugin.arrays import Floats
from hdplugin.config.fit import FitOptions
from hdplugin.correction.monthly_gauges import by_month, months_of, whole_months
from hdplugin.correction.recipe import Recipe
from hdplugin.correction.samples import Samples
from hdplugin.correction.sites import fit_sites, paired_days
from hdplugin.evaluate.hidden import halvings, sum_errors
from hdplugin.evaluate.skill import scores
from hdplugin.evaluate.validation import AsUngauged, in_sample, split_sample

from .skill import RECIPES, PairedSet, read_set

METHODS = ("mean", "three_quantile", "seasonal", "quantile_mapping", "auto", "auto, both")
HALVINGS = 20


def kriged(recipe: Recipe) -> Recipe:
    return replace(recipe, options=FitOptions(volume="kriged"))


COMPARED = {name: RECIPES[name] for name in ("mean", "three_quantile", "auto")}
COMPARED |= {f"{name}, kriged": kriged(RECIPES[name]) for name in ("three_quantile", "auto")}


def means(paired: PairedSet, flow: Floats) -> Floats:
    """Each gauge's mean on its paired days."""
    return Samples(np.where(paired_days(paired.simulated, paired.observed), flow, np.nan).T).mean()


def volume_error(paired: PairedSet, flow: Floats) -> float:
    """Of the sum, in per cent."""
    return float(100 * (means(paired, flow).sum() / means(paired, paired.observed).sum() - 1))


def all_gauged(paired: PairedSet) -> dict[str, float]:
    """Volume error of the sum on the fitted days, in per cent, with every river gauged."""
    series = paired.simulated, paired.observed, paired.time

    def error(recipe: Recipe) -> float:
        return volume_error(paired, in_sample(*series, fit_sites(*series, recipe, whole_run=True)))

    row = {"raw": volume_error(paired, paired.simulated)}
    row |= {name: error(RECIPES[name]) for name in ("three_quantile", "auto")}
    row["kriged, the worst method"] = max((error(kriged(RECIPES[name])) for name in METHODS), key=abs)
    return row


def half_hidden(paired: PairedSet) -> dict[str, float]:
    """Mean size of the volume error of the hidden rivers' sum, in per cent, with half of the gauges hidden."""
    series = paired.simulated, paired.observed, paired.time
    halves = halvings(np.arange(len(paired.lon)), HALVINGS)
    sea = np.ones((1, len(paired.lon)), dtype=bool)
    observed, raw = means(paired, paired.observed), means(paired, paired.simulated)
    row = {"raw": sum_errors(observed, raw, [raw] * HALVINGS, halves, sea).hidden_alone.item()}
    for name, recipe in COMPARED.items():
        ungauged = AsUngauged(*series, fit_sites(*series, recipe))
        hidden = [means(paired, ungauged.by_other_half(paired.lon, paired.lat, half)) for half in halves]
        row[name] = sum_errors(observed, observed, hidden, halves, sea).hidden_alone.item()
    return row


def monthly_gauges(paired: PairedSet) -> dict[str, float]:
    """Median daily KGE of auto on the halves that it was not fitted on; the worst volume error with kriged, in %."""
    months, monthly = months_of(paired.time, len(paired.time)), np.ones(len(paired.lon), dtype=bool)
    known = paired_days(paired.simulated, paired.observed)
    daily = whole_months(np.where(known, paired.observed, np.nan), np.where(known, 0.0, np.nan), months, monthly)
    paired = replace(paired, observed=daily)
    reduced = by_month(daily, months, monthly)

    def median_kge(observed: Floats, are_monthly: bool) -> tuple[float, float]:
        arguments = paired.simulated, observed, paired.time, RECIPES["auto"]
        halves = [split_sample(*arguments, reverse, monthly & are_monthly) for reverse in (False, True)]
        raw, corrected = paired.kge(halves)
        return float(np.nanmedian(raw)), float(np.nanmedian(corrected))

    raw, from_days = median_kge(daily, False)
    _, from_months = median_kge(reduced, True)
    fit = fit_sites(paired.simulated, reduced, paired.time, kriged(RECIPES["auto"]), monthly)
    corrected = fit.correction.apply(paired.simulated, paired.time)
    return {
        "raw": raw,
        "from days": from_days,
        "from months": from_months,
        "volume error": float(np.nanmax(np.abs(scores(corrected, daily).bias))),
    }


TABLES = {"all_gauged": (all_gauged, "z.1f"), "half_hidden": (half_hidden, ".1f"), "monthly": (monthly_gauges, ".3f")}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sums", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--table", action="append", choices=TABLES, help="only this table; may be repeated")
    arguments = parser.parse_args()
    sets = {path.stem: read_set(path) for path in arguments.files}
    for table in arguments.table or TABLES:
        figures, form = TABLES[table]
        rows = {name: figures(paired) for name, paired in sets.items()}
        columns = list(next(iter(rows.values())))
        rows["mean size"] = {column: float(np.mean([abs(row[column]) for row in rows.values()])) for column in columns}
        print(f"\n{figures.__doc__}\n\n| set | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
        for name, row in rows.items():
            print(f"| {name} | {' | '.join(format(value, form) for value in row.values())} |", flush=True)


if __name__ == "__main__":
    main()
