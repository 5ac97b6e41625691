"""The volume that reaches the sea: kriged volumes, the bound on transferred factors, and basins that are matched."""

import numpy as np
import pytest
from fit_support import METHODS, Coast, dry, weather
from scipy.spatial.distance import cdist
from support import read

from hdplugin import HdPluginError
from hdplugin.correction.flags import Flag
from hdplugin.fit.kriging import Kriging
from hdplugin.sphere import EARTH_RADIUS_KM, unit_vectors

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DAYS = 800
NOISE = weather(DAYS, 1, sites=6) ** 0.5


@pytest.fixture
def coast(tmp_path):
    """Mouths 1 degree apart but for the last, which is beyond all donors. The first two have gauges."""
    coast = Coast(tmp_path, weather(DAYS, sites=6) * [100, 300, 50, 20, 80, 10], lon=[0, 1, 2, 2.5, 2.75, 6])
    coast.gauge(0, 1.5 * coast.flow[:, 0] ** 1.1 * NOISE[:, 0])
    coast.gauge(1, 0.8 * coast.flow[:, 1] * NOISE[:, 1])
    return coast


def kriged_by_hand(gauged_lon, ratios, lon):
    def covariance(these):
        return np.exp(-np.radians(abs(np.subtract.outer(these, gauged_lon))) * EARTH_RADIUS_KM / 500)

    return np.exp(covariance(lon) @ np.linalg.solve(covariance(gauged_lon) + 0.5 * np.eye(len(ratios)), np.log(ratios)))


@pytest.mark.parametrize("method", METHODS)
def test_gauged_mouths_get_their_volume_and_others_a_kriged_one(coast, method):
    coast.fit(method, volume="kriged")
    own = [coast.observed[mouth].sum() / coast.flow[:, mouth].sum() for mouth in (0, 1)]
    wanted = [*own, *kriged_by_hand([0, 1], own, coast.lon[2:])]
    for applied in {method, "three_quantile", "mean"}:  # HD's two methods get it from any file
        np.testing.assert_allclose(coast.ratios(applied), wanted, rtol=1e-4)
    assert (coast.flags & Flag.KRIGED > 0).tolist() == [False] * 2 + [True] * 4


