"""A replay's tracers: opening the source of each, and its values at the times of the flow's records."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..config import Config
from ..config.tracers import TracerSettings
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis
from ..ocean.output.tracer_variables import Tracer
from ..rivers.discharge.source import Discharge
from ..stations.reader import read_quantity
from ..stations.series import StationSeries
from ..step.setup import Setup
from .field import holds_fields, open_fields
from .series import open_series
from .source import InMemory, Request, Source
from .spans import ALWAYS, YEAR, covered, means_over, on_date_scale
from .table import open_table
from .units import Kind

AIR_MEMORY = 7 * DAY  # a river's temperature follows the air of about the last week
_SAMPLES = 24  # records from which a river's size is judged
_FROM_AIR = (
    "temperature: estimated as the air's mean of the last 7 days, and at least 0 degrees Celsius. In three Swiss "
    "rivers that is off by 1.7, 3.0 and 6.9 K (root mean square); rivers from snow and glaciers come out too warm."
)


@dataclass(frozen=True, eq=False)
class Supply:
    """One tracer at the rivers, for each record of the flow."""

    tracer: Tracer
    settings: TracerSettings
    source: Source
    spans: Ints  # the source's, repeated for every year of a climatology
    wanted: Ints  # (record of the flow, 2): the span over which the source is averaged
    fallback: float | None  # for rivers that the source lacks

    @property
    def is_load(self) -> bool:
        return self.source.units.kind == Kind.LOAD

    @property
    def keeps_load(self) -> bool:
        """Whether a correction of the flow leaves the load as it is."""
        return self.settings.keep == "load" if self.settings.keep else self.is_load

    def read(self, records: range) -> Floats:
        """(record, river) in degrees Celsius, per m3 or per second; NaN where neither source nor fallback has any."""
        values = means_over(self.spans, self.wanted[records.start : records.stop], self._read_source)
        if self.settings.from_air:
            values = np.maximum(values, 0.0)
        if self.fallback is not None:
            values = np.where(np.isnan(values), self.fallback, values)
        return values

    def _read_source(self, records: Ints) -> Floats:
        """``records`` count through `spans`, and so through all the years of a climatology."""
        return self.source.values.read(records % len(self.source.spans))


@dataclass(frozen=True, eq=False)
class Tracers:
    """All tracers of a replay. Rivers are counted by their position in `mouths`."""

    supplies: list[Supply]
    mouths: Ints  # numbers in `RiverNetwork.mouths`, ascending: those that enter the ocean or lie in its region
    files: list[Path]  # all that they read
    notes: list[str]  # lines to print


def open_tracers(config: Config, setup: Setup, discharge: Discharge, own: range) -> Tracers:
    """Check the sources, which must cover the records ``own`` of the flow. Not collective."""
    assert setup.mapping
    mouths = np.flatnonzero((setup.mapping.entry >= 0) | setup.mapping.inside | setup.network.only_mouths)
    mean_flows = cache(partial(_mean_flows, setup, discharge))
    stamps = config.require("river").stamps
    supplies, files, notes = [], [], []
    for name, settings in config.tracers.items():
        request = Request(name, settings, setup.network, mouths)
        paths = settings.input.expand() if settings.input else []
        source = _open_source(request, paths, discharge.time, stamps, mean_flows)
        supplies.append(_supply(request, source, discharge.time, own))
        files += paths
        notes += source.notes
        if settings.from_air:
            notes.append(_FROM_AIR)
    return Tracers(supplies, mouths, files, notes)


def _open_source(
    request: Request, paths: list[Path], flow_time: TimeAxis, stamps: str, mean_flows: Callable[[], Floats]
) -> Source:
    """The files' content tells what kind of source they are."""
    if not paths:
        return _constant(request)
    if holds_fields(paths[0]):
        return open_fields(request, paths, flow_time, stamps)
    series = {path: _read_series(request, path) for path in paths}
    if not any(series.values()):
        return open_table(request, paths, mean_flows)
    for path, found in series.items():
        if not found:
            raise HdPluginError(f"{path}: has no dates, but other input of tracers.{request.name} has. Leave it out.")
    return open_series(request, series, flow_time, stamps)


