"""Rutgers ROMS: its grid, and one volume source (direction 2) in each cell that receives water."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..config.replay import ReplaySettings
from ..errors import HdPluginError, warn
from ..files.output import add_variable
from ..files.timeaxis import write_time_axis
from .grid import OceanGrid
from .parts import GridLayout, Parts, fitting, surface
from .writer import VOLUME, OceanFormat, Records

_TIME = "river_time"
_MONTH_DAYS = [31.0, 28.0, 31.0, 30.0, 31.0, 30.0, 31.0, 31.0, 30.0, 31.0, 30.0, 31.0]
_LEAP_DAYS = {"standard": 0.2425, "proleptic_gregorian": 0.2425, "julian": 0.25, "all_leap": 1.0}  # in a mean year


def _area(dataset: Any, shape: tuple[int, ...]) -> Floats | None:
    inverse = fitting(dataset, shape, "pm", "pn")
    with np.errstate(divide="ignore"):
        return 1 / (surface(inverse[0], 2) * surface(inverse[1], 2)) if len(inverse) == 2 else None


def _adapt(dataset: Any, longitude: str, parts: Parts) -> None:
    parts.grid = dataclasses.replace(parts.grid, levels=len(dataset.dimensions.get("s_rho", ())))
    if longitude == "lon_rho" and parts.structured:
        rim = np.ones(parts.grid.shape, dtype=bool)
        rim[1:-1, 1:-1] = False
        parts.grid = dataclasses.replace(parts.grid, model="roms", idle=rim)


GRID = GridLayout(centres=(("lon_rho", "lat_rho"),), masks={"mask_rho": "positive"}, area=_area, adapt=_adapt)


class RomsFormat(OceanFormat):
    fixed_units = VOLUME
    usual_name = "river_transport"
    zero_variables = ("river_salt",)  # without it ROMS adds water as salty as the cell

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self._require_rows("ROMS")
        self._own = np.flatnonzero(self.ocean.owner(places) == places)  # a halo copy would add its water again
        self.cells = places[self._own]
        self.shape, self.places = (len(self.cells),), np.arange(len(self.cells))
        self.levels = settings.levels or self.ocean.levels

    def select(self, values: Floats) -> Floats:
        return values[self._own]

    def files(self, records: Records) -> list[tuple[Path, Records]]:
        rows, columns = self.ocean.shape
        row, column = np.divmod(self.cells, columns)
        if len(edge := self.cells[(row % (rows - 1 or 1) == 0) | (column % (columns - 1 or 1) == 0)]):
            raise HdPluginError(
                f"{self.ocean.path}: {self.ocean.describe(edge[0])} is to receive water, but ROMS does not compute the "
                "outermost cells. Build the mapping from ocean.grid with ocean.exclude_border."
            )
        if not self.levels:
            warn(f"{self.ocean.path}: has no s_rho, so {self.path.name} gets one level. Set replay.levels to ROMS's N.")
        self._warn_of_gaps(records, "ROMS")
        return super().files(records)

    def define(self, dataset: Any, records: Records) -> None:
        if records.mean == "climatology":
            lengths = np.array([30.0] * 12 if records.time.calendar == "360_day" else _MONTH_DAYS)
            lengths[1] += _LEAP_DAYS.get(records.time.calendar, 0.0)
            days, year = np.cumsum(lengths) - lengths / 2, lengths.sum()
            dataset.createDimension(_TIME, None)
            add_variable(
                dataset, _TIME, (_TIME,), days, long_name="day of year", units="days", cycle_length=float(year)
            )
        else:
            write_time_axis(dataset, records.spanning(), name=_TIME)
        row, column = np.divmod(self.cells, self.ocean.shape[1])
        for name, values, meaning in (
            ("river", self.places + 1, "river number"),
            ("river_Xposition", column, "xi index of the rho point, from 0"),
            ("river_Eposition", row, "eta index of the rho point, from 0"),
            ("river_direction", np.full(len(row), 2), "2: volume source in the cell"),
        ):
            add_variable(dataset, name, ("river",), values.astype("f8"), long_name=meaning)
        levels = self.levels or 1
        shares = np.full((levels, len(row)), 1 / levels)
        add_variable(dataset, "river_Vshape", ("s_rho", "river"), shares, long_name="share of the transport by level")
        self._add_records(dataset, "river_salt", (_TIME, "s_rho", "river"), long_name="river salinity", time=_TIME)
        self._add_records(dataset, self.name, (_TIME, "river"), long_name="river transport", units=VOLUME, time=_TIME)

    def advice(self, files: list[tuple[Path, Records]]) -> str:
        names = " |\n              ".join(str(path) for path, _ in files)
        lines = ["! For roms.in:", "    LuvSrc == F", "     LwSrc == T", "LtracerSrc == F T", f"   SSFNAME == {names}"]
        return "\n".join(lines)


FORMAT = RomsFormat
