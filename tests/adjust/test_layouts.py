"""Sums that restart at any hour, series stored by issue and step, and years in any spelling."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import assert_refused
from weather_files import GRID, follow_advice, load, rewrite
from weather_samples import DAYS, HOUR, HOURS, ISSUES, RIVER, hourly, rain, read, river, summed, write

from hdplugin.adjust.weather.finding import open_field
from hdplugin.demo.upstream import dates
from hdplugin.errors import HdPluginError


@pytest.mark.parametrize(("hours", "period", "start"), [(1, 24, 6), (3, 12, 6), (3, 6, 0), (6, 12, 0), (6, 24, 0)])
@pytest.mark.parametrize("wet", [0.05, 1], ids=["showers", "steady"])
def test_short_sums_and_sums_from_other_hours(adjust, random, hours, period, start, wet):
    shape = (len(HOURS) // hours, 3, 4)
    amounts = random.gamma(2, 1, shape) * (random.random(shape) < wet)
    for values in (amounts, summed(amounts, period // hours)):
        write("input.nc", {"time": HOURS[hours - 1 :: hours] + start * HOUR, **GRID}, False, tp=(values, "mm"))
        np.testing.assert_allclose(read("input.nc"), amounts, atol=1e-9)


@pytest.mark.parametrize(("kind", "noon"), [("sun", 12), ("sun", 6), ("sun", 9), ("longwave", 19)])
def test_six_hourly_radiation_is_no_sum_from_sunrise(adjust, random, kind, noon):
    amounts, units = hourly("sun", random, noon)
    amounts = amounts.reshape(-1, 6, 3, 4).sum(axis=1)
    if kind == "longwave":
        amounts = 6e6 + np.sort(amounts.reshape(-1, 4, 3, 4), axis=1).reshape(amounts.shape) / 10
    write("input.nc", {"time": HOURS[5::6], **GRID}, x=(amounts, units))
    could_be_sums = kind == "sun"  # it does not fall within the six hours around sunrise, or those around noon
    if could_be_sums:
        with pytest.raises(HdPluginError, match="to none for amounts"):
            read("input.nc")
    np.testing.assert_array_equal(read("input.nc", setting="none" if could_be_sums else "auto"), amounts)


def test_the_advice_on_daily_values_for_six_hour_sums(adjust, random):
    amounts = rain(random, len(HOURS), 3, 4)
    days = amounts.reshape(59, 24, 3, 4).sum(axis=1)
    write("input.nc", {"time": HOURS, **GRID}, False, tp=(summed(amounts, 6), "m"))
    write("reference.nc", {"time": DAYS[:59], **GRID}, False, tp=(days, "m"))
    assert_refused(done := adjust.run("bcsd"), "one record a day")
    follow_advice(done.stderr, "input.nc")
    np.testing.assert_allclose(load("input.nc").tp, days, rtol=1e-6)


def test_sums_of_a_flux_that_cancels_over_the_day_are_not_taken_for_amounts(adjust, random):
    sun, units = hourly("sun", random)
    days = sun.reshape(59, 24, 3, 4)
    amounts = (days.mean(axis=1, keepdims=True) - days).reshape(sun.shape)
    write("input.nc", {"time": HOURS, **GRID}, sshf=(amounts, units))
    np.testing.assert_array_equal(read("input.nc"), amounts)
    write("input.nc", {"time": HOURS, **GRID}, sshf=(summed(amounts, 24), units))
    with pytest.raises(HdPluginError, match="to daily for sums from midnight"):
        read("input.nc")
    np.testing.assert_allclose(read("input.nc", setting="daily"), amounts, atol=1e-6)


def test_evaporation_after_a_night_of_dew_is_no_collapse(adjust, random):
    amounts, units = hourly("evaporation", random, noon=18)
    amounts = amounts.reshape(-1, 6, 3, 4).sum(axis=1)
    write("input.nc", {"time": HOURS[5::6], **GRID}, e=(summed(amounts, 4), units))
    np.testing.assert_allclose(read("input.nc", setting="daily"), amounts, atol=1e-12)


def test_sums_that_grib_1_calls_instant(adjust, random):
    amounts = rain(random, 4, 30, 3, 4)
    write("input.nc", {"issue": ISSUES, "lead": 1 + np.arange(30), **GRID}, False, tp=(amounts.cumsum(axis=1), "m"))
    rewrite("input.nc", lambda d: d.assign(tp=d.tp.assign_attrs(GRIB_stepType="instant")))
    np.testing.assert_allclose(read("input.nc"), amounts.reshape(-1, 3, 4), atol=1e-12)


def test_amounts_that_are_only_named_accumulated_begin_at_their_stamps(adjust, random):
    amounts = 1e-4 + rain(random, 248, 3, 4)
    write("input.nc", {"time": HOURS[:744:3] - HOUR, **GRID}, False, tp=(amounts, "m"))
    rewrite("input.nc", lambda d: d.assign(tp=d.tp.assign_attrs(long_name="3-hourly accumulated precipitation")))
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, tp=(2 * amounts.reshape(31, 8, 3, 4).sum(axis=1), "m"))
    np.testing.assert_allclose(adjust("monthly_scaling").tp, 2 * amounts)


def test_a_rate_that_grows_smoothly_stays_a_rate(adjust):
    ramp = np.arange(1.0, 32)[:, None, None] + np.zeros((3, 4))
    write("input.nc", {"time": DAYS[:31], **GRID}, False, pr=(ramp, "mm/day"))
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, pr=(np.full(ramp.shape, 32.0), "mm/day"))
    np.testing.assert_allclose(adjust("monthly_scaling").pr, 2 * ramp)
    assert "Set adjust.accumulated to since_start" in adjust.warnings


def fold(path, to, steps, start=0, order=("time", "step")):
    """An hourly file as cfgrib opens it: forecasts of ``steps`` hours from the hour ``start``, padded at the ends."""
    series = load(path)
    stamps = series.time.dt.round("h").values
    period = steps * HOUR
    origin = np.datetime64("2000-01-01T00") + start * HOUR
    issues = origin + np.unique((stamps - HOUR - origin) // period) * period
    valid = xr.DataArray(issues[:, None] + HOUR * np.arange(1, steps + 1), dims=("issue", "step"))
    folded = series.assign_coords(time=stamps).reindex(time=valid.values.ravel()).sel(time=valid)
    folded = folded.rename(time="valid_time").rename(issue="time")
    folded = folded.assign_coords(time=issues, step=("step", np.arange(1.0, steps + 1), {"units": "hours"}))
    folded.transpose(*order, ...).to_netcdf(to)


@pytest.mark.parametrize(
    ("every", "steps", "start", "order"),
    [(24, 24, 0, ("time", "step")), (24, 24, 0, ("step", "time")), (1, 12, 6, ("time", "step"))],
    ids=["ERA5-Land", "step first", "ERA5"],
)
def test_monthly_scaling_by_issue_and_step(adjust, random, every, steps, start, order):
    amounts = rain(random, len(HOURS) + 24, 3, 4)
    months = 1e3 * np.array([amounts[24:768].mean(axis=0), amounts[768:-1].mean(axis=0)]) * 24
    write("reference.nc", {"time": dates("2001-01", "2001-03"), **GRID}, False, pr=(2 * months, "mm/day"))
    for name, part in (("january.nc", slice(744)), ("february.nc", slice(744, None))):
        write("series.nc", {"time": HOURS[part] - HOUR, **GRID}, tp=(summed(amounts, every)[23:-1][part], "m"))
        fold("series.nc", f"in_{name}", steps, start, order)
    result = adjust("monthly_scaling", input="in_*.nc", dry_below=0)
    assert result.tp.dims == ("time", "lat", "lon")
    assert "step" not in result.dims
    np.testing.assert_allclose(result.tp[1:], 2 * amounts[24:-1], atol=1e-12)
    np.testing.assert_array_equal(result.time.dt.round("s"), HOURS - HOUR)
    assert not adjust.warnings


def test_a_reference_by_issue_and_step(adjust, random):
    amounts, units = hourly("evaporation", random)
    days = amounts.reshape(59, 24, 3, 4).sum(axis=1)
    write("input.nc", {"time": DAYS[:59], **GRID}, False, e=(2 * days, units))
    write("series.nc", {"time": HOURS, **GRID}, e=(summed(amounts, 24), units))
    fold("series.nc", "reference.nc", 24)
    assert np.median(np.abs(adjust("bcsd").e / days - 1)) < 1e-9


def test_one_forecast_is_a_series(adjust, random):
    amounts = rain(random, 31, 3, 4)
    write("reference.nc", {"time": DAYS[:31], **GRID}, False, tp=(2 * amounts, "m"))
    write("input.nc", {"lead": 1 + np.arange(31), **GRID}, tp=(amounts.cumsum(axis=0), "m"))
    rewrite("input.nc", lambda d: d.rename(lead="step").assign_coords(time=DAYS[0].astype("M8[ns]")))
    result = adjust("monthly_scaling", dry_below=0)
    np.testing.assert_allclose(result.tp, 2 * amounts, atol=1e-12)
    np.testing.assert_array_equal(result.time, DAYS[1:32])


def test_assimilate_by_issue_and_step(adjust, random):
    daily = random.gamma(2, 1, 730)
    river(15, daily, {12: 1.5 * 12 * daily})
    amounts = np.repeat(daily[:59] / 48, 24)[:, None, None] + np.zeros((2, 17))
    axes = {"time": HOURS, **{name: load("input.nc")[name].values for name in ("lat", "lon")}}
    write("series.nc", axes, sro=(summed(amounts, 24), "mm"), ssro=(summed(amounts, 24), "mm"))
    fold("series.nc", "input.nc", 24)
    result = adjust("assimilate", sections=RIVER)
    for name in ("runoff", "drainage"):
        np.testing.assert_allclose(result[name][:, 0, 0], 1.5 * amounts[:, 0, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "first", "year"),
    [
        ("Year AD", 1955, 1955),
        ("year as %Y.%f", 1955, 1955),
        ("calendar_year", 1955, 1955),
        ("years since 1950-7-1 00:00", 5, 1955),
        ("years", 1, 1),
    ],
)
def test_years_in_any_spelling(adjust, units, first, year):
    time = ("time", first + np.arange(5), {"units": units})
    xr.Dataset({"x": ("time", np.ones(5))}, {"time": time}).to_netcdf("input.nc")
    found = open_field([Path("input.nc")], None, "variable").time.day_keys // 10000
    np.testing.assert_array_equal(found, year + np.arange(5))
