"""A YAC component that receives raw discharge from a river model and sends corrected inflow to an ocean.

It knows only mouths, sinks and receiving cells, as points. YAC pairs them with the models' cells by position, so the
models may number and order their cells in any way. YAC drops unpaired water silently, so the pairs are checked.
"""

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cftime
import numpy as np
import yac

from ..arrays import Floats, Ints
from ..config import load_config
from ..errors import HdPluginError, warn
from ..files.dates import format_date
from ..files.output import write_errors
from ..remap.weights import read_yac_links
from ..sphere import EARTH_RADIUS_KM
from ..step.run import Run
from ..step.setup import Setup

NAME = "hdplugin"
MATCH_METRES = 100  # single-precision coordinates are good to a few metres
_CALENDARS = {"PROLEPTIC_GREGORIAN": "proleptic_gregorian", "YEAR_OF_365_DAYS": "noleap", "YEAR_OF_360_DAYS": "360_day"}


class Partner(NamedTuple):
    """A model's field, by its names in YAC."""

    component: str
    grid: str
    field: str

    def __str__(self) -> str:
        return ":".join(self)


def run_component(path: Path, river: Partner, ocean: Partner, include_end: bool) -> None:
    """Serve from the run's start to its end. Collective over the job, which an error must abort."""
    coupler = yac.YAC()
    component = coupler.def_comp(NAME)
    comm = component.comp_comm

    def share(cells: Ints) -> Ints:
        if comm.size > len(cells):  # YAC cannot take a rank without points
            raise HdPluginError(f"{path}: too few mouths or receiving cells for {comm.size} ranks. Use one rank.")
        return np.array_split(cells, comm.size)[comm.rank]

    def targets(setup: Setup) -> Ints:
        setup.config.require("ocean")
        return share(setup.targets)

    plugin = Run.start(lambda: load_config(path), comm, lambda setup: share(setup.sites), targets)
    setup, group = plugin.stepper.setup, plugin.group
    assert setup.mapping
    coupler.sync_def()
    step, ocean_step = _timestep(coupler, river), _timestep(coupler, ocean)

    def field(name: str, cells: Ints, position: Callable[[Ints], tuple[Floats, Floats]]) -> Any:
        lon, lat = np.radians(position(share(cells)))
        grid = yac.CloudGrid(f"{NAME}_{name}", lon, lat)
        grid.set_global_index(share(np.arange(len(cells), dtype=np.int32)), yac.Location.CORNER)
        return yac.Field.create(name, component, grid.def_points(lon, lat), 1, step, yac.TimeUnit.ISO_FORMAT)

    incoming = field("discharge", setup.sites, setup.network.position)
    outgoing = field("inflow", setup.targets, setup.mapping.ocean.position)
    folder = group.from_root("start-up", _shared_folder)
    try:
        _couple(coupler, river, Partner(NAME, incoming.grid_name, incoming.name), step, folder / "river.nc")
        period = max(step, ocean_step, key=_seconds)
        _couple(coupler, Partner(NAME, outgoing.grid_name, outgoing.name), ocean, period, folder / "ocean.nc")
        coupler.enddef()
        group.from_root("start-up", lambda: _check_river(setup, river, *read_yac_links(folder / "river.nc")))
        group.from_root("start-up", lambda: _check_ocean(setup, ocean, read_yac_links(folder / "ocean.nc")[0]))
    finally:
        if comm.rank == 0:
            shutil.rmtree(folder, ignore_errors=True)

    calendar = _CALENDARS[yac.get_calendar().name]
    end = _date(coupler.end_datetime, calendar)
    inflow = np.zeros(outgoing.size)
    while (time := _date(incoming.datetime, calendar)) < end or (include_end and time == end):
        outgoing.put(plugin.step(incoming.get()[0].ravel(), time, inflow))
    if not include_end:  # YAC allows an exchange at the end date, but does not tell whether the models make it
        plugin.log(f"hdplugin: reached {format_date(end)}. If the models now wait for an exchange, add --include-end.")
    plugin.close()
    coupler.cleanup()


