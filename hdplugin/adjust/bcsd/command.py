"""``method: bcsd``"""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY, TimeAxis
from ...files.output import add_variable
from ...files.units import TEMPERATURE
from ...threads import ordered_map, thread_count
from ..common import MM_A_DAY, dry_limit, no_overlap, progress, warn_if_far_apart, warn_of_calendars, with_notes
from ..weather import bilinear
from ..weather import output as out
from ..weather.fields import Field
from ..weather.file import TIME
from ..weather.spool import Spool, spans, spool
from .aims import Aims
from .forecasts import Forecasts, Pairing
from .inputs import open_pairs, stencil
from .quantiles import MIN_SAMPLE, map_extreme, map_quantiles, without_traces
from .skill import Skill

_THREADS = 4  # at most; each holds several copies of a group of series


def adjust(config: Config, settings: AdjustSettings) -> str:
    models, references = open_pairs(settings)
    model, reference, grid = models[0], references[0], references[0].grid
    forecasts = Forecasts(model)
    pairing = Pairing(forecasts, reference, settings.fit_years)
    if pairing.fitted.sum() < MIN_SAMPLE:
        if len(pairing.needed) >= MIN_SAMPLE:
            raise HdPluginError(
                f"{config.path}: {model} and {reference} do not overlap in adjust.fit_years. Widen them."
            )
        raise no_overlap(model, reference)
    unpaired = ((pairing.observed < 0) & (forecasts.cube >= 0).any(axis=2)).sum()
    warn_of_calendars(model, reference, f"Days are paired by date; {unpaired} have no partner and are not learnt from.")
    job = _Job(model, pairing, stencil(model.grid, grid), settings)
    lengths, order = forecasts.output_order()
    with out.new_output(config, model.files[0]) as dataset, ExitStack() as stack:

        def scratch(records: int, cells: int) -> Spool:
            return stack.enter_context(spool(Path(dataset.filepath()).parent, records, cells, model.dtype))

        coarse = [scratch(len(model), model.grid.size) for _ in models]
        observed = [scratch(len(pairing.needed), grid.size) for _ in models]
        results = [scratch(len(order), grid.size) for _ in models]
        for number, (ours, theirs) in enumerate(zip(models, references, strict=True)):
            coarse[number].write_records(ours.read())
            observed[number].write_records(pairing.days_of(theirs, (np.add, np.minimum, np.maximum)[number]))
        pieces = spans(grid.size, len(model))
        tiles = (job.load(start, stop, coarse, observed) for start, stop in pieces)
        total = np.zeros(5)
        for tile in progress(ordered_map(job.correct, tiles, min(_THREADS, thread_count())), "tile", len(pieces)):
            for store, series in zip(results, tile.series, strict=True):
                store.write_cells(
                    tile.start, series if len(model.files) == 1 else np.where(order < 0, np.nan, series[:, order])
                )
            job.skill.add(tile.errors)
            job.aims.add(tile.measured)
            total += tile.tally
        _check(model, reference, *total)
        dimensions = _define_coordinates(dataset, forecasts, reference, lengths)
        for field, store in zip(models, results, strict=True):
            variable = out.define_field(dataset, field.files[0], model.dtype, dimensions, lengths)
            out.write_records(variable, lengths, store.read_records())
        dataset.hdplugin_scores = scores = "\n".join(
            [job.skill.table(model.units.text), *job.aims.report(model, settings.keep_change)]
        )
    return with_notes(
        f"{scores}\n{settings.output}: {', '.join(field.name for field in models)} on {grid}", model, reference
    )


@dataclass
class _Tile:
    """Some consecutive cells of the reference's grid. Lists hold the variable, then its minimum and maximum."""

    start: int
    series: list[Floats]  # (cell, record)
    observed: list[Floats]
    errors: Any = None  # for `Skill.add`
    measured: Any = None  # for `Aims.add`
    tally: Any = None  # what `_check` takes


