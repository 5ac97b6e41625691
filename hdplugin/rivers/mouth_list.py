"""A plain list of river mouths, in place of a gridded network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import HdPluginError
from ..files.netcdf import is_netcdf
from ..files.tables.stations import read_stations
from ..files.tables.table import open_text, warn_if_garbled
from ..files.tables.timeseries import read_netcdf_stations
from .network import MOUTH, RiverNetwork


@dataclass(frozen=True, eq=False)
class MouthList(RiverNetwork):
    """A network that is only its mouths."""

    ids: tuple[str, ...] = ()  # that the list has beside the names; a series may go by either


def read_mouth_list(path: Path) -> MouthList:
    """The rows of a table, or the stations of a NetCDF file, in their order. Names may repeat."""
    if not (mouths := read_netcdf_stations(path) if is_netcdf(path) else read_stations(open_text(path))):
        raise HdPluginError(
            f"{path}: neither flow directions nor a list of mouths. "
            "Give HD's hdpara.nc, or a table with the columns name, lon and lat."
        )
    names = tuple(mouth.name or mouth.id or str(number) for number, mouth in enumerate(mouths, 1))
    warn_if_garbled(path, "\n".join(names))
    lon, lat = np.array([mouth.lon for mouth in mouths]), np.array([mouth.lat for mouth in mouths])
    if (unplaced := np.isnan(lon + lat)).any():
        raise HdPluginError(f"{path}: the mouth {names[unplaced.argmax()]} has no position. Give its lon and lat.")
    fdir = np.full(len(mouths), MOUTH, dtype=np.int8)
    return MouthList(path, lon, lat, fdir, names=names, ids=tuple(mouth.id for mouth in mouths))
