"""Geometry on the sphere. Angles are degrees, in either longitude convention."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats

EARTH_RADIUS_KM = 6371.229  # as in HD and NEMO


def wrap_longitude(lon: ArrayLike) -> Floats:
    """Longitudes in [-180, 180). Values already there keep their bits."""
    degrees = np.asarray(lon, dtype=np.float64)
    return degrees - 360.0 * np.floor((degrees + 180.0) / 360.0)


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Cartesian points on the unit sphere, shape (..., 3), for k-d trees."""
    east = np.radians(wrap_longitude(lon))
    north = np.radians(np.asarray(lat, dtype=np.float64))
    from_axis = np.cos(north)
    return np.stack([from_axis * np.cos(east), from_axis * np.sin(east), np.sin(north)], axis=-1)


def chord(distance_km: ArrayLike) -> Floats:
    """Straight-line distance between unit vectors that are ``distance_km`` apart on the surface."""
    return 2.0 * np.sin(np.minimum(np.asarray(distance_km) / EARTH_RADIUS_KM, np.pi) / 2.0)


def arc_km(chord_length: ArrayLike) -> Floats:
    """The inverse of `chord`."""
    return 2.0 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.asarray(chord_length) / 2.0, 1.0))


def distance_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
    """Great-circle distance; the arguments broadcast."""
    return arc_km(np.linalg.norm(unit_vectors(lon1, lat1) - unit_vectors(lon2, lat2), axis=-1))