class _Job:
    def __init__(self, model: Field, pairing: Pairing, stencil: tuple[Ints, Floats], settings: AdjustSettings) -> None:
        self.model, self.stencil, self.seed = model, stencil, settings.seed
        self.windows, self.years = (
            list(pairing.windows(settings.window_days, settings.keep_change)),
            pairing.record_years,
        )
        self.dry = dry_limit(model, settings)
        self.totals = pairing.totals() if settings.keep_change else None
        self.skill, self.aims = Skill(pairing), Aims(pairing, relative=self.dry is not None)

    def load(self, start: int, stop: int, coarse: list[Spool], observed: list[Spool]) -> _Tile:
        corners, weights = self.stencil[0][start:stop], self.stencil[1][start:stop]
        cells, where = np.unique(corners, return_inverse=True)
        series = [
            bilinear.interpolate(store.read_cells(cells), where.reshape(corners.shape), weights) for store in coarse
        ]
        return _Tile(start, series, [store.read_cells(np.arange(start, stop)) for store in observed])

    def correct(self, tile: _Tile) -> _Tile:
        raw, observed, kind = tile.series[0], tile.observed[0], self.model.units.kind
        ours, theirs, random = raw, observed, None
        if self.dry is not None:
            observed[observed * self.model.si_factor < -MM_A_DAY] = np.nan  # an undeclared code such as -9
            ours, theirs = without_traces(raw, observed, self.dry)
            random = np.random.default_rng([self.seed, tile.start])
        never_negative = random is not None or (kind != TEMPERATURE and ~(observed < 0).any(axis=1, keepdims=True))
        mean, left = map_quantiles(ours, theirs, self.windows, np.where(never_negative, 0, -np.inf), random, self.years)
        if self.totals and (self.dry is not None or kind == TEMPERATURE):
            mean = self.totals.kept(raw, mean, relative=self.dry is not None)
        extremes = zip((-1, 1), tile.series[1:], tile.observed[1:], strict=False)
        tile.series = [
            mean,
            *(map_extreme(s, mean, own - raw, seen - observed, self.windows, self.years) for s, own, seen in extremes),
        ]
        tile.errors = self.skill.errors(raw, mean, observed)
        tile.measured = self.aims.measure(raw, mean, observed)
        both = np.isfinite(raw).any(axis=1) & np.isfinite(observed).any(axis=1)
        sums = (np.nanmean(series[both], axis=1).sum() for series in (raw, observed))
        tile.tally = (left, np.isfinite(raw).sum(), both.sum(), *sums)
        return tile


def _check(
    model: Field, reference: Field, left: float, values: float, cells: float, ours: float, theirs: float
) -> None:
    if left == values:
        raise HdPluginError(
            f"{reference} does not overlap {model} by {MIN_SAMPLE} values in any cell and window. "
            "Give more years, or check that their valid cells overlap."
        )
    if left:
        warn(
            f"{model}: {left:,.0f} of {values:,.0f} values are interpolated but not corrected, as their cell has fewer "
            f"than {MIN_SAMPLE} values of it or of {reference} in the window."
        )
    warn_if_far_apart(model, reference, ours / cells, theirs / cells)


def _define_coordinates(
    dataset: Any, forecasts: Forecasts, reference: Field, lengths: dict[str, int]
) -> tuple[str, ...]:
    """The input's times and members on the reference's grid. Returns the dimensions of the fields."""
    model, grid = forecasts.field, reference.grid
    first, theirs = model.files[0], reference.files[0]
    stacked = len(model.files) > 1 and forecasts.by_lead
    joined = [first.roles[TIME]] if len(model.files) > 1 and not stacked else []
    out.copy_coordinates(dataset, theirs, without=set(theirs.dimensions) - set(grid.dimensions), scalars=False)
    if stacked:
        out.define_time(dataset, first, "issue", bounded=False)
        out.write_times(dataset["issue"], TimeAxis(forecasts.issues, model.time.calendar))
        dataset["issue"].standard_name = "forecast_reference_time"
        lead = forecasts.leads + (forecasts.start + first.ending // 2) / DAY
        add_variable(dataset, "lead", ("lead",), lead, units="days", standard_name="forecast_period")
        dataset.createDimension([*lengths][1], [*lengths.values()][1])
        return (*lengths, *grid.dimensions)
    out.copy_coordinates(dataset, first, without=[*first.grid.dimensions, *joined])
    for name in joined:
        out.define_time(dataset, first, name, model.stamps.bounds is not None)
        out.write_times(dataset[name], model.stamps)
    others = [name for name in first.dimensions if name not in first.grid.dimensions]
    at = min(map(first.dimensions.index, first.grid.dimensions), default=len(others))
    return (*others[:at], *grid.dimensions, *others[at:])
