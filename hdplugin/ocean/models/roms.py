"""Rutgers ROMS: its grid, and one volume source (direction 2) in each cell that receives water."""

import dataclasses
import re
from typing import ClassVar

import cftime
import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY, seconds_of
from ...files.netcdf import is_netcdf
from ...files.output import add_variable
from ..grid.ocean_grid import OceanGrid, border
from ..grid.parts import GridLayout, Parts, fitting, surface
from ..output.by_time import ByTime
from ..output.linear import counted
from ..output.records import Records, Written
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import VOLUME, Files, first_midnight, whole_path
from .roms_levels import Levels

_MOST_FILES = 200  # in one list of roms.in
_INDENT = " " * 14
_LONGEST_PATH = 256 - len(_INDENT) - len(" |")  # what is left of a line of roms.in
_DEEP_ENTRY = 20.0  # m; river plumes are thinner, so most of a river that fills a deeper cell enters below its plume
_DYE = "river_dye_"
# ROMS's names of nutrients, and of its other biological tracers. All are in mmol m-3.
_NUTRIENTS = {"NO3": "NO3", "NH4": "NH4", "PO4": "PO4", "DON": "DON", "DIC": "TIC", "TALK": "TAlk", "O2": "Oxyg"}
_BIOLOGY = ("PON", "Phyt", "Zoop", "SDeN", "LDeN", "RDeN", "SDeC", "LDeC", "RDeC")


