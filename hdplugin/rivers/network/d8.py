"""Other models' D8 flow directions, translated to HD's codes.

In these a mouth is the last land cell of a river, because that cell carries the discharge. In HD it is a sea cell.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...config.river import ESTUARY_KM
from ...errors import HdPluginError, warn
from .drainage import upstream_area
from .outlets import beside_sea, in_estuary
from .river_network import DIRECTIONS, MOUTH, SEA, SINK, RiverNetwork

Codes = NDArray[np.int16]

MISSING = -32768
_PIT, _UNKNOWN = 10, -2  # a pit is an outlet, to the sea or not
_NO_DATA = dict.fromkeys((MISSING, -9999, -999, -127, -99, -9, 247, 255), SEA)
_TABLES = {
    "hd": {MISSING: SEA, -127: SEA} | {code: code for code in range(-1, 10)},
    "keypad": _NO_DATA | {code: code for code in range(1, 10)} | {5: _PIT, 0: SEA, -1: SINK},
    "esri": _NO_DATA | {1: 6, 2: 3, 4: 2, 8: 1, 16: 4, 32: 7, 64: 8, 128: 9, -128: 9, 0: _PIT, -1: SINK},
    "trip": _NO_DATA | {1: 8, 2: 9, 3: 6, 4: 3, 5: 2, 6: 1, 7: 4, 8: 7, 9: MOUTH, 12: SINK, 0: SEA},
}
_SAMPLE = 100_000  # cells on which a reading of the codes is tried
_BLOCK = 2**16  # cells looked up at once, so that the indices stay in the cache


def guess_codes(grid: RiverNetwork, values: Codes, named_like_hd: bool) -> str | None:
    """A key of the tables, from the ``values`` (y, x) on ``grid``; None if they do not tell."""
    present = {code for code in (*range(-1, 10), 12, 16, 32, 64, 128) if _holds(values, code)}
    if present & {16, 32, 64, 128}:
        return "esri"
    if 12 in present and -1 not in present:
        return "trip"
    if named_like_hd and 0 < np.count_nonzero(values == 0) < max(1000, values.size / 4):  # more would be the sea
        return "hd"
    if set(range(1, 9)) <= present and 9 not in present:  # directions that count to eight, as in GRASS
        return None
    if {0, -1} <= present:  # mouths and sea, or sea and sinks: in HD's codes, land drains into the zeros
        as_hd = dataclasses.replace(grid, fdir=values.clip(SEA, 9).astype(np.int8))
        reached = as_hd.downstream(np.flatnonzero(as_hd.fdir > MOUTH))
        return "hd" if np.isin(as_hd.mouths, reached).mean() > 0.5 else None
    if 9 in present and -1 not in present and _like_trip(grid, values):
        return "trip"
    return "keypad" if present & {3, 5, 6, 7, 9} else None


def _holds(values: Codes, code: int) -> bool:
    return bool((values.ravel()[::101] == code).any() or (values == code).any())


def _like_trip(grid: RiverNetwork, values: Codes) -> bool:
    """TRIP has the keypad's values. Read as those, its rivers run in circles, or its coast flows north-east."""
    flat, keypad, trip = values.ravel(), _table("keypad"), _table("trip")
    cells = np.arange(0, flat.size, flat.size // _SAMPLE | 1)
    cells = cells[keypad[flat[cells]] != SEA]

    def circles(table: Any) -> int:
        starts, down, count = cells, cells, 0
        for _ in range(4):
            down = grid.neighbour(down, np.maximum(table[flat[down]], SEA))
            starts, down = starts[down >= 0], down[down >= 0]
            count += int(np.count_nonzero(down == starts))
        return count

    if in_keypad := circles(keypad):
        return 10 * circles(trip) < in_keypad
    around = grid.neighbour(cells[:, None], np.array(DIRECTIONS))
    sea, nine = (around >= 0) & (keypad[flat[around]] == SEA), flat[cells] == 9
    coast = sea.any(axis=1)
    return bool(2 * (coast & nine).sum() > max(coast.sum(), nine.sum()) and not sea[coast & nine, -1].all())


def _table(codes: str, more: dict[int, int] | None = None) -> Any:
    """Our code for each 16-bit value."""
    table, entries = np.full(2**16, _UNKNOWN, dtype=np.int8), _TABLES[codes] | (more or {})
    table[list(entries)] = list(entries.values())
    return table


def translate(grid: RiverNetwork, values: Codes, codes: str, estuary_km: float) -> RiverNetwork:
    """``grid`` with the directions ``values`` (y, x)."""
    merit = codes in ("keypad", "esri") and _holds(values, 247)  # its -9 and -1 as unsigned bytes
    table, stored = _table(codes, {255: SINK} if merit else None), values.ravel().view(np.uint16)
    flat = np.empty(values.size, dtype=np.int8)
    for start in range(0, len(flat), _BLOCK):
        table.take(stored[start : start + _BLOCK], out=flat[start : start + _BLOCK], mode="wrap")
    if flat.min() == _UNKNOWN:
        known = "one of HD's codes -1 to 9" if codes == "hd" else f"a flow direction in {codes} codes"
        raise HdPluginError(
            f"{grid.path}: holds {values.flat[flat.argmin()]}, not {known}. "
            "Set river.codes, or declare it as _FillValue if it marks the sea."
        )
    grid = dataclasses.replace(grid, fdir=flat.reshape(grid.shape))
    if codes in ("keypad", "esri") and flat.min() > SEA and _sinks_fill_an_area(grid):
        warn(f"{grid.path}: -1 fills whole areas, so it is taken as the sea, not as sinks. Declare it as _FillValue.")
        flat[flat == SINK] = SEA
    # A file that marks inland sinks apart, or marks no sea, leaves nothing to decide about its outlets.
    decided = codes in ("hd", "trip") or (flat == SINK).any() or flat.min() > SEA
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


def _sinks_fill_an_area(grid: RiverNetwork) -> bool:
    """Whether a sink has nothing but sinks around it, as when the sea's 255 was stored in a signed byte."""
    sink = np.pad(grid.fdir == SINK, 1, "edge")
    across = sink[:, :-2] & sink[:, 1:-1] & sink[:, 2:]
    return min(grid.shape) > 1 and bool((across[:-2] & across[1:-1] & across[2:]).any())


def _end_rivers(grid: RiverNetwork) -> None:
    """In place: a cell that drains into the sea is a mouth, and one that drains off the grid a sink, as in HD."""
    sea, flat = grid.fdir == SEA, grid.fdir.ravel()
    beside = sea[:, :-2] | sea[:, 1:-1] | sea[:, 2:]
    exposed = np.ones_like(sea)
    exposed[1:-1, 1:-1] = beside[:-2] | beside[1:-1] | beside[2:]
    cells = np.flatnonzero(exposed & (grid.fdir > MOUTH))
    cells = cells[flat[cells] != SINK]
    down = grid.downstream(cells)
    flat[cells[flat[down] == SEA]] = MOUTH
    flat[cells[down < 0]] = SINK
