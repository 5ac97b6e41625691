"""The ``adjust`` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AdjustSettings:
    pass