def _area(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    inverse = fitting(dataset, shape, "pm", "pn")
    if len(inverse) < 2:
        return None
    with np.errstate(divide="ignore"):
        return 1 / (surface(inverse[0], 2) * surface(inverse[1], 2))


def _adapt(dataset: netCDF4.Dataset, longitude: str, parts: Parts) -> None:
    parts.grid = dataclasses.replace(parts.grid, levels=len(dataset.dimensions.get("s_rho", ())))
    if longitude == "lon_rho":
        parts.model = "roms"


GRID = GridLayout(centres=(("lon_rho", "lat_rho"),), masks={"mask_rho": "positive"}, area=_area, adapt=_adapt)


class PointSources(ByTime):
    """A list of `cells` with the discharge into each, on a grid whose outermost cells are boundary points."""

    fixed_units = VOLUME

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self._require_rows()
        self._own = np.flatnonzero(ocean.owner(places) == places)  # a halo copy would add its water again
        self._use(places[self._own])

    def _use(self, cells: Ints) -> None:
        self.cells = cells
        self.shape = (len(cells),)
        self.places = np.arange(len(cells))

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        if ocean.mesh is not None or len(ocean.shape) != 2:
            return None
        return border(ocean.shape)

    def gather(self, values: Floats) -> Floats:
        return values[self._own]


class RomsFormat(PointSources):
    title = "ROMS"
    usual_name = "river_transport"
    time_name = "river_time"
    zero_variables = ("river_salt",)  # without it ROMS adds water as salty as the cell
    calendars: ClassVar = dict.fromkeys(("proleptic_gregorian", "standard", "360_day"), "")
    has_levels = True
    has_entry_depth = True

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self.levels = settings.levels or ocean.levels
        if not self.levels:
            raise HdPluginError(
                f"{ocean.path}: has no s_rho, but ROMS stops unless the rivers have its number of levels. "
                "Set replay.levels to N of roms.in."
            )
        if self.name != self.usual_name:
            warn(f"{self.path}: ROMS finds {self.name} only if you rename {self.usual_name} in its varinfo.yaml.")
        self._shares = np.full((self.levels, len(self.cells)), 1 / self.levels)

    def enter_at(self, depth: float) -> None:
        super().enter_at(depth)
        self._shares = Levels(self.ocean.path, self.cells, self.levels).shares_above(depth)

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        """A tracer that ROMS has no name for becomes the next passive one."""
        scale = 1.0
        if tracer.is_temperature:
            name, units = "river_temp", "Celsius"
        elif tracer.nutrient in _NUTRIENTS:
            name, units = f"river_{_NUTRIENTS[tracer.nutrient]}", "mmol m-3"
            scale = 1000 * tracer.moles_per_unit(self.title)
        elif tracer.name in _BIOLOGY:
            if tracer.unit != "mol" and not tracer.weighed_as:
                raise self._refusal(tracer, "it in moles, for which its units must name the element, as in mg N/l")
            name, units = f"river_{tracer.name}", "mmol m-3"
            scale = 1000 * tracer.moles_per_unit(self.title)
        elif tracer.name.lower() in ("salt", "salinity"):
            raise self._refusal(tracer, "fresh water")
        elif re.fullmatch(r"(dye|mud|sand)_\d\d", tracer.name):
            name, units = f"river_{tracer.name}", f"{tracer.unit} m-3"
        else:
            name, units = f"{_DYE}{max(self._dyes(), default=0) + 1:02d}", f"{tracer.unit} m-3"
        return TracerVariable(name, units, Per.WATER, scale, levels=self.levels)

    def _dyes(self) -> list[int]:
        """The numbers of the passive tracers so far, from 1."""
        return [int(each.name.removeprefix(_DYE)) for each in self.tracers.values() if each.name.startswith(_DYE)]

    def files(self, records: Records) -> Files:
        files = super().files(records)
        self._warn_of_cut(whole_path(files[0][0]), _LONGEST_PATH, " \t!|\\=")
        if len(files) > _MOST_FILES:
            warn(f"{self.path}: ROMS takes {_MOST_FILES} of these {len(files)} files. List those of each job only.")
        return files

    def _origin(self, records: Records) -> int:
        if records.period.calendar == "360_day":
            if records.origin is not None:
                warn(f"{self.path}: in the 360-day calendar ROMS has its own day 0, so replay.time_origin is unused.")
            return seconds_of(cftime.datetime(0, 12, 30, calendar="360_day"))
        if records.repeats and first_midnight(records) > records.period.start:
            raise HdPluginError(
                f"{self.path}: ROMS cannot repeat a climatology before its day 0. Set replay.time_origin earlier."
            )
        return first_midnight(records)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        time = self._add_time(dataset, records, self.time_name)
        if records.repeats:  # with a date, ROMS would move the stamps out of the cycle for any other TIME_REF
            time.setncatts({"long_name": f"time in the cycle, in {time.units}", "units": "days"})
        row, column = np.divmod(self.cells, self.ocean.shape[1])
        for name, values, meaning in (
            ("river", self.places + 1, "river number"),
            ("river_Xposition", column, "xi index of the rho point, from 0"),
            ("river_Eposition", row, "eta index of the rho point, from 0"),
            ("river_direction", np.full(len(row), 2), "2: volume source in the cell"),
        ):
            add_variable(dataset, name, ("river",), values.astype("f8"), long_name=meaning)
        meaning = "share of the transport by level"
        add_variable(dataset, "river_Vshape", ("s_rho", "river"), self._shares, long_name=meaning)
        steps = self.time_name
        self._add_records(dataset, "river_salt", (steps, "s_rho", "river"), long_name="river salinity", time=steps)
        self._add_records(dataset, self.name, (steps, "river"), long_name="river transport", units=VOLUME, time=steps)
        self._add_tracers(dataset, (steps, "s_rho", "river"), time=steps)

    def volume(self, files: list[Written]) -> float:
        """ROMS runs through the list, and skips the records of a file that are no later than those before."""
        if files[0].planned.repeats:
            return super().volume(files)
        period = files[0].planned.period
        stamps = np.concatenate([file.stamps() for file in files])
        flow = np.concatenate([file.flow for file in files])
        read = np.append(True, stamps[1:] > np.maximum.accumulate(stamps)[:-1])
        return float(flow[read] @ counted(stamps[read], period.start, period.end))

    def advice(self, files: Files) -> str:
        period = files[0][1].period
        origin = first_midnight(files[0][1])
        lines = [f"! For roms.in, with N == {self.levels}. {self._covered(files)}"]
        if period.calendar == "360_day":
            reference = "-1"
        else:
            day = period.date(origin)
            reference = f"{day.year:04d}{day.month:02d}{day.day:02d}"
            lines.append("! If your run has another TIME_REF, set replay.time_origin to it and replay again.")
        names = f" |\n{_INDENT}".join(whole_path(path) for path, _ in files)
        lines += [
            "! Run several tiles with MPI only: in a serial or OpenMP run, a source on a tile's edge can blow up.",
            *self._depth_lines(),
            *self._tracer_lines(),
            f"  TIME_REF = {reference}.0d0",
            f"    DSTART = {(period.start - origin) / DAY!r}d0",
            "    LuvSrc == F",
            "     LwSrc == T",
            f"LtracerSrc == {self._switches()}",
            f"   SSFNAME == {names}",
        ]
        return "\n".join(lines)

    def _switches(self) -> str:
        """For temperature, salt and the passive tracers. ROMS repeats the last for all further ones."""
        dyes = self._dyes()
        has_temperature = any(tracer.is_temperature for tracer in self.tracers)
        has_dye = [number in dyes for number in range(1, max(dyes, default=0) + 1)]
        return " ".join("T" if on else "F" for on in [has_temperature, True, *has_dye, False])

    def _tracer_lines(self) -> list[str]:
        lines = []
        for tracer, variable in self.tracers.items():
            written = f"! {tracer.name} is {variable.name} in {variable.units}"
            if variable.name.startswith(_DYE):
                lines.append(f"{written}: define T_PASSIVE, with NPT at least {int(variable.name.removeprefix(_DYE))}.")
            elif not tracer.is_temperature:
                lines.append(f"{written}: set its LtracerSrc to T in the input file of the biology or the sediment.")
        return lines

    def _depth_lines(self) -> list[str]:
        if self.entry_depth:
            return [f"! The rivers enter the top {self.entry_depth:g} m."]
        floor = Levels(self.ocean.path, self.cells, self.levels).floor if is_netcdf(self.ocean.path) else None
        if floor is None:
            return ["! The rivers enter over the whole depth. Set ocean.entry_depth_m to keep them near the surface."]
        floor = floor[self.wet[self._own]]
        if not (floor > _DEEP_ENTRY).any():
            return []
        return [
            f"! The rivers enter over the whole depth, which is over {_DEEP_ENTRY:g} m in "
            f"{(floor > _DEEP_ENTRY).sum()} of their {len(floor)} cells, and up to {np.nanmax(floor):.0f} m.",
            "! Set ocean.entry_depth_m to keep them near the surface.",
        ]


FORMAT = RomsFormat
