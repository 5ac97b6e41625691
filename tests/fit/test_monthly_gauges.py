"""Gauges that give monthly means, in `fit`, `evaluate` and `fit_correction`."""

import numpy as np
import pandas as pd
import pytest
from fit_support import METHODS, Coast, days, monthly_means, weather
from support import read

from hdplugin import HdPluginError, commands, fit_correction
from hdplugin.correction.flags import Flag
from hdplugin.correction.monthly_gauges import by_month, months_of, spread_over_days
from hdplugin.evaluate.skill import scores
from hdplugin.gauges.weather import compare_weather

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAYS = 1095
FLOW = 100 * weather(DAYS, sites=3)


@pytest.fixture
def coast(tmp_path):
    return Coast(tmp_path, FLOW, lon=[0, 1, 2])


@pytest.mark.parametrize("method", METHODS)
def test_a_plain_bias_is_found_without_flattening_the_days(coast, method):
    coast.gauge(0, 2 * coast.flow[:, 0], monthly=True)
    coast.fit(method)
    np.testing.assert_allclose(coast.corrected(method)[:, 0], 2 * coast.flow[:, 0], rtol=0.05)
    assert (coast.flags & Flag.MONTHLY > 0).tolist() == [True, True, False]


def test_a_monthly_gauge_among_daily_ones_gets_its_volume_and_no_timing(coast):
    for mouth in (0, 2):
        coast.gauge(mouth, 1.5 * np.roll(coast.flow[:, mouth], 3), monthly=mouth == 0)
    correction = {"method": "auto", "timing": True}
    result = coast.fit(correction, volume="kriged")
    assert np.any(read(result.files[0], "Timing_Weight"), axis=0).tolist() == [False, True, True]
    np.testing.assert_allclose(coast.ratios(correction)[[0, 2]], 1.5, rtol=1e-6)
    np.testing.assert_allclose(result.gauges["delay_days"], [np.nan, 3], atol=0.25)
    assert "2 gauges used (1 of them monthly)" in result.text


def test_a_month_that_the_period_cuts_is_left_out_and_timing_is_warned_of(coast, caplog):
    coast.gauge(0, coast.flow[:, 0], monthly=True)
    result = coast.fit({"method": "mean", "timing": True}, start="2001-01-20", end="2002-01-10")
    assert result.gauges["days"] == 365 - 31 and result.gauges["factor_mean"] == pytest.approx(1)
    assert "all gauges are monthly, so no timing is fitted" in caplog.text


def test_the_days_keep_each_months_water_and_a_smooth_model_is_sharpened():
    months, monthly = months_of(days(DAYS), DAYS), np.ones(3, bool)
    model = np.column_stack([FLOW[:, 0], FLOW[:, 0] ** 0.65, np.where(months == 200207, 0, FLOW[:, 0])])
    observed = by_month(np.tile(FLOW[:, :1], 3), months, monthly)
    spread = spread_over_days(observed, model, months, monthly)
    np.testing.assert_allclose(by_month(spread, months, monthly), observed)
    np.testing.assert_allclose(spread[:, :2].std(axis=0), FLOW[:, 0].std(), rtol=0.05)


def test_monthly_gauges_are_scored_by_month(coast):
    noisy = coast.flow * weather(DAYS, 1, sites=3) ** 0.5
    coast.gauge(0, noisy[:, 0], monthly=True)
    coast.gauge(1, noisy[:, 1])
    result = commands.evaluate(coast.config(basins={"sea": {"box": [-1, 3, -1, 1]}}))
    table = pd.DataFrame(result.scores).set_index(["station", "test", "flow"])
    months = [monthly_means(each[:, 0], coast.dates)[1] for each in (coast.flow, noisy)]
    assert table.kge["river0", "in", "raw"] == pytest.approx(scores(*months).kge, abs=0.005)
    assert table.kge["river1", "in", "raw"] == pytest.approx(scores(coast.flow, noisy).kge[1])
    assert table.days["river0", "splitrev", "raw"] == 365 + 181  # the halves meet between two months
    assert table.scored_by[:, "in", "raw"].tolist() == ["month", "day"] and "in sample, by month" in result.text

    summed = pd.read_csv(coast.folder / "evaluation" / "basin_scores.csv").iloc[0]
    months = [monthly_means(each[:, :2].sum(axis=1), coast.dates)[1] for each in (coast.flow, noisy)]
    assert summed.scored_by == "month" and summed.kge == pytest.approx(scores(*months).kge, abs=0.005)


def test_a_monthly_run_at_the_stations_is_refused(coast):
    coast.gauge(0, coast.flow[:, 0], monthly=True)
    series = coast.folder / "gauges" / "river0.csv"
    with pytest.raises(HdPluginError, match="the simulated series river0 is monthly"):
        commands.evaluate({"evaluate": {"simulated": series, "observed": series, "output": coast.folder / "out"}})


@pytest.mark.parametrize(("seed", "own"), [(0, False), (1, True)])
def test_monthly_gauges_tell_a_run_with_its_own_weather(seed, own):
    count = 15 * 365
    months, monthly = months_of(days(count), count), np.ones(4, bool)
    observed = by_month(weather(count, seed, 4) * weather(count, 2, 4) ** 0.7, months, monthly)
    keys = np.array([int(str(day).replace("-", "")) for day in days(count)])
    found = compare_weather(weather(count, 0, 4), observed, keys, monthly)
    assert (found.judged, found.own) == (4, own)


@pytest.mark.parametrize("label", ["MS", "ME"])
def test_fit_correction_takes_monthly_means_that_have_dates(label):
    run = pd.Series(FLOW[:, 0], index=pd.DatetimeIndex(days(DAYS)))
    fitted = fit_correction(run, 2 * run.resample(label).mean())
    np.testing.assert_allclose(fitted.apply(run), 2 * run, rtol=0.02)
    assert fitted.flags == [("monthly",)]
