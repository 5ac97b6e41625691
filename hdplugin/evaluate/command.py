"""``hdplugin evaluate CONFIG``"""

from pathlib import Path

import numpy as np

from ..config import Config
from ..correction.change import distortion_line
from ..correction.correction import Correction
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.output import check_writable, whole_file
from ..files.table_output import aligned, write_csv
from ..fit.inputs import read_pairs
from ..fit.mouths import fit_mouths
from ..gauges.pairs import Pairs
from ..result import Result
from .evaluation import TESTS, Evaluation, evaluate, evaluate_stored, recipes_of
from .inflow import BasinInflow, basin_gauges, basin_inflows, mouth_means
from .outcome import FLOWS
from .records import evaluation_settings, from_pairs, from_stations
from .report.page import render
from .sheets import FILES, sheets
from .stored import StoredFactors, read_stored

REPORT = "report.html"
_CLIMATE_YEARS = 20


def run(config: Config) -> Result:
    evaluation, report = evaluate_to_folder(config)
    lines = [f"rejected: {rejection}" for rejection in evaluation.records.rejected]
    lines += [*evaluation.records.reading, *evaluation.records.notes, summary(evaluation)]
    if not evaluation.recipe.correction.keep_change:
        lines.append(distortion_line(evaluation.change))
    lines.append(f"wrote {report}, and beside it {', '.join(FILES)}")
    return Result("\n".join(lines), (report, *map(report.with_name, FILES)))


def evaluate_to_folder(config: Config) -> tuple[Evaluation, Path]:
    """Evaluate, and write the tables and the report, whose path is returned."""
    settings, factors = evaluation_settings(config), config.evaluate.factors if config.evaluate else None
    if config.correction.method == "none":
        raise HdPluginError(f"{config.path}: correction.method is none, so there is nothing to score. Choose a method.")
    if factors and not config.river:
        raise HdPluginError(f"{config.path}: evaluate.factors needs the network of its factors. Add river.network.")
    folder = (config.evaluate and config.evaluate.output) or config.path.parent / "evaluation"
    inputs = config.inputs("river", "ocean", "gauges", "fit", "evaluate", "replay", "correction")
    for name in (REPORT, *FILES):
        check_writable(folder / name, inputs)

    recipe, balanced = Recipe(config.correction, settings), config.correction.balance != "none"
    pairs = read_pairs(config, settings, mouths=bool(config.basins) or balanced) if config.river else None
    records = from_pairs(pairs) if pairs else from_stations(config, settings)
    if records.weather.own:
        note = f"{records.weather}. It is judged by volume, flow-duration curve and mean year"
        if (years := len(records.days) / 365.25) < _CLIMATE_YEARS:
            note += f". In {years:.0f} years, wet and dry ones decide much of these by chance; use decades if you can"
        records.notes.append(note)
        if recipe.correction.timing and not factors:
            warn(f"{config.path}: correction.timing is left out, as the run has its own weather.")
        recipe = recipe if factors else recipe.for_own_weather()
    stored = read_stored(factors, pairs.network, recipes_of(recipe)) if factors and pairs else None

    basins: list[BasinInflow] = []
    gauges = np.zeros((0, len(records.gauges)), dtype=bool)
    if pairs and (config.basins or balanced):
        basins = _at_mouths(config, pairs, _mouth_corrections(pairs, recipe, stored), records.notes)
        gauges = basin_gauges(pairs, config.basins)
    elif config.basins or balanced:
        what = "the inflow into basins" if config.basins else "correction.balance"
        warn(f"{config.path}: {what} needs a 'river' section, so it is left out.")
    if stored and pairs:
        records.notes.append(
            f"factors as stored in {stored.path.name}{stored.period and ', fitted on '}{stored.period}"
        )
        evaluation = evaluate_stored(records, recipe, gauges, *stored.at_gauges(pairs))
    else:
        evaluation = evaluate(records, recipe, gauges)

    page = render(config.path.name, evaluation, basins, pairs.network if pairs else None)
    for name, rows in sheets(evaluation, basins).items():
        write_csv(folder / name, next(rows), rows, inputs)
    with whole_file(folder / REPORT, inputs) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return evaluation, folder / REPORT


def _mouth_corrections(pairs: Pairs, recipe: Recipe, stored: StoredFactors | None) -> dict[str, Correction]:
    """By flow: the stored ones, or those that `hdplugin fit` would write."""
    if stored:
        return stored.at_cells(pairs.network.mouths)
    return {flow: fit_mouths(pairs, each).correction() for flow, each in recipes_of(recipe).items()}


def _at_mouths(config: Config, pairs: Pairs, corrections: dict[str, Correction], notes: list[str]) -> list[BasinInflow]:
    """The basins' inflows. What a balance does to them is added to ``notes``."""
    flows = {flow: mouth_means(pairs, each) for flow, each in {"raw": None, **corrections}.items()}
    if config.correction.balance != "none":
        unbalanced = np.nansum(flows["corrected"])
        flows["corrected"] = mouth_means(pairs, corrections["corrected"], balanced=True)
        change = 100 * (np.nansum(flows["corrected"]) / unbalanced - 1) if unbalanced else 0
        notes.append(
            f"the global balance changes the corrected water of all mouths by {change:+z.1f} %. That is in the "
            "inflow into basins, but not in the scores at gauges"
        )
    return basin_inflows(pairs, config.basins, flows)


def summary(evaluation: Evaluation) -> str:
    """The median scores in each test, and how many gauges gain and lose."""
    own, method = evaluation.records.weather.own, evaluation.recipe.method
    tests = {TESTS[test].lower(): outcome for test, outcome in evaluation.outcomes.items()}
    header = (f"median {'climate score' if own else 'KGE'}", "gauges", "raw", "mean", method, "better", "worse")
    rows = [
        (
            test,
            np.isfinite(outcome.gain).sum(),
            *(outcome.median(flow, outcome.headline) for flow in FLOWS),
            outcome.better.sum(),
            outcome.worse.sum(),
        )
        for test, outcome in tests.items()
    ]
    if not own:
        return aligned(header, rows, ".3f")
    parts = {"volume": "bias", "flow-duration curve": "duration_error", "mean year": "year_error"}
    errors = [
        (part, test, *(outcome.median(flow, score) for flow in FLOWS))
        for part, score in parts.items()
        for test, outcome in tests.items()
    ]
    return "\n".join(
        [aligned(("median error, %", "", "raw", "mean", method), errors, ".1f"), aligned(header, rows, ".3f")]
    )