def _read_series(request: Request, path: Path) -> list[StationSeries]:
    """Of several quantities, that of the tracer's name serves unless the settings name another."""
    try:
        return read_quantity(path, request.settings.variable)
    except HdPluginError:
        if not request.settings.variable:
            with suppress(HdPluginError):
                named = read_quantity(path, request.name)
                if named and all(each.chosen_by_hint for each in named):
                    return named
        raise


def _constant(request: Request) -> Source:
    where = request.key("value")
    units = request.units(where, "degC" if request.is_temperature else "")
    value = request.convert(where, np.full((1, len(request.mouths)), request.settings.value), units)
    if np.isnan(value).any():
        raise HdPluginError(f"{where} is {request.settings.value:g}, a code for missing values. Give a real one.")
    return Source(where, units, InMemory(value), ALWAYS)


def _mean_flows(setup: Setup, discharge: Discharge) -> Floats:
    """Roughly, at every mouth; NaN where the input has nothing."""
    records = np.unique(np.linspace(0, len(discharge.time) - 1, _SAMPLES).astype(int)).tolist()
    flows = [next(discharge.read(setup.network.mouths, record, record + 1)) for record in records]
    return np.ma.masked_invalid(flows).mean(axis=0).filled(np.nan)


def _supply(request: Request, source: Source, time: TimeAxis, own: range) -> Supply:
    settings, units = request.settings, source.units
    seconds = time.intervals()
    wanted = on_date_scale(seconds, time.calendar)
    spans = _every_year(request, source, wanted) if settings.climatology else source.spans
    lacking = np.flatnonzero(~covered(spans, wanted[own.start : own.stop]))
    if len(lacking):
        raise HdPluginError(
            f"{source.origin}: does not cover the period. Its records run from {source.period}, and {len(lacking):,} "
            f"of the flow's have no {request.name}, first that of {time.label(own.start + lacking[0])}. Add the "
            f"missing times, shorten the replay with replay.start and replay.end, or, if the input is one typical "
            f"year, set {request.key('climatology')} to true."
        )
    if settings.from_air:
        wanted[:, 0] = on_date_scale(np.minimum(seconds[:, 0], seconds[:, 1] - AIR_MEMORY), time.calendar)
    if settings.follow_flow and units.kind != Kind.LOAD:
        raise HdPluginError(
            f"{source.origin}: is a {units.kind.value}, but {request.key('follow_flow')} shares out loads. Remove it."
        )
    fallback = None
    if settings.input and settings.value is not None:
        fallback = float(request.convert(request.key("value"), np.array([[settings.value]]), units)[0, 0])
    return Supply(Tracer(request.name, units.amount, units.weighed_as), settings, source, spans, wanted, fallback)


def _every_year(request: Request, source: Source, wanted: Ints) -> Ints:
    """The source's spans, repeated from the year before ``wanted`` to the year after."""
    spans = source.spans
    if not source.period:
        warn(f"{source.origin}: has no times, so {request.key('climatology')} has no effect. Remove the setting.")
        return spans
    if len(spans) == 1:
        return ALWAYS
    if spans[-1, 1] - spans[0, 0] > YEAR + 2 * (spans[0, 1] - spans[0, 0]):
        raise HdPluginError(
            f"{source.origin}: runs from {source.period}, which is over a year. "
            f"Give one mean year, or remove {request.key('climatology')}."
        )
    first, last = (np.array([wanted.min(), wanted.max()]) - spans[0, 0]) // YEAR
    shifts = np.arange(first - 1, last + 2) * YEAR
    within_a_year = np.minimum(spans, spans[0, 0] + YEAR)
    return (shifts[:, None, None] + within_a_year).reshape(-1, 2)
