"""The role of each file in a set-up. Files are tried on each other, and where two remain, none is chosen."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import numpy as np

from ..config.correction import CorrectionSettings, MethodName
from ..config.river import RiverSettings
from ..correction.factor_file import read_factor_file
from ..correction.methods.registry import METHODS
from ..errors import HdPluginError
from ..files.netcdf import attribute, find_variable, open_dataset
from ..ocean.grid.ocean_grid import OceanGrid
from ..rivers.discharge.reader import open_discharge
from ..rivers.discharge.source import Discharge
from ..rivers.network.reader import read_network
from ..rivers.network.river_network import RiverNetwork
from ..sphere import distance_km
from ..stations.text.vocabulary import key_of
from .identify import File, Kind, as_ocean

_OF_MOUTHS = re.compile(r"(?i)mouth|outlet|estuar")  # in the name of a table
_OF_GAUGES = re.compile(r"(?i)station|gau?ge")
_OF_OBSERVATIONS = re.compile(r"(?i)gau?ge|\bobs|_obs|measured")  # in the name of a series, or of its folder
_SAME_PLACE_KM = 0.1  # one grid, stored in single and in double precision
_OASIS_COMPANIONS = ("masks.nc", "areas.nc")


@dataclass
class Plan:
    """A role with one candidate is filled. With several it is left to the user, and with none it is missing."""

    networks: list[File] = field(default_factory=list)
    runs: list[list[Path]] = field(default_factory=list)  # each is the discharge files of one run
    source: Discharge | None = None  # the one run, opened on the one network
    oceans: list[File] = field(default_factory=list)
    ocean_mask: Path | None = None
    mappings: list[Path] = field(default_factory=list)
    factors: dict[Path, str] = field(default_factory=dict)  # with the method that each serves
    gauges: list[File] = field(default_factory=list)
    stations: list[Path] = field(default_factory=list)
    names: list[Path] = field(default_factory=list)
    tracers: list[File] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # readers' messages about files that have a role
    remarks: list[str] = field(default_factory=list)  # choices that the user should know of
    unused: dict[Path, str] = field(default_factory=dict)  # with the reason

    @property
    def network(self) -> RiverNetwork | None:
        """The network, if it is certain and could be read."""
        return self.networks[0].network if len(self.networks) == 1 else None

    @property
    def is_corrected(self) -> bool:
        """Whether the discharge is bias corrected already."""
        return bool(self.source and self.source.corrected)

    def set_aside(self, files: Iterable[File], reason: str) -> None:
        for file in files:
            self.unused.setdefault(file.path, reason)


def make_plan(files: Sequence[File]) -> Plan:
    """Give each of ``files`` a role, or a reason why it has none."""
    plan = Plan()
    _choose_rivers(plan, files)
    _choose_ocean(plan, files)
    used = {file.path for file in plan.networks}.union(*plan.runs)
    rest = [file for file in files if file.path not in used and file.path not in plan.unused]
    _choose_gauges(plan, rest)
    _place_gauges_by_mouths(plan)
    _choose_factors(plan, _of_kind(rest, Kind.FACTORS))
    plan.tracers = _of_kind(rest, Kind.TRACER)
    for file in _of_kind(rest, Kind.OUTPUT, Kind.NAMELIST, Kind.CONFIGURATION):
        plan.set_aside([file], f"is {file.kind}.")
    _set_aside_unknown(plan, _of_kind(rest, Kind.UNKNOWN))
    return plan


def _of_kind(files: Iterable[File], *kinds: Kind) -> list[File]:
    return [file for file in files if file.kind in kinds]


def _cause(path: Path, message: object) -> str:
    """A reader's message without the file's name in front."""
    return str(message).removeprefix(str(path)).lstrip(":, ")


def _set_aside_unknown(plan: Plan, files: list[File]) -> None:
    """The binary files of a CaMa-Flood map or an ocean grid are no news."""
    of_ocean = {path for file in plan.oceans if file.ocean for path in file.ocean.files}
    maps = {file.path.parent for file in plan.networks if file.path.suffix == ".bin"}
    of_ocean |= {file.path.with_name(name) for file in plan.oceans for name in _OASIS_COMPANIONS}
    for file in files:
        is_map = file.path.suffix in (".bin", ".ctl") or file.path.name == "params.txt"
        if file.path in of_ocean or (is_map and file.path.parent in maps):
            continue
        plan.set_aside([file], _cause(file.path, file.fault))


def _choose_rivers(plan: Plan, files: Sequence[File]) -> None:
    """Fill the roles of network and discharge, and set aside the other files of those kinds."""
    directed, fields = _of_kind(files, Kind.NETWORK), _of_kind(files, Kind.DISCHARGE)
    plan.networks, chosen = _fitting_pair(files)
    if len(plan.networks) == 1 and plan.networks[0].fault:
        plan.questions.append(plan.networks[0].fault)
    plan.set_aside((file for file in directed if file not in plan.networks), "is a network that no discharge fits.")
    for file in _of_kind(files, Kind.RUNOFF):
        if file not in chosen:
            plan.set_aside([file], "is a runoff flux that does not go with the other files.")
    for file in fields:
        if file not in chosen:
            plan.set_aside([file], _cause(file.path, _opened(plan.networks[0].network, [file.path])))
    if plan.network and plan.network.only_mouths and _OF_GAUGES.search(plan.network.path.stem):
        plan.remarks.append(
            f"The rivers enter the sea at the positions in {plan.network.path.name}. If those are gauges upstream, "
            "run init again with the river model's network and discharge."
        )
    _choose_run(plan, chosen)


def _fitting_pair(files: Sequence[File]) -> tuple[list[File], list[File]]:
    """The networks that some discharge fits, and that discharge. Directions go before a list, a list before a flux."""
    directed, fields = _of_kind(files, Kind.NETWORK), _of_kind(files, Kind.DISCHARGE)
    fluxes = _of_kind(files, Kind.RUNOFF)
    lists = _lists_of_mouths(files, has_model=bool(directed or fields))
    pairs_by_preference = (
        (directed, fields),
        (lists, [*_simulated_series(files), *fields]),
        (fluxes[:1], fluxes),
    )
    for networks, discharge in pairs_by_preference:
        fitting = {file: _fitting(file.network, discharge) for file in networks if file.network}
        served = [file for file, found in fitting.items() if found]
        if served:
            return served, fitting[served[0]]
    # Nothing fits, so all keep their roles, and the readers' messages say why.
    return directed or [file for file in lists if _OF_MOUTHS.search(file.path.stem)], fields


def _lists_of_mouths(files: Sequence[File], has_model: bool) -> list[File]:
    """The tables that can be read as a network. ``has_model`` says whether a river model's files are among them."""
    lists = [_as_list(file) for file in _of_kind(files, Kind.TABLE) if _may_list_mouths(file, has_model)]
    return [file for file in lists if file.network]


