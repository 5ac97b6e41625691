"""From `hdplugin fit` through the factor file to the step."""

import netCDF4
import numpy as np
import pytest
from fit_support import METHODS, Valley, days, weather
from support import hdplugin, read, write_config

from hdplugin import HdPluginError, Plugin, fit_correction
from hdplugin.cli import main
from hdplugin.config.river import RiverSettings
from hdplugin.demo.files import write_discharge, write_fields
from hdplugin.demo.weather import daily_flow
from hdplugin.demo.world import SMALL, make_network
from hdplugin.rivers.network.reader import read_network

TIME = days(800) + np.timedelta64(12, "h")
SIX = ("Factor_Mean", "Factor_Low", "Factor_Mid", "Factor_High", "Perc_Low", "Perc_High")


@pytest.fixture
def valley(tmp_path):
    """One gauge, in a mouth, whose bias depends on the flow and the season."""
    valley = Valley(tmp_path, 800)
    flow = valley.flow[:, 3, 5]
    valley.observed = 2 * flow**0.6 * (1 + 0.3 * np.sin(2 * np.pi * np.arange(800) / 365))
    valley.gauge("Åre", 3, 5, values=valley.observed)
    return valley


def corrected(valley, method, rows=slice(None), **settings):
    config = write_config(
        valley.folder,
        "step.yaml",
        river={"network": valley.network.path},
        correction={"method": method, "factors": "factors.nc"} | settings,
    )
    with Plugin.from_config(config) as plugin:
        return np.array([plugin.correct(f, time) for f, time in zip(valley.flow[rows], TIME[rows], strict=True)])


