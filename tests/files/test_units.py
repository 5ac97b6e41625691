"""One parser for all units."""

import pytest

from hdplugin.files.units import AREA, DISCHARGE, ENERGY, SOLID_ANGLE, TEMPERATURE, WATER, parse_units

SPELLINGS = {
    (DISCHARGE, 1.0, ""): "m3/s|m**3 s**-1|m³ s⁻¹|cubic meters per second|cubic metre/sec|meter3 second-1|CMS|m3.s-1",
    (DISCHARGE, 1e-3, ""): "l/s|litres per second|liters-1|dm3/s",
    (DISCHARGE, 0.028316846592, ""): "cfs|ft3/s|cubic feet per second|cu ft/s|cusecs",
    (DISCHARGE, 1e3 / 86400, ""): "ML/d|megalitres/day",
    (DISCHARGE, 1e9 / 31_557_600, ""): "km3/yr|km^3 year-1",
    (WATER, 1e-3, ""): "kg m-2 s-1|kg/m2s|kg/s/m^2|(kg/s)/m^2|mm/sec|millimetres per second",
    (WATER, 1.0, ""): "m/s|meter second-1|meters-1",
    (WATER, 1e-3 / 1800, ""): "mm/0.5h|mm/30min|mm per .5 hours|kg.m-2/0.5hr",
    (WATER, 1.0, "record"): "m|metres|m of water equivalent",
    (WATER, 1e-3, "month"): "mm/month|mm month-1",
    (ENERGY, 1.0, ""): "W m-2|W/m^2|J m-2 s-1",
    (ENERGY, 1.0, "record"): "J m**-2|W m**-2 s",
    (ENERGY, 1e6 / 86400, ""): "MJ m-2 d-1|MJ/m2/day",
    (TEMPERATURE, 1.0, ""): "K|degC|°C|degrees_Celsius",
    (AREA, 1.0, ""): "m2|m^2|square meters|metres squared|m²|meter2",
    (AREA, 1e6, ""): "km2|sq km|square kilometres|km**2",
    (AREA, 1e-4, ""): "centimeter^2",
    (AREA, 1e4, ""): "ha|hectares",
    (AREA, 2_589_988.110336, ""): "mi2|sq mi|square miles",
    (SOLID_ANGLE, 1.0, ""): "sr|steradian|radians^2|square radians",
}


@pytest.mark.parametrize(("meaning", "texts"), SPELLINGS.items())
def test_spellings(meaning, texts):
    for units in map(parse_units, texts.split("|")):
        assert (units.kind, units.scale, units.per) == (meaning[0], pytest.approx(meaning[1]), meaning[2]), units.text


@pytest.mark.parametrize(
    "text", ["m3", "l/s/km2", "1000 m3/s", "ms", "m3/month", "mm/0h", "mm/3month", "Pa", "", "area", "discharge"]
)
def test_other_units_are_a_kind_of_their_own(text):
    assert parse_units(text).kind not in (DISCHARGE, WATER, AREA, TEMPERATURE, ENERGY)
