"""Deciding by their labels which columns hold discharge."""

import re
from collections.abc import Callable
from pathlib import Path

from ...errors import HdPluginError, warn
from ...phrases import first_few
from ..request import Request
from . import vocabulary
from .vocabulary import FLAG, NOT_FLOW, fold, is_quantity, names_discharge, names_no_station, unit_of, words

Labels = dict[int, str]  # by column, from 0

_NAMED = 8  # columns in a message


def choose_one(path: Path, labels: Labels, request: Request) -> int:
    """The column with discharge, among the numeric ones of a table whose rows name their station."""
    return _choose(path, labels, request, several=False)[0]


def choose(path: Path, labels: Labels, request: Request) -> list[int]:
    """Among numeric columns: the one with discharge, or one for each station."""
    return _choose(path, labels, request, several=True)


def only_one(path: Path, labels: Labels, request: Request) -> int:
    """The column of a quantity whose labels we do not know, which must be the only numeric one."""
    if not labels:
        raise HdPluginError(f"{path}: has dates, but no numbers. Check the file.")
    if len(labels) > 1:
        raise HdPluginError(
            f"{path}: holds several quantities ({_listed(labels)}). Name the right one with {request.column_setting}."
        )
    return next(iter(labels))


def _choose(path: Path, labels: Labels, request: Request, several: bool) -> list[int]:
    candidates = _candidates(labels)
    if not candidates:
        only = f" (only {_listed(labels)})" if labels else ""
        raise HdPluginError(
            f"{path}: nothing in it is discharge{only}. Give discharge in m3/s, l/s, ft3/s or mm/d, or name the column "
            f"with {request.column_setting}."
        )
    chosen = _rivers_among_words(labels, candidates) if several else {}
    are_stations = bool(chosen)
    for rule, finds_stations in _RULES:
        if not chosen:
            chosen = rule(candidates)
            are_stations = finds_stations and several
    if not are_stations:
        chosen = _preferred(chosen, request.simulated)
    if len(chosen) > 1 and not (are_stations and all(chosen.values())):
        raise HdPluginError(
            f"{path}: several could be the discharge ({_listed(chosen)}). "
            f"Name the right one with {request.column_setting}."
        )
    if len(chosen) == 24 and all(re.fullmatch(r"\d\d?(:00|\D{1,2})", label) for label in chosen.values()):
        raise HdPluginError(f"{path}: has a column for each hour. Give one row for each time, or daily means.")
    _warn_of_the_rest(path, labels if are_stations else candidates, chosen, are_stations)
    return list(chosen)


def _candidates(labels: Labels) -> Labels:
    """The columns that are not plainly something else. A depth over the catchment serves where no volume is given."""
    kept = _those(labels, lambda label: not _is_something_else(label))
    if any(map(names_discharge, kept.values())):
        return kept
    depths = _those(labels, _is_depth)
    return _those(depths, names_discharge) or dict(sorted((kept | depths).items()))


def _is_something_else(label: str) -> bool:
    """``level``, ``Q max``, ``Elbe flag``, ``Elbe (cm)``"""
    unit = unit_of(label)
    if unit and not vocabulary.is_flow_unit(unit):
        return True
    return bool(words(label) & FLAG or (words(label) & NOT_FLOW and is_quantity(label)))


def _is_depth(label: str) -> bool:
    """``Q (mm/d)``, ``runoff_mm``, but not ``rain (mm/d)``"""
    found = words(label)
    of_discharge = bool(found & vocabulary.DISCHARGE)
    if found & (FLAG | NOT_FLOW - {"spec"}) and not (of_discharge and "depth" in found):
        return False
    unit = unit_of(label)
    return vocabulary.is_depth_unit(unit) or (unit == "mm" and of_discharge)


def _rivers_among_words(labels: Labels, candidates: Labels) -> Labels:
    """``date,Yangtze,Min,Pearl``: among several names and no quantity, a word that is also a name is one."""
    doubtful = _those(labels, lambda label: vocabulary.without_unit(label) in vocabulary.ALSO_RIVERS)
    names = {number: label for number, label in candidates.items() if number not in doubtful}
    says_quantity = any(is_quantity(label) or words(label) & vocabulary.DISCHARGE for label in names.values())
    has_maximum = any("max" in words(label) for label in labels.values())
    if not doubtful or len(names) < 2 or says_quantity or has_maximum:
        return {}
    return dict(sorted((names | doubtful).items()))


def _letters(candidates: Labels) -> Labels:
    """``date,P,Q,R``"""
    return candidates if len(candidates) > 2 and all(len(label) == 1 for label in candidates.values()) else {}


def _plain_discharge(candidates: Labels) -> Labels:
    """``date,discharge,gate``, and ``date,obs,Qsim``, where the other quantities compete too"""
    flows = _those(candidates, names_discharge)
    plain = _plain_values(flows)
    return _plain_values(candidates) if flows and plain == flows else plain


def _discharge_of_stations(candidates: Labels) -> Labels:
    """``date,Elbe (m3/s),Q_Weser``"""
    return _those(candidates, names_discharge)


def _plain_values(candidates: Labels) -> Labels:
    """``date,mean,gate``"""
    return _those(candidates, lambda label: is_quantity(label) and words(label) - vocabulary.FILLER)


def _names(candidates: Labels) -> Labels:
    """``date,Elbe,Weser``"""
    return candidates


# The first rule that finds columns decides. With each: whether they are stations, or rivals of which one is wanted.
_RULES = (
    (_letters, True),
    (_plain_discharge, False),
    (_discharge_of_stations, True),
    (_plain_values, False),
    (_names, True),
)


def _preferred(rivals: Labels, simulated: bool) -> Labels:
    """Each preference narrows the choice, if any column meets it."""
    wanted = vocabulary.SIMULATED if simulated else vocabulary.OBSERVED
    unwanted = vocabulary.OBSERVED if simulated else vocabulary.SIMULATED
    differ_by_unit_alone = len({words(label) for label in rivals.values()}) == 1
    for preference in (
        lambda label: not words(label) & unwanted,
        lambda label: words(label) & wanted,
        names_discharge,
        lambda label: words(label) & vocabulary.MEAN,
        lambda label: words(label) & vocabulary.VALUE,
        lambda label: differ_by_unit_alone and "m3" in fold(label),
    ):
        rivals = _those(rivals, preference) or rivals
    return rivals


def _warn_of_the_rest(path: Path, labels: Labels, chosen: Labels, are_stations: bool) -> None:
    """Beside a discharge, other known quantities need no word. Beside stations, any column may be one more."""
    rest = {number: label for number, label in labels.items() if number not in chosen}
    if are_stations:
        explained = vocabulary.KNOWN.union(FLAG, *map(words, chosen.values()))
        rest = _those(rest, lambda label: not (words(label) & FLAG and words(label) <= explained))
    else:
        rest = _those(rest, lambda label: not label or not names_no_station(label))
    if rest:
        warn(
            f"{path}: reading ({_listed(chosen)}) and leaving out ({_listed(rest)}). "
            "If such a column is a station, label all stations by their ids alone."
        )


def _those(labels: Labels, test: Callable[[str], object]) -> Labels:
    return {number: label for number, label in labels.items() if test(label)}


def _listed(labels: Labels) -> str:
    """The first few columns, for a message."""
    return first_few([repr(label[:60]) if label else f"column {n + 1}" for n, label in labels.items()], _NAMED)
