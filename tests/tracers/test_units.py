"""The units of tracers."""

import numpy as np
import pytest

from hdplugin.tracers.units import Kind, tracer_units

DAY = 86400
YEAR = 365.25 * DAY


@pytest.mark.parametrize(
    ("text", "amount", "per_m3", "weighed_as"),
    [
        ("mg/l", "kg", 1e-3, ""),
        ("MG/L", "kg", 1e-3, ""),
        ("Mg/l", "kg", 1e-3, ""),
        ("mg l-1", "kg", 1e-3, ""),
        ("mg.l", "kg", 1e-3, ""),
        ("[mg N/l]", "kg", 1e-3, "N"),
        ("mgN/L", "kg", 1e-3, "N"),
        ("mg NO3-N/l", "kg", 1e-3, "N"),
        ("mg NO3/l", "kg", 1e-3, "NO3"),
        ("mg/l as P", "kg", 1e-3, "P"),
        ("µg/L", "kg", 1e-6, ""),
        ("kg m-3", "kg", 1, ""),
        ("g/m³", "kg", 1e-3, ""),
        ("kg m^-3", "kg", 1, ""),
        ("ppm", "kg", 1e-3, ""),
        ("milligrams per litre", "kg", 1e-3, ""),
        ("mmol m-3", "mol", 1e-3, ""),
        ("mmol N m-3", "mol", 1e-3, "N"),
        ("millimole_nitrogen meter-3", "mol", 1e-3, "N"),
        ("umol/kg", "mol", 1e-3, ""),
        ("µM", "mol", 1e-3, ""),
        ("meq/l", "mol", 1, ""),
    ],
)
def test_concentrations(text, amount, per_m3, weighed_as):
    units = tracer_units(text)
    assert (units.kind, units.amount, units.weighed_as) == (Kind.CONCENTRATION, amount, weighed_as)
    assert units.convert(np.ones((1, 1))) == pytest.approx(per_m3)


@pytest.mark.parametrize(
    ("text", "amount", "per_second"),
    [
        ("kg/s", "kg", 1),
        ("kg s-1", "kg", 1),
        ("[t/d]", "kg", 1e3 / DAY),
        ("g.day-1", "kg", 1e-3 / DAY),
        ("Mg/yr", "kg", 1e3 / YEAR),
        ("mg/yr", "kg", 1e-6 / YEAR),
        ("Mg N yr-1", "kg", 1e3 / YEAR),
        ("kg a-1", "kg", 1 / YEAR),
        ("1e6 g C/yr", "kg", 1e3 / YEAR),
        ("10^6 g yr-1", "kg", 1e3 / YEAR),
        ("tonnes per month", "kg", 12e3 / YEAR),
        ("mol s-1", "mol", 1),
    ],
)
def test_loads(text, amount, per_second):
    units = tracer_units(text)
    assert (units.kind, units.amount) == (Kind.LOAD, amount)
    assert units.convert(np.ones((1, 1))) == pytest.approx(per_second, rel=1e-12, abs=0)


@pytest.mark.parametrize(("text", "value"), [("degC", 10), ("deg C", 10), ("°C", 10), ("K", 283.15), ("degF", 50)])
def test_temperatures(text, value):
    assert tracer_units(text).convert(np.full((1, 1), value)) == pytest.approx(10)


@pytest.mark.parametrize("text", ["", "1", "m3/s", "kg", "kg m-2 s-1", "kg/km2/yr", "mg/m2", "psu", "%"])
def test_other_units_are_no_tracers(text):
    assert tracer_units(text) is None


def test_a_leap_year_holds_its_load_per_year():
    lengths = np.array([366, 365, 1]) * DAY
    rates = tracer_units("kg/yr").convert(np.ones((3, 1)), lengths).ravel()
    np.testing.assert_allclose(rates * lengths, [1, 1, 1 / 365.25])
