"""A YAC component that receives raw discharge from a river model and sends corrected inflow to an ocean.

It knows only mouths, sinks, sea cells and receiving cells, as points. YAC pairs them with the models' cells by
position, so the models may number and order their cells in any way. The pairs tell which sea cells carry runoff.
"""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yac
import yaml

from ...arrays import Floats, Ints
from ...config import load_config
from ...errors import HdPluginError, warn
from ...files.dates import format_date
from ...files.output import write_errors
from ...remap.weights import read_yac_links
from ...rivers.network.river_network import SEA
from ...sphere import EARTH_RADIUS_KM
from ...step.parallel import Group
from ...step.run import Run
from ...step.setup import Setup
from ...step.sharing import shared_setup
from .pairs import MATCH_METRES, check_ocean, check_river, check_sea_mask
from .timing import Calls, Coupling, Duration, Partner, check_exchanges, choose_lags, choose_period, parse_date
from .watchdog import Watchdog

NAME = "hdplugin"
START_ALL = "Check that the same mpiexec command starts all models, each coupled through the same version of YAC."
_HEAD_START = 10.0  # seconds by which rank 0 times out before the others, so that it speaks alone
_CALENDARS = {"PROLEPTIC_GREGORIAN": "proleptic_gregorian", "YEAR_OF_365_DAYS": "noleap", "YEAR_OF_360_DAYS": "360_day"}


@dataclass(frozen=True)
class Options:
    """Those of ``hdplugin yac``."""

    river: Partner
    ocean: Partner
    lag: tuple[int, ...]  # none, that of both models, or the river's and the ocean's
    period: Duration | None
    include_end: bool


class Component:
    """Every call is collective over the job, which an error must abort."""

    def __init__(self, path: Path, options: Options, watchdog: Watchdog) -> None:
        self._options = options
        self._watchdog = watchdog
        with watchdog.waiting("the models to start YAC", START_ALL):
            self._coupler = yac.YAC()
            self._component = self._coupler.def_comp(NAME)
        self._group = group = Group(self._component.comp_comm)
        if group.rank > 0:
            watchdog.delay = _HEAD_START
        self._declared = shared_setup(group, lambda: load_config(path))
        self._declared.config.require("ocean")
        self._plain = self._declared.without_sea or self._declared
        self._folder = group.from_root("start-up", _shared_folder)
        try:
            self._agree_on_times()
            self._run = self._connect()
        finally:
            if group.rank == 0:
                shutil.rmtree(self._folder, ignore_errors=True)

    def _agree_on_times(self) -> None:
        coupler, options = self._coupler, self._options
        dump = self._folder / "coupling.yaml"
        asks_for_lags = len(options.lag) < 2
        if asks_for_lags:  # YAC has no other call that tells the lags
            coupler.set_config_output_file(str(dump), yac.ConfigOutputFormat.YAML, yac.ConfigOutputSyncLoc.SYNC_DEF)
        with self._watchdog.waiting("the models to define their fields", START_ALL):
            coupler.sync_def()
        steps = _timestep(coupler, options.river), _timestep(coupler, options.ocean)
        if coupler.get_field_role(*options.ocean) != yac.ExchangeType.NONE:
            raise HdPluginError(
                f"{options.ocean}: is coupled already. Remove its entry from YAC's configuration: hdplugin replaces it."
            )
        couplings = self._group.from_root("start-up", lambda: _read_couplings(dump)) if asks_for_lags else []
        lags = choose_lags(couplings, options.river, options.ocean, options.lag)
        start, end = (parse_date(text, _calendar()) for text in (coupler.start_datetime, coupler.end_datetime))
        self._river, self._ocean = (
            Calls(start, end, step, lag, options.include_end) for step, lag in zip(steps, lags, strict=True)
        )
        self._period = choose_period(*steps, options.period)
        self._group.from_root("start-up", lambda: check_exchanges(self._river, self._ocean, self._period))
        if options.include_end and min(lags) > 0 and self._group.rank == 0:
            warn("--include-end has no effect: with a lag, the exchange at the end date is the last step's own.")

    def _connect(self) -> Run:
        """Offer YAC all sea cells, and the ocean cells that they could reach, since only it knows which are sent."""
        plain, group = self._plain, self._group
        river, ocean = self._options.river, self._options.ocean
        assert plain.mapping
        sea = np.flatnonzero((plain.network.fdir == SEA) & plain.network.routed)
        delivers = plain.config.require("river").sea_runoff != "drop"
        sources = np.concatenate([plain.sites, sea])
        targets = group.from_root("start-up", lambda: plain.with_sea(sea if delivers else sea[:0]).targets)
        self._incoming = self._field("discharge", sources, plain.network.position)
        self._outgoing = self._field("inflow", targets, plain.mapping.ocean.position)
        self._couple(river, _named(self._incoming), self._river.step, self._river.lag, "river.nc")
        self._couple(_named(self._outgoing), ocean, self._period, self._ocean.lag, "ocean.nc")
        with self._watchdog.waiting("YAC to compute its weights with all models", START_ALL):
            self._coupler.enddef()

        def as_paired() -> Setup:
            cells, points = read_yac_links(self._folder / "river.nc")
            _, first_link_of_cell = np.unique(cells, return_index=True)
            sent = sources[points[first_link_of_cell]]
            check_river(plain, river, sent)
            at_sea = np.intersect1d(sent, sea)
            check_sea_mask(self._declared, river, at_sea)
            setup = plain.with_sea(at_sea if delivers else sea[:0])
            reached, _ = read_yac_links(self._folder / "ocean.nc")
            check_ocean(setup, ocean, targets[reached])
            return setup

        return Run.open(group.from_root("start-up", as_paired), group, self._share(sources), self._share(targets))

    def _share(self, cells: Ints) -> Ints:
        ranks = self._group.size
        if ranks > len(cells):  # YAC cannot take a rank without points
            raise HdPluginError(
                f"{self._plain.config.path}: too few mouths or receiving cells for {ranks} ranks. Use one rank."
            )
        return np.array_split(cells, ranks)[self._group.rank]

    def _field(self, name: str, cells: Ints, position: Callable[[Ints], tuple[Floats, Floats]]) -> yac.Field:
        lon, lat = np.radians(position(self._share(cells)))
        grid = yac.CloudGrid(f"{NAME}_{name}", lon, lat)
        grid.set_global_index(self._share(np.arange(len(cells), dtype=np.int32)), yac.Location.CORNER)
        points, step = grid.def_points(lon, lat), self._river.step.text
        return yac.Field.create(name, self._component, points, 1, step, yac.TimeUnit.ISO_FORMAT)

    def _couple(self, source: Partner, target: Partner, period: Duration, target_lag: int, pairs: str) -> None:
        """The component keeps the river model's step and lag, so the ocean sees the times of a direct coupling."""
        stack = yac.InterpolationStack()
        stack.add_nnn(yac.NNNReductionType.AVG, 1, MATCH_METRES / (1000 * EARTH_RADIUS_KM), 1.0)
        stack.add_fixed(0.0)
        timing = period.text, yac.TimeUnit.ISO_FORMAT, yac.Reduction.TIME_AVERAGE
        lags = self._river.lag, target_lag
        file = str(self._folder / pairs)
        self._coupler.def_couple(*source, *target, *timing, stack, *lags, weight_file=file)

    def serve(self) -> None:
        """Step from the run's start to its end."""
        run, waiting = self._run, self._watchdog.waiting
        river, ocean = self._options.river, self._options.ocean
        lags = f"{self._river.lag},{self._ocean.lag}"
        if run.config.run.summary:
            run.log(
                f"YAC: steps of {self._river.step.text} from {format_date(self._river.start)} to "
                f"{format_date(self._river.end)}, lags {lags}, to the ocean every {self._period.text}"
            )
        remedy = (
            f"The lags in use are {lags}: give those of the direct coupling as --lag SRC_LAG,TGT_LAG (ICON has 1). "
            "Check too that both models call YAC at each of their steps, until its end date."
        )
        discharge, inflow = np.zeros((1, self._incoming.size)), np.zeros(self._outgoing.size)
        for time, length in self._river:
            day = format_date(time)
            with waiting(f"{river} to send its step from {day}", remedy):
                received = self._incoming.get(discharge)[0].ravel()
            run.step(received, time, inflow, length)
            with waiting(f"{ocean} to take the water from before {day}", remedy):
                self._outgoing.put(inflow)
        run.close()
        with waiting(f"{ocean} to take the last water", remedy):
            self._coupler.cleanup()

    @property
    def may_have_left_early(self) -> bool:
        """YAC allows an exchange at the end date, but does not tell whether models without a lag make it."""
        return not self._options.include_end and min(self._river.lag, self._ocean.lag) <= 0


