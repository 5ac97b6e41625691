"""A tracer from a table of means by position or name, such as Global NEWS, which may come in several files."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..errors import HdPluginError
from ..phrases import counted, first_few
from ..rivers.network.river_network import RiverNetwork
from ..sphere import arc_km, chord, unit_vectors
from ..stations.reader import read_columns
from ..stations.text.plain_table import PlainTable
from ..stations.text.vocabulary import key_of
from .source import InMemory, Request, Source
from .spans import ALWAYS
from .units import Kind, tracer_units

REACH_KM = 100.0  # tables made on half-degree networks end a river up to two cells from where others do
_ESTUARY_KM = 300.0  # the largest rivers, still further; this is safe only in a network that has all rivers
_NEAR_KM = 40.0  # from the centre of a half-degree cell to its corner
_TRICKLE = 1e-6  # m3/s; stands in for no flow in logarithms
_DESCRIBING = ("id", "lon", "lat", "mouth_lon", "mouth_lat", "area")  # the roles of columns without a tracer
_SAME_PLACE_KM = 1.0
_USUAL_SCATTER = 1.0  # of the logarithm of the rivers' concentrations, so a factor of about 3


@dataclass(frozen=True, eq=False)
class _Rows:
    """The joined tables."""

    where: str  # the file and column of the values, to start a message
    units: str
    values: Floats  # (row,)
    names: list[str]  # empty if there are none
    lon: Floats  # NaN if unknown
    lat: Floats


def open_table(request: Request, paths: list[Path], mean_flows: Callable[[], Floats]) -> Source:
    """``mean_flows`` gives the rough mean flow of every mouth of the network, by which a load finds its river."""
    rows = _read_rows(request, paths)
    units = request.units(rows.where, rows.units)
    values = request.convert(rows.where, rows.values[None, :], units)[0]
    known = np.flatnonzero(~np.isnan(values))
    mouth_of = _mouths_by_name(request, rows)
    placed = known[(mouth_of[known] < 0) & np.isfinite(rows.lon + rows.lat)[known]]
    points = unit_vectors(rows.lon[placed], rows.lat[placed])
    mouths = unit_vectors(*request.network.position(request.network.mouths))
    at_mouths = np.full(len(mouths), np.nan)
    notes = []
    if units.kind == Kind.LOAD:
        if len(placed):
            mouth_of[placed] = _mouths_of_loads(request.network, points, values[placed], mouths, mean_flows())
        used = known[mouth_of[known] >= 0]
        at_mouths[mouth_of[used]] = 0.0
        np.add.at(at_mouths, mouth_of[used], values[used])
        notes.append(_largest_rows(request, rows, used, mouth_of))
    else:
        nearest = KDTree(points).query(mouths, distance_upper_bound=chord(REACH_KM))[1]
        at_mouths = np.append(values[placed], np.nan)[nearest]
        named = known[mouth_of[known] >= 0]
        at_mouths[mouth_of[named]] = values[named]
    if np.isnan(at_mouths[request.mouths]).all():
        raise HdPluginError(
            f"{rows.where}: no row has the name of a river that reaches the ocean, or lies within {REACH_KM:g} km of "
            "one. Check its columns lon and lat."
        )
    return Source(rows.where, units, InMemory(at_mouths[None, request.mouths]), ALWAYS, notes=notes)


def _read_rows(request: Request, paths: list[Path]) -> _Rows:
    tables = [read_columns(path) for path in paths]
    table, column = _value_column(request, tables)
    label = table.labels[column]
    values = table.numbers(column)
    names: list[str] = []
    lon, lat = np.full((2, len(table)), np.nan)
    for other in tables:
        places = _position_columns(other)
        name = _name_column(other)
        if places is None and name is None:
            continue
        rows = _same_rows(table, other)
        if places and np.isnan(lon).all():
            lon = np.append(other.degrees(places[0], "lon"), np.nan)[rows]
            lat = np.append(other.degrees(places[1], "lat"), np.nan)[rows]
        if name is not None and not names:
            names = np.append(other.texts(name), "")[rows].tolist()
        if "ocean" in other.labels:  # Global NEWS marks basins without an outlet so
            values[np.append(other.texts(other.labels.index("ocean")), "")[rows] == "Land"] = np.nan
    if not names and np.isnan(lon).all():
        raise HdPluginError(
            f"{table.path}: has neither dates, nor the columns lon and lat, nor name. Add them, or give the table "
            f"that has them as a further {request.key('input')}."
        )
    return _Rows(f"{table.path}: {label}", _label_and_units(label)[1] or table.units, values, names, lon, lat)


def _label_and_units(label: str) -> tuple[str, str]:
    """From ``DIN [t/yr]`` or ``DIN (t/yr)``."""
    found = re.fullmatch(r"(.*?)\s*[\[(](.*)[\])]", label)
    if found and tracer_units(found[2]):
        return found[1], found[2]
    return label, ""


def _value_column(request: Request, tables: list[PlainTable]) -> tuple[PlainTable, int]:
    """That of the setting, or else that of the tracer's name, or else the only one without another role."""
    wanted = key_of(request.settings.variable or request.name)
    named, free = [], []
    for table in tables:
        taken = {_name_column(table), *map(table.roles.get, _DESCRIBING)}
        for column, label in enumerate(table.labels):
            if wanted in (key_of(label), key_of(_label_and_units(label)[0])):
                named.append((table, column))
            if column not in taken:
                free.append((table, column))
    found = named if named or request.settings.variable else free
    if len(found) != 1:
        labels = first_few([table.labels[column] for table, column in free], limit=40) or "none"
        raise HdPluginError(
            f"{tables[0].path}: has no one clear column for {request.settings.variable or request.name} "
            f"(it has {labels}). Name it with {request.key('variable')}."
        )
    return found[0]


