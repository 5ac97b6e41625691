"""Stored values mean what netCDF4 says they mean."""

import warnings

import netCDF4
import numpy as np
import pytest

from hdplugin.errors import HdPluginError
from hdplugin.files.netcdf import read_values
from hdplugin.files.units import DISCHARGE, TEMPERATURE
from hdplugin.files.values import Decoder

i2, f4 = np.int16, np.float32
ENCODINGS = {
    "plain": ("f4", {}),
    "big-endian": (">f8", {"missing_value": 3.0}),
    "packed": ("i2", {"scale_factor": f4(0.1), "add_offset": f4(7.3), "_FillValue": i2(-1)}),
    "packed in double": ("i2", {"scale_factor": 0.1, "add_offset": 7.3}),
    "offset alone": ("i4", {"add_offset": 0.5}),
    "unsigned": ("i2", {"_Unsigned": "true", "scale_factor": 0.5, "_FillValue": i2(-1)}),
    "unsigned without fill": ("i2", {"_Unsigned": "true"}),
    "unsigned range": ("i2", {"_Unsigned": "true", "valid_range": np.array([2, -3], i2)}),
    "unsigned bytes": ("i1", {"_Unsigned": "true", "missing_value": np.int8(-2)}),
    "signed": ("i2", {"_Unsigned": "false"}),
    "default fill beside a missing value": ("i2", {"missing_value": i2(3)}),
    "several missing values": ("f4", {"missing_value": f4([2, 3]), "_FillValue": f4(np.nan)}),
    "bytes": ("u1", {}),
    "bytes that are not filled": ("u1", {"_FillValue": False}),
    "range": ("f4", {"valid_range": f4([0, 100])}),
    "range of packed values": ("i2", {"valid_range": i2([0, 100]), "scale_factor": 10.0}),
    "range that the type cannot hold": ("i2", {"valid_range": [0.5, 1e6], "valid_min": i2(-2)}),
    "minimum": ("f8", {"valid_min": 0.0}),
    "maximum": ("u2", {"valid_max": np.uint16(3)}),
}


def variable_with(dataset, dtype, attributes, stored):
    attributes, endian = dict(attributes), "big" if dtype[0] == ">" else "native"
    dataset.createDimension("n", len(stored))
    variable = dataset.createVariable("v", dtype, "n", fill_value=attributes.pop("_FillValue", None), endian=endian)
    variable[:] = np.array(stored).astype(dtype)
    variable.setncatts(attributes)
    return variable


@pytest.fixture
def dataset(tmp_path):
    with netCDF4.Dataset(tmp_path / "values.nc", "w") as dataset:
        yield dataset


@pytest.mark.parametrize("name", ENCODINGS)
def test_values_are_those_of_netcdf4(dataset, name):
    dtype, attributes = ENCODINGS[name]
    default = netCDF4.default_fillvals[dtype.lstrip(">")]
    variable = variable_with(dataset, dtype, attributes, [*range(-4, 5), 100, 101, 127, -128, 32767, -32767, default])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, expected = read_values(variable), np.ma.filled(variable[:].astype(float), np.nan)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("dtype", "attributes", "stored"),
    [
        ("f4", {"missing_value": -9999.9}, -9999.9),
        ("f4", {"missing_value": "-7"}, -7),
        ("i2", {"missing_value": 65535, "_Unsigned": "true"}, -1),
    ],
)
def test_a_missing_value_in_another_type_counts(dataset, dtype, attributes, stored):
    np.testing.assert_array_equal(read_values(variable_with(dataset, dtype, attributes, [1, stored])), [1, np.nan])


def test_undeclared_codes_are_missing_only_in_what_cannot_mean_them(dataset, caplog):
    variable = variable_with(dataset, "f4", {}, [-5, -120, -9999, 1e20, -99])
    assert np.isfinite(read_values(variable)).all()
    assert np.isnan(read_values(variable, decode=Decoder(variable, "pa"))).tolist() == [0, 0, 1, 1, 0]
    for kind in (TEMPERATURE, DISCHARGE):
        assert np.isnan(read_values(variable, decode=Decoder(variable, kind))).tolist() == [0, 0, 1, 1, 1]
    assert caplog.text.count("holds -99, which is taken as missing") == 2


def test_a_scale_that_is_no_number_is_refused(dataset):
    with pytest.raises(HdPluginError, match="scale_factor that is no number"):
        read_values(variable_with(dataset, "i2", {"scale_factor": "none"}, [1]))
