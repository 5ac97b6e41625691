"""The ``fit`` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FitSettings:
    pass
