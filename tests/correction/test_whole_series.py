"""`fit_correction` with ``keep_change`` and ``timing``, on synthetic series."""

import numpy as np
import pytest
from fit_support import METHODS, days, weather
from scipy.signal import lfilter

from hdplugin import HdPluginError, fit_correction
from hdplugin.correction.change import change_of_mean, distortion_line
from hdplugin.correction.timing import lag_days, load
from hdplugin.evaluate.skill import scores

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME = days(1460)
FAST = weather(1460, sites=2) ** 1.5
SLOW = lfilter([0.25], [1, -0.75], FAST - FAST.mean(axis=0), axis=0) + FAST.mean(axis=0)
LATE = np.roll(FAST, 1, axis=0)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("change", [0.2, -0.2])
def test_the_models_change_is_kept(method, change):
    simulated = FAST[:730]
    observed = np.stack([simulated[:, 0] ** 1.6, np.maximum(simulated[:, 1] - 1.5, 0)], axis=1)
    fitted = fit_correction(simulated, observed, TIME[:730], method, keep_change=True)
    assert (np.abs(change_of_mean(fitted._fit.correction, simulated, TIME[:730], change) - change) > 0.03).all()
    run, time = np.tile(simulated, (15, 1)), days(730 * 15)
    before, after = (fitted.apply(run * each, time)[-730:].mean(axis=0) for each in (1, 1 + change))
    np.testing.assert_allclose(after / before - 1, change, atol=0.005)
    plain = fit_correction(simulated, observed, TIME[:730], method).apply(simulated, TIME[:730])
    np.testing.assert_allclose(before, plain.mean(axis=0), rtol=0.02)


def test_a_single_factor_needs_no_state_to_keep_the_change():
    plain, kept = (fit_correction(FAST, SLOW**2, method="mean", keep_change=each) for each in (False, True))
    np.testing.assert_array_equal(kept.apply(2 * FAST), plain.apply(2 * FAST))


def test_the_ratio_comes_from_the_whole_years_that_the_gauge_spans():
    """A gauge that is read in summer only, in a run that is ten times as wet before it starts."""
    simulated = np.concatenate([10 * FAST, FAST])
    observed = np.where((np.arange(2920) % 365 // 122 == 1)[:, None], simulated**1.5, np.nan)
    observed[:1460] = np.nan
    plain, kept = (fit_correction(simulated, observed, keep_change=each).apply(FAST) for each in (False, True))
    np.testing.assert_allclose(kept.mean(axis=0), plain.mean(axis=0), rtol=0.03)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("simulated", "observed", "sign"), [(FAST, SLOW, 1), (SLOW, FAST, -1), (FAST, LATE, 1)])
def test_timing_mends_a_river_that_is_too_fast_or_too_slow(method, simulated, observed, sign):
    seen = np.where(np.arange(1460)[:, None] < 730, 2 * observed, np.nan)
    plain, timed = (fit_correction(simulated, seen, TIME, method, timing=each) for each in (False, True))
    before, after = (each.apply(simulated, TIME) for each in (plain, timed))
    misses = [1 - scores(each[730:], observed[730:]).correlation for each in (before, after)]
    assert (misses[1] < 0.5 * misses[0]).all() and after.min() > 0
    np.testing.assert_allclose(after.sum(axis=0), before.sum(axis=0), rtol=0.01)
    weights = timed._fit.factors["Timing_Weight"]
    assert (load(weights) <= 1 + 1e-12).all()
    assert (np.sign(lag_days(after, behind=before)) == sign).all()


def test_no_timing_where_there_is_nothing_to_mend_or_to_go_by():
    brief = np.where(np.arange(1460) < 60, SLOW[:, 0], np.nan)
    observed = np.column_stack([2 * FAST[:, 0], brief, np.ones(1460), np.zeros(1460), np.full(1460, np.nan)])
    simulated = np.repeat(FAST[:, :1], 5, axis=1)
    plain, timed = (fit_correction(simulated, observed, timing=each).apply(simulated) for each in (False, True))
    np.testing.assert_allclose(timed, plain, rtol=1e-9)


@pytest.fixture(scope="module")
def fitted():
    return fit_correction(FAST, SLOW**1.2, timing=True, keep_change=True)


def test_each_call_starts_afresh_and_no_day_feels_a_later_one(fitted, each_kernel):
    whole = fitted.apply(FAST[:200], TIME[:200])
    np.testing.assert_array_equal(fitted.apply(FAST[:100]), whole[:100])
    np.testing.assert_array_equal(fitted.apply(FAST[0]), whole[0])
    assert not np.allclose(fitted.apply(FAST[100:200])[0], whole[100])


def test_finer_steps_give_the_same_days(fitted):
    hours = np.datetime64("2001-01-01T00") + np.arange(24 * 100)
    hourly = fitted.apply(np.repeat(FAST[:100], 24, axis=0), hours).reshape(-1, 24, 2).mean(axis=1)
    np.testing.assert_allclose(hourly, fitted.apply(FAST[:100]), rtol=0.01)


def test_the_state_waits_at_missing_values_and_gaps(fitted, caplog):
    holes, kept = FAST[:100].copy(), np.r_[:40, 50:100]
    holes[40:50, 0] = np.nan
    found = fitted.apply(holes)
    assert np.isnan(found[40:50, 0]).all() and "lacks 10 of its 200 values" in caplog.text
    np.testing.assert_array_equal(found[:, 1], fitted.apply(FAST[:100])[:, 1])
    np.testing.assert_array_equal(found[kept, 0], fitted.apply(FAST[kept], TIME[kept])[:, 0])
    assert "1 gaps, first before row 40" in caplog.text


def test_steps_back_and_a_fit_on_hours_are_refused(fitted):
    for rows in ([0, 2, 1], [0, 1, 1]):
        with pytest.raises(HdPluginError, match=r"2001-01-02 follows .* Sort them"):
            fitted.apply(FAST[:3], TIME[rows])
    with pytest.raises(HdPluginError, match=r"1 h apart.*Give daily means"):
        fit_correction(FAST, SLOW, np.datetime64("2001-01-01T00") + np.arange(1460), timing=True)


def test_the_distortion_in_words():
    line = distortion_line(np.array([0.18, np.nan, 0.25, 0.34]))
    assert "+20 % comes out as +25 % at the median gauge, and as +18 to +34 %" in line and "keep_change" in line
    assert distortion_line(np.array([0.2])).endswith("comes out as +20 %")
    assert "is lost" in distortion_line(np.array([np.nan]))
