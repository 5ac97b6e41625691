"""Reading the runoff and the drainage that are corrected."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.adjust import AdjustSettings
from ...errors import HdPluginError, warn
from ...files.dates import DAY
from ...files.units import WATER
from ...rivers.network.river_network import MOUTH, RiverNetwork
from ..weather.accumulated import as_amounts
from ..weather.blocks import spans
from ..weather.fields import Field
from ..weather.finding import find_field, open_field
from ..weather.grid import Grid
from ..weather.unfolded import as_series

_RUNOFF_NAMES = ("runoff", "qs", "sro")
_DRAINAGE_NAMES = ("drainage", "qsb", "ssro")
_STEP_TOLERANCE = 0.01  # of the time step, for times that were stored in float32


class Forcing:
    """Runoff and drainage on the network's grid, in the units of the runoff. Without drainage, that is None."""

    def __init__(self, settings: AdjustSettings, network: RiverNetwork) -> None:
        paths = settings.input.expand()
        self.runoff = _open_runoff(paths, settings, _grid_of(network))
        self.drainage = _open_drainage(paths, settings, self.runoff)
        self._network = network
        self._ever_missing = np.zeros(self.runoff.grid.size, dtype=bool)

        # YYYYMMDD of each record. A first one that only ends the day before the series joins the first day.
        self.day_keys = self.runoff.time.day_keys
        if self.runoff.step < DAY and len(self.day_keys) > 1:
            self.day_keys = np.maximum(self.day_keys, self.day_keys[1])

    def inflows(self, records: Ints, cells: Ints, counted: Bools) -> Iterator[Floats]:
        """Yield for each record the runoff and the drainage of ``cells`` in m3/s, (2, cell); 0 unless ``counted``."""
        on_land = self._network.fdir.ravel()[cells] > MOUTH
        to_discharge = self.runoff.si_factor * self._network.cell_area(cells)
        fields = (self.runoff, self.drainage)

        def rows(field: Field | None) -> Iterator[Floats]:
            for piece in self._read(field, records):
                yield from piece[:, cells]

        for record, runoff, drainage in zip(records, *map(rows, fields), strict=True):
            inflow = np.multiply([runoff, drainage], to_discharge)
            missing = np.isnan(inflow)
            if (missing & on_land).any():
                field, cell = np.argwhere(missing & on_land)[0]
                raise HdPluginError(
                    f"{fields[field]} is missing on {self.runoff.time.label(record)} above a gauge, in "
                    f"{self._network.describe(cells[cell])}. Fill it, for example with cdo setmisstonn."
                )
            yield np.where(counted & ~missing, inflow, 0)

    def filled(self, field: Field | None, records: Ints) -> Iterator[Floats]:
        """Yield `runoff` or `drainage` in (record, cell) pieces, with 0 for missing."""
        for piece in self._read(field, records):
            missing = np.isnan(piece)
            self._ever_missing |= missing.any(axis=0)
            yield np.where(missing, 0, piece)

    def warn_of_holes(self) -> None:
        """Warn of the land cells that `filled` has filled."""
        holes = int((self._ever_missing & (self._network.fdir.ravel() > MOUTH)).sum())
        if holes:
            warn(
                f"{self.runoff}: {holes:,} land cells outside the gauged catchments have missing values, written as 0."
            )

    def _read(self, field: Field | None, records: Ints) -> Iterator[Floats]:
        if field is not None:
            return field.read(records)
        size = self.runoff.grid.size
        return (np.zeros((stop - start, size)) for start, stop in spans(len(records), size))


def _grid_of(network: RiverNetwork) -> Grid:
    if not network.gridded:
        raise HdPluginError(
            f"{network.path}: a list of mouths cannot route runoff. Set river.network to HD's hdpara.nc."
        )
    if network.projected or not network.routed:
        raise HdPluginError(
            f"{network.path}: the corrected runoff is for HD, which needs flow directions on a longitude-latitude "
            "grid. Set river.network to HD's hdpara.nc."
        )
    return Grid(network.path, ("lat", "lon"), network.shape, network.lon[None, :], network.lat[:, None])


def _open_runoff(paths: list[Path], settings: AdjustSettings, grid: Grid) -> Field:
    found = None if settings.variable else find_field(paths, *_RUNOFF_NAMES)
    if found is None:
        found = open_field(paths, settings.variable, "variable")
    runoff = as_amounts(as_series(found), settings.accumulated, "accumulated").on(grid)
    if runoff.units.kind != WATER:
        raise HdPluginError(
            f"{runoff} has units {runoff.units.text!r}, which are no water flux. "
            "Give it units such as m s-1, mm/day or kg m-2 s-1."
        )
    runoff.require_series()
    uneven = np.abs(np.diff(runoff.time.seconds) / runoff.step - 1) > _STEP_TOLERANCE
    if DAY % runoff.step or uneven.any():
        raise HdPluginError(f"{runoff} has gaps in time, or less than a record a day. Give an unbroken series.")
    return runoff


def _open_drainage(paths: list[Path], settings: AdjustSettings, runoff: Field) -> Field | None:
    found: Field | None
    if settings.drainage_variable:
        found = open_field(paths, settings.drainage_variable, "drainage_variable")
    else:
        found = find_field(paths, *_DRAINAGE_NAMES)
    if found is None:
        warn(f"{runoff} comes without drainage, which is written as 0. If it has one, set adjust.drainage_variable.")
        return None
    drainage = as_amounts(as_series(found), settings.accumulated, "accumulated")
    if drainage.name == runoff.name or not np.array_equal(drainage.stamps.seconds, runoff.stamps.seconds):
        raise HdPluginError(f"{drainage} is the runoff itself, or has other times. Give both for the same times.")
    return drainage.in_units_of(runoff).on(runoff.grid)
