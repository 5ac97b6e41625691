"""A tracer from series at the mouths. Each series has its own times, and holds across its short gaps."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints, positions
from ..errors import HdPluginError, warn
from ..files.dates import TimeAxis, check_order, join_axes
from ..ocean.output.mix import intervals
from ..phrases import counted, first_few
from ..rivers.discharge.mouth_series import MAX_VALUES, match_mouths
from ..sphere import distance_km
from ..stations.series import StationSeries
from .source import InMemory, Request, Source, require_same_quantity
from .spans import LONGEST_GAP, MONTH, on_date_scale, record_intervals, with_short_gaps_closed
from .units import TracerUnits

_SAME_PLACE_KM = 2.0


@dataclass(frozen=True, eq=False)
class _Times:
    """Of one river's records, which may come from several files. Most rivers share theirs."""

    time: TimeAxis  # ascending
    order: Ints  # that sorts the records as read
    lengths: Ints  # in seconds, as read
    spans: Ints  # ascending


def open_series(request: Request, by_file: dict[Path, list[StationSeries]], flow_time: TimeAxis, stamps: str) -> Source:
    """Series that are as far apart as the flow's records have their ``stamps``, as in the setting ``river.stamps``."""
    rivers = _by_river(request, by_file)
    origin = str(next(iter(by_file)))
    if not rivers:
        raise HdPluginError(
            f"{origin}: has no series for a river that reaches the ocean. Name the series as in "
            f"{request.network.path} or in river.names."
        )
    first = next(iter(rivers.values()))[0]
    units = request.units(_where(first), first.units)
    known_times: dict[tuple[int, ...], _Times] = {}
    columns = {}
    filled = 0
    for river, parts in rivers.items():
        key = tuple(id(each.time) for each in parts)
        if key not in known_times:
            known_times[key] = _times(parts, units, flow_time, stamps)
        times = known_times[key]
        values = _values(request, parts, units, times.lengths)[times.order]
        known = ~np.isnan(values)
        if known.any():
            spans = with_short_gaps_closed(times.spans[known])
            columns[river] = spans, values[known]
            filled += int(np.count_nonzero(_holding(spans, times.spans[~known, 0]) >= 0))
    if not columns:
        raise HdPluginError(f"{origin}: all its values are missing. Give another {request.key('input')}.")
    table, spans = _on_common_spans(origin, columns, len(request.mouths))
    earliest = min((each.time for each in known_times.values()), key=lambda time: time.seconds[0])
    latest = max((each.time for each in known_times.values()), key=lambda time: time.seconds[-1])
    notes = []
    if filled:
        notes.append(
            f"{request.name}: {counted(filled, 'missing value')} in gaps of up to {LONGEST_GAP // MONTH} months "
            "took the nearest in time."
        )
    return Source(origin, units, InMemory(table), spans, f"{earliest.label(0)} to {latest.label(-1)}", notes)


def _where(series: StationSeries) -> str:
    return f"{series.path}: {series.station.id}"


def _by_river(request: Request, by_file: dict[Path, list[StationSeries]]) -> dict[int, list[StationSeries]]:
    """The series of each river that has any, by its position in `Request.mouths`."""
    rivers = defaultdict(list)
    for path, series in by_file.items():
        placed, strangers = _at_mouths(request, path, series)
        if strangers and placed:
            warn(f"{path}: left out {first_few(strangers)}, as {request.network.path} has no such mouths.")
        numbers = positions(request.mouths, np.array([mouth for mouth, _ in placed], dtype=np.int64))
        for river, (_, each) in zip(numbers.tolist(), placed, strict=True):
            if river >= 0 and len(each.time):
                rivers[river].append(each)
    return rivers


def _at_mouths(
    request: Request, path: Path, series: list[StationSeries]
) -> tuple[list[tuple[int, StationSeries]], list[str]]:
    """Mouth numbers for a file's series, by name or else by position, and the names of those that have none."""
    network = request.network
    if request.settings.variable and not all(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{path}: has no column or variable {request.settings.variable!r}. "
            f"Correct or remove {request.key('variable')}."
        )
    placed, _ = match_mouths(network, series)
    named = {id(each) for _, each in placed}
    taken = {mouth for mouth, _ in placed}
    strangers = []
    for each in series:
        if id(each) in named:
            continue
        km = distance_km(*network.position(network.mouths), each.station.lon, each.station.lat)
        mouth = int(km.argmin())
        if km[mouth] <= max(_SAME_PLACE_KM, network.cell_km) and mouth not in taken:
            placed.append((mouth, each))
        else:
            strangers.append(each.station.id)
    return placed, strangers


def _times(parts: list[StationSeries], units: TracerUnits, flow_time: TimeAxis, stamps: str) -> _Times:
    time = join_axes([each.time for each in parts], [each.path for each in parts])
    order = np.argsort(time.seconds, kind="stable")
    part_of = np.repeat(np.arange(len(parts)), [len(each.time) for each in parts])[order]
    time = time[order]
    check_order(time, lambda record: parts[part_of[record]].path)
    marked = time.marked(stamps) if time.spacing == flow_time.spacing else time
    seconds = record_intervals(marked, units.seconds)
    lengths = np.empty(len(time), dtype=np.int64)
    lengths[order] = np.diff(seconds).ravel()
    return _Times(time, order, lengths, on_date_scale(seconds, time.calendar))


def _values(request: Request, parts: list[StationSeries], first: TracerUnits, lengths: Ints) -> Floats:
    converted = []
    ends = np.cumsum([len(each.time) for each in parts])
    for series, own_lengths in zip(parts, np.split(lengths, ends[:-1]), strict=True):
        units = request.units(_where(series), series.units)
        require_same_quantity(request, _where(series), units, first)
        converted.append(request.convert(_where(series), series.values[:, None], units, own_lengths).ravel())
    return np.concatenate(converted)


def _holding(spans: Ints, moments: Ints) -> Ints:
    """The span in which each moment lies; -1 for none."""
    latest = np.searchsorted(spans[:, 0], moments, side="right") - 1
    return np.where((latest >= 0) & (moments < spans[latest, 1]), latest, -1)


def _on_common_spans(origin: str, columns: dict[int, tuple[Ints, Floats]], rivers: int) -> tuple[Floats, Ints]:
    """A table (record, river) and its spans, from each river's spans and values. No record is wholly missing."""
    distinct = {spans.tobytes(): spans for spans, _ in columns.values()}
    common = intervals(np.unique(np.concatenate(list(distinct.values()))))
    if len(common) * rivers > MAX_VALUES:
        raise HdPluginError(
            f"{origin}: {len(common):,} times for {rivers:,} rivers are over {MAX_VALUES:,} values. "
            "Give a shorter period, with the same times for all rivers."
        )
    holding = {key: _holding(spans, common[:, 0]) for key, spans in distinct.items()}
    table = np.full((len(common), rivers), np.nan)
    for river, (spans, values) in columns.items():
        table[:, river] = np.append(values, np.nan)[holding[spans.tobytes()]]
    used = ~np.isnan(table).all(axis=1)
    return table[used], common[used]
