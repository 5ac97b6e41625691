"""What spoils a fit is noticed, and the advice, when followed, gives the right result."""

import re

import numpy as np
import pytest
import yaml
from fit_support import Coast, Valley, dry, weather
from support import read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAYS = 1095
TRUE = 500 * weather(DAYS)[:, 0] ** 0.6
NOISE = weather(DAYS, 1, sites=3) ** 0.15


def advice(caplog, key):
    """The value that the one warning gives for a setting. The log is cleared."""
    (value,) = re.findall(rf"et {key}: (\[.*?\]|[\d-]+)", caplog.text)
    caplog.clear()
    return yaml.safe_load(value)


@pytest.mark.parametrize("outage", [slice(400, 600), slice(0, 90), slice(1000, None), slice(5, None, 9)])
def test_an_outage_written_as_zeros(tmp_path, caplog, outage):
    coast = Coast(tmp_path, TRUE[:, None], lon=[0])
    seen = TRUE.copy()
    seen[outage] = 0
    coast.gauge(0, seen)
    coast.fit()
    assert f"gauge river0 ({np.count_nonzero(seen == 0)} days from" in caplog.text
    assert "spin-up" not in caplog.text
    coast.fit(gauges={"missing": advice(caplog, "gauges.missing")})
    assert coast.ratios() == pytest.approx(1) and not caplog.text


def test_rivers_that_dry_up_and_coarse_gauges_are_no_outage(tmp_path, caplog):
    coast = Coast(tmp_path, TRUE[:, None] * NOISE, lon=[0, 5, 10])
    smooth = np.convolve(TRUE, np.ones(15) / 15, "same")
    coast.gauge(0, dry(smooth, 0.4))
    coast.gauge(1, 600 * np.round(TRUE / 600))
    coast.fit()
    assert "falls to zero" not in caplog.text
    coast.gauge(2, np.where(np.arange(DAYS) // 100 == 4, 0, TRUE))
    coast.fit()
    assert "gauge river2 (100 days" in caplog.text and "would also drop the dry days of river0, river1" in caplog.text


ELAPSED = np.arange(DAYS)


@pytest.mark.parametrize(
    ("model", "gauge_starts"),
    [
        (TRUE + 15000 * np.exp(-ELAPSED / 7), 0),
        (TRUE + 15000 * np.exp(-ELAPSED / 7), 200),
        (TRUE * -np.expm1(-ELAPSED / 60), 0),
        (TRUE + 1500 * np.exp(-ELAPSED / 60), 0),
    ],
    ids=["full channels", "before the gauge", "empty stores", "full stores"],
)
def test_a_spin_up(tmp_path, caplog, model, gauge_starts):
    coast = Coast(tmp_path, model[:, None], lon=[0])
    coast.gauge(0, np.where(gauge_starts <= ELAPSED, TRUE, np.nan))
    coast.fit()
    assert "as in a spin-up" in caplog.text
    coast.fit(start=advice(caplog, "fit.start"))
    assert coast.corrected()[365:].sum() == pytest.approx(TRUE[365:].sum(), rel=0.01) and not caplog.text


def test_a_flood_on_the_first_day_that_the_gauge_saw_is_no_spin_up(tmp_path, caplog):
    flooded = TRUE + 15000 * np.exp(-ELAPSED / 7)
    coast = Coast(tmp_path, flooded[:, None], lon=[0])
    coast.gauge(0, flooded * NOISE[:, 0])
    coast.fit()
    assert "spin-up" not in caplog.text


@pytest.mark.parametrize("volume", ["method", "kriged"])
def test_arms_of_a_delta(tmp_path, caplog, volume):
    coast = Coast(tmp_path, TRUE[:, None] * [30, 2, 1, 1, 1], lon=[0, 0.3, 0.5, 0.6, -0.2])
    for mouth, flow in enumerate([18, 9, 6]):
        coast.gauge(mouth, flow * TRUE * NOISE[:, mouth])
    coast.fit(volume=volume)
    assert coast.ratios()[3] > 2
    coast.fit(volume=volume, keep_local=advice(caplog, "fit.keep_local"))
    np.testing.assert_allclose(coast.ratios(), [0.6, 4.5, 6, 1, 1], rtol=0.1)
    assert not caplog.text


@pytest.mark.parametrize("monthly", [False, True])
@pytest.mark.parametrize(
    ("diverted", "noise", "bias", "main_is_gauged"),
    [(0.3, 2, 1, True), (0.05, 1, 1, True), (0.3, 1, 1.4, True), (0.3, 1, 1, False)],
    ids=["noisy gauges", "a small arm", "a model that is too dry", "no gauge on the main arm"],
)
def test_a_side_arm_with_a_basin_of_its_own(tmp_path, caplog, diverted, noise, bias, main_is_gauged, monthly):
    flow = np.column_stack([30 * TRUE, weather(DAYS, 2, sites=2) * 150])
    coast = Coast(tmp_path, flow, lon=[0, 0.3, 0.5])
    if main_is_gauged:
        coast.gauge(0, bias * (1 - diverted) * flow[:, 0] * NOISE[:, 0] ** noise, monthly)
    coast.gauge(1, bias * (flow[:, 1] + diverted * flow[:, 0]) * NOISE[:, 1] ** noise, monthly)
    coast.fit()
    assert coast.ratios()[2] > 3
    coast.fit(keep_local=advice(caplog, "fit.keep_local"))
    assert coast.ratios()[2] == 1 and "delta" not in caplog.text


def test_a_river_that_the_model_underrates_beside_a_large_one_is_no_delta(tmp_path, caplog):
    coast = Coast(tmp_path, TRUE[:, None] * NOISE[:, :2] ** 2 * [30, 1], lon=[0, 0.3])
    coast.gauge(1, 5 * coast.flow[:, 1])
    coast.fit()
    assert not caplog.text


def test_separate_rivers_with_opposite_errors_are_no_delta(tmp_path, caplog):
    coast = Coast(tmp_path, weather(DAYS, sites=2) * [3000, 200], lon=[0, 0.3])
    coast.gauge(0, 0.7 * coast.flow[:, 0])
    coast.gauge(1, 5 * coast.flow[:, 1])
    coast.fit()
    assert not caplog.text


@pytest.mark.parametrize("lag", [-3, 0, 5, 7, 20])
def test_the_delay_is_the_gauges_lag(tmp_path, lag):
    coast = Coast(tmp_path, TRUE[:, None], lon=[0])
    coast.gauge(0, np.roll(TRUE, lag) * NOISE[:, 0])
    result = coast.fit({"timing": True})
    assert result.gauges["delay_days"] == pytest.approx(lag, abs=0.5)
    assert abs(result.gauges["delay_left"]) <= abs(lag) + 0.5


@pytest.mark.parametrize("station", [{"area": 1100}, {"lon": 0.4, "lat": -0.3}], ids=["other area", "too far"])
@pytest.mark.parametrize("name", ["0123", "Göta älv"])
def test_a_rejected_gauge_comes_with_an_override_to_paste(tmp_path, capsys, name, station):
    valley = Valley(tmp_path)
    valley.gauge(name, 3, 4, 2.0, **station)
    message = valley.refusal(capsys)
    pasted = yaml.safe_load("fit:\n" + message[message.index("  overrides:") :])["fit"]
    path = valley.fit(**pasted)
    assert read(path, "gauge_id").tolist() == [name] and read(path, "gauge_lat") == pytest.approx(0.3)
