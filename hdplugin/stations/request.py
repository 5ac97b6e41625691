"""What a file is read for, and what the user has said about it."""

from dataclasses import dataclass, field
from enum import Enum, auto

from ..config.gauges import GaugeSettings


class Purpose(Enum):
    GAUGES = auto()  # a station that cannot be used is left out, and so are values that are flagged as bad
    MOUTHS = auto()  # a model's discharge, of which nothing may be left out
    QUANTITY = auto()  # anything else that is given at mouths, such as temperature


@dataclass(frozen=True)
class Request:
    """Where a file has both, ``simulated`` takes the model's series in place of the observed one."""

    settings: GaugeSettings = field(default_factory=GaugeSettings)
    purpose: Purpose = Purpose.GAUGES
    simulated: bool = False

    @property
    def for_gauges(self) -> bool:
        return self.purpose is Purpose.GAUGES

    @property
    def column_setting(self) -> str:
        """How messages call the setting that names a column."""
        return "gauges.column (--column)" if self.for_gauges and not self.simulated else "the setting 'variable'"

    def or_set(self, name: str, choices: str) -> str:
        """The end of a remedy, with a setting of the ``gauges`` section if that applies to the file."""
        if not self.for_gauges:
            return "."
        return f", or set gauges.{name} (--{name.replace('_', '-')}) to {choices}."
