"""The table look-up in both kernels, and the curve that never falls."""

import numpy as np
import pytest
from fit_support import METHODS, days, weather
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hdplugin import fit_correction
from hdplugin.correction.curve import CurveCorrection
from hdplugin.correction.methods.three_quantile import ThreeQuantileCorrection
from hdplugin.files.dates import as_date
from hdplugin.kernels import fallback

FLOWS = st.floats(-10, 1e5) | st.sampled_from([0.0, 1.0, 2.0, np.nan])


@given(st.data(), st.integers(2, 9), st.integers(0, 4), st.floats(0, 1))
def test_both_kernels_give_the_same_bits(data, length, sites, weight):
    compiled = pytest.importorskip("hdplugin.kernels.wrapped").hdplugin_kernel
    knots = np.sort(np.abs(np.nan_to_num(data.draw(arrays(float, (sites, length), elements=FLOWS))))).ravel()
    factors = data.draw(arrays(float, sites * length, elements=st.floats(0, 20)))
    flow, level = (data.draw(arrays(float, 9 * sites, elements=FLOWS)) for _ in range(2))
    results = np.empty((2, len(flow)))
    for kernel, out in zip((compiled, fallback), results, strict=True):
        kernel.look_up(flow, level, knots, factors, length, out)
        kernel.blend(flow, weight, out)
    np.testing.assert_array_equal(*np.nan_to_num(results, nan=-1).view(np.int64))


def test_a_curve_joins_its_points_and_keeps_the_outer_factors(each_kernel):
    knots, factors = np.array([1.0, 2, 4, 4, 8]), np.array([2, 1.5, 1, 1, 3])
    curve = CurveCorrection.rising(knots[:, None], factors[:, None])
    flow = np.linspace(1, 8, 70_001)
    np.testing.assert_allclose(curve.apply(flow), np.interp(flow, knots, knots * factors), rtol=1e-14)
    assert curve.apply([-1, 0, 0.5, 100]).tolist() == [-2, 0, 1, 300]
    assert curve._take(np.array([-1, 0])).apply([np.pi, 2]).tolist() == [np.pi, 3]


@given(
    arrays(float, (3, 1), elements=st.floats(0.02, 50)),
    arrays(float, (2, 1), elements=st.floats(0.1, 100) | st.just(0.0)),
    st.sampled_from([0, 0.05, 0.3]),
)
def test_the_monotone_curve_never_falls_and_keeps_the_outer_factors(factors, thresholds, smoothing):
    rising = ThreeQuantileCorrection.from_rows(factors, np.sort(thresholds, axis=0), smoothing).never_falling()
    flow = np.geomspace(1e-4, 1e7, 5000)
    corrected = rising.apply(flow)
    assert (np.diff(corrected) >= -1e-12 * corrected[1:]).all()
    assert corrected[-1] == pytest.approx(flow[-1] * factors[2, 0])
    if thresholds.min() > 0:
        assert corrected[0] == pytest.approx(flow[0] * factors[0, 0])


def test_the_monotone_curve_differs_only_around_a_fall_and_keeps_the_volume():
    paper = ThreeQuantileCorrection.from_rows(np.array([[2.0], [1], [1.5]]), np.array([[10.0], [50]]), 0.05)
    flow = np.linspace(0, 100, 10_001)
    before, after = paper.apply(flow), paper.never_falling().apply(flow)
    assert paper.falls() and np.diff(before).min() < 0
    np.testing.assert_allclose(after[(flow > 7.1) & (flow < 14.1)], 10 * np.sqrt(2))
    away = (flow < 7) | ((flow > 14.2) & (np.abs(flow - 50) > 2.6))
    np.testing.assert_array_equal(after[away], before[away])
    assert after.sum() == pytest.approx(before.sum(), rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_rank_gets_the_same_bits_for_any_share_of_the_sites(method, each_kernel):
    simulated, time = weather(800, sites=5), days(800)
    whole = fit_correction(simulated, weather(800, 1, sites=5) * simulated, time, method)._fit.correction
    expected = np.append(whole.apply(simulated[40], time[40]), -0.1)
    for sites in ([], [4, -1, 0], [2]):
        sites = np.array(sites, dtype=int)
        flow, out = np.append(simulated[40], -0.1)[sites], np.empty(len(sites))
        whole._take(sites)._scale(flow, flow, as_date(time[40]), out)
        np.testing.assert_array_equal(out, expected[sites])
