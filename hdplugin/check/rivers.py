"""Every river of a set-up as a row: where it ends, how large it is, and where its water goes."""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..config.correction import CorrectionSettings
from ..correction.factor_file import read_factor_file
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..remap.undelivered import Undelivered
from ..result import Table
from ..rivers.network.drainage import river_sizes
from ..sphere import wrap_longitude
from ..step.setup import Setup
from .trial import Trial


def river_table(setup: Setup, trial: Trial | None) -> Table:
    """A row for each mouth and sink: those within the ocean grid first, then by flow, then by area.

    docs/check.md describes the columns.
    """
    network, sites = setup.network, setup.sites
    lon, lat = network.position(sites)
    flow = np.where(trial.covered, trial.raw, np.nan) if trial else np.full(len(sites), np.nan)
    area = river_sizes(network, sites)
    entry, distance_km = _links(setup)
    target_lon, target_lat = _target_positions(setup, entry)
    status = _status(setup, trial)
    columns = {
        "name": np.array([network.name_of(cell) for cell in sites.tolist()], dtype=object),
        "lon": _usual_longitude(lon),
        "lat": lat,
        "area_km2": area,
        "flow": flow,
        "factor": _factors(setup, trial),
        "target_lon": _usual_longitude(target_lon),
        "target_lat": target_lat,
        "distance_km": distance_km,
        "status": status,
        "cell": sites,
        "target_cell": entry,
    }
    order = np.lexsort((-area, -np.nan_to_num(flow), status == "outside"))
    order = order[~setup.at_sea[order]]  # runoff on sea cells is no river
    return Table({name: values[order] for name, values in columns.items()})


def _usual_longitude(lon: Floats) -> Floats:
    """From -180 to 180, as GeoJSON asks. One that is so already keeps its digits."""
    return np.where(np.abs(lon) > 180, wrap_longitude(lon), lon)


def _links(setup: Setup) -> tuple[Ints, Floats]:
    """The ocean cell that each site enters, or -1, and its distance in km, or NaN."""
    entry, distance_km = np.full(len(setup.sites), -1), np.full(len(setup.sites), np.nan)
    if setup.mapping:
        mouths = len(setup.network.mouths)
        entry[:mouths] = setup.mapping.entry
        distance_km[:mouths] = setup.mapping.distance_km
    return entry, distance_km


def _target_positions(setup: Setup, entry: Ints) -> tuple[Floats, Floats]:
    lon, lat = np.full((2, len(entry)), np.nan)
    if setup.mapping:
        lon[entry >= 0], lat[entry >= 0] = setup.mapping.ocean.position(entry[entry >= 0])
    return lon, lat


def _status(setup: Setup, trial: Trial | None) -> np.ndarray:
    status = np.full(len(setup.sites), "unlinked", dtype=object)
    status[setup.linked] = "linked"
    status[len(setup.network.mouths) :] = "sink"
    undelivered = Undelivered(setup.config, setup.network, setup.mapping, None)
    status[np.isin(setup.sites, undelivered.cells[~undelivered.inside])] = "outside"
    if trial:
        status[setup.linked & ~trial.covered] = "no discharge"
    return status


def _factors(setup: Setup, trial: Trial | None) -> Floats:
    """Corrected over raw volume in the trial run. Where that has no water, the mean factor of the factor file."""
    factors = _stored_mean_factors(setup) if setup.factors else np.ones(len(setup.sites))
    if trial:
        np.divide(trial.corrected, trial.raw, out=factors, where=trial.raw > 0)
    return factors


def _stored_mean_factors(setup: Setup) -> Floats:
    """Those of the first period. The method in use may need none, so a file that lacks them gives NaN."""
    try:
        with warning_scope(HeldWarnings()):
            file = read_factor_file(setup.factors[0].period.factors, setup.network, CorrectionSettings(method="mean"))
    except HdPluginError:
        return np.full(len(setup.sites), np.nan)
    return np.append(file.parameters["Factor_Mean"], 1.0)[positions(file.cells, setup.sites)]
