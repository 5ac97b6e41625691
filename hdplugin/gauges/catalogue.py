"""Completing what a series' file says about its station from station tables."""

from dataclasses import replace
from pathlib import Path

from ..errors import HdPluginError, warn
from ..phrases import counted
from ..stations.series import Station, StationSeries
from ..stations.text.vocabulary import key_of


class Catalogue:
    """The rows of all station tables. Of several tables, the earlier counts and the later fills its gaps."""

    def __init__(self) -> None:
        self._by_id: dict[str, Station] = {}
        self._ids_by_name: dict[str, set[str]] = {}

    def add(self, path: Path, stations: list[Station]) -> None:
        """Take in the rows of one table."""
        with_id = [station for station in stations if station.id]
        if stations and not with_id:
            raise HdPluginError(f"{path}: no column of the station table names the stations. Add one called 'id'.")
        if len(with_id) < len(stations):
            warn(f"{path}: left out {counted(len(stations) - len(with_id), 'row')} without an id. Fill it in.")
        rows: dict[str, str] = {}
        for station in with_id:
            key = key_of(station.id)
            if rows.setdefault(key, repr(station)) != repr(station):  # as text, in which NaN equals NaN
                raise HdPluginError(f"{path}: lists the station {station.id} twice, differently. Keep one row.")
            self._by_id[key] = self._by_id.get(key, station).filled_from(station)
            self._ids_by_name.setdefault(key_of(station.name or station.id), set()).add(key)

    def complete(self, series: StationSeries) -> Station:
        """A table goes before the series' own file. Without a row for the id, one by another name must be unique."""
        station = own = series.station
        if key_of(own.id) in self._by_id:
            station = replace(self._by_id[key_of(own.id)].filled_from(own), id=own.id)
        elif len(others := self._ids_by_other_names(series)) == 1:
            station = self._by_id[others.pop()].filled_from(own)
        return replace(station, name=station.name or station.id)

    def _ids_by_other_names(self, series: StationSeries) -> set[str]:
        """The rows whose id is an alias of the series, else those whose name is its id or an alias."""
        aliases = set(map(key_of, series.aliases))
        if by_id := aliases & self._by_id.keys():
            return by_id
        names = {key_of(series.station.id), *aliases}
        return {key for name in names for key in self._ids_by_name.get(name, ())}
