"""CROCO: sources on the faces between land and sea, listed in ``croco.in``. Its grid is that of ROMS."""

import netCDF4
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.output import add_variable
from ..grid.ocean_grid import OceanGrid
from ..output.records import Records
from ..output.tracer_variables import Per, Tracer, TracerVariable
from ..output.writer import VOLUME, Files, first_midnight, whole_path
from .roms import PointSources

USUAL_LIMIT = 30  # Msrc in param.h
# For land to the west, east, south and north of a cell: the step to it in (row, column), and from the cell's I and J
# to the face's, the face's direction, and the sign of flow into the cell.
_LAND = np.array([(0, -1), (0, 1), (-1, 0), (1, 0)])
_FACES = np.array([(0, 0, 0, 1), (1, 0, 0, -1), (0, 0, 1, 1), (0, 1, 1, -1)])
_LONGEST_PATH = 180
_SALT = "salt_src"
# For each nutrient CROCO's name, and its number among the tracers of PISCES.
_PISCES = {
    "DIC": ("DIC", 1),
    "TALK": ("TALK", 2),
    "O2": ("O2", 3),
    "PO4": ("PO4", 5),
    "Si": ("Si", 7),
    "DOC": ("DOC", 10),
    "Fer": ("FER", 14),
    "NO3": ("NO3", 23),
    "NH4": ("NH4", 24),
}


