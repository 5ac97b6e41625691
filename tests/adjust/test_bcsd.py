from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from weather_files import GRID, load, rewrite

from hdplugin.adjust.bcsd.quantiles import Window, levels, map_quantiles
from hdplugin.adjust.bcsd.skill import errors
from hdplugin.adjust.weather import bilinear
from hdplugin.demo.files import write_weather
from hdplugin.demo.upstream import dates, seasons

FINE = {"lat": [50.25, 50.75], "lon": [359.5, 0.0, 0.5]}
DAYS = dates("2001-01-01", "2021-01-01")


def forecasts(issues, members, leads, grid=GRID):
    axes = {"issue": issues.astype("datetime64[D]"), "member": np.arange(members), "lead": np.arange(leads), **grid}
    return axes, tuple(map(len, axes.values()))


@pytest.fixture
def small(adjust, random):
    """Four Mays of 20 days and 3 members, 2 K too warm."""
    axes, shape = forecasts(dates("2001-05", "2005-05")[::12], 3, 20)
    write_weather(Path("input.nc"), axes, tas=(random.normal(285, 2, shape), "K"))
    write_weather(Path("reference.nc"), {"time": DAYS[:1461], **FINE}, tas=(random.normal(10, 2, (1461, 2, 3)), "degC"))


def test_drift_is_removed_on_years_left_out_and_extremes_stay_in_order(adjust, random):
    axes, shape = forecasts(dates("2001-04", "2020-11")[::6], 8, 90)
    valid = axes["issue"][:, None, None] + axes["lead"]
    drift = np.where(np.arange(40) % 2, -1, 1)[:, None, None] * axes["lead"] / 20  # opposite in April and October
    signal = random.normal(0, 2, len(DAYS)) + 9 * seasons(DAYS)  # all that the forecasts know

    def three(mean, spread, units):
        low, high = random.gamma(0.7, spread, (2, *mean.shape))
        return {n: (np.float32(v), units) for n, v in (("tas", mean), ("tasmin", mean - low), ("tasmax", mean + high))}

    known = signal[(valid - DAYS[0]).astype(int)]
    raw = 274.15 + (known + drift + random.normal(0, 0.5, shape[:3]))[..., None, None] + np.zeros(shape)
    write_weather(Path("input.nc"), axes, **three(raw, 1, "K"))
    observed = (signal + random.normal(0, 0.5, len(DAYS)))[:, None, None] + np.zeros((2, 3))
    write_weather(Path("reference.nc"), {"time": DAYS, **FINE}, **three(observed, 4, "degC"))
    result = adjust("bcsd", variable="tas", fit_years=[2001, 2014])
    assert result.tas.dims == ("issue", "member", "lead", "lat", "lon")
    assert ((result.tasmin <= result.tas) & (result.tas <= result.tasmax)).all()
    assert float((result.tasmax - result.tasmin).mean()) == pytest.approx(2 * 0.7 * 4, rel=0.05)

    def worst_bias(values):
        """Over the two issue months and three lead months of the last six years."""
        error = values[28:, ..., 0, 0] - known[28:] - 273.15
        return np.abs(error.reshape(6, 2, 8, 3, 30).mean(axis=(0, 2, 4))).max()

    assert worst_bias(raw) > 4.5
    assert worst_bias(result.tas.values) < 0.15
    left_out = [line.split()[3:] for line in adjust.printed.splitlines() if line.startswith("left out")]
    _, bias, raw_rmse, rmse, crpss = np.array(left_out, float).T
    error = (
        result.tas.values[28:, :, 60:, 0, 0].mean(axis=1)
        - 273.15
        - observed[(valid[28:, 0, 60:] - DAYS[0]).astype(int), 0, 0]
    )
    np.testing.assert_allclose([bias[2], rmse[2]], [error.mean(), np.sqrt((error**2).mean())], atol=1e-3)
    assert (rmse < raw_rmse).all()
    assert crpss[2] > 0.8


@pytest.mark.parametrize("model_dry", [0.0, 0.2, 0.8])
def test_dry_days_follow_the_reference_and_the_seed(adjust, random, model_dry):
    def rain(shape, dry, scale):
        return random.gamma(0.8, scale, shape) * (random.random(shape) >= dry)

    axes, shape = forecasts(dates("2001-05", "2021-05")[::12], 10, 40, FINE)
    write_weather(Path("input.nc"), axes, pr=(rain(shape, model_dry, 2) / 86400, "kg m-2 s-1"))
    write_weather(Path("reference.nc"), {"time": DAYS, **FINE}, pr=(rain((len(DAYS), 2, 3), 0.5, 6), "mm/day"))
    result = adjust("bcsd").pr.values * 86400
    assert result.min() == 0
    assert (result == 0).mean() == pytest.approx(0.5, abs=0.02)
    assert result.mean() == pytest.approx(2.4, rel=0.07)
    np.testing.assert_array_equal(adjust("bcsd").pr.values * 86400, result)
    if model_dry > 0.5:
        assert (adjust("bcsd", seed=1).pr.values * 86400 != result).any()


