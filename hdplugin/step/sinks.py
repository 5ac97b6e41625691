"""Passing on the water that ends in sinks, as HD's ``icpl_sinks`` does."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..rivers.network.river_network import MOUTH
from .parallel import Group
from .setup import Setup

_TINY = 1e-10  # m3/s; HD's `to_mouths` drops values up to this
_UNITS = (2.0**50, 2.0**14, 2.0**-22, 2.0**-58, 2.0**-94)  # 36 bits a digit leave room for 10^8 terms in 63


class Sinks:
    """Works on a rank's sites in the stepper's order: linked mouths, unlinked mouths, sinks."""

    def __init__(self, setup: Setup, group: Group, linked: int, mouths: int, at_sea: Ints) -> None:
        """This rank has ``linked`` mouths among its ``mouths``.

        ``at_sea`` are the positions of runoff on sea cells, which HD's ``to_mouths`` leaves alone.
        """
        self._group = group
        self._mode = setup.config.require("river").sinks
        self._linked = slice(linked)
        self._unlinked = slice(linked, None)  # mouths and sinks
        self._mouths = slice(mouths)
        self._sinks = slice(mouths, None)
        self._at_sea = at_sea
        self._all_sea_cells = int(np.count_nonzero(setup.network.fdir <= MOUTH))  # mouths count among them
        self._all_linked = int(setup.linked.sum())
        self.lossless = 0 if self._mode == "to_mouths" else linked  # `run` leaves that many entries of ``lost`` alone

    def run(self, flow: Floats, lost: Floats) -> Floats:
        """Collective unless sinks are dropped. Return what leaves each site; write what never arrives into ``lost``.

        All three are (site,) in m3/s.
        """
        lost[self._unlinked] = flow[self._unlinked]
        if self._mode == "drop":
            return flow
        at_mouths, at_sinks = self._totals(flow)
        if self._mode == "to_mouths":
            return self._to_mouths(flow, lost, at_mouths, at_sinks)
        return self._to_sea(flow, lost, at_sinks)

    def _totals(self, flow: Floats) -> tuple[float, float]:
        """Collective. The flow at the rivers' mouths and at the sinks of all ranks."""
        at_mouths = _digits(flow[self._mouths]) - _digits(flow[self._at_sea])
        at_sinks = _digits(flow[self._sinks])
        at_mouths, at_sinks = self._group.sum(np.array([at_mouths, at_sinks]))
        return math.fsum(at_mouths * _UNITS), math.fsum(at_sinks * _UNITS)

    def _to_mouths(self, flow: Floats, lost: Floats, at_mouths: float, at_sinks: float) -> Floats:
        """Scale all rivers up by one factor, the unlinked ones too."""
        lost[self._linked] = 0.0
        if at_mouths < _TINY:  # no river can carry it; HD would stop here
            return flow
        scaled = flow * (1.0 + at_sinks / at_mouths)
        leaving = np.where(flow > _TINY, scaled, 0.0)
        scaled[self._at_sea] = leaving[self._at_sea] = flow[self._at_sea]
        lost[:] = scaled
        lost[self._linked] -= leaving[self._linked]
        lost[self._sinks] = 0.0
        return leaving

    def _to_sea(self, flow: Floats, lost: Floats, at_sinks: float) -> Floats:
        """Give every sea cell of the river grid an equal share. Only the shares of linked mouths arrive."""
        arriving = self._all_linked / self._all_sea_cells
        lost[self._sinks] *= 1.0 - arriving
        return flow + at_sinks / self._all_sea_cells


def _digits(values: Floats) -> Ints:
    """The sum as fixed-point digits. Integers add exactly, so the order of terms and ranks does not matter."""
    digits = []
    for unit in _UNITS:
        whole = np.trunc(values / unit)
        values = values - whole * unit
        digits.append(whole.astype(np.int64).sum())
    return np.array(digits)