@pytest.mark.parametrize("options", [{}, {"timing": True, "keep_change": True}, {"negative": "clip"}])
def test_the_volume_is_that_of_the_paired_days_as_a_run_delivers_it(tmp_path, options):
    coast = Coast(tmp_path, 100 * weather(DAYS, sites=2) - 25, lon=[0, 1])
    summers = np.where(np.arange(DAYS) % 365 // 120 == 1, 200 * weather(DAYS, 1)[:, 0], np.nan)
    coast.gauge(0, summers)
    coast.fit({"method": "auto", **options}, volume="kriged")
    delivered = coast.corrected({"method": "auto", **options})[:, 0]
    assert delivered[~np.isnan(summers)].sum() == pytest.approx(np.nansum(summers), rel=1e-6)


def test_kriged_factors_stay_within_the_users_limits_and_keep_the_volume(coast):
    coast.gauge(0, 0.13 * coast.flow[:, 0] ** 1.5)
    assert read(coast.fit(volume="kriged").files[0], "Factor_High").max() > 2.2
    wanted = coast.ratios()
    path = coast.fit(volume="kriged", factor_limits=[0.5, 2.1]).files[0]
    assert read(path, "Factor_High").max() == 2.1
    np.testing.assert_allclose(coast.ratios(), wanted, rtol=1e-4)


def test_a_dry_or_absurd_gauge_has_a_limited_say_in_the_kriging(coast):
    coast.gauge(0, np.zeros(DAYS))
    coast.gauge(1, 1000 * coast.flow[:, 1])
    coast.fit(volume="kriged")
    np.testing.assert_allclose(coast.ratios(), [0, 1000, *kriged_by_hand([0, 1], [0.1, 10], coast.lon[2:])], rtol=1e-3)


def test_kriging_many_gauges_and_leaving_one_out():
    random = np.random.default_rng(0)
    lon, ratios = random.uniform(0, 20, 1100), random.lognormal(0.3, 0.4, 1100)
    kriging = Kriging(lon, 0 * lon, ratios)
    np.testing.assert_allclose(kriging.at(lon[:9] + 0.1, np.zeros(9)), kriged_by_hand(lon, ratios, lon[:9] + 0.1), 1e-3)
    lon, ratios = lon[:20], ratios[:20]
    others = kriged_by_hand(lon[1:], ratios[1:], lon[:1])
    assert Kriging(lon, 0 * lon, ratios).left_out(lon, 0 * lon)[0] == pytest.approx(others[0], rel=1e-3)


@pytest.mark.parametrize("method", ["three_quantile", "seasonal", "quantile_mapping"])
@pytest.mark.parametrize("volume", ["method", "kriged"])
def test_a_model_that_nearly_dries_up_does_not_flood_the_neighbours(tmp_path, caplog, method, volume):
    flow = 100 * weather(DAYS, sites=3)
    flow[:, 0] = dry(flow[:, 0], 0.22) + 1e-3 * NOISE[:, 0]
    coast = Coast(tmp_path, flow, lon=[0, 1, 5])
    coast.gauge(0, flow[:, 0] + 25 * NOISE[:, 1])
    path = coast.fit(method, volume=volume).files[0]
    assert read(path, "Factor_Low")[0] > 1e4
    for applied in {method, "three_quantile"}:
        own, neighbour, _ = coast.ratios(applied)
        assert 1 < neighbour <= own * 1.01 < 1.5
    np.testing.assert_allclose(coast.corrected(method)[:, 1] / coast.flow[:, 1], coast.ratios(method)[1])
    assert (coast.flags & Flag.BOUNDED > 0).tolist() == [False, True, False]
    assert "at 1 mouth, the gauges' factors would change the volume far more than at the gauges: river1" in caplog.text


def test_an_ordinary_coast_keeps_the_papers_factors(coast):
    low = read(coast.fit().files[0], "Factor_Low")
    assert low[2] == pytest.approx(low[1]) and not (coast.flags & Flag.BOUNDED).any()  # the first is beyond 200 km


def basin(west, east, reference, **more):
    return {"box": [west, east, -1, 1], "reference": reference, "match": True} | more


@pytest.mark.parametrize(
    "correction", ["three_quantile", "seasonal", {"method": "auto", "timing": True, "keep_change": True}]
)
@pytest.mark.parametrize("volume", ["method", "kriged"])
def test_nested_basins_meet_their_references_by_their_ungauged_mouths(coast, correction, volume):
    coast.fit(correction, volume=volume)
    before = coast.corrected(correction).mean(axis=0)
    basins = {"sea": basin(-1, 3, 900, coverage=0.9), "gulf": basin(2.2, 3, 110), "rest": {"box": [5, 7, -1, 1]}}
    printed = coast.fit(correction, basins=basins, volume=volume).text
    for applied in (correction, "three_quantile", "mean"):
        means = coast.corrected(applied).mean(axis=0)
        assert (means[:5].sum(), means[3:5].sum()) == pytest.approx((1000, 110), rel=1e-6)
    scales = coast.corrected(correction).mean(axis=0) / before
    np.testing.assert_allclose(scales[[0, 1, 5, 3]], [1, 1, 1, scales[4]], rtol=1e-6)
    assert (coast.flags & Flag.MATCHED > 0).tolist() == [False, False, True, True, True, False]
    assert "basin gulf: 2 ungauged mouths scaled" in printed


def test_a_match_within_the_limits_and_a_far_one(coast, caplog):
    path = coast.fit(basins={"gulf": basin(2.2, 3, 400)}, factor_limits=[0.2, 3.3]).files[0]
    assert coast.corrected().mean(axis=0)[3:5].sum() == pytest.approx(400, rel=1e-3)
    assert read(path, "Factor_High").max() <= 3.3
    assert "the ungauged mouths of the basin gulf get 3" in caplog.text


@pytest.mark.parametrize(
    ("basins", "settings", "message"),
    [
        ({"sea": basin(-1, 3, 100)}, {}, "in the basin sea, the gauged rivers alone bring .* exceeds its reference"),
        ({"sea": basin(-1, 3, 850), "gulf": basin(2.2, 3, 200)}, {}, "and the mouths of gulf alone bring"),
        ({"sea": basin(-1, 1.5, 900)}, {}, "no ungauged mouth has water"),
        ({"sea": basin(20, 30, 100)}, {}, "no mouth lies in the basin sea"),
        ({"sea": basin(-1, 3, None)}, {}, "match needs a reference"),
        ({"sea": basin(-1, 3, 5000)}, {"factor_limits": [0.5, 3]}, "within fit.factor_limits the basin sea gets"),
    ],
)
def test_a_reference_that_cannot_be_met(coast, basins, settings, message):
    with pytest.raises(HdPluginError, match=message):
        coast.fit(basins=basins, **settings)
    assert not (coast.folder / "factors.nc").exists()


def test_many_gauges_on_a_globe_give_the_formulas_ratios():
    random = np.random.default_rng(3)
    lon, lat = random.uniform(-180, 180, 3000), random.uniform(-85, 85, 3000)
    logarithms = random.uniform(-0.5, 1.5, 1500)  # none so extreme that it is cut
    points = unit_vectors(lon, lat)
    covariances = np.exp(-cdist(points, points[:1500]) * EARTH_RADIUS_KM / 500)
    expected = np.exp(covariances[1500:] @ np.linalg.solve(covariances[:1500] + 0.5 * np.eye(1500), logarithms))
    lon[-1] = expected[-1] = np.nan
    found = Kriging(lon[:1500], lat[:1500], np.exp(logarithms)).at(lon[1500:], lat[1500:])
    np.testing.assert_allclose(found, expected, rtol=1e-3)
