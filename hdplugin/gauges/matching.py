"""Finding each gauge's cell in the river network, and where its water goes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, SEA, RiverNetwork
from ..sphere import arc_km, chord, distance_km, unit_vectors
from .gauge import Gauge

DISTANCE_KM, CELLS = 25.0, 1.5
_SIMILAR = 1.5  # a river within this factor of a gauge's area may be its own, badly drawn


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
    max_distance_km: float | None = None,
    max_area_error: float = 0.1,
    overrides: dict[str, tuple[float, float]] | None = None,
) -> tuple[list[Match], list[Rejection]]:
    """Put each gauge in the cell that suits best within both limits, which count alike.

    The cell must be on a river that passes nearest among those of about the gauge's size. The distance defaults to
    `DISTANCE_KM`, or to `CELLS` cell widths if that is more.

    A gauge without an area goes into the nearest cell, as do all gauges in a plain list of mouths. ``overrides`` gives
    a longitude and a latitude by gauge id, which replace its position and its area.
    """
    if max_distance_km is None:
        max_distance_km = max(DISTANCE_KM, round(CELLS * network.cell_km))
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
        self.area: Floats = upstream_area(network) if network.routed else np.full(network.fdir.size, np.nan)
        self.network, self.cell_km = network, network.cell_km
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
        # A gauge in a mouth that is land gets only part of that cell's own water, and has no cell below it.
        in_mouth = self.network.land_mouths and self.network.fdir.flat[self.cells[nearest]] == MOUTH
        own = (near == nearest) * (self.network.cell_area(self.cells[[nearest]]) / 1e6 if in_mouth else 0)
        errors, least = (np.abs(np.clip(area, areas - part * own, areas) / area - 1) for part in (0.5, 1))
        if errors.min() > self.max_area_error:
            return (
                f"its area is {area:.0f} km2, but the closest within {self.max_distance_km:g} km is "
                f"{areas[errors.argmin()]:.0f} km2, off by more than {100 * self.max_area_error:g} % "
                "(fit.max_area_error)"
            )
        distances = arc_km(np.linalg.norm(self.tree.data[near] - point, axis=1))
        misfit = np.hypot(least / (self.max_area_error or 1), distances / (self.max_distance_km or 1))
        fitting = errors <= self.max_area_error
        similar = fitting | ((areas < _SIMILAR * area) & (areas > area / _SIMILAR))
        closest = np.flatnonzero(similar)[distances[similar].argmin()]
        at_hand = self.cells[near[similar & (distances <= distances[closest] + self.cell_km)]]
        candidates = self.cells[near[fitting]][np.argsort(misfit[fitting], kind="stable")]
        if len(on_them := candidates[self._joined(candidates, at_hand, areas[similar].max())]):
            return int(on_them[0])
        return (
            f"its area is {area:.0f} km2, but the river {distances[closest]:.0f} km from it has {areas[closest]:.0f} "
            f"km2, and the one that fits is another, {distances[fitting].min():.0f} km away; choose in fit.overrides"
        )

    def _joined(self, cells: Ints, others: Ints, largest: float) -> Bools:
        """Which ``cells`` lie upstream or downstream of one of ``others``. None of either is above ``largest`` km2."""
        joined = np.isin(cells, others)
        if joined[0]:  # the usual case: the best needs no rival looked at
            return joined
        walkers = np.concatenate([cells, others])
        while (moving := (walkers >= 0) & (self.area[walkers] <= largest)).any():
            walkers = np.where(moving, self.network.downstream(np.maximum(walkers, 0)), -1)
            joined |= np.isin(walkers[: len(cells)], others) | np.isin(cells, walkers[len(cells) :])
        return joined


def _courses(network: RiverNetwork, cells: Ints) -> list[Ints]:
    """All gauges walk downstream together. `upstream_area` has refused a network that runs in a circle."""
    steps = [cells]
    while network.routed and (steps[-1] >= 0).any():
        steps.append(np.where(steps[-1] >= 0, network.downstream(np.maximum(steps[-1], 0)), -1))
    return [course[course >= 0] for course in np.array(steps).T]