@pytest.mark.filterwarnings("ignore")
def test_agrees_with_xsdba(adjust, random):
    xsdba = pytest.importorskip("xsdba")
    time = np.arange(365 * 12)
    cycle = 8 * np.cos(2 * np.pi * time / 365)[:, None, None]
    raw = 281 + 1.2 * cycle + random.normal(0, 3, (len(time), 2, 3))
    write_weather(Path("input.nc"), {"time": time, **FINE}, "noleap", tas=(raw, "K"))
    observed = 275 + cycle[:3650] + random.gamma(4, 1, (3650, 2, 3))
    write_weather(Path("reference.nc"), {"time": time[:3650], **FINE}, "noleap", tas=(observed, "K"))
    ours = adjust("bcsd").tas
    model, reference = load("input.nc").tas, load("reference.nc").tas

    def theirs(learn, correct, group):
        trained = xsdba.EmpiricalQuantileMapping.train(
            reference[learn], model[learn], nquantiles=levels(310), kind="+", group=group
        )
        return trained.adjust(model[correct], interp="linear", extrapolation="constant").transpose(*ours.dims)

    for day in range(0, 365, 13):
        window = np.flatnonzero((time[:3650] - day + 15) % 365 <= 30)
        np.testing.assert_allclose(ours[day::365], theirs(window, slice(day, None, 365), "time"), atol=1e-9, rtol=0)
    # With a window of its own, xsdba also interpolates between the tables of neighbouring days.
    difference = np.abs(ours - theirs(slice(3650), slice(None), xsdba.Grouper("time.dayofyear", window=31)))
    assert (difference < 1e-9).mean() > 0.9
    assert difference.mean() < 0.005


def test_the_correction_is_constant_beyond_the_tails():
    sample = np.arange(99.0)
    model = np.concatenate([sample, [-50, 500, np.nan]])[None]
    result, left = map_quantiles(model, 2 * sample[None], [Window(np.arange(99, 102), np.arange(99), np.arange(99))])
    np.testing.assert_allclose(result[0, 99:], [-50 + 0.98, 500 + 97.02, np.nan])
    assert left == 0


def test_bilinear_agrees_with_scipy_and_wraps(random):
    lon, lat, field = np.arange(0.0, 360, 30), np.array([60.0, 40, 30, 0]), random.random((4, 12))
    x, y = random.uniform(-180, 180, 200), random.uniform(0, 60, 200)
    rows, columns, weights = bilinear.corners(lon, lat, x, y)
    expected = RegularGridInterpolator((lat, np.append(lon, 360)), np.c_[field, field[:, 0]])((y, x % 360))
    np.testing.assert_allclose(bilinear.interpolate(field.reshape(-1, 1), rows * 12 + columns, weights)[:, 0], expected)


def test_bilinear_leaves_out_missing_corners_and_does_not_extrapolate():
    lon, lat = np.array([179.0, -179]), np.array([0.0, 2])
    rows, columns, weights = bilinear.corners(lon, lat, np.array([180, 178.1, 170]), np.array([1.0, 0, 0]))
    result = bilinear.interpolate(np.array([[1.0], [2], [np.nan], [6]]), rows * 2 + columns, weights)
    np.testing.assert_allclose(result[:, 0], [3, 1, np.nan])


def test_crps_is_the_mean_distance_less_half_the_spread(random):
    members, observed = random.normal(size=(6, 7)), random.normal(size=6)
    spread = np.abs(members[:, None] - members[..., None]).mean(axis=(1, 2))
    padded = np.c_[np.full(6, np.nan), members]
    np.testing.assert_allclose(errors(padded, observed)[2], np.abs(members.T - observed).mean(axis=0) - spread / 2)


def as_copernicus(data):
    data = data.assign_coords(lead=("lead", data.lead.values * 24, {"units": "hours"}))
    names = {"issue": "time", "member": "number", "lead": "step", "lat": "latitude", "lon": "longitude"}
    return data.transpose("member", "lead", "issue", ...).rename(names)


