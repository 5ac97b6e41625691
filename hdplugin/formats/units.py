"""Units of discharge as files spell them."""

import re
import unicodedata

_VOLUMES = {
    "m3": 1.0,
    "cubicmeter": 1.0,
    "cubicmetre": 1.0,
    "meter3": 1.0,
    "metre3": 1.0,
    "l": 1e-3,
    "liter": 1e-3,
    "litre": 1e-3,
    "dm3": 1e-3,
    "ft3": 0.3048**3,
    "cubicfeet": 0.3048**3,
    "cubicfoot": 0.3048**3,
}
_NAMES = {"cms": 1.0, "cumec": 1.0, "cumecs": 1.0, "cfs": 0.3048**3}


def discharge_factor(units: str) -> float | None:
    """What to multiply by to get m3/s; None if ``units`` is not a volume per second that we know."""
    text = unicodedata.normalize("NFKC", units).lower().replace("\u2212", "-")
    text = re.sub(r"[\s\[\](){}^*._\u00b7]", "", text)
    text = re.sub(r"(meter|metre|liter|litre)s(?!-1|ec)", r"\1", text)
    if rate := re.fullmatch(r"(.+?)(?:(?:/|per)(?:s|sec|sek|second)|(?:s|sec|second)-1)", text):
        return _VOLUMES.get(rate[1])
    return _NAMES.get(text)
