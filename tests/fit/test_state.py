"""`hdplugin fit` for `keep_change` and `timing`, what it prints, and the factor file of version 2."""

from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from fit_support import Valley, days, weather
from support import ROOT, read

from hdplugin import HdPluginError, commands, fit_correction
from hdplugin.config.correction import CorrectionSettings
from hdplugin.config.river import RiverSettings
from hdplugin.correction.factor_file import read_factor_file
from hdplugin.correction.recipe import Recipe
from hdplugin.rivers.network.outlets import with_mouths
from hdplugin.rivers.network.reader import read_network
from hdplugin.sphere import distance_km

TIME = days(800) + np.timedelta64(12, "h")
BOTH = {"keep_change": True, "timing": True}


@pytest.fixture
def valley(tmp_path):
    """One gauge, in a mouth, that is a day later than the model and has larger floods."""
    valley = Valley(tmp_path, 800)
    valley.observed = np.roll(valley.flow[:, 3, 5], 1) ** 1.4 / 2
    valley.gauge("late", 3, 5, values=valley.observed)
    return valley


def fit(valley, method="three_quantile", options=None, **correction):
    folder = valley.folder
    files = {"simulated": folder / "run.nc", "observed": folder / "gauges" / "*", "output": folder / "factors.nc"}
    config = {
        "river": {"network": valley.network.path},
        "correction": {"method": method} | correction,
        "gauges": {"stations": folder / "stations.csv"},
        "fit": files | (options or {}),
    }
    return str(commands.fit(config))


def stored(valley, **correction):
    settings = CorrectionSettings(**correction)
    return Recipe(settings).build(read_factor_file(valley.folder / "factors.nc", valley.network, settings).parameters)


@pytest.mark.parametrize("method", ["mean", "three_quantile", "auto"])
def test_the_file_holds_what_fit_correction_gives(valley, method):
    printed, flow = fit(valley, method, **BOTH), valley.flow[:, [1, 3, 5], 5]
    assert "delay days" in printed and "comes out as" not in printed
    expected = fit_correction(flow[:, 1], valley.observed, TIME, method, **BOTH).apply(flow[:, 1], TIME)
    np.testing.assert_allclose(stored(valley, method=method, **BOTH).apply(flow, TIME)[:, 1], expected, rtol=1e-9)


def test_timing_is_lent_like_factors(valley):
    fit(valley, "auto", timing=True)
    weights = read(valley.folder / "factors.nc", "Timing_Weight")
    assert weights[-1, 1] > 0.8
    np.testing.assert_allclose(weights[:, 2], weights[:, 1] * (1 - (distance_km(0.5, 0.1, 0.5, 0.3) / 200) ** 2))
    fit(valley, "auto", {"transfer_radius_km": 0}, timing=True)
    flow = valley.flow[:, [1, 3, 5], 5]
    np.testing.assert_array_equal(stored(valley, method="auto", **BOTH).apply(flow, TIME)[:, ::2], flow[:, ::2])


def test_the_distortion_is_printed_and_its_remedy_needs_no_new_fit(valley):
    printed, flow = fit(valley), valley.flow[:, [1, 3, 5], 5]
    before, after = (stored(valley).apply(flow * each)[:, 1].mean() for each in (1, 1.2))
    assert after / before > 1.25
    assert f"comes out as {100 * (after / before - 1):+.0f} %; for a climate run, set correction.keep_change" in printed
    kept = stored(valley, keep_change=True)
    before, after = (kept.apply(np.tile(flow * each, (12, 1)))[-800:].mean(axis=0) for each in (1, 1.2))
    np.testing.assert_allclose(after / before, 1.2, atol=0.002)


def test_a_remaining_volume_error_is_printed_and_warned_of(valley, caplog):
    valley.gauge("triple", 1, 5, 3.0)
    printed = fit(valley, options={"factor_limits": [0.1, 2]})
    assert "volume error %" in printed and " -33 " in printed
    assert "gauge triple (-33 %): an error of more than 10 % of the volume remains. Factors were cut" in caplog.text
    assert read(valley.folder / "factors.nc", "gauge_volume_error").min() == pytest.approx(-1 / 3)
    caplog.clear()
    fit(valley, options={"factor_limits": [0.1, 5]})
    assert "volume" not in caplog.text


