"""Files with a series for every reach of a river network, as RAPID, mizuRoute and the National Water Model write them.

Water passes through many reaches on its way, so only outlets may count, and the files do not say which those are.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Ints
from ...errors import HdPluginError, warn
from ...files.netcdf import attribute, check_readable, is_netcdf, open_dataset, read_stored
from ..network.river_network import RiverNetwork

_IDS = re.compile(r"(?i)(riv|com|feature|reach|seg|segment|link|rch)_?(id|no)s?|reach|(nhm_)?seg|link|nzsegment|nrch")
_MOST_MOUTHS = 100_000  # river_id numbers mouths in some files, and millions of reaches in those of GEOGLOWS
_MANY = 100  # outlets


@dataclass(frozen=True, eq=False)
class Outlets:
    """For each mouth of a list, the index of its reach in a file, from 0."""

    reaches: Ints

    def cells(self, network_cells: Ints) -> Ints:
        return self.reaches[network_cells]


def find_reach_ids(dataset: Any) -> Any:
    """The variable that numbers the reaches; None in any other file."""

    def numbers_reaches(variable: Any) -> bool:
        said = attribute(variable, "cf_role") == "timeseries_id" or variable.name.lower().endswith("id")
        described = said and re.search(r"(?i)\breach|\bsegment", attribute(variable, "long_name"))
        numeric = getattr(variable.dtype, "kind", "") in ("i", "u", "f")
        too_many = variable.name == "river_id" and variable.size > _MOST_MOUTHS
        return variable.ndim == 1 and numeric and bool(_IDS.fullmatch(variable.name) or described or too_many)

    def has_series(ids: Any) -> bool:
        along = (v for v in dataset.variables.values() if ids.dimensions[0] in v.dimensions)
        return any(v.ndim > 1 or "3" in attribute(v, "units") for v in along)

    found = [variable for variable in dataset.variables.values() if numbers_reaches(variable) and has_series(variable)]
    return max(found, key=lambda v: (bool(_IDS.fullmatch(v.name)), "id" in v.name.lower()), default=None)


def holds_reaches(path: Path) -> bool:
    """Whether a file is NetCDF with series for reaches."""
    if not is_netcdf(path):
        return False
    with open_dataset(path) as dataset:
        return find_reach_ids(dataset) is not None


def refuse_reaches(dataset: Any) -> None:
    """Keep a file of reaches from being taken as a list of mouths."""
    if (ids := find_reach_ids(dataset)) is not None:
        raise HdPluginError(
            f"{dataset.filepath()}: holds {ids.size:,} river reaches, not mouths, and their sum would count the same "
            f"water many times. Set river.network to a table of the outlets with the columns id (their {ids.name}), "
            "lon and lat; it picks their series from this file."
        )


def pick_reaches(ids: Any, network: RiverNetwork) -> Outlets:
    """Find the reach of each mouth by the id in the list, or else by its name."""
    path = ids.group().filepath()
    check_readable(ids, ids.size)
    given = getattr(network, "ids", ()) or network.names
    labels = [code or name for code, name in zip(given, network.names, strict=True)] if network.names else []
    if not any(given) or not all(numbers := [re.fullmatch(r"(\d{1,18})(\.0*)?", label) for label in labels]):
        raise HdPluginError(
            f"{network.path}: not every outlet has the number of its reach, so none can be picked from {path}. "
            f"Give each its {ids.name} in a column id."
        )
    wanted = np.array([int(number[1]) for number in numbers if number], np.int64)
    distinct, counts = np.unique(wanted, return_counts=True)
    if (counts > 1).any():
        raise HdPluginError(
            f"{network.path}: lists the reach {distinct[counts.argmax()]} twice, which doubles its water. Remove one."
        )
    with np.errstate(invalid="ignore"):
        present = read_stored(ids).astype(np.int64)
    found = np.flatnonzero(np.isin(present, wanted))
    if len(lacking := np.setdiff1d(wanted, present[found])):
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
    return Outlets(order[np.searchsorted(distinct, wanted)])
