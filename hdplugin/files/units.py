"""What a unit means, however a file spells it: discharge, water, temperature, radiation, area and time.

Reading a configuration imports this module, so it imports no NumPy.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, overload

if TYPE_CHECKING:
    from ..arrays import Floats, Ints

TEMPERATURE, WATER, DISCHARGE, ENERGY = "temperature", "water flux", "discharge", "energy flux"
AREA, SOLID_ANGLE, MASS_FLOW = "area", "solid angle", "mass flow"
MEAN_MONTH = 365.25 / 12 * 86400

_FOOT = 0.3048
_A_SPEED = 1e-2  # m/s; at a gauge, cm/s and m/s are the speed of the current and no runoff
_SECONDS = (
    dict.fromkeys(("s", "sec", "sek", "seg", "second"), 1.0)
    | dict.fromkeys(("min", "minute"), 60.0)
    | dict.fromkeys(("h", "hr", "hour"), 3600.0)
    | dict.fromkeys(("d", "day"), 86400.0)
    | dict.fromkeys(("a", "y", "yr", "year"), 12 * MEAN_MONTH)
    | {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
)
_JOULES = {"j": 1.0, "kj": 1e3, "mj": 1e6, "ws": 1.0, "wh": 3600.0, "kwh": 3.6e6}
_AMOUNTS = (
    {name: (DISCHARGE, size) for name, size in {"m3": 1.0, "km3": 1e9, "hm3": 1e6, "ft3": _FOOT**3}.items()}
    | {"l": (DISCHARGE, 1e-3), "dm3": (DISCHARGE, 1e-3), "ml": (DISCHARGE, 1e3)}  # no river is gauged in millilitres
    | {"m": (WATER, 1.0), "cm": (WATER, 1e-2)}
    | dict.fromkeys(("mm", "kgm-2", "kg/m2", "lm-2", "l/m2"), (WATER, 1e-3))
    | {name + per: (ENERGY, size) for name, size in _JOULES.items() for per in ("m-2", "/m2")}
    | {"wm-2s": (ENERGY, 1.0), "j/cm2": (ENERGY, 1e4)}
)
_WHOLE = (
    dict.fromkeys(("cms", "cumec", "cumecs", "m3s"), (DISCHARGE, 1.0, 0.0))
    | dict.fromkeys(("cfs", "cusec", "cusecs", "ft3s"), (DISCHARGE, _FOOT**3, 0.0))
    | dict.fromkeys(("lps", "ls"), (DISCHARGE, 1e-3, 0.0))
    | dict.fromkeys(("kg/m2s", "kg/s/m2", "kgs-1m-2"), (WATER, 1e-3, 0.0))
    | dict.fromkeys(("kg/s", "kgs-1"), (MASS_FLOW, 1e-3, 0.0))  # of water, if the reader knows that it is
    | dict.fromkeys(("wm-2", "w/m2"), (ENERGY, 1.0, 0.0))
    | {name: (AREA, size, 0.0) for name, size in {"m2": 1.0, "km2": 1e6, "cm2": 1e-4, "ha": 1e4}.items()}
    | {"mi2": (AREA, (5280 * _FOOT) ** 2, 0.0), "ft2": (AREA, _FOOT**2, 0.0)}
    | dict.fromkeys(("acre", "acres"), (AREA, 43560 * _FOOT**2, 0.0))
    | dict.fromkeys(("sr", "rad2"), (SOLID_ANGLE, 1.0, 0.0))
)
_TEMPERATURES = (
    dict.fromkeys(("k", "kelvin"), (1.0, 0.0))
    | dict.fromkeys(("c", "celsius", "celcius"), (1.0, 273.15))
    | dict.fromkeys(("f", "fahrenheit"), (5 / 9, 459.67 * 5 / 9))
)
_PLURAL = r"(?:s(?!-1|e[ckg]|quared))?"  # in "meters-1" the s is a second
_SPELLINGS = {
    r"ofwaterequivalent": "",
    rf"met(?:er|re){_PLURAL}": "m",
    rf"lit(?:er|re){_PLURAL}": "l",
    r"feet|foot": "ft",
    r"miles?": "mi",
    r"hectares?": "ha",
    r"steradians?": "sr",
    r"radians?": "rad",
    r"kilo(?=m)": "k",
    r"centi(?=m)": "c",
    r"milli(?=m)|mega(?=l)": "m",
    r"squared": "2",
    r"^(?:square|sq)([kc]?m|mi|ft|rad)$": r"\g<1>2",
    r"^(?:cubic|cu)(k?m|ft)(?!ec)": r"\g<1>3",
}
_AMOUNT = "|".join(sorted(_AMOUNTS, key=len, reverse=True))
_COUNT = r"\d{0,6}(?:\.\d{1,6})?"  # of periods, as in mm/3h and mm/0.5h
_RATE = re.compile(rf"(?P<amount>{_AMOUNT})(?:(?:/|per)(?P<count>{_COUNT})(?P<per>[a-z]+)|(?P<inverse>[a-z]+?)-1)?")
_MONTH = ("month", "mon", "mo")


@dataclass(frozen=True)
class Units:
    """``value * scale + offset`` is in K, m/s of water, m3/s, W/m2, m2 or sr. Others are a kind of their own."""

    text: str = field(compare=False)
    kind: str
    scale: float = 1.0
    offset: float = 0.0
    per: str = ""  # "month" or "record": an amount, yet to be divided by that time

    @overload
    def factor(self, step: float, month: float) -> float: ...
    @overload
    def factor(self, step: float | Ints, month: Ints) -> float | Floats: ...
    def factor(self, step: float | Ints, month: float | Ints) -> float | Floats:
        """`scale` for records that last ``step`` seconds, in months of ``month`` seconds: numbers or arrays."""
        if self.per:
            return self.scale / (month if self.per == "month" else step)
        return self.scale


@lru_cache(maxsize=1024)
def parse_units(text: str) -> Units:
    """Units from an attribute, a label or a setting."""
    plain = _plain_spelling(text)
    if plain in _WHOLE:
        return Units(text, *_WHOLE[plain])
    temperature = re.sub(r"^(degrees?|deg|\u00b0|o)", "", plain)
    if temperature in _TEMPERATURES:
        return Units(text, TEMPERATURE, *_TEMPERATURES[temperature])
    return _amount_per_time(text, plain) or Units(text, "unit " + re.sub(r"/([a-z]+)(\d)$", r"\1-\2", plain))


def _plain_spelling(text: str) -> str:
    """Lower case, with symbols for words, and without blanks, brackets and signs of multiplication: ``m3s-1``."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    plain = re.sub(r"[\s\[\](){}^*_\u00b7]", "", plain)
    plain = re.sub(r"\.(?!\d)", "", plain)  # before a digit it is a decimal point
    for pattern, short in _SPELLINGS.items():
        plain = re.sub(pattern, short, plain)
    return plain


