"""HD's files in other shapes, and damaged."""

import shutil

import netCDF4
import numpy as np
import pytest
from support import expected, read, rewrite, synthetic, synthetic_config

from hdplugin import HdPluginError, Plugin
from hdplugin.files.netcdf import open_dataset

FACTORS = "bias_correction_parameter.nc"


def flipped(name, dimensions, values):
    return np.flip(values, dimensions.index("lat")) if "lat" in dimensions else values


def marked_with(marker):
    return lambda name, dimensions, values: np.where(values == -9999, marker, values)


def first_step(config, flip=False):
    field = expected("water_to_ocean")[0]
    return Plugin.from_config(config).step(field[::-1] if flip else field)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"change": flipped}, 0),
        ({"change": lambda name, dimensions, values: values + 360 * (name == "lon")}, 0),
        ({"change": marked_with(np.nan)}, 0),
        ({"change": marked_with(-9e33), "fill_value": -9e33}, 0),
        ({"transpose": True}, 0),
        ({"dtype": "f4"}, 1e-5),
    ],
    ids=["flipped", "0..360", "nan", "_FillValue", "transposed", "float32"],
)
def test_factor_files_in_other_shapes(tmp_path, options, tolerance):
    factors = rewrite(synthetic(FACTORS), tmp_path / "factors.nc", **options)
    inflow = first_step(synthetic_config(tmp_path, correction={"factors": factors}))
    np.testing.assert_allclose(inflow, expected("ocean_type2")[0], rtol=tolerance, atol=0)


def test_a_network_with_the_south_first(tmp_path):
    network = rewrite(synthetic("hdpara.nc"), tmp_path / "network.nc", flipped)
    inflow = first_step(synthetic_config(tmp_path, river={"network": network}), flip=True)
    np.testing.assert_allclose(inflow, expected("ocean_type2")[0], rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("section", "key", "source", "variable", "index", "value", "message"),
    [
        ("correction", "factors", FACTORS, "Perc_Low", "mouth", -9999, r"partly missing.*Perc_Low.*{cell}"),
        ("correction", "factors", FACTORS, "Factor_Mid", "mouth", -9e33, "undeclared missing value"),
        ("correction", "factors", FACTORS, "Factor_Low", "mouth", -999, "undeclared missing value"),
        ("correction", "factors", FACTORS, "lon", ..., np.arange(120) / 12 + 1.5, "shifted or different grid"),
        ("ocean", "mapping", "hdcouple.nc", "INDEXX", "mouth", 73, "outside the ocean grid of 72 x 60"),
        ("ocean", "mapping", "hdcouple.nc", "INDEXY", "mouth", 0, "outside the ocean grid"),
        ("river", "network", "hdpara.nc", "FDIR", "land", 0, "does not know 1 mouths.*{cell}"),
        ("river", "network", "hdpara.nc", "FDIR", "mouth", -1, "made for another river network"),
        ("river", "network", "hdpara.nc", "FDIR", (0, 0), 12, "holds 12, not one of HD's codes"),
    ],
)
def test_wrong_content_is_refused(tmp_path, section, key, source, variable, index, value, message):
    path = shutil.copyfile(synthetic(source), tmp_path / "changed.nc")
    if isinstance(index, str):
        complete = (read(synthetic("hdcouple.nc"), "INDEXX") > 0) & (read(synthetic(FACTORS), "Perc_Low") > 0)
        fdir = read(synthetic("hdpara.nc"), "FDIR")
        mouths, land = np.argwhere(complete & (fdir == 0)), np.argwhere(fdir == 6)
        mouth = mouths[len(mouths) // 2]
        index = tuple(mouth if index == "mouth" else land[np.abs(land - mouth).sum(axis=1).argmin()])
        lon, lat = (read(synthetic("hdpara.nc"), name) for name in ("lon", "lat"))
        message = message.format(cell=f"lon {lon[index[1]]:.3f}, lat {lat[index[0]]:.3f}")
    with netCDF4.Dataset(path, "a") as dataset:
        dataset[variable][index] = value
    with pytest.raises(HdPluginError, match=message) as caught:
        Plugin.from_config(synthetic_config(tmp_path, **{section: {key: path}}))
    assert "changed.nc" in str(caught.value)


def test_a_smaller_grid_is_refused(tmp_path):
    factors = rewrite(
        synthetic(FACTORS), tmp_path / "small.nc", lambda n, d, values: values[:-1] if "lat" in d else values
    )
    with pytest.raises(HdPluginError, match=r"small.nc.*\(95, 120\).*\(96, 120\)"):
        Plugin.from_config(synthetic_config(tmp_path, correction={"factors": factors}))


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("source", ["hdcouple.nc", "hd_meanflow.nc"])
def test_truncation_is_noticed_in_every_format(tmp_path, source, format):
    path = rewrite(synthetic(source), tmp_path / "file.nc", format=format)
    whole = path.read_bytes()
    with open_dataset(path) as dataset:
        assert dataset.data_model == format
    for length in (len(whole) - 1, len(whole) // 2, 100, 0):
        path.write_bytes(whole[:length])
        with pytest.raises(HdPluginError, match=r"file.nc: .*truncated"), open_dataset(path):
            pass


def test_a_packed_download_is_named_as_such(tmp_path):
    (tmp_path / "q.nc").write_bytes(b"PK\x03\x04" + bytes(100))
    with pytest.raises(HdPluginError, match=r"q.nc: is a zip .* Unpack it"), open_dataset(tmp_path / "q.nc"):
        pass


def test_a_grid_beyond_the_limit_is_refused_before_it_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as dataset:
        for name, span in (("lon", 179), ("lat", 89)):
            dataset.createDimension(name, 100_000)
            dataset.createVariable(name, "f8", (name,))[:] = np.linspace(-span, span, 100_000)
        for name in ("FDIR", "mask"):
            dataset.createVariable(name, "i1", ("lat", "lon"), zlib=True)
    for section in ({"river": {"network": "huge.nc"}}, {"ocean": {"grid": "huge.nc"}}):
        with pytest.raises(HdPluginError, match=r"huge\.nc: .* 10,000,000,000 cells, the limit is 300,000,000"):
            Plugin.from_config(synthetic_config(tmp_path, **section))
