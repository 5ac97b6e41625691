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
        """``at_sea`` are the positions of runoff on sea cells, which HD's ``to_mouths`` leaves alone."""
        self._at_sea = at_sea
        self._group = group
        self._linked = linked
        self._mouths = mouths
        mode = setup.config.require("river").sinks
        self._spread = {"drop": None, "to_mouths": self._to_mouths, "to_sea": self._to_sea}[mode]
        self.lossless = 0 if mode == "to_mouths" else linked  # `run` leaves that many entries of ``lost`` alone
        self._sea_cells = int(np.count_nonzero(setup.network.fdir <= MOUTH))
        self._all_linked = int(setup.linked.sum())

    def run(self, flow: Floats, lost: Floats) -> Floats:
        """Collective unless sinks are dropped. Return what leaves each site; write what never arrives into ``lost``."""
        lost[self._linked :] = flow[self._linked :]
        if self._spread is None:
            return flow
        rivers = _digits(flow[: self._mouths]) - _digits(flow[self._at_sea])
        digits = self._group.sum(np.array([rivers, _digits(flow[self._mouths :])]))
        at_mouths, at_sinks = (math.fsum(row * _UNITS) for row in digits)
        return self._spread(flow, lost, at_mouths, at_sinks)

    def _to_mouths(self, flow: Floats, lost: Floats, at_mouths: float, at_sinks: float) -> Floats:
        lost[: self._linked] = 0.0
        if at_mouths < _TINY:  # no river can carry it; HD would stop here
            return flow
        scaled = flow * (1.0 + at_sinks / at_mouths)
        leaving = np.where(flow > _TINY, scaled, 0.0)
        scaled[self._at_sea] = leaving[self._at_sea] = flow[self._at_sea]
        lost[:] = scaled
        lost[: self._linked] -= leaving[: self._linked]
        lost[self._mouths :] = 0.0
        return leaving

    def _to_sea(self, flow: Floats, lost: Floats, at_mouths: float, at_sinks: float) -> Floats:
        lost[self._mouths :] *= 1.0 - self._all_linked / self._sea_cells
        return flow + at_sinks / self._sea_cells


def _digits(values: Floats) -> Ints:
    """The sum as fixed-point digits. Integers add exactly, so the order of terms and ranks does not matter."""
    digits = []
    for unit in _UNITS:
        whole = np.trunc(values / unit)
        values = values - whole * unit
        digits.append(whole.astype(np.int64).sum())
    return np.array(digits)
