"""``hdplugin evaluate CONFIG``"""

from pathlib import Path

import numpy as np

from ..config import Config
from ..correction.fit import warn_of_flags
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.output import check_writable, whole_file
from ..files.table_output import aligned, write_csv
from ..fit.inputs import read_pairs
from ..result import Result
from .evaluation import FLOWS, TESTS, Evaluation, evaluate, mean_recipe
from .inflow import BasinInflow, basin_inflows
from .records import evaluation_settings, from_pairs, from_stations
from .report.page import render
from .sheets import FILES, sheets

REPORT = "report.html"


def run(config: Config) -> Result:
    evaluation, report = evaluate_to_folder(config)
    lines = [f"rejected: {rejection}" for rejection in evaluation.records.rejected]
    lines += [summary(evaluation), f"wrote {report}, and beside it {', '.join(FILES)}"]
    return Result("\n".join(lines), (report, *map(report.with_name, FILES)))


def evaluate_to_folder(config: Config) -> tuple[Evaluation, Path]:
    """Evaluate, and write the tables and the report, whose path is returned."""
    settings = evaluation_settings(config)
    if config.correction.method == "none":
        raise HdPluginError(f"{config.path}: correction.method is none, so there is nothing to score. Choose a method.")
    folder = (config.evaluate and config.evaluate.output) or config.path.parent / "evaluation"
    inputs = config.inputs("river", "ocean", "gauges", "fit", "evaluate", "replay", "correction")
    for name in (REPORT, *FILES):
        check_writable(folder / name, inputs)

    recipe = Recipe(config.correction, settings)
    pairs = read_pairs(config, settings, mouths=bool(config.basins)) if config.river else None
    records = from_pairs(pairs) if pairs else from_stations(config, settings)
    basins: list[BasinInflow] = []
    if pairs and config.basins:
        basins = basin_inflows(pairs, config.basins, (mean_recipe(recipe), recipe))
    elif config.basins:
        warn(f"{config.path}: the inflow into basins needs a 'river' section, so it is left out.")
    for basin in basins:
        if not basin.mouths:
            warn(f"{config.path}: no mouth lies in the basin {basin.name}. Check its edges.")
    evaluation = evaluate(records, recipe)
    warn_of_flags([f"gauge {gauge.id}" for gauge in records.gauges], evaluation.fitted._flags, recipe)

    page = render(config.path.name, evaluation, basins, pairs.network if pairs else None)
    for name, rows in sheets(evaluation, basins).items():
        write_csv(folder / name, next(rows), rows, inputs)
    with whole_file(folder / REPORT, inputs) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return evaluation, folder / REPORT


def summary(evaluation: Evaluation) -> str:
    """The median KGE in each test, and how many gauges gain and lose."""
    header = ("median KGE", "gauges", "raw", "mean", evaluation.recipe.method, "better", "worse")
    rows = [
        (
            TESTS[test].lower(),
            np.isfinite(outcome.gain).sum(),
            *(outcome.median(flow, "kge") for flow in FLOWS),
            outcome.better.sum(),
            outcome.worse.sum(),
        )
        for test, outcome in evaluation.outcomes.items()
    ]
    return aligned(header, rows, ".3f")
