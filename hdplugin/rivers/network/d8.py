"""Other models' D8 flow directions, translated to HD's codes.

In these a mouth is the last land cell of a river, because that cell carries the discharge. In HD it is a sea cell.
"""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...config.river import ESTUARY_KM
from ...errors import HdPluginError, warn
from .drainage import upstream_area
from .outlets import beside_sea, in_estuary
from .river_network import DIRECTIONS, MOUTH, SEA, SINK, RiverNetwork

Codes = NDArray[np.int16]  # as a file has them
Table = NDArray[np.int8]  # our code for each of those

MISSING = -32768
_PIT = 11  # an outlet that is yet to become a mouth or a sink
_UNKNOWN = -2
_NO_DATA = dict.fromkeys((MISSING, -9999, -999, -127, -99, -9, 247, 255), SEA)
_TABLES = {
    "hd": {MISSING: SEA, -127: SEA} | {code: code for code in range(-1, 10)},
    "keypad": _NO_DATA | {code: code for code in range(1, 10)} | {5: _PIT, 0: SEA, -1: SINK},
    "esri": _NO_DATA | {1: 6, 2: 3, 4: 2, 8: 1, 16: 4, 32: 7, 64: 8, 128: 9, -128: 9, 0: _PIT, -1: SINK},
    "trip": _NO_DATA | {1: 8, 2: 9, 3: 6, 4: 3, 5: 2, 6: 1, 7: 4, 8: 7, 9: MOUTH, 12: SINK, 0: SEA},
}
_MERIT_SEA, _MERIT_SINK = 247, 255  # its -9 and -1 as unsigned bytes
_TRIP_MOUTH, _TRIP_SINK = 9, 12
_ONLY_ESRI = {16, 32, 64, 128}
_NOT_ESRI = {3, 5, 6, 7, 9}
_FEW_MOUTHS = 1000  # so many cells may be mouths even if they are much of a small grid
_SAMPLE = 100_000  # cells on which a reading of the codes is tried
_LONGEST_CIRCLE = 4  # cells; wrong codes make many circles that are this short
_BLOCK = 2**16  # cells looked up at once, so that the indices stay in the cache


def guess_codes(grid: RiverNetwork, values: Codes, named_like_hd: bool) -> str | None:
    """A key of the tables, from the ``values`` (y, x) on ``grid``; None if they do not tell."""
    largest = values.max()  # one pass, which spares one for each larger code
    present = {code for code in (*range(-1, 10), _TRIP_SINK, *_ONLY_ESRI) if code <= largest and _holds(values, code)}
    if present & _ONLY_ESRI:
        return "esri"
    if _TRIP_SINK in present and -1 not in present:
        return "trip"
    if named_like_hd and _zeros_may_be_mouths(values):
        return "hd"
    if set(range(1, 9)) <= present and 9 not in present:  # directions that count to eight, as in GRASS
        return None
    if {0, -1} <= present:  # mouths and sea, or sea and sinks
        return "hd" if _land_drains_into_zeros(grid, values) else None
    if _TRIP_MOUTH in present and -1 not in present and _like_trip(grid, values):
        return "trip"
    return "keypad" if present & _NOT_ESRI else None


def _holds(values: Codes, code: int) -> bool:
    """A thin sample finds a common code without a pass over all cells."""
    return bool((values.ravel()[::101] == code).any() or (values == code).any())


def _zeros_may_be_mouths(values: Codes) -> bool:
    """If they fill a quarter of the grid, they are the sea."""
    return 0 < int(np.count_nonzero(values == 0)) < max(_FEW_MOUTHS, values.size / 4)


def _land_drains_into_zeros(grid: RiverNetwork, values: Codes) -> bool:
    """Into most of them, as into HD's mouths."""
    as_hd = dataclasses.replace(grid, fdir=values.clip(SEA, 9).astype(np.int8))
    reached = as_hd.downstream(np.flatnonzero(as_hd.fdir > MOUTH))
    return bool(np.isin(as_hd.mouths, reached).mean() > 0.5)


def _like_trip(grid: RiverNetwork, values: Codes) -> bool:
    """TRIP has the keypad's values. Read as those, its rivers run in circles, or its coast flows north-east."""
    flat = values.ravel()
    keypad = _table("keypad")
    odd_stride = flat.size // _SAMPLE | 1  # so that the sample does not stay in a few columns
    cells = np.arange(0, flat.size, odd_stride)
    cells = cells[keypad[flat[cells]] != SEA]
    circles_as_keypad = _count_circles(grid, flat, keypad, cells)
    if circles_as_keypad:
        return 10 * _count_circles(grid, flat, _table("trip"), cells) < circles_as_keypad
    around = grid.neighbour(cells[:, None], np.array(DIRECTIONS))
    sea_around = (around >= 0) & (keypad[flat[around]] == SEA)
    coast = sea_around.any(axis=1)
    nines = flat[cells] == _TRIP_MOUTH
    nines_are_the_coast = 2 * (coast & nines).sum() > max(coast.sum(), nines.sum())
    all_face_north_east = sea_around[coast & nines, DIRECTIONS.index(9)].all()
    return bool(nines_are_the_coast and not all_face_north_east)