def _simulated_series(files: Sequence[File]) -> list[File]:
    """The series whose file and folder do not speak of observations; all of them if each does."""
    series = _of_kind(files, Kind.SERIES)
    unobserved = [file for file in series if not _OF_OBSERVATIONS.search(f"{file.path.parent.name} {file.path.stem}")]
    return unobserved or series


def _may_list_mouths(table: File, has_model: bool) -> bool:
    """Whether a table may be a list of mouths, and not one of gauges. Beside a river model, areas speak for gauges."""
    if _OF_MOUTHS.search(table.path.stem) or any(np.isfinite(row.mouth_lon) for row in table.stations):
        return True
    if not has_model:
        return True
    return not _OF_GAUGES.search(table.path.stem) and not any(row.area_km2 > 0 for row in table.stations)


def _as_list(table: File) -> File:
    try:
        return replace(table, network=read_network(RiverSettings(network=table.path)))
    except HdPluginError:
        return table


def _opened(network: RiverNetwork | None, paths: list[Path]) -> Discharge | HdPluginError:
    assert network
    try:
        return open_discharge(paths, network)
    except HdPluginError as error:
        return error


def _fitting(network: RiverNetwork, files: list[File]) -> list[File]:
    """Those of ``files`` that can be the discharge of ``network``."""
    if not files or not isinstance(_opened(network, [file.path for file in files]), HdPluginError):
        return files
    return [file for file in files if not isinstance(_opened(network, [file.path]), HdPluginError)]


def _choose_run(plan: Plan, files: list[File]) -> None:
    """All files together if they make one series in time. Else those whose names differ only in digits are a run."""
    if not files:
        return
    plan.runs = [[file.path for file in files]]
    if plan.network is None:
        return
    source = _opened(plan.network, plan.runs[0])
    may_be_raw_and_corrected = isinstance(source, HdPluginError) or 0 < len(source.corrected) < len(files)
    if may_be_raw_and_corrected:
        raw = [file for file in files if not _is_corrected(plan.network, file.path)] or files
        plan.set_aside((file for file in files if file not in raw), "is bias corrected already.")
        plan.runs = [[file.path for file in raw]]
        source = _opened(plan.network, plan.runs[0])
    if not isinstance(source, HdPluginError):
        plan.source = source
        return
    plan.runs = _alike_but_for_digits(plan.runs[0])
    if len(plan.runs) == 1 and "overlap" in str(source):  # such as run1.nc and run2.nc
        plan.runs = [[path] for path in plan.runs[0]]
    if len(plan.runs) == 1:
        plan.questions.append(str(source))


def _alike_but_for_digits(paths: list[Path]) -> list[list[Path]]:
    groups: dict[tuple[Path, str], list[Path]] = {}
    for path in paths:
        without_digits = re.sub(r"\d+", "0", path.name)
        groups.setdefault((path.parent, without_digits), []).append(path)
    return list(groups.values())


