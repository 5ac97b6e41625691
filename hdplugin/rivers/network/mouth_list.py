"""A plain list of river mouths, in place of a gridded network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import HdPluginError, warn
from ...files.netcdf import is_netcdf, open_dataset
from ...stations.reader import read_places
from ...stations.series import Station
from ...stations.text.cells import warn_if_garbled
from ..discharge.reaches import refuse_reaches
from .river_network import MOUTH, RiverNetwork


@dataclass(frozen=True, eq=False)
class MouthList(RiverNetwork):
    """A network that is only its mouths."""

    ids: tuple[str, ...] = ()  # that the list has beside the names; a series may go by either
    to_mouth: tuple[float, ...] = ()  # factors from the discharge at a gauge to that at its mouth; NaN for none


def mouth_position(station: Station) -> tuple[float, float]:
    """Longitude and latitude of the mouth, if they are given beside those of the gauge."""
    if _gives_its_mouth(station):
        return station.mouth_lon, station.mouth_lat
    return station.lon, station.lat


def _gives_its_mouth(station: Station) -> bool:
    return not np.isnan(station.mouth_lon + station.mouth_lat)


def read_mouth_list(path: Path) -> MouthList:
    """The rows of a table or a workbook, or the stations of a NetCDF file, in their order. Names may repeat."""
    if is_netcdf(path):
        with open_dataset(path) as dataset:
            refuse_reaches(dataset)
    mouths = read_places(path)
    if not mouths:
        raise HdPluginError(
            f"{path}: neither flow directions nor a list of mouths. "
            "Give HD's hdpara.nc, or a table with the columns name, lon and lat."
        )
    names = tuple(mouth.name or mouth.id or str(number) for number, mouth in enumerate(mouths, 1))
    warn_if_garbled(path, "\n".join(names))
    lon, lat = np.array([mouth_position(mouth) for mouth in mouths]).T.copy()
    unplaced = np.isnan(lon + lat)
    if unplaced.any():
        raise HdPluginError(f"{path}: the mouth {names[unplaced.argmax()]} has no position. Give its lon and lat.")
    inland = [name for name, mouth in zip(names, mouths, strict=True) if not _gives_its_mouth(mouth)]
    if 0 < len(inland) < len(mouths):
        warn(f"{path}: {len(inland):,} stations, such as {inland[0]}, give no mouth, and stay at their gauge.")
    ids = tuple(mouth.id for mouth in mouths)
    to_mouth = tuple(mouth.to_mouth for mouth in mouths)
    fdir = np.full(len(mouths), MOUTH, dtype=np.int8)
    return MouthList(path, lon, lat, fdir, names=names, ids=ids, to_mouth=to_mouth)
