"""The units of a tracer, which tell a temperature, a concentration and a load apart."""

import re
import unicodedata
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..arrays import Floats, Ints
from ..files.dates import DAY
from ..files.units import MEAN_MONTH, TEMPERATURE, parse_units, seconds_in
from ..ocean.output.tracer_variables import GRAMS_PER_MOLE

ZERO_CELSIUS = 273.15  # K

# Letter case tells a megagram from a milligram, so these are tried as they are written before they are lowered.
_AMOUNTS = {
    "kg": {"ng": 1e-12, "ug": 1e-9, "mg": 1e-6, "g": 1e-3, "kg": 1.0, "Mg": 1e3, "Gg": 1e6, "Tg": 1e9}
    | {"t": 1e3, "tonne": 1e3, "tonnes": 1e3, "kt": 1e6, "Mt": 1e9},
    "mol": {"nmol": 1e-9, "umol": 1e-6, "mmol": 1e-3, "mol": 1.0, "kmol": 1e3, "Mmol": 1e6, "Gmol": 1e9}
    | {"ueq": 1e-6, "meq": 1e-3, "eq": 1.0},
}
_VOLUMES = {"m3": 1.0, "l": 1e-3, "dm3": 1e-3, "ml": 1e-6, "kg": 1e-3}  # m3; a kilogram of river is a litre
_SHORT_FORMS = {"nM": "nmol/l", "uM": "umol/l", "mM": "mmol/l", "ppm": "mg/l", "ppb": "ug/l", "mg.l": "mg/l"}
_WORDS = {
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "kilo": "k",
    "grams?": "g",
    "moles?": "mol",
    "lit(er|re)s?": "l",
    "met(er|re)s?": "m",
    "nitrogen": "N",
    "phosphorus": "P",
    "carbon": "C",
    " per ": "/",
}
_SUBSTANCE = "|".join(sorted(GRAMS_PER_MOLE, key=len, reverse=True))
_UNITS = re.compile(
    rf"""(?P<multiple>1[eE][+-]?\d{{1,2}})? \s*
    (?P<amount>[A-Za-z]+?) [\s-]* (?:(?:NO3|NH4|PO4|SiO2)-)? (?P<substance>{_SUBSTANCE})?
    (?: \s*/\s* (?P<divisor>[A-Za-z]+3?) | [\s.*]+ (?P<base>[A-Za-z]+) -(?P<power>[13]) )
    (?: \s+ (?:as\s+)? (?P<weighed_as>{_SUBSTANCE}) )?""",
    re.VERBOSE,
)
_CALENDAR_SLACK = 0.1  # a record within this share of a mean month or year is one


class Kind(Enum):
    TEMPERATURE = "temperature"
    CONCENTRATION = "concentration"
    LOAD = "load"


@dataclass(frozen=True)
class TracerUnits:
    """``value * scale + offset`` is in degrees Celsius, in ``amount`` per m3, or in ``amount`` per ``seconds``."""

    text: str = field(compare=False)
    kind: Kind
    amount: str  # degC, kg or mol
    scale: float
    offset: float = 0.0
    seconds: float = 1.0
    weighed_as: str = ""  # as in `Tracer`

    def convert(self, values: Floats, lengths: Ints | None = None) -> Floats:
        """``values`` (record, river) in degrees Celsius, per m3 or per second.

        Records that last a month or a year, by their ``lengths`` in seconds, hold exactly their load per month or year.
        """
        seconds = np.full(len(values), self.seconds)
        if lengths is not None and self.seconds > DAY:
            seconds = np.where(np.abs(lengths / self.seconds - 1) < _CALENDAR_SLACK, lengths, seconds)
        return values * (self.scale / seconds[:, None]) + self.offset


def tracer_units(text: str) -> TracerUnits | None:
    """Read units such as ``degC``, ``mg N/l``, ``mmol m-3`` or ``1e6 g/yr``; None if they are none of a tracer."""
    general = parse_units(text)
    if general.kind == TEMPERATURE:
        return TracerUnits(text, Kind.TEMPERATURE, "degC", general.scale, general.offset - ZERO_CELSIUS)
    found = _UNITS.fullmatch(_plain(text))
    if found is None:
        return None
    amount = _amount(found["amount"])
    if amount is None:
        return None
    unit, scale = amount
    scale *= float(found["multiple"] or 1)
    weighed_as = found["weighed_as"] or found["substance"] or ""
    divisor = (found["divisor"] or found["base"]).lower()
    if found["power"] == "3":
        divisor += "3"
    if divisor in _VOLUMES:
        if found["amount"] == "Mg":  # no water holds tonnes to the litre: a spreadsheet has set the capital
            scale *= 1e-9
        return TracerUnits(text, Kind.CONCENTRATION, unit, scale / _VOLUMES[divisor], weighed_as=weighed_as)
    seconds = MEAN_MONTH if divisor in ("month", "mon", "mo") else seconds_in(divisor)
    if seconds is None:
        return None
    return TracerUnits(text, Kind.LOAD, unit, scale, seconds=seconds, weighed_as=weighed_as)


def _plain(text: str) -> str:
    """With symbols for words, and without brackets, superscripts and Greek."""
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u03bc", "u")
    plain = re.sub(r"10\^(?=\d)", "1e", plain)
    plain = re.sub(r"[\[\](){}^]|\*\*", "", plain).replace("_", " ").replace("\u00b7", " ").strip()
    for word, symbol in _WORDS.items():
        plain = re.sub(word, symbol, plain, flags=re.IGNORECASE)
    first, _, rest = plain.partition(" ")
    return f"{_SHORT_FORMS.get(first, first)} {rest}".strip()


def _amount(word: str) -> tuple[str, float] | None:
    for spelling in (word, word.lower()):
        for unit, sizes in _AMOUNTS.items():
            if spelling in sizes:
                return unit, sizes[spelling]
    return None
