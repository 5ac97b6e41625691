"""Units of discharge as files spell them."""

import re
import unicodedata

_FOOT3 = 0.3048**3
_VOLUMES = {
    **dict.fromkeys(("m3", "cubicmeter", "cubicmetre", "meter3", "metre3"), 1.0),
    **dict.fromkeys(("l", "liter", "litre", "dm3"), 1e-3),
    **dict.fromkeys(("ft3", "cuft", "cubicfeet", "cubicfoot"), _FOOT3),
    **dict.fromkeys(("ml", "megaliter", "megalitre"), 1e3),  # no river is gauged in millilitres
}
_SECONDS = {"s": 1, "sec": 1, "sek": 1, "seg": 1, "second": 1, "h": 3600, "hour": 3600, "d": 86400, "day": 86400}
_NAMES = {
    **dict.fromkeys(("cms", "cumec", "cumecs", "m3s"), 1.0),
    **dict.fromkeys(("cfs", "cusec", "cusecs", "ft3s"), _FOOT3),
    **dict.fromkeys(("lps", "ls"), 1e-3),
}
_TIME = "|".join(_SECONDS)


def discharge_factor(units: str) -> float | None:
    """What to multiply by to get m3/s; None if ``units`` is not a volume per time that we know."""
    text = unicodedata.normalize("NFKC", units).lower().replace("\u2212", "-")
    text = re.sub(r"[\s\[\](){}^*._\u00b7]", "", text)
    text = re.sub(r"(meter|metre|liter|litre)s(?!-1|ec)", r"\1", text)
    if rate := re.fullmatch(rf"(.+?)(?:(?:/|per)({_TIME})|({_TIME})-1)", text):
        volume = _VOLUMES.get(rate[1])
        return volume and volume / _SECONDS[rate[2] or rate[3]]
    return _NAMES.get(text)
