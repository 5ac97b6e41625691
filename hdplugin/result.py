"""What a command returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, repr=False)
class Result:
    """Prints as the command does."""

    text: str
    files: tuple[Path, ...] = ()  # what was written
    budget: Any = None  # of a replay, as `Plugin.budget` gives it

    def __repr__(self) -> str:
        return self.text
