"""A replay with everything checked that can be checked before the first record is read."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import __version__
from ..arrays import Ints
from ..config import Config
from ..config.replay import ReplaySettings
from ..config.schema import plain
from ..errors import HdPluginError, unreadable, warn
from ..files.dates import DAY, TimeAxis
from ..files.missing import FILL_ABOVE, MISSING_CODES
from ..files.output import check_writable
from ..ocean.models.registry import format_of
from ..ocean.output.by_time import ByTime
from ..ocean.output.records import Records
from ..ocean.output.writer import YEAR, Files, Format, OceanFormat
from ..remap.mapping import Mapping
from ..rivers.discharge.reader import open_discharge
from ..rivers.discharge.source import Discharge
from ..rivers.discharge.window import LeftOut, left_out
from ..rivers.network.river_network import RiverNetwork
from ..step.decomposition import LocalCells
from ..step.parallel import Group
from ..step.sea_watch import SeaWatch
from ..step.setup import Setup, read_setup
from ..step.sharing import digest
from .calendars import for_ocean
from .missing import MeanYear, mean_year
from .new_year import origin_of_neighbour
from .restarts import Beginning, begin, check_restart_out
from .river_output import RiverFormat
from .selection import Selection, group_edges, midnight, reach_back, select, written_period
from .timeline import Timeline

if TYPE_CHECKING:  # a replay without tracers does not load them
    from ..tracers.carrier import Carrier
    from ..tracers.reader import Tracers

_SECTIONS = ("enabled", "river", "correction", "ocean", "replay", "tracers")
_FOR_OCEAN = ("format", "output_variable", "calendar", "time_origin", "levels")


@dataclass(frozen=True, eq=False)
class Output:
    layout: Format
    files: Files
    records: Records  # before the layout has made its own of them
    asked: Path  # the name in the settings

    def paths(self) -> list[Path]:
        """All that it writes: the `files`, and any others that hold their tracers."""
        paths = [path for path, _ in self.files]
        if isinstance(self.layout, OceanFormat) and self.layout.tracers:
            paths += map(self.layout.tracer_path, tuple(paths))
        return list(dict.fromkeys(paths))

    def is_yearly(self, path: Path) -> bool:
        """Whether one of the `files` is named after its year."""
        return path.name != self.asked.name and not self.records.repeats


@dataclass(frozen=True, eq=False)
class Job:
    setup: Setup
    settings: ReplaySettings
    source: Discharge
    timeline: Timeline
    outputs: list[Output]  # the ocean's first
    stamps: dict[Path, str]  # the inputs, each with what changes when it is rewritten
    notes: list[str]  # to print: what the ocean's calendar changes, and water on sea cells that is left out
    left_out: LeftOut | None  # the rivers outside the input's window
    beginning: Beginning
    lead_in: int | None  # the record before which `replay.restart_out` holds the state too
    mean_year: MeanYear | None
    tracers: Tracers | None

    def tracer_carrier(self, sites: Ints) -> Carrier | None:
        """For a stepper with these ``sites``."""
        if self.tracers is None:
            return None
        from ..tracers.carrier import Carrier

        layout = self.outputs[0].layout
        assert isinstance(layout, OceanFormat)
        return Carrier(self.tracers, self.setup, self.source, layout, sites)

    def month_keys(self) -> list[str]:
        """For each month a hash of all that its result depends on."""
        timeline, months = self.timeline, self.timeline.months.tolist()
        common = hashlib.sha256(f"{__version__} {digest(self.setup)} {timeline.time.calendar}".encode())
        common.update(digest([self.beginning, self.mean_year]).encode())
        if self.tracers:  # a table's rows and a load that follows the flow depend on all of the discharge
            common.update(repr([*map(_stamp, self.tracers.files), *self.stamps.values()]).encode())
        skimmed = range(self.beginning.record, timeline.computed.start)
        common.update(repr([self.stamps[path] for path in dict.fromkeys(map(self.source.path_of, skimmed))]).encode())
        covered = timeline.time.intervals()
        keys: list[str] = []
        for first, end in pairwise(months):
            start = timeline.warm_up(first)
            files = dict.fromkeys(self.source.path_of(record) for record in range(start, end))
            key = common.copy()
            key.update(
                repr([int(timeline.groups.searchsorted(first)), *(self.stamps[path] for path in files)]).encode()
            )
            key.update(timeline.time.seconds[start:end].tobytes() + covered[start:end].tobytes())
            if keys and self.setup.stateful:  # it remembers all that came before
                key.update(keys[-1].encode())
            keys.append(key.hexdigest()[:32])
        return keys

    def attributes(self) -> dict[str, str]:
        """What the outputs record about their making. It holds no date, so that a rerun gives the same file."""
        config = self.setup.config
        return {
            "Conventions": "CF-1.8",
            "title": "Bias corrected river discharge" if self.setup.factors else "River discharge",
            "source": f"hdplugin {__version__}",
            "history": f"hdplugin replay {config.path}",
            "hdplugin_version": __version__,
            "hdplugin_inputs": json.dumps([str(path) for path in self.stamps]),
            "hdplugin_settings": json.dumps({name: plain(getattr(config, name)) for name in _SECTIONS}),
        }


def prepare(config: Config, thorough: bool = False, network: RiverNetwork | None = None) -> Job:
    """Read the set-up, scan the inputs and lay out the outputs; ``thorough`` spares no reading. Not collective."""
    settings: ReplaySettings = config.require("replay")
    config = _with_units_of_format(config, settings)
    stamps = {path: _stamp(path) for path in settings.input.expand()}
    _check_names(settings, stamps)
    setup = read_setup(config, network)
    source = open_discharge(list(stamps), setup.network, settings.variable, config.require("river"))
    if setup.factors:
        _check_correctable(source, config.correction.method)
    linked_mouths = setup.sites[setup.linked]
    lacking = left_out(source, setup.network, linked_mouths)
    if lacking:
        warn(lacking.text())

    selection = select(source.time, settings, config.path)
    beginning = begin(setup, source.time, selection)
    selection = _with_usable_neighbours(selection, beginning, setup, source)
    lead_in = _lead_in(setup, source, selection)
    timeline = Timeline(source.time, settings, selection, source.path_of(0), [lead_in] if lead_in else [])
    tracers = _open_tracers(setup, source, timeline)
    outputs, notes = _outputs(setup, settings, timeline, source.path_of(0), tracers)
    _check_outputs(setup, settings, outputs)

    watch = SeaWatch(setup, Group(), LocalCells("river", setup.network.shape, None))
    water_at_sea = watch.look_at_records(source, thorough)
    if water_at_sea:
        notes.append(water_at_sea)
    filling = mean_year(source, setup) if settings.missing == "mean_year" else None
    return Job(setup, settings, source, timeline, outputs, stamps, notes, lacking, beginning, lead_in, filling, tracers)


def _with_units_of_format(config: Config, settings: ReplaySettings) -> Config:
    """A model's own units go before ``ocean.units``."""
    if not settings.output:
        return config
    ocean = config.require("ocean")
    units = format_of(settings.format).fixed_units
    if units is None:
        return config
    return dataclasses.replace(config, ocean=dataclasses.replace(ocean, units=units))