def _named(field: yac.Field) -> Partner:
    return Partner(NAME, field.grid_name, field.name)


def _shared_folder() -> Path:
    """In the working directory, as the models' ranks may write YAC's files from other nodes."""
    with write_errors(Path.cwd()):
        return Path(tempfile.mkdtemp(prefix=".hdplugin-", dir=Path.cwd()))


def _read_couplings(path: Path) -> list[Coupling]:
    try:
        return (yaml.safe_load(path.read_text()) or {}).get("coupling") or []
    except (OSError, yaml.YAMLError) as error:
        raise HdPluginError(
            f"{path}: YAC's own account of its couplings cannot be read ({error}). Give --lag SRC_LAG,TGT_LAG."
        ) from None


def _calendar() -> str:
    try:
        name = yac.get_calendar().name
    except ValueError:  # the bindings of YAC 3.4 give the 360-day calendar the number of another
        return "360_day"
    if name not in _CALENDARS:
        raise HdPluginError("no model has given YAC a calendar. Set `calendar` in YAC's configuration.")
    return _CALENDARS[name]


def _timestep(coupler: yac.YAC, partner: Partner) -> Duration:
    known = [
        Partner(component, grid, field)
        for component in coupler.component_names
        for grid in coupler.get_comp_grid_names(component)
        for field in coupler.get_field_names(component, grid)
    ]
    if partner not in known:
        alike = sorted(known, key=lambda each: -sum(a == b for a, b in zip(each, partner, strict=True)))
        raise HdPluginError(
            f"{partner}: no model in this job has that field (there are: {', '.join(map(str, alike[:40])) or 'none'}). "
            "Start the models in the same mpiexec command, and check --river and --ocean."
        )
    levels = coupler.get_field_collection_size(*partner)
    if levels != 1:
        raise HdPluginError(f"{partner}: is a collection of {levels} fields. Give a single field.")
    return Duration.parse(coupler.get_field_timestep(*partner))
