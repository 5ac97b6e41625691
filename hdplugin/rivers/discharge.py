"""Streaming chosen cells from the discharge files of a river model. Replay, fit and evaluate all read through this."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.river import RiverSettings
from ..errors import HdPluginError
from ..files.dates import join_axes
from ..files.units import WATER, Units
from .discharge_units import choose_units
from .grib import is_grib, scan_grib
from .netcdf_discharge import scan_netcdf
from .network import RiverNetwork
from .reaches import holds_reaches
from .source import Discharge, DischargeFile, check_time_order
from .stamps import mark_stamps


def open_discharge(
    paths: Sequence[Path], network: RiverNetwork, variable: str | None = None, river: RiverSettings | None = None
) -> Discharge:
    """Check the files' grids, units and times, without reading their data. ``river`` gives stamps and units."""
    river = river or RiverSettings(network=network.path)
    variable = variable or (river.variable if network.runoff else None)
    if not network.gridded and not holds_reaches(paths[0]):
        from .mouth_series import MouthDischarge  # needs the table reader, which the other files do without

        return MouthDischarge(paths, network, variable, river)
    files = [(scan_grib if is_grib(path) else scan_netcdf)(path, network, variable) for path in paths]
    return StreamedDischarge(files, network, river)


class StreamedDischarge:
    """`Discharge` from files that each hold all places for some time, put in order of time. Warns of gaps."""

    def __init__(self, files: list[DischargeFile], network: RiverNetwork, river: RiverSettings) -> None:
        paths = [file.path for file in files]
        axes, self.notes = mark_stamps([f.time for f in files], [f.convention for f in files], paths, river.stamps)
        units, notes = choose_units([(f"{f.path}: {f.name}", f.units) for f in files], river.units, network)
        self.notes += [*notes, *filter(None, [files[0].note])]
        order = sorted(range(len(files)), key=lambda n: int(axes[n].seconds[0]))
        self._network, self._files, self._units = network, [files[n] for n in order], [units[n] for n in order]
        self._starts = np.cumsum([0, *(len(file.time) for file in self._files)])
        self.corrected = [file.path for file in self._files if file.corrected]
        self.time = join_axes([axes[n] for n in order], [paths[n] for n in order])
        check_time_order(self)
        self._check_windows()

    def _check_windows(self) -> None:
        inside = self.covers(mouths := self._network.mouths)
        for file in self._files[1:]:
            if len(odd := mouths[(file.places.cells(mouths) >= 0) != inside]):
                raise HdPluginError(
                    f"{file.path}: covers another window than {self._files[0].path}. Only one of them has "
                    f"{len(odd):,} of the mouths, such as {self._network.describe(odd[0])}. Cut all to the same box."
                )

    def path_of(self, record: int) -> Path:
        return self._files[np.searchsorted(self._starts, record, side="right") - 1].path

    def covers(self, cells: Ints) -> Bools:
        return self._files[0].places.cells(cells) >= 0

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        stop = len(self.time) if stop is None else stop
        for file, units, (first, end) in zip(self._files, self._units, pairwise(self._starts.tolist()), strict=True):
            if records := range(max(start, first) - first, min(stop, end) - first):
                places = file.places.cells(cells)
                inside = np.flatnonzero(places >= 0)
                factor = units.scale * (self._network.cell_area(cells[inside]) if units.kind == WATER else 1.0)
                found = file.values.read(places[inside], records, threads)
                for values, seconds in zip(found, self._seconds(units, first, records), strict=True):
                    values *= factor / seconds
                    yield values if len(inside) == len(cells) else _placed(values, inside, len(cells))

    def _seconds(self, units: Units, first: int, records: range) -> list[int]:
        """For each record, the time over which an amount of water flows; 1 if the units are a rate."""
        if not units.per:
            return [1] * len(records)
        middles = self.time.middles()
        month = middles.month_starts(1) - middles.month_starts()
        seconds = month if units.per == "month" else np.diff(self.time.intervals()).ravel()
        return list(seconds[first + records.start : first + records.stop])


def _placed(values: Floats, places: Ints, count: int) -> Floats:
    record = np.full(count, np.nan)
    record[places] = values
    return record
