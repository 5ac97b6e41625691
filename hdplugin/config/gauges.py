"""The ``gauges`` section."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GaugeSettings:
    pass
