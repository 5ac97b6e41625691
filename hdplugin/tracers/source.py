"""What every source of a tracer offers, and the checks that all their values pass."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..config.tracers import TEMPERATURE, TracerSettings
from ..errors import HdPluginError
from ..files.missing import CUSTOMARY_CODES, FILL_ABOVE, MISSING_CODES
from ..rivers.network.river_network import RiverNetwork
from .units import ZERO_CELSIUS, Kind, TracerUnits, tracer_units

WATER_RANGE = (-5.0, 50.0)  # degrees Celsius; wider than any river's
AIR_RANGE = (-95.0, 60.0)  # the weather's records
_CODES = np.array([*MISSING_CODES, *CUSTOMARY_CODES], dtype=np.float32)


class Values(Protocol):
    def read(self, records: Ints) -> Floats:
        """(record, river) in degrees Celsius, per m3 or per second; NaN where missing. ``records`` count from 0."""


@dataclass(frozen=True, eq=False)
class InMemory:
    table: Floats  # (record, river)

    def read(self, records: Ints) -> Floats:
        return self.table[records]


@dataclass(frozen=True, eq=False)
class Source:
    """A tracer at the rivers over time."""

    origin: str  # the file or the setting, for messages
    units: TracerUnits
    values: Values
    spans: Ints  # (record, 2), ascending; see the module `spans`
    period: str = ""  # what the records cover, in words; empty if they hold for all time
    notes: list[str] = field(default_factory=list)  # lines to print


@dataclass(frozen=True, eq=False)
class Request:
    """A tracer's settings, and the rivers that need its values."""

    name: str
    settings: TracerSettings
    network: RiverNetwork
    mouths: Ints  # the rivers: numbers in `RiverNetwork.mouths`, ascending

    @property
    def cells(self) -> Ints:
        return self.network.mouths[self.mouths]

    @property
    def is_temperature(self) -> bool:
        return self.name == TEMPERATURE

    def key(self, setting: str) -> str:
        """A setting's full name, for messages."""
        return f"tracers.{self.name}.{setting}"

    def units(self, where: str, stated: str) -> TracerUnits:
        """Those of the settings, or else those ``stated`` at ``where``, which starts a message."""
        is_temperature = self.is_temperature
        example = "degC or K" if is_temperature else "mg/l, mmol m-3 or t/yr"
        text = self.settings.units or stated
        if not text:
            raise HdPluginError(f"{where} has no units. Set {self.key('units')}, such as {example}.")
        if self.settings.units:
            where = f"tracers.{self.name}"
        units = tracer_units(text)
        if units is None or (is_temperature and units.kind != Kind.TEMPERATURE):
            wanted = "temperature" if is_temperature else "concentration or load"
            raise HdPluginError(
                f"{where} is in {text!r}, which is no known unit of {wanted}. "
                f"Set {self.key('units')}, such as {example}."
            )
        if units.kind == Kind.TEMPERATURE and not is_temperature:
            raise HdPluginError(f"{where} is in {text!r}. If it is the rivers' temperature, call it {TEMPERATURE}.")
        return units

    def convert(self, where: str, values: Floats, units: TracerUnits, lengths: Ints | None = None) -> Floats:
        """`TracerUnits.convert`, with NaN for every code of a missing value. Refuses what no river can have."""
        missing = ~(np.abs(values) < FILL_ABOVE)
        negative = (values < 0) & ~missing
        missing[negative] = np.isin(values[negative].astype(np.float32), _CODES)
        if units.offset == -ZERO_CELSIUS:
            missing |= values == 0  # models leave 0 K in cells without a river
        converted = units.convert(np.where(missing, np.nan, values), lengths)
        if units.kind == Kind.TEMPERATURE:
            self._check_temperature(where, values, converted, units)
        elif (converted < 0).any():
            raise HdPluginError(
                f"{where} holds {values[converted < 0][0]:g} {units.text}, but a {units.kind.value} cannot be "
                "negative. Correct the value, or mark it as missing."
            )
        return converted

    def _check_temperature(self, where: str, values: Floats, celsius: Floats, units: TracerUnits) -> None:
        lowest, highest = AIR_RANGE if self.settings.from_air else WATER_RANGE
        impossible = (celsius < lowest) | (celsius > highest)
        if not impossible.any():
            return
        value = float(values[impossible][0])
        start = f"{where} holds {value:g} {units.text}"
        if AIR_RANGE[0] <= value - ZERO_CELSIUS <= AIR_RANGE[1] and units.offset == 0:
            raise HdPluginError(f"{start}, which looks like kelvin labelled as Celsius. Set {self.key('units')} to K.")
        if lowest <= value <= highest and units.offset == -ZERO_CELSIUS:
            raise HdPluginError(
                f"{start}, which looks like Celsius labelled as kelvin. Set {self.key('units')} to degC."
            )
        remedy = f"Correct the value, or {self.key('units')}."
        if AIR_RANGE[0] <= celsius[impossible][0] < lowest:
            remedy = f"If this is the air's temperature, set {self.key('from_air')} to true."
        raise HdPluginError(f"{start}, which is outside {lowest:g} to {highest:g} degrees Celsius. {remedy}")


def require_same_quantity(request: Request, where: str, units: TracerUnits, first: TracerUnits) -> None:
    """Refuse a part of a source whose units cannot be converted to those of its first part."""
    if (units.kind, units.amount, units.weighed_as) != (first.kind, first.amount, first.weighed_as):
        raise HdPluginError(
            f"{where} is in {units.text!r}, but other input of tracers.{request.name} is in {first.text!r}. "
            f"Give all in the same kind of unit, or choose one quantity with {request.key('variable')}."
        )
