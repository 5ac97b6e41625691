"""Discharge per area of the catchment. Free of NumPy, since reading a configuration imports none."""

import re

from ..units import WATER, discharge_factor, parse_units


def per_area_factor(text: str) -> float | None:
    """What to multiply by, with the area in km2, to get m3/s from mm/d or l/s/km2; None for any other kind of unit."""
    if specific := re.fullmatch(r"(.+?)[ ./*]{0,3}km\^?-?[2\u00b2]", text):
        return discharge_factor(specific[1])
    units = parse_units(text)
    return units.scale * 1e6 if units.kind == WATER and not units.per and units.scale < 1e-2 else None  # m/s is a speed
