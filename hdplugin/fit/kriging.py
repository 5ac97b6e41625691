"""Volume ratios at mouths without a gauge, by simple kriging of their logarithms at the gauged ones.

With the logarithms z, their covariances C, and the covariances c between a mouth and the gauged ones, the mouth gets

    exp(c' (C + NUGGET I)^-1 z)

So it follows its neighbours as far as they agree, a cluster of gauges counts little more than one of them, and far
from all gauges the model stays as it is.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from ..arrays import Floats, Ints
from ..correction.flags import USUAL_FACTORS
from ..errors import HdPluginError
from ..sphere import EARTH_RADIUS_KM, unit_vectors

RANGE_KM = 500.0  # over which the covariance falls to 1 / e: a model's error of volume follows the climate's regions
NUGGET = 0.5  # the variance that is a river's own, relative to that which it shares with its region
MAX_GAUGED = 20_000  # mouths, whose covariances take 1.6 GB
_FEW_GAUGED = 1000  # for more, single precision halves time and memory, and changes a ratio by under 0.1 %
_REACH_KM = 10 * RANGE_KM  # of more than a few, farther ones are passed over: their covariances are below 5e-5
_CUBE = 0.125  # of the Earth's radius: the places in such a cube share their list of gauged mouths
_CUBE_DIGITS = np.array([1, 100, 10_000])  # make one number of a cube's three indices, which lie between -8 and 8
_VALUES_AT_ONCE = 2**16  # so that a block of covariances stays in the processor's cache


class Kriging:
    """From positions in degrees and the observed over simulated volumes there, each (gauged,). NaN has no say.

    ``limits`` are the user's for all factors, and so for the ratios too.
    """

    def __init__(self, lon: Floats, lat: Floats, ratios: Floats, limits: tuple[float, float] | None = None) -> None:
        if limits:
            ratios = np.clip(ratios, *limits)
        self._used = np.isfinite(lon + lat + ratios)
        count = np.count_nonzero(self._used)
        if count > MAX_GAUGED:
            raise HdPluginError(
                f"fit.volume is kriged, which takes at most {MAX_GAUGED:,} gauged mouths, but there are {count:,}. "
                "Leave out the gauges of the smallest rivers."
            )
        self._precision: type[np.floating] = np.float64 if count <= _FEW_GAUGED else np.float32
        self._points = unit_vectors(lon[self._used], lat[self._used])
        # A gauge in the wrong cell or unit must not spoil a whole sea, and a dry one has no logarithm.
        least, most = USUAL_FACTORS
        usual_ratios: Floats = np.clip(ratios[self._used], least, most)
        self._logarithms: NDArray[np.floating] = np.log(usual_ratios).astype(self._precision)
        self._weights = self._solve(self._logarithms)

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """The ratios at other places, (place,); NaN at one without a position."""
        points = unit_vectors(lon, lat)
        logarithms = np.full(len(points), np.nan if len(self._points) else 0.0)
        for places, gauged in self._neighbourhoods(points):
            weights = self._weights[gauged]
            for block, covariances in self._covariances(points[places], self._points[gauged]):
                logarithms[places[block]] = covariances @ weights
        return np.exp(logarithms)

    def _neighbourhoods(self, points: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Groups of the ``points`` that have a position, each with the gauged ones that have a say there."""
        placed = np.flatnonzero(np.isfinite(points).all(axis=1))
        if len(self._points) <= _FEW_GAUGED:
            yield placed, np.arange(len(self._points))
            return
        corners = np.floor(points[placed] / _CUBE).astype(np.int64)
        cubes, cube_of = np.unique(corners @ _CUBE_DIGITS, return_inverse=True)
        centre_to_corner = np.sqrt(3) / 2 * _CUBE
        reach = _REACH_KM / EARTH_RADIUS_KM + centre_to_corner
        for cube in range(len(cubes)):
            members = np.flatnonzero(cube_of == cube)
            centre = (corners[members[0]] + 0.5) * _CUBE
            within_reach = np.linalg.norm(self._points - centre, axis=1) <= reach
            yield placed[members], np.flatnonzero(within_reach)

    def left_out(self, lon: Floats, lat: Floats) -> Floats:
        """The ratio at each of the gauged places, which are given again, as kriged from all the others."""
        ratios = self.at(lon, lat)
        inverse = self._solve(np.eye(len(self._points), dtype=self._precision))
        ratios[self._used] = np.exp(self._logarithms - self._weights / np.diag(inverse))
        return ratios

    def _solve(self, values: NDArray[np.floating]) -> NDArray[np.floating]:
        """(C + NUGGET I)^-1 times ``values``."""
        count = len(self._points)
        if count == 0:
            return values
        matrix = np.empty((count, count), self._precision)
        for block, covariances in self._covariances(self._points, self._points):
            matrix[block] = covariances
        np.fill_diagonal(matrix, 1 + NUGGET)
        factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)  # LAPACK's order, so it needs no copy
        return np.asarray(cho_solve(factor, values, check_finite=False))

    def _covariances(self, points: Floats, gauged: Floats) -> Iterator[tuple[slice, NDArray[np.floating]]]:
        """For each block of ``points``, exp(-distance / `RANGE_KM`) to the ``gauged`` ones, (point, gauged).

        The distance is the chord, which at 1000 km is 0.1 % less than the arc. Between unit vectors a and b its square
        is 2 - 2 a.b, so one product of matrices gives all.
        """
        rows = np.column_stack([points, np.ones(len(points))])
        columns = 2 * (EARTH_RADIUS_KM / RANGE_KM) ** 2 * np.vstack([-gauged.T, np.ones(len(gauged))])
        size = max(1, _VALUES_AT_ONCE // max(len(gauged), 1))
        for first in range(0, len(points), size):
            block = slice(first, first + size)
            values = (rows[block] @ columns).astype(self._precision, copy=False)
            np.abs(values, out=values)  # rounding can take a square below 0
            np.sqrt(values, out=values)
            np.negative(values, out=values)
            yield block, np.exp(values, out=values)
