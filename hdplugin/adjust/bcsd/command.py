"""``method: bcsd``: interpolation to the reference's grid, then quantile mapping in each of its cells."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...config import Config
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError
from ...threads import ordered_map, thread_count
from ..common import no_overlap, progress, warn_of_calendars, with_notes
from ..weather.blocks import spans
from ..weather.fields import Field
from ..weather.output import define_field, new_output, write_records
from ..weather.spool import Spool, spool
from .forecasts import Forecasts
from .inputs import open_pairs, stencil
from .layout import define_coordinates, output_order
from .pairing import Daily, Pairing
from .quantiles import MIN_SAMPLE
from .tiles import Corrector, Tally

_THREADS = 4  # at most; each holds several copies of a tile
_DAILY_VALUES = (Daily.MEAN, Daily.MINIMUM, Daily.MAXIMUM)  # of the fields that `open_pairs` returns


def adjust(config: Config, settings: AdjustSettings) -> str:
    """Write the corrected variable, with its daily extremes if it has them, and return the summary."""
    models, references = open_pairs(settings)
    model, reference = models[0], references[0]
    grid = reference.grid
    forecasts = Forecasts(model)
    pairing = Pairing(forecasts, reference, settings.fit_years)
    _check_overlap(config.path, pairing, model, reference)
    corrector = Corrector(model, pairing, stencil(model.grid, grid), settings)
    lengths, order = output_order(forecasts)

    with new_output(config, model.files[0]) as dataset, ExitStack() as stack:

        def scratch(records: int, cells: int) -> list[Spool]:
            """One for each variable."""
            folder = Path(dataset.filepath()).parent
            return [stack.enter_context(spool(folder, records, cells, model.dtype)) for _ in models]

        simulated = scratch(len(model), model.grid.size)
        for store, field in zip(simulated, models, strict=True):
            store.write_records(field.read())
        observed = scratch(len(pairing.needed), grid.size)
        for store, field, daily in zip(observed, references, _DAILY_VALUES, strict=False):
            store.write_records(pairing.days_of(field, daily))

        results = scratch(len(order), grid.size)
        tally = Tally()
        pieces = spans(grid.size, len(model))
        tiles = (corrector.load(start, stop, simulated, observed) for start, stop in pieces)
        corrected = ordered_map(corrector.correct, tiles, min(_THREADS, thread_count()))
        for tile in progress(corrected, "tile", len(pieces)):
            for store, series in zip(results, tile.series, strict=True):
                if len(model.files) > 1:  # a single file keeps its order
                    series = np.where(order < 0, np.nan, series[:, order])
                store.write_cells(tile.start, series)
            corrector.skill.add(tile.skill)
            corrector.aims.add(tile.aims)
            tally.add(tile.tally)
        tally.check(model, reference)

        dimensions = define_coordinates(dataset, forecasts, reference, lengths)
        for field, store in zip(models, results, strict=True):
            variable = define_field(dataset, field.files[0], model.dtype, dimensions, lengths)
            write_records(variable, lengths, store.read_records())
        lines = [corrector.skill.table(model.units.text), *corrector.aims.report(model, settings.keep_change)]
        dataset.hdplugin_scores = "\n".join(lines)

    lines.append(f"{settings.output}: {', '.join(field.name for field in models)} on {grid}")
    return with_notes("\n".join(lines), model, reference)


def _check_overlap(config_path: Path, pairing: Pairing, model: Field, reference: Field) -> None:
    if len(pairing.needed) >= MIN_SAMPLE > pairing.fitted.sum():
        raise HdPluginError(f"{config_path}: {model} and {reference} do not overlap in adjust.fit_years. Widen them.")
    if pairing.fitted.sum() < MIN_SAMPLE:
        raise no_overlap(model, reference)
    unpaired = (pairing.forecasts.present & (pairing.observed < 0)).sum()
    warn_of_calendars(model, reference, f"Days are paired by date; {unpaired} have no partner and are not learnt from.")
