"""Rivers that dry up, and other records with many equal days."""

import numpy as np
import pytest
from fit_support import METHODS, days, dry, weather

from hdplugin import fit_correction

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME = days(1100)
MODEL = weather(1100)[:, 0] ** 1.5
GAUGE = MODEL**0.8 * weather(1100, 1)[:, 0] ** 0.7


PAIRS = [
    *((dry(MODEL, a), dry(GAUGE, b)) for share in (0.3, 0.6, 0.85, 0.97) for a, b in ((share, 0), (0, share))),
    *((dry(MODEL, a), dry(GAUGE, b)) for a, b in ((0.85, 0.85), (0.3, 0.97), (0.97, 0.3), (0.998, 0), (0, 0.998))),
    (dry(MODEL, 0.85) + 0.2, dry(GAUGE, 0.85)),  # a constant base flow
    (np.minimum(MODEL, np.median(MODEL)), GAUGE),  # a canal at its capacity
    (MODEL, np.round(GAUGE / 2)),  # a coarse gauge
    (MODEL, dry(GAUGE, 0.97) + 1e-7 * GAUGE),  # a trickle in place of zero
    (np.full(1100, 3.0), GAUGE),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("monotone", [False, True])
@pytest.mark.parametrize("bias", [0.3, 2])
def test_the_volume_is_kept(method, monotone, bias):
    simulated, observed = np.array(PAIRS).transpose(1, 2, 0)
    observed *= bias * simulated.mean(axis=0) / observed.mean(axis=0)
    corrected = fit_correction(simulated, observed, TIME, method, monotone=monotone).apply(simulated, TIME)
    np.testing.assert_allclose(corrected.mean(axis=0), observed.mean(axis=0), rtol=0.1 if method == "auto" else 0.03)
    assert (corrected[simulated == 0] == 0).all() and corrected.min() >= 0


@pytest.mark.parametrize("method", ["three_quantile", "seasonal"])
def test_a_dry_gauge_stays_dry_on_most_days(method):
    observed = dry(MODEL, 0.85)
    fitted = fit_correction(MODEL, observed, TIME, method)
    assert (fitted.factor_low, fitted.factor_mid) == (0, 0) and fitted.flags == [("tied",)]
    assert np.mean(fitted.apply(MODEL, TIME) == 0) > 0.5


def test_a_tie_that_does_no_harm_changes_no_factor():
    simulated, observed = dry(MODEL, 0.15), dry(GAUGE, 0.15)
    fitted = fit_correction(simulated, observed)
    high = [flow[flow >= np.quantile(flow, 0.8)].mean() for flow in (observed, simulated)]
    assert fitted.factor_high == pytest.approx(high[0] / high[1], rel=1e-13) and fitted.flags == [()]


def test_the_users_limits_win():
    fitted = fit_correction(dry(MODEL, 0.97), 10 * GAUGE, factor_limits=(0.5, 2))
    assert fitted.factor_high == 2 and "limited" in fitted.flags[0]


def test_a_river_with_few_ties_keeps_its_factors_unless_it_misses_by_far():
    def paper(observed):
        high = np.quantile(observed, 0.8)
        return observed[observed >= high].mean() / MODEL[np.quantile(MODEL, 0.8) <= MODEL].mean()

    for start, changes in ((0.775, False), (0.66, True)):
        first, last = np.quantile(GAUGE, [start, start + 0.15])
        observed = np.where((first <= GAUGE) & (last >= GAUGE), GAUGE[(first <= GAUGE) & (last >= GAUGE)].mean(), GAUGE)
        fitted = fit_correction(MODEL, observed)
        miss = abs(fitted.apply(MODEL).mean() / observed.mean() - 1)
        assert (fitted.factor_high != pytest.approx(paper(observed))) == changes
        assert miss < 1e-4 if changes else 0.03 < miss < 0.06, miss


def test_auto_may_go_below_its_usual_limit_for_a_dry_gauge():
    observed = dry(MODEL, 0.97) / 10
    assert observed.mean() < 0.03 * MODEL.mean()
    fitted = fit_correction(MODEL, observed, TIME, "auto")
    assert fitted.apply(MODEL, TIME).mean() == pytest.approx(observed.mean(), rel=1e-3)
    assert fitted.flags == [("extreme", "tied")]


def test_wider_limits_give_auto_the_volume_of_a_dry_model():
    simulated = dry(MODEL, 0.97)
    observed = GAUGE * 9 * simulated.mean() / GAUGE.mean()
    for scale, limits, share in ((4, None, 10 / 36), (4, (0.001, 1000), 1), (1, (0.001, 1000), 1)):
        fitted = fit_correction(simulated, scale * observed, TIME, "auto", factor_limits=limits)
        assert fitted.apply(simulated, TIME).mean() == pytest.approx(share * scale * observed.mean(), rel=0.1)
