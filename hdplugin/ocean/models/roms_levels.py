"""The depths of ROMS's terrain-following levels, from which a river's shares of the levels follow."""

from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...errors import HdPluginError
from ...files.netcdf import find_variable, open_dataset, read_values

_NAMES = ("h", "Vtransform", "Vstretching", "theta_s", "theta_b", "Tcline", "hc", "s_w", "Cs_w")


class Levels:
    """What a grid file says about the water column in ``cells``, which are flat indices from 0."""

    def __init__(self, path: Path, cells: Ints, count: int) -> None:
        self._path, self._count = path, count
        with open_dataset(path) as dataset:
            variables = {name: find_variable(dataset, name) for name in _NAMES}
            self._given = {name: read_values(each).ravel() for name, each in variables.items() if each is not None}
        self.floor: Floats | None = self._given["h"][cells] if "h" in self._given else None  # m

    def shares_above(self, depth: float) -> Floats:
        """(level, cell), from the bottom up: the share of each level in the top ``depth`` metres."""
        thickness = np.diff(np.maximum(self._interfaces(), -depth), axis=0)
        return thickness / thickness.sum(axis=0)

    def _interfaces(self) -> Floats:
        """(level + 1, cell): heights in m above the sea at rest."""
        floor = self.floor
        if floor is None or not (floor > 0).all():
            raise self._lacks("depth h above 0 in every cell with a river")
        s, curve = (each[:, None] for each in self._stretching())
        if self._number("Vtransform") == 1:
            critical = self._number("hc") if "hc" in self._given else self._capped_thermocline()
            return critical * s + (floor - critical) * curve
        critical = self._number("hc" if "hc" in self._given else "Tcline")
        return floor * (critical * s + floor * curve) / (critical + floor)

    def _capped_thermocline(self) -> float:
        return min(self._number("Tcline"), float(np.nanmin(self._given["h"])))

    def _stretching(self) -> tuple[Floats, Floats]:
        """The coordinate s of the interfaces from -1 to 0, and the stretching curve C(s)."""
        s = np.linspace(-1, 0, self._count + 1)
        stated = self._given.get("s_w", s), self._given.get("Cs_w", np.empty(0))
        if all(len(each) == len(s) and np.isfinite(each).all() for each in stated):  # packed files may mask them
            return stated
        kind = int(self._number("Vstretching"))
        if kind not in _CURVES:
            raise self._lacks(f"Cs_w for {self._count} levels")
        return s, _CURVES[kind](s, self._number("theta_s"), self._number("theta_b"))

    def _number(self, name: str) -> float:
        if name not in self._given or not np.isfinite(self._given[name][0]):
            raise self._lacks(name)
        return float(self._given[name][0])

    def _lacks(self, what: str) -> HdPluginError:
        return HdPluginError(
            f"{self._path}: has no {what}, but ocean.entry_depth_m needs the depths of ROMS's levels. Set ocean.grid "
            "to a history file of the run, or add its h, Vtransform, hc, s_w and Cs_w to the grid file."
        )


def _song_haidvogel(s: Floats, surface: float, bottom: float) -> Floats:
    if surface == 0:
        return s
    upper = np.sinh(surface * s) / np.sinh(surface)
    both = np.tanh(surface * (s + 0.5)) / (2 * np.tanh(surface / 2)) - 0.5
    return (1 - bottom) * upper + bottom * both


def _shchepetkin_2005(s: Floats, surface: float, bottom: float) -> Floats:
    if surface <= 0:
        return s
    upper = _refined_at_surface(s, surface)
    if bottom <= 0:
        return upper
    lower = np.sinh(bottom * (s + 1)) / np.sinh(bottom) - 1
    weight = 1 - s**2
    return weight * upper + (1 - weight) * lower


def _shchepetkin_2010(s: Floats, surface: float, bottom: float) -> Floats:
    upper = _refined_at_surface(s, surface) if surface > 0 else -(s**2)
    if bottom <= 0:
        return upper
    return (np.exp(bottom * upper) - 1) / (1 - np.exp(-bottom))


def _refined_at_surface(s: Floats, surface: float) -> Floats:
    return (1 - np.cosh(surface * s)) / (np.cosh(surface) - 1)


_CURVES = {1: _song_haidvogel, 2: _shchepetkin_2005, 4: _shchepetkin_2010}  # by Vstretching
