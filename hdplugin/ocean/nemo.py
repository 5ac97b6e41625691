"""NEMO: its grids, and its runoff files. NEMO finds a record by its position in the year, never by the time axis."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import HdPluginError, warn
from ..files.dates import DAY, TimeAxis, month_edges
from ..files.netcdf import attribute, find_variable, read_values
from ..files.output import add_variable
from ..files.timeaxis import write_time_axis
from .parts import GridLayout, Parts, fitting, surface
from .writer import FLUX, STANDARD_NAMES, YEAR, OceanFormat, Records, quoted

MOUTH_MASK = "socoefr"
_LEAP_SETTING = {"standard": 1, "proleptic_gregorian": 1, "noleap": 0, "360_day": 30}


def _area(dataset: Any, shape: tuple[int, ...]) -> Floats | None:
    sides = fitting(dataset, shape, "e1t", "e2t")
    return surface(sides[0], 2) * surface(sides[1], 2) if len(sides) == 2 else None


def _adapt(dataset: Any, longitude: str, parts: Parts) -> None:
    """Take over whether NEMO declares the grid periodic, and folded about a T point."""
    if (variable := find_variable(dataset, "jperio")) is not None and variable.size == 1:
        kind = read_values(variable).item()
        parts.periodic, parts.t_pivot = kind in (1, 4, 6, 7), kind in (3, 4)
    else:
        parts.periodic, parts.t_pivot = attribute(dataset, "Iperio") == "1", attribute(dataset, "NFtype") == "T"
    if longitude in ("glamt", "nav_lon"):
        parts.grid = dataclasses.replace(parts.grid, model="nemo")


GRID = GridLayout(
    centres=(("glamt", "gphit"),),
    other_centres=(("nav_lon", "nav_lat"), ("nav_lon_grid_T", "nav_lat_grid_T")),
    # Below an ice shelf top_level is over 1, and NEMO takes no runoff there.
    masks={
        "tmask": "positive",
        "top_level": "one",
        "tmaskutil": "positive",
        "bottom_level": "positive",
        "mbathy": "positive",
    },
    fallbacks=dict.fromkeys(("bathymetry", "bathy_metry", "bathy_meter"), "depth"),
    area=_area,
    adapt=_adapt,
)


class NemoFormat(OceanFormat):
    fixed_units = FLUX
    usual_name = "sorunoff"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._require_rows("NEMO")
        self.root = (
            self.path.name.removesuffix(".nc").replace(f"_y{YEAR}", "").replace(f"_{YEAR}", "").replace(YEAR, "")
        )
        self.path = self.path.with_name(f"{self.root}_y{YEAR}.nc")

    def files(self, records: Records) -> list[tuple[Path, Records]]:
        if records.time.calendar not in _LEAP_SETTING:
            raise HdPluginError(f"{self.path}: NEMO has no calendar {records.time.calendar}. Convert the input's.")
        if records.mean == "climatology":
            return [(self.path.with_name(f"{self.root}.nc"), records)]
        if len(apart := np.flatnonzero(records.bounds[1:, 0] != records.bounds[:-1, 1])):
            raise HdPluginError(
                f"{self.path}: NEMO reads records by position, but the input has a gap or changes its step after "
                f"{records.time.label(apart[0])}. Complete the input, or set replay.mean."
            )
        return [(path, self._whole_year(path, year)) for path, year in super().files(records)]

    def _whole_year(self, path: Path, records: Records) -> Records:
        """Repeat the first record back to 1 January and the last up to the year's end."""
        edges = self._edges(records)
        first = int(np.searchsorted(edges, records.bounds[0, 0]))
        held = np.clip(np.arange(len(edges) - 1) - first, 0, len(records.time) - 1)
        if len(held) > len(records.time):
            warn(
                f"{path}: the input covers only {records.time.label(0)} to {records.time.label(-1)}, but NEMO needs "
                f"the whole year. The other {len(held) - len(records.time)} records repeat the nearest one, are "
                "outside the budget, and have 0 in the variable `replayed`. Run NEMO only within those dates."
            )
        bounds = np.column_stack([edges[:-1], edges[1:]])
        numbers = np.where(held + first == np.arange(len(held)), records.numbers[held], ~records.numbers[held])
        return Records(TimeAxis(edges[:-1], records.time.calendar), bounds, numbers, records.mean)

    def _edges(self, records: Records) -> Ints:
        months = month_edges(int(records.middles().day_keys[0]) // 10000, records.time.calendar)
        if np.isin(records.bounds, months).all():
            return months
        if DAY % (step := int(records.bounds[0, 1] - records.bounds[0, 0])):
            raise HdPluginError(
                f"{self.path}: NEMO needs monthly records or a whole number a day, but these are {step / DAY:g} days "
                "apart. Set replay.mean to monthly."
            )
        return np.arange(months[0], months[-1] + 1, step)

    def define(self, dataset: Any, records: Records) -> None:
        grid, where = ("y", "x"), "nav_lon nav_lat"
        write_time_axis(
            dataset, records.time if records.mean == "climatology" else records.middles(), name="time_counter"
        )
        self._add_centres(dataset, ("nav_lon", "nav_lat"), grid, "f4")
        self._add_area(dataset, grid, where)
        mouths = np.zeros(self.shape, dtype=np.float32)
        # NEMO scales salinity restoring by 1 - 2 * mask, so 0.5 switches it off and 1 would reverse it.
        mouths.flat[self.ocean.shown_cells(np.flatnonzero(np.bincount(self.linked)))[0]] = 0.5
        add_variable(dataset, MOUTH_MASK, grid, mouths, long_name="river mouth mask", units="1", coordinates=where)
        replayed = (records.numbers >= 0).astype(np.int8)
        add_variable(dataset, "replayed", ("time_counter",), replayed, long_name="0 for records that only pad the year")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "runoff flux", "coordinates": where}
        self._add_records(dataset, self.name, ("time_counter", *grid), units=FLUX, **about)

    def advice(self, files: list[tuple[Path, Records]]) -> str:
        path, records = files[0]
        step = int(records.bounds[0, 1] - records.bounds[0, 0])
        frequency = f"{step / 3600:g}" if step <= DAY else "-1"
        repeats = ".true." if records.mean == "climatology" else ".false."
        rest = "'yearly', '', '', ''"
        return "\n".join(
            [
                f"! For namelist_cfg, with ln_rnf = .true. in &namsbc and nn_leapy = "
                f"{_LEAP_SETTING[records.time.calendar]} in &namrun:",
                "&namsbc_rnf",
                f"   cn_dir = {quoted(f'{path.parent}/')}",
                f"   sn_rnf = {quoted(self.root)}, {frequency}, '{self.name}', .false., {repeats}, {rest}",
                f"   sn_cnf = {quoted(path.stem)}, 0, '{MOUTH_MASK}', .false., .true., {rest}",
                "   rn_rfact = 1.0",
                "/",
            ]
        )


FORMAT = NemoFormat
