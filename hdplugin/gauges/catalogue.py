"""Completing what a series' file says about its station from station tables."""

from dataclasses import replace
from pathlib import Path

from ..errors import HdPluginError
from ..stations.series import Station, StationSeries
from ..stations.text.vocabulary import key_of


class Catalogue:
    """The rows of all station tables. Of several tables, the earlier counts and the later fills its gaps."""

    def __init__(self) -> None:
        self._by_id: dict[str, Station] = {}
        self._ids_by_name: dict[str, set[str]] = {}

    def add(self, path: Path, stations: list[Station]) -> None:
        if stations and not any(station.id for station in stations):
            raise HdPluginError(f"{path}: no column of the station table names the stations. Add one called 'id'.")
        seen: dict[str, str] = {}
        for station in filter(lambda station: station.id, stations):
            key = key_of(station.id)
            if seen.setdefault(key, repr(station)) != repr(station):
                raise HdPluginError(f"{path}: lists the station {station.id} twice, differently. Keep one row.")
            self._by_id[key] = self._by_id.get(key, station).filled_from(station)
            self._ids_by_name.setdefault(key_of(station.name or station.id), set()).add(key)

    def complete(self, series: StationSeries) -> Station:
        """A table goes before the series' own file. Without a row for the id, one by another name must be unique."""
        own = series.station
        if (key := key_of(own.id)) in self._by_id:
            station = replace(self._by_id[key].filled_from(own), id=own.id)
        else:
            aliases = set(map(key_of, series.aliases))
            keys = (aliases & self._by_id.keys()) or {
                found for name in (key, *aliases) for found in self._ids_by_name.get(name, ())
            }
            station = self._by_id[keys.pop()].filled_from(own) if len(keys) == 1 else own
        return replace(station, name=station.name or station.id)
