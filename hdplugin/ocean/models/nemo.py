"""NEMO: its grids, and its runoff files. It holds each record for its day, month or part of a day."""

import shlex
from pathlib import Path
from typing import ClassVar

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...files.dates import DAY
from ...files.netcdf import attribute, find_variable, read_values
from ...files.output import add_variable
from ...files.timeaxis import write_time_axis
from ..grid.ocean_grid import OceanGrid
from ..grid.parts import GridLayout, Parts, fitting, surface
from ..output.by_position import ByPosition
from ..output.records import Records
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import FLUX, STANDARD_NAMES, YEAR, Files, in_year, quoted, whole_path, without_year

MOUTH_MASK = "socoefr"
DEPTH = "rodepth"
_TOP_LEVEL = -1  # as a depth; 0 would stop the model
_LONGEST_PATH = 140  # of the file with the mouth mask; others may have 256 characters
_LONGEST_DEPTH_PATH = 32
_PERIODIC = (1, 4, 6, 7)  # values of jperio
_T_PIVOT = (3, 4)
# For each nutrient its number among PISCES's tracers, and the moles of carbon that PISCES counts for one of it.
_PISCES = {
    "DIC": (1, 1.0),
    "TALK": (2, 1.0),
    "O2": (3, 1.0),
    "PO4": (5, 117.0),
    "Si": (7, 1.0),
    "DOC": (10, 1.0),
    "Fer": (14, 1.0),
    "NO3": (23, 117 / 16),
    "NH4": (24, 117 / 16),
}
_LITRES = 1000  # in a cubic metre


def _area(dataset: netCDF4.Dataset, shape: tuple[int, ...]) -> Floats | None:
    sides = fitting(dataset, shape, "e1t", "e2t")
    if len(sides) < 2:
        return None
    return surface(sides[0], 2) * surface(sides[1], 2)


