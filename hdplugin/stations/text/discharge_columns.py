"""Deciding which columns of a dated table hold discharge."""

import re
from pathlib import Path

from ...errors import HdPluginError, warn
from ...files.units import discharge_factor, per_area_factor
from . import vocabulary
from .vocabulary import fold, key_of, names_discharge, unit_of, words

_NOT_FLOW = vocabulary.OTHER | vocabulary.EXTREME
_KNOWN = (
    vocabulary.DISCHARGE
    | vocabulary.VALUE
    | vocabulary.MEAN
    | vocabulary.OBSERVED
    | vocabulary.SIMULATED
    | vocabulary.FILLER
    | _NOT_FLOW
)
HINT = "Name the right one with gauges.column (--column)."


def is_quantity(label: str) -> bool:
    """Whether a label says what is measured and nothing else, so that it names no station."""
    return words(label) <= _KNOWN


def names_no_station(label: str) -> bool:
    """Whether a label is that of a quantity or of a flag."""
    return is_quantity(label) or bool(words(label) & vocabulary.FLAG)


def named(labels: dict[int, str], wanted: str | None) -> list[int]:
    """The columns that the user's hint names, by label, else by number from 1."""
    if not wanted:
        return []
    found = [
        n for n, label in labels.items() if key_of(wanted) in (key_of(label), key_of(vocabulary.without_unit(label)))
    ]
    return found or [n for n in labels if str(n + 1) == wanted]


def choose(path: Path, labels: dict[int, str], single: bool, simulated: bool) -> list[int]:
    """Among numeric columns: the one with discharge, or one for each station unless there must be a ``single``."""
    kept = {n: label for n, label in labels.items() if not _is_something_else(label)}
    if not any(map(names_discharge, kept.values())):  # a depth over the catchment serves where no volume is given
        depths = {n: label for n, label in labels.items() if _is_depth(label)}
        flows = {n: label for n, label in depths.items() if names_discharge(label)}
        kept = flows or dict(sorted((kept | depths).items()))
    if not kept:
        raise HdPluginError(
            f"{path}: nothing in it is discharge{_listed(labels, 'only ')}. "
            "Give daily discharge in m3/s, l/s, ft3/s or mm/d, or name the column with gauges.column (--column)."
        )
    flows = {n: label for n, label in kept.items() if names_discharge(label)}
    quantities = {n: label for n, label in kept.items() if words(label) - vocabulary.FILLER and is_quantity(label)}
    stations = len(kept) > 2 and all(len(label) == 1 for label in kept.values())  # A, B, ... Q
    best = kept if stations else (flows | quantities if flows.keys() <= quantities.keys() else flows) or kept
    if not stations and best.keys() & quantities.keys():
        best = _preferred({n: label for n, label in best.items() if n in quantities}, simulated)
        single = True
    elif single:
        best = _preferred(best, simulated)
    if len(best) > 1 and (single or not all(best.values())):
        raise HdPluginError(f"{path}: several could be the discharge{_listed(best)}. {HINT}")
    if len(best) == 24 and all(re.fullmatch(r"\d\d?(:00|\D{1,2})", label) for label in best.values()):
        raise HdPluginError(f"{path}: has a column for each hour. Give one row for each time, or daily means.")
    others = kept if len(best) == 1 else labels
    unknown = {n: label for n, label in others.items() if n not in best and not names_no_station(label)}
    if not single:  # "Grade Creek" has a word for a flag, but is not the flag of any station that is read
        explained = _KNOWN.union(vocabulary.FLAG, *map(words, best.values()))
        unknown |= {n: text for n, text in labels.items() if words(text) & vocabulary.FLAG and words(text) - explained}
    if unknown:
        warn(f"{path}: reading{_listed(best)} and leaving out{_listed(unknown)}.")
    return list(best)


def _preferred(labels: dict[int, str], simulated: bool) -> dict[int, str]:
    wanted, unwanted = (vocabulary.OBSERVED, vocabulary.SIMULATED)[:: -1 if simulated else 1]
    same_words = len({frozenset(words(label)) for label in labels.values()}) == 1
    for test in (
        lambda label: not words(label) & unwanted,
        lambda label: words(label) & wanted,
        names_discharge,
        lambda label: words(label) & vocabulary.MEAN,
        lambda label: words(label) & vocabulary.VALUE,
        lambda label: same_words and "m3" in fold(label),  # one quantity in two units
    ):
        labels = {n: label for n, label in labels.items() if test(label)} or labels
    return labels


def _is_something_else(label: str) -> bool:
    found, unit = words(label), unit_of(label)
    if unit and discharge_factor(unit) is None:
        return True
    return bool(found & vocabulary.FLAG or (found & _NOT_FLOW and is_quantity(label)))


def _is_depth(label: str) -> bool:
    found, unit = words(label), unit_of(label)
    if found & (vocabulary.FLAG | _NOT_FLOW - {"spec"}) and not (found & vocabulary.DISCHARGE and found & {"depth"}):
        return False
    return bool(per_area_factor(unit) or (unit == "mm" and found & vocabulary.DISCHARGE))


def _listed(labels: dict[int, str], lead: str = "") -> str:
    names = [repr(label[:60]) if label else f"column {n + 1}" for n, label in labels.items()]
    return f" ({lead}{', '.join(names[:8])}{', ...' if len(names) > 8 else ''})" if names else ""
