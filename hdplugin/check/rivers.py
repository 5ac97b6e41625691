"""Every river of a set-up as a row: where it ends, how large it is, and where its water goes.

Sites are the mouths in the order of the network, followed by the sinks.
"""

import numpy as np

from ..arrays import Floats, Ints, positions
from ..config.correction import CorrectionSettings
from ..correction.factor_file import read_factor_file
from ..errors import HdPluginError, HeldWarnings, warning_scope
from ..remap.links import Links, Status
from ..result import Table
from ..rivers.network.drainage import river_sizes
from ..sphere import wrap_longitude
from ..step.setup import Setup
from .trial import Trial

NO_DISCHARGE = "no discharge"  # the status of a linked mouth outside the window of the discharge
NO_OCEAN = "mouth"  # that of every mouth of a set-up without an ocean


def river_table(setup: Setup, links: Links | None, trial: Trial | None) -> tuple[Table, Ints]:
    """A row for each river, and the site of each row. docs/check.md describes the columns.

    Rivers outside the ocean grid come last. The others go by flow, and then by area.
    """
    network, sites = setup.network, setup.sites
    lon, lat = network.position(sites)
    columns = {
        "name": np.array([network.name_of(cell) for cell in sites.tolist()], dtype=object),
        "lon": _usual_longitude(lon),
        "lat": lat,
        "area_km2": river_sizes(network, sites),
        "flow": np.where(trial.covered, trial.raw, np.nan) if trial else np.full(len(sites), np.nan),
        "factor": _factors(setup, trial),
        **(_link_columns(setup, links) if links else _columns_without_ocean(setup)),
    }
    if links and trial:
        without_water = setup.linked & ~trial.covered
        columns["status"][without_water] = NO_DISCHARGE
        columns["reason"][without_water] = "lies outside the window of the discharge"
    order = np.lexsort((-columns["area_km2"], -np.nan_to_num(columns["flow"]), columns["status"] == Status.OUTSIDE))
    order = order[~setup.at_sea[order]]  # runoff on sea cells is no river
    return Table({name: values[order] for name, values in columns.items()}), order


def _usual_longitude(lon: Floats) -> Floats:
    """From -180 to 180, as GeoJSON asks. One that is so already keeps its digits."""
    return np.where(np.abs(lon) > 180, wrap_longitude(lon), lon)


def _link_columns(setup: Setup, links: Links) -> dict[str, np.ndarray]:
    assert setup.mapping
    linked = links.entry >= 0
    lon, lat = np.full((2, len(linked)), np.nan)
    lon[linked], lat[linked] = setup.mapping.ocean.position(links.entry[linked])
    plain = (Status.LINKED, Status.OUTSIDE)  # their status says all
    reasons = ["" if status in plain else links.reason(site) for site, status in enumerate(links.status)]
    return {
        "target_lon": _usual_longitude(lon),
        "target_lat": lat,
        "distance_km": links.distance_km,
        "status": np.array([status.value for status in links.status], dtype=object),
        "doubtful": links.doubtful,
        "reason": np.array(reasons, dtype=object),
    }


def _columns_without_ocean(setup: Setup) -> dict[str, np.ndarray]:
    count = len(setup.sites)
    status = np.full(count, NO_OCEAN, dtype=object)
    status[len(setup.network.mouths) :] = Status.SINK.value
    unknown = {name: np.full(count, np.nan) for name in ("target_lon", "target_lat", "distance_km")}
    return {
        **unknown,
        "status": status,
        "doubtful": np.zeros(count, dtype=bool),
        "reason": np.full(count, "", dtype=object),
    }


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
