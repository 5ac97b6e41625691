"""Quoted cells that hold line breaks, as a spreadsheet writes a wrapped label or remark."""

import re
from dataclasses import replace

from .cells import Text, is_comment
from .dates import is_date
from .numbers import looks_numeric

_BROKEN_CELL = re.compile(
    r"""
    "(?<![^,;\t|\n]")           # a quote at the start of a cell
    [^"\n]*+(?:""[^"\n]*+)*+\n  # the rest of its line, in which a quote is written twice
    [^"]*+(?:""[^"]*+)*+
    "(?![^,;\t|\n])             # a quote at the end of a cell
    """,
    re.VERBOSE,
)


def with_each_row_on_one_line(text: Text) -> Text:
    """The text with a blank for each line break in a cell. Messages still name the lines of the file."""
    content = text.content
    cells = [match for match in _BROKEN_CELL.finditer(content) if _is_cell_of_a_row(match)]
    if not cells:
        return text

    pieces = []
    continued: set[int] = set()  # the lines that are joined to the one before
    line = done = 0
    for cell in cells:
        line += content.count("\n", done, cell.start())
        breaks = cell[0].count("\n")
        continued.update(range(line + 1, line + breaks + 1))
        line += breaks
        pieces += [content[done : cell.start()], cell[0].replace("\n", " ")]
        done = cell.end()
    origins = text.origins or range(content.count("\n") + 1)
    kept = [origin for line, origin in enumerate(origins) if line not in continued]
    return replace(text, content="".join(pieces) + content[done:], origins=kept)


def _is_cell_of_a_row(match: re.Match[str]) -> bool:
    """Not so a note of several lines above the table, nor the rows between two stray quotes."""
    content = match.string
    before = content[content.rfind("\n", 0, match.start()) + 1 : match.start()]
    line_end = content.find("\n", match.end())
    after = content[match.end() : line_end if line_end >= 0 else None]
    stands_alone = not re.search(r"\w", before + after)
    if stands_alone or is_comment(before):
        return False
    _, *later_parts = (part.strip() for part in re.split(r"[,;\t|\n]", match[0].strip('"')))
    return not any(looks_numeric(part) or is_date(part) for part in later_parts)
