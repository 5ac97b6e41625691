"""`fit_correction` and the scores, on synthetic series."""

import datetime
import warnings

import cftime
import numpy as np
import pytest
import xarray as xr
from fit_support import METHODS, days, weather
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hdplugin import HdPluginError, fit_correction
from hdplugin.correction.samples import Samples
from hdplugin.evaluate.skill import scores

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME = days(1461)
SEASON = np.cos(2 * np.pi * np.arange(1461) / 365.25 - 1)[:, None]


def test_factors_by_hand():
    simulated = np.array([1, 2, 3, 4, 5, 6, 100, np.nan])
    observed = np.array([30, 2, 4, 9, 12, 14, np.nan, 100])
    fitted = fit_correction(simulated, observed)
    assert (fitted.threshold_low, fitted.threshold_high) == (2, 5)
    assert (fitted.factor_low, fitted.factor_mid, fitted.factor_high) == (2, 3, 4)
    assert fitted.factor_mean == pytest.approx(71 / 21)
    np.testing.assert_allclose(fitted.apply([1, 2, 3, 5, 10, np.nan]), [2, 5, 9, 17.5, 40, np.nan])


@given(arrays(float, (3, 23), elements=st.floats(0, 1e5) | st.sampled_from([np.nan, 0.0, 1.0])))
def test_quantiles_are_numpys(series):
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanquantile(series, [0, 0.2, 0.55, 0.8, 1], axis=1)
    np.testing.assert_array_equal(Samples(series).quantiles([0, 0.2, 0.55, 0.8, 1]), expected)


@pytest.mark.parametrize("method", METHODS)
def test_a_plain_bias_is_removed_and_sites_are_independent(method):
    simulated = weather(1461, sites=3)
    observed = simulated * [0.6, 1.0, 1.7]
    observed[100:130, 0] = np.nan
    kept = simulated.copy()
    corrected = fit_correction(simulated, observed, TIME, method).apply(simulated, TIME)
    np.testing.assert_allclose(corrected, simulated * [0.6, 1.0, 1.7], rtol=1e-9)
    np.testing.assert_array_equal(simulated, kept)
    alone = fit_correction(simulated[:, 0], np.ma.masked_invalid(observed[:, 0]), TIME, method)
    np.testing.assert_allclose(alone.apply(simulated[:, 0], TIME), corrected[:, 0], rtol=1e-13)


@pytest.mark.parametrize("method", METHODS)
@given(data=st.data())
def test_any_record_gives_finite_flow_that_is_not_negative(method, data):
    flows = st.sampled_from([0.0, 0.0, 1.0, np.nan]) | st.floats(1e-6, 1e5)
    count = data.draw(st.sampled_from([1, 2, 7, 500]))
    simulated, observed = (data.draw(arrays(float, (count, 2), elements=flows)) for _ in range(2))
    simulated[0, 0], observed[0, 0] = data.draw(st.sampled_from([0, 1, -1])), 2
    fitted = fit_correction(simulated, observed, TIME[:count], method)
    corrected = fitted.apply(np.repeat([[0], [1e-3], [1], [1e6]], 2, axis=1), TIME[::400])
    assert np.isfinite(corrected).all() and (corrected >= 0).all() and (corrected[0] == 0).all()


@pytest.mark.parametrize("method", METHODS)
def test_dry_and_constant_models_get_flagged_neutral_factors(method, caplog):
    observed = 5 + weather(1461, sites=2)
    dry = weather(1461, 1)[:, 0]
    simulated = np.stack([np.where(dry < np.quantile(dry, 0.4), 0, dry), np.full(1461, 3.0)], axis=1)
    fitted = fit_correction(simulated, observed, TIME, method)
    assert (fitted.factor_low[0], fitted.factor_mid[1]) == (1, 1)
    assert "low_neutral" in fitted.flags[0] and "mid_neutral" in fitted.flags[1]
    assert "site 0, site 1: a range of flow is empty" in caplog.text
    corrected = fitted.apply(simulated, TIME)
    assert (corrected[simulated == 0] == 0).all() and corrected.max() < 3 * observed.max()
    np.testing.assert_array_equal(corrected, fit_correction(simulated, observed, TIME, method).apply(simulated, TIME))