class CrocoFormat(PointSources):
    title = "CROCO"
    usual_name = "Qbar"
    fixed_name = True
    time_name = "qbar_time"
    time_last = True
    zero_variables = (_SALT,)  # without it, a build with PSOURCE_NCFILE_TS gives rivers a salinity of 2

    def __init__(self, settings: ReplaySettings, ocean: OceanGrid, linked: Ints, places: Ints, units: str) -> None:
        super().__init__(settings, ocean, linked, places, units)
        if not self.wet.all():
            raise HdPluginError(
                f"{self.path}: CROCO takes rivers only through faces on the coast, so a cap cannot move them out to "
                "sea. Remove ocean.max_flux; ocean.spread_radius_km spreads them along the coast."
            )
        sea = ocean.require_sea("the format croco").ravel()
        steps = _LAND @ (ocean.shape[1], 1)
        shores = np.array([self._nearest_shore(sea, steps, cell) for cell in self.cells.tolist()])
        moved = (shores != self.cells).sum()
        if moved:
            warn(
                f"{self.path}: {moved} of the {len(shores)} cells that get water touch no land, and CROCO takes it "
                "only through faces on the coast. All their water enters at the nearest such face."
            )
        cells, self._source = np.unique(shores, return_inverse=True)
        self._use(cells)
        side_of_land = (~sea[cells[:, None] + steps]).argmax(axis=1)
        row, column = np.divmod(cells, ocean.shape[1])
        self._faces = _FACES[side_of_land]
        self._faces[:, :2] += np.column_stack([column, row])
        if len(cells) > USUAL_LIMIT:
            warn(
                f"{self.path}: has {len(cells)} sources, but CROCO's limit Msrc is usually {USUAL_LIMIT}, and more "
                f"crash it. Set Msrc in param.h to at least {len(cells)}, and compile again."
            )

    def _nearest_shore(self, sea: Bools, steps: Ints, cell: int) -> int:
        """The cell beside land that is the fewest steps through computed water away."""
        rows, columns = self.ocean.shape
        ring = seen = np.array([cell])
        while len(ring):
            around = ring[:, None] + steps
            shore = ring[(~sea[around]).any(axis=1)]
            if len(shore):
                return int(shore[0])
            ring = np.setdiff1d(around, seen)
            row, column = np.divmod(ring, columns)
            ring = ring[(row > 0) & (row < rows - 1) & (column > 0) & (column < columns - 1)]
            seen = np.append(seen, ring)
        raise HdPluginError(
            f"{self.ocean.path}: the sea around {self.ocean.describe(cell)} has no coast, but CROCO takes rivers only "
            "through faces between land and sea. Check the mask."
        )

    def gather(self, values: Floats) -> Floats:
        return np.bincount(self._source, super().gather(values)).astype(np.float64, copy=False)

    def _variable_for(self, tracer: Tracer) -> TracerVariable:
        if tracer.is_temperature:
            return TracerVariable("temp_src", "Celsius", Per.WATER)
        if tracer.nutrient not in _PISCES:
            raise self._refusal(tracer, f"only temperature and the nutrients {', '.join(_PISCES)}")
        name = _PISCES[tracer.nutrient][0]
        return TracerVariable(f"{name}_src", "mmol m-3", Per.WATER, 1000 * tracer.moles_per_unit(self.title))

    def files(self, records: Records) -> Files:
        files = super().files(records)
        self._warn_of_cut(whole_path(files[0][0]), _LONGEST_PATH)
        if records.repeats:
            return files
        return [(path, _outlasting(part)) for path, part in files]

    def define(self, dataset: netCDF4.Dataset, records: Records) -> None:
        self._add_time(dataset, records, self.time_name)
        for name, values in zip(("Isrc", "Jsrc", "Dsrc", "qbardir"), self._faces.T, strict=True):
            add_variable(dataset, name, ("n_qbar",), values.astype("i4"), long_name=f"{name}, as in croco.in")
        self._add_records(dataset, self.name, ("n_qbar", self.time_name), long_name="river discharge", units=VOLUME)
        self._add_series(dataset, records, _SALT, long_name="river salinity", units="1")
        for tracer, variable in self.tracers.items():
            self._add_series(dataset, records, variable.name, long_name=f"river {tracer.name}", units=variable.units)

    def _add_series(self, dataset: netCDF4.Dataset, records: Records, name: str, **about: str) -> None:
        """CROCO looks for an axis of its own for each tracer, named in lower case."""
        time = self._add_time(dataset, records, f"{name.lower()}_time")
        self._add_records(dataset, name, ("n_qbar", time.name), **about)

    def advice(self, files: Files) -> str:
        period = files[0][1].period
        origin = first_midnight(files[0][1])
        keys = "PSOURCE, PSOURCE_NCFILE and PSOURCE_NCFILE_TS" if self.tracers else "PSOURCE and PSOURCE_NCFILE"
        lines = [
            f"! For croco.in, with {keys} defined and Msrc at least {len(self.cells)}.",
            f"! {self._covered(files)}",
            f"! The model's clock must count from {period.label(origin)} in the calendar "
            f"{period.calendar}, so that they begin at scrum_time = {period.start - origin} s.",
            "! If yours does not, set replay.time_origin and replay.calendar, and replay again.",
        ]
        if len(files) > 1:
            lines.append("! This names the first year only: end each job at New Year, and change it.")
        if any(tracer.nutrient for tracer in self.tracers):
            lines.append("! The switches are for temperature, salt and the tracers of PISCES, without passive ones.")
        switches = self._switches()
        lines += [
            "psource_ncfile: Nsrc Isrc Jsrc Dsrc qbardir Lsrc Tsrc runoff file name",
            whole_path(files[0][0]),  # a blank before it would be part of the name
            f"   {len(self.cells)}",
            # The slash leaves all further switches off, and the salinity at 0.
            *(f"   {i} {j} {direction} {sign} {switches} /" for i, j, direction, sign in self._faces.tolist()),
        ]
        return "\n".join(lines)

    def _switches(self) -> str:
        """A tracer that is switched off enters with the cell's own value."""
        has_temperature = any(tracer.is_temperature for tracer in self.tracers)
        numbers = [_PISCES[tracer.nutrient][1] for tracer in self.tracers if tracer.nutrient]
        has_nutrient = [number in numbers for number in range(1, max(numbers, default=0) + 1)]
        return " ".join("T" if on else "F" for on in [has_temperature, True, *has_nutrient])


def _outlasting(instants: Records) -> Records:
    """With the last record again a day later: CROCO looks half a step beyond the end of its run."""
    stamps = instants.time.seconds
    return instants.at(np.append(stamps, stamps[-1] + DAY), instants.mix[np.append(np.arange(len(stamps)), -1)])


FORMAT = CrocoFormat
