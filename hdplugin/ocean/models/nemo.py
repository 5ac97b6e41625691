"""NEMO: its grids, and its runoff files. It holds each record for its day, month or part of a day."""

from typing import Any, ClassVar

import numpy as np

from ...arrays import Bools, Floats
from ...files.netcdf import attribute, find_variable, read_values
from ...files.output import add_variable
from ...files.timeaxis import write_time_axis
from ..grid.ocean_grid import OceanGrid
from ..grid.parts import GridLayout, Parts, fitting, surface
from ..output.by_position import ByPosition
from ..output.records import Records
from ..output.writer import FLUX, STANDARD_NAMES, YEAR, Files, quoted, whole_path, without_year

MOUTH_MASK = "socoefr"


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
        parts.model = "nemo"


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


class NemoFormat(ByPosition):
    title = "NEMO"
    usual_name = "sorunoff"
    time_name = "time_counter"
    calendars: ClassVar = {"proleptic_gregorian": "1", "standard": "1", "noleap": "0", "360_day": "30"}  # nn_leapy
    marks_mouths = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._require_rows()
        self.root = without_year(self.path.name.removesuffix(".nc"))
        self.path = self.path.with_name(f"{self.root}_y{YEAR}.nc")
        self._folder = f"{whole_path(self.path.parent).rstrip('/')}/"
        self._warn_of_cut(self._folder, 100)
        self._warn_of_cut(whole_path(self._path_of(0)), 256)

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        """NEMO masks every edge that joins no other."""
        idle = np.zeros(ocean.shape, dtype=bool)
        for cells, _ in ocean.outer_edges():
            idle.flat[cells] = True
        return idle

    def files(self, records: Records) -> Files:
        return [(self.path.with_name(f"{self.root}.nc"), records)] if records.repeats else self._whole_years(records)

    def define(self, dataset: Any, records: Records) -> None:
        grid, where = ("y", "x"), "nav_lon nav_lat"
        write_time_axis(dataset, records.time, name=self.time_name)
        self._add_centres(dataset, ("nav_lon", "nav_lat"), grid, "f4")
        self._add_area(dataset, grid, where)
        mouths = np.zeros(self.shape, dtype=np.float32)
        # NEMO scales salinity restoring by 1 - 2 * mask, so 0.5 switches it off and 1 would reverse it.
        mouths.flat[self.places[self.wet]] = 0.5
        add_variable(dataset, MOUTH_MASK, grid, mouths, long_name="river mouth mask", units="1", coordinates=where)
        replayed = (records.period.within(records.bounds).ravel() > 0).astype(np.int8)
        add_variable(dataset, "replayed", (self.time_name,), replayed, long_name="0 for records that only pad the year")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "runoff flux", "coordinates": where}
        self._add_records(dataset, self.name, (self.time_name, *grid), units=FLUX, **about)

    def advice(self, files: Files) -> str:
        path, records = files[0]
        start = records.period.date(records.period.start)
        frequency = f"{records.step / 3600:.12g}" if records.step else "-1"
        repeats = ".true." if records.repeats else ".false."
        rest = "'yearly', '', '', ''"
        return "\n".join(
            [
                "! For namelist_cfg; add each line to the group of that name. nn_date0 is the first day with rivers.",
                "&namsbc_rnf",
                f"   cn_dir = {quoted(self._folder)}",
                f"   sn_rnf = {quoted(self.root)}, {frequency}, '{self.name}', .false., {repeats}, {rest}",
                f"   sn_cnf = {quoted(path.stem)}, 0, '{MOUTH_MASK}', .false., .true., {rest}",
                "   rn_rfact = 1.0",
                "/",
                "&namsbc",
                "   ln_rnf = .true.",
                "/",
                "&namrun",
                f"   nn_leapy = {self.calendars[records.period.calendar]}",
                f"   nn_date0 = {start.year:04d}{start.month:02d}{start.day:02d}",
                *([f"   nn_time0 = {start.hour:02d}{start.minute:02d}"] if start.hour or start.minute else []),
                "/",
            ]
        )


FORMAT = NemoFormat
