"""Quality flags that say a value is not to be used. Estimated, provisional and unchecked values are not among them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...arrays import Bools
from .dated_rows import DatedRows
from .notes import Notes
from .numbers import looks_numeric
from .vocabulary import DISCHARGE, FLAG, OTHER, REMARK, VALUE, fold, words

Flagged = dict[str, Bools]  # by what the flag says, the rows that have it

_BAD = re.compile(
    r"(?<![a-z])(?<!not )(?<!no )(?<!non )(?<!nicht )(?:bad|doubtful|dubious|suspect|suspicious|questionable|erroneous"
    r"|error|wrong|incorrect|invalid|reject(?:ed)?|unreliable|unusable|implausible|faulty|fail(?:ed)?|outlier"
    r"|discard(?:ed)?|spike|(?:sensor|gauge|gage|logger|instrument|equipment) (?:error|failure|fault|malfunction)"
    r"|not (?:recommended|valid|reliable|usable)|do not use|douteu(?:x|se)s?|mauvaise?|invalidee?|erronee?|suspecte"
    r"|fehlerhaft|unplausibel|zweifelhaft|ungultig|schlecht|falsch|dudos[oa]|sospechos[oa]|errone[oa]|duvidos[oa]"
    r"|dubbio|errato|felaktig|tvivelaktig|misstankta?|onbetrouwbaar|twijfelachtig|afgekeurd)(?![a-z])"
)
_CUSTOMARY_CODES = {("qualification", "12"): "douteuse", ("kvalitet", "r"): "felaktig"}  # of France's Sandre and SMHI
_LONGEST_CODE = 8  # characters
_YES = {"1", "1.0", "true", "yes", "y", "x"}
_NO = {"0", "0.0", "false", "no", "n"}


def says_bad(text: str) -> bool:
    """Whether a flag's meaning has a word that condemns its value."""
    return bool(_BAD.search(fold(text).replace("_", " ")))


def flagged_rows(table: DatedRows, numeric: Iterable[int], chosen: list[int]) -> dict[int, Flagged]:
    """For each of the ``chosen`` among the ``numeric`` columns, the rows that its flags mark as bad."""
    values = {n: words(table.labels[n]) for n in numeric if n in chosen or not _is_flag(table.labels[n])}
    flags = [n for n in range(len(table.labels)) if n not in values and _may_hold_flags(table, n, len(chosen) > 1)]
    owners = _Owners(values, chosen, in_one_group=bool(flags) and flags[-1] - flags[0] == len(flags) - 1)
    found: dict[int, Flagged] = {n: {} for n in chosen}
    for number in flags:
        bad = _bad_cells(table, number)
        if not bad:
            continue
        for owner in found.keys() & owners.of(number, table.labels[number]):
            for meaning, rows in bad.items():
                found[owner][meaning] = rows | found[owner].get(meaning, False)
    return found


def _may_hold_flags(table: DatedRows, number: int, wide: bool) -> bool:
    label = table.labels[number]
    if number in table.date or (table.role_of(number) and fold(label) != "code"):
        return False
    if _is_flag(label):
        return True
    could_be_station = wide and label
    return not could_be_station and not any(map(looks_numeric, table.sample(number)))


@dataclass(frozen=True)
class _Owners:
    """Which values a column of flags is about. Each rule gives their columns, or None to leave it to the next."""

    values: dict[int, frozenset[str]]  # the words of each column's label
    chosen: list[int]
    in_one_group: bool  # whether all columns of flags stand together

    def of(self, number: int, label: str) -> list[int]:
        subject = frozenset[str]() if _verdicts(label) else _label_words(label) - FLAG
        for rule in (self._named_in_full, self._named_in_part, self._another_quantity, self._the_whole_row):
            owners = rule(subject)
            if owners is not None:
                return owners
        return self._to_the_left(number)

    def _named_in_full(self, subject: frozenset[str]) -> list[int] | None:
        """``Elbe,Weser,Elbe_flag``"""
        return [n for n, own in self.values.items() if own and own <= subject] or None

    def _named_in_part(self, subject: frozenset[str]) -> list[int] | None:
        """``mean flow,level,flow_flag``"""
        return [n for n, own in self.values.items() if subject and subject <= own] or None

    def _another_quantity(self, subject: frozenset[str]) -> list[int] | None:
        """``flow,level_flag``"""
        return [] if subject & OTHER else None

    def _the_whole_row(self, subject: frozenset[str]) -> list[int] | None:
        """``flow,level,quality``"""
        return self.chosen if self.in_one_group or subject & DISCHARGE else None

    def _to_the_left(self, number: int) -> list[int]:
        """``flow,flag,level,flag``"""
        return [n for n in self.values if n < number][-1:] or self.chosen


def _label_words(label: str) -> frozenset[str]:
    """Also of a label like ``dataQuality``."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))


def _is_flag(label: str) -> bool:
    return bool(_label_words(label) & FLAG or _verdicts(label))


def _verdicts(label: str) -> set[str]:
    """The answers that condemn a value, if the label is a question such as 'valid' or 'is_suspect'."""
    asked = " ".join(_label_words(label) - FLAG - DISCHARGE - VALUE - {"is"})
    if asked in ("valid", "good", "reliable", "usable"):
        return _NO
    return _YES if _BAD.fullmatch(asked) else set()


def _bad_cells(table: DatedRows, number: int) -> Flagged:
    label = table.labels[number]
    kinds = table.distinct(number)
    if _verdicts(label) and set(map(fold, kinds)) <= _YES | _NO:
        meanings = {cell: f"{label[:40]} = {cell}" for cell in kinds if fold(cell) in _verdicts(label)}
    else:
        meanings = {cell: _bad_meaning(cell, _label_words(label), table.notes) for cell in kinds}
    if not any(meanings.values()):
        return {}
    cells = table.column(number)
    return {meaning: cells == cell for cell, meaning in meanings.items() if meaning}


def _bad_meaning(cell: str, label: frozenset[str], notes: Notes) -> str:
    """What a flag says, if that condemns its value; else empty."""
    text = fold(cell).replace("_", " ")
    if not label & FLAG or label & REMARK:  # in free text, "bad weather" is no verdict
        return cell[:40] if _BAD.fullmatch(text) else ""
    if _BAD.search(text):
        return cell[:40]
    if len(text) > _LONGEST_CODE:
        return ""
    customary = next((_CUSTOMARY_CODES[word, text] for word in label if (word, text) in _CUSTOMARY_CODES), "")
    meaning = _in_legend(text, notes) or customary
    return f"{meaning} ({cell[:40]})" if meaning else ""


def _in_legend(code: str, notes: Notes) -> str:
    """The bad word that a note such as ``E = estimated, X = unreliable`` gives for a code; else empty."""
    legend = re.compile(rf"(?:^|[,;:(] ?){re.escape(code)}(?:\)? ?[=:] ?| - |\s\s+)([^,;=]*?)(?:[,;]|\S+ ?=|$)")
    for line in notes.lines + notes.footer:
        entry = legend.search(fold(line))
        bad = _BAD.search(entry[1]) if entry else None
        if bad:
            return bad[0]
    return ""
