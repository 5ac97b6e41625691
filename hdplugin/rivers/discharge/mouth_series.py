"""Discharge for a plain list of mouths, from tables or NetCDF station series."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.gauges import GaugeSettings
from ...config.river import RiverSettings
from ...errors import HdPluginError, warn
from ...files.dates import TimeAxis, join_axes
from ...files.missing import MISSING_CODES
from ...files.netcdf import is_netcdf, open_dataset
from ...phrases import first_few
from ...sphere import distance_km
from ...stations.means import without_codes
from ...stations.reader import read_file
from ...stations.series import Station, StationSeries
from ...stations.text.vocabulary import key_of
from ..network.mouth_list import MouthList, mouth_position
from ..network.river_network import RiverNetwork
from .source import check_time_order
from .stamps import Convention, convention_of, is_reference_time, mark_stamps
from .units import choose_units

MAX_VALUES = 300_000_000  # records times mouths, all held in memory
_SAME_PLACE_KM = 1.0


class MouthDischarge:
    """`Discharge` from files that may divide the mouths or the time among them. Series belong to mouths by name."""

    def __init__(
        self, paths: Sequence[Path], network: RiverNetwork, variable: str | None, river: RiverSettings
    ) -> None:
        names = _Names(network)
        placed = [pair for path in paths for pair in names.place(path, _read(path, variable, river.units))]
        self.time = _all_times([series for _, series in placed])
        self.corrected: list[Path] = []
        self.depth = 1
        shape = len(self.time), len(network.mouths)
        if not 0 < shape[0] * shape[1] <= MAX_VALUES:
            raise HdPluginError(
                f"{paths[0]}: {shape[0]:,} times for {shape[1]:,} mouths; from 1 to {MAX_VALUES:,} values can be read. "
                "Replay a shorter period, with the same times for all mouths."
            )
        self._values = np.full(shape, np.nan)
        self._paths = np.empty(len(self.time), dtype=object)
        given = np.zeros(shape, dtype=bool)
        stated = [(f"{series.path}: {series.station.id}", series.units) for _, series in placed]
        units, self.notes = choose_units(stated, river.units, network)
        scaled = {}
        for (mouth, series), unit in zip(placed, units, strict=True):
            records = np.searchsorted(self.time.seconds, series.time.seconds)
            if (twice := given[:, mouth] + np.bincount(records, minlength=shape[0]) > 1).any():
                raise HdPluginError(
                    f"{series.path}: overlap in time: {series.station.id} has duplicate values for "
                    f"{self.time.label(int(twice.argmax()))}. Remove the repeated file or rows."
                )
            given[records, mouth], self._paths[records] = True, series.path
            if (ratio := _to_mouth(network, mouth, series.station)) != 1:
                scaled[mouth] = ratio
            self._values[records, mouth] = without_codes(series.values, MISSING_CODES) * (unit.scale * ratio)
        if scaled:
            self.notes.append(
                f"The discharge of {len(scaled):,} stations is scaled to their mouths, by their factors of "
                f"{min(scaled.values()):.4g} to {max(scaled.values()):.4g}."
            )
        if lacking := [network.names[mouth] for mouth in np.flatnonzero(~given.any(axis=0))]:
            warn(f"{paths[0]}: no series for {first_few(lacking)} of {network.path}, so their discharge is missing.")
        marked, notes = mark_stamps([self.time] * len(paths), list(map(_convention, paths)), paths, river.stamps)
        self.time, self.notes = marked[0], notes + self.notes
        check_time_order(self)

    def path_of(self, record: int) -> Path:
        return Path(self._paths[record])

    def covers(self, cells: Ints) -> Bools:
        return np.ones(len(cells), dtype=bool)

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        return (record[cells] for record in self._values[start:stop])


def _all_times(series: list[StationSeries]) -> TimeAxis:
    """Each time that any series has, with its bounds if all have bounds."""
    distinct = {id(each.time): each for each in series}.values()
    joined = join_axes([each.time for each in distinct], [each.path for each in distinct])
    return joined[np.unique(joined.seconds, return_index=True)[1]]


def _convention(path: Path) -> Convention | None:
    """Series that were taken out of a model's fields keep its names and its stamps."""
    if not is_netcdf(path):
        return None
    with open_dataset(path) as dataset:
        issued = "time" in dataset.variables and is_reference_time(dataset["time"])
        return next(filter(None, (convention_of(each, issued) for each in dataset.variables.values())), None)


