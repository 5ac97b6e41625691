"""Finding each gauge's cell in the river network, and where its water goes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..rivers.drainage import upstream_area
from ..rivers.network import MOUTH, SEA, RiverNetwork
from ..sphere import arc_km, chord, distance_km, unit_vectors
from .gauge import Gauge


@dataclass(frozen=True, eq=False)
class Match:
    gauge: Gauge
    cell: int  # of the network, flat, from 0
    distance_km: float  # from the gauge to the cell's centre; NaN if the gauge has no position
    area_km2: float  # upstream of the cell; NaN in a plain list of mouths
    course: Ints  # the cells from this one downstream to the last
    mouth: int  # the last of them if it is a mouth, else -1

    @property
    def inflow(self) -> int:
        """The last cell before the mouth, which stands for the river. The mouth itself for a gauge in it."""
        return int(self.course[-2:][0])


@dataclass(frozen=True, eq=False)
class Rejection:
    gauge: Gauge
    reason: str

    def __str__(self) -> str:
        return f"{self.gauge.id} ({self.gauge.path}): {self.reason}"


def match_gauges(
    gauges: Sequence[Gauge],
    network: RiverNetwork,
    max_distance_km: float = 25.0,
    max_area_error: float = 0.1,
    overrides: dict[str, tuple[float, float]] | None = None,
) -> tuple[list[Match], list[Rejection]]:
    """Put each gauge in the cell that suits best within both limits, which count alike.

    A gauge without an area goes into the nearest cell, as do all gauges in a plain list of mouths. ``overrides`` gives
    a longitude and a latitude by gauge id, which replace its position and its area.
    """
    search = _Search(network, max_distance_km, max_area_error)
    placed, rejected = [], []
    for gauge in gauges:
        override = (overrides or {}).get(gauge.id)
        found = search.cell(*override, np.nan) if override else search.cell(gauge.lon, gauge.lat, gauge.area_km2)
        if isinstance(found, str):
            rejected.append(Rejection(gauge, found))
        else:
            placed.append((gauge, found))
    cells = np.array([cell for _, cell in placed], dtype=np.int64)
    matches = []
    for (gauge, cell), course, lon, lat in zip(placed, _courses(network, cells), *network.position(cells), strict=True):
        distance = float(distance_km(gauge.lon, gauge.lat, lon, lat))
        mouth = int(course[-1]) if network.fdir.flat[course[-1]] == MOUTH else -1
        matches.append(Match(gauge, cell, distance, float(search.area[cell]), course, mouth))
    return matches, rejected


def most_downstream(matches: Sequence[Match], days: Ints) -> tuple[list[int], list[Rejection]]:
    """Which matches, from 0, reach a mouth with no other gauge on the way, and why the others do not.

    Of several in one cell, the one with the most ``days`` counts.
    """
    keepers = {matches[number].cell: number for number in np.argsort(-days, kind="stable")[::-1].tolist()}
    chosen, rejected = [], []
    for number, match in enumerate(matches):
        lowest = next(keepers[cell] for cell in match.course[::-1].tolist() if cell in keepers)
        other = matches[lowest]
        if match.mouth < 0:
            rejected.append(Rejection(match.gauge, "its river ends in a sink or leaves the network, not at a mouth"))
        elif lowest == number:
            chosen.append(number)
        elif other.cell == match.cell:
            rejected.append(Rejection(match.gauge, f"in the same cell as {other.gauge.id}, which has no fewer days"))
        else:
            rejected.append(Rejection(match.gauge, f"upstream of {other.gauge.id} on the same river"))
    return chosen, rejected


class _Search:
    def __init__(self, network: RiverNetwork, max_distance_km: float, max_area_error: float) -> None:
        self.max_distance_km, self.max_area_error = max_distance_km, max_area_error
        self.area: Floats = upstream_area(network) if network.gridded else np.full(network.shape, np.nan)
        self.cells = np.flatnonzero(network.fdir != SEA)
        self.tree = cKDTree(unit_vectors(*network.position(self.cells)), balanced_tree=False)

    def cell(self, lon: float, lat: float, area: float) -> int | str:
        """The best cell, or the reason why there is none."""
        if not np.isfinite([lon, lat]).all():
            return "no position; give it in a station table (gauges.stations) or in fit.overrides"
        point = unit_vectors(lon, lat)
        length, nearest = self.tree.query(point)
        if (distance := arc_km(length)) > self.max_distance_km:
            return (
                f"the nearest river cell is {distance:.0f} km away, beyond the distance of {self.max_distance_km:g} km"
            )
        if not area > 0 or np.isnan(self.area[self.cells[nearest]]):
            return int(self.cells[nearest])
        near = np.union1d(self.tree.query_ball_point(point, chord(self.max_distance_km)), [nearest]).astype(np.int64)
        areas = self.area[self.cells[near]]
        errors = np.abs(areas / area - 1)
        if errors.min() > self.max_area_error:
            return (
                f"its area is {area:.0f} km2, but the closest within {self.max_distance_km:g} km is "
                f"{areas[errors.argmin()]:.0f} km2, off by more than {100 * self.max_area_error:g} %"
            )
        distances = arc_km(np.linalg.norm(self.tree.data[near] - point, axis=1))
        misfit = np.hypot(errors / (self.max_area_error or 1), distances / (self.max_distance_km or 1))
        return int(self.cells[near[np.argmin(np.where(errors <= self.max_area_error, misfit, np.inf))]])


def _courses(network: RiverNetwork, cells: Ints) -> list[Ints]:
    """All gauges walk downstream together. `upstream_area` has refused a network that runs in a circle."""
    steps = [cells]
    while network.gridded and (steps[-1] >= 0).any():
        steps.append(np.where(steps[-1] >= 0, network.downstream(np.maximum(steps[-1], 0)), -1))
    return [course[course >= 0] for course in np.array(steps).T]
