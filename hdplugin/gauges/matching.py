"""Finding each gauge's cell in the river network, and where its water goes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..rivers.network.drainage import upstream_area
from ..rivers.network.river_network import MOUTH, SEA, RiverNetwork
from ..sphere import arc_km, chord, distance_km, unit_vectors
from .gauge import Gauge

DISTANCE_KM = 25.0  # how far a gauge's cell may lie by default,
CELLS = 1.5  # or this many cell widths on a coarse grid
_SIMILAR = 1.5  # a river within this factor of a gauge's area may be its own, badly drawn
_WIDER = 4  # a cell is proposed for a rejected gauge from up to this many times the distance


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


@dataclass(frozen=True)
class Proposal:
    """A cell in which the user may want a rejected gauge."""

    lon: float
    lat: float
    distance_km: float  # from the gauge
    area_km2: float  # upstream of the cell; NaN in a plain list of mouths


@dataclass(frozen=True, eq=False)
class Rejection:
    gauge: Gauge
    reason: str
    proposal: Proposal | None = None

    def __str__(self) -> str:
        return f"{self.gauge.id} ({self.gauge.path}): {self.reason}"


def rejection_lines(rejected: Sequence[Rejection], prefix: str = "rejected: ") -> list[str]:
    """A line for each gauge, and then YAML that would place those for which a cell is proposed."""
    lines = [f"{prefix}{rejection}" for rejection in rejected]
    overrides = [_override(rejection.gauge, rejection.proposal) for rejection in rejected if rejection.proposal]
    if overrides:
        lines += ["To use a rejected gauge, check that this cell is on its river, and paste it into the section fit:"]
        lines += ["  overrides:", *overrides]
    return lines


def _override(gauge: Gauge, cell: Proposal) -> str:
    about = f"{cell.distance_km:.0f} km from the gauge"
    if cell.area_km2 > 0:
        about += f", drains {cell.area_km2:.0f} km2"
    name = json.dumps(gauge.id, ensure_ascii=False)  # quoted, so that 0123 stays text
    return f"    {name}: {{lon: {cell.lon:.4f}, lat: {cell.lat:.4f}}}  # {about}"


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
    placed: list[Gauge] = []
    found: list[int] = []
    rejected = []
    for gauge in gauges:
        place = (gauge.lon, gauge.lat, gauge.area_km2)
        if overrides and gauge.id in overrides:
            place = (*overrides[gauge.id], np.nan)
        try:
            found.append(search.cell(*place))
            placed.append(gauge)
        except _NoCellError as error:
            rejected.append(Rejection(gauge, str(error), search.proposal(*place)))

    cells = np.array(found, dtype=np.int64)
    matches = []
    for gauge, course, lon, lat in zip(placed, _courses(network, cells), *network.position(cells), strict=True):
        cell, last = int(course[0]), int(course[-1])
        distance = float(distance_km(gauge.lon, gauge.lat, lon, lat))
        mouth = last if network.fdir.flat[last] == MOUTH else -1
        matches.append(Match(gauge, cell, distance, float(search.area[cell]), course, mouth))
    return matches, rejected


def most_downstream(matches: Sequence[Match], days: Ints) -> tuple[list[int], list[Rejection]]:
    """Which matches, from 0, reach a mouth with no other gauge on the way, and why the others do not.

    Of several in one cell, the one with the most ``days`` counts.
    """
    gauge_in: dict[int, int] = {}  # by cell
    for number in np.argsort(-days, kind="stable").tolist():
        gauge_in.setdefault(matches[number].cell, number)
    chosen, rejected = [], []
    for number, match in enumerate(matches):
        lowest = next(gauge_in[cell] for cell in match.course[::-1].tolist() if cell in gauge_in)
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


class _NoCellError(Exception):
    """The message says why no cell suits a gauge."""


@dataclass(frozen=True, eq=False)
class _Nearby:
    """The river cells around a point, each array (cell,)."""

    cells: Ints
    distances: Floats  # km
    areas: Floats  # upstream, km2


class _Search:
    def __init__(self, network: RiverNetwork, max_distance_km: float, max_area_error: float) -> None:
        self.network = network
        self.max_distance_km = max_distance_km
        self.max_area_error = max_area_error
        self.cell_km = network.cell_km
        self.area: Floats = upstream_area(network) if network.routed else np.full(network.fdir.size, np.nan)
        self.cells = np.flatnonzero(network.fdir != SEA)
        self.tree = cKDTree(unit_vectors(*network.position(self.cells)), balanced_tree=False)

    def cell(self, lon: float, lat: float, area: float) -> int:
        """The best cell for a gauge; `_NoCellError` if there is none."""
        if not np.isfinite([lon, lat]).all():
            raise _NoCellError("no position; give it in a station table (gauges.stations) or in fit.overrides")
        point = unit_vectors(lon, lat)
        length, nearest = self.tree.query(point)
        if arc_km(length) > self.max_distance_km:
            raise _NoCellError(
                f"the nearest river cell is {arc_km(length):.0f} km away, beyond the distance of "
                f"{self.max_distance_km:g} km"
            )
        nearest_cell = int(self.cells[nearest])
        if not area > 0 or np.isnan(self.area[nearest_cell]):
            return nearest_cell
        return self._by_area(area, self._nearby(point, nearest, self.max_distance_km), nearest_cell)

    def proposal(self, lon: float, lat: float, area: float) -> Proposal | None:
        """The likeliest cell for a rejected gauge. None if it has no position, or lies far from all rivers."""
        if not np.isfinite([lon, lat]).all():
            return None
        point = unit_vectors(lon, lat)
        length, nearest = self.tree.query(point)
        reach = _WIDER * max(self.max_distance_km, DISTANCE_KM)
        if arc_km(length) > reach:
            return None
        near = self._nearby(point, nearest, reach)
        has_areas = area > 0 and self.network.routed
        best = self._likeliest(area, near) if has_areas else int(near.distances.argmin())
        cell_lon, cell_lat = self.network.position(near.cells[[best]])
        return Proposal(float(cell_lon[0]), float(cell_lat[0]), float(near.distances[best]), float(near.areas[best]))

    def _likeliest(self, area: float, near: _Nearby) -> int:
        """The place among ``near`` of the cell whose area is closest, on the nearest river that may be the gauge's."""
        factor_off = np.maximum(near.areas / area, area / np.maximum(near.areas, 1e-9))
        within = near.distances <= max(self.max_distance_km, near.distances.min())
        similar = factor_off < _SIMILAR
        fitting = np.abs(near.areas / area - 1) <= self.max_area_error
        at_hand = within
        for candidates in (similar & within, fitting, similar):
            if candidates.any():
                at_hand = near.distances <= near.distances[candidates].min() + self.cell_km
                break
        return int(np.where(at_hand, factor_off, np.inf).argmin())

    def _nearby(self, point: Floats, nearest: int, reach_km: float) -> _Nearby:
        numbers = np.union1d(self.tree.query_ball_point(point, chord(reach_km)), [nearest]).astype(np.int64)
        distances = arc_km(np.linalg.norm(self.tree.data[numbers] - point, axis=1))
        return _Nearby(self.cells[numbers], distances, self.area[self.cells[numbers]])

    def _by_area(self, area: float, near: _Nearby, nearest_cell: int) -> int:
        # A gauge in a mouth that is land gets only part of that cell's own water, and has no cell below it.
        own_area = np.zeros(len(near.cells))
        if self.network.land_mouths and self.network.fdir.flat[nearest_cell] == MOUTH:
            own_area[near.cells == nearest_cell] = self.network.cell_area(np.array([nearest_cell])) / 1e6

        def area_errors(lacking: Floats) -> Floats:
            """Relative to ``area``, if a gauge may lack up to ``lacking`` km2 of a cell's upstream area."""
            return np.abs(np.clip(area, near.areas - lacking, near.areas) / area - 1)

        errors = area_errors(0.5 * own_area)
        fitting = errors <= self.max_area_error
        if not fitting.any():
            raise _NoCellError(
                f"its area is {area:.0f} km2, but the closest within {self.max_distance_km:g} km is "
                f"{near.areas[errors.argmin()]:.0f} km2, off by more than {100 * self.max_area_error:g} % "
                "(fit.max_area_error)"
            )
        misfit = np.hypot(
            area_errors(own_area) / (self.max_area_error or 1), near.distances / (self.max_distance_km or 1)
        )
        candidates = near.cells[fitting][np.argsort(misfit[fitting], kind="stable")]

        # A neighbouring river may fit better by chance, so the cell must lie on one that passes next to the gauge.
        similar = fitting | ((near.areas < _SIMILAR * area) & (near.areas > area / _SIMILAR))
        closest = np.flatnonzero(similar)[near.distances[similar].argmin()]
        at_hand = near.cells[similar & (near.distances <= near.distances[closest] + self.cell_km)]
        on_its_river = candidates[self._joined(candidates, at_hand, near.areas[similar].max())]
        if not len(on_its_river):
            raise _NoCellError(
                f"its area is {area:.0f} km2, but the river {near.distances[closest]:.0f} km from it has "
                f"{near.areas[closest]:.0f} km2, and the one that fits is another, "
                f"{near.distances[fitting].min():.0f} km away; choose in fit.overrides"
            )
        return int(on_its_river[0])

    def _joined(self, cells: Ints, others: Ints, largest: float) -> Bools:
        """Which ``cells`` lie upstream or downstream of one of ``others``. None of either is above ``largest`` km2."""
        joined = np.isin(cells, others)
        if joined[0]:  # the usual case: the best needs no rival looked at
            return joined
        walkers = np.concatenate([cells, others])
        while True:
            moving = (walkers >= 0) & (self.area[walkers] <= largest)
            if not moving.any():
                return joined
            walkers = _step_down(self.network, walkers, moving)
            from_cells, from_others = np.split(walkers, [len(cells)])
            joined |= np.isin(from_cells, others) | np.isin(cells, from_others)


def _step_down(network: RiverNetwork, cells: Ints, moving: Bools) -> Ints:
    """The next cell downstream of each of ``cells`` that is ``moving``; -1 for the others, and at a river's end."""
    return np.where(moving, network.downstream(np.maximum(cells, 0)), -1)


def _courses(network: RiverNetwork, cells: Ints) -> list[Ints]:
    """All gauges walk downstream together. `upstream_area` has refused a network that runs in a circle."""
    steps = [cells]
    while network.routed and (steps[-1] >= 0).any():
        steps.append(_step_down(network, steps[-1], steps[-1] >= 0))
    return [course[course >= 0] for course in np.array(steps).T]
