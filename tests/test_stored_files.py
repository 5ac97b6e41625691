"""Files of every released format version keep giving the same results.

`stored/version_N` holds synthetic files as that release wrote them. Never rewrite them or the numbers below.
"""

import shutil

import netCDF4
import numpy as np
import pytest
from support import ROOT

from hdplugin import HdPluginError, Plugin


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "version_1", tmp_path / "stored")


@pytest.mark.parametrize(
    ("method", "file", "flux"),
    [
        ("mean", "seasonal.nc", 4.762848803811202e-06),
        ("three_quantile", "seasonal.nc", 5.446626748879155e-06),
        ("seasonal", "seasonal.nc", 6.382214619644143e-06),
        ("quantile_mapping", "quantile_mapping.nc", 5.495405520440741e-06),
        ("auto", "auto.nc", 6.1815016877724575e-06),
    ],
)
def test_version_1(stored, method, file, flux):
    config = stored / "hdplugin.yaml"
    config.write_text(config.read_text().replace("auto.nc", file).replace("three_quantile", method))
    with Plugin.from_config(config) as plugin:
        inflow = plugin.step(np.full((2, 3), 5.0), np.datetime64("2004-04-10T12"))
    assert inflow[1, 2] == pytest.approx(flux, rel=1e-12)
    assert (plugin.budget().steps, plugin.budget().raw) == (3, 2 * (80 + 70 + 5))


def test_version_2_goes_on_with_its_state():
    with Plugin.from_config(ROOT / "tests" / "stored" / "version_2" / "hdplugin.yaml") as plugin:
        inflow = plugin.step(np.full((2, 3), 5.0), np.datetime64("2004-04-11T06"))
    assert inflow[1, 2] == pytest.approx(14.752607100097157, rel=1e-12)
    assert plugin.budget().volume("raw") == 2 * (80 + 70 + 20 + 40 + 60 + 5) * 6 * 3600
    assert plugin.budget().volume("stored") == pytest.approx(-4485372.30116959, rel=1e-12)


@pytest.mark.parametrize(
    ("ocean", "cell"),
    [
        ("{grid: ocean.nc}", (3, 2)),
        ("{grid: ocean.nc, search: great_circle}", (3, 16)),
        ("{grid: ocean.nc, mapping: weights.nc}", (3, 16)),
    ],
)
def test_a_run_that_began_with_the_nearest_cell_goes_on(tmp_path, caplog, ocean, cell):
    stored = shutil.copytree(ROOT / "tests" / "stored" / "version_2_nearest_cell", tmp_path / "stored")
    config = stored / "hdplugin.yaml"
    config.write_text(config.read_text().replace("{grid: ocean.nc}", ocean))
    flow = np.zeros((5, 19))
    flow[3, 11] = flow[4, 15] = 5
    with Plugin.from_config(config) as plugin:
        inflow = plugin.step(flow, np.datetime64("2004-04-04"))
    assert (inflow[cell], inflow[4, 16]) == pytest.approx((19.91350569411034, 19.108592357168867), rel=1e-12)
    assert plugin.budget().volume("raw") == 2 * (80 + 70 + 20 + 5) * 86400
    assert plugin.budget().volume("delivered") == pytest.approx(34136094.71421402, rel=1e-12)
    moves = [message for message in caplog.messages if "1 river has moved" in message]
    assert len(moves) == (cell == (3, 2))
    assert all("from lon 0.800, lat -0.050 to lon 0.100, lat -0.050" in message for message in moves)


@pytest.mark.parametrize("name", ["auto.nc", "weights.nc", "restart.nc"])
def test_a_later_version_is_refused(stored, name):
    with netCDF4.Dataset(stored / name, "a") as dataset:
        dataset.hdplugin_format_version = 99
    with pytest.raises(HdPluginError, match=rf"{name}: format version 99.*Upgrade hdplugin"):
        Plugin.from_config(stored / "hdplugin.yaml")
