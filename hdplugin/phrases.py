"""Phrases that many messages share."""

from collections.abc import Sequence

NAMED = 5  # a message stays a few lines long


def first_few(names: Sequence[str], limit: int = NAMED, total: int | None = None) -> str:
    """The first ``limit`` names and how many others there are, as in ``Rhine, Elbe and 12 more``.

    Give ``total`` where ``names`` holds only the first of them.
    """
    shown = names[:limit]
    others = (len(names) if total is None else total) - len(shown)
    if others <= 0:
        return ", ".join(shown)
    return f"{', '.join(shown)} and {others:,} more"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 mouth`` or ``1,200 mouths``. Give ``plural`` where it is not the noun with an s."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {plural or noun + 's'}"
