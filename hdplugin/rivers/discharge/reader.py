"""Streaming chosen cells from the discharge files of a river model. Replay, fit and evaluate all read through this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.river import RiverSettings
from ...errors import HdPluginError
from ...files.dates import join_axes
from ...files.kinds import refuse_unless_table
from ...files.netcdf import is_netcdf
from ...files.units import WATER
from ..network.river_network import RiverNetwork
from . import cama_flood, mosart
from .grib import is_grib, scan_grib
from .netcdf import scan_netcdf
from .reaches import holds_reaches
from .source import Discharge, DischargeFile, check_time_order
from .stamps import mark_stamps
from .units import choose_units


def open_discharge(
    paths: Sequence[Path], network: RiverNetwork, variable: str | None = None, river: RiverSettings | None = None
) -> Discharge:
    """Check the files' grids, units and times, without reading their data. ``river`` gives stamps and units."""
    river = river or RiverSettings(network=network.path)
    if variable is None and network.runoff:
        variable = river.variable
    if network.only_mouths and not holds_reaches(paths[0]):
        from .mouth_series import MouthDischarge  # loads the table readers

        for path in paths:
            if not is_netcdf(path):
                refuse_unless_table(path)
        return MouthDischarge(paths, network, variable, river)
    files: list[DischargeFile] = []
    for file in _scan(paths, network, variable):
        files.append(_like(files[-1], file, network) if files else file)
    source = StreamedDischarge(files, network, river)
    mosart.warn_of_other_water(files, network)
    return source


def _scan(paths: Sequence[Path], network: RiverNetwork, variable: str | None) -> Iterator[DischargeFile]:
    binaries = [path for path in paths if cama_flood.is_binary_output(path)]
    described = dict(zip(binaries, cama_flood.scan_binaries(binaries, network, variable), strict=True))
    for path in paths:
        if path in described:
            yield described[path]
        elif is_grib(path):
            yield scan_grib(path, network, variable)
        else:
            yield scan_netcdf(path, network, variable)


def _like(other: DischargeFile, file: DischargeFile, network: RiverNetwork) -> DischargeFile:
    """``file``, or an error if it has other mouths. Decades of daily files share one copy of their places."""
    if all(map(np.array_equal, vars(other.places).values(), vars(file.places).values(), strict=True)):
        return replace(file, places=other.places)
    mouths = network.mouths
    in_one_only = mouths[(file.places.cells(mouths) >= 0) != (other.places.cells(mouths) >= 0)]
    if len(in_one_only):
        raise HdPluginError(
            f"{file.path}: covers another window than {other.path}. Only one of them has {len(in_one_only):,} of the "
            f"mouths, such as {network.describe(in_one_only[0])}. Cut all to the same box."
        )
    return file


class StreamedDischarge:
    """`Discharge` from files that each hold all places for some time, put in order of time. Warns of gaps."""

    def __init__(self, files: list[DischargeFile], network: RiverNetwork, river: RiverSettings) -> None:
        paths = [file.path for file in files]
        conventions = [file.convention for file in files]
        axes, stamp_notes = mark_stamps([file.time for file in files], conventions, paths, river.stamps)
        stated_units = [(f"{file.path}: {file.name}", file.units) for file in files]
        units, unit_notes = choose_units(stated_units, river.units, network)
        self.notes = [*stamp_notes, *unit_notes, *files[0].notes]
        order = sorted(range(len(files)), key=lambda n: int(axes[n].seconds[0]))
        self._network = network
        self._files = [files[n] for n in order]
        self._units = [units[n] for n in order]
        self._starts = np.cumsum([0, *(len(file.time) for file in self._files)])
        self.corrected = [file.path for file in self._files if file.corrected]
        self.depth = max(file.depth for file in files)
        self.time = join_axes([axes[n] for n in order], [paths[n] for n in order])
        check_time_order(self)

    def path_of(self, record: int) -> Path:
        return self._files[np.searchsorted(self._starts, record, side="right") - 1].path

    def covers(self, cells: Ints) -> Bools:
        return self._files[0].places.cells(cells) >= 0

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        stop = len(self.time) if stop is None else stop
        for file, units, (first, end) in zip(self._files, self._units, pairwise(self._starts.tolist()), strict=True):
            records = range(max(start, first) - first, min(stop, end) - first)
            if not records:
                continue
            places = file.places.cells(cells)
            inside = np.flatnonzero(places >= 0)
            factor = units.scale * (self._network.cell_area(cells[inside]) if units.kind == WATER else 1.0)
            stored = self._values(file, cells[inside], places[inside], records, threads)
            for record, values in zip(records, stored, strict=True):
                values *= factor / self._seconds[units.per][first + record] if units.per else factor
                yield values if len(inside) == len(cells) else _placed(values, inside, len(cells))

    def _values(self, file: DischargeFile, cells: Ints, places: Ints, records: range, threads: int) -> Iterator[Floats]:
        """In the file's units, at the network's ``cells``, which the file has at ``places``."""
        if file.upstream_values is None:
            yield from file.values.read(places, records, threads)
            return
        upstream = self._network.downstream(cells) >= 0
        parts = [(upstream, file.upstream_values), (~upstream, file.values)]
        streams = [(part, values.read(places[part], records, threads)) for part, values in parts if part.any()]
        for _ in records:
            record = np.empty(len(cells))
            for part, stream in streams:
                record[part] = next(stream)
            yield record

    @cached_property
    def _seconds(self) -> dict[str, Ints]:
        """For each record, the time over which an amount of water flows, by `Units.per`."""
        middles = self.time.middles()
        months = middles.month_starts(1) - middles.month_starts()
        return {"month": months, "record": np.diff(self.time.intervals()).ravel()}


def _placed(values: Floats, places: Ints, count: int) -> Floats:
    record = np.full(count, np.nan)
    record[places] = values
    return record