def test_fit_and_replay_recover_known_biases(tmp_path):
    """The west has a bias that grows with the flow and the east a plain one. Every second large river has a gauge."""
    write_fields(tmp_path / "network.nc", network := make_network(SMALL), {"FDIR": network.fdir})
    network = read_network(RiverSettings(network=tmp_path / "network.nc"))
    valley = Valley(tmp_path, 1, network)
    flow = np.array(list(daily_flow(network, 366)), np.float32).reshape(366, -1)
    write_discharge(tmp_path / "run.nc", network, flow.reshape(-1, *network.shape), "2001-01-01")

    def truth(cells):
        series, (lon, _) = flow[:, cells].astype(float), network.position(cells)
        low, high = np.percentile(series, [20, 80], axis=0)
        return series * np.where(lon < 8, np.where(series <= low, 1.1, np.where(series >= high, 1.5, 1.25)), 0.7)

    land = np.flatnonzero(network.fdir > 0)
    last = land[np.isin(network.downstream(land), network.mouths)]
    gauges = last[np.argsort(-valley.area.flat[last])[:80:2]]
    for cell, observed in zip(gauges, truth(gauges).T, strict=True):
        valley.gauge(f"gauge{cell}", *divmod(cell, network.shape[1]), values=observed)
    config = valley.config(transfer_radius_km=100)
    config.write_text(config.read_text() + "replay: {input: run.nc, corrected_output: corrected.nc}\n")
    for command in ("fit", "replay"):
        done = hdplugin(command, config)
        assert done.returncode == 0, done.stderr

    mouths, flags = network.mouths, read(tmp_path / "factors.nc", "mouth_flags")
    clear = np.abs(network.position(mouths)[0] - 8) > 2  # no donor from across the divide
    result, expected = read(tmp_path / "corrected.nc", "friv_bc").reshape(366, -1)[:, mouths], truth(mouths)
    for kind in (1, 2):
        chosen = clear & (flags & kind > 0)
        assert chosen.sum() > 15
        np.testing.assert_allclose(result[:, chosen].mean(axis=0), expected[:, chosen].mean(axis=0), rtol=0.005)
        np.testing.assert_allclose(np.median(result[:, chosen] / expected[:, chosen], axis=0), 1, rtol=1e-5)
    assert (flags & 4).any()
    np.testing.assert_array_equal(result[:, flags & 4 > 0], flow[:, mouths[flags & 4 > 0]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("monotone", [False, True])
def test_the_step_applies_what_was_fitted(valley, method, monotone, each_kernel):
    valley.fit(method)
    flow = valley.flow[:, 3, 5]
    expected = fit_correction(flow, valley.observed, TIME, method, monotone=monotone).apply(flow, TIME)
    found = corrected(valley, method, slice(None, None, 7), monotone=monotone)
    np.testing.assert_allclose(found[:, 3, 5], expected[::7], rtol=1e-12)
    np.testing.assert_array_equal(found[:, :, :5], valley.flow[::7, :, :5])
    if method != "auto":  # a neighbour's flow is a multiple of this one, and so are its percentiles
        np.testing.assert_allclose(found[:, 5, 5] / valley.flow[::7, 5, 5], expected[::7] / flow[::7], rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_every_file_has_what_hd_reads(valley, method):
    """HD takes the six variables as they are stored, and knows only -9999 as missing."""
    with netCDF4.Dataset(valley.fit(method)) as dataset:
        dataset.set_auto_maskandscale(False)
        for name in SIX:
            assert dataset[name].dimensions == ("lat", "lon") and dataset[name].ncattrs().count("scale_factor") == 0
            np.testing.assert_array_equal(dataset[name][:] != -9999, valley.network.fdir == 0)
            assert (dataset[name][:][valley.network.fdir == 0] > 0).all()
        assert dataset["gauge_id"][:].tolist() == ["Åre"]


def test_a_file_serves_the_simpler_methods_and_no_others(valley):
    valley.fit("three_quantile")
    expected = corrected(valley, "three_quantile", slice(20))
    with pytest.raises(HdPluginError, match=r"no factors for the method seasonal.*to mean or three_quantile\.$"):
        corrected(valley, "seasonal")
    valley.fit("quantile_mapping")
    np.testing.assert_array_equal(corrected(valley, "three_quantile", slice(20)), expected)
    with pytest.raises(HdPluginError, match="no factors for the method auto"):
        corrected(valley, "auto")


def test_tables_follow_their_mouths_when_the_rows_are_flipped(valley):
    path = valley.fit("seasonal")
    expected = corrected(valley, "seasonal", slice(20))
    with netCDF4.Dataset(path, "a") as dataset:
        for name in (*SIX, "mouth_number", "lat"):
            dataset[name][:] = dataset[name][:][::-1]
    np.testing.assert_array_equal(corrected(valley, "seasonal", slice(20)), expected)


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("Factor_Auto", (2, 3, 1), -9999, "Factor_Auto has missing values at Åre"),
        ("Factor_Auto", (2, 3, 1), 1e20, "undeclared missing value"),
        ("Perc_Auto", (3, 1), 1e6, "not in ascending order"),
        ("mouth_number", (3, 5), 3, "cut or reordered"),
    ],
)
def test_damaged_tables_are_refused(valley, name, index, value, message):
    with netCDF4.Dataset(valley.fit("auto"), "a") as dataset:
        dataset[name][index] = value
    with pytest.raises(HdPluginError, match=message):
        corrected(valley, "auto")


@pytest.mark.parametrize("method", ["mean", "auto"])
def test_a_plain_list_of_mouths(tmp_path, method):
    flow = weather(400, sites=2)
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nAmber,1,50\nBrine,20,50\n")
    rows = "".join(f"{day},{a},{b}\n" for day, (a, b) in zip(days(400), flow, strict=True))
    (tmp_path / "run.csv").write_text("date,Amber (m3/s),Brine (m3/s)\n" + rows)
    rows = "".join(f"{day},{2 * b}\n" for day, (_, b) in zip(days(400), flow, strict=True))
    (tmp_path / "weir.csv").write_text("date,discharge (m3/s)\n" + rows)
    (tmp_path / "stations.csv").write_text("id,lon,lat,area_km2\nweir,20.1,50,300\n")
    config = write_config(
        tmp_path,
        river={"network": "mouths.csv"},
        correction={"method": method, "factors": "factors.nc"},
        fit={"simulated": "run.csv", "observed": ["weir.csv", "stations.csv"], "output": "factors.nc"},
    )
    assert main(["fit", str(config)]) == 0
    with Plugin.from_config(config) as plugin:
        np.testing.assert_allclose(plugin.correct(np.ones(2), TIME[0]), [1, 2])
    (tmp_path / "mouths.csv").write_text("name,lon,lat\nBrine,20,50\nAmber,1,50\n")
    with pytest.raises(HdPluginError, match="another order"):
        Plugin.from_config(config)
