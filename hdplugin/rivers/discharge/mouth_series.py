"""Discharge for a plain list of mouths, from tables or NetCDF station series."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...config.gauges import GaugeSettings
from ...config.river import RiverSettings
from ...errors import HdPluginError, warn
from ...files.dates import TimeAxis, join_axes
from ...files.missing import MISSING_CODES
from ...files.netcdf import is_netcdf, open_dataset
from ...phrases import counted, first_few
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

Matched = list[tuple[int, StationSeries]]  # each series with the number of its mouth, from 0

MAX_VALUES = 300_000_000  # records times mouths, all held in memory
_SAME_PLACE_KM = 1.0


class MouthDischarge:
    """`Discharge` from files that may divide the mouths or the time among them. Series belong to mouths by name."""

    def __init__(
        self, paths: Sequence[Path], network: RiverNetwork, variable: str | None, river: RiverSettings
    ) -> None:
        mouths = _MouthsByName(network)
        matched = [pair for path in paths for pair in _series_at_mouths(path, mouths, variable, river.units)]
        self.time = _all_times([series for _, series in matched])
        self.corrected: list[Path] = []
        self.depth = 1
        if not 0 < len(self.time) * len(network.mouths) <= MAX_VALUES:
            raise HdPluginError(
                f"{paths[0]}: {len(self.time):,} times for {len(network.mouths):,} mouths; from 1 to {MAX_VALUES:,} "
                "values can be read. Replay a shorter period, with the same times for all mouths."
            )
        units, unit_notes = choose_units([(series.where, series.units) for _, series in matched], river.units, network)
        ratios = [_to_mouth(network, mouth, series.station) for mouth, series in matched]
        self._fill(matched, [unit.scale * ratio for unit, ratio in zip(units, ratios, strict=True)], network)

        served = {mouth for mouth, series in matched if len(series.time)}
        if lacking := [name for mouth, name in enumerate(network.names) if mouth not in served]:
            warn(f"{paths[0]}: no series for {first_few(lacking)} of {network.path}, so their discharge is missing.")
        marked, time_notes = mark_stamps([self.time] * len(paths), list(map(_convention, paths)), paths, river.stamps)
        self.time = marked[0]
        self.notes = time_notes + unit_notes + _scaling_notes(matched, ratios)
        check_time_order(self)

    def _fill(self, matched: Matched, factors: list[float], network: RiverNetwork) -> None:
        """Put each series, times its factor to m3/s at the mouth, into the one array (time, mouth)."""
        self._values = np.full((len(self.time), len(network.mouths)), np.nan)
        self._paths = np.empty(len(self.time), dtype=object)
        given = np.zeros(self._values.shape, dtype=bool)
        for (mouth, series), factor in zip(matched, factors, strict=True):
            records = np.searchsorted(self.time.seconds, series.time.seconds)
            twice = given[:, mouth] + np.bincount(records, minlength=len(self.time)) > 1
            if twice.any():
                raise HdPluginError(
                    f"{series.path}: overlap in time: {series.station.id} has duplicate values for "
                    f"{self.time.label(int(twice.argmax()))}. Remove the repeated file or rows."
                )
            given[records, mouth] = True
            self._paths[records] = series.path
            self._values[records, mouth] = without_codes(series.values, MISSING_CODES) * factor

    def path_of(self, record: int) -> Path:
        return Path(self._paths[record])

    def covers(self, cells: Ints) -> Bools:
        return np.ones(len(cells), dtype=bool)

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        return (record[cells] for record in self._values[start:stop])


def match_mouths(network: RiverNetwork, series: list[StationSeries]) -> tuple[Matched, list[str]]:
    """The series of one file that belong to a named mouth of ``network``, and the ids of the others."""
    return _MouthsByName(network).match(series)


def _series_at_mouths(path: Path, mouths: _MouthsByName, variable: str | None, units: str | None) -> Matched:
    series, _ = read_file(path, GaugeSettings(column=variable), simulated=True, mouths=True)
    if variable and not all(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{path}: has no column or variable {variable!r}. Correct or remove the setting 'variable'."
        )
    if not units:
        series = [replace(each, units=each.units or each.customary_units) for each in series]
    if not (units or is_netcdf(path) or all(each.units for each in series)):
        warn(f"{path}: no units stated, so m3/s is assumed. Set river.units, or put '# units: m3/s' above the table.")
        series = [replace(each, units=each.units or "m3/s") for each in series]

    matched, strangers = mouths.match(series)
    listing = mouths.network.path
    if not matched:
        found = f", only {first_few(strangers)}" if strangers else ""
        raise HdPluginError(
            f"{path}: has no series for a mouth of {listing}{found}. Name the stations as in that list."
        )
    if strangers:
        warn(f"{path}: the water of {first_few(strangers)} is not used, as {listing} has no such mouths.")
    return matched


def _all_times(series: list[StationSeries]) -> TimeAxis:
    """Each time that any series has, with its bounds if all have bounds."""
    distinct = {id(each.time): each for each in series}.values()
    joined = join_axes([each.time for each in distinct], [each.path for each in distinct])
    _, first = np.unique(joined.seconds, return_index=True)
    return joined[first]


def _convention(path: Path) -> Convention | None:
    """Series that were taken out of a model's fields keep its names and its way of dating them."""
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


def _scaling_notes(matched: Matched, ratios: list[float]) -> list[str]:
    scaled = {mouth: ratio for (mouth, _), ratio in zip(matched, ratios, strict=True) if ratio != 1}
    if not scaled:
        return []
    return [
        f"The discharge of {counted(len(scaled), 'station')} is scaled to the mouth, by factors of "
        f"{min(scaled.values()):.4g} to {max(scaled.values()):.4g}."
    ]


class _MouthsByName:
    """Finds the mouth of a series by name, else by the id that the list may have beside the name."""

    def __init__(self, network: RiverNetwork) -> None:
        self.network = network
        self._mouths: dict[str, list[int]] = defaultdict(list)
        for number, name in enumerate(network.names):
            self._mouths[key_of(name)].append(number)
        for number, code in enumerate(network.ids if isinstance(network, MouthList) else ()):
            if code and key_of(code) != key_of(network.names[number]):
                self._mouths[key_of(code)].append(number)

    def match(self, series: list[StationSeries]) -> tuple[Matched, list[str]]:
        """See `match_mouths`."""
        keys = [self._key(each) for each in series]
        total = Counter(keys)
        seen = Counter[str]()
        matched: Matched = []
        strangers = []
        for key, each in zip(keys, series, strict=True):
            if key:
                matched.append((self._among(self._mouths[key], each, seen[key], total[key]), each))
                seen[key] += 1
            else:
                strangers.append(each.station.id)
        return matched, strangers

    def _key(self, series: StationSeries) -> str:
        keys = map(key_of, (series.station.id, series.station.name, *series.aliases))
        return next((key for key in keys if key in self._mouths), "")

    def _among(self, mouths: list[int], series: StationSeries, seen: int, total: int) -> int:
        """Mouths of one name go by position, else in order. Of ``total`` series of that name, ``seen`` came before."""
        if len(mouths) == 1:
            return mouths[0]
        distances = distance_km(*self.network.position(np.array(mouths)), *mouth_position(series.station))
        near = distances < _SAME_PLACE_KM
        if near.sum() == 1:
            return mouths[near.argmax()]
        if total != len(mouths):
            raise HdPluginError(
                f"{series.path}: {self.network.path} has {len(mouths)} mouths called {series.station.id}, but there "
                f"are {total} such series. Rename the mouths, or give one column for each in the order of the list."
            )
        return mouths[seen]