def _shared_folder() -> Path:
    """In the working directory, as the models' ranks may write YAC's files from other nodes."""
    with write_errors(Path.cwd()):
        return Path(tempfile.mkdtemp(prefix=".hdplugin-", dir=Path.cwd()))


def _timestep(coupler: Any, partner: Partner) -> str:
    known = [
        Partner(component, grid, field)
        for component in coupler.component_names
        for grid in coupler.get_comp_grid_names(component)
        for field in coupler.get_field_names(component, grid)
    ]
    if partner not in known:
        raise HdPluginError(
            f"{partner}: no model in this job has that field (there are: {', '.join(map(str, known[:40])) or 'none'}). "
            "Start the models in the same mpiexec command, and check --river and --ocean."
        )
    if (levels := coupler.get_field_collection_size(*partner)) != 1:
        raise HdPluginError(f"{partner}: is a collection of {levels} fields. Give a single field.")
    return coupler.get_field_timestep(*partner)


def _couple(coupler: Any, source: Partner, target: Partner, period: str, pairs: Path) -> None:
    stack = yac.InterpolationStack()
    stack.add_nnn(yac.NNNReductionType.AVG, 1, MATCH_METRES / (1000 * EARTH_RADIUS_KM))
    stack.add_fixed(0.0)
    average = yac.Reduction.TIME_AVERAGE
    coupler.def_couple(*source, *target, period, yac.TimeUnit.ISO_FORMAT, average, stack, weight_file=str(pairs))


def _check_river(setup: Setup, river: Partner, sources: Ints, sites: Ints) -> None:
    unpaired = np.setdiff1d(np.arange(len(setup.sites)), sites[np.unique(sources, return_index=True)[1]])
    if not len(unpaired):
        return
    cause = (
        f"{river}: sends nothing for {len(unpaired)} mouths or sinks of {setup.network.path}, "
        f"first {setup.network.describe(setup.sites[unpaired[0]])}."
    )
    if unpaired[0] < len(setup.network.mouths) or setup.config.require("river").sinks != "drop":
        raise HdPluginError(f"{cause} Check that the model has the same grid, and does not mask these cells.")
    warn(f"{cause} All are sinks, whose water the budget then lacks.")


def _check_ocean(setup: Setup, ocean: Partner, sources: Ints) -> None:
    assert setup.mapping
    grid, targets = setup.mapping.ocean, setup.targets
    receivers = np.bincount(sources, minlength=len(targets))
    copies = np.bincount(grid.mirrors[:, 1], minlength=grid.lon.size)[targets]
    if len(bad := np.flatnonzero((receivers == 0) | (receivers > 1 + copies))):
        raise HdPluginError(
            f"{ocean}: has {receivers[bad[0]]} unmasked cells, not one, within {MATCH_METRES} m of "
            f"{grid.describe(targets[bad[0]])}; {len(bad)} receiving cells are affected. "
            f"Check that the model has the grid and mask of {grid.path}."
        )


def _seconds(duration: str) -> float:
    """The length of an ISO 8601 duration, exact enough to compare two."""
    days, _, clock = duration.partition("T")
    lengths = ((days, {"Y": 365 * 86400, "M": 30 * 86400, "D": 86400}), (clock, {"H": 3600, "M": 60, "S": 1}))
    return sum(float(n) * units[unit] for part, units in lengths for n, unit in re.findall(r"([\d.]+)([A-Z])", part))


def _date(text: str, calendar: str) -> Any:
    year, month, day, hour, minute, second = (*map(int, re.findall(r"^-?\d+|\d+", text)), 0, 0, 0)[:6]
    return cftime.datetime(year, month, day, hour, minute, second, calendar=calendar, has_year_zero=True)
