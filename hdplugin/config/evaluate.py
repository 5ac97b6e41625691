"""The ``evaluate`` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EvaluateSettings:
    pass
