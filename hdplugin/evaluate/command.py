"""``hdplugin evaluate CONFIG``"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..config import Config
from ..correction.change import distortion_line
from ..correction.correction import Correction
from ..correction.recipe import Recipe
from ..errors import HdPluginError, warn
from ..files.output import check_writable, whole_file
from ..files.table_output import write_csv
from ..fit.delivered import mouth_means
from ..fit.inputs import read_pairs
from ..fit.mouths import fit_mouths
from ..gauges.matching import rejection_lines
from ..gauges.pairs import Pairs
from ..phrases import counted
from ..remap.basins import members
from ..result import Result, Table
from ..rivers.network.river_network import RiverNetwork
from .evaluation import BasinGauges, Evaluation, evaluate, evaluate_stored, recipes_of
from .inflow import BasinInflow, basin_inflows
from .records import ComparedSeries, evaluation_settings, from_pairs, from_stations
from .report.maps import has_positions, maps_figure
from .report.page import render
from .sheets import FILES, sheets
from .stored import StoredFactors, read_stored
from .summary import summary

REPORT = "report.html"
_CLIMATE_YEARS = 20  # in fewer, chance decides much of a climate


@dataclass(frozen=True, eq=False)
class Evaluated:
    evaluation: Evaluation
    inflows: list[BasinInflow]
    report: Path
    network: RiverNetwork | None


def run(config: Config) -> Result:
    done = evaluate_to_folder(config)
    evaluation, records = done.evaluation, done.evaluation.records
    lines = [*rejection_lines(records.rejected), *records.reading, *records.notes, summary(evaluation)]
    if not evaluation.recipe.correction.keep_change:
        lines.append(distortion_line(evaluation.change))
    lines.append(f"wrote {done.report}, and beside it {', '.join(FILES)}")
    rows = sheets(evaluation, done.inflows)

    def table(name: str) -> Table:
        return Table.from_rows([str(heading) for heading in next(rows[name])], rows[name])

    return Result(
        "\n".join(lines),
        (done.report, *map(done.report.with_name, FILES)),
        gauges=table("gauges.csv"),
        scores=table("scores.csv"),
        basins=table("basins.csv"),
        draw=partial(maps_figure, evaluation, done.network) if has_positions(evaluation) else None,
    )


def evaluate_to_folder(config: Config) -> Evaluated:
    """Evaluate, and write the tables and the report."""
    settings = evaluation_settings(config)
    factors = config.evaluate.factors if config.evaluate else None
    if config.correction.method == "none":
        raise HdPluginError(f"{config.path}: correction.method is none, so there is nothing to score. Choose a method.")
    if factors and not config.river:
        raise HdPluginError(f"{config.path}: evaluate.factors needs the network of its factors. Add river.network.")
    folder = config.path.parent / "evaluation"
    if config.evaluate and config.evaluate.output:
        folder = config.evaluate.output
    inputs = config.inputs("river", "ocean", "gauges", "fit", "evaluate", "replay", "correction")
    for name in (REPORT, *FILES):
        check_writable(folder / name, inputs)

    recipe = Recipe(config.correction, settings)
    if config.river:
        pairs = read_pairs(config, settings, mouths=_needs_mouths(config))
        evaluation, inflows = _on_network(config, pairs, recipe, factors)
        network = pairs.network
    else:
        evaluation, inflows = _at_stations(config, from_stations(config, settings), recipe), []
        network = None
    page = render(config.path.name, evaluation, inflows, network)

    for name, rows in sheets(evaluation, inflows).items():
        write_csv(folder / name, [str(heading) for heading in next(rows)], rows, inputs)
    with whole_file(folder / REPORT, inputs) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return Evaluated(evaluation, inflows, folder / REPORT, network)


def _needs_mouths(config: Config) -> bool:
    return bool(config.basins) or config.correction.balance != "none"


def _on_network(
    config: Config, pairs: Pairs, recipe: Recipe, factors: Path | None
) -> tuple[Evaluation, list[BasinInflow]]:
    """With the stored ``factors``, or else with those that `hdplugin fit` would write."""
    records = from_pairs(pairs)
    _add_notes(records)
    basins = _basin_gauges(config, records)
    inflows = []
    if factors:
        stored = read_stored(factors, pairs.network, recipes_of(recipe))
        if _needs_mouths(config):
            inflows = _inflows(config, pairs, basins, stored.at_cells(pairs.network.mouths), records.notes)
        records.notes.append(_origin(stored))
        return evaluate_stored(records, recipe, basins, *stored.at_gauges(pairs)), inflows

    recipe = _suited(config, recipe, records)
    if _needs_mouths(config):
        corrections = {
            "mean": fit_mouths(pairs, recipes_of(recipe)["mean"]).correction(),
            "corrected": fit_mouths(pairs, recipe, config.basins).correction(),
        }
        inflows = _inflows(config, pairs, basins, corrections, records.notes)
    return evaluate(records, recipe, basins), inflows


def _at_stations(config: Config, records: ComparedSeries, recipe: Recipe) -> Evaluation:
    _add_notes(records)
    if config.basins:
        warn(
            f"{config.path}: the inflow into basins needs a 'river' section, so it is left out. Each basin's sum is "
            "that of all gauges within it: name those above another gauge in fit.exclude."
        )
    if config.correction.balance != "none":
        warn(f"{config.path}: correction.balance needs a 'river' section, so it is left out.")
    return evaluate(records, _suited(config, recipe, records), _basin_gauges(config, records))


def _basin_gauges(config: Config, records: ComparedSeries) -> BasinGauges:
    """The most downstream gauges of the rivers whose mouths each basin holds."""
    held = members(list(config.basins.values()), *records.outlets)[:-1]
    return BasinGauges(list(config.basins), held & (records.rivers >= 0))


def _add_notes(records: ComparedSeries) -> None:
    if records.weather.own:
        note = f"{records.weather}. It is judged by volume, flow-duration curve and mean year"
        years = len(records.days) / 365.25
        if years < _CLIMATE_YEARS:
            note += f". In {years:.0f} years, wet and dry ones decide much of these by chance; use decades if you can"
        records.notes.append(note)
    if records.monthly.any():
        records.notes.append(
            f"scored by month and without timing: {counted(int(records.monthly.sum()), 'monthly gauge')}, and each "
            "basin's sum that holds one. Such scores are higher than daily ones"
        )


def _suited(config: Config, recipe: Recipe, records: ComparedSeries) -> Recipe:
    """``recipe`` without what cannot be fitted to these records."""
    if not records.weather.own:
        return recipe
    if recipe.correction.timing:
        warn(f"{config.path}: correction.timing is left out, as the run has its own weather.")
    return recipe.for_own_weather()


def _origin(stored: StoredFactors) -> str:
    note = f"factors as stored in {stored.path.name}"
    if stored.period:
        note += f", fitted on {stored.period}"
    return note


def _inflows(
    config: Config, pairs: Pairs, basins: BasinGauges, corrections: dict[str, Correction], notes: list[str]
) -> list[BasinInflow]:
    """The basins' inflows under ``corrections``, by flow. What a balance does to them is added to ``notes``."""
    flows = {flow: mouth_means(pairs, each) for flow, each in {"raw": None, **corrections}.items()}
    if config.correction.balance != "none":
        unbalanced = np.nansum(flows["corrected"])
        flows["corrected"] = mouth_means(pairs, corrections["corrected"], balanced=True)
        change = 100 * (np.nansum(flows["corrected"]) / unbalanced - 1) if unbalanced else 0
        notes.append(
            f"the global balance changes the corrected water of all mouths by {change:+z.1f} %. That is in the "
            "inflow into basins, but not in the scores at gauges"
        )
    return basin_inflows(pairs, config.basins, basins.summed, flows)