def _check_names(settings: ReplaySettings, inputs: Iterable[Path]) -> None:
    """Before the input is opened, where an old output among it would be refused for a less helpful reason."""
    for output in filter(None, (settings.output, settings.corrected_output)):
        if YEAR in str(output.parent):
            raise HdPluginError(f"{output}: {YEAR} may stand only in the file's name, not in its folder. Move it.")
        check_writable(output, inputs)


def _check_correctable(source: Discharge, method: str) -> None:
    if source.corrected:
        raise HdPluginError(
            f"{source.corrected[0]}: its discharge is already bias corrected, and would be corrected twice. "
            "Give the raw output (hd_meanflow), or set enabled: false to remap only."
        )
    if method != "mean" and (source.time.step or DAY) > DAY:
        warn(
            f"{source.path_of(0)}: its records are over a day apart, but the thresholds of {method} "
            "describe daily flow, so single values will differ from a daily run. Use daily output, or the method mean."
        )


def _check_outputs(setup: Setup, settings: ReplaySettings, outputs: list[Output]) -> None:
    """Refuse a file that cannot be written, that is an input, or that would be written twice."""
    config = setup.config
    inputs = config.inputs(*_SECTIONS)
    if setup.mapping:
        inputs = [*inputs, *setup.mapping.ocean.files]
    paths = [path for output in outputs for path in output.paths()]
    for path in paths:
        check_writable(path, inputs)
    real_paths = {os.path.realpath(path) for path in paths}
    if len(real_paths) < len(paths):
        raise HdPluginError(f"{config.path}: replay.output and replay.corrected_output name the same file. Rename one.")
    check_restart_out(config, inputs)
    if settings.restart_out and os.path.realpath(settings.restart_out) in real_paths:
        raise HdPluginError(f"{config.path}: replay.restart_out names one of the outputs. Rename it.")


def _with_usable_neighbours(selection: Selection, beginning: Beginning, setup: Setup, source: Discharge) -> Selection:
    """Without those for which the state is not known, or which would be refused: the user has left them out."""
    own = selection.own
    before = range(max(selection.computed.start, beginning.record), own.start)
    after = range(own.stop, selection.computed.stop)
    first = before.start if _are_usable(before, own[0], setup, source) else own.start
    end = after.stop if _are_usable(after, own[-1], setup, source) else own.stop
    return Selection(own, range(first, end))


