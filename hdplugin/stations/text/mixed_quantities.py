"""Tables that mix rows of several quantities, told apart by a column of units or of parameters."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ...errors import HdPluginError, warn
from ...phrases import counted, first_few
from ..request import Purpose, Request
from . import discharge_columns
from .dated_rows import DatedRows
from .vocabulary import NAMING, USGS_DISCHARGE, fold, names_discharge


class Parameter(NamedTuple):
    meaning: str = ""  # what the table says about the rows that are kept
    named: bool = False  # whether the user's name for the column chose them


def keep_one_quantity(table: DatedRows, request: Request) -> Parameter:
    """Keep the rows that the user names, else those of discharge."""
    if not table.roles.keys() & {"unit", "parameter"}:
        return Parameter()
    before = _stations(table)
    parameter = _keep_named(table, request)
    if request.purpose is not Purpose.QUANTITY:
        _keep_by_unit(table)
    parameter = parameter or _keep_by_parameter(table, request)
    after = _stations(table)
    if lost := [station for station in before if station not in after]:
        warn(f"{table.path}: left out {first_few(lost)}, for which it has only rows of other quantities.")
    return parameter


def _stations(table: DatedRows) -> dict[str, None]:
    number = _naming_column(table)
    return {} if number is None else dict.fromkeys(table.untrimmed(number).tolist())


def _naming_column(table: DatedRows) -> int | None:
    return next((table.roles[name] for name in NAMING if name in table.roles), None)


def _meanings(table: DatedRows) -> dict[str, str]:
    """What each cell of the column of parameters stands for."""
    if "parameter" not in table.roles:
        return {}
    number = table.roles["parameter"]
    return {cell: table.notes.explain(table.labels[number], cell) for cell in table.distinct(number)}


def _keep_named(table: DatedRows, request: Request) -> Parameter | None:
    for cell, meaning in _meanings(table).items():
        if fold(cell) == fold(request.settings.column or ""):
            _keep_parameter(table, cell)
            return Parameter(USGS_DISCHARGE.get(meaning, meaning), named=True)
    return None


def _keep_by_unit(table: DatedRows) -> None:
    """``date,value,unit`` with rows in m3/s and in cm"""
    if "unit" not in table.roles:
        return
    flow_units = list(filter(names_discharge, table.distinct(table.roles["unit"])))
    if not flow_units:
        return
    kept = np.isin(table.column(table.roles["unit"]), [*flow_units, ""])
    naming = _naming_column(table)
    all_is_discharge = "parameter" not in table.roles and any(map(names_discharge, table.labels))
    if naming is not None and all_is_discharge:  # so a station without such rows stays, to be converted or refused
        stations = table.column(naming).tolist()
        served = set(compress(stations, kept))
        kept |= [station not in served for station in stations]
    table.keep(kept)


def _keep_by_parameter(table: DatedRows, request: Request) -> Parameter:
    """``date,parameter,value`` with rows of discharge and of level"""
    found = _meanings(table)
    if not found:
        return Parameter()
    meanings = {n: USGS_DISCHARGE.get(text, text) for n, text in enumerate(found.values())}
    if request.purpose is not Purpose.QUANTITY:
        flows = {n: text for n, text in meanings.items() if names_discharge(text)}
        chosen = discharge_columns.choose_one(table.path, flows or meanings, request)
    elif len(found) == 1:
        chosen = 0
    else:
        raise HdPluginError(
            f"{table.path}: has rows of {first_few(list(found))}. Name the right one with {request.column_setting}."
        )
    _keep_parameter(table, list(found)[chosen])
    return Parameter(meanings[chosen])


def _keep_parameter(table: DatedRows, parameter: str) -> None:
    cells = table.column(table.roles["parameter"])
    unnamed = np.flatnonzero(cells == "")
    if len(unnamed):
        warn(f"{table.where(unnamed[0])}: left out {counted(len(unnamed), 'row')} without a parameter. Fill it in.")
    table.keep(cells == parameter)