def _count_circles(grid: RiverNetwork, flat: Codes, table: Table, starts: Ints) -> int:
    """How often the water of the cells ``starts`` is back where it was within a few steps."""
    count = 0
    cells = starts
    for _ in range(_LONGEST_CIRCLE):
        cells = grid.neighbour(cells, np.maximum(table[flat[cells]], SEA))
        starts = starts[cells >= 0]
        cells = cells[cells >= 0]
        count += int(np.count_nonzero(cells == starts))
    return count


def _table(codes: str) -> Table:
    table = np.full(2**16, _UNKNOWN, dtype=np.int8)
    table[list(_TABLES[codes])] = list(_TABLES[codes].values())
    return table


def translate(grid: RiverNetwork, values: Codes, codes: str, estuary_km: float) -> RiverNetwork:
    """``grid`` with the directions ``values`` (y, x)."""
    flat = _look_up(grid, values, codes)
    grid = dataclasses.replace(grid, fdir=flat.reshape(grid.shape))  # which follows the changes to ``flat`` below
    has_pits = codes in ("keypad", "esri")
    if has_pits and flat.min() > SEA and _sinks_fill_an_area(grid):
        warn(f"{grid.path}: -1 fills whole areas, so it is taken as the sea, not as sinks. Declare it as _FillValue.")
        flat[flat == SINK] = SEA
    # A file that marks inland sinks apart, or marks no sea, leaves nothing to decide about its outlets.
    decided = not has_pits or (flat == SINK).any() or flat.min() > SEA
    if decided and estuary_km != ESTUARY_KM:
        warn(
            f"{grid.path}: river.estuary_km has no effect, as the file marks its sinks or has no sea. "
            "Leave it out; ocean.overrides makes a mouth of a sink."
        )
    if codes == "hd":
        return grid
    pits = np.flatnonzero(flat == _PIT)
    coastal = np.ones(len(pits), dtype=bool) if decided else beside_sea(grid, pits)
    mouths = in_estuary(grid, pits, coastal, estuary_km)
    flat[pits] = np.where(mouths, MOUTH, SINK)
    _end_rivers(grid)
    network = dataclasses.replace(grid, land_mouths=True, new_mouths=pits[mouths & ~coastal])
    upstream_area(network)  # wrong codes show as circles
    return network


def _look_up(grid: RiverNetwork, values: Codes, codes: str) -> NDArray[np.int8]:
    """Our code for each cell, flat."""
    table = _table(codes)
    if codes in ("keypad", "esri") and _holds(values, _MERIT_SEA):
        table[_MERIT_SINK] = SINK
    stored = values.ravel().view(np.uint16)
    flat = np.empty(values.size, dtype=np.int8)
    for start in range(0, len(flat), _BLOCK):
        table.take(stored[start : start + _BLOCK], out=flat[start : start + _BLOCK], mode="wrap")
    if flat.min() == _UNKNOWN:
        known = "one of HD's codes -1 to 9" if codes == "hd" else f"a flow direction in {codes} codes"
        raise HdPluginError(
            f"{grid.path}: holds {values.flat[flat.argmin()]}, not {known}. "
            "Set river.codes, or declare it as _FillValue if it marks the sea."
        )
    return flat


def _sinks_fill_an_area(grid: RiverNetwork) -> bool:
    """Whether a sink has nothing but sinks around it, as when the sea's 255 was stored in a signed byte."""
    sink = np.pad(grid.fdir == SINK, 1, "edge")
    three_in_a_row = sink[:, :-2] & sink[:, 1:-1] & sink[:, 2:]
    three_by_three = three_in_a_row[:-2] & three_in_a_row[1:-1] & three_in_a_row[2:]
    return min(grid.shape) > 1 and bool(three_by_three.any())


def _end_rivers(grid: RiverNetwork) -> None:
    """In place: a cell that drains into the sea is a mouth, and one that drains off the grid a sink, as in HD."""
    flat = grid.fdir.ravel()
    sea = grid.fdir == SEA
    beside = sea[:, :-2] | sea[:, 1:-1] | sea[:, 2:]
    exposed = np.ones_like(sea)  # only cells beside the sea or at the edge need to be followed
    exposed[1:-1, 1:-1] = beside[:-2] | beside[1:-1] | beside[2:]
    cells = np.flatnonzero(exposed & (grid.fdir > MOUTH))
    cells = cells[flat[cells] != SINK]
    down = grid.downstream(cells)
    flat[cells[flat[down] == SEA]] = MOUTH
    flat[cells[down < 0]] = SINK
