"""A plain list of river mouths, in place of a gridded network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import HdPluginError, warn
from ...files.netcdf import is_netcdf, open_dataset
from ...stations.formats.netcdf import read_netcdf_stations
from ...stations.series import Station
from ...stations.text.cells import open_text, warn_if_garbled
from ...stations.text.station_table import read_stations
from ..discharge.reaches import refuse_reaches
from .river_network import MOUTH, RiverNetwork


@dataclass(frozen=True, eq=False)
class MouthList(RiverNetwork):
    """A network that is only its mouths."""

    ids: tuple[str, ...] = ()  # that the list has beside the names; a series may go by either
    to_mouth: tuple[float, ...] = ()  # factors from the discharge at a gauge to that at its mouth; NaN for none


def mouth_position(station: Station) -> tuple[float, float]:
    """Longitude and latitude of the mouth, if they are given beside those of the gauge."""
    return (
        (station.lon, station.lat)
        if np.isnan(station.mouth_lon + station.mouth_lat)
        else (station.mouth_lon, station.mouth_lat)
    )


def read_mouth_list(path: Path) -> MouthList:
    """The rows of a table, or the stations of a NetCDF file, in their order. Names may repeat."""
    if netcdf := is_netcdf(path):
        with open_dataset(path) as dataset:
            refuse_reaches(dataset)
    if not (mouths := read_netcdf_stations(path) if netcdf else read_stations(open_text(path))):
        raise HdPluginError(
            f"{path}: neither flow directions nor a list of mouths. "
            "Give HD's hdpara.nc, or a table with the columns name, lon and lat."
        )
    names = tuple(mouth.name or mouth.id or str(number) for number, mouth in enumerate(mouths, 1))
    warn_if_garbled(path, "\n".join(names))
    lon, lat = np.array([mouth_position(mouth) for mouth in mouths]).T.copy()
    if (unplaced := np.isnan(lon + lat)).any():
        raise HdPluginError(f"{path}: the mouth {names[unplaced.argmax()]} has no position. Give its lon and lat.")
    inland = [name for name, mouth in zip(names, mouths, strict=True) if np.isnan(mouth.mouth_lon + mouth.mouth_lat)]
    if 0 < len(inland) < len(mouths):
        warn(f"{path}: {len(inland):,} stations, such as {inland[0]}, give no mouth, and stay at their gauge.")
    ids, to_mouth = tuple(mouth.id for mouth in mouths), tuple(mouth.to_mouth for mouth in mouths)
    fdir = np.full(len(mouths), MOUTH, dtype=np.int8)
    return MouthList(path, lon, lat, fdir, names=names, ids=ids, to_mouth=to_mouth)
