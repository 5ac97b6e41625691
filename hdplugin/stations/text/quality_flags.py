"""Quality flags that say a value is not to be used. Estimated, provisional and unchecked values are not among them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Bools
from ...files.netcdf import attribute, read_values
from .dated_rows import DatedRows
from .notes import Notes
from .numbers import looks_numeric
from .vocabulary import DISCHARGE, FLAG, OTHER, REMARK, VALUE, fold, role, words

_BAD = re.compile(
    r"(?<![a-z])(?<!not )(?<!no )(?<!non )(?<!nicht )(?:bad|doubtful|dubious|suspect|suspicious|questionable|erroneous"
    r"|error|wrong|incorrect|invalid|reject(?:ed)?|unreliable|unusable|implausible|faulty|fail(?:ed)?|outlier"
    r"|discard(?:ed)?|spike|(?:sensor|gauge|gage|logger|instrument|equipment) (?:error|failure|fault|malfunction)"
    r"|not (?:recommended|valid|reliable|usable)|do not use|douteu(?:x|se)s?|mauvaise?|invalidee?|erronee?|suspecte"
    r"|fehlerhaft|unplausibel|zweifelhaft|ungultig|schlecht|falsch|dudos[oa]|sospechos[oa]|errone[oa]|duvidos[oa]"
    r"|dubbio|errato|felaktig|tvivelaktig|misstankta?|onbetrouwbaar|twijfelachtig|afgekeurd)(?![a-z])"
)
_CODES = {("qualification", "12"): "douteuse", ("kvalitet", "r"): "felaktig"}  # of France's Sandre and of SMHI
_YES, _NO = {"1", "1.0", "true", "yes", "y", "x"}, {"0", "0.0", "false", "no", "n"}
_KINDS = 200  # of flags in a column

Flagged = dict[str, Bools]  # by what the flag says, the rows that have it


def flagged_rows(table: DatedRows, numeric: Iterable[int], chosen: list[int]) -> dict[int, Flagged]:
    """For each of the ``chosen`` columns, the rows that the flags of that column mark as bad."""
    labels = table.labels
    values = {n: words(labels[n]) for n in numeric if n in chosen or not _is_flag(labels[n])}
    flags = [
        n
        for n, label in enumerate(labels)
        if n not in values and n not in table.layout.date and (not role(label) or fold(label) == "code")
        if _is_flag(label) or not ((label and len(chosen) > 1) or any(map(looks_numeric, table.sample(n))))
    ]
    shared = np.count_nonzero(np.diff(flags) > 1) == 0  # one group of flags for the whole row
    found: dict[int, Flagged] = {n: {} for n in chosen}
    for number in flags:
        if not (marks := _bad_cells(table, number)):
            continue
        about = set() if _verdicts(labels[number]) else _label_words(labels[number]) - FLAG
        owners = [n for n, own in values.items() if own and about and own <= about]
        owners = owners or [n for n, own in values.items() if about and about <= own]
        if not owners and about & OTHER:
            continue
        before = [n for n in values if n < number][-1:]
        for owner in found.keys() & (owners or (chosen if shared or about & DISCHARGE or not before else before)):
            found[owner] |= {text: rows | found[owner].get(text, False) for text, rows in marks.items()}
    return found


def flagged_values(dataset: Any, variable: Any) -> Flagged:
    """The same from the CF flags among a NetCDF variable's ``ancillary_variables``, in its shape."""
    found: Flagged = {}
    for name in attribute(variable, "ancillary_variables").split():
        flag = dataset.variables.get(name)
        if flag is None or flag.dimensions != variable.dimensions or getattr(flag.dtype, "kind", "") not in "fiu":
            continue
        codes, masks = (np.atleast_1d(getattr(flag, key, [])).tolist() for key in ("flag_values", "flag_masks"))
        for number, meaning in enumerate(attribute(flag, "flag_meanings").split()[: max(len(codes), len(masks))]):
            if _BAD.search(fold(meaning).replace("_", " ")):
                stored = np.nan_to_num(read_values(flag)).astype(np.int64)
                stored = stored & int(masks[number]) if number < len(masks) else stored
                found[meaning] = stored == codes[number] if number < len(codes) else stored != 0
    return found


def _label_words(label: str) -> set[str]:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))


def _is_flag(label: str) -> bool:
    return bool(_label_words(label) & FLAG or _verdicts(label))


def _verdicts(label: str) -> set[str]:
    """The answers that condemn a value, if the label is a question such as 'valid' or 'is_suspect'."""
    asked = " ".join(_label_words(label) - FLAG - DISCHARGE - VALUE - {"is"})
    return _NO if asked in ("valid", "good", "reliable", "usable") else _YES if _BAD.fullmatch(asked) else set()


def _bad_cells(table: DatedRows, number: int) -> Flagged:
    label, cells = _label_words(table.labels[number]), table.column(number)
    distinct = [cell for cell in dict.fromkeys(cells.tolist()) if cell][:_KINDS]
    if (verdicts := _verdicts(table.labels[number])) and set(map(fold, distinct)) <= _YES | _NO:
        return {f"{table.labels[number][:40]} = {cell}": cells == cell for cell in distinct if fold(cell) in verdicts}
    free_text = not label & FLAG or label & REMARK  # where "bad weather" is no verdict
    found = {}
    for cell in distinct:
        text = fold(cell).replace("_", " ")
        if (_BAD.fullmatch if free_text else _BAD.search)(text):
            found[cell[:40]] = cells == cell
        elif not free_text and (meaning := _meaning(table.notes, label, text)):
            found[f"{meaning} ({cell[:40]})"] = cells == cell
    return found


def _meaning(notes: Notes, label: set[str], code: str) -> str:
    """The bad thing that a code stands for, by a legend in the notes or by an agency's custom; else empty."""
    if len(code) > 8:
        return ""
    legend = re.compile(rf"(?:^|[,;:(] ?){re.escape(code)}(?:\)? ?[=:] ?| - |\s\s+)([^,;=]*?)(?:[,;]|\S+ ?=|$)")
    for line in notes.lines + notes.footer:
        if (entry := legend.search(fold(line))) and (bad := _BAD.search(entry[1])):
            return bad[0]
    if notes.from_grdc and code == "99" and "MONTHLY" not in "".join(notes.lines):
        return "not recommended"
    return next((_CODES[word, code] for word in label if (word, code) in _CODES), "")