def _to_mouth(network: RiverNetwork, mouth: int, station: Station) -> float:
    """What scales a series to its mouth: its own factor, or else the list's, unless it is placed at the mouth."""
    if station.to_mouth > 0:
        return station.to_mouth
    if not (isinstance(network, MouthList) and network.to_mouth and network.to_mouth[mouth] > 0):
        return 1.0
    distance = distance_km(*network.position(np.array([mouth])), station.lon, station.lat)[0]
    return 1.0 if distance < _SAME_PLACE_KM else network.to_mouth[mouth]


def _read(path: Path, variable: str | None, units: str | None) -> list[StationSeries]:
    try:
        series = read_file(path, GaugeSettings(column=variable), simulated=True, mouths=True)[0]
    except HdPluginError as error:  # the settings for gauges do not apply here
        message = re.sub(r", or set gauges\..*", ".", str(error))
        raise HdPluginError(message.replace("gauges.column (--column)", "the setting 'variable'")) from None
    if variable and not all(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{path}: has no column or variable {variable!r}. Correct or remove the setting 'variable'."
        )
    if units or is_netcdf(path) or all(each.units for each in series):
        return series
    warn(f"{path}: no units stated, so m3/s is assumed. Set river.units, or put '# units: m3/s' above the table.")
    return [replace(each, units=each.units or "m3/s") for each in series]


@dataclass
class _Names:
    """Finds the mouth of a series by name, else by the id that the list may have beside the name."""

    network: RiverNetwork

    def __post_init__(self) -> None:
        self.mouths: dict[str, list[int]] = defaultdict(list)
        for number, name in enumerate(self.network.names):
            self.mouths[key_of(name)].append(number)
        for number, code in enumerate(self.network.ids if isinstance(self.network, MouthList) else ()):
            if code and key_of(code) != key_of(self.network.names[number]):
                self.mouths[key_of(code)].append(number)

    def place(self, path: Path, series: list[StationSeries]) -> list[tuple[int, StationSeries]]:
        """Mouth numbers for the series of one file. Those of a repeated name go by position, else in order."""
        keys = [self._key(each) for each in series]
        total, seen = Counter(keys), Counter[str]()
        placed = []
        for key, each in zip(keys, series, strict=True):
            if key:
                placed.append((self._among(self.mouths[key], each, seen[key], total[key]), each))
                seen[key] += 1
        strangers = [each.station.id for key, each in zip(keys, series, strict=True) if not key]
        if not placed:
            found = f", only {first_few(strangers)}" if strangers else ""
            raise HdPluginError(
                f"{path}: has no series for a mouth of {self.network.path}{found}. Name the stations as in that list."
            )
        if strangers:
            warn(f"{path}: the water of {first_few(strangers)} is not used, as {self.network.path} has no such mouths.")
        return placed

    def _key(self, series: StationSeries) -> str:
        keys = map(key_of, (series.station.id, series.station.name, *series.aliases))
        return next((key for key in keys if key in self.mouths), "")

    def _among(self, mouths: list[int], series: StationSeries, seen: int, total: int) -> int:
        if len(mouths) == 1:
            return mouths[0]
        distances = distance_km(*self.network.position(np.array(mouths)), *mouth_position(series.station))
        if (near := distances < _SAME_PLACE_KM).sum() == 1:
            return mouths[near.argmax()]
        if total != len(mouths):
            raise HdPluginError(
                f"{series.path}: {self.network.path} has {len(mouths)} mouths called {series.station.id}, but there "
                f"are {total} such series. Rename the mouths, or give one column for each in the order of the list."
            )
        return mouths[seen]
