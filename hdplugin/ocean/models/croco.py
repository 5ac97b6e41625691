"""CROCO: sources on the faces between land and sea, listed in ``croco.in``. Its grid is that of ROMS."""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config.replay import ReplaySettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY, format_date
from ...files.output import add_variable
from ..grid.ocean_grid import OceanGrid
from ..output.records import Records
from ..output.writer import VOLUME, Files, first_midnight, whole_path
from .roms import PointSources

USUAL_LIMIT = 30  # Msrc in param.h
# For land to the west, east, south and north of a cell: the step to it in (row, column), and from the cell's I and J
# to the face's, the face's direction, and the sign of flow into the cell.
_LAND = np.array([(0, -1), (0, 1), (-1, 0), (1, 0)])
_FACES = np.array([(0, 0, 0, 1), (1, 0, 0, -1), (0, 0, 1, 1), (0, 1, 1, -1)])


class CrocoFormat(PointSources):
    title = "CROCO"
    usual_name = "Qbar"
    fixed_name = True
    time_name = "qbar_time"
    time_last = True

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
        if moved := (shores != self.cells).sum():
            warn(
                f"{self.path}: {moved} of the {len(shores)} cells that get water touch no land, and CROCO takes it "
                "only through faces on the coast. All their water enters at the nearest such face."
            )
        cells, self._source = np.unique(shores, return_inverse=True)
        self._use(cells)
        self._faces = _FACES[(~sea[cells[:, None] + steps]).argmax(axis=1)]
        self._faces[:, :2] += np.column_stack(np.divmod(cells, ocean.shape[1])[::-1])
        if len(cells) > USUAL_LIMIT:
            warn(
                f"{self.path}: has {len(cells)} sources, but CROCO's limit Msrc is usually {USUAL_LIMIT}, and more "
                f"crash it. Set Msrc in param.h to at least {len(cells)}, and compile again."
            )

    def _nearest_shore(self, sea: Any, steps: Ints, cell: int) -> int:
        """The cell beside land that is the fewest steps through computed water away."""
        rows, columns = self.ocean.shape
        ring, seen = np.array([cell]), np.array([cell])
        while len(ring):
            around = ring[:, None] + steps
            if len(shore := ring[(~sea[around]).any(axis=1)]):
                return int(shore[0])
            ring = np.setdiff1d(around, seen)
            ring = ring[(ring // columns % (rows - 1) > 0) & (ring % columns % (columns - 1) > 0)]
            seen = np.append(seen, ring)
        raise HdPluginError(
            f"{self.ocean.path}: the sea around {self.ocean.describe(cell)} has no coast, but CROCO takes rivers only "
            "through faces between land and sea. Check the mask."
        )

    def select(self, values: Floats) -> Floats:
        return np.bincount(self._source, super().select(values)).astype(np.float64, copy=False)

    def files(self, records: Records) -> Files:
        files = super().files(records)
        self._warn_of_cut(whole_path(files[0][0]), 180)
        return files if records.repeats else [(path, _outlasting(part)) for path, part in files]

    def define(self, dataset: Any, records: Records) -> None:
        self._add_time(dataset, records)
        for name, values in zip(("Isrc", "Jsrc", "Dsrc", "qbardir"), self._faces.T, strict=True):
            add_variable(dataset, name, ("n_qbar",), values.astype("i4"), long_name=f"{name}, as in croco.in")
        self._add_records(dataset, self.name, ("n_qbar", self.time_name), long_name="river discharge", units=VOLUME)

    def advice(self, files: Files) -> str:
        period, origin = files[0][1].period, first_midnight(files[0][1])
        yearly = ["! This names the first year only: end each job at New Year, and change it."] * (len(files) > 1)
        return "\n".join(
            [
                f"! For croco.in, with PSOURCE and PSOURCE_NCFILE defined and Msrc at least {len(self.cells)}.",
                f"! {self._covered(files)}",
                f"! The model's clock must count from {format_date(period.date(origin))} in the calendar "
                f"{period.calendar}, so that they begin at scrum_time = {period.start - origin} s.",
                "! If yours does not, set replay.time_origin and replay.calendar, and replay again.",
                *yearly,
                "psource_ncfile: Nsrc Isrc Jsrc Dsrc qbardir Lsrc Tsrc runoff file name",
                whole_path(files[0][0]),  # a blank before it would be part of the name
                f"   {len(self.cells)}",
                # The temperature is the cell's own. The slash leaves the salinity, and any other tracer, at 0.
                *(f"   {i} {j} {direction} {sign} F T /" for i, j, direction, sign in self._faces.tolist()),
            ]
        )


def _outlasting(instants: Records) -> Records:
    """With the last record again a day later: CROCO looks half a step beyond the end of its run."""
    stamps = instants.time.seconds
    return instants.at(np.append(stamps, stamps[-1] + DAY), instants.mix[np.append(np.arange(len(stamps)), -1)])


FORMAT = CrocoFormat
