"""Units of temperature, precipitation, runoff and discharge as files spell them."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

from .dates import DAY
from .units import discharge_factor

TEMPERATURE, WATER, DISCHARGE = "temperature", "water flux", "discharge"
MEAN_MONTH = 365.25 / 12 * DAY

_SECONDS = (
    dict.fromkeys(("s", "sec", "second"), 1.0)
    | dict.fromkeys(("min", "minute"), 60.0)
    | dict.fromkeys(("h", "hr", "hour"), 3600.0)
    | dict.fromkeys(("d", "day"), float(DAY))
    | dict.fromkeys(("a", "y", "yr", "year"), 12 * MEAN_MONTH)
    | {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
)
_METRES = {"m": 1.0, "cm": 1e-2} | dict.fromkeys(("mm", "kgm-2", "kg/m2", "lm-2", "l/m2"), 1e-3)
_TEMPERATURES = (
    dict.fromkeys(("k", "kelvin"), (1.0, 0.0))
    | dict.fromkeys(("c", "celsius", "celcius"), (1.0, 273.15))
    | dict.fromkeys(("f", "fahrenheit"), (5 / 9, 459.67 * 5 / 9))
)


@dataclass(frozen=True)
class Units:
    """``value * scale + offset`` is in K, m/s of water or m3/s. Other units are a kind of their own."""

    text: str = field(compare=False)
    kind: str
    scale: float = 1.0
    offset: float = 0.0
    per: str = ""  # "month" or "record": an amount, yet to be divided by that time

    def factor(self, step: Any, month: Any) -> Any:
        """`scale` for records that last ``step`` seconds, in months of ``month`` seconds."""
        return self.scale / {"": 1, "record": step, "month": month}[self.per]


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time such as ``hours``; None for months and for other words."""
    unit = unit.strip().lower()
    return _SECONDS.get(unit) or (_SECONDS.get(unit.removesuffix("s")) if len(unit) > 2 else None)


def counts_dates(units: str) -> bool:
    """Whether units are those of a time axis, relative as in CF or absolute as in CDO."""
    return bool(re.search(r"\s(since\s|as\s+%)", units, re.IGNORECASE))


def parse_units(text: str) -> Units:
    """Units from their attribute."""
    if factor := discharge_factor(text):
        return Units(text, DISCHARGE, factor)
    plain = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-").replace("of water equivalent", "")
    plain = re.sub(r"[\s\[\](){}^*._\u00b7]", "", plain)
    plain = re.sub(r"met(er|re)s?", "m", plain).replace("millim", "mm")
    if found := _TEMPERATURES.get(re.sub(r"^(degrees?|deg|\u00b0|o)", "", plain)):
        return Units(text, TEMPERATURE, *found)
    rate = re.fullmatch(
        rf"({'|'.join(sorted(_METRES, key=len)[::-1])})(?:(?:/|per)(\d*)([a-z]+)|([a-z]+?)-1|(s))?", plain
    )
    if rate and not (rate[5] and rate[1] != "kg/m2"):  # kg/m2s is common, but ms is no flux
        metres, period = _METRES[rate[1]], rate[3] or rate[4] or rate[5]
        if not period or period in ("month", "mon", "mo"):
            return Units(text, WATER, metres, per="month" if period else "record")
        if seconds := seconds_in(period):
            return Units(text, WATER, metres / seconds / max(int(rate[2] or 1), 1))
    return Units(text, re.sub(r"/([a-z]+)(\d)$", r"\1-\2", plain))