def _is_corrected(network: RiverNetwork, path: Path) -> bool:
    source = _opened(network, [path])
    return not isinstance(source, HdPluginError) and bool(source.corrected)


def _choose_ocean(plan: Plan, files: Sequence[File]) -> None:
    """By preference: a whole grid, a grid with its mask elsewhere, a masked field, one that needs a setting."""
    grids = _of_kind(files, Kind.OCEAN)
    fields = _of_kind(files, Kind.MASKED_FIELD)
    river_shapes = {file.network.shape for file in _of_kind(files, Kind.NETWORK) if file.network}
    of_rivers = [file for file in fields if file.ocean and file.ocean.shape in river_shapes]
    plan.set_aside(of_rivers, "is another field of the river model.")
    plan.oceans = _distinct([file for file in grids if file.ocean])
    if not plan.oceans:
        _pair_grid_and_mask(plan, grids)
    plan.oceans = plan.oceans or _distinct([file for file in fields if file not in of_rivers]) or grids
    if len(plan.oceans) == 1 and plan.oceans[0].fault:
        plan.questions.append(plan.oceans[0].fault)
    taken = {plan.ocean_mask, *(file.path for file in plan.oceans)}
    taken |= {path for file in plan.oceans if file.ocean for path in file.ocean.files}
    for file in (*grids, *fields):
        if file.path not in taken:
            plan.set_aside([file], f"the ocean grid is taken from {plan.oceans[0].path.name}." if plan.oceans else "")
    plan.mappings = [file.path for file in _of_kind(files, Kind.MAPPING)]


def _pair_grid_and_mask(plan: Plan, grids: list[File]) -> None:
    for grid, mask in itertools.permutations(grids, 2):
        paired = as_ocean(grid.path, mask=mask.path)
        if paired.ocean:
            plan.oceans, plan.ocean_mask = [paired], mask.path
            return


def _distinct(files: list[File]) -> list[File]:
    """One file for each grid, if possible one that has the cell areas."""
    kept: list[File] = []
    for file in sorted(files, key=lambda file: file.ocean is None or file.ocean.area is None):
        if not any(_same_grid(file.ocean, other.ocean) for other in kept):
            kept.append(file)
    return kept


def _same_grid(one: OceanGrid | None, other: OceanGrid | None) -> bool:
    if one is None or other is None or one.shape != other.shape:
        return False
    km = distance_km(one.lon, one.lat, other.lon, other.lat)
    return bool(np.all(one.sea == other.sea)) and not (km > _SAME_PLACE_KM).any()


def _choose_gauges(plan: Plan, files: list[File]) -> None:
    """A table that lists one of the gauges is a station table. Any other names the rivers."""
    plan.gauges = _of_kind(files, Kind.SERIES)
    plan.questions += [file.fault for file in plan.gauges if file.fault][:1]
    labels = _labels(plan.gauges)
    for table in _of_kind(files, Kind.TABLE):
        if _lists_any(table, labels):
            plan.stations.append(table.path)
        elif _OF_GAUGES.search(table.path.stem):
            plan.set_aside([table], "is a station table, but lists none of the gauges that were given.")
        elif all(np.isfinite(row.lon + row.lat) for row in table.stations):
            plan.names.append(table.path)
        else:
            plan.set_aside([table], "lists none of the gauges, and lacks positions that would name rivers.")


def _place_gauges_by_mouths(plan: Plan) -> None:
    """Gauges beside a list of mouths need no station table if they go by its names."""
    if plan.stations or len(plan.networks) != 1:
        return
    mouths = plan.networks[0]
    if _lists_any(mouths, _labels(plan.gauges)):
        plan.stations.append(mouths.path)


def _labels(gauges: list[File]) -> set[str]:
    """All that a station table may call them, as keys."""
    labels = {key_of(file.path.stem) for file in gauges}
    for series in (each for file in gauges for each in file.series):
        labels |= {key_of(label) for label in (series.station.id, *series.aliases)}
    return labels


def _lists_any(table: File, labels: set[str]) -> bool:
    return any(key_of(label) in labels for row in table.stations for label in (row.id, row.name) if label)


def _choose_factors(plan: Plan, files: list[File]) -> None:
    if plan.gauges:
        plan.set_aside(files, "holds factors, but new ones are fitted to the gauges.")
        return
    for file in files:
        method = fitted_method(file.path)
        try:
            if plan.network:
                read_factor_file(file.path, plan.network, CorrectionSettings(method=method))
            plan.factors[file.path] = method
        except HdPluginError as error:
            plan.set_aside([file], _cause(file.path, error))


def fitted_method(path: Path) -> MethodName:
    """The method that a factor file was made for. HD's own files do not say, but show it."""
    with open_dataset(path) as dataset:
        if attribute(dataset, "method") in METHODS:
            return cast(MethodName, attribute(dataset, "method"))
        return "mean" if find_variable(dataset, "Factor_Mid") is None else "three_quantile"