def _position_columns(table: PlainTable) -> tuple[int, int] | None:
    """Those of the mouth go first."""
    for lon, lat in (("mouth_lon", "mouth_lat"), ("lon", "lat")):
        if lon in table.roles and lat in table.roles:
            return table.roles[lon], table.roles[lat]
    return None


def _name_column(table: PlainTable) -> int | None:
    by_ending = [column for column, label in enumerate(table.labels) if label.lower().endswith(("name", "river"))]
    return table.roles.get("name", next(iter(by_ending), None))


def _same_rows(table: PlainTable, other: PlainTable) -> Ints:
    """For each row of ``table`` that of ``other`` with the same entry in their first common column; -1 for none."""
    if other is table:
        return np.arange(len(table))
    common = [label for label in table.labels if label in other.labels]
    keys = other.texts(other.labels.index(common[0])).tolist() if common else []
    if not common or len(set(keys)) < len(keys):
        raise HdPluginError(
            f"{other.path}: has no column in common with {table.path} that tells its rows apart, so the two cannot "
            "be joined. Give both the same column of ids, or put them into one table."
        )
    row_of = {key: row for row, key in enumerate(keys)}
    return np.array([row_of.get(key, -1) for key in table.texts(table.labels.index(common[0]))], dtype=np.int64)


def _mouths_by_name(request: Request, rows: _Rows) -> Ints:
    """For each row the only mouth of its name, or -1. The name does not count if the row lies elsewhere."""
    network = request.network
    mouth_of = np.full(len(rows.values), -1)
    numbers: dict[str, list[int]] = {}
    for number, cell in enumerate(network.mouths.tolist()):
        numbers.setdefault(_river_key(network.name_of(cell)), []).append(number)
    for row, name in enumerate(rows.names):
        found = numbers.get(_river_key(name), [])
        if _river_key(name) and len(found) == 1:
            mouth_of[row] = found[0]
    mouths = unit_vectors(*network.position(network.mouths[mouth_of]))
    far = np.linalg.norm(mouths - unit_vectors(rows.lon, rows.lat), axis=1) > chord(2 * REACH_KM)
    return np.where(far, -1, mouth_of)


def _river_key(name: str) -> str:
    """The same for ``Fraser``, ``Fraser R`` and ``FRASER RIVER``."""
    return key_of(re.sub(r"(?i)^(river|rio|r\.?) +| +(river|r\.?)$", "", name))


def _mouths_of_loads(network: RiverNetwork, points: Floats, loads: Floats, mouths: Floats, flows: Floats) -> Ints:
    """For each load the likeliest mouth within reach, or -1: one that is near, and of a size that fits the load.

    The nearest mouth would often be a creek beside the river that the table means.
    """
    reach = REACH_KM if network.only_mouths else _ESTUARY_KM
    candidates = [np.array(each, dtype=np.int64) for each in KDTree(mouths).query_ball_point(points, chord(reach))]
    rows = np.flatnonzero([len(each) for each in candidates])
    found = np.full(len(points), -1)
    if len(rows) == 0:
        return found
    flows = np.maximum(flows, _TRICKLE)
    water = np.nansum(flows[np.unique(np.concatenate(candidates))])
    usual_concentration = loads[rows].sum() / max(water, _TRICKLE)
    blur_km = max(network.cell_km, _SAME_PLACE_KM)  # within a cell, the distance says nothing
    distances, misfits = np.zeros((2, len(points)))
    for row in rows.tolist():
        near = candidates[row]
        km = arc_km(np.linalg.norm(mouths[near] - points[row], axis=1))
        misfit = 2 * np.log(km + blur_km) + (km / _ESTUARY_KM * 2) ** 2
        at_listed_mouth = network.only_mouths and km.min() < _SAME_PLACE_KM
        if loads[row] > 0 and not at_listed_mouth:
            by_size = np.log(loads[row] / flows[near] / usual_concentration) / _USUAL_SCATTER
            misfit += np.nan_to_num(by_size, nan=1.0) ** 2 / 2
        best = misfit.argmin()
        found[row], distances[row], misfits[row] = near[best], km[best], misfit[best]
    if network.only_mouths:  # a list may lack the river that a row means, so a distant row must be its mouth's best
        least = np.full(len(mouths), np.inf)
        np.minimum.at(least, found[rows], misfits[rows])
        found[(distances > _NEAR_KM) & (misfits > least[found])] = -1
    return found


def _largest_rows(request: Request, rows: _Rows, used: Ints, mouth_of: Ints) -> str:
    """A line by which the user can check the matching."""
    network = request.network
    used = used[np.isin(mouth_of[used], request.mouths)]
    pairs = []
    for row in used[np.argsort(-rows.values[used], kind="stable")[:3]].tolist():
        name = rows.names[row] if rows.names and rows.names[row] else f"lon {rows.lon[row]:g}, lat {rows.lat[row]:g}"
        pairs.append(f"{name} to {network.describe(network.mouths[mouth_of[row]])}")
    rivers = counted(len(np.unique(mouth_of[used])), "river")
    return (
        f"{request.name}: {counted(len(used), 'row')} of the table went to {rivers}; the largest: {'; '.join(pairs)}."
    )