def _are_usable(records: range, nearest_own: int, setup: Setup, source: Discharge) -> bool:
    if not records:
        return True
    config = setup.config
    if setup.factors and config.correction.periods:
        for day in source.time[records.start : records.stop].day_keys.tolist():
            if not any(period.days[0] <= day <= period.days[1] for period in config.correction.periods):
                return False
    (own,) = source.read(setup.sites, nearest_own, nearest_own + 1)
    may_be_nan = np.isnan(own) | (config.require("replay").missing != "error")
    for values in source.read(setup.sites, records.start, records.stop):
        bad = (np.abs(values) >= FILL_ABOVE) | np.isin(values, MISSING_CODES) | (np.isnan(values) & ~may_be_nan)
        if (bad & ~setup.at_sea).any():
            return False
    return True


def _lead_in(setup: Setup, source: Discharge, selection: Selection) -> int | None:
    """The first of the neighbours that the next job will compute, if it needs the state for that."""
    settings = setup.config.require("replay")
    if not (settings.restart_out and setup.stateful):
        return None
    record = reach_back(source.time, group_edges(source.time, settings.mean), selection.own.stop)
    return record if selection.computed.start < record < selection.own.stop else None


def _open_tracers(setup: Setup, source: Discharge, timeline: Timeline) -> Tracers | None:
    config = setup.config
    if not config.tracers:
        return None
    if not config.require("replay").output:
        raise HdPluginError(f"{config.path}: tracers are written only to replay.output. Set that, or remove them.")
    from ..tracers.reader import open_tracers

    return open_tracers(config, setup, source, timeline.own)


def _outputs(
    setup: Setup, settings: ReplaySettings, timeline: Timeline, first: Path, tracers: Tracers | None
) -> tuple[list[Output], list[str]]:
    outputs: list[Output] = []
    notes: list[str] = []
    if settings.output and setup.mapping:
        model = _ocean_format(setup, setup.mapping, settings)
        dated, notes = for_ocean(timeline.records, settings, model, first)
        if tracers:
            model.carry([supply.tracer for supply in tracers.supplies])
            notes += tracers.notes
        dated = dataclasses.replace(dated, period=written_period(dated.period, settings))
        if isinstance(model, ByTime) and not dated.repeats:
            dated = dataclasses.replace(dated, usual_origin=_origin_of_chain(model, dated, timeline))
        outputs.append(Output(model, model.files(dated), dated, settings.output))
    else:
        _warn_of_settings_for_ocean(setup.config, settings)
    if settings.corrected_output:
        river = RiverFormat(settings, setup.network, bool(setup.factors))
        records = dataclasses.replace(timeline.records, period=timeline.period)
        outputs.append(Output(river, river.files(records), records, settings.corrected_output))
    return outputs, notes


def _ocean_format(setup: Setup, mapping: Mapping, settings: ReplaySettings) -> OceanFormat:
    asked = setup.config.require("ocean")
    layout = format_of(settings.format)
    ocean = mapping.ocean
    places, _ = ocean.shown_cells(setup.targets)
    has_rows = len(ocean.shape) == 2 and 1 not in ocean.shape
    if layout.for_model and has_rows and not asked.grid:
        from ..ocean.grid.seams import find_seams

        found = find_seams(ocean)  # no mapping tells which edges are closed, and HD's not which cells are copies
        ocean = dataclasses.replace(found, mirrors=max(ocean.mirrors, found.mirrors, key=len))
    model = layout(settings, ocean, mapping.target, places, asked.units)
    if asked.entry_depth_m:
        model.enter_at(asked.entry_depth_m)
    return model


def _warn_of_settings_for_ocean(config: Config, settings: ReplaySettings) -> None:
    """For a replay that writes nothing for the ocean."""
    unused = [f"replay.{name}" for name in _FOR_OCEAN if getattr(settings, name) not in (None, "cf")]
    if config.ocean and config.ocean.entry_depth_m:
        unused.append("ocean.entry_depth_m")
    if unused:
        warn(f"{config.path}: {unused[0]} has no effect without replay.output.")


def _origin_of_chain(model: ByTime, records: Records, timeline: Timeline) -> int:
    """One day 0 for all jobs: that of the neighbouring year's file, or else the first day of the input."""
    period = records.period
    inherited = origin_of_neighbour(model, period) if YEAR in model.path.name else None
    if inherited is not None:
        return inherited
    first_day = TimeAxis(timeline.time.intervals()[0, :1], timeline.time.calendar).day_keys[0]
    return min(midnight(int(first_day), period.calendar), period.start // DAY * DAY)


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return f"{path.resolve()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
