"""Rutgers ROMS: its grid, and one volume source (direction 2) in each cell that receives water."""

import dataclasses
from typing import Any, ClassVar

import cftime
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY, seconds_of
from ...files.output import add_variable
from ..grid.ocean_grid import OceanGrid, border
from ..grid.parts import GridLayout, Parts, fitting, surface
from ..output.by_time import ByTime
from ..output.linear import counted
from ..output.records import Records, Written
from ..output.writer import VOLUME, Files, first_midnight, whole_path

_MOST_FILES = 200  # in one list of roms.in
_INDENT = " " * 14


def _area(dataset: Any, shape: tuple[int, ...]) -> Floats | None:
    inverse = fitting(dataset, shape, "pm", "pn")
    with np.errstate(divide="ignore"):
        return 1 / (surface(inverse[0], 2) * surface(inverse[1], 2)) if len(inverse) == 2 else None


def _adapt(dataset: Any, longitude: str, parts: Parts) -> None:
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
        self.cells, self.shape, self.places = cells, (len(cells),), np.arange(len(cells))

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        if ocean.mesh is not None or len(ocean.shape) != 2:
            return None
        return border(ocean.shape)

    def select(self, values: Floats) -> Floats:
        return values[self._own]

    def unit_flows(self) -> Floats:
        return np.ones(len(self.cells))


class RomsFormat(PointSources):
    title = "ROMS"
    usual_name = "river_transport"
    time_name = "river_time"
    zero_variables = ("river_salt",)  # without it ROMS adds water as salty as the cell
    calendars: ClassVar = dict.fromkeys(("proleptic_gregorian", "standard", "360_day"), "")
    has_levels = True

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

    def files(self, records: Records) -> Files:
        files = super().files(records)
        self._warn_of_cut(whole_path(files[0][0]), 256 - len(_INDENT) - 2, " \t!|\\=")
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

    def define(self, dataset: Any, records: Records) -> None:
        time = self._add_time(dataset, records)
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
        shares = np.full((self.levels, len(row)), 1 / self.levels)
        add_variable(dataset, "river_Vshape", ("s_rho", "river"), shares, long_name="share of the transport by level")
        steps = time.name
        self._add_records(dataset, "river_salt", (steps, "s_rho", "river"), long_name="river salinity", time=steps)
        self._add_records(dataset, self.name, (steps, "river"), long_name="river transport", units=VOLUME, time=steps)

    def volume(self, files: list[Written]) -> float:
        """ROMS runs through the list, and skips the records of a file that are no later than those before."""
        if files[0].planned.repeats:
            return super().volume(files)
        period = files[0].planned.period
        stamps, flow = np.concatenate([file.stamps() for file in files]), np.concatenate([file.flow for file in files])
        read = np.append(True, stamps[1:] > np.maximum.accumulate(stamps)[:-1])
        return float(flow[read] @ counted(stamps[read], period.start, period.end))

    def advice(self, files: Files) -> str:
        period, origin = files[0][1].period, first_midnight(files[0][1])
        day = period.date(origin)
        reference = "-1" if period.calendar == "360_day" else f"{day.year:04d}{day.month:02d}{day.day:02d}"
        other = ["! If your run has another TIME_REF, set replay.time_origin to it and replay again."]
        names = f" |\n{_INDENT}".join(whole_path(path) for path, _ in files)
        return "\n".join(
            [
                f"! For roms.in, with N == {self.levels}. {self._covered(files)}",
                *other * (period.calendar != "360_day"),
                f"  TIME_REF = {reference}.0d0",
                f"    DSTART = {(period.start - origin) / DAY!r}d0",
                "    LuvSrc == F",
                "     LwSrc == T",
                "LtracerSrc == F T",
                f"   SSFNAME == {names}",
            ]
        )


FORMAT = RomsFormat