@pytest.mark.parametrize("method", ["three_quantile", "seasonal"])
@pytest.mark.parametrize("dry", [0, 0.85])
def test_the_volume_error_is_that_of_the_file_if_the_gauge_spans_part_of_the_run(tmp_path, method, dry):
    valley = Valley(tmp_path, 1100)
    flow = valley.flow[:, [1, 3, 5], 5]
    observed = np.maximum(flow[:400, 1] - np.quantile(flow[:400, 1], dry), 0) ** 1.5
    valley.gauge("short", 3, 5, values=observed)
    fit(valley, method)
    corrected = stored(valley, method=method).apply(flow[:400], TIME[:400])[:, 1]
    error = corrected.mean() / observed.mean() - 1
    assert read(tmp_path / "factors.nc", "gauge_volume_error") == pytest.approx(error, abs=1e-6)
    assert not dry or abs(error) < 0.03


def test_a_run_with_its_own_weather_gets_its_whole_volume_and_no_timing(tmp_path, caplog):
    valley = Valley(tmp_path, 1100)
    valley.gauge("other", 3, 5, values=1.15 * valley.flow[:, 3, 5].mean() * weather(1100, 7)[:, 0])
    assert "delay days" not in fit(valley, "auto", timing=True)
    assert "has its own weather" in caplog.text and "No timing is fitted" in caplog.text
    assert read(tmp_path / "factors.nc", "gauge_volume_error") == pytest.approx(0, abs=0.005)
    with pytest.raises(HdPluginError, match=r"has no timing, as the run has its own weather.*Leave out"):
        stored(valley, method="auto", timing=True)
    stored(valley, method="auto", keep_change=True)


def test_a_file_that_was_fitted_for_something_else_is_refused(valley):
    fit(valley, "seasonal")
    with pytest.raises(HdPluginError, match=r"not fitted for correction.timing.*Run `hdplugin fit` with that setting"):
        stored(valley, method="seasonal", timing=True)
    with pytest.raises(HdPluginError, match=r"keep_change only with the method that it was fitted for, seasonal"):
        stored(valley, keep_change=True)
    stored(valley, method="mean", keep_change=True)


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("Timing_Weight", (1, 1), -9999, "has missing values"),
        ("Timing_Weight", (1, 1), 3, "beyond what a fit gives"),
        ("Mean_Raw", 1, -2.5, "is negative"),
        ("Mean_Corrected", 1, 1e20, "undeclared missing value"),
    ],
)
def test_damaged_parameters_are_refused(valley, name, index, value, message):
    fit(valley, **BOTH)
    with netCDF4.Dataset(valley.folder / "factors.nc", "a") as dataset:
        dataset[name][index] = value
    with pytest.raises(HdPluginError, match=rf"{name} .*{message}"):
        stored(valley, **BOTH)


def released(name, **correction):
    folder, settings = ROOT / "tests" / "stored", CorrectionSettings(method="auto", **correction)
    network = read_network(RiverSettings(network=folder / "version_1" / "network.nc"))
    return Recipe(settings).build(read_factor_file(folder / name, network, settings).parameters)


@pytest.mark.parametrize("option", BOTH)
def test_version_1_cannot_serve_a_state(option):
    with pytest.raises(HdPluginError, match=rf"auto.nc: was not fitted for correction.{option}"):
        released("version_1/auto.nc", **{option: True})


def test_version_2_keeps_its_results():
    """The file is synthetic, as that release wrote it. Never rewrite it or the numbers."""
    found = released("version_2/factors.nc", **BOTH).apply([[5, 5], [40, 20], [10, 30]], days(3, "2004-04-10"))
    np.testing.assert_allclose(found[-1], [50.72067052791176, 44.0924955424932], rtol=1e-12)


@pytest.mark.parametrize("method", ["three_quantile", "auto"])
def test_a_file_from_before_a_sink_became_a_mouth_opens_and_names_the_river(valley, caplog, method):
    fit(valley, method)
    path, settings = valley.folder / "factors.nc", CorrectionSettings(method=method, keep_change=True)
    read_factor_file(path, replace(valley.network, new_mouths=valley.network.mouths[:1]), settings)
    assert "lacks" not in caplog.text
    found = read_factor_file(path, with_mouths(valley.network, [(0.2, 0.0)]), settings)
    np.testing.assert_array_equal(found.cells, valley.network.mouths)
    assert "factors.nc: lacks 1 mouths" in caplog.text and "They are not corrected" in caplog.text