def test_other_names_and_orders_streamed_in_pieces(adjust, small, request):
    expected = adjust("bcsd")
    request.getfixturevalue("small_blocks")
    rewrite("input.nc", as_copernicus)
    result = adjust("bcsd").tas
    assert result.dims == ("number", "step", "time", "lat", "lon")
    np.testing.assert_allclose(result, as_copernicus(expected).tas)


def test_a_file_for_each_issue_with_different_ensemble_sizes(adjust, small):
    rewrite("input.nc", lambda d: d.where((d.member < 2) | (d.issue > d.issue[0])))
    expected = adjust("bcsd")
    for number, (_, one) in enumerate(load("input.nc").groupby("issue")):
        one = one.squeeze("issue").dropna("member")
        valid = one.issue.values + one.lead.values.astype("timedelta64[D]")
        one.assign_coords(lead=valid).rename(lead="time").to_netcdf(f"issue{number}.nc")
    xr.testing.assert_allclose(
        adjust("bcsd", input="issue*.nc").tas.drop_vars("member", errors="ignore"), expected.tas.drop_vars("member")
    )


def test_a_long_run_in_yearly_files_and_another_calendar(adjust, small, random):
    for year in range(1, 5):
        axes = {"time": 360 * year + np.arange(360), "member": [1, 2], **GRID}
        write_weather(Path(f"run{year}.nc"), axes, "360_day", tas=(random.normal(290, 4, (360, 2, 3, 4)), "K"))
    result = adjust("bcsd", input="run*.nc").tas
    assert result.sizes == {"time": 1440, "member": 2, "lat": 2, "lon": 3}
    assert (float(result.mean()), float(result.std())) == pytest.approx((283.15, 2), abs=0.1)
    assert "7 have no partner" in adjust.warnings


def test_files_of_one_run_keep_their_dates_if_their_records_are_out_of_order(adjust, small, random):
    for year in range(1, 5):
        axes = {"time": 365 * year + np.arange(365), **GRID}
        write_weather(Path(f"run{year}.nc"), axes, tas=(random.normal(290, 4, (365, 3, 4)), "K"))
    expected = adjust("bcsd", input="run*.nc").tas
    rewrite("run2.nc", lambda d: d.isel(time=slice(None, None, -1)))
    xr.testing.assert_allclose(adjust("bcsd", input="run*.nc").tas.sortby("time"), expected)


def test_cells_without_reference_or_input_are_counted(adjust, small):
    rewrite("reference.nc", lambda d: d.where((d.lat > 50.5) | (d.lon != 0)).assign_coords(lon=[359.5, 0, 9]))
    result = adjust("bcsd").tas
    assert result[..., 2].isnull().all()
    np.testing.assert_allclose(result[..., 0, 1], load("input.nc").tas.interp(lat=50.25, lon=0))
    assert "2 of 6 cells lie outside" in adjust.warnings
    assert "240 of 960 values are interpolated but not corrected" in adjust.warnings


@pytest.mark.parametrize(
    ("name", "change", "phrase"),
    [
        ("reference.nc", lambda d: d.assign(tas=d.tas.assign_attrs(units="mm/day")), "cannot be converted"),
        ("reference.nc", lambda d: d.assign_coords(lat=d.lat - 40), "lies outside"),
        ("reference.nc", lambda d: d.isel(time=slice(100)), "does not overlap"),
        ("reference.nc", lambda d: d.where(False), "does not overlap"),
        ("reference.nc", lambda d: d.resample(time="MS").mean(), "one record a day"),
        ("input.nc", lambda d: d.isel(issue=[0, 1, 1]), "comes twice"),
        ("input.nc", lambda d: d.assign_coords(lead=d.lead.assign_attrs(units="months")), "days or hours"),
        ("input.nc", lambda d: d.assign_coords(issue=d.issue.dt.year).rename(issue="year"), "no dates"),
        ("input.nc", lambda d: d.drop_vars(["lat", "lon"]), "cannot be interpolated"),
    ],
)
def test_bad_input(adjust, small, name, change, phrase):
    rewrite(name, change)
    adjust.refuses("bcsd", name, phrase)


def test_bad_settings(adjust, small):
    adjust.refuses("bcsd", "adjust.fit_years", fit_years=[1990, 1995])
    rewrite("input.nc", lambda d: d.assign(low=d.tas - 1, high=d.tas + 1))
    adjust.refuses("bcsd", "adjust.reference_extremes", variable="tas", extremes=["low", "high"])
