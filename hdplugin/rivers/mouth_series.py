"""Discharge for a plain list of mouths, from tables or NetCDF station series."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..config.gauges import GaugeSettings
from ..errors import HdPluginError, warn
from ..files.dates import TimeAxis, check_calendars
from ..files.missing import MISSING_CODES
from ..files.netcdf import is_netcdf
from ..files.tables.daily import in_cubic_metres
from ..files.tables.reader import read_file
from ..files.tables.series import Series
from ..files.tables.words import key_of
from ..sphere import distance_km
from .mouth_list import MouthList
from .network import RiverNetwork
from .source import check_time_order

MAX_VALUES = 300_000_000  # records times mouths, all held in memory
_SAME_PLACE_KM = 1.0


class MouthDischarge:
    """`Discharge` from files that may divide the mouths or the time among them. Series belong to mouths by name."""

    def __init__(self, paths: Sequence[Path], network: RiverNetwork, variable: str | None) -> None:
        names = _Names(network)
        placed = [pair for path in paths for pair in names.place(path, _read(path, variable))]
        axes = {id(series.time): series for _, series in placed}.values()
        calendar = check_calendars([series.time for series in axes], [series.path for series in axes])
        self.time = TimeAxis(np.unique(np.concatenate([series.time.seconds for series in axes])), calendar)
        self.corrected: list[Path] = []
        shape = len(self.time), len(network.mouths)
        if not 0 < shape[0] * shape[1] <= MAX_VALUES:
            raise HdPluginError(
                f"{paths[0]}: {shape[0]:,} times for {shape[1]:,} mouths; from 1 to {MAX_VALUES:,} values can be read. "
                "Replay a shorter period, with the same times for all mouths."
            )
        self._values = np.full(shape, np.nan)
        self._paths = np.empty(len(self.time), dtype=object)
        given = np.zeros(shape, dtype=bool)
        for mouth, series in placed:
            records = np.searchsorted(self.time.seconds, series.time.seconds)
            if (twice := given[:, mouth] + np.bincount(records, minlength=shape[0]) > 1).any():
                raise HdPluginError(
                    f"{series.path}: overlap in time: {series.station.id} has duplicate values for "
                    f"{self.time.label(int(twice.argmax()))}. Remove the repeated file or rows."
                )
            given[records, mouth], self._paths[records] = True, series.path
            self._values[records, mouth] = in_cubic_metres(series, series.units or "m3/s", MISSING_CODES)
        if lacking := [network.names[mouth] for mouth in np.flatnonzero(~given.any(axis=0))]:
            warn(f"{paths[0]}: no series for {_some(lacking)} of {network.path}, so their discharge is missing.")
        check_time_order(self)

    def path_of(self, record: int) -> Path:
        return Path(self._paths[record])

    def read(self, cells: Ints, start: int = 0, stop: int | None = None, threads: int = 0) -> Iterator[Floats]:
        return (record[cells] for record in self._values[start:stop])


def _read(path: Path, variable: str | None) -> list[Series]:
    try:
        series = read_file(path, GaugeSettings(column=variable), simulated=True, mouths=True)[0]
    except HdPluginError as error:  # the settings for gauges do not apply here
        message = re.sub(r", or set gauges\..*", ".", str(error))
        raise HdPluginError(message.replace("gauges.column (--column)", "the setting 'variable'")) from None
    if variable and not all(each.chosen_by_hint for each in series):
        raise HdPluginError(
            f"{path}: has no column or variable {variable!r}. Correct or remove the setting 'variable'."
        )
    if not all(each.units for each in series):
        if is_netcdf(path):
            raise HdPluginError(f"{path}: the discharge has no units. Say m3 s-1, l s-1 or ft3 s-1 in 'units'.")
        warn(f"{path}: no units stated, so m3/s is assumed. Put a line such as '# units: m3/s' above the table.")
    return series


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

    def place(self, path: Path, series: list[Series]) -> list[tuple[int, Series]]:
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
            found = f", only {_some(strangers)}" if strangers else ""
            raise HdPluginError(
                f"{path}: has no series for a mouth of {self.network.path}{found}. Name the stations as in that list."
            )
        if strangers:
            warn(f"{path}: the water of {_some(strangers)} is not used, as {self.network.path} has no such mouths.")
        return placed

    def _key(self, series: Series) -> str:
        keys = map(key_of, (series.station.id, series.station.name, *series.aliases))
        return next((key for key in keys if key in self.mouths), "")

    def _among(self, mouths: list[int], series: Series, seen: int, total: int) -> int:
        if len(mouths) == 1:
            return mouths[0]
        distances = distance_km(*self.network.position(np.array(mouths)), series.station.lon, series.station.lat)
        if (near := distances < _SAME_PLACE_KM).sum() == 1:
            return mouths[near.argmax()]
        if total != len(mouths):
            raise HdPluginError(
                f"{series.path}: {self.network.path} has {len(mouths)} mouths called {series.station.id}, but there "
                f"are {total} such series. Rename the mouths, or give one column for each in the order of the list."
            )
        return mouths[seen]


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
