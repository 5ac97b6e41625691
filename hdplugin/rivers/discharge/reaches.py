"""Files with a series for every reach of a river network, as RAPID, mizuRoute and the National Water Model write them.

Water passes through many reaches on its way, so only outlets may count, and the files do not say which those are.
"""

import re
from pathlib import Path

import netCDF4
import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError, warn
from ...files.netcdf import attribute, check_readable, holds_numbers, is_netcdf, open_dataset, read_stored
from ..network.river_network import RiverNetwork
from .alignment import ListOrder

_IDS = re.compile(r"(?i)(riv|com|feature|reach|seg|segment|link|rch)_?(id|no)s?|reach|(nhm_)?seg|link|nzsegment|nrch")
_MOST_MOUTHS = 100_000  # river_id numbers mouths in some files, and millions of reaches in those of GEOGLOWS
_MANY = 100  # outlets; so few may well be most of a small file's reaches
_WHOLE_NUMBER = re.compile(r"\d{1,18}(\.0*)?")  # a spreadsheet may add the point


def find_reach_ids(dataset: netCDF4.Dataset) -> netCDF4.Variable | None:
    """The variable that numbers the reaches; None in any other file."""

    def fitness(ids: netCDF4.Variable) -> tuple[bool, bool]:
        return bool(_IDS.fullmatch(ids.name)), "id" in ids.name.lower()

    found = [each for each in dataset.variables.values() if _numbers_reaches(each) and _has_series(each)]
    return max(found, key=fitness, default=None)


def _numbers_reaches(variable: netCDF4.Variable) -> bool:
    if variable.ndim != 1 or not holds_numbers(variable):
        return False
    if _IDS.fullmatch(variable.name) or (variable.name == "river_id" and variable.size > _MOST_MOUTHS):
        return True
    is_an_id = attribute(variable, "cf_role") == "timeseries_id" or variable.name.lower().endswith("id")
    return is_an_id and bool(re.search(r"(?i)\breach|\bsegment", attribute(variable, "long_name")))


def _has_series(ids: netCDF4.Variable) -> bool:
    """Over time, or a single record in cubic metres or feet, as the National Water Model writes them."""
    along = [each for each in ids.group().variables.values() if ids.dimensions[0] in each.dimensions]
    return any(each.ndim > 1 or "3" in attribute(each, "units") for each in along)


def holds_reaches(path: Path) -> bool:
    """Whether a file is NetCDF with series for reaches."""
    if not is_netcdf(path):
        return False
    with open_dataset(path) as dataset:
        return find_reach_ids(dataset) is not None


def refuse_reaches(dataset: netCDF4.Dataset) -> None:
    """Keep a file of reaches from being taken as a list of mouths."""
    ids = find_reach_ids(dataset)
    if ids is not None:
        raise HdPluginError(
            f"{dataset.filepath()}: holds {ids.size:,} river reaches, not mouths, and their sum would count the same "
            f"water many times. Set river.network to a table of the outlets with the columns id (their {ids.name}), "
            "lon and lat; it picks their series from this file."
        )


def pick_reaches(ids: netCDF4.Variable, network: RiverNetwork) -> ListOrder:
    """Find the reach of each mouth by the id in the list, or else by its name."""
    path = ids.group().filepath()
    check_readable(ids, ids.size)
    wanted = _listed_reaches(network, ids)
    distinct, counts = np.unique(wanted, return_counts=True)
    if (counts > 1).any():
        raise HdPluginError(
            f"{network.path}: lists the reach {distinct[counts.argmax()]} twice, which doubles its water. Remove one."
        )
    with np.errstate(invalid="ignore"):
        present = read_stored(ids).astype(np.int64)
    found = np.flatnonzero(np.isin(present, wanted))
    lacking = np.setdiff1d(wanted, present[found])
    if len(lacking):
        raise HdPluginError(
            f"{path}: has no reach {', '.join(map(str, lacking[:5]))}, {len(lacking):,} of the {len(wanted):,} in "
            f"{network.path}. Check that the list is for this river network, with its {ids.name} in the column id."
        )
    if len(found) > len(wanted):
        raise HdPluginError(f"{path}: {ids.name} holds the number of an outlet twice. Create the file again.")
    if len(wanted) > max(_MANY, ids.size / 2):
        warn(
            f"{network.path}: picks {len(wanted):,} of the {ids.size:,} reaches in {path}. Water that passes through "
            "several of them counts several times. List only outlets, unless the file holds nothing else."
        )
    order = found[np.argsort(present[found])]
    return ListOrder(order[np.searchsorted(distinct, wanted)])


def _listed_reaches(network: RiverNetwork, ids: netCDF4.Variable) -> Ints:
    codes = getattr(network, "ids", ()) or network.names
    labels = [code or name for code, name in zip(codes, network.names, strict=True)]
    if not any(codes) or not all(_WHOLE_NUMBER.fullmatch(label) for label in labels):
        raise HdPluginError(
            f"{network.path}: not every outlet has the number of its reach, so none can be picked from "
            f"{ids.group().filepath()}. Give each its {ids.name} in a column id."
        )
    return np.array([int(label.partition(".")[0]) for label in labels], np.int64)
