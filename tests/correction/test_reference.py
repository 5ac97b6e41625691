"""Fitting on real rivers, against an independent implementation."""

import csv

import numpy as np
import pytest
from support import reference

from benchmarks.skill import LOSS, RECIPES, read_set
from hdplugin import fit_correction
from hdplugin.correction.recipe import Recipe
from hdplugin.correction.sites import fit_sites
from hdplugin.evaluate.skill import scores
from hdplugin.evaluate.validation import in_sample, leave_one_out

SETS = ("erie_mhm_uncalibrated", "erie_vic_uncalibrated", "norway_nve", "anadyr_glofas")


def load(name):
    with open(reference(f"paired/{name}_expected.csv")) as file:
        rows = list(csv.DictReader(file))
    expected = {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key != "station_id"}
    return read_set(reference(f"paired/{name}.nc")), expected


def mended(expected):
    """The gauges that dry up and whose volume the paper's factors miss. The other implementation leaves them so."""
    return (expected["q20_sim"] == 0) & (np.abs(expected["bias_in_q3"]) > 5)


@pytest.mark.parametrize("name", SETS)
def test_thresholds_and_factors(name):
    data, expected = load(name)
    fitted, dry = fit_correction(data.simulated, data.observed), mended(expected)
    assert dry.sum() == (2 if name == "anadyr_glofas" else 0)
    np.testing.assert_array_equal(["tied" in flags for flags in fitted.flags], dry)
    assert (np.abs(scores(fitted.apply(data.simulated), data.observed).bias[dry]) < 0.01).all()
    for kind in ("low", "mid", "high"):
        np.testing.assert_allclose(getattr(fitted, f"factor_{kind}")[~dry], expected[f"f_{kind}"][~dry], rtol=1e-6)
    np.testing.assert_allclose(fitted.factor_mean, expected["f_mean"], rtol=1e-6)
    np.testing.assert_allclose(fitted.threshold_low, expected["q20_sim"], rtol=1e-6)
    np.testing.assert_allclose(fitted.threshold_high, expected["q80_sim"], rtol=1e-6)
    np.testing.assert_array_equal(fitted._fit.correction.falls()[~dry], expected["non_monotonic"][~dry])


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(("method", "label"), [("three_quantile", "q3"), ("mean", "mean")])
def test_scores(name, method, label):
    data, expected = load(name)
    assert not expected["bands_overlap"].any()
    paired = data.simulated, data.observed, data.time
    arguments = *paired, fit_sites(*paired, RECIPES[method])
    forward, backward = data.halves(RECIPES[method])
    ungauged, donors = leave_one_out(*arguments, data.lon, data.lat)
    changed, dries = (each & (method != "mean") for each in (mended(expected), expected["q20_sim"] == 0))
    for test, corrected, apart in (
        ("in_raw", data.simulated, np.zeros_like(dries)),
        (f"in_{label}", in_sample(*arguments), changed),
        (f"split_{label}", forward, dries),
        (f"splitrev_{label}", backward, dries),
        (f"loo_{label}_p1", ungauged, np.append(changed, False)[donors.index].any(axis=1)),
    ):
        found = scores(corrected, data.observed)
        assert not apart.all()
        np.testing.assert_allclose(found.kge[~apart], expected[f"kge_{test}"][~apart], rtol=0, atol=1e-6)
        np.testing.assert_allclose(found.bias[~apart], expected[f"bias_{test}"][~apart], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", SETS)
def test_donors(name):
    data, expected = load(name)
    paired = data.simulated, data.observed, None
    _, donors = leave_one_out(*paired, fit_sites(*paired, Recipe()), data.lon, data.lat)
    np.testing.assert_array_equal((donors.index >= 0).sum(axis=1), expected["loo_donors"])
    np.testing.assert_allclose(donors.distance_km[:, 0], expected["loo_nearest_km"], rtol=1e-4)


def test_auto_beats_three_quantile_out_of_sample():
    gains, losses = [], np.zeros(2)
    for name in SETS:
        data, _ = load(name)
        (raw, paper), (_, auto) = (data.kge(data.halves(RECIPES[method])) for method in ("three_quantile", "auto"))
        gains.append(np.median(auto) - np.median(paper))
        losses += (paper < raw - LOSS).sum(), (auto < raw - LOSS).sum()
    assert min(gains) >= 0
    assert np.mean(gains) >= 0.02
    assert losses[1] <= losses[0] / 2


def test_timing_lifts_auto_out_of_sample_and_spares_low_flow():
    medians = []
    for name in SETS:
        data, _ = load(name)
        plain, timed = (data.halves(RECIPES[method]) for method in ("auto", "auto, timing"))
        assert np.median(data.low_flow(timed)[1]) >= np.median(data.low_flow(plain)[1])
        medians.append(np.median(data.kge(timed)[1]))
    assert np.mean(medians) >= 0.70
