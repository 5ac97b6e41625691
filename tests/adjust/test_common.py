"""The examples of `hdplugin adjust`, and what its methods share."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, hdplugin

from hdplugin.adjust.weather.blocks import slabs
from hdplugin.demo.upstream import write_examples
from hdplugin.files.units import TEMPERATURE, WATER, parse_units


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "configs", folder / "configs")
    write_examples(folder / "demo")
    return folder


@pytest.mark.parametrize(
    ("method", "phrase"),
    [
        ("monthly_scaling", "24 of 24 months written"),
        ("bcsd", "tas, tasmin, tasmax on 4 x 4 cells"),
        ("assimilate", "G27"),
        ("resample", "400 members drawn from 400"),
    ],
)
def test_example_runs(examples, method, phrase):
    done = hdplugin("adjust", f"configs/adjust_{method}.yaml", cwd=examples)
    assert done.returncode == 0, done.stderr
    assert phrase in done.stdout


@pytest.mark.parametrize(
    "text",
    ["kg m-2 s-1", "kg/m2/s", "kg m**-2 s**-1", "kg/m^2/s", "kg.m-2.s-1", "kg/(m2 s)", "kg m⁻² s⁻¹", "mm/s", "mm s-1"],
)
def test_spellings_of_a_millimetre_a_second(text):
    units = parse_units(text)
    assert (units.kind, units.scale, units.per) == (WATER, 1e-3, "")


@pytest.mark.parametrize(
    ("text", "millimetres_a_day"),
    [
        *((text, 1) for text in ("mm/day", "mm d-1", "mm day-1", "Millimeters per day", "kg m-2 d-1")),
        *(("mm/hr", 24), ("mm/3h", 8), ("m/s", 864e5), ("m s-1", 864e5), ("mm/month", 1 / 30), ("mm", 4), ("m", 4000)),
        ("kg m-2", 4),
    ],
)
def test_water_in_six_hourly_records(text, millimetres_a_day):
    assert parse_units(text).factor(21600, 30 * 86400) * 864e5 == pytest.approx(millimetres_a_day)


@pytest.mark.parametrize(
    ("text", "freezing"),
    [("K", 273.15), ("Kelvin", 273.15), ("degK", 273.15), ("degF", 32)]
    + [(text, 0) for text in ("degC", "°C", "℃", "deg C", "Celsius", "degrees_Celsius", "C")],
)
def test_temperatures(text, freezing):
    units = parse_units(text)
    assert (units.kind, freezing * units.scale + units.offset) == (TEMPERATURE, pytest.approx(273.15))


def test_other_units_match_only_themselves():
    assert parse_units("W/m2").kind == parse_units("W m**-2").kind != parse_units("N m-2").kind
    assert WATER not in {parse_units(text).kind for text in ("days", "ms", "mm/fortnight", "m2", "")}


@given(st.lists(st.integers(1, 5), max_size=3), st.integers(1, 40), st.data())
def test_slabs_cover_a_range_in_order(shape, limit, data):
    numbers = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    start = data.draw(st.integers(0, numbers.size - 1))
    stop = data.draw(st.integers(start + 1, numbers.size))
    pieces = [np.ravel(numbers[slab]) for slab in slabs(tuple(shape), start, stop, limit)]
    assert max(map(len, pieces)) <= limit
    np.testing.assert_array_equal(np.concatenate(pieces), np.arange(start, stop))
