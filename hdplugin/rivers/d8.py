"""Other models' D8 flow directions, translated to HD's codes.

In these a mouth is the last land cell of a river, because that cell carries the discharge. In HD it is a sea cell.
"""

import dataclasses

import numpy as np

from ..arrays import Floats
from ..errors import HdPluginError
from .drainage import flow_order
from .network import MOUTH, SEA, SINK, RiverNetwork

_PIT = 10  # an outlet, to the sea or not
_NO_DATA = {-9999: SEA, -999: SEA, -99: SEA, -9: SEA, 247: SEA, 255: SEA}
_TABLES = {
    "keypad": _NO_DATA | {code: code for code in range(1, 10)} | {5: _PIT, 0: SEA, -1: SINK},
    "esri": _NO_DATA | {1: 6, 2: 3, 4: 2, 8: 1, 16: 4, 32: 7, 64: 8, 128: 9, -128: 9, 0: _PIT, -1: SINK},
}


def guess_codes(grid: RiverNetwork, values: Floats, named_like_hd: bool) -> str | None:
    """``hd``, ``keypad`` or ``esri`` from the ``values`` (lat, lon) on ``grid``; None if they do not tell."""
    zeros = np.count_nonzero(values == 0)
    if any((values == code).any() for code in (16, 32, 64, 128)):
        return "esri"
    if named_like_hd and 0 < zeros < max(1000, values.size / 4):  # more would be the sea, not mouths
        return "hd"
    present = {code for code in range(-1, 10) if (values == code).any()}
    if set(range(1, 9)) <= present and 9 not in present:  # directions that count to eight, as in GRASS or DDM30
        return None
    if {0, -1} <= present:  # mouths and sea, or sea and sinks: in HD's codes, land drains into the zeros
        as_hd = dataclasses.replace(grid, fdir=np.nan_to_num(values, nan=SEA).clip(SEA, 9).astype(np.int8))
        reached = as_hd.downstream(np.flatnonzero(as_hd.fdir > MOUTH))
        return "hd" if np.isin(as_hd.mouths, reached).mean() > 0.5 else None
    return "keypad" if present & {3, 5, 6, 7, 9} else None


def translate(grid: RiverNetwork, values: Floats, codes: str) -> RiverNetwork:
    """``grid`` with the directions ``values`` (lat, lon), in which NaN is sea."""
    table = _TABLES[codes] | ({255: SINK} if (values == 247).any() else {})  # MERIT's -9 and -1 as unsigned bytes
    known = np.isnan(values)
    fdir = np.full(values.shape, SEA, dtype=np.int8)
    for code, ours in table.items():
        here = values == code
        fdir[here], known = ours, known | here
    if not known.all():
        raise HdPluginError(
            f"{grid.path}: {values[~known][0]:g} is not a flow direction in {codes} codes. "
            "Set river.codes, or declare it as _FillValue if it marks the sea."
        )
    pits, flat = np.flatnonzero(fdir == _PIT), fdir.ravel()
    # A file that marks inland sinks apart, or marks no sea, leaves nothing to decide about its outlets.
    coastal = np.full(len(pits), (fdir == SINK).any() or not (fdir == SEA).any())
    for direction in (1, 2, 3, 4, 6, 7, 8, 9):
        beside = dataclasses.replace(grid, fdir=np.full_like(fdir, direction)).downstream(pits)
        coastal |= (beside >= 0) & (flat[beside] == SEA)
    flat[pits] = np.where(coastal, MOUTH, SINK)
    land = np.flatnonzero((fdir > MOUTH) & (fdir != SINK))
    down = dataclasses.replace(grid, fdir=fdir).downstream(land)
    flat[land[flat[down] == SEA]] = MOUTH
    flat[land[down < 0]] = SINK  # leaves a regional grid, as in HD
    network = dataclasses.replace(grid, fdir=fdir)
    for _ in flow_order(network):  # wrong codes show as circles
        pass
    return network