def _amount_per_time(text: str, plain: str) -> Units | None:
    """Units such as ``m3/s`` and ``mm/3h``, or an amount such as ``mm`` that is per record; None for others."""
    rate = _RATE.fullmatch(plain)
    if rate is None:
        return None
    kind, size = _AMOUNTS[rate["amount"]]
    period = rate["per"] or rate["inverse"] or ""
    count = float(rate["count"] or 1)
    seconds = seconds_in(period)
    if seconds and count:
        return Units(text, kind, size / seconds / count)
    if kind == DISCHARGE or count != 1:
        return None
    if period in _MONTH:
        return Units(text, kind, size, per="month")
    return None if period else Units(text, kind, size, per="record")


def discharge_factor(text: str) -> float | None:
    """What to multiply by to get m3/s; None for any other kind of unit."""
    units = parse_units(text)
    return units.scale if units.kind == DISCHARGE else None


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time such as ``hours``; None for months and for other words."""
    unit = unit.strip().lower()
    if unit not in _SECONDS and len(unit) > 2:  # "ds" and "hs" are no plurals
        unit = unit.removesuffix("s")
    return _SECONDS.get(unit)


def counts_dates(units: str) -> bool:
    """Whether units are those of a time axis, relative as in CF or absolute as in CDO."""
    return bool(re.search(r"\s(since\s|(after|from|ref)\s+(\d+-\d|\d{8})|as\s+%)", units, re.IGNORECASE))


def per_area_factor(text: str) -> float | None:
    """What to multiply by, with the area in km2, to get m3/s from mm/d or l/s/km2; None for any other kind of unit."""
    specific_discharge = re.fullmatch(r"(.+?)[ ./*]{0,3}km\^?-?[2\u00b2]", text)
    if specific_discharge:
        return discharge_factor(specific_discharge[1])
    units = parse_units(text)
    if units.kind != WATER or units.per or units.scale >= _A_SPEED:
        return None
    return units.scale * 1e6