def test_negative_observations_are_left_out(caplog):
    assert fit_correction([5, 1, 6], [10, -999, 12], method="mean").factor_mean == 2
    assert "1 negative values" in caplog.text


@pytest.mark.parametrize("method", METHODS)
def test_factors_from_tiny_flows_are_named_and_can_be_limited(method, caplog):
    simulated = 0.001 * weather(1461)
    arguments = simulated, 1e4 * simulated, TIME, method
    assert fit_correction(*arguments).apply(500, TIME[0]) == pytest.approx(5000 if method == "auto" else 5e6)
    assert "site 0: extreme factor" in caplog.text
    limited = fit_correction(*arguments, factor_limits=(0.5, 2))
    assert limited.apply(500, TIME[0]) == pytest.approx(1000)
    assert limited.flags == [("extreme", "limited")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "best"}, "Choose one of"),
        ({"observed": np.ones((5, 2))}, r"shape \(4, 2\) and observed \(5, 2\)"),
        ({"observed": np.full((4, 2), np.nan)}, "no day in common"),
        ({"observed": "gauge.csv"}, "not an array of numbers"),
        ({"method": "seasonal"}, "time is missing"),
        ({"method": "auto", "time": TIME}, "1461 dates for 4 rows"),
        ({"method": "auto", "time": [1, 2, 3, 4]}, "not a date"),
        ({"percentile": 80}, "out of range"),
        ({"factor_limits": (5, 0.2)}, "one limit below 1"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(HdPluginError, match=message):
        fit_correction(**{"simulated": np.ones((4, 2)), "observed": np.ones((4, 2))} | arguments)


@pytest.mark.parametrize("method", ["seasonal", "auto"])
def test_a_seasonal_bias_is_followed_without_jumps(method):
    simulated, later = weather(1461), weather(1461, seed=5)
    fitted = fit_correction(simulated, simulated * (1 + 0.4 * SEASON), TIME, method)
    annual = fit_correction(simulated, simulated * (1 + 0.4 * SEASON))
    errors = [scores(each.apply(later, TIME), later * (1 + 0.4 * SEASON)).nrmse for each in (fitted, annual)]
    assert errors[0] < 0.4 * errors[1]
    for calendar in ("standard", "noleap", "360_day"):
        hours = cftime.num2date(np.arange(0, 24 * 400, 6), "hours since 2003-12-01", calendar)
        assert np.abs(np.diff(fitted.apply(np.ones(len(hours)), hours))).max() < 0.003
    dates = datetime.datetime(2001, 3, 5), np.datetime64("2001-03-05", "ns"), cftime.DatetimeNoLeap(2501, 3, 5)
    assert len({float(fitted.apply(2.0, date)) for date in dates}) == 1


def test_a_season_without_observations_gets_the_annual_factors():
    simulated = weather(1461)
    observed = np.where(SEASON > 0, simulated * (1 + SEASON), np.nan)
    seasonal, annual = (fit_correction(simulated, observed, TIME, method) for method in ("seasonal", "three_quantile"))
    assert seasonal.flags == [("season_missing",)]
    assert seasonal.apply(2.0, np.datetime64("2001-09-01")) == annual.apply(2.0)


def test_auto_holds_back_where_the_record_proves_nothing():
    """The model is right on average, but each year is off by chance."""
    random = np.random.default_rng(1)
    simulated = weather(1461, sites=40)
    observed = simulated * np.repeat(random.lognormal(0, 0.15, (13, 40)), 120, axis=0)[:1461]
    loss = {}
    for method in ("three_quantile", "seasonal", "auto"):
        fitted = fit_correction(simulated[:730], observed[:730], TIME[:730], method)
        loss[method] = 1 - scores(fitted.apply(simulated, TIME), simulated).kge.mean()
    assert loss["auto"] < 0.8 * loss["three_quantile"] < loss["seasonal"]


def test_auto_takes_no_seasons_from_a_single_year():
    simulated = weather(365)
    fitted = fit_correction(simulated, simulated * (1 + 0.4 * SEASON[:365]), TIME[:365], "auto")
    assert np.ptp(fitted.apply(np.ones(365), TIME[:365])) < 0.02


def test_auto_keeps_up_with_a_large_bias_that_depends_on_flow():
    random = np.random.default_rng(2)
    simulated = weather(1461, sites=20)
    observed = 0.5 * simulated**1.5 * random.lognormal(0, 0.3, simulated.shape)
    kge = {}
    for method in ("three_quantile", "auto"):
        fitted = fit_correction(simulated[:730], observed[:730], TIME[:730], method)
        kge[method] = np.median(scores(fitted.apply(simulated[730:], TIME[730:]), observed[730:]).kge)
    assert kge["auto"] >= kge["three_quantile"]


def test_quantile_mapping_agrees_with_xsdba():
    """Its additive form joins the quantiles as we do, and its multiplicative form goes on beyond them as we do."""
    xsdba = pytest.importorskip("xsdba")
    simulated, observed, later = weather(1461)[:, 0], 2 * weather(1461, 1)[:, 0] ** 1.3, weather(1461, 2)[:, 0] ** 1.2
    ours = fit_correction(simulated, observed, method="quantile_mapping").apply(later)
    sim, obs, new = (
        xr.DataArray(values, {"time": xr.date_range("2001", periods=1461)}, attrs={"units": "m3 s-1"})
        for values in (simulated, observed, later)
    )
    low, high = np.quantile(simulated, [0.01, 0.99])
    inside = (later > low) & (later < high)
    assert (later < low).any() and (later > high).any()
    for kind, where in (("+", inside), ("*", ~inside)):
        trained = xsdba.EmpiricalQuantileMapping.train(obs, sim, nquantiles=50, kind=kind)
        theirs = trained.adjust(new, interp="linear", extrapolation="constant").values
        np.testing.assert_allclose(ours[where], theirs[where], rtol=1e-6)


def test_quantile_mapping_gives_no_negative_flow_and_averages_ties():
    fitted = fit_correction(np.full(101, 2.0), np.linspace(0, 10, 101), method="quantile_mapping")
    np.testing.assert_allclose(fitted.apply([-1, 2, np.nan]), [0, 5, np.nan])


def test_scores_by_hand():
    simulated = np.array([[2, 4, 12, np.nan, 7], [0.1] * 5, [np.nan] * 5]).T
    found = scores(simulated, np.array([[1, 3, 5, 9, np.nan]] * 3).T)
    correlation, variability = 20 / np.sqrt(56 * 8), np.sqrt(7) / 2
    assert found.days.tolist() == [3, 4, 0]
    assert (found.bias[0], found.correlation[0], found.variability[0]) == pytest.approx((100, correlation, variability))
    assert found.kge[0] == pytest.approx(1 - np.sqrt(1 + (correlation - 1) ** 2 + (variability - 1) ** 2))
    assert (found.nse[0], found.nrmse[0], found.crmse[0]) == pytest.approx((1 - 51 / 8, np.sqrt(17) / 3, np.sqrt(8)))
    assert np.isnan(found.kge[1:]).all()


def test_transposed_series_are_noticed(caplog):
    flow = np.random.default_rng(0).lognormal(3, 1, (400, 30))
    fit_correction(flow, 2 * flow)
    assert "transpose" not in caplog.text
    fit_correction(flow.T, 2 * flow.T)
    assert "30 days at 400 sites" in caplog.text
