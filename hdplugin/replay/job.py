"""A replay with everything checked that can be checked before the first record is read."""

import dataclasses
import hashlib
import json
import os
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from .. import __version__
from ..config import Config
from ..config.replay import ReplaySettings
from ..config.schema import plain
from ..errors import HdPluginError, unreadable, warn
from ..files.dates import DAY
from ..files.output import check_writable
from ..ocean.models import format_of
from ..ocean.writer import YEAR, Format, Records
from ..rivers.discharge import open_discharge
from ..rivers.source import Discharge
from ..step.setup import Setup, read_setup
from ..step.sharing import digest
from .river_output import RiverFormat
from .timeline import Timeline

_SECTIONS = ("enabled", "river", "correction", "ocean", "replay")


@dataclass(frozen=True, eq=False)
class Output:
    layout: Format
    files: list[tuple[Path, Records]]


@dataclass(frozen=True, eq=False)
class Job:
    setup: Setup
    settings: ReplaySettings
    source: Discharge
    timeline: Timeline
    outputs: list[Output]  # the ocean's first
    stamps: dict[Path, str]  # the inputs, each with what changes when it is rewritten

    def month_keys(self) -> list[str]:
        """For each month a hash of all that its result depends on."""
        timeline, months = self.timeline, self.timeline.months.tolist()
        common = hashlib.sha256(f"{__version__} {digest(self.setup)} {timeline.time.calendar}".encode())
        keys = []
        for first, end in pairwise(months):
            start = timeline.warm_up(first)
            files = dict.fromkeys(self.source.path_of(record) for record in range(start, end))
            key = common.copy()
            key.update(
                repr([int(timeline.groups.searchsorted(first)), *(self.stamps[path] for path in files)]).encode()
            )
            key.update(timeline.time.seconds[start:end].tobytes())
            keys.append(key.hexdigest()[:32])
        return keys

    def attributes(self) -> dict[str, Any]:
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


def prepare(config: Config) -> Job:
    """Read the set-up, scan the inputs and lay out the outputs. Not collective."""
    settings: ReplaySettings = config.require("replay")
    if settings.output and (units := format_of(settings.format).fixed_units):
        config = dataclasses.replace(config, ocean=dataclasses.replace(config.require("ocean"), units=units))
    elif settings.output:
        config.require("ocean")
    for output in (settings.output, settings.corrected_output):
        if output and YEAR in str(output.parent):
            raise HdPluginError(f"{output}: {YEAR} may stand only in the file's name, not in its folder. Move it.")
    stamps = {path: _stamp(path) for path in settings.input.expand()}
    for output in filter(None, (settings.output, settings.corrected_output)):
        check_writable(output, stamps)  # before an old output among the inputs is refused for a less helpful reason
    setup = read_setup(config)
    source = open_discharge(list(stamps), setup.network, settings.variable)
    if setup.factors and source.corrected:
        raise HdPluginError(
            f"{source.corrected[0]}: its discharge is already bias corrected, and would be corrected twice. "
            "Give the raw output (hd_meanflow), or set enabled: false to remap only."
        )
    if setup.factors and config.correction.method != "mean" and (source.time.step or DAY) > DAY:
        warn(
            f"{source.path_of(0)}: its records are over a day apart, but the thresholds of {config.correction.method} "
            "describe daily flow, so single values will differ from a daily run. Use daily output, or the method mean."
        )
    timeline = Timeline(source.time, settings.mean, source.path_of(0))
    outputs = [Output(layout, layout.files(timeline.records)) for layout in _layouts(setup, settings)]
    inputs = [*config.inputs(*_SECTIONS), *(setup.mapping.ocean.files if setup.mapping else ())]
    paths = [path for output in outputs for path, _ in output.files]
    for path in paths:
        check_writable(path, inputs)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise HdPluginError(f"{config.path}: replay.output and replay.corrected_output name the same file. Rename one.")
    return Job(setup, settings, source, timeline, outputs, stamps)


def _layouts(setup: Setup, settings: ReplaySettings) -> list[Format]:
    layouts: list[Format] = []
    if settings.output and setup.mapping:
        places = setup.mapping.ocean.shown_cells(setup.targets)[0]
        units = setup.config.require("ocean").units
        layouts.append(format_of(settings.format)(settings, setup.mapping.ocean, setup.mapping.target, places, units))
    if settings.corrected_output:
        layouts.append(RiverFormat(settings, setup.network, bool(setup.factors)))
    return layouts


def _stamp(path: Path) -> str:
    try:
        status = path.stat()
    except OSError as error:
        raise unreadable(path, error) from None
    return f"{path.resolve()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