def _adapt(dataset: netCDF4.Dataset, longitude: str, parts: Parts) -> None:
    """Take over whether NEMO declares the grid periodic, and folded about a T point."""
    variable = find_variable(dataset, "jperio")
    if variable is not None and variable.size == 1:
        kind = read_values(variable).item()
        parts.periodic = kind in _PERIODIC
        parts.t_pivot = kind in _T_PIVOT
    else:
        parts.periodic = attribute(dataset, "Iperio") == "1"
        parts.t_pivot = attribute(dataset, "NFtype") == "T"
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
    has_entry_depth = True
    clips_loads = True

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        self._require_rows()
        self._root = self.path.with_name(without_year(self.path.name.removesuffix(".nc")))
        self.path = self.path.with_name(f"{self._root.name}_y{YEAR}.nc")
        self._warn_of_cut(whole_path(in_year(self.path, 0)).removesuffix(".nc"), _LONGEST_PATH)

    @staticmethod
    def idle(ocean: OceanGrid) -> Bools | None:
        """NEMO masks every edge that joins no other."""
        idle = np.zeros(ocean.shape, dtype=bool)
        for cells, _ in ocean.outer_edges():
            idle.flat[cells] = True
        return idle

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        if tracer.is_temperature:
            return TracerVariable("rotemper", "degC", Per.WATER)
        if tracer.name == DEPTH:
            raise self._refusal(tracer, "the depth of entry under that name")
        if tracer.nutrient in _PISCES:
            tracer.moles_per_unit("PISCES")  # any warning comes before the work
        return TracerVariable(tracer.name, f"{tracer.unit} s-1", Per.CELL)

    def files(self, records: Records) -> Files:
        if records.repeats:
            return [(self.path.with_name(f"{self._root.name}.nc"), records)]
        return self._whole_years(records, self.path)

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        grid, where = ("y", "x"), "nav_lon nav_lat"
        write_time_axis(dataset, records.time, name=self.time_name)
        self._add_centres(dataset, ("nav_lon", "nav_lat"), grid, "f4")
        self._add_area(dataset, grid, where)
        mouths = np.zeros(self.shape, dtype=np.float32)
        # NEMO scales salinity restoring by 1 - 2 * mask, so 0.5 switches it off and 1 would reverse it.
        mouths.flat[self.places[self.wet]] = 0.5
        add_variable(dataset, MOUTH_MASK, grid, mouths, long_name="river mouth mask", units="1", coordinates=where)
        if self.entry_depth:
            depth = np.full(self.shape, _TOP_LEVEL, dtype=np.float32)
            depth.flat[self.places] = self.entry_depth
            add_variable(dataset, DEPTH, grid, depth, long_name="depth of entry", units="m", coordinates=where)
        replayed = (records.period.within(records.bounds).ravel() > 0).astype(np.int8)
        add_variable(dataset, "replayed", (self.time_name,), replayed, long_name="0 for records that only pad the year")
        about = {"standard_name": STANDARD_NAMES[FLUX], "long_name": "runoff flux", "coordinates": where}
        self._add_records(dataset, self.name, (self.time_name, *grid), units=FLUX, **about)
        self._add_tracers(dataset, (self.time_name, *grid), coordinates=where)

    def advice(self, files: Files) -> str:
        path, records = files[0]
        lines = [
            "! For namelist_cfg; add each line to the group of that name. nn_date0 is the first day with rivers.",
            "&namsbc_rnf",
            "   cn_dir = ''   ! so that other river files, as for ln_rnf_depth, lie in the run's folder",
            f"   sn_rnf = {self._series(self.name, records)}",
            f"   sn_cnf = {_fixed_field(_without_ending(path), MOUTH_MASK)}",
            "   rn_rfact = 1.0",
            *self._temperature_lines(records),
            *self._depth_lines(path),
            "/",
            "&namsbc",
            "   ln_rnf = .true.",
            "   ! In a regional sea, nn_fwb should be 0: 1 and 2 take the rivers' water out again.",
        ]
        if records.step and records.step < DAY:
            lines.append(f"   ! nn_fsbc * rn_Dt should divide {records.step} s, or NEMO skips records.")
        return "\n".join([*lines, "/", *self._clock_lines(records), *self._load_lines(records)])

    def _series(self, variable: str, records: Records) -> str:
        """How to read a variable with records, which are held and never interpolated."""
        hours = f"{records.step / 3600:.12g}" if records.step else "-1"
        repeats = ".true." if records.repeats else ".false."
        return f"{quoted(whole_path(self._root))}, {hours}, '{variable}', .false., {repeats}, 'yearly', '', '', ''"

    def _temperature_lines(self, records: Records) -> list[str]:
        for tracer, variable in self.tracers.items():
            if tracer.is_temperature:
                return ["   ln_rnf_tem = .true.", f"   sn_t_rnf = {self._series(variable.name, records)}"]
        return []

    def _depth_lines(self, path: Path) -> list[str]:
        if not self.entry_depth:
            return []
        lines = ["   ln_rnf_depth = .true.", "   ln_rnf_depth_ini = .false."]
        name = _without_ending(path)
        if len(name.encode()) > _LONGEST_DEPTH_PATH:
            name = path.stem if len(path.name.encode()) <= _LONGEST_DEPTH_PATH else "runoff_depth"
            link = shlex.join(["ln", "-s", whole_path(path), f"{name}.nc"])
            unless = ", unless the file lies there" if name == path.stem else ""
            lines.append(
                f"   ! NEMO reads {_LONGEST_DEPTH_PATH} characters of this name. In the run's folder{unless}: {link}"
            )
        return [*lines, f"   sn_dep_rnf = {_fixed_field(name, DEPTH)}"]

    def _clock_lines(self, records: Records) -> list[str]:
        start = records.period.date(records.period.start)
        lines = [
            "&namrun",
            f"   nn_leapy = {self.calendars[records.period.calendar]}",
            f"   nn_date0 = {start.year:04d}{start.month:02d}{start.day:02d}",
        ]
        if start.hour or start.minute:
            lines.append(f"   nn_time0 = {start.hour:02d}{start.minute:02d}")
        return [*lines, "/"]

    def _load_lines(self, records: Records) -> list[str]:
        """Nutrients go to their tracers of PISCES, and all others to those of MY_TRC, which follow them."""
        loads = [tracer for tracer in self.tracers if not tracer.is_temperature]
        if not loads:
            return []
        others = [tracer for tracer in loads if tracer.nutrient not in _PISCES]
        first_other = 1 if others == loads else _PISCES["NH4"][0] + 1
        switches, fields = [], []
        for tracer in loads:
            if tracer.nutrient in _PISCES:
                number, carbon = _PISCES[tracer.nutrient]
                factor = tracer.moles_per_unit("PISCES") * carbon / _LITRES
                meaning = f"PISCES's {tracer.nutrient}"
            else:
                number, factor = first_other + others.index(tracer), 1.0
                meaning = f"a tracer of MY_TRC in {tracer.unit} m-3"
                fields.append(
                    "   ! From NEMO 5.0 on, DIVIDE the next rn_trcfac by rn_Dt, or the load is rn_Dt times too large."
                )
            switches.append(f"   sn_tracer({number})%llcbc = .true.")
            fields.append(f"   sn_trccbc({number}) = {self._series(tracer.name, records)}")
            fields.append(f"   rn_trcfac({number}) = {factor:.9e}   ! {tracer.name} as {meaning}")
        return [
            "! For namelist_top_cfg. cn_dir_cbc and rn_cbc_time hold for all coastal loads.",
            "&namtrc",
            "   ln_trcbc = .true.",
            *switches,
            "/",
            "&namtrc_bc",
            "   cn_dir_cbc = ''",
            "   rn_cbc_time = 1.0",
            *fields,
            "/",
        ]


def _fixed_field(file: str, variable: str) -> str:
    """How to read a variable without time. As a climatology, its file gets no year appended."""
    return f"{quoted(file)}, 0, '{variable}', .false., .true., 'yearly', '', '', ''"


def _without_ending(path: Path) -> str:
    return whole_path(path).removesuffix(".nc")


FORMAT = NemoFormat
